"""The least value on one span of its cost plus a parabola and perhaps an exponential. The method is ours.

The ripple is never negative and is zero at the valve points. So where the smooth part is convex, everything
beyond the two valve points around its lowest point is dearer than they are, and only the arch between them
is searched. Where it is concave each arch is too, which leaves the ends and the first and last valve point.
"""

import math

import numpy as np

from edmodel.compiled.curves import Record, curve_cost, ripple, smooth_cost
from edmodel.compiled.kernels import subroutine

# Newton's method comes down an exponential by one e-fold a step, and doubles hold about 1,450 of those.
_MOST_NEWTON_STEPS = 1_600


@subroutine
def span_minimum(
    span: Record,
    lo: float,
    hi: float,
    more_linear: float,
    more_quadratic: float,
    exp_amplitude: float,
    exp_rate: float,
) -> tuple[float, float]:
    """Where cost + more_linear·P + more_quadratic·P² + exp_amplitude·exp(exp_rate·P) is least, and its value.

    `exp_amplitude` must not be negative. The value is exact up to the rounding of its terms.
    """
    terms = (more_linear, more_quadratic, exp_amplitude, exp_rate)
    best = _lower((lo, _value(span, terms, lo)), span, terms, hi)
    if exp_amplitude == 0.0 or exp_rate == 0.0:
        inside = interior_minimum(span, lo, hi, more_linear, more_quadratic)[0]
        return _lower(best, span, terms, inside) if lo < inside < hi else best

    smooth = (span.linear + more_linear, span.quadratic + more_quadratic, exp_amplitude, exp_rate)
    # The smooth part is convex, if anywhere, towards the end where the exponential is large.
    steep, flat = (hi, lo) if exp_rate > 0.0 else (lo, hi)
    vertex = _first_dip(smooth, 0.0, 0.0, 0.0, steep, flat)
    if math.isnan(vertex):
        vertex = steep if _derivatives(smooth, 0.0, 0.0, 0.0, steep)[0] * exp_rate <= 0.0 else flat
    if span.amplitude == 0.0:
        return _lower(best, span, terms, vertex) if lo < vertex < hi else best

    left, right = _valve_point(span, vertex, 0.0), _valve_point(span, vertex, 1.0)
    start, end, kink = max(lo, left), min(hi, right), span.amplitude * span.frequency
    from_left = _first_dip(smooth, kink, span.frequency, left, start, end)
    from_right = _first_dip(smooth, kink, span.frequency, left, end, start)
    # A parabola that opens downwards can make the flat end concave.
    outermost = _valve_point(span, flat, 1.0 if exp_rate > 0.0 else 0.0) if smooth[1] < 0.0 else lo
    for output in (left, right, from_left, from_right, outermost):
        if lo < output < hi:
            best = _lower(best, span, terms, output)
    return best


@subroutine
def _value(span: Record, terms: tuple[float, float, float, float], output: float) -> float:
    linear, quadratic, exp_amplitude, exp_rate = terms
    value = curve_cost(span, output) + output * (linear + quadratic * output)
    return value + exp_amplitude * math.exp(exp_rate * output) if exp_amplitude != 0.0 else value


@subroutine
def _lower(
    best: tuple[float, float], span: Record, terms: tuple[float, float, float, float], output: float
) -> tuple[float, float]:
    value = _value(span, terms, output)
    return (output, value) if value < best[1] else best


@subroutine
def _derivatives(
    smooth: tuple[float, float, float, float], kink: float, frequency: float, left: float, output: float
) -> tuple[float, float]:
    """Slope and curvature of the smooth part, plus those of an arch that starts at `left`."""
    linear, quadratic, exp_amplitude, exp_rate = smooth
    growth = exp_amplitude * exp_rate * math.exp(exp_rate * output)
    slope, curvature = linear + 2.0 * quadratic * output + growth, 2.0 * quadratic + exp_rate * growth
    if kink == 0.0:
        return slope, curvature
    angle = frequency * (output - left)
    return slope + kink * math.cos(angle), curvature - kink * frequency * math.sin(angle)


@subroutine
def _first_dip(
    smooth: tuple[float, float, float, float],
    kink: float,
    frequency: float,
    left: float,
    start: float,
    stop: float,
) -> float:
    """The local minimum that a convex descent from `start` towards `stop` reaches on one arch; else NaN.

    The curvature is a convex function, so it is positive on at most two stretches, one at each end, and
    each holds at most one minimum. While the curvature falls, a Newton step cannot pass a zero of the slope.
    Once it rises the slope has only one zero left, so a step that passes it gives a bracket.
    """
    direction = 1.0 if stop > start else -1.0
    close_enough = 1e-9 * min(abs(stop - start), 1.0 / (abs(smooth[3]) + frequency))
    output, passed = start, False
    for _ in range(_MOST_NEWTON_STEPS):
        slope, curvature = _derivatives(smooth, kink, frequency, left, output)
        if direction * slope < 0.0:
            if not passed and (curvature <= 0.0 or output == stop):
                return math.nan
            start = output
        elif output == start:
            return math.nan
        else:
            stop, passed = output, True
        following = output - slope / curvature
        if following == output or (curvature > 0.0 and abs(following - output) <= close_enough):
            return following
        if not 0.0 < direction * (following - start) < direction * (stop - start):
            following = 0.5 * (start + stop) if passed else stop
        if passed and not 0.0 < direction * (following - start) < direction * (stop - start):
            return following
        output = following
    return output


@subroutine
def interior_minimum(
    span: Record, lo: float, hi: float, more_linear: float, more_quadratic: float
) -> tuple[float, float, float]:
    """Without an exponential: the output, cost and value of the one rival of the two ends.

    If there is none, the output is NaN and the value infinite.
    """
    best = (math.nan, math.nan, math.inf)
    linear, quadratic = span.linear + more_linear, span.quadratic + more_quadratic
    vertex = min(max(-0.5 * linear / quadratic, lo), hi) if quadratic > 0.0 else lo
    if span.amplitude == 0.0:
        if lo < vertex < hi:
            best = _cheaper(best, vertex, smooth_cost(span, vertex), more_linear, more_quadratic)
        return best

    left, right = _valve_point(span, vertex if quadratic > 0.0 else hi, 0.0), _valve_point(span, vertex, 1.0)
    if lo < left < hi:
        best = _cheaper(best, left, smooth_cost(span, left), more_linear, more_quadratic)
    if lo < right < hi:
        best = _cheaper(best, right, smooth_cost(span, right), more_linear, more_quadratic)
    if quadratic <= 0.0:
        return best

    # The arch is convex only beside its ends. A minimum inside needs a slope that leads in from one.
    kink = span.amplitude * span.frequency
    from_left = linear + 2.0 * quadratic * left + kink < 0.0
    from_right = linear + 2.0 * quadratic * right - kink > 0.0
    if from_left or from_right:
        inside = _arch_minimum(span, linear, quadratic, left, lo, hi, from_left, from_right)
        if lo < inside < hi:
            best = _cheaper(best, inside, curve_cost(span, inside), more_linear, more_quadratic)
    return best


@subroutine
def _cheaper(
    best: tuple[float, float, float], output: float, cost: float, linear: float, quadratic: float
) -> tuple[float, float, float]:
    value = cost + output * (linear + quadratic * output)
    return (output, cost, value) if value < best[2] else best


@subroutine
def _valve_point(span: Record, output: float, further: float) -> float:
    """The last one up to `output`, or one `further`. By this one formula, each is always the same number."""
    valve_point: float = span.origin + span.period * (
        np.floor((output - span.origin) / span.period) + further
    )
    return valve_point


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
