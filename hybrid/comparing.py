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
from hybrid.analysis.comparison.aggregation import Aggregator
from hybrid.analysis.comparison.cluster import connected, run_on_cluster
from hybrid.analysis.comparison.findings import Findings
from hybrid.analysis.comparison.fingerprints import keeping_digests
from hybrid.analysis.comparison.jobs import JobFactory
from hybrid.analysis.comparison.local import run_locally
from hybrid.analysis.comparison.methods import (
    BuiltInMethod,
    Methods,
    UserMethod,
    parse_methods,
    with_stored_defaults,
)
from hybrid.analysis.comparison.plan import Plan, Systems, Task, named_systems
from hybrid.analysis.comparison.records import Record, RunRecord
from hybrid.analysis.comparison.running import check_and_compile, compute_bound, execute
from hybrid.heuristic.runner import DEFAULT_EVALUATIONS
from hybrid.reports.study_files import OUTPUTS, write_outputs
from hybrid.reports.study_plots import DRAWING_MODULES
from hybrid.reports.study_text import plain_text
from hybrid.running.options import DEFAULT_GAP, DEFAULT_TIME_LIMIT, check_stopping, whole_number

DEFAULT_RUNS = 30
DEFAULT_TOLERANCE = 1e-6

_Executor = Callable[[Sequence[Task]], Generator[RunRecord, None, None]]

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
        methods=parse_methods(methods),
        systems=named_systems(systems),
    )
    if out is not None:
        plan = _with_stored_defaults(plan, Path(out))
    job_factory = None if jobs == 1 and scheduler is None else JobFactory(plan)
    check_and_compile(plan, here=scheduler is None)

    functions = [spec.function for spec in plan.methods.values() if isinstance(spec, UserMethod)]
    with keeping_digests(functions), ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(connected(scheduler))
        journal = (
            None if out is None else stack.enter_context(store.opened(Path(out), plan.description, OUTPUTS))
        )
        executor: _Executor
        if job_factory is None:
            executor = partial(_run_here, plan)
        elif client is None:
            later = ["scipy.stats", *([] if out is None else DRAWING_MODULES)]
            executor = partial(run_locally, job_factory, processes=jobs, needed_later=later)
        else:
            executor = partial(run_on_cluster, client, job_factory)
        aggregator = _complete(plan, journal, executor, progress or (lambda done, total: None))
        study = Comparison(**vars(aggregator.findings()))
        if out is not None:
            write_outputs(study, plan.description, Path(out))
        return study


def _with_stored_defaults(plan: Plan, folder: Path) -> Plan:
    """The plan with the defaults that the folder's study began with. A different study is refused."""
    stored = store.stored_methods(folder)
    begun = replace(
        plan,
        methods={name: with_stored_defaults(spec, stored.get(name)) for name, spec in plan.methods.items()},
    )
    store.check_folder(folder, begun.description, OUTPUTS)
    for name, spec in begun.methods.items():
        if isinstance(spec, BuiltInMethod) and spec != plan.methods[name]:
            settings = ", ".join(f"{key}={value}" for key, value in spec.settings.items())
            notify(f"{name} goes on as this study began, with {settings}.")
    return begun


def _complete(
    plan: Plan,
    journal: store.Journal | None,
    executor: _Executor,
    progress: Callable[[int, int], None],
) -> Aggregator:
    """Read what the journal has, and add the bounds and runs that it lacks."""
    aggregator = Aggregator(plan)
    for stored in journal.stored() if journal else ():
        aggregator.add(stored)

    def keep(record: Record) -> None:
        if journal:
            journal.append(record)
        aggregator.add(record)

    pending = [task for task in plan.tasks() if task not in aggregator.runs]
    total = len(aggregator.runs) + len(pending)
    if aggregator.runs:
        notify(f"The folder already holds {len(aggregator.runs):,} of the {total:,} runs.")
    progress(len(aggregator.runs), total)
    for name, problem in plan.systems.items():
        if name not in aggregator.bounds:
            if problem.is_day:
                notify(f"Bounding {name}, for at most {plan.bound_time_limit:g} s.")
            keep(compute_bound(name, problem, plan.bound_time_limit))
        if aggregator.bounds[name].status == "infeasible":
            warnings.warn(
                f"{name} is infeasible: {aggregator.bounds[name].message}", InputWarning, stacklevel=3
            )

    failing = set()
    with closing(executor(pending)) as records:
        for run in records:
            keep(run)
            if run.status == "failed" and run.method not in failing:
                failing.add(run.method)
                _log.warning("%s failed in run %d on %s: %s", run.method, run.run, run.system, run.message)
            progress(len(aggregator.runs), total)
    return aggregator


def _run_here(plan: Plan, tasks: Sequence[Task]) -> Generator[RunRecord, None, None]:
    for task in tasks:
        problem, spec = plan.systems[task.system], plan.methods[task.method]
        yield execute(task, problem, spec, plan.evaluations, plan.time_limit)
