"""`polish_dispatch`: the local solver on a dispatch of the user's own."""

import math
import time
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from edmodel import Emission, InputError, Problem, Unit, evaluate
from edmodel.arrays import Floats
from edmodel.evaluation import checked_dispatch
from edmodel.scope import needs_of
from edmodel.stuck import why_stuck
from hybrid.local.choosing import DISCOUNT, polish_parts, polisher_for
from hybrid.methods import Outcome, Request
from hybrid.result import Result, judge
from hybrid.running.compiling import Parts
from hybrid.running.interrupts import Interrupt
from hybrid.running.options import DEFAULT_TIME_LIMIT, check_stopping, whole_number
from hybrid.running.waiting import run_soonest
from metaheuristics.repair.day import repair_all
from metaheuristics.repair.tuning import ACCEPTABLE
from metaheuristics.run import Run
from metaheuristics.search import UNLIMITED

_REPAIRS = 100


def polish_dispatch(
    problem: Problem,
    dispatch: ArrayLike,
    *,
    evaluations: int | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Result:
    """Improve a dispatch by deterministic local search, within an optional budget of evaluations.

    A feasible dispatch never comes back worse. Any other is repaired first. The result has no bound: pass
    its dispatch to `solve` as `start` for one.
    """
    if not isinstance(problem, Problem):
        raise InputError(
            f"polish_dispatch needs a Problem, such as edmodel.load() returns, not {problem!r:.40}"
        )
    given = checked_dispatch(problem, dispatch)
    check_stopping(0.0, time_limit)
    budget = (
        UNLIMITED if evaluations is None else whole_number("evaluations", evaluations, least=1) * given.size
    )
    if reason := why_stuck(problem):
        outcome = Outcome(seconds=0.0, infeasible=True, message=reason, evaluations=0, trace=())
    else:
        with Interrupt() as interrupt:
            outcome = run_soonest(
                {**polish_parts(problem), **REPAIR},
                lambda asked: _polished(problem, given, min(budget, UNLIMITED), asked.time_limit, interrupt),
                Request("polish", 0.0, time_limit),
                may_be_small=not needs_of(problem),
            )
    return judge(problem, outcome, method="polish", gap=0.0)


def _polished(
    problem: Problem, given: Floats, budget: int, time_limit: float, interrupt: Interrupt
) -> Outcome:
    polisher, before, repaired = polisher_for(problem), evaluate(problem, given), _repaired(problem, given)
    started = time.perf_counter()
    solver = polisher(budget, lambda: interrupt.requested or time.perf_counter() - started >= time_limit)
    outputs = None if repaired is None else solver.polish(repaired)
    trace = [(spent / given.size, cost) for spent, cost in solver.trace]
    notes = [] if before.feasible else [f"the given dispatch needed repair: {before.violations[0].message}"]
    # A dispatch that uses the tolerance of a constraint can be cheaper than any that is exactly on it.
    if before.feasible and (outputs is None or before.objective <= evaluate(problem, outputs).objective):
        outputs, trace = given, [(0.0, before.objective)]
    if outputs is None:
        notes.append("no feasible dispatch was found near it")
    if solver.cut_short:
        notes.append("the polish was stopped before its end")
    return Outcome(
        seconds=time.perf_counter() - started,
        dispatch=outputs,
        interrupted=interrupt.requested,
        message="; ".join(notes),
        evaluations=math.ceil(solver.spent / given.size),
        discounts=(DISCOUNT,),
        trace=tuple(trace),
    )


@cache
def _compile_repair() -> None:
    _repaired(Problem([Unit.single_fuel(0, 1)] * 2, demand=1), np.zeros(2))


@cache
def _compile_repair_under_a_cap() -> None:
    unit = Unit.single_fuel(0, 1, emission=Emission(0, 1))
    _repaired(Problem([unit] * 2, demand=1, emission_cap=2), np.zeros(2))


REPAIR: Parts = {"the repair": _compile_repair}
REPAIR_UNDER_A_CAP: Parts = {"the repair under a cap": _compile_repair_under_a_cap}


def _repaired(problem: Problem, given: Floats) -> Floats | None:
    """The repair's random choices come from a fixed seed, so the polish stays deterministic."""
    search = Run(problem, seed=0, evaluations=None).search
    for _ in range(_REPAIRS):
        outputs = given.flatten()
        if repair_all(search.space, search.coupling, outputs, search.random, search.order) <= ACCEPTABLE:
            return outputs
    return None
