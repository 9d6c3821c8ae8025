"""Lagrangian relaxation of the balance: the bound of a box, and the price that makes it best.

For any price λ, every balanced dispatch in the box costs at least

    λ·target + Σ min(cost − λ·supply),

since the terms in λ cancel for it and each unit's term is no less than its minimum. Nothing depends on
finding the best λ but the bound's strength. With losses, losses.py says why the same sum is valid.
"""

import math

from edmodel.compiled.curves import Record
from edmodel.compiled.kernels import subroutine
from hybrid.exact.hour import tuning
from hybrid.exact.hour.active_set import widen_window
from hybrid.exact.hour.places import copy_point, place, precedes, respond, same_place, supply
from hybrid.exact.hour.records import Search


@subroutine
def rounding_margin(state: Record, price: float) -> float:
    """More than floating point can have added to a bound. Every bound is lowered by it."""
    margin: float = state.given.rounding * (state.given.cost_scale + abs(price) * state.given.supply_scale)
    return margin


@subroutine
def balance_slack(state: Record) -> float:
    """A shortfall this small cannot be told from none."""
    slack: float = 4.0 * state.given.rounding * state.given.supply_scale
    return slack


@subroutine
def margin_matters(state: Record, margin: float, tolerance: float) -> bool:
    """Whether the multipliers are so large that their share of the rounding margin keeps the gap open."""
    without_them = state.given.rounding * (state.given.cost_scale + abs(state.dual.bound))
    return bool(margin > 0.02 * tolerance and margin > 10.0 * without_them)


@subroutine
def start_from(state: Record, price: float, inherited: bool) -> None:
    """Say where the next box's price starts."""
    state.dual.price, state.dual.inherited = price, inherited


@subroutine
def find_price(search: Search) -> bool:
    """Raise the box's bound from state.dual.price, until it reaches the cutoff or is nearly the best.

    Leaves the price and bound in `state`, the responses in `near`, and the units whose response differs
    across the best price in `undecided`. False means that with losses the price stopped at zero.
    """
    state = search.state[0]
    state.dual.undecided_count = 0
    cost, shortfall = _refresh(search, bool(state.dual.inherited and not state.given.lossy))
    state.dual.inherited = False
    state.dual.bound = cost + state.dual.price * shortfall - rounding_margin(state, state.dual.price)
    step = 0.0
    for _ in range(tuning.MOST_PRICES):
        if state.dual.bound >= state.incumbent.cutoff:
            return True
        if abs(shortfall) <= balance_slack(state):
            _shrink_price(search)
            return True
        if state.dual.price == (state.inactive.window_high if shortfall > 0.0 else state.inactive.window_low):
            widen_window(search, shortfall > 0.0)
            # An ordering may have pushed an inactive unit's box away from its response.
            cost, shortfall = _refresh(search, True)
            state.dual.bound = cost + state.dual.price * shortfall - rounding_margin(state, state.dual.price)
            continue
        # Twice the step that would close the box if no unit responded; but a huge price has a huge margin.
        wanted = min(state.incumbent.cutoff - state.dual.bound, 3.0 * state.given.cost_scale + 1.0)
        step = max(2.0 * step, 2.0 * wanted / abs(shortfall), 1e-12 * abs(state.dual.price))
        price = state.dual.price + math.copysign(step, shortfall)
        if state.given.lossy and price * state.balance.price_sign < 0.0:
            if state.dual.price == 0.0:
                return False
            price = 0.0
        if not state.inactive.window_low <= price <= state.inactive.window_high:
            price = min(max(price, state.inactive.window_low), state.inactive.window_high)
            step = abs(price - state.dual.price)
        far_cost, far_short = _probe(search, price)
        if far_short * shortfall < 0.0 and abs(far_short) > balance_slack(state):
            _narrow(search, cost, shortfall, price, far_cost, far_short)
            return True
        _swap_ends(search, state.dual.undecided_count)
        cost, shortfall, state.dual.price, state.dual.undecided_count = far_cost, far_short, price, 0
        state.dual.bound = cost + price * shortfall - rounding_margin(state, price)
    return True


@subroutine
def _shrink_price(search: Search) -> None:
    """Halve a huge price for as long as its responses meet the balance: its margin shrinks with it.

    Prices grow without limit where the demand is the most or the least that the units can supply.
    """
    state = search.state[0]
    while margin_matters(state, rounding_margin(state, state.dual.price), state.incumbent.tolerance):
        price = 0.5 * state.dual.price
        if not state.inactive.window_low <= price <= state.inactive.window_high or price == 0.0:
            break
        cost, shortfall = _probe(search, price)
        if abs(shortfall) > balance_slack(state):
            break
        _swap_ends(search, state.dual.undecided_count)
        state.dual.price, state.dual.bound = price, cost + price * shortfall - rounding_margin(state, price)
    state.dual.undecided_count = 0


@subroutine
def _refresh(search: Search, inherited: bool) -> tuple[float, float]:
    """Fill `near` with the responses to state.dual.price; return their cost and shortfall."""
    state = search.state[0]
    cost, supplied = state.inactive.cost, state.inactive.supply
    for position in range(state.inactive.active_count):
        unit = search.units[search.active[position]]
        near, floor, ceiling = unit.near, unit.floor, unit.ceiling
        if (
            not inherited
            or precedes(near.span, near.output, floor.span, floor.output)
            or precedes(ceiling.span, ceiling.output, near.span, near.output)
        ):
            respond(search.spans, unit, state.dual.price, near)
        cost += near.cost
        supplied += supply(unit, near.output)
    state.work += state.inactive.active_count + 1
    return cost, state.balance.target - supplied


@subroutine
def _probe(search: Search, price: float) -> tuple[float, float]:
    """Likewise for `far` at another price. Lists the units that answer differently, and sums the rest."""
    state = search.state[0]
    cost, supplied = state.inactive.cost, state.inactive.supply
    count, moved_cost, moved_supply = 0, 0.0, 0.0
    for position in range(state.inactive.active_count):
        index = search.active[position]
        unit = search.units[index]
        respond(search.spans, unit, price, unit.far)
        if same_place(unit.near, unit.far):
            cost += unit.far.cost
            supplied += supply(unit, unit.far.output)
        else:
            search.undecided[count] = index
            count += 1
            moved_cost += unit.far.cost
            moved_supply += supply(unit, unit.far.output)
    state.work += state.inactive.active_count + 1
    state.dual.undecided_count, state.dual.decided_cost, state.dual.decided_supply = count, cost, supplied
    return cost + moved_cost, state.balance.target - supplied - moved_supply


@subroutine
def _narrow(
    search: Search, near_cost: float, near_short: float, far_price: float, far_cost: float, far_short: float
) -> None:
    """Kelley's cutting planes in one variable: intersect the dual's tangents at the ends of a bracket.

    A unit with the same response at both ends has it in between, as its objective is linear in the price.
    So only the undecided units are asked again.
    """
    state = search.state[0]
    near_price = state.dual.price
    count = state.dual.undecided_count
    decided_cost, decided_short = state.dual.decided_cost, state.balance.target - state.dual.decided_supply
    for attempt in range(tuning.MOST_PRICES):
        kept, extra_cost, extra_supply = 0, 0.0, 0.0
        for position in range(count):
            index = search.undecided[position]
            unit = search.units[index]
            near, far = unit.near, unit.far
            if same_place(near, far):
                decided_cost += near.cost
                decided_short -= supply(unit, near.output)
            else:
                search.undecided[kept] = index
                kept += 1
                extra_cost += far.cost - near.cost
                extra_supply += supply(unit, far.output) - supply(unit, near.output)
        count = kept

        near_bound = near_cost + near_price * near_short - rounding_margin(state, near_price)
        far_bound = far_cost + far_price * far_short - rounding_margin(state, far_price)
        if far_bound > near_bound:
            _swap_ends(search, count)
            near_price, near_cost, near_short, far_price, far_cost, far_short = (
                far_price, far_cost, far_short, near_price, near_cost, near_short,
            )  # fmt: skip
        state.dual.price, state.dual.bound, state.dual.undecided_count = (
            near_price,
            max(near_bound, far_bound),
            count,
        )
        price = extra_cost / extra_supply
        headroom = (price - near_price) * near_short
        inside = min(near_price, far_price) < price < max(near_price, far_price)
        if (
            state.dual.bound >= state.incumbent.cutoff
            or headroom <= tuning.PRICE_TOLERANCE * state.incumbent.tolerance
            or not inside
        ):
            return
        if attempt == tuning.MOST_PRICES - 1:
            return

        cost, shortfall = decided_cost, decided_short
        for position in range(count):
            unit = search.units[search.undecided[position]]
            respond(search.spans, unit, price, unit.trial)
            cost += unit.trial.cost
            shortfall -= supply(unit, unit.trial.output)
        state.work += count + 1
        on_near_side = shortfall * near_short > 0.0
        if on_near_side:
            near_price, near_cost, near_short = price, cost, shortfall
        else:
            far_price, far_cost, far_short = price, cost, shortfall
        for position in range(count):
            unit = search.units[search.undecided[position]]
            copy_point(unit.near if on_near_side else unit.far, unit.trial)


@subroutine
def _swap_ends(search: Search, count: int) -> None:
    for position in range(count):
        unit = search.units[search.undecided[position]]
        span, output, cost = unit.near.span, unit.near.output, unit.near.cost
        copy_point(unit.near, unit.far)
        place(unit.far, span, output, cost)
