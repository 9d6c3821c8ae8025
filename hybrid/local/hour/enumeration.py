"""Enumeration by reduced cost, of moves of a few units to nearby valve points, zones and fuels. It is ours.

Every balanced dispatch delivers the same power, so at any price λ two of them differ in cost as they do in
cost − λ · power. The *base* puts each unit on the option where that is least. A move away from the base
raises it by the move's *reduced cost*. As in reduced-cost fixing, a set of moves can save only if its reduced
costs add up to less than those of the present point, the *duality gap*. That leaves few sets to try. A slack
unit, or a slack that is distributed over the units on smooth curves, then restores the balance.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Record, Table, step_delivering
from edmodel.compiled.kernels import kernel
from hybrid.local.hour.point import Point, span_at
from hybrid.local.hour.tuning import MOST_MOVES, MOST_SLACK_UNITS, MOST_SWITCHES, SAME_REDUCED_COST, SHORTLIST
from metaheuristics.repair.hour import (
    balancing_output,
    clip,
    loss_coefficient,
    mismatch_of,
    move,
    nearest_allowed,
)
from metaheuristics.repair.tuning import ACCEPTABLE, BALANCED
from metaheuristics.search import spend
from metaheuristics.space import SearchSpace, unit_cost

Flags = NDArray[np.bool_]

DISTRIBUTED = -1
"""In place of a slack unit: the units on smooth curves share the mismatch."""

MOVE = np.dtype(
    (
        np.record,
        [("unit", np.int64), ("span", np.int64)]
        + [(name, np.float64) for name in ("output", "power", "reduced_cost")],
    )
)
SLACK = np.dtype((np.record, [("unit", np.int64), ("share", np.float64), ("rate", np.float64)]))
"""`rate` is about the least reduced cost that the unit has for each MW that it takes up."""


class Relaxation(NamedTuple):
    """The base and the ways to leave it. Moves are sorted by reduced cost, and slack units by rate."""

    base: Point
    price: float
    surplus: float
    """Of the base, in MW."""
    moves: Table
    switches: Table
    """The best move to each other span."""
    raisers: Table
    lowerers: Table
    smooth_response: float
    """MW that the units on smooth curves add for each $/MWh."""


class MoveSet(NamedTuple):
    moves: Table
    slack: int


class Shortlist(NamedTuple):
    """The sets of moves with the least reduced cost, the best first."""

    reduced_costs: Floats
    slacks: Ints
    moves: Ints
    """One row a set: indices of moves, and then −1."""


def shortlist_of(
    space: SearchSpace, counters: Record, relaxation: Relaxation, *, under: float, work: int
) -> list[MoveSet]:
    """Try sets of 0, 1, 2, … moves, until `work` evaluations of single units are spent."""
    shortlist = Shortlist(
        np.full(SHORTLIST, under),
        np.full(SHORTLIST, DISTRIBUTED, np.int64),
        np.full((SHORTLIST, MOST_MOVES), -1, np.int64),
    )
    chosen, moved = np.zeros(MOST_MOVES, np.int64), np.zeros(len(space.units), np.bool_)
    until = int(counters["spent"]) + work
    for size in range(MOST_MOVES + 1):
        _try_sets(space, counters, relaxation, shortlist, chosen[:size], moved, until)
    return [
        MoveSet(relaxation.moves[moves[moves >= 0]], int(slack))
        for reduced_cost, slack, moves in zip(*shortlist, strict=True)
        if reduced_cost < under
    ]


def single_switches(relaxation: Relaxation, under: float) -> list[MoveSet]:
    """The base itself, and single changes of fuel or zone, whose surplus may take many units to absorb."""
    moves = relaxation.switches[relaxation.switches["reduced_cost"] < under][:MOST_SWITCHES]
    sets = [moves[:0], *(moves[k : k + 1] for k in range(len(moves)))]
    return [MoveSet(own, DISTRIBUTED) for own in sets]


@kernel
def _try_sets(
    space: SearchSpace,
    counters: Record,
    relaxation: Relaxation,
    shortlist: Shortlist,
    chosen: Ints,
    moved: Flags,
    until: int,
) -> None:
    """Depth first through the sets of len(chosen) moves. Each move added counts as an evaluation."""
    moves, size = relaxation.moves, len(chosen)
    depth, candidate, reduced_cost, surplus = 0, 0, 0.0, relaxation.surplus
    while True:
        if depth == size:
            _try_slack_units(space, counters, relaxation, shortlist, chosen, moved, reduced_cost, surplus)
        elif (
            candidate < len(moves)
            and reduced_cost + (size - depth) * moves[candidate].reduced_cost < shortlist.reduced_costs[-1]
            and counters.spent < until
        ):
            step = moves[candidate]
            if not moved[step.unit] and spend(counters, 1):
                chosen[depth], moved[step.unit] = candidate, True
                depth += 1
                reduced_cost += step.reduced_cost
                surplus += step.power
            candidate += 1
            continue
        if depth == 0:
            return
        depth -= 1
        step = moves[chosen[depth]]
        moved[step.unit] = False
        reduced_cost -= step.reduced_cost
        surplus -= step.power
        # The same move by an identical unit would give the same sets again.
        candidate = chosen[depth] + 1
        while candidate < len(moves) and _same(moves[candidate], step):
            candidate += 1


@kernel
def _same(one: Record, other: Record) -> bool:
    return bool(one.power == other.power and one.reduced_cost == other.reduced_cost)


@kernel
def _try_slack_units(
    space: SearchSpace,
    counters: Record,
    relaxation: Relaxation,
    shortlist: Shortlist,
    chosen: Ints,
    moved: Flags,
    reduced_cost: float,
    surplus: float,
) -> None:
    """Find the cheapest way to take up the surplus, and shortlist the set if that is cheap enough."""
    slacks, base = relaxation.lowerers if surplus > 0 else relaxation.raisers, relaxation.base
    least, best = shortlist.reduced_costs[-1] - reduced_cost, DISTRIBUTED
    distributed = 0.0 if abs(surplus) <= BALANCED else math.inf
    if relaxation.smooth_response > 0:
        distributed = surplus * surplus / (2 * relaxation.smooth_response)
    found, least, tried_rate = distributed < least, min(least, distributed), math.nan
    for rank in range(min(len(slacks), MOST_SLACK_UNITS)):
        i, rate = slacks[rank].unit, slacks[rank].rate
        if rate * abs(surplus) >= least:
            break
        if moved[i] or (rate == tried_rate and rate > 0):
            continue
        output = base.outputs[i] + step_delivering(
            -surplus, slacks[rank].share, loss_coefficient(space, i, i)
        )
        if nearest_allowed(space.spans, space.units[i], output) == output and spend(counters, 1):
            tried_rate = rate
            added = unit_cost(space.segments, space.units[i], output) - base.states[i].cost
            added += relaxation.price * surplus
            if added < least:
                found, least, best = True, added, i
    if found:
        _enter(shortlist, reduced_cost + least, best, chosen)


@kernel
def _enter(shortlist: Shortlist, reduced_cost: float, slack: int, chosen: Ints) -> None:
    place = len(shortlist.reduced_costs) - 1
    for known in range(place + 1):
        if abs(shortlist.reduced_costs[known] - reduced_cost) <= SAME_REDUCED_COST * abs(reduced_cost):
            return  # The same dispatch, reached another way or with identical units exchanged.
    while place > 0 and reduced_cost < shortlist.reduced_costs[place - 1]:
        shortlist.reduced_costs[place] = shortlist.reduced_costs[place - 1]
        shortlist.slacks[place] = shortlist.slacks[place - 1]
        for k in range(MOST_MOVES):
            shortlist.moves[place, k] = shortlist.moves[place - 1, k]
        place -= 1
    shortlist.reduced_costs[place], shortlist.slacks[place] = reduced_cost, slack
    for k in range(MOST_MOVES):
        shortlist.moves[place, k] = chosen[k] if k < len(chosen) else -1


def outputs_after(space: SearchSpace, relaxation: Relaxation, move_set: MoveSet) -> Floats | None:
    """The dispatch that a set of moves leads to, on the true balance; None if it cannot get there."""
    outputs = relaxation.base.outputs.copy()
    outputs[move_set.moves["unit"]] = move_set.moves["output"]
    return outputs if _rebalance(space, relaxation, outputs, move_set.slack) else None


@kernel
def _rebalance(space: SearchSpace, relaxation: Relaxation, outputs: Floats, slack: int) -> bool:
    """The slack unit first; then other units, in order of rate and within their spans."""
    mismatch = mismatch_of(space, outputs)
    if slack != DISTRIBUTED:
        wanted = balancing_output(space, outputs, slack, mismatch)
        mismatch += move(space, outputs, slack, nearest_allowed(space.spans, space.units[slack], wanted))
    others = relaxation.lowerers if mismatch > 0 else relaxation.raisers
    for rank in range(len(others)):
        i = others[rank].unit
        if abs(mismatch) > BALANCED:
            span = space.spans[span_at(space, i, outputs[i])]
            wanted = balancing_output(space, outputs, i, mismatch)
            mismatch += move(space, outputs, i, clip(wanted, span.lo, span.hi))
    return abs(mismatch) <= ACCEPTABLE
