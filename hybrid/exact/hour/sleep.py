"""Keeping a node's work proportional to the units that matter.

Once the root box is tightened, most units of a large system give the same response over a wide range of
prices. They sleep: their cost and supply enter each bound as two sums, until a price leaves that range.
The sums stay valid in every smaller box, as a minimum over the root box is no more than one over a part.
"""

import math

from edmodel.compiled.curves import Record, Table
from edmodel.compiled.kernels import subroutine
from hybrid.exact.hour.places import copy_point, respond, same_place
from hybrid.exact.hour.records import Search


@subroutine
def wake_all(search: Search) -> None:
    for index in range(len(search.units)):
        search.units[index].asleep = False
    _take_roll(search)


@subroutine
def put_to_sleep(search: Search) -> None:
    """At the root, with `near` holding the responses to state.dual.price. A sleeper's `trial` is the same."""
    state = search.state[0]
    for index in range(len(search.units)):
        unit = search.units[index]
        unit.wakes_below = _steady_until(search.spans, unit, unit.floor, state.dual.price, -math.inf)
        unit.wakes_above = _steady_until(search.spans, unit, unit.ceiling, state.dual.price, math.inf)
        unit.asleep = unit.wakes_below < state.dual.price < unit.wakes_above
        copy_point(unit.trial, unit.near)
    state.work += 2 * len(search.units)
    _take_roll(search)


@subroutine
def _steady_until(spans: Table, unit: Record, end: Record, price: float, furthest: float) -> float:
    """A price, from this one towards `furthest`, up to which the unit's response stays the same."""
    if end.output == unit.near.output:
        return furthest
    # That end of the box takes over at the slope of the chord to it. Try a price just short of that.
    chord = (end.cost - unit.near.cost) / (end.output - unit.near.output)
    guess: float = price + 0.95 * (chord - price)
    if (guess > price) != (furthest > price):
        return price
    respond(spans, unit, guess, unit.far)
    return guess if same_place(unit.far, unit.near) else price


@subroutine
def widen_window(search: Search, upwards: bool) -> None:
    """Wake the sleepers that hold one edge of the window of prices, and those just beyond it."""
    state = search.state[0]
    edge = state.sleep.window_high if upwards else state.sleep.window_low
    beyond = edge + 0.1 * (edge - state.rounds.root_price)
    for index in range(len(search.units)):
        unit = search.units[index]
        if unit.asleep and (unit.wakes_above <= beyond if upwards else unit.wakes_below >= beyond):
            unit.asleep = False
    _take_roll(search)


@subroutine
def _take_roll(search: Search) -> None:
    state = search.state[0]
    count, cost, supplied, low, high = 0, 0.0, 0.0, -math.inf, math.inf
    for position in range(len(search.order)):
        index = search.order[position]
        unit = search.units[index]
        if unit.asleep:
            cost += unit.near.cost
            supplied += unit.near.output
            low, high = max(low, unit.wakes_below), min(high, unit.wakes_above)
        else:
            search.awake[count] = index
            count += 1
    state.sleep.awake_count, state.sleep.cost, state.sleep.supply = count, cost, supplied
    state.sleep.window_low, state.sleep.window_high = low, high
    state.work += len(search.order) // 4
