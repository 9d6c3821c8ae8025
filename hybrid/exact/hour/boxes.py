"""Shrinking the current box, undoing that from a trail, and writing each step of the proof."""

import math

from edmodel.compiled.curves import Record, curve_cost
from edmodel.compiled.kernels import subroutine
from hybrid.exact.hour.places import place, precedes
from hybrid.exact.hour.records import BELOW, NOBODY, ORDER, Search


@subroutine
def write_step(search: Search, kind: int, unit: int, span: int, direction: int, value: float) -> None:
    if len(search.steps) > 0:
        state = search.state[0]
        step = search.steps[state.log.step_count]
        step.kind, step.unit, step.span, step.direction, step.value = kind, unit, span, direction, value
        state.log.step_count += 1


@subroutine
def moving_end(unit: Record, direction: int) -> Record:
    """The end of a unit's box that moves when only this side is kept."""
    return unit.ceiling if direction == BELOW else unit.floor


@subroutine
def keep(search: Search, index: int, direction: int, span: int, output: float) -> bool:
    """Keep one side of a place in a unit's box; an infinite output lies between two spans.

    Returns whether the box changed. It may now be empty.
    """
    if math.isinf(output):
        span = span if direction == BELOW else span + 1
        output = search.spans[span].hi if direction == BELOW else search.spans[span].lo
    end = moving_end(search.units[index], direction)
    if direction == BELOW:
        if not precedes(span, output, end.span, end.output):
            return False
    elif not precedes(end.span, end.output, span, output):
        return False
    state = search.state[0]
    change = search.trail[state.log.trail_size]
    change.unit, change.direction = index, direction
    change.span, change.output, change.cost = end.span, end.output, end.cost
    state.log.trail_size += 1
    place(end, span, output, curve_cost(search.spans[span], output))
    return True


@subroutine
def undo(search: Search, trail_size: int) -> None:
    state = search.state[0]
    while state.log.trail_size > trail_size:
        state.log.trail_size -= 1
        change = search.trail[state.log.trail_size]
        place(
            moving_end(search.units[change.unit], change.direction), change.span, change.output, change.cost
        )


@subroutine
def has_spare_trail(search: Search) -> bool:
    """Tightening and ordering are optional. They stop when the trail is full, which bounds memory."""
    return bool(search.state[0].log.trail_size + 3 * len(search.units) + 2 <= len(search.trail))


@subroutine
def enter_half(search: Search, index: int, direction: int, span: int, output: float) -> bool:
    """Keep one half of a split, and carry it along the unit's chain. False if that leaves nothing.

    symmetry.py says why some optimum runs each unit of a chain no higher than the one above it.
    """
    carry = has_spare_trail(search)
    changed = keep(search, index, direction, span, output)
    while changed:
        unit = search.units[index]
        floor, ceiling = unit.floor, unit.ceiling
        if precedes(ceiling.span, ceiling.output, floor.span, floor.output):
            return False
        follower = unit.below if direction == BELOW else unit.above
        if follower == NOBODY or not carry:
            break
        span += search.units[follower].first - unit.first
        changed = keep(search, follower, direction, span, output)
        if changed:
            write_step(search, ORDER, index if direction == BELOW else follower, 0, direction, 0.0)
        index = follower
    return True
