"""A unit's cost − λ·P, cut into pieces that each have a concave function just below it."""

import math
from collections.abc import Iterator, Sequence

from flint import arb

from hybrid.certificates.replay import Rejected
from hybrid.certificates.spans import Span


class Piece:
    """Part of a span, within one arch of its ripple.

    If the curve is convex there, a tangent is below it. If not, it is convex only beside the two ends, where
    their tangents are below it. The least of the curve and those two is then concave throughout.
    """

    def __init__(self, span: Span, price: float, arch: int, lo: float, hi: float) -> None:
        self.lo, self.hi, self._span = lo, hi, span
        # The sine with its arch's sign is never above the ripple, even where rounding has moved an end.
        self._linear, self._amplitude = span.linear - arb(price), (-1) ** (arch % 2) * span.amplitude
        touched = [lo, hi]
        if 2 * span.quadratic >= arb(span.amplitude) * span.frequency * span.frequency:
            vertex = (price - span.linear) / (2 * span.quadratic) if span.quadratic else lo
            touched = [min(lo, hi, min(max(vertex, lo), hi), key=lambda output: float(self._curve(output)))]
        self._tangents = [(output, self._curve(output), self._slope(output)) for output in touched]
        self.ends = {lo: self.value(lo), hi: self.value(hi)}

    def value(self, output: float) -> float:
        """Of the concave function, but for the rounding to a double."""
        lines = (height + slope * (output - arb(at)) for at, height, slope in self._tangents)
        return min(float(value.lower()) for value in (self._curve(output), *lines))

    def _angle(self, output: float) -> arb:
        return self._span.frequency * (arb(output) - self._span.origin)

    def _curve(self, output: float) -> arb:
        parabola = self._span.constant + output * (self._linear + arb(self._span.quadratic) * output)
        return parabola + self._amplitude * self._angle(output).sin()

    def _slope(self, output: float) -> arb:
        ripple = self._amplitude * self._angle(output).cos() * self._span.frequency
        return self._linear + 2 * arb(self._span.quadratic) * output + ripple


def pieces_of(spans: Sequence[Span], price: float) -> Iterator[Piece]:
    for span in spans:
        if not span.amplitude:
            yield Piece(span, price, 0, span.lo, span.hi)
            continue
        if span.frequency * max(abs(span.lo), abs(span.hi)) > 1e12:
            raise Rejected("doubles cannot tell a unit's valve points apart")
        period, start = arb.pi() / span.frequency, span.lo
        arch = int(((span.lo - arb(span.origin)) / period).mid().floor().unique_fmpz())
        end = -math.inf
        while end < span.hi:
            end = max(min(float(span.origin + (arch + 1) * period), span.hi), start)
            yield Piece(span, price, arch, start, end)
            arch, start = arch + 1, end
