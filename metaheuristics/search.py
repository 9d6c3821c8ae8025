"""What every algorithm works through: the fitness of a candidate, the budget and the record of the best."""

import math
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Record, Table
from edmodel.compiled.kernels import inlined, kernel
from metaheuristics.randomness import Random, uniform
from metaheuristics.repair.coupling import Coupling
from metaheuristics.repair.day import balance_by_slack_unit, repair_all
from metaheuristics.repair.hour import balancing_output, confine, mismatch_of, move, nearest_allowed
from metaheuristics.repair.tuning import ACCEPTABLE, BALANCED
from metaheuristics.space import SearchSpace, copy, total_cost

UNLIMITED = 2**62
UNREPAIRED = 1e100
"""A candidate that the repair cannot mend has this fitness, times 1 + the MW that it misses by."""

COUNTERS = np.dtype(
    (
        np.record,
        [(name, np.int64) for name in ("spent", "limit", "pause", "iteration", "iterations", "improvements")]
        + [("best_cost", np.float64), ("ended", np.bool_)],
    ),
    align=True,
)
"""`spent`, `limit` and `pause` count evaluations of single outputs: a candidate takes one for each."""

IMPROVEMENT = np.dtype((np.record, [("spent", np.int64), ("cost", np.float64)]))


class Search(NamedTuple):
    space: SearchSpace
    coupling: Coupling
    counters: Record
    random: Random
    best: Floats
    """The cheapest feasible candidate so far."""
    latest: Floats
    """The last feasible candidate."""
    trace: Table
    order: Ints
    """The repair's order of units."""


@kernel
def spend(counters: Record, unit_evaluations: int) -> bool:
    """Pay for evaluations before making them. The first refusal ends the run."""
    if counters.ended or counters.spent + unit_evaluations > counters.limit:
        counters.ended = True
        return False
    counters.spent += unit_evaluations
    return True


@kernel
def must_return(search: Search) -> bool:
    """Whether the run is over, or due to give way to its caller for a moment."""
    counters = search.counters
    return bool(
        counters.ended or counters.spent >= counters.pause or 2 * counters.improvements >= len(search.trace)
    )


@kernel
def next_iteration(search: Search) -> bool:
    """Count another iteration, unless the algorithm must return."""
    counters = search.counters
    if counters.iteration >= counters.iterations:
        counters.ended = True
    if must_return(search):
        return False
    counters.iteration += 1
    return True


@kernel
def progress(counters: Record) -> float:
    """The papers' t / t_max: the share used of the iterations or of the budget, whichever is larger."""
    return float(max(counters.iteration / counters.iterations, counters.spent / max(counters.limit, 1)))


@inlined
def record(search: Search, outputs: Floats, cost: float) -> None:
    """Take note of a feasible dispatch."""
    counters = search.counters
    copy(outputs, search.latest)
    if cost < counters.best_cost:
        counters.best_cost = cost
        copy(outputs, search.best)
        counters.improvements = min(counters.improvements + 1, len(search.trace))
        entry = search.trace[counters.improvements - 1]
        entry.spent, entry.cost = counters.spent, cost


@kernel
def evaluate(search: Search, outputs: Floats) -> float:
    """Repair a candidate in place and return its cost. Past the budget, the cost is infinite."""
    if not spend(search.counters, len(outputs)):
        return math.inf
    missed = repair_all(search.space, search.coupling, outputs, search.random, search.order)
    if not missed <= ACCEPTABLE:
        return UNREPAIRED * (1 + missed)
    cost = total_cost(search.space, outputs)
    record(search, outputs, cost)
    return cost


@kernel
def evaluate_with_slack(search: Search, outputs: Floats, slack: int, weight: float) -> float:
    """Khoa et al. 2015, eqs. 6 and 7: one unit takes the whole mismatch, and pays for each MW it is out."""
    space = search.space
    if not spend(search.counters, len(outputs)):
        return math.inf
    if search.coupling.is_needed:
        missed = balance_by_slack_unit(space, search.coupling, outputs, slack)
        if search.coupling.projection is not None:
            # A penalty would never land on an equality, so the repair finishes the work.
            missed = repair_all(space, search.coupling, outputs, search.random, search.order)
        cost = total_cost(space, outputs)
        if missed > ACCEPTABLE:
            return cost + weight * missed
        record(search, outputs, cost)
        return cost
    confine(space, outputs)
    mismatch = mismatch_of(space, outputs)
    wanted = balancing_output(space, outputs, slack, mismatch)
    allowed = nearest_allowed(space.spans, space.units[slack], wanted)
    mismatch += move(space, outputs, slack, allowed if abs(wanted - allowed) <= BALANCED else wanted)
    cost = total_cost(space, outputs)
    if outputs[slack] == allowed and abs(mismatch) <= ACCEPTABLE:
        record(search, outputs, cost)
        return cost
    return cost + weight * (abs(wanted - allowed) + abs(mismatch))


@kernel
def scatter(search: Search, outputs: Floats) -> None:
    """Draw each output uniformly from its unit's range."""
    for i in range(len(outputs)):
        unit = search.space.units[i]
        outputs[i] = unit.lo + uniform(search.random) * (unit.hi - unit.lo)


@kernel
def fittest(fitness: Floats) -> int:
    best = 0
    for member in range(len(fitness)):
        if fitness[member] < fitness[best]:
            best = member
    return best


@kernel
def least_fit(fitness: Floats) -> int:
    worst = 0
    for member in range(len(fitness)):
        if fitness[member] > fitness[worst]:
            worst = member
    return worst
