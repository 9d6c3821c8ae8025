"""A unit's spans: the intervals on which it may run with one cost curve."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from edmodel import Unit

MOST_PIECES = 50_000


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
    """Those of the first hour, where `previous` and the ramps narrow its limits."""
    lowest, highest = limits_in(unit, 0)
    if unit.previous is not None and unit.ramp_down is not None:
        lowest = max(lowest, sum_as_written(unit.previous, -unit.ramp_down))
    if unit.previous is not None and unit.ramp_up is not None:
        highest = min(highest, sum_as_written(unit.previous, unit.ramp_up))
    return spans_within(unit, valve_origin, lowest, highest)


def limits_in(unit: Unit, hour: int) -> tuple[float, float]:
    lowest = unit.pmin if unit.hourly_pmin is None else unit.hourly_pmin[hour]
    return lowest, unit.pmax if unit.hourly_pmax is None else unit.hourly_pmax[hour]


def sum_as_written(first: float, second: float) -> float:
    """In decimal."""
    return float(Fraction(repr(first)) + Fraction(repr(second)))


def spans_within(unit: Unit, valve_origin: str, lowest: float, highest: float) -> tuple[Span, ...]:
    """Each segment's overlap with each range that the zones leave of these outputs, in order of output."""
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


def count_pieces(units: Sequence[Sequence[Span]]) -> float:
    """About how many there are if the spans are cut at their valve points."""
    return sum(1 + (span.hi - span.lo) * span.frequency / math.pi for spans in units for span in spans)


def half_arches(spans: Sequence[Span]) -> Iterator[tuple[int, float, float]]:
    """A unit's spans cut at their valve points, and each part halved: each piece's span and its two ends."""
    for number, span in enumerate(spans):
        valve_points = []
        if span.amplitude:
            period = math.pi / span.frequency
            first = math.floor((span.lo - span.origin) / period)
            arches = range(first, first + math.ceil((span.hi - span.lo) / period) + 2)
            valve_points = [span.origin + arch * period for arch in arches]
        for lo, hi in pairwise([span.lo, *(at for at in valve_points if span.lo < at < span.hi), span.hi]):
            yield number, lo, 0.5 * (lo + hi)
            yield number, 0.5 * (lo + hi), hi
