"""`edhybrid front`."""

from pathlib import Path

from edmodel import Problem
from hybrid.analysis.fronts import Front, front
from hybrid.analysis.fronts.tracing import DEFAULT_POINT_SECONDS, DEFAULT_POINTS
from hybrid.cli.outputs import check_outputs, check_report_names, system_files
from hybrid.cli.progress import StatusLine
from hybrid.cli.system_options import AS_STATED, SystemArgument, SystemOptions
from hybrid.cli.terminal import INTERRUPTED, NEGATIVE, SUCCESS, JsonFlag, print_json, tell
from hybrid.reports.data_files import is_json, write_json
from hybrid.reports.dispatch_text import progress_text
from hybrid.reports.front_text import front_report, write_front_csv
from hybrid.running.options import DEFAULT_GAP


def command(
    system: SystemArgument,
    /,
    *,
    points: int = DEFAULT_POINTS,
    against: Path | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float = DEFAULT_POINT_SECONDS,
    output: Path | None = None,
    plot: Path | None = None,
    json: JsonFlag = False,
    options: SystemOptions = AS_STATED,
) -> int:
    """Trace the trade-off between cost and emission, with a bound at each point.

    Parameters
    ----------
    points
        How many evenly spaced caps, from the least emission to that of the least cost.
    against
        A table of your own points, with columns cost and emission, to measure against the front.
    gap
        The relative gap between cost and bound that counts as optimal.
    time_limit
        Seconds for each point.
    output
        Write the points to a .csv or .xlsx file, or with their dispatches to a .json file.
    plot
        Draw the front to a .png, .svg or .pdf file.
    """
    check_outputs({"--output": output, "--plot": plot}, inputs=[*system_files(system, options), against])
    check_report_names(output, plot)
    problem = options.load(system)
    with StatusLine() as status:
        curve = front(
            problem,
            points,
            gap=gap,
            time_limit=time_limit,
            against=against,
            progress=lambda progress: status.show(progress.seconds, progress_text(progress, name="best")),
        )
    try:
        _write_files(problem, curve, output, plot)
    finally:
        if json:
            print_json(curve.to_dict())
        else:
            print(front_report(problem, curve))
    if curve.interrupted:
        return INTERRUPTED
    return SUCCESS if curve.results else NEGATIVE


def _write_files(problem: Problem, curve: Front, output: Path | None, plot: Path | None) -> None:
    if output is not None:
        if is_json(output):
            write_json(output, curve.to_dict())
        elif curve.results:
            write_front_csv(curve, output)
        else:
            tell(f"{output} was not written: there are no points.")
    if plot is not None:
        if curve.results:
            from hybrid.reports.front_plot import plot_front

            plot_front(problem, curve, plot)
        else:
            tell(f"{plot} was not written: there are no points.")
