"""A problem's units as flat arrays, for vectorised and compiled code. Never write to them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edmodel.units import Unit

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


class Curves(NamedTuple):
    """Cost curves on closed intervals. Unit i owns rows first[i] to first[i + 1], in order of output.

    The cost is constant + linear·P + quadratic·P² + amplitude·|sin(frequency·(P − origin))|.
    Amplitude and frequency are both positive or both zero.
    """

    first: Ints
    lo: Floats
    hi: Floats
    constant: Floats
    linear: Floats
    quadratic: Floats
    amplitude: Floats
    frequency: Floats
    origin: Floats


class Arrays(NamedTuple):
    segments: Curves
    """The segments as the problem states them."""
    spans: Curves
    """The segments cut down to what limits, ramps and zones allow. A stuck unit has none."""
    floor: Floats
    """Each unit's lowest output under its limits and ramps; zones do not move it."""
    ceiling: Floats


def flatten(units: Sequence[Unit], *, origin_at_pmin: bool) -> Arrays:
    segments: list[float] = []
    spans: list[float] = []
    first_segment, first_span = [0], [0]
    floors, ceilings = [], []
    for unit in units:
        floor, ceiling = unit.pmin, unit.pmax
        if unit.previous is not None:
            lowest, highest = unit.ramp_window
            floor, ceiling = max(floor, lowest), min(ceiling, highest)
        floors.append(floor)
        ceilings.append(ceiling)
        ranges = unit.allowed_ranges() if unit.zones else [(floor, ceiling)]
        first_range = 0
        for segment in unit.segments:
            amplitude, frequency = abs(segment.valve_amplitude), abs(segment.valve_frequency)
            if amplitude == 0 or frequency == 0:
                amplitude = frequency = 0.0
            origin = unit.pmin if origin_at_pmin else segment.lo
            curve = (segment.constant, segment.linear, segment.quadratic, amplitude, frequency, origin)
            segments += (segment.lo, segment.hi, *curve)
            for index in range(first_range, len(ranges)):
                start, end = ranges[index]
                if start > segment.hi:
                    break
                if end < segment.lo:
                    first_range = index + 1
                elif start <= end:
                    spans += (max(start, segment.lo), min(end, segment.hi), *curve)
        first_segment.append(len(segments) // _COLUMNS)
        first_span.append(len(spans) // _COLUMNS)
    return Arrays(
        _curves(first_segment, segments), _curves(first_span, spans), np.array(floors), np.array(ceilings)
    )


_COLUMNS = len(Curves._fields) - 1


def _curves(first: list[int], cells: list[float]) -> Curves:
    columns = np.array(cells, dtype=np.float64).reshape(-1, _COLUMNS).T.copy()
    return Curves(np.array(first, dtype=np.int64), *columns)
