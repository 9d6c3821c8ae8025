"""The problem as the checker sees it: for each unit, the stretches where it may run on one cost curve."""

import hashlib
import json
from fractions import Fraction
from typing import NamedTuple

from edmodel import Problem, Unit


class Span(NamedTuple):
    """constant + linear·P + quadratic·P² + amplitude·|sin(frequency·(P − origin))| on lo ≤ P ≤ hi."""

    lo: float
    hi: float
    constant: float
    linear: float
    quadratic: float
    amplitude: float
    frequency: float
    origin: float


def spans_of(unit: Unit, valve_origin: str) -> tuple[Span, ...]:
    """Each segment's overlap with each range that limits, ramps and zones allow, in order of output."""
    lowest, highest = unit.pmin, unit.pmax
    if unit.previous is not None and unit.ramp_down is not None:
        lowest = max(lowest, float(Fraction(repr(unit.previous)) - Fraction(repr(unit.ramp_down))))
    if unit.previous is not None and unit.ramp_up is not None:
        highest = min(highest, float(Fraction(repr(unit.previous)) + Fraction(repr(unit.ramp_up))))
    ranges = [(lowest, highest)]
    for start, end in unit.zones:
        if start < end:
            halves = [half for lo, hi in ranges for half in ((lo, min(hi, start)), (max(lo, end), hi))]
            ranges = [(lo, hi) for lo, hi in halves if lo <= hi]

    spans = []
    for segment in unit.segments:
        ripple = (0.0, 0.0, 0.0)
        if segment.valve_amplitude and segment.valve_frequency:
            origin = unit.pmin if valve_origin == "unit" else segment.lo
            ripple = (abs(segment.valve_amplitude), abs(segment.valve_frequency), origin)
        for start, end in ranges:
            lo, hi = max(start, segment.lo), min(end, segment.hi)
            if lo <= hi:
                spans.append(Span(lo, hi, segment.constant, segment.linear, segment.quadratic, *ripple))
    return tuple(spans)


def fingerprint(problem: Problem) -> str:
    """A hash of the units' spans and the losses. Names and notes do not count."""
    # Adding zero turns −0.0 into 0.0.
    numbers: list[object] = [
        [[number + 0.0 for number in span] for span in spans_of(unit, problem.valve_origin)]
        for unit in problem.units
    ]
    if problem.losses is not None:
        numbers += [(problem.losses.B + 0.0).tolist(), (problem.losses.B0 + 0.0).tolist()]
        numbers.append(problem.losses.B00 + 0.0)
    return hashlib.sha256(json.dumps(numbers).encode()).hexdigest()
