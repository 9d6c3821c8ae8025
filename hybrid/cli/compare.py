"""`edhybrid compare`."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

from edmodel import InputError
from hybrid.analysis.comparison.plan import SUITES, distinctly_named, members_of, name_of
from hybrid.cli.progress import StatusLine
from hybrid.cli.system_options import AS_STATED, SystemArgument, SystemOptions
from hybrid.cli.terminal import INTERRUPTED, NEGATIVE, SUCCESS, JsonFlag, print_json, tell
from hybrid.comparing import DEFAULT_RUNS, DEFAULT_TOLERANCE, compare
from hybrid.heuristic.runner import DEFAULT_EVALUATIONS
from hybrid.reports.study_files import REPORT
from hybrid.running.options import DEFAULT_TIME_LIMIT

_SUITE_METHODS = ("de", "sde", "egssoa", "de-vns")


def command(
    system: SystemArgument,
    /,
    *more_systems: str,
    methods: list[str] | None = None,
    runs: int = DEFAULT_RUNS,
    seed: int = 0,
    evaluations: int = DEFAULT_EVALUATIONS,
    tolerance: float = DEFAULT_TOLERANCE,
    time_limit: float = DEFAULT_TIME_LIMIT,
    bound_time_limit: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: Path | None = None,
    json: JsonFlag = False,
    options: SystemOptions = AS_STATED,
) -> int:
    """Compare methods over many seeded runs, against the proven optimum or bound.

    The name cec2011 stands for the seven dispatch problems of that competition.

    Parameters
    ----------
    more_systems
        Further systems. The system options apply to all.
    methods
        Separated by commas: `de`, `sde+polish`, `de[name=value]`, `module:function` or `Label=METHOD`.
        Required, but for cec2011, where it is de,sde,egssoa,de-vns unless given.
    runs
        Runs of each stochastic method on each system.
    seed
        The seed from which every run's seed derives.
    evaluations
        The budget of cost evaluations for each run.
    tolerance
        The gap within which a run succeeds: to the proven optimum or, failing that, to the best known.
    time_limit
        Seconds for each deterministic method. Seeded runs have none.
    bound_time_limit
        Seconds for each system's bound. By default, the time limit.
    jobs
        Processes on this machine; -1 for one on each core.
    scheduler
        The address of a Dask scheduler, whose workers make the runs.
    out
        A folder for the runs, tables, figures and report. The same command resumes there.
    """
    if methods is None and system not in SUITES:
        raise InputError("--methods is required, such as --methods de,sde; `edhybrid list` names them all")
    names = [member for name in (system, *more_systems) for member in members_of(name)]
    systems = distinctly_named([(name_of(name), options.load(name)) for name in names])
    try:
        with _prints_as_notices(), _progress() as progress:
            study = compare(
                systems,
                ",".join(methods or _SUITE_METHODS),
                runs=runs,
                seed=seed,
                evaluations=evaluations,
                tolerance=tolerance,
                time_limit=time_limit,
                bound_time_limit=bound_time_limit,
                jobs=jobs,
                scheduler=scheduler,
                out=out,
                progress=progress,
            )
    except KeyboardInterrupt:
        kept = f"Finished runs are in {out}, and the same command resumes."
        tell(f"Interrupted. {kept if out else 'With --out FOLDER, a study can be resumed.'}")
        return INTERRUPTED
    if json:
        print_json(study.to_dict())
    else:
        print(study)
    if out is not None:
        tell(f"The report is {out / REPORT}")
    answered = (any(own.best is not None for own in one.methods.values()) for one in study.systems.values())
    return SUCCESS if all(answered) else NEGATIVE


@contextmanager
def _prints_as_notices() -> Iterator[None]:
    """Send what users' algorithms print to standard error, also from compiled code and from workers."""
    sys.stdout.flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(original, 1)
        os.close(original)


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and a line now and then in a log."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    console = Console(stderr=True)
    if not console.is_interactive:
        started = time.monotonic()
        with StatusLine() as line:
            yield lambda done, total: line.show(time.monotonic() - started, f"{done:,} of {total:,} runs")
        return
    parts = (BarColumn(), MofNCompleteColumn(), "runs,", TimeRemainingColumn(), "left")
    with Progress(*parts, console=console, transient=True, refresh_per_second=4) as bar:

        def advance(done: int, total: int) -> None:
            if bar.task_ids:
                bar.update(bar.task_ids[0], completed=done)
            else:
                bar.add_task("", total=total, completed=done)

        yield advance
