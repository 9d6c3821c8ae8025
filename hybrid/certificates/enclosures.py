"""The two numerical facts that the checker needs, in Arb's ball arithmetic.

A ball always holds the true value, and a comparison of balls is true only if it is certain.
"""

from flint import arb, arb_mat

from hybrid.certificates.spans import Span


def least_value(span: Span, lo: float, hi: float, more_linear: arb, more_quadratic: arb) -> arb:
    """An exact number that the span's cost + more_linear·P + more_quadratic·P² is not below on lo..hi."""
    a, b, c = span.quadratic + more_quadratic, span.linear + more_linear, arb(span.constant)
    if span.amplitude == 0:
        return _parabola_floor(a, b, c, arb(lo), arb(hi))[0]

    # With P = origin + period·t the ripple is amplitude·|sin πt|, and the valve points are the integers.
    origin, period = arb(span.origin), arb.pi() / span.frequency
    a, b, c = a * period * period, (b + 2 * a * origin) * period, c + origin * (b + a * origin)
    start, end = ((lo - origin) / period).lower(), ((hi - origin) / period).upper()

    def ripple(t: arb) -> arb:
        return span.amplitude * abs(t.sin_pi())

    reach = max(abs(lo), abs(hi))
    size = abs(span.constant) + reach * (abs(span.linear) + abs(more_linear)) + span.amplitude
    close_enough = (size + reach * reach * (abs(span.quadratic) + abs(more_quadratic))) * 2.0**-52
    proven = attained = arb.pos_inf()
    waiting = [(start, end)]
    while waiting:
        u, v = waiting.pop()
        first_valve, last_valve = u.floor() + 1, v.ceil() - 1
        if v - u < 1e-30:
            # As good as one point, and too short for a chord.
            floor, where = _parabola_floor(a, b, c + ripple(u.union(v)), u, v)
            middle = u
        elif not first_valve > last_valve:
            # The ripple is never negative.
            floor, where = _parabola_floor(a, b, c, u, v)
            middle = min(max((where + 0.5).mid().floor(), first_valve), last_valve)
        else:
            # Between two valve points it is concave, so it lies above its chord.
            slope = (ripple(v) - ripple(u)) / (v - u)
            floor, where = _parabola_floor(a, b + slope, c + ripple(u) - slope * u, u, v)
            middle = ((u + v) / 2).mid()
        attained = min(attained, (c + where * (b + a * where) + ripple(where)).upper())
        if floor < attained - close_enough and u < middle < v:
            halves = [(u, middle), (middle, v)]
            waiting += halves if where > middle else halves[::-1]
        else:
            proven = min(proven, floor)
    return proven


def _parabola_floor(a: arb, b: arb, c: arb, u: arb, v: arb) -> tuple[arb, arb]:
    """An exact lower bound of a·t² + b·t + c on u..v, and about where it is reached."""
    candidates = [(c + t * (b + a * t), t) for t in (u, v)]
    if not (a <= 0 or b + 2 * a * u >= 0 or b + 2 * a * v <= 0):
        candidates.append((c - b * b / (4 * a), min(max((-b / (2 * a)).mid(), u), v)))
    if not all(value.is_finite() for value, _ in candidates):
        return arb.neg_inf(), u
    return min(((value.lower(), t) for value, t in candidates), key=lambda candidate: candidate[0])


def is_positive_definite(rows: list[list[arb]]) -> bool:
    """A symmetric matrix is if its leading block and that block's Schur complement both are."""
    if len(rows) == 1:
        return bool(rows[0][0] > 0)
    half = len(rows) // 2
    leading = [row[:half] for row in rows[:half]]
    if not is_positive_definite(leading):
        return False
    coupling = arb_mat([row[half:] for row in rows[:half]])
    try:
        correction = coupling.transpose() * arb_mat(leading).solve(coupling)
    except ZeroDivisionError:
        return False
    return is_positive_definite((arb_mat([row[half:] for row in rows[half:]]) - correction).tolist())
