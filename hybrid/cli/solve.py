"""`edhybrid solve`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import numpy as np
from cyclopts import Group, Parameter

import hybrid
from edmodel import InputError, Problem
from edmodel.arrays import Floats
from hybrid.cli.outputs import check_outputs, check_report_names, system_files
from hybrid.cli.progress import StatusLine
from hybrid.cli.system_options import AS_STATED, SystemArgument, SystemOptions
from hybrid.cli.terminal import INTERRUPTED, NEGATIVE, SUCCESS, JsonFlag, print_json, tell
from hybrid.reports.data_files import is_json, write_json
from hybrid.reports.dispatch_files import write_dispatch_csv
from hybrid.reports.dispatch_text import progress_text, solve_report
from hybrid.running.options import DEFAULT_GAP, DEFAULT_TIME_LIMIT

_EXACT = Parameter(group=Group("For the exact solver", sort_key=1))
_HEURISTIC = Parameter(group=Group("For metaheuristics", sort_key=2))
_PYOMO = Parameter(group=Group("For the Pyomo methods", sort_key=3))


def command(
    system: SystemArgument,
    /,
    *,
    method: str = "exact",
    gap: float = DEFAULT_GAP,
    time_limit: float = DEFAULT_TIME_LIMIT,
    output: Path | None = None,
    plot: Path | None = None,
    json: JsonFlag = False,
    start: Annotated[Path | None, _EXACT] = None,
    certificate: Annotated[Path | None, _EXACT] = None,
    seed: Annotated[int | None, _HEURISTIC] = None,
    evaluations: Annotated[int | None, _HEURISTIC] = None,
    polish: Annotated[bool, _HEURISTIC] = False,
    settings: Annotated[tuple[str, ...], _HEURISTIC, Parameter(name="--set", show_default=False)] = (),
    preset: Annotated[str | None, _HEURISTIC] = None,
    solver: Annotated[str | None, _PYOMO] = None,
    options: SystemOptions = AS_STATED,
) -> int:
    """Find the best dispatch of an hour or a day, and a lower bound that proves it.

    Parameters
    ----------
    method
        One of the methods that `edhybrid list` shows.
    gap
        The relative gap between objective and bound that counts as optimal.
    time_limit
        Return the best so far after this many seconds.
    output
        Write the dispatch to a .csv, .xlsx or .json file.
    plot
        Draw the outputs, with the cost curves or a day's ramps, to a .png, .svg or .pdf file.
    start
        A file with a dispatch to start from: one that --output wrote, or pasted numbers.
    certificate
        Write the proof to this file, for `edhybrid verify`.
    seed
        Fixes the run. Without it, a fresh seed is drawn and reported.
    evaluations
        The budget of cost evaluations.
    polish
        Hand candidates to the local solver.
    settings
        Set a parameter of the method, as name=value. Repeatable.
    preset
        Take a paper's settings by name.
    solver
        The name of another installed Pyomo solver.
    """
    check_outputs(
        {"--output": output, "--plot": plot, "--certificate": certificate},
        inputs=[*system_files(system, options), start],
    )
    check_report_names(output, plot)
    parameters = _parameters(settings)
    problem = options.load(system)
    with StatusLine() as status:
        result = hybrid.solve(
            problem,
            method,
            gap,
            time_limit,
            seed=seed,
            evaluations=evaluations,
            polish=polish,
            parameters=parameters,
            preset=preset,
            solver=solver,
            start=None if start is None else _read_start(problem, start),
            certificate=certificate is not None,
            progress=lambda progress: status.show(progress.seconds, progress_text(progress, problem)),
        )
    # Files first, so that a closed pipe cannot lose them; and a full disk does not lose the answer.
    try:
        _write_files(problem, result, output=output, certificate=certificate, plot=plot)
    finally:
        if json:
            print_json(result.to_dict())
        else:
            print(solve_report(problem, result))
    if result.interrupted:
        return INTERRUPTED
    return NEGATIVE if result.dispatch is None else SUCCESS


def _parameters(settings: Iterable[str]) -> dict[str, str]:
    parameters = {}
    for setting in settings:
        name, _, value = (part.strip() for part in setting.partition("="))
        if not name or not value:
            raise InputError(f"--set needs name=value, not {setting!r}")
        if name in parameters:
            raise InputError(f"--set gives {name!r} twice")
        parameters[name] = value
    return parameters


def _read_start(problem: Problem, path: Path) -> Floats:
    from edmodel.formats.dispatches.reader import read_dispatch

    return np.array(read_dispatch(path, problem), dtype=np.float64)


def _write_files(
    problem: Problem,
    result: hybrid.Result,
    *,
    output: Path | None,
    certificate: Path | None,
    plot: Path | None,
) -> None:
    if output is not None:
        if is_json(output):
            write_json(output, result.to_dict())
        elif result.dispatch is None:
            tell(f"{output} was not written: there is no dispatch.")
        else:
            write_dispatch_csv(problem, result.dispatch, output)
    if certificate is not None:
        if result.certificate is None:
            tell(f"{certificate} was not written: the solve gave no certificate.")
        else:
            from hybrid.certificates import write_certificate

            write_certificate(result.certificate, certificate)
    if plot is not None:
        if result.dispatch is None:
            tell(f"{plot} was not written: there is no dispatch.")
        elif problem.is_day:
            from hybrid.reports.day_plot import plot_day

            plot_day(problem, result, plot)
        else:
            from hybrid.reports.dispatch_plot import plot_dispatch

            plot_dispatch(problem, result, plot)
