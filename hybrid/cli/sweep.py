"""`edhybrid sweep`."""

import logging
import os
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from edmodel import InputError, InputWarning, Problem
from hybrid.analysis.sweeping import check_one_hour, demand_steps, sweep
from hybrid.cli.outputs import check_outputs, check_report_names, system_files
from hybrid.cli.progress import StatusLine
from hybrid.cli.system_options import AS_STATED, SystemArgument, SystemOptions
from hybrid.cli.terminal import INTERRUPTED, NEGATIVE, SUCCESS, JsonFlag, print_json
from hybrid.reports.data_files import is_json, write_json
from hybrid.reports.dispatch_text import progress_text
from hybrid.reports.sweep_text import sweep_report, write_sweep_csv
from hybrid.running.options import DEFAULT_GAP, DEFAULT_TIME_LIMIT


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
        Write the curve to a .csv, .xlsx or .json file.
    plot
        Draw the curve to a .png, .svg or .pdf file.
    """
    check_outputs({"--output": output, "--plot": plot}, inputs=system_files(system, options))
    check_report_names(output, plot)
    highest = demand_steps(start, stop, step)[-1]
    problem = _loaded(system, options, highest)
    with StatusLine() as status:
        curve = sweep(
            problem,
            start,
            stop,
            step,
            gap=gap,
            time_limit=time_limit,
            progress=lambda progress: status.show(progress.seconds, progress_text(progress, problem)),
        )
    try:
        if output is not None and is_json(output):
            write_json(output, curve.to_dict())
        elif output is not None:
            write_sweep_csv(problem, curve, output)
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


def _loaded(system: str, options: SystemOptions, highest: float) -> Problem:
    if options.demand is not None:
        message = "--demand is ignored: --from, --to and --step set the demands"
        warnings.warn(message, InputWarning, stacklevel=1)
    elif (stated := _as_stated(system, options)) is not None:
        check_one_hour(stated)
    # A table of units may state no demand, and loading needs one.
    return replace(options, demand=highest).load(system)


def _as_stated(system: str, options: SystemOptions) -> Problem | None:
    """The system with its own demand, if it has one. Notices and errors are left to the load that counts."""
    if os.path.exists(system) and not os.path.isfile(system):
        return None  # A pipe can be read only once.
    logging.disable(logging.INFO)
    try:
        with warnings.catch_warnings(action="ignore"), suppress(InputError):
            return options.load(system)
        return None
    finally:
        logging.disable(logging.NOTSET)
