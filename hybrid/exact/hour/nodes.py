"""One node: bound the box, look for a dispatch in it, and choose where to split it.

Numba compiles a function apart for `sides` that are None, and drops the other branch.
"""

import math

from edmodel.compiled.kernels import subroutine
from hybrid.exact.hour.descent import descend
from hybrid.exact.hour.dual import find_price, margin_matters, rounding_margin
from hybrid.exact.hour.filling import clear_violation, fill, forgo_split, halve_widest
from hybrid.exact.hour.hollows import centre_tangent, is_hollow, split_deepest, trial_at_tangent
from hybrid.exact.hour.incumbents import balance, is_balanced, keep_if_best, trial_cost, true_shortfall
from hybrid.exact.hour.losses import linearise, move_tangent, take_side, tangent_error
from hybrid.exact.hour.records import NOBODY, Search
from hybrid.exact.hour.sides.multipliers import find_multipliers
from hybrid.exact.hour.sides.records import Sides
from hybrid.exact.hour.sides.repair import objective, repair

_MOST_TANGENTS = 30
_TANGENTS_BEFORE_A_JUMP_IS_SPLIT = 4
_MOST_DESCENTS = 3
# Keeps a node of the largest system with losses well within a second.
_MOST_WORK = 8_000_000


@subroutine
def examine(search: Search, sides: Sides | None) -> None:
    """Leave the box's bound in `state`, and its split; NOBODY if splitting would not raise the bound.

    Without losses one pass does it. With them, the tangent point follows the relaxed optimum by
    conditional-gradient steps for as long as that promises more than a split would.
    """
    state = search.state[0]
    dual, filled, incumbent, lossy = state.dual, state.filled, state.incumbent, state.given.lossy
    if sides is None and lossy and is_hollow(search) and _examine_hollow(search):
        return
    forgo_split(state)
    reachable = math.inf  # What the relaxation is worth at the tangent point: no bound can exceed it.
    jumps, error, descents, latest = False, 0.0, 0, state.work + _MOST_WORK
    for attempt in range(_MOST_TANGENTS):
        if lossy:
            linearise(search)
        if sides is None:
            balanced, margin = find_price(search), rounding_margin(state, dual.price)
        else:
            balanced, margin = find_multipliers(search, sides), sides.state[0].margin
        if dual.bound >= incumbent.cutoff:
            return
        if sides is None:
            fill(search)
            if margin_matters(state, margin, incumbent.tolerance):
                _keep_unbalanced(search)
        error = tangent_error(search) if lossy else 0.0
        negligible = max(0.05 * incumbent.tolerance, margin)
        # The first node's bound sets the scale of all rounds, so its tangent is given longer to settle.
        jumps = filled.violation > max(negligible, (1.0 if state.tree.nodes == 1 else 0.1) * error)

        left = incumbent.cutoff - dual.bound
        hopeless = balanced and min(reachable, dual.bound + error) < incumbent.cutoff and error < 0.3 * left
        last = not lossy or attempt == _MOST_TANGENTS - 1 or state.work > latest
        last = last or (jumps and (hopeless or attempt >= _TANGENTS_BEFORE_A_JUMP_IS_SPLIT))
        if last and not jumps and (error > negligible or not balanced):
            forgo_split(state)
            halve_widest(search, True)
        if not last and not balanced:
            # The price is zero and the cheapest outputs miss the balance: take the side that they miss on.
            move_tangent(search, 1.0)
            take_side(state, true_shortfall(search) > 0.0)
            reachable = math.inf
        elif not last:
            share = min(1.0, 0.5 * max(reachable - dual.bound, 0.0) / error) if error > 0.0 else 1.0
            move_tangent(search, share)
            reachable = dual.bound if share == 1.0 else reachable - share * (reachable - dual.bound)
            reachable += share * share * error

        promising = filled.cost + error < incumbent.cost - negligible and filled.violation < math.inf
        settle = bool(lossy) and not jumps and not last and descents < _MOST_DESCENTS
        if promising or settle or incumbent.cost == math.inf:
            cost = improve(search, sides, settle)
            if settle and cost < math.inf:
                descents += 1
                move_tangent(search, 1.0)
                reachable = cost
        if last:
            break

    # The relaxation can be solved and yet give no dispatch that closes the box. At a price of zero, say, it
    # misses the true balance at no cost. Only a smaller box then brings the two together.
    noise = rounding_margin(state, dual.price if sides is None else 0.0)
    if incumbent.cutoff - dual.bound <= 8.0 * noise and not jumps and error <= incumbent.tolerance:
        forgo_split(state)
    elif state.split.unit == NOBODY:
        halve_widest(search, False)


@subroutine
def _keep_unbalanced(search: Search) -> None:
    """At a huge price, mending the last hair of the balance costs more than the gap, so it is left."""
    if is_balanced(search.state[0], true_shortfall(search)):
        keep_if_best(search, trial_cost(search))


@subroutine
def _examine_hollow(search: Search) -> bool:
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
    if estimate < state.incumbent.cost - 0.05 * state.incumbent.tolerance:
        improve(search, None, True)
    return bool(estimate - state.dual.bound < 3.0 * depth and depth > 0.05 * state.incumbent.tolerance)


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
