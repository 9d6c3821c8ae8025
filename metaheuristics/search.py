"""What every algorithm works through: the fitness of a candidate, the budget and the record of the best."""

import math
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Record, Table
from edmodel.compiled.kernels import kernel
from metaheuristics.model import Model, copy, total_cost
from metaheuristics.randomness import Random, uniform
from metaheuristics.repair import (
    ACCEPTABLE,
    BALANCED,
    balancing_output,
    confine,
    mismatch_of,
    move,
    nearest_allowed,
)
from metaheuristics.schedules import balance_by_slack, repair_all
from metaheuristics.ties import Ties

UNLIMITED = 2**62
UNREPAIRED = 1e100
"""A candidate that the repair cannot mend has this fitness, times 1 + the MW that it misses by."""

LEDGER = np.dtype(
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
    model: Model
    ties: Ties
    ledger: Record
    random: Random
    best: Floats
    """The cheapest feasible candidate so far."""
    latest: Floats
    """The last feasible candidate."""
    trace: Table
    order: Ints
    """The repair's order of units."""


@kernel
def charge(ledger: Record, unit_evaluations: int) -> bool:
    """Pay for evaluations before making them. The first refusal ends the run."""
    if ledger.ended or ledger.spent + unit_evaluations > ledger.limit:
        ledger.ended = True
        return False
    ledger.spent += unit_evaluations
    return True


@kernel
def must_return(search: Search) -> bool:
    """Whether the run is over, or due to give way to its caller for a moment."""
    ledger = search.ledger
    return bool(ledger.ended or ledger.spent >= ledger.pause or 2 * ledger.improvements >= len(search.trace))


@kernel
def next_iteration(search: Search) -> bool:
    """Count another iteration, unless the algorithm must return."""
    ledger = search.ledger
    if ledger.iteration >= ledger.iterations:
        ledger.ended = True
    if must_return(search):
        return False
    ledger.iteration += 1
    return True


@kernel
def progress(ledger: Record) -> float:
    """The papers' t / t_max: the share used of the iterations or of the budget, whichever is larger."""
    return float(max(ledger.iteration / ledger.iterations, ledger.spent / max(ledger.limit, 1)))


@kernel
def record(search: Search, outputs: Floats, cost: float) -> None:
    """Take note of a feasible dispatch."""
    ledger = search.ledger
    copy(outputs, search.latest)
    if cost < ledger.best_cost:
        ledger.best_cost = cost
        copy(outputs, search.best)
        ledger.improvements = min(ledger.improvements + 1, len(search.trace))
        entry = search.trace[ledger.improvements - 1]
        entry.spent, entry.cost = ledger.spent, cost


@kernel
def evaluate(search: Search, outputs: Floats) -> float:
    """Repair a candidate in place and return its cost. Past the budget, the cost is infinite."""
    if not charge(search.ledger, len(outputs)):
        return math.inf
    missed = repair_all(search.model, search.ties, outputs, search.random, search.order)
    if not missed <= ACCEPTABLE:
        return UNREPAIRED * (1 + missed)
    cost = total_cost(search.model, outputs)
    record(search, outputs, cost)
    return cost


@kernel
def evaluate_with_slack(search: Search, outputs: Floats, slack: int, weight: float) -> float:
    """Khoa et al. 2015, eqs. 6 and 7: one unit takes the whole mismatch, and pays for each MW it is out."""
    model = search.model
    if not charge(search.ledger, len(outputs)):
        return math.inf
    if search.ties.binding:
        missed, cost = balance_by_slack(model, search.ties, outputs, slack), total_cost(model, outputs)
        if missed > ACCEPTABLE:
            return cost + weight * missed
        record(search, outputs, cost)
        return cost
    confine(model, outputs)
    mismatch = mismatch_of(model, outputs)
    wanted = balancing_output(model, outputs, slack, mismatch)
    allowed = nearest_allowed(model.spans, model.units[slack], wanted)
    mismatch += move(model, outputs, slack, allowed if abs(wanted - allowed) <= BALANCED else wanted)
    cost = total_cost(model, outputs)
    if outputs[slack] == allowed and abs(mismatch) <= ACCEPTABLE:
        record(search, outputs, cost)
        return cost
    return cost + weight * (abs(wanted - allowed) + abs(mismatch))


@kernel
def scatter(search: Search, outputs: Floats) -> None:
    """Draw each output uniformly from its unit's range."""
    for i in range(len(outputs)):
        unit = search.model.units[i]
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
