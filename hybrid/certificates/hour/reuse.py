"""Reusing a unit's minimum from one price to the next.

min(cost − λ·P) is the least of lines in λ. It is concave, and lies above its chord between any two prices.
So a chord is always a valid bound. It is used once three minima lie on one line, when it loses nothing.
"""

import math
from typing import NamedTuple

from flint import arb


class Chord(NamedTuple):
    """Bounds on one unit's minimum over a range of places, and so over any part of it."""

    minima: tuple[tuple[float, arb], ...] = ()
    """Up to two prices, each with a bound."""
    low: float = math.inf
    high: float = -math.inf
    """Between these prices, the minimum is at least intercept + slope·price."""
    intercept: arb = arb(0)
    slope: arb = arb(0)

    def adding(self, price: float, least: arb) -> "Chord":
        minima = (*(point for point in self.minima if point[0] != price), (price, least))
        if len(minima) == 3:
            (low, at_low), (middle, at_middle), (high, at_high) = sorted(minima)
            slope = (at_high - at_low) / (arb(high) - low)
            intercept = at_low - slope * low
            if abs(intercept + slope * middle - at_middle) <= (abs(at_low) + abs(at_high)) * 2.0**-150:
                return Chord(((low, at_low), (high, at_high)), low, high, intercept, slope)
        return self if self.low < self.high else Chord(minima[-2:])
