"""Reduced-cost bound tightening: cutting off the ends of a box that no dispatch below a limit can use.

The node's bound is a sum of each unit's least reduced cost. A dispatch with one unit at a place whose
reduced cost is higher by some amount costs at least the bound plus that amount. So places where that
reaches the limit can go.
"""

import math

from edmodel.compiled.curves import Record, ripple
from edmodel.compiled.kernels import subroutine
from hybrid.exact.hour import tuning
from hybrid.exact.hour.boxes import has_spare_trail, keep, moving_end, write_step
from hybrid.exact.hour.places import reduced_cost
from hybrid.exact.hour.records import ABOVE, BELOW, CUT, Search
from hybrid.exact.hour.sides.records import Sides
from hybrid.exact.hour.sides.terms import emission_weight, side_tangent, side_value


@subroutine
def tighten(search: Search, sides: Sides | None) -> float:
    """Returns a bound on all that it has cut off."""
    state = search.state[0]
    if not has_spare_trail(search):
        return math.inf
    # Where it costs next to nothing, cut at the incumbent's cost, so that the final gap is nearly zero.
    limit = state.incumbent.cutoff
    if limit - state.dual.bound > 100.0 * state.incumbent.tolerance:
        limit += state.incumbent.tolerance
    allowance, cut_off = limit - state.dual.bound, math.inf
    for position in range(state.inactive.active_count):
        index = search.active[position]
        unit = search.units[index]
        least = _reduced_cost(search, sides, index, unit.near)
        for direction in (BELOW, ABOVE):
            end = moving_end(unit, direction)
            if _reduced_cost(search, sides, index, end) - least > tuning.WORTH_CUTTING * allowance:
                _cut_end(search, sides, index, direction, least + allowance, allowance)
                cut_off = limit
                state.work += 4
    return cut_off


@subroutine
def _reduced_cost(search: Search, sides: Sides | None, index: int, point: Record) -> float:
    reduced = reduced_cost(search.units[index], point, search.state[0].dual.price)
    if sides is not None:
        reduced += side_value(sides, index, point.output)
    return reduced


@subroutine
def _cut_end(
    search: Search, sides: Sides | None, index: int, direction: int, dearest: float, allowance: float
) -> None:
    """Walk in from one end towards the unit's response, past all that has a reduced cost above `dearest`."""
    unit, price = search.units[index], search.state[0].dual.price
    response = unit.near
    end = moving_end(unit, direction)
    span_index, output = end.span, end.output
    while True:
        span = search.spans[span_index]
        stop = span.lo if direction == BELOW else span.hi
        if span_index == response.span:
            stop = response.output
        linear, quadratic = span.linear - price * unit.gain, span.quadratic + price * unit.bend
        parabola = (span.constant - dearest, linear, quadratic)
        if sides is None:
            output = _walk(span, parabola, output, stop, direction, allowance)
        else:
            output = _walk_on_tangents(sides, index, span, parabola, output, stop, direction, allowance)
        if not math.isnan(output):
            break
        if span_index == response.span:
            output = stop
            break
        span_index += direction
        output = search.spans[span_index].hi if direction == BELOW else search.spans[span_index].lo
    if span_index != end.span and output == (span.hi if direction == BELOW else span.lo):
        # Only whole spans go. Cutting between spans keeps this one's end out of what is cut off.
        span_index, output = span_index if direction == BELOW else span_index - 1, math.inf
    if keep(search, index, direction, span_index, output):
        write_step(search, CUT, index, span_index, direction, output)


@subroutine
def _walk_on_tangents(
    sides: Sides,
    index: int,
    span: Record,
    parabola: tuple[float, float, float],
    output: float,
    stop: float,
    direction: int,
    allowance: float,
) -> float:
    """`_walk` with the side terms added. All but their parabola is convex, and so lies above its tangents."""
    own, weight = sides.emission[index], emission_weight(sides, index)
    # A steep exponential can make the allowance far larger than all that the rounding margin covers.
    constant = parabola[0] + weight * own.constant - 1e-12 * allowance
    linear, quadratic = parabola[1] + weight * own.linear, parabola[2] + weight * own.quadratic
    for _ in range(tuning.MOST_CUT_TANGENTS):
        value, slope = side_tangent(sides, index, output)
        start, under = output, (constant + value - slope * output, linear + slope, quadratic)
        output = _walk(span, under, output, stop, direction, allowance)
        if not abs(output - start) > 0.1 * abs(stop - start):
            break
    return output


@subroutine
def _walk(
    span: Record,
    parabola: tuple[float, float, float],
    output: float,
    stop: float,
    direction: int,
    allowance: float,
) -> float:
    """How far from `output` towards `stop` parabola + ripple is sure to be positive; NaN if all the way.

    The parabola alone is an under-estimate everywhere. Between a valve point and a crest the ripple is
    concave, so there the parabola plus the ripple's chord is one too.
    """
    constant, linear, quadratic = parabola
    half_period = 0.5 * span.period
    for _ in range(tuning.MOST_CUT_CHORDS):
        value = constant + output * (linear + quadratic * output)
        slope = direction * (linear + 2.0 * quadratic * output)
        distance = first_zero(value, slope, quadratic)
        if distance > abs(stop - output):
            return math.nan
        output += direction * distance
        if span.amplitude == 0.0:
            break
        value = constant + output * (linear + quadratic * output)
        height = ripple(span, output)
        if value + height <= 0.1 * allowance:
            break
        mark = math.floor((output - span.origin) / half_period) + (1 if direction > 0 else 0)
        if direction * (span.origin + mark * half_period - output) <= 0.0:
            mark += direction
        following = span.origin + mark * half_period
        following_height = span.amplitude if mark % 2 == 1 else 0.0  # Odd marks are crests.
        at_stop = direction * (following - stop) >= 0.0
        if at_stop:
            following, following_height = stop, ripple(span, stop)
        width = abs(following - output)
        if width == 0.0:
            return math.nan if at_stop else output
        slope = direction * (linear + 2.0 * quadratic * output) + (following_height - height) / width
        distance = first_zero(value + height, slope, quadratic)
        if distance > width and at_stop:
            return math.nan
        output = following if distance >= width else output + direction * distance
    return min(output, stop) if direction > 0 else max(output, stop)


@subroutine
def first_zero(value: float, slope: float, quadratic: float) -> float:
    """The least t ≥ 0 at which value + slope·t + quadratic·t² is no longer positive, or infinity."""
    if value <= 0.0:
        return 0.0
    discriminant = slope * slope - 4.0 * quadratic * value
    if discriminant < 0.0:
        return math.inf
    if slope < 0.0:
        return 2.0 * value / (math.sqrt(discriminant) - slope)
    return -0.5 * (slope + math.sqrt(discriminant)) / quadratic if quadratic < 0.0 else math.inf
