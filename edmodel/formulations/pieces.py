"""Under-estimates of a span's cost, on pieces that are split where solutions land.

This is adaptive piecewise under-estimation. The convex quadratic on each piece is our own.
"""

from bisect import bisect_left, bisect_right
from itertools import pairwise
from typing import NamedTuple

from edmodel.formulations.spans import Span

NARROWEST = 1e-6
"""Points closer than this are one point to a solver."""

# A span with more arches than this starts as one piece, and has arches cut out only where solutions land.
_FEW_ARCHES = 12
# More arches cut out on each side of a solution, or more first tangents, give fewer but larger MILPs.
_NEIGHBOURING_ARCHES = 3
_FIRST_TANGENTS = 5


class Piece(NamedTuple):
    """On lo ≤ P ≤ lo + width, cost ≥ base + slope·u + curvature·u², where u = P − lo and curvature ≥ 0."""

    lo: float
    width: float
    base: float
    slope: float
    curvature: float

    def estimate(self, output: float) -> float:
        offset = output - self.lo
        return self.base + offset * (self.slope + self.curvature * offset)


def under_estimate(span: Span, lo: float, hi: float) -> Piece:
    """A convex quadratic below the span's cost. Inside one arch it meets the cost at both ends."""
    width = hi - lo
    if width == 0:
        return Piece(lo, 0.0, span.cost(lo), 0.0, 0.0)
    arch = span.arch_at((lo + hi) / 2)
    start, end = span.smooth_range(arch)
    ripple_at_lo = ripple_slope = ripple_curvature = 0.0
    # Across a valve point, all that is used of the ripple is that it is never negative.
    if span.amplitude and start <= lo and hi <= end:
        # The ripple is its chord plus m(P)·(P − lo)·(hi − P), where m is a mean of minus half its second
        # derivative over points that move linearly with P. That derivative is a sine's arch, so m is concave,
        # and least at lo or at hi, where the slopes give it.
        ripple_at_lo = span.ripple(lo)
        ripple_slope = (span.ripple(hi) - ripple_at_lo) / width
        at_ends = span.ripple_slope(lo, arch) - ripple_slope, ripple_slope - span.ripple_slope(hi, arch)
        ripple_curvature = max(0.0, min(at_ends) / width)
    # A concave quadratic lies above its chord.
    curvature = max(0.0, span.quadratic - ripple_curvature)
    chord_slope = span.linear + span.quadratic * (lo + hi) + ripple_slope
    base = span.constant + lo * (span.linear + span.quadratic * lo) + ripple_at_lo
    return Piece(lo, width, base, chord_slope - curvature * width, curvature)


def evenly(lo: float, hi: float, count: int) -> list[float]:
    return [lo + (hi - lo) * step / (count - 1) for step in range(count)]


def insert_apart(points: list[float], point: float, distance: float = NARROWEST) -> bool:
    """Add a point to a sorted list, unless one is already that near."""
    place = bisect_left(points, point)
    if any(abs(point - other) < distance for other in points[max(place - 1, 0) : place + 1]):
        return False
    points.insert(place, point)
    return True


class Partition:
    """A span's pieces, and the outputs at which tangents stand in for their quadratics."""

    def __init__(self, span: Span, pieces_per_arch: int = 1) -> None:
        self.span = span
        self._breaks = [span.lo, span.hi]
        self._tangents: list[float] = []
        first, last = span.arch_at(span.lo), span.arch_at(span.hi)
        if span.amplitude and last - first < _FEW_ARCHES:
            self._cut_out(range(first, last + 1))
            for arch in range(first, last + 1):
                inner = evenly(span.valve_point(arch), span.valve_point(arch + 1), pieces_per_arch + 1)[1:-1]
                for output in inner:
                    insert_apart(self._breaks, span.clip(output))
        for output in evenly(span.lo, span.hi, _FIRST_TANGENTS)[1:-1]:
            insert_apart(self._tangents, output)

    def pieces(self) -> list[Piece]:
        return [under_estimate(self.span, lo, hi) for lo, hi in pairwise(self._breaks)]

    def tangent_offsets(self, piece: Piece) -> list[float]:
        """Where the piece has tangents, from its start. The one at the start is a variable's bound."""
        first = bisect_right(self._tangents, piece.lo + NARROWEST)
        last = bisect_left(self._tangents, piece.lo + piece.width - NARROWEST)
        return [output - piece.lo for output in self._tangents[first:last]] + [piece.width]

    def refine(self, output: float, tolerance: float) -> bool:
        """Bring the estimate within `tolerance` of the cost at this output. False if nothing changed."""
        span, output = self.span, self.span.clip(output)
        changed = False
        if span.amplitude and self._error_at(output) > tolerance:
            arch = span.arch_at(output)
            changed = self._cut_out(range(arch - _NEIGHBOURING_ARCHES, arch + _NEIGHBOURING_ARCHES + 1))
        if self._error_at(output) > tolerance:
            changed |= insert_apart(self._breaks, output)
        piece = self._piece_at(output)
        distance = min(abs(output - piece.lo - offset) for offset in [0.0, *self.tangent_offsets(piece)])
        if piece.curvature * distance**2 > tolerance:
            changed |= insert_apart(self._tangents, output)
        return changed

    def _piece_at(self, output: float) -> Piece:
        place = min(bisect_right(self._breaks, output), len(self._breaks) - 1)
        return under_estimate(self.span, self._breaks[place - 1], self._breaks[place])

    def _error_at(self, output: float) -> float:
        """At a break a solver takes the lower of the two pieces, so both count."""
        sides = {self._piece_at(self.span.clip(output + step)) for step in (-NARROWEST, 0.0, NARROWEST)}
        return self.span.cost(output) - min(piece.estimate(output) for piece in sides)

    def _cut_out(self, arches: range) -> bool:
        """Break at the arches' valve points, however near another break: no piece may straddle one."""
        points = {self.span.valve_point(arch) for arch in range(arches.start, arches.stop + 1)}
        new = {point for point in points if self.span.lo < point < self.span.hi} - set(self._breaks)
        self._breaks = sorted([*self._breaks, *new])
        return bool(new)
