"""Spans: the stretches of output that a unit may run in on one fuel."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from edmodel.arrays import Curves
from edmodel.errors import InputError
from edmodel.problem import Problem, arrays_of
from edmodel.stuck import why_stuck
from edmodel.units import Interval, Unit, limits_in, outside_zones

# Pyomo builds a model term by term, and holds each as an object.
MAX_SPANS = 10_000
MAX_SPANS_IN_ALL_HOURS = 100_000
MAX_UNITS_WITH_LOSSES = 300
MAX_LOSS_TERMS = 24 * MAX_UNITS_WITH_LOSSES**2


@dataclass(frozen=True, slots=True)
class Span:
    """One cost formula on lo ≤ P ≤ hi. An arch is the stretch between two neighbouring valve points."""

    lo: float
    hi: float
    constant: float
    linear: float
    quadratic: float
    amplitude: float
    frequency: float
    origin: float
    fuel: str | None = None

    def ripple(self, output: float) -> float:
        return self.amplitude * abs(math.sin(self.frequency * (output - self.origin)))

    def cost(self, output: float) -> float:
        return self.constant + output * (self.linear + self.quadratic * output) + self.ripple(output)

    def ripple_slope(self, output: float, arch: int) -> float:
        return self.amplitude * self.frequency * math.cos(self.frequency * (output - self.valve_point(arch)))

    def valve_point(self, arch: int) -> float:
        """Where this arch starts."""
        return self.origin + arch * math.pi / self.frequency

    def arch_at(self, output: float) -> int:
        return math.floor(self.frequency * (output - self.origin) / math.pi)

    def smooth_range(self, arch: int) -> Interval:
        """The part of the span that lies in this arch: all of it, without valve points."""
        if not self.amplitude:
            return self.lo, self.hi
        return self.clip(self.valve_point(arch)), self.clip(self.valve_point(arch + 1))

    def clip(self, output: float) -> float:
        return min(max(output, self.lo), self.hi)


def spans_of(problem: Problem, *, ripple: bool = True) -> list[list[Span]]:
    """Each slot's spans, in order of output, within its hour's limits and with its hour's price.

    Only the first hour's are cut down to what `previous` allows.
    """
    arrays, units = arrays_of(problem), problem.units
    _check_size(problem)
    if reason := why_stuck(problem):
        raise InputError(f"there is no model to build: {reason}")
    first = _by_unit(arrays.spans, units, [unit.allowed_ranges() for unit in units], ripple)
    if problem.hours == 1:
        return first
    ranges = [outside_zones(unit.zones, unit.pmin, unit.pmax) for unit in units]
    later = _by_unit(arrays.free_spans, units, ranges, ripple)
    return [
        _in_hour(later[i], unit, hour) if hour else first[i]
        for i, unit in enumerate(units)
        for hour in range(problem.hours)
    ]


def _in_hour(spans: list[Span], unit: Unit, hour: int) -> list[Span]:
    if not unit.is_hourly:
        return spans
    (lo, hi), price = limits_in(unit, hour), unit.hourly_price[hour] if unit.hourly_price else 0.0
    return [
        replace(span, lo=max(span.lo, lo), hi=min(span.hi, hi), linear=span.linear + price)
        for span in spans
        if span.lo <= hi and lo <= span.hi
    ]


def _by_unit(
    curves: Curves, units: Sequence[Unit], allowed: Sequence[Sequence[Interval]], ripple: bool
) -> list[list[Span]]:
    if not ripple:
        curves = curves._replace(amplitude=0 * curves.amplitude, frequency=0 * curves.frequency)
    formulas = zip(*(column.tolist() for column in curves[1:]), strict=True)
    # Spans come in this order: for each segment, the allowed ranges that meet it.
    return [
        [
            replace(Span(*next(formulas)), fuel=segment.fuel)
            for segment in unit.segments
            for start, end in ranges
            if start <= segment.hi and end >= segment.lo
        ]
        for unit, ranges in zip(units, allowed, strict=True)
    ]


def _check_size(problem: Problem) -> None:
    arrays, count, hours = arrays_of(problem), len(problem.units), problem.hours
    in_hour = len((arrays.spans if hours == 1 else arrays.free_spans).lo)
    spans = "spans (one for each fuel and allowed zone)"
    if in_hour > MAX_SPANS:
        excess = f"the units have {in_hour:,} {spans}, more than the limit of {MAX_SPANS:,}"
    elif in_hour * hours > MAX_SPANS_IN_ALL_HOURS:
        excess = (
            f"{hours:,} hours of {in_hour:,} {spans} are more than the limit of "
            f"{MAX_SPANS_IN_ALL_HOURS:,} in all"
        )
    elif problem.losses is not None and count > MAX_UNITS_WITH_LOSSES:
        excess = f"{count:,} units with losses are more than the limit of {MAX_UNITS_WITH_LOSSES}"
    elif problem.losses is not None and hours * count**2 > MAX_LOSS_TERMS:
        excess = (
            f"with losses, {hours:,} hours × {count:,}² units are more than the limit of {MAX_LOSS_TERMS:,}"
        )
    else:
        return
    raise InputError(f"{excess} for a Pyomo model; use the exact method")
