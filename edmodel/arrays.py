"""A problem's units as flat arrays, for vectorised and compiled code. Never write to them."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edmodel.units import Emission, Unit, limits_in, outside_zones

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


class Emissions(NamedTuple):
    """Each unit's constant + linear·P + quadratic·P² + exp_amplitude·exp(exp_rate·P).

    All are zero for a unit without a curve, and the rate is zero where the amplitude is.
    """

    constant: Floats
    linear: Floats
    quadratic: Floats
    exp_amplitude: Floats
    exp_rate: Floats


@dataclass(frozen=True, eq=False)
class Arrays:
    """What only days and side constraints need is built on first use."""

    units: Sequence[Unit]
    segments: Curves
    """The segments as the problem states them."""
    spans: Curves
    """The segments cut down to what limits, ramps and zones allow in hour 1, with that hour's prices added.

    A stuck unit has none.
    """
    floor: Floats
    """Each unit's lowest output in the first hour, under its limits and ramps; zones do not move it."""
    ceiling: Floats
    has_hourly_fields: bool

    @cached_property
    def free_spans(self) -> Curves:
        """The segments cut down to what limits and zones allow, in any hour. They have no prices."""
        if not self.has_hourly_fields and all(unit.previous is None for unit in self.units):
            return self.spans
        return _allowed_parts(self.units, np.array(self.segments[1:]), self.pmin.tolist(), self.pmax.tolist())

    @cached_property
    def pmin(self) -> Floats:
        return np.array([unit.pmin for unit in self.units])

    @cached_property
    def pmax(self) -> Floats:
        return np.array([unit.pmax for unit in self.units])

    @cached_property
    def hourly_pmin(self) -> Floats:
        """Hours × units, or 1 × units if no unit has a list. Likewise the next two."""
        return _by_hour([unit.hourly_pmin for unit in self.units], self.pmin)

    @cached_property
    def hourly_pmax(self) -> Floats:
        return _by_hour([unit.hourly_pmax for unit in self.units], self.pmax)

    @cached_property
    def hourly_price(self) -> Floats:
        return _by_hour([unit.hourly_price for unit in self.units], np.zeros(len(self.units)))

    @cached_property
    def ramp_up(self) -> Floats:
        """Infinite where the unit has none."""
        return np.array([np.inf if unit.ramp_up is None else unit.ramp_up for unit in self.units])

    @cached_property
    def ramp_down(self) -> Floats:
        return np.array([np.inf if unit.ramp_down is None else unit.ramp_down for unit in self.units])

    @cached_property
    def emission(self) -> Emissions:
        nothing = Emission()
        cells: list[float] = []
        for unit in self.units:
            own = unit.emission or nothing
            rate = own.exp_rate if own.exp_amplitude else 0.0
            cells += (own.constant, own.linear, own.quadratic, own.exp_amplitude, rate)
        return Emissions(*_floats(cells).reshape(len(self.units), -1).T.copy())


def _by_hour(lists: list[Sequence[float] | None], default: Floats) -> Floats:
    given = {index: own for index, own in enumerate(lists) if own is not None}
    table = np.tile(default, (max(map(len, given.values()), default=1), 1))
    for index, own in given.items():
        table[:, index] = own
    return table


def flatten(units: Sequence[Unit], *, origin_at_pmin: bool, is_hourly: bool) -> Arrays:
    cells: list[float] = []
    first = [0]
    floors, ceilings = [], []
    restricted = False
    for unit in units:
        floor, ceiling = unit.ramp_window
        floor = floor if floor > unit.pmin else unit.pmin
        ceiling = ceiling if ceiling < unit.pmax else unit.pmax
        if is_hourly:
            pmin, pmax = limits_in(unit, 0)
            floor, ceiling = max(floor, pmin), min(ceiling, pmax)
        floors.append(floor)
        ceilings.append(ceiling)
        segments = unit.segments
        first.append(first[-1] + len(segments))
        if not restricted and (unit.zones or floor != segments[0].lo or ceiling != segments[-1].hi):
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
    table = _floats(cells).reshape(first[-1], -1).T.copy()
    stated = Curves(np.array(first, np.int64), *table)
    spans = _allowed_parts(units, table, floors, ceilings) if restricted else stated
    if is_hourly:
        prices = [unit.hourly_price[0] if unit.hourly_price else 0.0 for unit in units]
        spans = spans._replace(linear=spans.linear + np.repeat(prices, np.diff(spans.first)))
    return Arrays(units, stated, spans, _floats(floors), _floats(ceilings), is_hourly)


def _floats(values: list[float]) -> Floats:
    """Twice as fast as `np.array`, which shows in a small solve."""
    array = np.empty(len(values))
    struct.pack_into(f"{len(values)}d", array.data, 0, *values)
    return array


def _allowed_parts(
    units: Sequence[Unit], table: Floats, floors: list[float], ceilings: list[float]
) -> Curves:
    """Cut the segments, which are the table's columns, down to what zones leave of each unit's range."""
    rows, los, his, first = [], [], [], [0]
    row = 0
    for unit, floor, ceiling in zip(units, floors, ceilings, strict=True):
        if len(unit.segments) == 1 and not unit.zones and floor <= ceiling:  # Its segment covers its limits.
            rows.append(row)
            los.append(floor)
            his.append(ceiling)
            first.append(len(rows))
            row += 1
            continue
        ranges = (
            outside_zones(unit.zones, floor, ceiling) if unit.zones or floor > ceiling else [(floor, ceiling)]
        )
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
    parts[0], parts[1] = _floats(los), _floats(his)
    return Curves(np.array(first, np.int64), *parts)
