"""A day's units, and the ranges that their ramps leave them: bound propagation, rounded outward."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from edmodel import Problem
from hybrid.certificates.arithmetic import LEEWAY, up
from hybrid.certificates.curves import Curve, curves_of
from hybrid.certificates.replay import EVERYWHERE, Range
from hybrid.certificates.sides import SideConstraint
from hybrid.certificates.spans import limits_in, spans_of, spans_within

Ranges = tuple[Range, ...]
"""One unit's part of a box: its range of places in each hour."""


def _raised(output: float, step: float) -> float:
    """No less than the sum, whether the two are read in binary or as they were written."""
    return up(output + (step + LEEWAY * (abs(output) + step))) if step > 0 else output


@dataclass(frozen=True)
class DayUnit:
    curves: tuple[Curve, ...]
    """One an hour. All have the spans that pmin, pmax and its zones allow."""
    limits: tuple[tuple[float, float], ...]
    """Its lowest and highest output in each hour."""
    ramp_up: float
    """Infinite if there is none."""
    ramp_down: float

    def within(self, places: Range, lo: float, hi: float) -> Range | None:
        """The places whose outputs are from lo to hi, or None."""
        kept = [(k, max(start, lo), min(end, hi)) for k, start, end in self.curves[0].parts(places)]
        kept = [(k, start, end) for k, start, end in kept if start <= end]
        return ((kept[0][0], kept[0][1]), (kept[-1][0], kept[-1][2])) if kept else None

    def propagated(self, given: Ranges) -> Ranges | None:
        """Without the places that the neighbouring hours' are more than a ramp from. None if none is left."""
        rise, fall, ranges, before = self.ramp_up, self.ramp_down, list(given), None
        while before != ranges:
            before, last = ranges.copy(), len(ranges) - 1
            for order, below, above in ((range(last + 1), fall, rise), (range(last, -1, -1), rise, fall)):
                lo, hi = -math.inf, math.inf
                for hour in order:
                    if (kept := self.within(ranges[hour], lo, hi)) is None:
                        return None
                    ranges[hour], lo, hi = kept, -_raised(-kept[0][1], below), _raised(kept[1][1], above)
        return tuple(ranges)


def units_of(problem: Problem, sides: Sequence[SideConstraint]) -> list[DayUnit]:
    """Equal records are one object."""
    spans = [spans_within(unit, problem.valve_origin, unit.pmin, unit.pmax) for unit in problem.units]
    hours = [curves_of(problem, spans, sides, hour) for hour in range(problem.hours)]
    shared: dict[DayUnit, DayUnit] = {}
    units = []
    for unit, *curves in zip(problem.units, *hours, strict=True):
        rise, fall = (math.inf if ramp is None else ramp for ramp in (unit.ramp_up, unit.ramp_down))
        limits = tuple(limits_in(unit, hour) for hour in range(problem.hours))
        own = DayUnit(tuple(curves), limits, rise, fall)
        units.append(shared.setdefault(own, own))
    return units


def whole_day(problem: Problem, units: list[DayUnit]) -> list[Ranges] | None:
    """The box of all schedules, or None if a unit has nowhere to run."""
    firsts = [spans_of(unit, problem.valve_origin) for unit in problem.units]
    if not all(firsts):
        return None
    # Without losses no unit gives more than the highest demand less what the others must give.
    spare, lowest = math.inf, [unit.curves[0].spans[0].lo for unit in units]
    if problem.losses is None:
        size = max(map(abs, problem.demands)) + math.fsum(map(abs, lowest))
        spare = math.fsum([max(problem.demands), *(-output for output in lowest), LEEWAY * size])
    known: dict[object, Ranges | None] = {}
    box = []
    for unit, first, floor in zip(units, firsts, lowest, strict=True):
        key = (id(unit), first[0].lo, first[-1].hi)
        if key not in known:
            limits, most = [(first[0].lo, first[-1].hi), *unit.limits[1:]], _raised(floor, spare)
            kept = [own for lo, hi in limits if (own := unit.within(EVERYWHERE, lo, min(hi, most)))]
            known[key] = unit.propagated(tuple(kept)) if len(kept) == problem.hours else None
        if (ranges := known[key]) is None:
            return None
        box.append(ranges)
    return box
