"""A sweep as a table for people, and as CSV."""

from collections import Counter
from collections.abc import Sequence

from edmodel import Problem
from edmodel.files import PathLike
from edmodel.problem import uses_emissions
from hybrid.analysis.sweeping import Sweep
from hybrid.reports.data_files import write_csv
from hybrid.reports.optimality import qualified
from hybrid.reports.table import Block, Table, labelled
from hybrid.result import Result
from hybrid.wording.constraints import title_conditions
from hybrid.wording.numbers import counted, duration_text, gap_text, megawatts
from hybrid.wording.quantities import cost_of, emission_of, objective_of, priced_text
from hybrid.wording.text import columns, one_line, system_text

_STATUSES = {
    "optimal": "optimal",
    "feasible": "feasible, not proven",
    "unknown": "unknown, not proven",
    "infeasible": "infeasible",
}
_CSV_FIELDS = ("status", "cost", "lower_bound", "gap", "losses", "marginal_price", "seconds")


def sweep_report(problem: Problem, sweep: Sweep) -> str:
    return "\n\n".join(
        [sweep_title(problem), _table(problem, sweep).text(), columns(_summary(problem, sweep), "<<")]
    )


def sweep_blocks(problem: Problem, sweep: Sweep) -> list[Block]:
    return [sweep_title(problem), _table(problem, sweep), labelled(_summary(problem, sweep))]


def _table(problem: Problem, sweep: Sweep) -> Table:
    return results_table(problem, "Demand MW", list(map(megawatts, sweep.demands)), sweep.results)


def sweep_title(problem: Problem) -> str:
    terms = [system_text(problem), *title_conditions(problem)]
    if objective_of(problem).name != "cost":
        terms.append(f"least {priced_text(problem) if problem.emission_price else 'emission'}")
    return "; ".join(terms)


def results_table(problem: Problem, heading: str, labels: Sequence[str], results: Sequence[Result]) -> Table:
    """A row for each result, after a first column that tells them apart."""
    objective = objective_of(problem)
    quantities = [cost_of(problem)]
    if uses_emissions(problem):
        quantities.append(emission_of(problem))
    if problem.emission_price:
        quantities.append(objective)
    rows = []
    for label, result in zip(labels, results, strict=True):
        figures = [
            "-" if (value := getattr(result, own.name)) is None else own.figure(value) for own in quantities
        ]
        bound = "-" if result.lower_bound is None else objective.bound_figure(result.lower_bound)
        gap = "-" if result.gap is None else gap_text(result.gap)
        rows.append((label, *figures, bound, gap, qualified(_STATUSES[result.status], [result])))
    header = (
        heading,
        *(own.heading for own in quantities),
        objective.with_unit("Lower bound"),
        "Gap",
        "Status",
    )
    return Table(header, rows, ">" * (len(header) - 1) + "<")


def tally_text(results: Sequence[Result], noun: str, *, interrupted: bool) -> str:
    """Such as "12 demands: 9 proven optimal, 3 infeasible; largest gap 9.0e-10"."""
    statuses = Counter(result.status for result in results)
    counts = {
        qualified("proven optimal", results): statuses["optimal"],
        "infeasible": statuses["infeasible"],
        "not proven": statuses["feasible"] + statuses["unknown"],
    }
    parts = ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)
    if gaps := [result.gap for result in results if result.gap is not None]:
        parts += f"; largest gap {gap_text(max(gaps))}"
    ending = " (interrupted)" if interrupted else ""
    return f"{counted(len(results), noun)}: {parts}{ending}"


def _summary(problem: Problem, sweep: Sweep) -> list[tuple[str, str]]:
    lines = [("Solved", tally_text(sweep.results, "demand", interrupted=sweep.interrupted))]
    lines += [("Left out", one_line(what)) for what in problem.left_out]
    if sweep.infeasible_ranges:
        ranges = [
            megawatts(first) if first == last else f"{megawatts(first)} to {megawatts(last)}"
            for first, last in sweep.infeasible_ranges
        ]
        lines.append(("Infeasible", f"the steps at {', '.join(ranges)} MW"))
    lines.append(("Time", duration_text(sum(result.seconds for result in sweep.results))))
    return lines


def write_sweep_csv(problem: Problem, sweep: Sweep, path: PathLike) -> None:
    fields = _CSV_FIELDS + (("emission", "objective") if uses_emissions(problem) else ())
    rows = (
        (demand, *(getattr(result, field) for field in fields))
        for demand, result in zip(sweep.demands, sweep.results, strict=True)
    )
    write_csv(path, ("demand", *fields), rows)
