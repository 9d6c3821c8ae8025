"""The search over boxes: depth first, in rounds of rising aspiration.

A round closes every box whose bound reaches a cutoff a little above the root's bound. If it finds no
dispatch below that, it has proved the cutoff a lower bound, and the next round aims higher. A low cutoff
fixes most units at the root, so early rounds are cheap, and memory grows only with the depth.
"""

import math

from edmodel.compiling import kernel, subroutine
from hybrid.exact.boxes import enter_half, undo, write_step
from hybrid.exact.curves import copy_point
from hybrid.exact.descent import descend
from hybrid.exact.incumbents import balance, keep_if_best, set_cutoff
from hybrid.exact.nodes import examine
from hybrid.exact.records import LEAF, NOBODY, PRICE, ROUND, SPLIT, TANGENT, Record, Search
from hybrid.exact.sleep import put_to_sleep, wake_all
from hybrid.exact.tightening import tighten

FINISHED, PAUSED, FRAMES_FULL, TRAIL_FULL = range(4)


@kernel
def advance(search: Search, work: int, trail_can_grow: bool, has_start: bool) -> int:
    """Search until about this many responses have been computed. Any state that it leaves is consistent."""
    state = search.state[0]
    count = len(search.units)
    if has_start and state.nodes == 0:
        _refine_and_keep(search)
    set_cutoff(state)  # The scout may have brought an incumbent.
    state.work = 0
    while state.work < work:
        if state.depth == len(search.frames):
            return FRAMES_FULL
        if state.trail_size + (4 * count + 4 if trail_can_grow else 2) > len(search.trail):
            return TRAIL_FULL
        # The most steps that a node and the way to the next one can write.
        if 0 < len(search.steps) < state.step_count + 5 * count + 2 * state.depth + 16:
            return PAUSED
        if _visit(search) or _backtrack(search):
            continue
        if not _start_next_round(search):
            if state.best_cost < math.inf:
                for index in range(count):
                    copy_point(search.units[index].trial, search.units[index].best)
                _refine_and_keep(search)
            return FINISHED
    return PAUSED


@subroutine
def _refine_and_keep(search: Search) -> None:
    if balance(search):
        descend(search)
        keep_if_best(search)


@subroutine
def _visit(search: Search) -> bool:
    """Close the current box, or split it and enter its first half. True if there is a box to go on with."""
    state = search.state[0]
    state.nodes += 1
    examine(search)
    state.inherited = False
    if state.lossy:
        for index in range(len(search.units)):
            write_step(search, TANGENT, index, 0, 0, search.coupling[index].tangent)
    write_step(search, PRICE, 0, 0, state.loss_side, state.price)
    if state.nodes == 1:
        _aim_first_round(state, len(search.units))
    if state.bound >= state.cutoff or state.split_unit == NOBODY:
        state.closed_bound = min(state.closed_bound, state.bound)
        write_step(search, LEAF, 0, 0, 0, 0.0)
        return False

    tighten(search)
    if state.depth == 0 and state.nodes == state.round_start + 1 and not state.lossy:
        put_to_sleep(search)
    frame = search.frames[state.depth]
    state.depth += 1
    frame.unit, frame.span, frame.output = state.split_unit, state.split_span, state.split_output
    frame.side, frame.bound, frame.price = -state.split_side, state.bound, state.price
    frame.trail_size = state.trail_size
    state.pending_bound, state.inherited = state.bound, True
    write_step(search, SPLIT, frame.unit, frame.span, state.split_side, frame.output)
    if enter_half(search, frame.unit, state.split_side, frame.span, frame.output):
        return True
    state.inherited = False
    write_step(search, LEAF, 0, 0, 0, 0.0)
    return False


@subroutine
def _backtrack(search: Search) -> bool:
    """Enter the latest second half that is still open. False if the round has none."""
    state = search.state[0]
    while state.depth > 0:
        state.depth -= 1
        frame = search.frames[state.depth]
        undo(search, frame.trail_size)
        if frame.bound >= state.cutoff:
            state.closed_bound = min(state.closed_bound, frame.bound)
        elif enter_half(search, frame.unit, frame.side, frame.span, frame.output):
            state.pending_bound, state.price = frame.bound, frame.price
            if frame.price != 0.0:
                state.loss_side = 1 if frame.price > 0.0 else -1
            return True
        write_step(search, LEAF, 0, 0, 0, 0.0)
    return False


@subroutine
def _aim_first_round(state: Record, count: int) -> None:
    state.root_bound, state.root_price = state.bound, state.price
    distance = state.best_cost - state.bound
    if distance == math.inf:
        distance = 0.01 * state.cost_scale / count
    # Aiming low costs a cheap round; aiming high can cost a long search among poor dispatches.
    _aim(state, 0.2 * distance / math.sqrt(count))


@subroutine
def _aim(state: Record, reach: float) -> None:
    set_cutoff(state)
    state.reach = max(reach, state.tolerance)
    # A round that stops just short of the incumbent would only be run again.
    nearly_there = state.root_bound + 1.3 * state.reach >= state.best_cost - state.tolerance
    state.aspiration = math.inf if nearly_there else state.root_bound + state.reach
    set_cutoff(state)


@subroutine
def _start_next_round(search: Search) -> bool:
    state = search.state[0]
    undo(search, 0)
    wake_all(search)
    write_step(search, ROUND, 0, 0, 0, state.closed_bound)
    state.finished_bound = max(state.finished_bound, state.closed_bound)
    state.closed_bound, state.pending_bound = math.inf, -math.inf
    needed = min(state.cost_ceiling, state.best_cost - state.tolerance)
    if state.aspiration >= needed or state.finished_bound >= needed:
        return False

    # Aim at four times the nodes, taking them to be a power of the reach.
    nodes = state.nodes - state.round_start
    growth = 2.0
    if state.rounds > 0:
        power = math.log(max(nodes / state.previous_round_nodes, 1.0)) / math.log(state.growth)
        growth = min(max(4.0 ** (1.0 / max(power, 0.1)), 1.1), 1.5 * state.growth, 16.0)
    state.rounds += 1
    state.round_start, state.previous_round_nodes, state.growth = state.nodes, nodes, growth
    state.price = state.root_price
    state.loss_side = 1 if state.price >= 0.0 else -1
    _aim(state, growth * max(state.reach, state.finished_bound - state.root_bound))
    return True
