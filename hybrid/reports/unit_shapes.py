"""What a plot shows of one unit, as plain numbers: its stretches, zones, valve points and cost curve."""

import math
from typing import NamedTuple

import numpy as np

from edmodel import Problem, Unit
from edmodel.arrays import Curves, Floats
from edmodel.evaluation import curve_costs
from edmodel.problem import arrays_of

_MOST_CORNERS = 500


class Stretch(NamedTuple):
    """A part of one segment, which is this `row` of these `curves`."""

    lo: float
    hi: float
    fuel: str | None
    curves: Curves
    row: int
    price: float

    @property
    def ripples(self) -> float:
        return float((self.hi - self.lo) * self.curves.frequency[self.row] / math.pi)

    def valve_points(self) -> Floats:
        frequency, origin = self.curves.frequency[self.row], self.curves.origin[self.row]
        if frequency == 0:
            return np.empty(0)
        first, last = ((end - origin) * frequency / math.pi for end in (self.lo, self.hi))
        return np.asarray(origin + np.arange(math.ceil(first), math.floor(last) + 1.0) * math.pi / frequency)

    def cost_line(self) -> Floats:
        """Rows of output and cost. They take in the valve points, which an even grid would round off."""
        corners = self.valve_points() if self.ripples <= _MOST_CORNERS else np.empty(0)
        outputs = np.union1d(np.linspace(self.lo, self.hi, min(100 + 16 * len(corners), 2000)), corners)
        costs = curve_costs(self.curves, slice(self.row, self.row + 1), outputs)
        return np.column_stack([outputs, costs + self.price * outputs])


def stretches(problem: Problem, index: int, *, allowed_only: bool) -> list[Stretch]:
    """A unit's segments, cut to its limits or to what hourly limits, ramps and zones leave of them."""
    unit, curves = problem.units[index], arrays_of(problem).segments
    price = unit.hourly_price[0] if unit.hourly_price else 0.0
    return [
        Stretch(max(start, segment.lo), min(end, segment.hi), segment.fuel, curves, row, price)
        for start, end in (unit.allowed_ranges() if allowed_only else [(unit.pmin, unit.pmax)])
        for row, segment in enumerate(unit.segments, start=curves.first[index])
        if segment.lo <= end and start <= segment.hi
    ]


def zones_within_limits(unit: Unit) -> list[tuple[float, float]]:
    clipped = [(max(lo, unit.pmin), min(hi, unit.pmax)) for lo, hi in unit.zones]
    return [(lo, hi) for lo, hi in clipped if lo < hi]
