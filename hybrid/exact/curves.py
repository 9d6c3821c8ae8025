"""One unit on its own: its cost, and its cheapest response to a price."""

import math

from edmodel.compiling import subroutine
from hybrid.exact.records import Record, Table


@subroutine
def ripple(span: Record, output: float) -> float:
    if span.amplitude == 0.0:
        return 0.0
    height: float = span.amplitude * abs(math.sin(span.frequency * (output - span.origin)))
    return height


@subroutine
def smooth_cost(span: Record, output: float) -> float:
    cost: float = span.constant + output * (span.linear + span.quadratic * output)
    return cost


@subroutine
def cost_at(span: Record, output: float) -> float:
    return smooth_cost(span, output) + ripple(span, output)


@subroutine
def place(point: Record, span: int, output: float, cost: float) -> None:
    point.span = span
    point.output = output
    point.cost = cost


@subroutine
def copy_point(target: Record, source: Record) -> None:
    place(target, source.span, source.output, source.cost)


@subroutine
def supply(unit: Record, output: float) -> float:
    supplied: float = output * (unit.gain - unit.bend * output)
    return supplied


@subroutine
def precedes(span: int, output: float, other_span: int, other_output: float) -> bool:
    return span < other_span or (span == other_span and output < other_output)


@subroutine
def same_place(point: Record, other: Record) -> bool:
    return bool(point.output == other.output and point.span == other.span)


@subroutine
def reduced_cost(unit: Record, point: Record, price: float) -> float:
    reduced: float = point.cost - price * supply(unit, point.output)
    return reduced


@subroutine
def respond(spans: Table, unit: Record, price: float, best: Record) -> None:
    """Put in `best` the place in the unit's box with the least cost − price·supply.

    On a span that is a parabola plus a ripple that is never negative and is zero at the valve points.
    If the parabola opens upwards, everything beyond the two valve points around its lowest point is
    dearer than they are, so only the arch between them is searched. If not, each arch is concave and the
    least value is at an end of the span or at its first or last valve point.
    """
    shift, bend = price * unit.gain, price * unit.bend
    floor, ceiling = unit.floor, unit.ceiling
    least = math.inf
    for index in range(floor.span, ceiling.span + 1):
        span = spans[index]
        lo, cost_lo = (floor.output, floor.cost) if index == floor.span else (span.lo, span.cost_lo)
        hi, cost_hi = (ceiling.output, ceiling.cost) if index == ceiling.span else (span.hi, span.cost_hi)
        least = _keep_cheaper(best, least, index, lo, cost_lo, shift, bend)
        least = _keep_cheaper(best, least, index, hi, cost_hi, shift, bend)
        linear, quadratic = span.linear - shift, span.quadratic + bend
        vertex = min(max(-0.5 * linear / quadratic, lo), hi) if quadratic > 0.0 else lo
        if span.amplitude == 0.0:
            if lo < vertex < hi:
                least = _keep_cheaper(best, least, index, vertex, smooth_cost(span, vertex), shift, bend)
            continue

        # Always by this one formula, so that the same valve point is the same number.
        arch = _floor((vertex - span.origin) / span.period)
        left, right = span.origin + span.period * arch, span.origin + span.period * (arch + 1.0)
        if quadratic <= 0.0:
            left = span.origin + span.period * _floor((hi - span.origin) / span.period)
        if lo < left < hi:
            least = _keep_cheaper(best, least, index, left, smooth_cost(span, left), shift, bend)
        if lo < right < hi:
            least = _keep_cheaper(best, least, index, right, smooth_cost(span, right), shift, bend)
        if quadratic <= 0.0:
            continue

        # The arch is convex only beside its ends. A minimum inside needs a slope that leads in from one.
        kink = span.amplitude * span.frequency
        from_left = linear + 2.0 * quadratic * left + kink < 0.0
        from_right = linear + 2.0 * quadratic * right - kink > 0.0
        if from_left or from_right:
            inside = _arch_minimum(span, linear, quadratic, left, lo, hi, from_left, from_right)
            if lo < inside < hi:
                least = _keep_cheaper(best, least, index, inside, cost_at(span, inside), shift, bend)


@subroutine
def _floor(number: float) -> float:
    # math.floor would pass through an integer, which a distant origin could overflow.
    return number - number % 1.0 if abs(number) > 1e15 else float(math.floor(number))


@subroutine
def _keep_cheaper(
    best: Record, least: float, span: int, output: float, cost: float, shift: float, bend: float
) -> float:
    value = cost - output * (shift - bend * output)
    if value < least:
        place(best, span, output, cost)
        return value
    return least


@subroutine
def _arch_minimum(
    span: Record,
    linear: float,
    quadratic: float,
    left: float,
    lo: float,
    hi: float,
    from_left: bool,
    from_right: bool,
) -> float:
    """Where the slope rises through zero within lo to hi, on the arch that starts at `left`; else NaN.

    The slope rises only on the two convex shoulders beside the arch's ends, so each holds at most one
    such point. If both hold one, the cheaper is returned.
    """
    kink = span.amplitude * span.frequency
    ratio = 2.0 * quadratic / (kink * span.frequency)
    # A shoulder is asin(ratio) / frequency wide, which is at most this.
    widest = 0.5 * span.period * min(ratio, 1.0)
    right = left + span.period
    from_left = from_left and lo < left + widest and linear + 2.0 * quadratic * (left + widest) + kink > 0.0
    from_right = from_right and hi > right - widest and linear + 2.0 * quadratic * (right - widest) < kink
    if not (from_left or from_right):
        return math.nan
    if ratio >= 1.0:
        return _slope_root(span, linear, quadratic, left, max(lo, left), min(hi, right))
    width = math.asin(ratio) / span.frequency
    first = second = math.nan
    if from_left:
        first = _slope_root(span, linear, quadratic, left, max(lo, left), min(hi, left + width))
    if from_right:
        second = _slope_root(span, linear, quadratic, left, max(lo, right - width), min(hi, right))
    if math.isnan(first) or math.isnan(second):
        return second if math.isnan(first) else first
    saving = (first - second) * (linear + quadratic * (first + second))
    return second if saving + ripple(span, first) - ripple(span, second) > 0.0 else first


@subroutine
def _slope_root(span: Record, linear: float, quadratic: float, left: float, lo: float, hi: float) -> float:
    """The zero of a slope that rises from lo to hi, by Newton's method within a bracket; else NaN."""
    if lo >= hi:
        return math.nan
    kink = span.amplitude * span.frequency
    slope_lo = linear + 2.0 * quadratic * lo + kink * math.cos(span.frequency * (lo - left))
    slope_hi = linear + 2.0 * quadratic * hi + kink * math.cos(span.frequency * (hi - left))
    if slope_lo >= 0.0 or slope_hi <= 0.0:
        return math.nan
    output: float = lo - slope_lo * (hi - lo) / (slope_hi - slope_lo)
    close_enough = 1e-10 * (hi - lo)
    for _ in range(100):
        angle = span.frequency * (output - left)
        slope = linear + 2.0 * quadratic * output + kink * math.cos(angle)
        if slope < 0.0:
            lo = output
        else:
            hi = output
        following: float = output - slope / (2.0 * quadratic - kink * span.frequency * math.sin(angle))
        if abs(following - output) <= close_enough or hi - lo <= close_enough:
            break
        output = following if lo < following < hi else 0.5 * (lo + hi)
    return output


@subroutine
def output_for(gain: float, bend: float, wanted: float) -> float:
    """The move nearest to zero with gain·move − bend·move² = wanted, or NaN if there is none."""
    if bend == 0.0:
        return wanted / gain
    discriminant = gain * gain - 4.0 * bend * wanted
    if discriminant < 0.0:
        return math.nan
    return 2.0 * wanted / (gain + math.copysign(math.sqrt(discriminant), gain))
