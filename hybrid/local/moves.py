"""Moves of a few units to neighbouring valve points, zones and fuels.

Every balanced dispatch delivers the same power, so at any price λ two of them differ in cost as they do in
reduced cost, cost − λ · power. The anchor puts each unit on its option with the least reduced cost. Any move
away from it has a regret, the rise in reduced cost, and a set of moves can save only if its regrets add up to
less than those of the present point. That leaves few sets to try. Each is closed by a slack unit, or by the
units on smooth curves together, which take up what is left of the balance.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Record, Table, step_delivering
from edmodel.compiled.kernels import kernel
from hybrid.local.point import Point, span_at
from metaheuristics.model import Model, unit_cost
from metaheuristics.repair import (
    ACCEPTABLE,
    BALANCED,
    balancing_output,
    clip,
    coupling,
    mismatch_of,
    move,
    nearest_allowed,
)
from metaheuristics.search import charge

Flags = NDArray[np.bool_]

MOST_MOVES = 8
_SHORTLIST = 6
_SWITCHES = 6
_SLACKS = 500
POOL = -1
"""In place of a slack unit: the units on smooth curves share the work."""

MOVE = np.dtype(
    (
        np.record,
        [("unit", np.int64), ("span", np.int64)]
        + [(name, np.float64) for name in ("output", "power", "regret")],
    )
)
SLACK = np.dtype((np.record, [("unit", np.int64), ("share", np.float64), ("rate", np.float64)]))
"""`rate` is about the least regret that the unit has for each MW that it takes up."""


class Market(NamedTuple):
    """The anchor and the ways to leave it. Moves are in order of regret, and slack units in order of rate."""

    anchor: Point
    price: float
    surplus: float
    """Of the anchor, in MW."""
    moves: Table
    switches: Table
    """The best move to each other span."""
    raisers: Table
    lowerers: Table
    pool_response: float
    """MW that the units on smooth curves add for each $/MWh."""


class MoveSet(NamedTuple):
    moves: Table
    slack: int


class Shortlist(NamedTuple):
    """The sets of moves with the least regret, the best first."""

    regrets: Floats
    slacks: Ints
    moves: Ints
    """One row a set: indices of moves, and then −1."""


def shortlist_of(model: Model, ledger: Record, market: Market, *, under: float, work: int) -> list[MoveSet]:
    """Try sets of 0, 1, 2, … moves, until `work` evaluations of single units are spent."""
    shortlist = Shortlist(
        np.full(_SHORTLIST, under),
        np.full(_SHORTLIST, POOL, np.int64),
        np.full((_SHORTLIST, MOST_MOVES), -1, np.int64),
    )
    chosen, moved = np.zeros(MOST_MOVES, np.int64), np.zeros(len(model.units), np.bool_)
    until = int(ledger["spent"]) + work
    for size in range(MOST_MOVES + 1):
        _try_sets(model, ledger, market, shortlist, chosen[:size], moved, until)
    return [
        MoveSet(market.moves[moves[moves >= 0]], int(slack))
        for regret, slack, moves in zip(*shortlist, strict=True)
        if regret < under
    ]


def switches(market: Market, under: float) -> list[MoveSet]:
    """The anchor itself, and single changes of fuel or zone, whose surplus may take many units to absorb."""
    moves = market.switches[market.switches["regret"] < under][:_SWITCHES]
    return [MoveSet(moves[:0], POOL)] + [MoveSet(moves[k : k + 1], POOL) for k in range(len(moves))]


@kernel
def _try_sets(
    model: Model, ledger: Record, market: Market, shortlist: Shortlist, chosen: Ints, moved: Flags, until: int
) -> None:
    """Depth first through the sets of len(chosen) moves. Each move added is charged as an evaluation."""
    moves, size = market.moves, len(chosen)
    depth, candidate, regret, surplus = 0, 0, 0.0, market.surplus
    while True:
        if depth == size:
            _close(model, ledger, market, shortlist, chosen, moved, regret, surplus)
        elif (
            candidate < len(moves)
            and regret + (size - depth) * moves[candidate].regret < shortlist.regrets[-1]
            and ledger.spent < until
        ):
            step = moves[candidate]
            if not moved[step.unit] and charge(ledger, 1):
                chosen[depth], moved[step.unit] = candidate, True
                depth, regret, surplus = depth + 1, regret + step.regret, surplus + step.power
            candidate += 1
            continue
        if depth == 0:
            return
        depth -= 1
        step = moves[chosen[depth]]
        moved[step.unit], regret, surplus = False, regret - step.regret, surplus - step.power
        # The same move by a twin of this unit would give the same sets again.
        candidate = chosen[depth] + 1
        while candidate < len(moves) and _same(moves[candidate], step):
            candidate += 1


@kernel
def _same(one: Record, other: Record) -> bool:
    return bool(one.power == other.power and one.regret == other.regret)


@kernel
def _close(
    model: Model,
    ledger: Record,
    market: Market,
    shortlist: Shortlist,
    chosen: Ints,
    moved: Flags,
    regret: float,
    surplus: float,
) -> None:
    """Find the cheapest way to take up the surplus, and shortlist the set if that is cheap enough."""
    slacks, anchor = market.lowerers if surplus > 0 else market.raisers, market.anchor
    least, best = shortlist.regrets[-1] - regret, POOL
    pooled = 0.0 if abs(surplus) <= BALANCED else math.inf
    if market.pool_response > 0:
        pooled = surplus * surplus / (2 * market.pool_response)
    found, least, tried_rate = pooled < least, min(least, pooled), math.nan
    for rank in range(min(len(slacks), _SLACKS)):
        i, rate = slacks[rank].unit, slacks[rank].rate
        if rate * abs(surplus) >= least:
            break
        if moved[i] or (rate == tried_rate and rate > 0):
            continue
        output = anchor.outputs[i] + step_delivering(-surplus, slacks[rank].share, coupling(model, i, i))
        if nearest_allowed(model.spans, model.units[i], output) == output and charge(ledger, 1):
            tried_rate = rate
            added = (
                unit_cost(model.segments, model.units[i], output)
                - anchor.states[i].cost
                + market.price * surplus
            )
            if added < least:
                found, least, best = True, added, i
    if found:
        _enter(shortlist, regret + least, best, chosen)


@kernel
def _enter(shortlist: Shortlist, regret: float, slack: int, chosen: Ints) -> None:
    place = len(shortlist.regrets) - 1
    for known in range(place + 1):
        if abs(shortlist.regrets[known] - regret) <= 1e-9 * abs(regret):
            return  # The same dispatch, reached another way or with twins exchanged.
    while place > 0 and regret < shortlist.regrets[place - 1]:
        shortlist.regrets[place], shortlist.slacks[place] = (
            shortlist.regrets[place - 1],
            shortlist.slacks[place - 1],
        )
        for k in range(MOST_MOVES):
            shortlist.moves[place, k] = shortlist.moves[place - 1, k]
        place -= 1
    shortlist.regrets[place], shortlist.slacks[place] = regret, slack
    for k in range(MOST_MOVES):
        shortlist.moves[place, k] = chosen[k] if k < len(chosen) else -1


def outputs_after(model: Model, market: Market, move_set: MoveSet) -> Floats | None:
    """The dispatch that a set of moves leads to, on the true balance; None if it cannot get there."""
    outputs = market.anchor.outputs.copy()
    outputs[move_set.moves["unit"]] = move_set.moves["output"]
    return outputs if _take_up(model, market, outputs, move_set.slack) else None


@kernel
def _take_up(model: Model, market: Market, outputs: Floats, slack: int) -> bool:
    """The slack unit first; then other units, in order of rate and within their spans."""
    mismatch = mismatch_of(model, outputs)
    if slack != POOL:
        wanted = balancing_output(model, outputs, slack, mismatch)
        mismatch += move(model, outputs, slack, nearest_allowed(model.spans, model.units[slack], wanted))
    helpers = market.lowerers if mismatch > 0 else market.raisers
    for rank in range(len(helpers)):
        i = helpers[rank].unit
        if abs(mismatch) > BALANCED:
            span = model.spans[span_at(model, i, outputs[i])]
            wanted = balancing_output(model, outputs, i, mismatch)
            mismatch += move(model, outputs, i, clip(wanted, span.lo, span.hi))
    return abs(mismatch) <= ACCEPTABLE
