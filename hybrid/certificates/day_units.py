"""A day's units as the checker sees them, and the ranges that their ramps leave them."""

import math
from dataclasses import dataclass, replace

from flint import arb

from edmodel import Problem
from hybrid.certificates.checker import UnitCurve, unit_curve
from hybrid.certificates.replay import Range
from hybrid.certificates.sides import UnitSides, unit_sides
from hybrid.certificates.spans import Span, spans_of

Path = tuple[Range, ...]
"""One unit's part of a box: its range of places in each hour."""


def up(number: float) -> float:
    return math.nextafter(number, math.inf)


def down(number: float) -> float:
    return math.nextafter(number, -math.inf)


def _raised(output: float, step: float) -> float:
    """No less than the sum, whether the step is read in binary or as it was written."""
    return up(output + up(step)) if step > 0 else output


@dataclass(frozen=True)
class DayUnit:
    spans: tuple[Span, ...]
    """What limits and zones allow, whatever `previous` is. Their costs are zero if only emission counts."""
    sides: UnitSides
    ramp_up: float
    """Infinite if there is none."""
    ramp_down: float

    def pieces(self, places: Range) -> list[tuple[int, float, float]]:
        """The spans at these places, each with its lowest and highest output."""
        ends = (
            (max((k, span.lo), places[0]), min((k, span.hi), places[1])) for k, span in enumerate(self.spans)
        )
        return [(start[0], start[1], end[1]) for start, end in ends if start <= end]

    def within(self, places: Range, lo: float, hi: float) -> Range | None:
        """The places whose outputs are from lo to hi, or None."""
        kept = [(k, max(start, lo), min(end, hi)) for k, start, end in self.pieces(places)]
        kept = [(k, start, end) for k, start, end in kept if start <= end]
        return ((kept[0][0], kept[0][1]), (kept[-1][0], kept[-1][2])) if kept else None

    def carried(self, path: Path) -> Path | None:
        """Without the places that the neighbouring hours' are more than a ramp from. None if none is left."""
        rise, fall, ranges, before = self.ramp_up, self.ramp_down, list(path), None
        while before != ranges:
            before, last = ranges.copy(), len(ranges) - 1
            for order, below, above in ((range(last + 1), fall, rise), (range(last, -1, -1), rise, fall)):
                lo, hi = -math.inf, math.inf
                for hour in order:
                    if (kept := self.within(ranges[hour], lo, hi)) is None:
                        return None
                    ranges[hour], lo, hi = kept, -_raised(-kept[0][1], below), _raised(kept[1][1], above)
        return tuple(ranges)

    def dearest(self, places: Range) -> arb:
        spans = tuple(self.spans[k]._replace(lo=lo, hi=hi) for k, lo, hi in self.pieces(places))
        return UnitCurve(spans, self.sides).dearest()


def units_of(problem: Problem) -> list[DayUnit]:
    """Identical units are one object."""
    alike: dict[DayUnit, DayUnit] = {}
    units = []
    for unit in problem.units:
        spans = unit_curve(problem, replace(unit, previous=None)).spans
        rise, fall = (math.inf if ramp is None else ramp for ramp in (unit.ramp_up, unit.ramp_down))
        own = DayUnit(spans, unit_sides(problem, unit)._replace(capped=False), rise, fall)
        units.append(alike.setdefault(own, own))
    return units


def whole_day(problem: Problem, units: list[DayUnit]) -> list[Path] | None:
    """The box of all schedules, or None if a unit has nowhere to run."""
    firsts = [spans_of(unit, problem.valve_origin) for unit in problem.units]
    if not all(firsts):
        return None
    # Without losses no unit gives more than the highest demand less what the others must give.
    spare = math.inf
    if problem.losses is None:
        size = max(map(abs, problem.demands)) + math.fsum(abs(unit.spans[0].lo) for unit in units)
        spare = math.fsum([max(problem.demands), *(-unit.spans[0].lo for unit in units), 2.0**-51 * size])
    known: dict[object, Path | None] = {}
    box = []
    for unit, first in zip(units, firsts, strict=True):
        key = (id(unit), first[0].lo, first[-1].hi)
        if key not in known:
            later = unit.within(
                ((0, -math.inf), (len(unit.spans), math.inf)),
                -math.inf,
                _raised(unit.spans[0].lo, spare),
            )
            start = later and unit.within(later, first[0].lo, first[-1].hi)
            known[key] = unit.carried((start, *[later] * (problem.hours - 1))) if start and later else None
        if (path := known[key]) is None:
            return None
        box.append(path)
    return box
