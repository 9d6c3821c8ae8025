"""`edhybrid sweep`."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from edmodel import InputWarning
from hybrid.cli.outputs import check_outputs, check_report_names, system_files
from hybrid.cli.progress import StatusLine
from hybrid.cli.system_options import AS_STATED, SystemArgument, SystemOptions
from hybrid.cli.terminal import INTERRUPTED, NEGATIVE, SUCCESS, JsonFlag, print_json
from hybrid.reports.data_files import is_json, write_json
from hybrid.reports.dispatch_text import progress_text
from hybrid.reports.sweep_text import sweep_report, write_sweep_csv
from hybrid.solving import DEFAULT_GAP, DEFAULT_TIME_LIMIT
from hybrid.sweeping import demand_steps, sweep


def command(
    system: SystemArgument,
    /,
    *,
    start: Annotated[float, Parameter(name="--from")],
    stop: Annotated[float, Parameter(name="--to")],
    step: float,
    gap: float = DEFAULT_GAP,
    time_limit: float = DEFAULT_TIME_LIMIT,
    output: Path | None = None,
    plot: Path | None = None,
    json: JsonFlag = False,
    options: SystemOptions = AS_STATED,
) -> int:
    """Prove the optimal cost over a range of demands.

    Parameters
    ----------
    start
        The first demand in MW.
    stop
        The last demand in MW, included if a step lands on it.
    step
        MW between demands.
    gap
        The relative gap between cost and bound that counts as optimal.
    time_limit
        Seconds for each demand.
    output
        Write the curve to a .csv or .json file.
    plot
        Draw the curve to a .png, .svg or .pdf file.
    """
    check_outputs({"--output": output, "--plot": plot}, inputs=system_files(system, options))
    check_report_names(output, plot)
    highest = demand_steps(start, stop, step)[-1]
    if options.demand is not None:
        warnings.warn(
            "--demand is ignored: --from, --to and --step set the demands", InputWarning, stacklevel=1
        )
    # A table of units may state no demand, and loading needs one.
    problem = replace(options, demand=highest).load(system)
    with StatusLine() as status:
        curve = sweep(
            problem,
            start,
            stop,
            step,
            gap=gap,
            time_limit=time_limit,
            progress=lambda progress: status.show(progress.seconds, progress_text(progress)),
        )
    try:
        if output is not None and is_json(output):
            write_json(output, curve.to_dict())
        elif output is not None:
            write_sweep_csv(curve, output)
        if plot is not None:
            from hybrid.reports.sweep_plot import plot_sweep

            plot_sweep(problem, curve, plot)
    finally:
        if json:
            print_json(curve.to_dict())
        else:
            print(sweep_report(problem, curve))
    if curve.interrupted:
        return INTERRUPTED
    return SUCCESS if any(result.dispatch is not None for result in curve.results) else NEGATIVE
