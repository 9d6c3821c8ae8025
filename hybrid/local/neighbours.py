"""Where each unit could move next, and the price of power that ranks those places against each other."""

import math
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Record, Table, curve_cost, curve_slopes, on_valve_point, ripple
from edmodel.compiled.kernels import kernel
from hybrid.local.point import Point, next_stop, span_at
from metaheuristics.model import Model
from metaheuristics.repair import clip, coupling
from metaheuristics.search import charge

# A unit looks this many valve points, and this many fuels or zones, to each side.
_REACH = 3
_NEWTON_STEPS = 3
_ROOM = 48
_SAME_OUTPUT = 1e-7

_OPTION = np.dtype(
    (
        np.record,
        [(name, np.float64) for name in ("output", "cost", "power")]
        + [("span", np.int32), ("stop", np.bool_)],
    ),
    align=True,
)
"""`cost` and delivered `power` are changes from the point. A stop is a valve point or a span's end."""


class Neighbours(NamedTuple):
    options: Table
    """One row a unit. Its first option is to stay."""
    counts: Ints
    shares: Floats
    span_reach: int


def neighbours_of(
    model: Model, ledger: Record, point: Point, shares: Floats, *, own_spans: bool
) -> Neighbours:
    count = len(point.outputs)
    neighbours = Neighbours(
        np.zeros((count, _ROOM), _OPTION), np.zeros(count, np.int64), shares, 0 if own_spans else _REACH
    )
    _add_stops(model, ledger, point, neighbours)
    return neighbours


@kernel
def _add(model: Model, ledger: Record, point: Point, neighbours: Neighbours, i: int, output: float) -> None:
    count, row = neighbours.counts[i], span_at(model, i, output)
    for known in range(count):
        if (
            neighbours.options[i, known].span == row
            and abs(neighbours.options[i, known].output - output) < _SAME_OUTPUT
        ):
            return
    step = output - point.outputs[i]
    if count == _ROOM or not charge(ledger, 1 if step else 0):
        return
    option, span = neighbours.options[i, count], model.spans[row]
    option.output, option.span = output, row
    option.cost = curve_cost(span, output) - point.states[i].cost if step else 0.0
    option.power = step * (neighbours.shares[i] - coupling(model, i, i) * step)
    option.stop = output == span.lo or output == span.hi or on_valve_point(span, output)
    neighbours.counts[i] += 1


@kernel
def _nearby_spans(unit: Record, own: int, reach: int) -> tuple[int, int]:
    return max(own - reach, unit.first_span), min(own + reach, unit.last_span)


@kernel
def _add_stops(model: Model, ledger: Record, point: Point, neighbours: Neighbours) -> None:
    """The present output, the next stops on its own span, and the near end of each nearby span."""
    for i in range(len(point.outputs)):
        own = point.states[i].span
        above = below = point.outputs[i]
        _add(model, ledger, point, neighbours, i, above)
        for _ in range(_REACH):
            above, below = next_stop(model.spans[own], above, 1.0), next_stop(model.spans[own], below, -1.0)
            _add(model, ledger, point, neighbours, i, above)
            _add(model, ledger, point, neighbours, i, below)
        first, last = _nearby_spans(model.units[i], own, neighbours.span_reach)
        for row in range(first, last + 1):
            span = model.spans[row]
            _add(model, ledger, point, neighbours, i, clip(point.outputs[i], span.lo, span.hi))


@kernel
def add_responses(model: Model, ledger: Record, point: Point, neighbours: Neighbours, price: float) -> None:
    """On each nearby span, the output that suits this price, and the valve points beside it."""
    for i in range(len(point.outputs)):
        first, last = _nearby_spans(model.units[i], point.states[i].span, neighbours.span_reach)
        for row in range(first, last + 1):
            span, output = model.spans[row], point.outputs[i]
            excess = span.linear + 2 * span.quadratic * output - price * neighbours.shares[i]
            curvature = 2 * (span.quadratic + price * coupling(model, i, i))
            if curvature > 0:
                output = clip(output - excess / curvature, span.lo, span.hi)
            else:
                output = span.lo if excess + curvature * ((span.lo + span.hi) / 2 - output) > 0 else span.hi
            if span.amplitude > 0:
                _add(model, ledger, point, neighbours, i, next_stop(span, output, 1.0))
                _add(model, ledger, point, neighbours, i, next_stop(span, output, -1.0))
                slope = price * (
                    neighbours.shares[i] - 2 * coupling(model, i, i) * (output - point.outputs[i])
                )
                output = _where_slope_is(ledger, span, output, slope)
            _add(model, ledger, point, neighbours, i, output)


@kernel
def _where_slope_is(ledger: Record, span: Record, output: float, slope: float) -> float:
    """Newton's method within one valve interval, if the ripple is too weak to make it concave."""
    steepest = math.pi * span.density
    if 2 * span.quadratic <= span.amplitude * steepest * steepest or on_valve_point(span, output):
        return output
    lo, hi = next_stop(span, output, -1.0), next_stop(span, output, 1.0)
    for _ in range(_NEWTON_STEPS):
        if not (lo < output < hi and charge(ledger, 1)):
            break
        curvature = 2 * span.quadratic - steepest * steepest * ripple(span, output)
        output = clip(output + (slope - curve_slopes(span, output)[0]) / curvature, lo, hi)
    return output


@kernel
def _favourite(neighbours: Neighbours, i: int, price: float) -> int:
    """The option with the least cost − price · power."""
    best, least = 0, 0.0
    for k in range(1, neighbours.counts[i]):
        reduced = neighbours.options[i, k].cost - price * neighbours.options[i, k].power
        if reduced < least:
            best, least = k, reduced
    return best


@kernel
def _surplus(neighbours: Neighbours, price: float) -> float:
    total = 0.0
    for i in range(len(neighbours.counts)):
        total += neighbours.options[i, _favourite(neighbours, i, price)].power
    return total


@kernel
def clear_market(neighbours: Neighbours, guess: float, choices: Ints) -> float:
    """Find the price at which the units' favourite options come nearest to the balance, and choose those.

    It only compares costs that are already known.
    """
    low = high = guess
    width = 1e-3 * (abs(guess) + 1e-6)
    for _ in range(60):
        if _surplus(neighbours, low) > 0:
            low, high = low - width, low
        elif _surplus(neighbours, high) < 0:
            low, high = high, high + width
        else:
            break
        width *= 4
    while high - low > 1e-11 * (abs(low) + abs(high)) + 1e-30:
        middle = (low + high) / 2
        if _surplus(neighbours, middle) < 0:
            low = middle
        else:
            high = middle
    # Units that are indifferent at this price step up one by one, as long as that helps the balance.
    surplus = _surplus(neighbours, low)
    for i in range(len(choices)):
        lower, upper = _favourite(neighbours, i, low), _favourite(neighbours, i, high)
        raised = surplus + neighbours.options[i, upper].power - neighbours.options[i, lower].power
        choices[i] = lower
        if math.fabs(raised) < math.fabs(surplus):
            choices[i], surplus = upper, raised
    return (low + high) / 2
