"""`edhybrid export`."""

from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Parameter

from edmodel import InputError, Problem
from edmodel.problem import uses_emissions
from hybrid.cli.outputs import check_outputs, system_files
from hybrid.cli.system_options import AS_STATED, SystemArgument, SystemOptions
from hybrid.cli.terminal import INTERRUPTED, SUCCESS, JsonFlag, print_json, printable, tell
from hybrid.result import Result
from hybrid.running.options import DEFAULT_TIME_LIMIT, check_stopping
from hybrid.wording.numbers import counted
from hybrid.wording.quantities import objective_of


def command(
    system: SystemArgument,
    out: Annotated[Path, Parameter(help="The file to write: .lp, .mps or .nl.")],
    /,
    *,
    method: Annotated[Literal["milp", "miqp", "scip"], Parameter(help="Whose model to write.")] = "milp",
    gap: Annotated[
        float | None,
        Parameter(help="For milp: first refine the model until it is this near the true optimum."),
    ] = None,
    time_limit: Annotated[float, Parameter(help="Seconds for that refinement.")] = DEFAULT_TIME_LIMIT,
    json: JsonFlag = False,
    options: SystemOptions = AS_STATED,
) -> int:
    """Write a Pyomo model as an LP, MPS or NL file, for any solver."""
    from edmodel.formulations.builders import BUILDERS
    from edmodel.formulations.writing import format_of, size_of, write_model
    from hybrid.algebraic.refining import refined_milp

    file_format = format_of(out)
    check_outputs({"the model": out}, inputs=system_files(system, options))
    check_stopping(0.0 if gap is None else gap, time_limit)
    if gap is not None and method != "milp":
        raise InputError(f"--gap refines the milp model; the {method} model has nothing to refine")
    problem = options.load(system)
    model, result = (
        (BUILDERS[method](problem), None) if gap is None else refined_milp(problem, gap, time_limit)
    )
    write_model(model, out)

    size = size_of(model)
    for note in _notes(problem, method, result):
        tell(note)
    if json:
        document: dict[str, Any] = {"file": str(out), "format": file_format, "method": method}
        print_json(document | size._asdict())
    else:
        print(
            f"Wrote the {method} model to {printable(str(out))}: {counted(size.variables, 'variable')} "
            f"({size.binaries:,} binary), {counted(size.constraints, 'constraint')}."
        )
    return INTERRUPTED if result is not None and result.interrupted else SUCCESS


def _notes(problem: Problem, method: str, refined: Result | None) -> list[str]:
    """How the file's optimum stands to the problem's."""
    notes, objective = [], objective_of(problem)
    if method == "milp" and refined is None:
        notes.append("This model holds under-estimates, so its optimum is a lower bound; --gap tightens it.")
    if refined is not None and refined.objective is not None and refined.lower_bound is not None:
        limits = (
            f"between {objective.bound_figure(refined.lower_bound)} and {objective.text(refined.objective)}"
        )
        if refined.status == "optimal":
            notes.append(f"This model's optimum and the problem's both lie {limits}.")
        else:
            notes.append(f"This model's optimum is a lower bound on the problem's, which lies {limits}.")
    if refined is not None and refined.message:
        notes.append(f"Refinement ended early: {refined.message}.")
    if method == "miqp" and "valve-points" in problem.features and problem.minimize == "cost":
        notes.append("This model leaves out the valve points, so its optimum is a lower bound.")
    if method != "milp" and problem.losses is not None:
        notes.append(
            "The losses are a quadratic constraint, which HiGHS cannot read; the milp model is linear."
        )
    elif method != "milp" and uses_emissions(problem):
        notes.append("The emission curves are written as they are, not as lines; the milp model is linear.")
    return notes
