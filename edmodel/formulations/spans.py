"""Spans: the stretches of output that a unit may run in on one fuel."""

import math
from dataclasses import dataclass, replace

from edmodel.errors import InputError
from edmodel.problem import Problem, arrays_of
from edmodel.stuck import why_stuck
from edmodel.units import Interval

# Pyomo builds a model term by term, and cannot be stopped while it does.
MAX_SPANS = 10_000
MAX_UNITS_WITH_LOSSES = 300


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

    def slope(self, output: float, arch: int) -> float:
        """The incremental cost. At a valve point, `arch` says on which side."""
        ripple = self.ripple_slope(output, arch) if self.amplitude else 0.0
        return self.linear + 2 * self.quadratic * output + ripple

    def curvature(self, output: float) -> float:
        return 2 * self.quadratic - self.frequency**2 * self.ripple(output)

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

    def without_ripple(self) -> "Span":
        return replace(self, amplitude=0.0, frequency=0.0)


def spans_of(problem: Problem) -> list[list[Span]]:
    """Each unit's spans, in order of output."""
    curves = arrays_of(problem).spans
    if len(curves.lo) > MAX_SPANS:
        raise InputError(
            f"the units have {len(curves.lo):,} spans (one for each fuel and allowed zone), more than the "
            f"limit of {MAX_SPANS:,} for a Pyomo model; use the exact method"
        )
    if problem.losses is not None and len(problem.units) > MAX_UNITS_WITH_LOSSES:
        raise InputError(
            f"{len(problem.units):,} units are more than the limit of {MAX_UNITS_WITH_LOSSES} for a Pyomo "
            "model with losses; use the exact method"
        )
    if reason := why_stuck(problem):
        raise InputError(f"there is no model to build: {reason}")
    formulas = zip(*(column.tolist() for column in curves[1:]), strict=True)
    # Spans come in this order: for each segment, the allowed ranges that meet it.
    return [
        [
            replace(Span(*next(formulas)), fuel=segment.fuel)
            for segment in unit.segments
            for start, end in ranges
            if start <= segment.hi and end >= segment.lo
        ]
        for unit, ranges in ((unit, unit.allowed_ranges()) for unit in problem.units)
    ]
