"""What limits, ramps and zones leave of each unit's range. Every method first checks that it is something."""

import math

import numpy as np

from edmodel.arrays import Floats
from edmodel.problem import Problem, arrays_of
from edmodel.units import Interval, Unit, limits_in, outside_zones

OUTWARD = 2.0**-48
"""Limits that come from sums are moved out by this share of their terms: more than any rounding."""


class _Stuck(Exception):
    """Holds an hour, and what its neighbours' ramps allow in it."""


def why_stuck(problem: Problem) -> str | None:
    """The reason, if some unit has no path through the day.

    Without hourly limits only the first hour can be at fault: a unit may keep that hour's output all day.
    """
    arrays = arrays_of(problem)
    if arrays.spans is arrays.segments:
        return None  # Nothing narrows any unit's range.
    stuck = arrays.spans.first[1:] == arrays.spans.first[:-1]
    if stuck.any():
        index = int(stuck.argmax())
        return _reason(problem, index, 0, problem.units[index].ramp_window)
    for index, unit in enumerate(problem.units if arrays.has_hourly_fields else ()):
        try:
            if unit.hourly_pmin or unit.hourly_pmax:
                _propagated(unit, problem.hours)
        except _Stuck as fault:
            return _reason(problem, index, *fault.args)
    return None


def _reason(problem: Problem, index: int, hour: int, ramp_window: Interval) -> str:
    unit, (lowest, highest) = problem.units[index], ramp_window
    pmin, pmax = limits_in(unit, hour)
    when = f" in {problem.hour_label(hour)}" if problem.is_day else ""
    start = f"{problem.label(index)} has no output that it may take{when}"
    if highest < pmin:
        name = "pmin" if pmin == unit.pmin else "hourly_pmin"
        return f"{start}: it can ramp up to {highest:.10g} MW, and its {name} is {pmin:.10g} MW"
    if lowest > pmax:
        name = "pmax" if pmax == unit.pmax else "hourly_pmax"
        return f"{start}: it can ramp down to {lowest:.10g} MW, and its {name} is {pmax:.10g} MW"
    lo, hi = max(lowest, pmin), min(highest, pmax)
    return f"{start}: its prohibited zones cover all of {lo:.10g} to {hi:.10g} MW"


def hourly_ranges(problem: Problem) -> tuple[Floats, Floats]:
    """Hours × units: no schedule is below the first or above the second. No unit may be stuck.

    The first hour's follow `previous`. Hourly limits are carried along the ramps to the other hours.
    """
    arrays = arrays_of(problem)
    floor, ceiling = np.empty((2, problem.hours, len(problem.units)))
    for hours, spans in ((slice(None), arrays.free_spans), (0, arrays.spans)):
        floor[hours], ceiling[hours] = spans.lo[spans.first[:-1]], spans.hi[spans.first[1:] - 1]
    for index, unit in enumerate(problem.units if arrays.has_hourly_fields else ()):
        if unit.hourly_pmin or unit.hourly_pmax:
            floor[:, index], ceiling[:, index] = np.transpose(_propagated(unit, problem.hours))
    return floor, ceiling


def _propagated(unit: Unit, hours: int) -> list[Interval]:
    """Bound propagation, forwards and backwards until nothing changes. Rounding outward, it loses no path."""
    up, down = (math.inf if ramp is None else ramp for ramp in (unit.ramp_up, unit.ramp_down))
    ranges, before = [limits_in(unit, hour) for hour in range(hours)], None
    while ranges != before:
        before = ranges.copy()
        for order, rise, fall, window in (
            (range(hours), up, down, unit.ramp_window),
            (range(hours - 1, -1, -1), down, up, (-math.inf, math.inf)),
        ):
            for hour in order:
                lo, hi = max(ranges[hour][0], window[0]), min(ranges[hour][1], window[1])
                if not (allowed := outside_zones(unit.zones, lo, hi)):
                    raise _Stuck(hour, window)
                lo, hi = ranges[hour] = allowed[0][0], allowed[-1][1]
                window = lo - (fall + OUTWARD * (abs(lo) + fall)), hi + (rise + OUTWARD * (abs(hi) + rise))
    return ranges
