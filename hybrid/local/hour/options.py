"""Each unit's options, the outputs that it could move to next, and the Lagrangian dual over them."""

import math
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Record, Table, curve_cost, curve_slopes, on_valve_point, ripple
from edmodel.compiled.kernels import kernel
from hybrid.local.hour.point import Point, next_breakpoint, span_at
from hybrid.local.hour.tuning import MOST_OPTIONS, NEWTON_STEPS, PRICE_TOLERANCE, REACH, SAME_OUTPUT
from metaheuristics.repair.hour import clip, loss_coefficient
from metaheuristics.search import spend
from metaheuristics.space import SearchSpace

_OPTION = np.dtype(
    (
        np.record,
        [(name, np.float64) for name in ("output", "cost", "power")]
        + [("span", np.int32), ("is_breakpoint", np.bool_)],
    ),
    align=True,
)
"""`cost` and delivered `power` are changes from the point."""


class Options(NamedTuple):
    table: Table
    """One row a unit. Its first option is to stay."""
    counts: Ints
    shares: Floats
    span_reach: int


def options_at(
    space: SearchSpace, counters: Record, point: Point, shares: Floats, *, own_spans: bool
) -> Options:
    count = len(point.outputs)
    options = Options(
        np.zeros((count, MOST_OPTIONS), _OPTION), np.zeros(count, np.int64), shares, 0 if own_spans else REACH
    )
    _add_breakpoints(space, counters, point, options)
    return options


@kernel
def _add(space: SearchSpace, counters: Record, point: Point, options: Options, i: int, output: float) -> None:
    count, row = options.counts[i], span_at(space, i, output)
    for known in range(count):
        if options.table[i, known].span == row and abs(options.table[i, known].output - output) < SAME_OUTPUT:
            return
    step = output - point.outputs[i]
    if count == MOST_OPTIONS or not spend(counters, 1 if step else 0):
        return
    option, span = options.table[i, count], space.spans[row]
    option.output, option.span = output, row
    option.cost = curve_cost(span, output) - point.states[i].cost if step else 0.0
    option.power = step * (options.shares[i] - loss_coefficient(space, i, i) * step)
    option.is_breakpoint = output == span.lo or output == span.hi or on_valve_point(span, output)
    options.counts[i] += 1


@kernel
def _nearby_spans(unit: Record, own: int, reach: int) -> tuple[int, int]:
    return max(own - reach, unit.first_span), min(own + reach, unit.last_span)


@kernel
def _add_breakpoints(space: SearchSpace, counters: Record, point: Point, options: Options) -> None:
    """The present output, the next breakpoints on its own span, and the near end of each nearby span."""
    for i in range(len(point.outputs)):
        own = point.states[i].span
        above = below = point.outputs[i]
        _add(space, counters, point, options, i, above)
        for _ in range(REACH):
            above = next_breakpoint(space.spans[own], above, 1.0)
            below = next_breakpoint(space.spans[own], below, -1.0)
            _add(space, counters, point, options, i, above)
            _add(space, counters, point, options, i, below)
        first, last = _nearby_spans(space.units[i], own, options.span_reach)
        for row in range(first, last + 1):
            span = space.spans[row]
            _add(space, counters, point, options, i, clip(point.outputs[i], span.lo, span.hi))


@kernel
def add_responses(space: SearchSpace, counters: Record, point: Point, options: Options, price: float) -> None:
    """On each nearby span, the output that suits this price, and the valve points beside it."""
    for i in range(len(point.outputs)):
        first, last = _nearby_spans(space.units[i], point.states[i].span, options.span_reach)
        for row in range(first, last + 1):
            span, output = space.spans[row], point.outputs[i]
            excess = span.linear + 2 * span.quadratic * output - price * options.shares[i]
            curvature = 2 * (span.quadratic + price * loss_coefficient(space, i, i))
            if curvature > 0:
                output = clip(output - excess / curvature, span.lo, span.hi)
            else:
                output = span.lo if excess + curvature * ((span.lo + span.hi) / 2 - output) > 0 else span.hi
            if span.amplitude > 0:
                _add(space, counters, point, options, i, next_breakpoint(span, output, 1.0))
                _add(space, counters, point, options, i, next_breakpoint(span, output, -1.0))
                slope = price * (
                    options.shares[i] - 2 * loss_coefficient(space, i, i) * (output - point.outputs[i])
                )
                output = _where_slope_is(counters, span, output, slope)
            _add(space, counters, point, options, i, output)


@kernel
def _where_slope_is(counters: Record, span: Record, output: float, slope: float) -> float:
    """Newton's method within one valve interval, if the ripple is too weak to make it concave."""
    steepest = math.pi * span.density
    if 2 * span.quadratic <= span.amplitude * steepest * steepest or on_valve_point(span, output):
        return output
    lo, hi = next_breakpoint(span, output, -1.0), next_breakpoint(span, output, 1.0)
    for _ in range(NEWTON_STEPS):
        if not (lo < output < hi and spend(counters, 1)):
            break
        curvature = 2 * span.quadratic - steepest * steepest * ripple(span, output)
        output = clip(output + (slope - curve_slopes(span, output)[0]) / curvature, lo, hi)
    return output


@kernel
def _best_option(options: Options, i: int, price: float) -> int:
    """The option with the least cost − price · power."""
    best, least = 0, 0.0
    for k in range(1, options.counts[i]):
        reduced = options.table[i, k].cost - price * options.table[i, k].power
        if reduced < least:
            best, least = k, reduced
    return best


@kernel
def _surplus(options: Options, price: float) -> float:
    total = 0.0
    for i in range(len(options.counts)):
        total += options.table[i, _best_option(options, i, price)].power
    return total


@kernel
def maximise_dual(options: Options, guess: float, choices: Ints) -> float:
    """Bisect for the price at which the units' best options come nearest to the balance, and choose those.

    It only compares costs that are already known.
    """
    low = high = guess
    width = 1e-3 * (abs(guess) + 1e-6)
    for _ in range(60):
        if _surplus(options, low) > 0:
            low, high = low - width, low
        elif _surplus(options, high) < 0:
            low, high = high, high + width
        else:
            break
        width *= 4
    while high - low > PRICE_TOLERANCE * (abs(low) + abs(high)) + 1e-30:
        middle = (low + high) / 2
        if _surplus(options, middle) < 0:
            low = middle
        else:
            high = middle
    # Units that are indifferent at this price step up one by one, as long as that helps the balance.
    surplus = _surplus(options, low)
    for i in range(len(choices)):
        lower, upper = _best_option(options, i, low), _best_option(options, i, high)
        raised = surplus + options.table[i, upper].power - options.table[i, lower].power
        choices[i] = lower
        if math.fabs(raised) < math.fabs(surplus):
            choices[i], surplus = upper, raised
    return (low + high) / 2
