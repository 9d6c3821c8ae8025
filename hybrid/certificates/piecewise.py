"""What multipliers add to one unit's curve, as a piecewise linear function in exact fractions."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from operator import attrgetter
from typing import NamedTuple

from flint import fmpq

from hybrid.certificates.arithmetic import LEEWAY, exact, rounded
from hybrid.certificates.sides import Term


class Hinge(NamedTuple):
    """Adds intercept + slope·P at all outputs from `start` upward."""

    start: float
    intercept: fmpq
    slope: fmpq


class Piecewise:
    """A sum of hinges and of side constraints' terms, each times its multiplier."""

    def __init__(self, terms: Iterable[tuple[fmpq, Term]], hinges: Iterable[Hinge] = ()) -> None:
        self.emission, hinges = fmpq(0), list(hinges)
        """The share of the unit's emission that the terms add."""
        for multiplier, term in terms:
            self.emission += multiplier * exact(term.emission)
            hinges += [Hinge(at, multiplier * a, multiplier * b) for at, a, b in _hinges_of(term)]
        lines, intercept, slope = {-math.inf: (fmpq(0), fmpq(0))}, fmpq(0), fmpq(0)
        for hinge in sorted(hinges, key=attrgetter("start")):
            intercept, slope = intercept + hinge.intercept, slope + hinge.slope
            lines[hinge.start] = intercept, slope
        self._starts, self._lines = [*lines, math.inf], list(lines.values())

    @property
    def kinks(self) -> list[float]:
        return self._starts[1:-1]

    def rounded_line(self, output: float) -> tuple[float, float]:
        """The intercept and the slope from this output up to the next kink, as doubles."""
        return self._rounded_lines[bisect_right(self._starts, output) - 1]

    @cached_property
    def _rounded_lines(self) -> list[tuple[float, float]]:
        return [(rounded(intercept), rounded(slope)) for intercept, slope in self._lines]

    def lines_on(self, lo: float, hi: float) -> Iterator[tuple[float, float, fmpq, fmpq]]:
        """lo..hi cut at the kinks: each part's two ends, and its intercept and slope."""
        index = bisect_right(self._starts, lo) - 1
        while self._starts[index + 1] < hi:
            yield lo, self._starts[index + 1], *self._lines[index]
            lo, index = self._starts[index + 1], index + 1
        yield lo, hi, *self._lines[index]


@lru_cache(100_000)
def _hinges_of(term: Term) -> list[Hinge]:
    """Its lines, lowered by their leeway. That is a share of |intercept| + |slope·P|, with a kink at zero."""
    hinges, leeway, before = [], exact(LEEWAY), (fmpq(0), fmpq(0))
    for start in sorted({-math.inf, 0.0, term.kink}):
        slope, intercept, divisor = map(exact, term.right if start >= term.kink else term.left)
        intercept = (intercept - leeway * abs(intercept)) / divisor
        slope = (slope - (leeway if start >= 0 else -leeway) * abs(slope)) / divisor
        if (intercept, slope) != before:
            hinges.append(Hinge(start, intercept - before[0], slope - before[1]))
        before = intercept, slope
    return hinges
