"""One node: bound the box, look for a dispatch in it, and choose where to split it.

Numba compiles a function apart for `sides` that are None, and drops the other branch.
"""

import math

from edmodel.compiled.kernels import subroutine
from hybrid.exact.hour import tuning
from hybrid.exact.hour.branching import clear_split, clear_violation, halve_widest
from hybrid.exact.hour.concave_losses import (
    centre_tangent,
    has_concave_units,
    split_deepest,
    trial_at_tangent,
)
from hybrid.exact.hour.descent import descend
from hybrid.exact.hour.dual import find_price, margin_matters, rounding_margin
from hybrid.exact.hour.incumbents import balance, is_balanced, keep_if_best, trial_cost, true_shortfall
from hybrid.exact.hour.losses import linearise, move_tangent, set_price_sign, tangent_error
from hybrid.exact.hour.primal_recovery import recover_dispatch
from hybrid.exact.hour.records import NOBODY, Search
from hybrid.exact.hour.sides.column_generation import find_multipliers
from hybrid.exact.hour.sides.records import Sides
from hybrid.exact.hour.sides.repair import objective, repair


@subroutine
def examine(search: Search, sides: Sides | None) -> None:
    """Leave the box's bound in `state`, and its split; NOBODY if splitting would not raise the bound.

    Without losses one pass does it. With them, the tangent point follows the relaxed optimum by
    Frank-Wolfe steps for as long as that promises more than a split would.
    """
    state = search.state[0]
    dual, relaxed, incumbent, lossy = state.dual, state.relaxed, state.incumbent, state.given.lossy
    if sides is None and lossy and has_concave_units(search) and _examine_concave(search):
        return
    clear_split(state)
    reachable = math.inf  # What the relaxation is worth at the tangent point: no bound can exceed it.
    jumps, error, descents, latest = False, 0.0, 0, state.work + tuning.MOST_NODE_WORK
    for attempt in range(tuning.MOST_TANGENTS):
        if lossy:
            linearise(search)
        if sides is None:
            balanced, margin = find_price(search), rounding_margin(state, dual.price)
        else:
            balanced, margin = find_multipliers(search, sides), sides.state[0].margin
        if dual.bound >= incumbent.cutoff:
            return
        if sides is None:
            recover_dispatch(search)
            if margin_matters(state, margin, incumbent.tolerance):
                _keep_unbalanced(search)
        error = tangent_error(search) if lossy else 0.0
        negligible = max(tuning.NEGLIGIBLE * incumbent.tolerance, margin)
        # The first node's bound sets the scale of all rounds, so its tangent is given longer to converge.
        jumps = relaxed.violation > max(negligible, (1.0 if state.tree.nodes == 1 else 0.1) * error)

        left = incumbent.cutoff - dual.bound
        cannot_close = (
            balanced
            and min(reachable, dual.bound + error) < incumbent.cutoff
            and error < tuning.TAILING_OFF * left
        )
        last = not lossy or attempt == tuning.MOST_TANGENTS - 1 or state.work > latest
        last = last or (jumps and (cannot_close or attempt >= tuning.TANGENTS_BEFORE_BRANCHING))
        if last and not jumps and (error > negligible or not balanced):
            clear_split(state)
            halve_widest(search, True)
        if not last and not balanced:
            # The price is zero and the cheapest outputs miss the balance: take the side that they miss on.
            move_tangent(search, 1.0)
            set_price_sign(state, true_shortfall(search) > 0.0)
            reachable = math.inf
        elif not last:
            reachable = _frank_wolfe_step(search, reachable, error)

        promising = relaxed.cost + error < incumbent.cost - negligible and relaxed.violation < math.inf
        descends = bool(lossy) and not jumps and not last and descents < tuning.MOST_DESCENTS
        if promising or descends or incumbent.cost == math.inf:
            cost = improve(search, sides, descends)
            if descends and cost < math.inf:
                descents += 1
                move_tangent(search, 1.0)
                reachable = cost
        if last:
            break

    # The relaxation can be solved and yet give no dispatch that closes the box. At a price of zero, say, it
    # misses the true balance at no cost. Only a smaller box then brings the two together.
    noise = rounding_margin(state, dual.price if sides is None else 0.0)
    if incumbent.cutoff - dual.bound <= 8.0 * noise and not jumps and error <= incumbent.tolerance:
        clear_split(state)
    elif state.split.unit == NOBODY:
        halve_widest(search, False)


@subroutine
def _frank_wolfe_step(search: Search, reachable: float, error: float) -> float:
    """Move the tangent point towards `trial`, by line search. Returns the relaxation's value there."""
    bound: float = search.state[0].dual.bound
    share = min(1.0, 0.5 * max(reachable - bound, 0.0) / error) if error > 0.0 else 1.0
    move_tangent(search, share)
    return (bound if share == 1.0 else reachable - share * (reachable - bound)) + share * share * error


@subroutine
def _keep_unbalanced(search: Search) -> None:
    """At a huge price, mending the last hair of the balance costs more than the gap, so it is left."""
    if is_balanced(search.state[0], true_shortfall(search)):
        keep_if_best(search, trial_cost(search))


@subroutine
def _examine_concave(search: Search) -> bool:
    """False if the chords do not account for the box's gap, so that it needs the usual steps."""
    state = search.state[0]
    centre_tangent(search)
    linearise(search)
    find_price(search)
    if state.dual.bound >= state.incumbent.cutoff:
        return True
    shortfall = trial_at_tangent(search)
    estimate = trial_cost(search) + state.dual.price * shortfall
    clear_violation(state)
    depth = split_deepest(search)
    if estimate < state.incumbent.cost - tuning.NEGLIGIBLE * state.incumbent.tolerance:
        improve(search, None, True)
    return bool(
        estimate - state.dual.bound < 3.0 * depth and depth > tuning.NEGLIGIBLE * state.incumbent.tolerance
    )


@subroutine
def improve(search: Search, sides: Sides | None, thoroughly: bool) -> float:
    """Make `trial` feasible, and keep it if it is the best so far. Returns its objective, or infinity."""
    if sides is None:
        if not balance(search):
            return math.inf
        if thoroughly:
            descend(search)
        cost = trial_cost(search)
        keep_if_best(search, cost)
        return cost
    else:
        return objective(search, sides) if repair(search, sides) else math.inf
