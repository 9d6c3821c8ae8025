"""The bound of a box, and the price that makes it best.

For any price λ, every balanced dispatch in the box costs at least

    λ·target + Σ min(cost − λ·supply),

since the terms in λ cancel for it and each unit's term is no less than its minimum. Nothing depends on
finding the best λ but the bound's strength. With losses, losses.py says why the same sum is valid.
"""

import math

from edmodel.compiling import subroutine
from hybrid.exact.curves import copy_point, respond, supply
from hybrid.exact.records import Record, Search
from hybrid.exact.sleep import widen_window

_MOST_STEPS = 400


@subroutine
def rounding_margin(state: Record, price: float) -> float:
    """More than floating point can have added to a bound. Every bound is lowered by it."""
    margin: float = state.rounding * (state.cost_scale + abs(price) * state.supply_scale)
    return margin


@subroutine
def balance_slack(state: Record) -> float:
    """A shortfall this small cannot be told from none."""
    slack: float = 4.0 * state.rounding * state.supply_scale
    return slack


@subroutine
def find_price(search: Search) -> bool:
    """Raise the box's bound from state.price, until it reaches the cutoff or is nearly the best.

    Leaves the price and bound in `state`, the responses in `near`, and the units whose response differs
    across the best price in `undecided`. False means that with losses the price stopped at zero.
    """
    state = search.state[0]
    state.undecided_count = 0
    shortfall = _respond_all(search, state.price)
    _accept(search, state.price, state.relaxed_cost, shortfall)
    step = 0.0
    for _ in range(_MOST_STEPS):
        if state.bound >= state.cutoff or abs(shortfall) <= balance_slack(state):
            return True
        # Twice the step that would close the box if no unit responded.
        step = max(2.0 * step, 2.0 * (state.cutoff - state.bound) / abs(shortfall), 1e-12 * abs(state.price))
        price = state.price + math.copysign(step, shortfall)
        if state.lossy and price * state.loss_side < 0.0:
            if state.price == 0.0:
                return False
            price = 0.0
        if not state.window_low <= price <= state.window_high:
            if state.price == (state.window_high if shortfall > 0.0 else state.window_low):
                widen_window(search, shortfall > 0.0)
            price = min(max(price, state.window_low), state.window_high)
            step = abs(price - state.price)
        near_cost = state.relaxed_cost
        following = _respond_all(search, price)
        if following * shortfall < 0.0 and abs(following) > balance_slack(state):
            _narrow(search, near_cost, shortfall, price, state.relaxed_cost, following)
            return True
        shortfall = following
        _accept(search, price, state.relaxed_cost, shortfall)
    return True


@subroutine
def _respond_all(search: Search, price: float) -> float:
    """Fill `far` and state.relaxed_cost with the responses to a price; return their shortfall."""
    state = search.state[0]
    cost, supplied = state.asleep_cost, state.asleep_supply
    for position in range(state.awake_count):
        index = search.awake[position]
        unit, response = search.units[index], search.far[index]
        respond(search.spans, unit, search.floor[index], search.ceiling[index], price, response)
        cost += response.cost
        supplied += supply(unit, response.output)
    state.work += state.awake_count + 1
    state.relaxed_cost = cost
    shortfall: float = state.target - supplied
    return shortfall


@subroutine
def _accept(search: Search, price: float, cost: float, shortfall: float) -> None:
    state = search.state[0]
    state.price = price
    state.bound = cost + price * shortfall - rounding_margin(state, price)
    for position in range(state.awake_count):
        index = search.awake[position]
        copy_point(search.near[index], search.far[index])


@subroutine
def _narrow(
    search: Search, near_cost: float, near_short: float, far_price: float, far_cost: float, far_short: float
) -> None:
    """Close in on the best price by intersecting the dual's tangents at the two ends of a bracket.

    A unit with the same response at both ends has it in between, as its objective is linear in the price.
    So only the undecided units are asked again.
    """
    state = search.state[0]
    near_price = state.price
    count = state.awake_count
    for position in range(count):
        search.undecided[position] = search.awake[position]
    settled_cost, settled_short = state.asleep_cost, state.target - state.asleep_supply
    for attempt in range(_MOST_STEPS):
        kept, extra_cost, extra_supply = 0, 0.0, 0.0
        for position in range(count):
            index = search.undecided[position]
            unit, near, far = search.units[index], search.near[index], search.far[index]
            if near.output == far.output and near.span == far.span:
                settled_cost += near.cost
                settled_short -= supply(unit, near.output)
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
        state.price, state.bound, state.undecided_count = near_price, max(near_bound, far_bound), count
        price = extra_cost / extra_supply
        headroom = (price - near_price) * near_short
        inside = min(near_price, far_price) < price < max(near_price, far_price)
        if state.bound >= state.cutoff or headroom <= 0.01 * state.tolerance or not inside:
            return
        if attempt == _MOST_STEPS - 1:
            return

        cost, shortfall = settled_cost, settled_short
        for position in range(count):
            index = search.undecided[position]
            unit, response = search.units[index], search.trial[index]
            respond(search.spans, unit, search.floor[index], search.ceiling[index], price, response)
            cost += response.cost
            shortfall -= supply(unit, response.output)
        state.work += count + 1
        if shortfall * near_short > 0.0:
            end, near_price, near_cost, near_short = search.near, price, cost, shortfall
        else:
            end, far_price, far_cost, far_short = search.far, price, cost, shortfall
        for position in range(count):
            index = search.undecided[position]
            copy_point(end[index], search.trial[index])


@subroutine
def _swap_ends(search: Search, count: int) -> None:
    for position in range(count):
        index = search.undecided[position]
        copy_point(search.trial[index], search.near[index])
        copy_point(search.near[index], search.far[index])
        copy_point(search.far[index], search.trial[index])
