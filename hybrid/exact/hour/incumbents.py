"""Turning `trial` into a dispatch on the true balance, and keeping the best one. No bound rests on this."""

import math

from edmodel.compiled.curves import Record, curve_cost, step_delivering
from edmodel.compiled.kernels import subroutine
from hybrid.exact.hour.losses import add_product
from hybrid.exact.hour.places import copy_point, place
from hybrid.exact.hour.records import Search

# MW by which an incumbent may miss the balance: a hundredth of what the evaluation allows.
_BALANCED = 1e-9


@subroutine
def true_shortfall(search: Search) -> float:
    """Demand + losses − output at `trial`. Sets `delivery`, the share of a further MW that arrives."""
    state, count = search.state[0], len(search.units)
    if state.given.lossy:
        for index in range(count):
            search.coupling[index].away, search.products[index] = search.units[index].trial.output, 0.0
        add_product(search)
    total, carry = state.given.demand + state.given.constant_loss, 0.0
    for index in range(count):
        output = search.units[index].trial.output
        term = -output
        if state.given.lossy:
            coupled = search.products[index]
            search.coupling[index].delivery = 1.0 - search.units[index].linear_loss - 2.0 * coupled
            term += output * (coupled + search.units[index].linear_loss)
        # Neumaier's sum: a plain one over 100,000 units can be off by more than the tolerance.
        following = total + term
        carry += (total - following) + term if abs(total) >= abs(term) else (term - following) + total
        total = following
    state.work += count * count // 16 if state.given.lossy else count // 4
    shortfall: float = total + carry
    return shortfall


@subroutine
def own_loss(search: Search, index: int) -> float:
    return search.loss_matrix[index, index] if search.state[0].given.lossy else 0.0


@subroutine
def movable_range(search: Search, index: int) -> tuple[float, float]:
    """The outputs that a unit can take from `trial` without leaving its span or the box."""
    unit = search.units[index]
    trial, floor, ceiling = unit.trial, unit.floor, unit.ceiling
    span = search.spans[trial.span]
    lo = floor.output if floor.span == trial.span else span.lo
    hi = ceiling.output if ceiling.span == trial.span else span.hi
    return min(lo, trial.output), max(hi, trial.output)


@subroutine
def move(search: Search, index: int, output: float) -> None:
    trial = search.units[index].trial
    if search.state[0].given.lossy:
        twice_moved = 2.0 * (output - trial.output)
        for other in range(len(search.units)):
            search.coupling[other].delivery -= twice_moved * search.loss_matrix[index, other]
    place(trial, trial.span, output, curve_cost(search.spans[trial.span], output))


@subroutine
def balance(search: Search) -> bool:
    """Let the unit that does it cheapest take up the shortfall, or else as many as it takes."""
    state = search.state[0]
    shortfall = true_shortfall(search)
    negligible = _negligible(state)
    if abs(shortfall) <= negligible:
        return True
    least, chosen, chosen_output = math.inf, 0, 0.0
    for position in range(state.inactive.active_count):
        index = search.active[position]
        trial = search.units[index].trial
        output = trial.output + step_delivering(
            shortfall, search.coupling[index].delivery, own_loss(search, index)
        )
        lo, hi = movable_range(search, index)
        if lo <= output <= hi:
            extra = curve_cost(search.spans[trial.span], output) - trial.cost
            if extra < least:
                least, chosen, chosen_output = extra, index, output
    state.work += state.inactive.active_count
    if least < math.inf:
        move(search, chosen, chosen_output)
        return True
    for position in range(state.inactive.active_count):
        index = search.active[position]
        before, gain, bend = (
            search.units[index].trial.output,
            search.coupling[index].delivery,
            own_loss(search, index),
        )
        wanted = step_delivering(shortfall, gain, bend)
        lo, hi = movable_range(search, index)
        if math.isfinite(wanted) and abs(shortfall) > negligible:
            output = min(max(before + wanted, lo), hi)
            move(search, index, output)
            shortfall -= (output - before) * (gain - bend * (output - before))
    return is_balanced(state, shortfall)


@subroutine
def _negligible(state: Record) -> float:
    return float(1e-16 * state.given.supply_scale + 1e-12)


@subroutine
def is_balanced(state: Record, shortfall: float) -> bool:
    return abs(shortfall) <= max(_BALANCED, _negligible(state))


@subroutine
def trial_cost(search: Search) -> float:
    cost = 0.0
    for index in range(len(search.units)):
        cost += search.units[index].trial.cost
    return cost


@subroutine
def keep_if_best(search: Search, cost: float) -> None:
    """`trial` must be feasible."""
    state = search.state[0]
    if cost < state.incumbent.cost:
        state.incumbent.cost = cost
        for index in range(len(search.units)):
            copy_point(search.units[index].best, search.units[index].trial)
        set_cutoff(state)


@subroutine
def set_cutoff(state: Record) -> None:
    size = abs(state.incumbent.cost) if state.incumbent.cost < math.inf else 0.0
    # The margin of a huge price is left out, since dispatches that miss the balance by a hair make up for it.
    priced = min(abs(state.rounds.root_price) * state.given.supply_scale, 100.0 * state.given.cost_scale)
    noise = 8.0 * state.given.rounding * (state.given.cost_scale + priced)
    # A tenth of the gap is kept back for the difference between this sum and the evaluation's.
    state.incumbent.tolerance = max(0.9 * state.given.gap * size, state.given.least_tolerance, noise)
    state.incumbent.cutoff = min(
        state.given.infeasible_bound, state.rounds.threshold, state.incumbent.cost - state.incumbent.tolerance
    )
