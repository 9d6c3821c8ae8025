"""From the two ends of a price bracket to a dispatch, and to the place to split."""

import math

from edmodel.compiled.curves import Record, Table, curve_cost, step_delivering
from edmodel.compiled.kernels import subroutine
from hybrid.exact.hour.places import copy_point, place, reduced_cost, same_place, supply
from hybrid.exact.hour.records import ABOVE, BELOW, NOBODY, Search

# A split is kept this share of the jump away from both of its ends, so that both halves make progress.
_SPLIT_CLEARANCE = 0.1


@subroutine
def fill(search: Search) -> None:
    """Put in `trial` outputs between `near` and `far` that meet the relaxed balance.

    Units on a convex stretch all move by the same share of their way, which keeps their incremental costs
    equal. Units that jump go one by one, the top of a chain first, so at most one stops inside its jump.
    `state` gets the cost, the worst excess of a unit over its share of the bound, and that unit's split.
    """
    state = search.state[0]
    shortfall = state.balance.target - state.sleep.supply
    for position in range(state.sleep.awake_count):
        unit = search.units[search.awake[position]]
        copy_point(unit.trial, unit.near)
        shortfall -= supply(unit, unit.near.output)
    total = jumping = 0.0
    for position in range(state.dual.undecided_count):
        index = search.undecided[position]
        unit = search.units[index]
        near, far = unit.near, unit.far
        extra = supply(unit, far.output) - supply(unit, near.output)
        total += extra
        if not _glides(search.spans, unit, state.dual.price):
            jumping += abs(extra)
    share = min(max(shortfall / total, 0.0), 1.0) if total != 0.0 else 0.0
    # Jumps are filled from their low ends, whichever end of the bracket that is.
    remaining = jumping * (share if total > 0.0 else 1.0 - share)

    clear_violation(state)
    for position in range(state.dual.undecided_count):
        index = search.undecided[position]
        unit = search.units[index]
        near, far = unit.near, unit.far
        low, high = (near, far) if total > 0.0 else (far, near)
        extra = supply(unit, high.output) - supply(unit, low.output)
        if _glides(search.spans, unit, state.dual.price):
            taken = extra * (share if total > 0.0 else 1.0 - share)
        else:
            taken = min(remaining, abs(extra))
            remaining -= taken
        if taken <= 0.0:
            copy_point(unit.trial, low)
        elif taken >= extra:
            copy_point(unit.trial, high)
        else:
            _stop_between(search, index, low, high, taken)

    state.filled.cost = state.sleep.cost
    for position in range(state.sleep.awake_count):
        state.filled.cost += search.units[search.awake[position]].trial.cost


@subroutine
def _glides(spans: Table, unit: Record, price: float) -> bool:
    """Whether the two responses look like points of one convex stretch. A wrong guess costs only time."""
    near, far = unit.near, unit.far
    span = spans[near.span]
    curvature = 2.0 * (span.quadratic + price * unit.bend)
    if near.span != far.span or curvature <= 0.0 or abs(far.output - near.output) * span.frequency > 0.2:
        return False
    if span.amplitude == 0.0:
        return True
    sine = math.sin(span.frequency * (0.5 * (near.output + far.output) - span.origin))
    return bool(curvature > span.amplitude * span.frequency**2 * abs(sine))


@subroutine
def _stop_between(search: Search, index: int, low: Record, high: Record, taken: float) -> None:
    state, unit = search.state[0], search.units[index]
    trial = unit.trial
    moved = step_delivering(taken, unit.gain - 2.0 * unit.bend * low.output, unit.bend)
    if moved * (high.output - low.output) < 0.0:
        moved = -taken / (unit.bend * -moved)  # Supply dips before it rises: the other root lies between.
    output = low.output + moved
    start, end = (low, high) if low.output < high.output else (high, low)
    if not start.output <= output <= end.output:
        output = end.output if output > end.output else start.output

    excess = math.inf
    if place_between(search, trial, start, end, output):
        excess = reduced_cost(unit, trial, state.dual.price) - reduced_cost(unit, unit.near, state.dual.price)
    note_violation(search, index, start, end, output, excess)


@subroutine
def _first_span_up_to(search: Search, start: Record, end: Record, output: float) -> int:
    span: int = start.span
    while span < end.span and search.spans[span].hi < output:
        span += 1
    return span


@subroutine
def place_between(search: Search, trial: Record, start: Record, end: Record, output: float) -> bool:
    """Put `trial` at this output between two places. False if it is in a zone: then at the nearer edge."""
    span = _first_span_up_to(search, start, end, output)
    if output >= search.spans[span].lo:
        place(trial, span, output, curve_cost(search.spans[span], output))
        return True
    before, after = search.spans[span - 1], search.spans[span]
    if output - before.hi < after.lo - output:
        place(trial, span - 1, before.hi, before.cost_hi)
    else:
        place(trial, span, after.lo, after.cost_lo)
    return False


@subroutine
def clear_violation(state: Record) -> None:
    state.filled.violation, state.split.unit = 0.0, NOBODY


@subroutine
def note_violation(
    search: Search, index: int, start: Record, end: Record, output: float, excess: float
) -> None:
    """If this unit's excess at an output between two places is the worst so far, split there."""
    state = search.state[0]
    if excess <= state.filled.violation or same_place(start, end):
        return
    span = _first_span_up_to(search, start, end, output)
    state.filled.violation, state.split.unit = excess, index
    if start.span == end.span:
        clearance = _SPLIT_CLEARANCE * (end.output - start.output)
        state.split.span = span
        state.split.output = min(max(output, start.output + clearance), end.output - clearance)
    else:
        # Between two spans: splitting at an output would leave a fuel break's cheap side in both halves.
        inside = search.spans[span]
        before_it = span == end.span or (span > start.span and output - inside.lo < inside.hi - output)
        state.split.span = span - 1 if before_it else span
        state.split.output = math.inf
    state.split.side = BELOW if output - start.output < end.output - output else ABOVE


@subroutine
def forgo_split(state: Record) -> None:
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
                state.split.span, state.split.output = (
                    max(min(trial.span, ceiling.span - 1), floor.span),
                    math.inf,
                )
            state.split.side = BELOW if trial.output < middle else ABOVE
