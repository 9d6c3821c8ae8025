"""The problem as the checker sees it: for each unit, the stretches where it may run on one cost curve."""

import hashlib
import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import astuple, replace
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from edmodel import Emission, Problem, Unit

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


def uses_emissions(problem: Problem) -> bool:
    return problem.emission_price != 0 or problem.emission_cap is not None or problem.minimize == "emission"


def hourly_reserves(problem: Problem) -> list[list[float] | None]:
    """The reserve and the quick reserve, each with a figure an hour if it is asked for."""
    return [
        None if asked is None else list(asked) if isinstance(asked, tuple) else [asked] * problem.hours
        for asked in (problem.reserve, problem.quick_reserve)
    ]


def side_keys(problem: Problem) -> dict[str, Any]:
    """What is asked for beyond the balance and the least cost. In format 1 that is nothing."""
    asked: dict[str, Any] = {
        "minimize": None if problem.minimize == "cost" else problem.minimize,
        "emission_price": problem.emission_price or None,
        "emission_cap": problem.emission_cap,
    }
    for key, hourly in zip(("reserve", "quick_reserve"), hourly_reserves(problem), strict=True):
        if hourly is not None:
            asked[key] = hourly if problem.hours > 1 else hourly[0]
    return {key: value for key, value in asked.items() if value is not None}


def fingerprint(problem: Problem) -> str:
    """A hash of the spans, the losses, and what emissions and reserves use. Names and notes do not count."""
    # Adding zero turns −0.0 into 0.0.
    numbers: list[object] = [
        [[number + 0.0 for number in span] for span in spans_of(unit, problem.valve_origin)]
        for unit in problem.units
    ]
    if problem.losses is not None:
        numbers += [(problem.losses.B + 0.0).tolist(), (problem.losses.B0 + 0.0).tolist()]
        numbers.append(problem.losses.B00 + 0.0)
    if uses_emissions(problem):
        numbers.append([[n + 0.0 for n in astuple(unit.emission or Emission())] for unit in problem.units])
    if problem.reserve is not None or problem.quick_reserve is not None:
        numbers.append([[unit.pmax + 0.0, unit.ramp_up] for unit in problem.units])
    if problem.hours > 1:
        for unit in problem.units:
            numbers += [
                unit.ramp_up,
                unit.ramp_down,
                spans_of(replace(unit, previous=None), problem.valve_origin),
            ]
    return hashlib.sha256(json.dumps(numbers).encode()).hexdigest()
