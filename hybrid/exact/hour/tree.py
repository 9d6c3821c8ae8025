"""Branch and bound by iterative deepening: depth first, in rounds with a rising threshold.

A round closes every box whose bound reaches a threshold a little above the root's bound. If it finds no
dispatch below that, it has proved the threshold a lower bound, and the next round has a higher one. A low
threshold fixes most units at the root, so early rounds are cheap, and memory grows only with the depth.
"""

import math

from edmodel.compiled.curves import Record
from edmodel.compiled.kernels import concurrent, subroutine
from hybrid.exact.hour import tuning
from hybrid.exact.hour.active_set import activate_all, deactivate_steady_units
from hybrid.exact.hour.boxes import enter_half, undo, write_step
from hybrid.exact.hour.dual import start_from
from hybrid.exact.hour.incumbents import set_cutoff
from hybrid.exact.hour.losses import set_price_sign
from hybrid.exact.hour.nodes import examine, improve
from hybrid.exact.hour.places import copy_point
from hybrid.exact.hour.records import LEAF, NOBODY, PRICE, ROUND, SIDE, SPLIT, TANGENT, Search
from hybrid.exact.hour.sides.column_generation import restore_multipliers, save_multipliers
from hybrid.exact.hour.sides.records import FIRST_SIDE, ROOT, Sides
from hybrid.exact.hour.tightening import tighten

FINISHED, PAUSED, FRAMES_FULL, TRAIL_FULL = range(4)


@concurrent
def advance(search: Search, sides: Sides | None, work: int, trail_can_grow: bool, has_start: bool) -> int:
    """Search until about this many responses have been computed. Any state that it leaves is consistent."""
    state = search.state[0]
    count = len(search.units)
    steps_of_a_node = 5 * count + 16  # The most, but for two a level on the way to the next node.
    if sides is not None:
        steps_of_a_node += len(sides.rows)
    set_cutoff(state)  # Another search may have brought an incumbent.
    if has_start and state.tree.nodes == 0:
        improve(search, sides, True)
    state.work = 0
    while state.work < work:
        if state.tree.depth == len(search.frames):
            return FRAMES_FULL
        if state.log.trail_size + (4 * count + 4 if trail_can_grow else 2) > len(search.trail):
            return TRAIL_FULL
        if 0 < len(search.steps) < state.log.step_count + steps_of_a_node + 2 * state.tree.depth:
            return PAUSED
        state.tree.nodes += 1
        examine(search, sides)
        if _close_or_split(search, sides) or _backtrack(search, sides):
            continue
        if not _start_next_round(search, sides):
            if sides is None and state.incumbent.cost < math.inf:
                for index in range(count):
                    copy_point(search.units[index].trial, search.units[index].best)
                improve(search, sides, True)
            return FINISHED
    return PAUSED


@subroutine
def _close_or_split(search: Search, sides: Sides | None) -> bool:
    """Close the examined box, or split it and enter its first half. True if there is a box to go on with."""
    state = search.state[0]
    _write_multipliers(search, sides)
    if state.tree.nodes == 1:
        if sides is None:
            state.rounds.root_price = state.dual.price
        else:
            save_multipliers(sides, ROOT)
        _set_first_threshold(state, len(search.units))
    if state.dual.bound >= state.incumbent.cutoff or state.split.unit == NOBODY:
        state.tree.closed_bound = min(state.tree.closed_bound, state.dual.bound)
        write_step(search, LEAF, 0, 0, 0, 0.0)
        return False

    state.tree.closed_bound = min(state.tree.closed_bound, tighten(search, sides))
    frame = search.frames[state.tree.depth]
    if sides is not None:
        save_multipliers(sides, state.tree.depth + 1)
    elif state.tree.depth == 0 and state.tree.nodes == state.rounds.start + 1 and not state.given.lossy:
        state.rounds.root_price = state.dual.price
        deactivate_steady_units(search)
    state.tree.depth += 1
    frame.unit, frame.span, frame.output = state.split.unit, state.split.span, state.split.output
    frame.direction, frame.bound, frame.price = -state.split.direction, state.dual.bound, state.dual.price
    frame.trail_size = state.log.trail_size
    state.tree.pending_bound = state.dual.bound
    write_step(search, SPLIT, frame.unit, frame.span, state.split.direction, frame.output)
    if enter_half(search, frame.unit, state.split.direction, frame.span, frame.output):
        start_from(state, frame.price, True)
        return True
    write_step(search, LEAF, 0, 0, 0, 0.0)
    return False


@subroutine
def _write_multipliers(search: Search, sides: Sides | None) -> None:
    state = search.state[0]
    if state.given.lossy:
        for index in range(len(search.units)):
            write_step(search, TANGENT, index, 0, 0, search.coupling[index].tangent)
    if sides is not None:
        for row in range(FIRST_SIDE, len(sides.rows)):
            write_step(search, SIDE, 0, 0, 0, sides.rows[row].multiplier)
    write_step(search, PRICE, 0, 0, 0, state.dual.price)


@subroutine
def _backtrack(search: Search, sides: Sides | None) -> bool:
    """Enter the latest second half that is still open. False if the round has none."""
    state = search.state[0]
    while state.tree.depth > 0:
        state.tree.depth -= 1
        frame = search.frames[state.tree.depth]
        undo(search, frame.trail_size)
        if frame.bound >= state.incumbent.cutoff:
            state.tree.closed_bound = min(state.tree.closed_bound, frame.bound)
        elif enter_half(search, frame.unit, frame.direction, frame.span, frame.output):
            state.tree.pending_bound = frame.bound
            start_from(state, frame.price, False)
            if sides is not None:
                restore_multipliers(search, sides, state.tree.depth + 1)
            if frame.price != 0.0:
                set_price_sign(state, frame.price > 0.0)
            return True
        write_step(search, LEAF, 0, 0, 0, 0.0)
    return False


@subroutine
def _set_first_threshold(state: Record, count: int) -> None:
    state.rounds.root_bound = state.dual.bound
    distance = state.incumbent.cost - state.dual.bound
    if distance == math.inf:
        distance = 0.01 * state.given.cost_scale / count
    _set_threshold(state, tuning.FIRST_INCREMENT * distance / math.sqrt(count))


@subroutine
def _set_threshold(state: Record, increment: float) -> None:
    set_cutoff(state)
    state.rounds.increment = max(increment, state.incumbent.tolerance)
    nearly_there = (
        state.rounds.root_bound + tuning.LAST_ROUND * state.rounds.increment
        >= state.incumbent.cost - state.incumbent.tolerance
    )
    state.rounds.threshold = math.inf if nearly_there else state.rounds.root_bound + state.rounds.increment
    set_cutoff(state)


@subroutine
def _start_next_round(search: Search, sides: Sides | None) -> bool:
    state = search.state[0]
    undo(search, 0)
    activate_all(search)
    write_step(search, ROUND, 0, 0, 0, state.tree.closed_bound)
    state.tree.finished_bound = max(state.tree.finished_bound, state.tree.closed_bound)
    state.tree.closed_bound, state.tree.pending_bound = math.inf, -math.inf
    needed = min(state.given.infeasible_bound, state.incumbent.cost - state.incumbent.tolerance)
    if state.rounds.threshold >= needed or state.tree.finished_bound >= needed:
        return False

    # The nodes are taken to be a power of the increment.
    nodes = state.tree.nodes - state.rounds.start
    growth = 2.0
    if state.rounds.count > 0:
        power = math.log(max(nodes / state.rounds.previous_nodes, 1.0)) / math.log(state.rounds.growth)
        growth = max(tuning.NODE_GROWTH ** (1.0 / max(power, 0.1)), tuning.LEAST_GROWTH)
        growth = min(growth, 1.5 * state.rounds.growth, tuning.MOST_GROWTH)
    state.rounds.count += 1
    state.rounds.start, state.rounds.previous_nodes, state.rounds.growth = state.tree.nodes, nodes, growth
    start_from(state, state.rounds.root_price, False)
    if sides is not None:
        restore_multipliers(search, sides, ROOT)
    set_price_sign(state, state.dual.price >= 0.0)
    _set_threshold(
        state, growth * max(state.rounds.increment, state.tree.finished_bound - state.rounds.root_bound)
    )
    return True
