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
    cells: list[float] = []
    first = [0]
    floors, ceilings = [], []
    restricted = False
    for unit in units:
        floor, ceiling = unit.ramp_window
        floor = floor if floor > unit.pmin else unit.pmin
        ceiling = ceiling if ceiling < unit.pmax else unit.pmax
        floors.append(floor)
        ceilings.append(ceiling)
        segments = unit.segments
        first.append(first[-1] + len(segments))
        if unit.zones or floor != segments[0].lo or ceiling != segments[-1].hi:
            restricted = True
        for segment in segments:
            amplitude, frequency = segment.valve_amplitude, segment.valve_frequency
            cells += (
                segment.lo,
                segment.hi,
                segment.constant,
                segment.linear,
                segment.quadratic,
                abs(amplitude) if frequency else 0.0,
                abs(frequency) if amplitude else 0.0,
                unit.pmin if origin_at_pmin else segment.lo,
            )
    table = np.fromiter(cells, np.float64, len(cells)).reshape(first[-1], -1).T.copy()
    stated = Curves(np.array(first, np.int64), *table)
    spans = _allowed_parts(units, table, floors, ceilings) if restricted else stated
    return Arrays(stated, spans, np.array(floors), np.array(ceilings))


def _allowed_parts(
    units: Sequence[Unit], table: Floats, floors: list[float], ceilings: list[float]
) -> Curves:
    """Cut the segments, which are the table's columns, down to each unit's allowed ranges."""
    rows, los, his, first = [], [], [], [0]
    row = 0
    for unit, floor, ceiling in zip(units, floors, ceilings, strict=True):
        ranges = unit.allowed_ranges() if unit.zones or floor > ceiling else [(floor, ceiling)]
        first_range = 0
        for segment in unit.segments:
            for index in range(first_range, len(ranges)):
                start, end = ranges[index]
                if start > segment.hi:
                    break
                if end < segment.lo:
                    first_range = index + 1
                else:
                    rows.append(row)
                    los.append(start if start > segment.lo else segment.lo)
                    his.append(end if end < segment.hi else segment.hi)
            row += 1
        first.append(len(rows))
    parts = table.take(np.array(rows, np.int64), axis=1)
    parts[0], parts[1] = los, his
    return Curves(np.array(first, np.int64), *parts)
