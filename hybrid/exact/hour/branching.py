"""Where to split a box: violation branching, or else bisection. No bound rests on the choice."""

import math

from edmodel.compiled.curves import Record
from edmodel.compiled.kernels import subroutine
from hybrid.exact.hour import tuning
from hybrid.exact.hour.places import same_place
from hybrid.exact.hour.records import ABOVE, BELOW, NOBODY, Search


@subroutine
def first_span_up_to(search: Search, start: Record, end: Record, output: float) -> int:
    span: int = start.span
    while span < end.span and search.spans[span].hi < output:
        span += 1
    return span


@subroutine
def clear_violation(state: Record) -> None:
    state.relaxed.violation, state.split.unit = 0.0, NOBODY


@subroutine
def note_violation(
    search: Search, index: int, start: Record, end: Record, output: float, excess: float
) -> None:
    """If this unit's excess at an output between two places is the worst so far, split there."""
    state = search.state[0]
    if excess <= state.relaxed.violation or same_place(start, end):
        return
    span = first_span_up_to(search, start, end, output)
    state.relaxed.violation, state.split.unit = excess, index
    if start.span == end.span:
        clearance = tuning.SPLIT_CLEARANCE * (end.output - start.output)
        state.split.span = span
        state.split.output = min(max(output, start.output + clearance), end.output - clearance)
    else:
        # Between two spans: splitting at an output would leave a fuel break's cheap side in both halves.
        inside = search.spans[span]
        before_it = span == end.span or (span > start.span and output - inside.lo < inside.hi - output)
        state.split.span = span - 1 if before_it else span
        state.split.output = math.inf
    state.split.direction = BELOW if output - start.output < end.output - output else ABOVE


@subroutine
def clear_split(state: Record) -> None:
    state.split.unit = NOBODY


@subroutine
def halve_widest(search: Search, by_straying: bool) -> None:
    """Halve the widest range, or else that of the unit that strays furthest from the tangent point."""
    state = search.state[0]
    furthest = 0.0
    for index in range(len(search.units)):
        unit = search.units[index]
        floor, ceiling, trial = unit.floor, unit.ceiling, unit.trial
        width = ceiling.output - floor.output
        strayed = width * abs(trial.output - search.coupling[index].tangent) if by_straying else width
        if strayed > furthest and width > 1e-9 * (1.0 + abs(floor.output)):
            furthest, state.split.unit = strayed, index
            middle = floor.output + 0.5 * width
            if floor.span == ceiling.span:
                state.split.span, state.split.output = floor.span, middle
            else:
                state.split.span = max(min(trial.span, ceiling.span - 1), floor.span)
                state.split.output = math.inf
            state.split.direction = BELOW if trial.output < middle else ABOVE
