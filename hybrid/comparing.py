"""`compare`: plan a study, make the runs that are not yet on disk, and report."""

import logging
import math
import warnings
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from numbers import Real
from pathlib import Path

from edmodel import InputError, InputWarning
from edmodel.files import PathLike
from edmodel.notices import notify
from hybrid.analysis.comparison import store
from hybrid.analysis.comparison.cluster import connected, run_on_cluster
from hybrid.analysis.comparison.contenders import BuiltIn, Methods, Own, as_begun, contenders
from hybrid.analysis.comparison.findings import Findings
from hybrid.analysis.comparison.fingerprints import keeping_digests
from hybrid.analysis.comparison.jobs import Packer
from hybrid.analysis.comparison.local import run_locally
from hybrid.analysis.comparison.plan import Plan, Systems, Task, named_systems
from hybrid.analysis.comparison.records import Record, RunRecord
from hybrid.analysis.comparison.running import execute, prove, rehearse
from hybrid.analysis.comparison.tally import Tally
from hybrid.heuristic.runner import DEFAULT_EVALUATIONS
from hybrid.reports.study_files import OUTPUTS, write_outputs
from hybrid.reports.study_plots import DRAWING_MODULES
from hybrid.reports.study_text import plain_text
from hybrid.running.options import DEFAULT_GAP, DEFAULT_TIME_LIMIT, check_stopping, whole_number

DEFAULT_RUNS = 30
DEFAULT_TOLERANCE = 1e-6

_Maker = Callable[[Sequence[Task]], Generator[RunRecord, None, None]]

_log = logging.getLogger("edhybrid")


class Comparison(Findings):
    """What `compare` returns. Printing it gives what the command shows."""

    def __str__(self) -> str:
        return plain_text(self)

    def _repr_html_(self) -> str:
        from hybrid.reports.notebook import study_html

        return study_html(self)


def compare(
    systems: Systems,
    methods: Methods,
    *,
    runs: int = DEFAULT_RUNS,
    seed: int = 0,
    evaluations: int = DEFAULT_EVALUATIONS,
    tolerance: float = DEFAULT_TOLERANCE,
    time_limit: float = DEFAULT_TIME_LIMIT,
    bound_time_limit: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Comparison:
    """Run methods on systems with equal budgets, and measure them against the proven bound.

    `systems` are problems, bundled names or paths. `methods` are names such as "sde+polish", or functions
    of (objective, bounds, rng). Each may be one, a list, or a dict by the name that reports should use.
    The name "cec2011" stands for the seven dispatch problems of that competition.

    `time_limit` is for the deterministic methods, and for each system's bound unless `bound_time_limit` is
    given. Only its budget ends a seeded run.
    `out` is a folder that gets each run as it finishes, and then the reports. Ctrl-C raises
    KeyboardInterrupt, and the same call resumes. `progress` gets the runs done and the runs in all.
    """
    bound_time_limit = time_limit if bound_time_limit is None else bound_time_limit
    for seconds in (time_limit, bound_time_limit):
        check_stopping(DEFAULT_GAP, seconds)
    if not isinstance(tolerance, Real) or not 0 <= float(tolerance) < math.inf:
        raise InputError(f"the tolerance must be a number of at least 0, not {tolerance!r}")
    if tolerance < DEFAULT_GAP:
        message = (
            f"the bound is proven only to a gap of {DEFAULT_GAP:g}, so an optimal run may miss the tolerance"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    if jobs != -1:
        jobs = whole_number("jobs", jobs, least=1)
    if scheduler is not None and jobs != 1:
        raise InputError("give either jobs or a scheduler: a cluster's workers set how many runs go at once")
    plan = Plan(
        runs=whole_number("runs", runs, least=1),
        seed=whole_number("seed", seed, least=0),
        evaluations=whole_number("evaluations", evaluations, least=1),
        time_limit=float(time_limit),
        bound_time_limit=float(bound_time_limit),
        tolerance=float(tolerance),
        contenders=contenders(methods),
        systems=named_systems(systems),
    )
    if out is not None:
        plan = _as_begun(plan, Path(out))
    packer = None if jobs == 1 and scheduler is None else Packer(plan)
    rehearse(plan, here=scheduler is None)

    functions = [own.function for own in plan.contenders.values() if isinstance(own, Own)]
    with keeping_digests(functions), ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(connected(scheduler))
        journal = (
            None if out is None else stack.enter_context(store.opened(Path(out), plan.description, OUTPUTS))
        )
        make: _Maker
        if packer is None:
            make = partial(_run_here, plan)
        elif client is None:
            later = ["scipy.stats", *([] if out is None else DRAWING_MODULES)]
            make = partial(run_locally, packer, processes=jobs, needed_later=later)
        else:
            make = partial(run_on_cluster, client, packer)
        tally = _complete(plan, journal, make, progress or (lambda done, total: None))
        study = Comparison(**vars(tally.findings()))
        if out is not None:
            write_outputs(study, plan.description, Path(out))
        return study


def _as_begun(plan: Plan, folder: Path) -> Plan:
    """The plan with the readings that the folder's study began with. A different study is refused."""
    stored = store.stored_methods(folder)
    begun = replace(
        plan, contenders={name: as_begun(own, stored.get(name)) for name, own in plan.contenders.items()}
    )
    store.check_folder(folder, begun.description, OUTPUTS)
    for name, own in begun.contenders.items():
        if isinstance(own, BuiltIn) and own != plan.contenders[name]:
            settings = ", ".join(f"{key}={value}" for key, value in own.settings.items())
            notify(f"{name} goes on as this study began, with {settings}.")
    return begun


def _complete(
    plan: Plan,
    journal: store.Journal | None,
    make: _Maker,
    progress: Callable[[int, int], None],
) -> Tally:
    """Read what the journal has, and add the bounds and runs that it lacks."""
    tally = Tally(plan)
    for stored in journal.stored() if journal else ():
        tally.add(stored)

    def keep(record: Record) -> None:
        if journal:
            journal.append(record)
        tally.add(record)

    pending = [task for task in plan.tasks() if task not in tally.runs]
    total = len(tally.runs) + len(pending)
    if tally.runs:
        notify(f"The folder already holds {len(tally.runs):,} of the {total:,} runs.")
    progress(len(tally.runs), total)
    for name, problem in plan.systems.items():
        if name not in tally.bounds:
            if problem.is_day:
                notify(f"Bounding {name}, for at most {plan.bound_time_limit:g} s.")
            keep(prove(name, problem, plan.bound_time_limit))
        if tally.bounds[name].status == "infeasible":
            warnings.warn(f"{name} is infeasible: {tally.bounds[name].message}", InputWarning, stacklevel=3)

    failing = set()
    with closing(make(pending)) as records:
        for run in records:
            keep(run)
            if run.status == "failed" and run.method not in failing:
                failing.add(run.method)
                _log.warning("%s failed in run %d on %s: %s", run.method, run.run, run.system, run.message)
            progress(len(tally.runs), total)
    return tally


def _run_here(plan: Plan, tasks: Sequence[Task]) -> Generator[RunRecord, None, None]:
    for task in tasks:
        problem, contender = plan.systems[task.system], plan.contenders[task.method]
        yield execute(task, problem, contender, plan.evaluations, plan.time_limit)
