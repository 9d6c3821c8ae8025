"""Lower bounds on a unit's curve over an interval, by bisection with parabolas below it, in Arb."""

from flint import arb

from hybrid.certificates.spans import Span

Parabola = tuple[arb, arb, arb]
"""a·t² + b·t + c."""

_NONE, _ONE, _SHORTEST, NEVER = arb(0), arb(1), arb(1e-30), arb.pos_inf()


def least_value(
    span: Span,
    lo: float | arb,
    hi: float | arb,
    more_linear: arb,
    more_quadratic: arb,
    exp_amplitude: arb = _NONE,
    exp_rate: float = 0.0,
    enough: arb = NEVER,
) -> arb:
    """An exact number that a function is not below on lo..hi: nearly its least value, or else `enough`.

    It is the span's cost + more_linear·P + more_quadratic·P² + exp_amplitude·exp(exp_rate·P).
    """
    a, b, c = span.quadratic + more_quadratic, span.linear + more_linear, arb(span.constant)
    plain = exp_amplitude == 0
    if span.amplitude == 0 and plain:
        return parabola_floor(a, b, c, arb(lo), arb(hi))[0]

    # With P = origin + period·t the ripple is amplitude·|sin πt|, and the valve points are the integers.
    origin, period = arb(span.origin), arb(1) if span.amplitude == 0 else arb.pi() / span.frequency
    a, b, c = a * period * period, (b + 2 * a * origin) * period, c + origin * (b + a * origin)
    start, end = ((lo - origin) / period).lower(), ((hi - origin) / period).upper()
    rate = exp_rate * period

    def ripple(t: arb) -> arb:
        return span.amplitude * abs(t.sin_pi())

    def growth(t: arb) -> arb:
        return _NONE if plain else exp_amplitude * (exp_rate * origin + rate * t).exp()

    # These only decide how far to refine. The result is always the least of floors that cover lo..hi.
    reach = max(abs(float(lo)), abs(float(hi)))
    size = abs(span.constant) + reach * (abs(span.linear) + abs(float(more_linear))) + span.amplitude
    size += reach * reach * (abs(span.quadratic) + abs(float(more_quadratic)))
    proven = attained = good_enough = NEVER
    waiting = [(start, end, ((start + end) / 2).mid())]
    while waiting:
        u, v, guess = waiting.pop()
        smooth, is_exact, width, valve = (a, b, c), False, v - u, u.floor()
        if not plain:
            # Taylor's theorem, with the least curvature: an exponential has it at one of the ends.
            height, bend = growth(guess), rate * rate * growth(u).min(growth(v)) / 2
            smooth = _plus_parabola(smooth, guess, height, rate * height, bend)
        middle = None
        if width < _SHORTEST or span.amplitude == 0:
            # As good as one point and too short for a chord, or else no ripple at all.
            floor, where = parabola_floor(*smooth[:2], smooth[2] + ripple(u.union(v)), u, v)
        elif not v <= valve + _ONE:
            # There is a valve point inside. The ripple is never negative.
            floor, where = parabola_floor(*smooth, u, v)
            middle = min(max((where + 0.5).mid().floor(), valve + _ONE), v.ceil() - _ONE)
        else:
            floor, where, is_exact = _arch_floor(smooth, span.amplitude, valve, u, v, guess)
        if floor >= enough or (is_exact and plain):
            proven = min(proven, floor)
            if is_exact and plain and floor < attained:
                attained, good_enough = floor, floor - size * 2.0**-52
            continue
        value = (c + where * (b + a * where) + ripple(where) + growth(where)).upper()
        if value < attained:
            attained, good_enough = value, value - (size + abs(growth(where))) * 2.0**-52
        middle = ((u + v) / 2).mid() if middle is None else middle
        if floor < good_enough and u < middle < v:
            halves = [(u, middle, min(where, middle)), (middle, v, max(where, middle))]
            waiting += halves if where > middle else halves[::-1]
        else:
            proven = min(proven, floor)
    return proven


def _arch_floor(
    smooth: Parabola, amplitude: float, valve: arb, u: arb, v: arb, guess: arb
) -> tuple[arb, arb, bool]:
    """`parabola_floor` with the ripple added, up to the next valve point; and whether it loses nothing.

    `guess` is in u..v.
    """
    at_u, at_v = amplitude * (u - valve).sin_pi(), amplitude * (v - valve).sin_pi()
    # The ripple is concave here, so it lies above its chord, which meets it at both ends.
    slope, (a, b, c) = (at_v - at_u) / (v - u), smooth
    floor, where = parabola_floor(a, b + slope, c + at_u - slope * u, u, v)
    if not u < where < v:
        return floor, where, True
    # Taylor's theorem is closer near an inner minimum. The curvature is −π² times the ripple's height.
    highest = at_u.max(at_v) if v - valve < 0.5 or u - valve > 0.5 else arb(amplitude)
    sine, cosine = (guess - valve).sin_cos_pi()
    pi = arb.pi()
    taylor = _plus_parabola(smooth, guess, amplitude * sine, amplitude * pi * cosine, -pi * pi * highest / 2)
    return *max((floor, where), parabola_floor(*taylor, u, v), key=lambda candidate: candidate[0]), False


def chord_parabola(span: Span, lo: float, hi: float) -> Parabola:
    """One that is nowhere above the span's cost on lo..hi, and close to it within one arch.

    An arch, continued along its tangents at both ends, is concave and nowhere above the ripple. So its
    chord is below the ripple, even where rounding has moved an end past a valve point.
    """
    pi = arb.pi()
    phases = [(arb(output) - span.origin) * span.frequency / pi for output in (lo, hi)]
    arch, heights = ((phases[0] + phases[1]) / 2).mid().floor(), []
    for phase in phases:
        inside = (phase - arch).max(0).min(1)
        heights.append(span.amplitude * (inside.sin_pi() - pi * abs(phase - arch - inside)))
    slope = (heights[1] - heights[0]) / (arb(hi) - lo) if lo < hi else _NONE
    return arb(span.quadratic), span.linear + slope, span.constant + heights[0] - slope * lo


def _plus_parabola(parabola: Parabola, at: arb, value: arb, slope: arb, bend: arb) -> Parabola:
    """The parabola plus value + slope·(t − at) + bend·(t − at)²."""
    a, b, c = parabola
    return a + bend, b + slope - 2 * bend * at, c + value - at * (slope - bend * at)


def parabola_floor(a: arb, b: arb, c: arb, u: arb, v: arb) -> tuple[arb, arb]:
    """An exact lower bound of a·t² + b·t + c on u..v, and about where it is reached."""
    at_u, at_v = c + u * (b + a * u), c + v * (b + a * v)
    floor, where = at_u.min(at_v), u if at_u.mid() <= at_v.mid() else v
    if not (a <= _NONE or b + (a + a) * u >= _NONE or b + (a + a) * v <= _NONE):
        floor, where = floor.min(c - b * b / (4 * a)), min(max((-b / (2 * a)).mid(), u), v)
    return (floor.lower(), where) if floor.is_finite() else (arb.neg_inf(), u)
