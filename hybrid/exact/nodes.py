"""One node: bound the box, look for a dispatch in it, and choose where to split it."""

import math

from edmodel.compiling import subroutine
from hybrid.exact.descent import descend
from hybrid.exact.dual import find_price, rounding_margin
from hybrid.exact.filling import fill, forgo_split, split_where_tangent_errs
from hybrid.exact.incumbents import balance, keep_if_best, true_shortfall
from hybrid.exact.losses import linearise, move_tangent, take_side, tangent_error
from hybrid.exact.records import Search

_MOST_TANGENTS = 30
_TANGENTS_BEFORE_A_JUMP_IS_SPLIT = 4
_MOST_DESCENTS = 3
# Keeps a node of the largest system with losses well within a second.
_MOST_WORK = 8_000_000


@subroutine
def examine(search: Search) -> None:
    """Leave the box's bound in `state`, and its split; NOBODY if splitting would not raise the bound.

    Without losses one pass does it. With them, the tangent point follows the relaxed optimum by
    conditional-gradient steps for as long as that promises more than a split would.
    """
    state = search.state[0]
    forgo_split(state)
    reachable = math.inf  # What the relaxation is worth at the tangent point: no bound can exceed it.
    descents, latest = 0, state.work + _MOST_WORK
    for attempt in range(_MOST_TANGENTS):
        if state.given.lossy:
            linearise(search)
        balanced = find_price(search)
        if state.dual.bound >= state.incumbent.cutoff:
            return
        fill(search)
        error = tangent_error(search) if state.given.lossy else 0.0
        negligible = max(0.05 * state.incumbent.tolerance, rounding_margin(state, state.dual.price))
        # The first node's bound sets the scale of all rounds, so its tangent is given longer to settle.
        jumps = state.filled.violation > max(negligible, (1.0 if state.tree.nodes == 1 else 0.1) * error)

        left = state.incumbent.cutoff - state.dual.bound
        hopeless = (
            balanced
            and min(reachable, state.dual.bound + error) < state.incumbent.cutoff
            and error < 0.3 * left
        )
        last = not state.given.lossy or attempt == _MOST_TANGENTS - 1 or state.work > latest
        last = last or (jumps and (hopeless or attempt >= _TANGENTS_BEFORE_A_JUMP_IS_SPLIT))
        if last and not jumps:
            forgo_split(state)
            if error > negligible or not balanced:
                split_where_tangent_errs(search)
        if not last and not balanced:
            # The price is zero and the cheapest outputs miss the balance: take the side that they miss on.
            move_tangent(search, 1.0)
            take_side(state, true_shortfall(search) > 0.0)
            reachable = math.inf
        elif not last:
            share = min(1.0, 0.5 * max(reachable - state.dual.bound, 0.0) / error) if error > 0.0 else 1.0
            move_tangent(search, share)
            reachable = (
                state.dual.bound if share == 1.0 else reachable - share * (reachable - state.dual.bound)
            )
            reachable += share * share * error

        promising = (
            state.filled.cost + error < state.incumbent.cost - negligible
            and state.filled.violation < math.inf
        )
        settle = state.given.lossy and not jumps and not last and descents < _MOST_DESCENTS
        if (promising or settle or state.incumbent.cost == math.inf) and balance(search):
            if settle:
                descend(search)
                descents += 1
                move_tangent(search, 1.0)
                reachable = 0.0
                for index in range(len(search.units)):
                    reachable += search.units[index].trial.cost
            keep_if_best(search)
        if last:
            return
