"""An active-set strategy, which keeps a node's work proportional to the units that matter.

Once the root box is tightened, most units of a large system give the same response over a wide range of
prices. They become inactive: their cost and supply enter each bound as two sums, until a price leaves that
range. The sums stay valid in every smaller box, as a minimum over the root box is no more than over a part.
"""

import math

from edmodel.compiled.curves import Record, Table
from edmodel.compiled.kernels import subroutine
from hybrid.exact.hour.places import copy_point, respond, same_place
from hybrid.exact.hour.records import Search


@subroutine
def activate_all(search: Search) -> None:
    for index in range(len(search.units)):
        search.units[index].is_inactive = False
    _sum_inactive(search)


@subroutine
def deactivate_steady_units(search: Search) -> None:
    """At the root, with `near` holding the responses to state.dual.price. It is copied to `trial`."""
    state = search.state[0]
    for index in range(len(search.units)):
        unit = search.units[index]
        unit.steady_from = _steady_until(search.spans, unit, unit.floor, state.dual.price, -math.inf)
        unit.steady_to = _steady_until(search.spans, unit, unit.ceiling, state.dual.price, math.inf)
        unit.is_inactive = unit.steady_from < state.dual.price < unit.steady_to
        copy_point(unit.trial, unit.near)
    state.work += 2 * len(search.units)
    _sum_inactive(search)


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
    """Activate the units that hold one edge of the window of prices, and those just beyond it."""
    state = search.state[0]
    edge = state.inactive.window_high if upwards else state.inactive.window_low
    beyond = edge + 0.1 * (edge - state.rounds.root_price)
    for index in range(len(search.units)):
        unit = search.units[index]
        if unit.is_inactive and (unit.steady_to <= beyond if upwards else unit.steady_from >= beyond):
            unit.is_inactive = False
    _sum_inactive(search)


@subroutine
def _sum_inactive(search: Search) -> None:
    state = search.state[0]
    count, cost, supplied, low, high = 0, 0.0, 0.0, -math.inf, math.inf
    for position in range(len(search.order)):
        index = search.order[position]
        unit = search.units[index]
        if unit.is_inactive:
            cost += unit.near.cost
            supplied += unit.near.output
            low, high = max(low, unit.steady_from), min(high, unit.steady_to)
        else:
            search.active[count] = index
            count += 1
    state.inactive.active_count, state.inactive.cost, state.inactive.supply = count, cost, supplied
    state.inactive.window_low, state.inactive.window_high = low, high
    state.work += len(search.order) // 4
