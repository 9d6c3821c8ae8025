"""Primal recovery: a dispatch between the responses at the ends of a price bracket. No bound rests on it."""

import math

from edmodel.compiled.curves import Record, Table, curve_cost, step_delivering
from edmodel.compiled.kernels import subroutine
from hybrid.exact.hour.branching import clear_violation, first_span_up_to, note_violation
from hybrid.exact.hour.places import copy_point, place, reduced_cost, supply
from hybrid.exact.hour.records import Search


@subroutine
def recover_dispatch(search: Search) -> None:
    """Put in `trial` outputs between `near` and `far` that meet the relaxed balance.

    Units on a convex stretch all move by the same share of their way, which keeps their incremental costs
    equal. Units that jump go one by one, the top of a chain first, so at most one stops inside its jump.
    `state` gets the cost, the worst excess of a unit over its share of the bound, and that unit's split.
    """
    state = search.state[0]
    shortfall = state.balance.target - state.inactive.supply
    for position in range(state.inactive.active_count):
        unit = search.units[search.active[position]]
        copy_point(unit.trial, unit.near)
        shortfall -= supply(unit, unit.near.output)
    total = jumping = 0.0
    for position in range(state.dual.undecided_count):
        index = search.undecided[position]
        unit = search.units[index]
        near, far = unit.near, unit.far
        extra = supply(unit, far.output) - supply(unit, near.output)
        total += extra
        if not _on_convex_stretch(search.spans, unit, state.dual.price):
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
        if _on_convex_stretch(search.spans, unit, state.dual.price):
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

    state.relaxed.cost = state.inactive.cost
    for position in range(state.inactive.active_count):
        state.relaxed.cost += search.units[search.active[position]].trial.cost


@subroutine
def _on_convex_stretch(spans: Table, unit: Record, price: float) -> bool:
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
def place_between(search: Search, trial: Record, start: Record, end: Record, output: float) -> bool:
    """Put `trial` at this output between two places. False if it is in a zone: then at the nearer edge."""
    span = first_span_up_to(search, start, end, output)
    if output >= search.spans[span].lo:
        place(trial, span, output, curve_cost(search.spans[span], output))
        return True
    before, after = search.spans[span - 1], search.spans[span]
    if output - before.hi < after.lo - output:
        place(trial, span - 1, before.hi, before.cost_hi)
    else:
        place(trial, span, after.lo, after.cost_lo)
    return False
