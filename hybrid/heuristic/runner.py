"""Runs any of the metaheuristics, or a user's own, and sets the exact solver's bound beside the result."""

import secrets
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any

from edmodel import Constraint, InputError, Problem, Unit
from edmodel.scope import needs_of
from edmodel.stuck import why_stuck
from hybrid.heuristic.supervision import Supervisor
from hybrid.local.choosing import DISCOUNT, polish_parts
from hybrid.methods import METHODS, Outcome, Progress, Request
from hybrid.result import Result, judge
from hybrid.running.compiling import Parts, compile_parts
from hybrid.running.interrupts import Interrupt
from hybrid.running.waiting import run_soonest
from metaheuristics import BudgetExhausted, Objective
from metaheuristics.catalogue import algorithm_named
from metaheuristics.objective import run_of, supervise
from metaheuristics.repair.coupling import needs_projection
from metaheuristics.run import Run

DEFAULT_EVALUATIONS = 150_000
BOUND_SECONDS = 10.0
"""The most that the exact solver gets for the bound. What it has by then is valid, if not tight."""
DAY_BOUND_SECONDS = 3.0
"""A day may never close, and its bound rises little after this."""
# Well inside the default gap, so that the reported gap is the search's and not the bound's.
_BOUND_GAP = 1e-11
# Evaluations of single units. Uncompiled, no method gets further before it is time to compile.
_SMALL_RUN = 500_000


def run(problem: Problem, request: Request) -> Outcome:
    """The search, with a bound that it never sees and is not charged for."""
    settings = checked_settings(request, problem)
    request = replace(request, seed=_seed(request))
    with Interrupt():
        exact = _bound(problem, request)
        if exact.status == "infeasible":
            return replace(_unstarted(request, exact.message), infeasible=True, parameters=settings)
        return replace(search(problem, request, exact.lower_bound), lower_bound=exact.lower_bound)


def checked_settings(request: Request, problem: Problem | None = None) -> dict[str, Any]:
    """Every parameter's value for this request, or an `InputError`. Nothing is compiled or run."""
    algorithm = algorithm_named(request.method)
    units, hours = (None, 1) if problem is None else (len(problem.units), problem.hours)
    try:
        return algorithm.settings(request.parameters, request.preset, units=units, hours=hours)
    except InputError as error:
        raise InputError(f"{request.method}: {error}") from None


def discounts(method: str | None, polish: bool) -> tuple[str, ...]:
    """Why a run's evaluations are not comparable with those of an algorithm that only asks for costs."""
    own = "" if method is None else algorithm_named(method).discount
    return tuple(reason for reason in (own, DISCOUNT if polish else "") if reason)


def search(problem: Problem, request: Request, shown_bound: float | None = None) -> Outcome:
    """The seeded run alone. `shown_bound` only appears in progress reports."""
    settings = checked_settings(request, problem)
    if (stuck := _if_stuck(problem, request)) is not None:
        return stuck
    seed, iterations = _seed(request), settings["iterations"]
    evaluations = request.evaluations or (None if iterations else DEFAULT_EVALUATIONS)

    parts = {**algorithm_parts(request.method, problem), **(polish_parts(problem) if request.polish else {})}

    def work(request: Request) -> Outcome:
        state = Run(problem, seed=seed, evaluations=evaluations, iterations=iterations)
        supervisor = Supervisor(state, request, interrupt, shown_bound)
        supervisor.drive(algorithm_named(request.method).start(state.search, settings))
        return supervisor.finish(seed, settings, discounts(request.method, request.polish))

    size = (evaluations or iterations * settings.get("population", 1)) * len(problem.units)
    with Interrupt() as interrupt:
        small = size <= _SMALL_RUN and not needs_of(problem)
        return run_soonest(parts, work, replace(request, seed=seed), may_be_small=small)


def search_with(problem: Problem, request: Request, algorithm: Callable[[Objective], object]) -> Outcome:
    """Run a user's algorithm under the request's seed, budget, time limit and polish.

    The dispatch is the best feasible one that the objective or the polish has seen. The algorithm may
    return at any time, or go on until the objective raises `BudgetExhausted`. Its other errors pass through.
    """
    if (stuck := _if_stuck(problem, request)) is not None:
        return stuck
    seed = _seed(request)
    with Interrupt() as interrupt:
        compile_parts(algorithm_parts(None, problem))
        objective = Objective(problem, evaluations=request.evaluations or DEFAULT_EVALUATIONS, seed=seed)
        supervisor = Supervisor(run_of(objective), request, interrupt)
        supervise(objective, supervisor.check)
        with suppress(BudgetExhausted):
            algorithm(objective)
        return replace(supervisor.finish(seed, None, discounts(None, request.polish)), compiled=True)


def _bound(problem: Problem, request: Request) -> Result:
    def report(progress: Progress) -> None:
        if request.progress is not None:
            request.progress(replace(progress, cost=None, work=f"{progress.work} for the bound"))

    gap, time_limit = min(request.gap, _BOUND_GAP), min(request.time_limit, BOUND_SECONDS)
    if problem.hours > 1:
        gap, time_limit = request.gap, min(time_limit, DAY_BOUND_SECONDS)
    outcome = METHODS["exact"].run(problem, Request("exact", gap, time_limit, progress=report))
    return judge(problem, outcome, method="exact", gap=gap)


def _seed(request: Request) -> int:
    return secrets.randbits(32) if request.seed is None else request.seed


def _if_stuck(problem: Problem, request: Request) -> Outcome | None:
    reason = why_stuck(problem)
    return None if reason is None else replace(_unstarted(request, reason), infeasible=True)


def _unstarted(request: Request, message: str) -> Outcome:
    return Outcome(seconds=0.0, message=message, seed=_seed(request), evaluations=0, trace=())


def algorithm_parts(method: str | None, problem: Problem | None = None) -> Parts:
    """None stands for a user's own algorithm."""
    name, with_projection = method or "the objective", problem is not None and needs_projection(problem)
    if with_projection:
        name += " with stores and linear constraints"
    return {name: partial(_compile_algorithm, method, with_projection)}


@cache
def _compile_algorithm(method: str | None, with_projection: bool) -> None:
    """Compile or load a method's code before any clock starts, by a short run on two units."""
    constraints = [Constraint([1, 0], max=1)] if with_projection else []
    problem = Problem([Unit.single_fuel(0, 1)] * 2, demand=1, constraints=constraints)
    if method is None:
        objective = Objective(problem, evaluations=1)
        objective(objective.repair(objective.lower))
    else:
        algorithm = algorithm_named(method)
        algorithm.start(Run(problem, seed=0, evaluations=None, iterations=1).search, algorithm.settings({}))()
