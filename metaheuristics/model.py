"""A problem as compiled searches see it, with its costs and their slopes.

These costs only steer a search. What a user is told comes from `edmodel.evaluate`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from edmodel import Problem
from edmodel.arrays import Curves, Floats
from edmodel.compiling import kernel
from edmodel.problem import arrays_of, single_demand

Record = Any
"""A row of a structured array. Compiled code passes it as one pointer, and may write to its fields."""
Records = Any

CURVE = np.dtype((np.record, [(name, np.float64) for name in Curves._fields[1:]]))
"""The fields of `Curves`, but `frequency` is in valve points per MW."""

UNIT = np.dtype(
    (
        np.record,
        [(name, np.float64) for name in ("lo", "hi", "B0")]
        + [(name, np.int64) for name in ("first_segment", "last_segment", "first_span", "last_span")],
    )
)
"""`lo` and `hi` are the lowest and highest output that limits, ramps and zones allow."""

ON_VALVE_POINT = 1e-9
"""An output this close to a valve point, as a share of their spacing, is on it."""

# Taylor's series of sin(πx)/x in x², which is exact to the last digit for |x| ≤ 1/2.
_SINE = tuple((-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(10))


class Model(NamedTuple):
    units: Records
    segments: Records
    spans: Records
    """The parts of the segments that a unit may run on."""
    B: Floats
    """Symmetric, and empty without losses."""
    demand: float
    """With the constant loss B00."""


def model_of(problem: Problem) -> Model:
    segments, spans = arrays_of(problem).segments, arrays_of(problem).spans
    units = np.zeros(len(problem.units), UNIT)
    units["first_segment"], units["last_segment"] = segments.first[:-1], segments.first[1:] - 1
    units["first_span"], units["last_span"] = spans.first[:-1], spans.first[1:] - 1
    units["lo"], units["hi"] = spans.lo[units["first_span"]], spans.hi[units["last_span"]]
    B, demand = np.zeros((0, 0)), single_demand(problem)
    if problem.losses is not None:
        B, demand = (
            np.ascontiguousarray(problem.losses.B + problem.losses.B.T) / 2,
            demand + problem.losses.B00,
        )
        units["B0"] = problem.losses.B0
    return Model(units, _rows(segments), _rows(spans), B, demand)


def _rows(curves: Curves) -> Records:
    rows = np.zeros(len(curves.lo), CURVE)
    for name in Curves._fields[1:]:
        rows[name] = getattr(curves, name)
    rows["frequency"] /= math.pi
    return rows


@kernel
def _sin_pi(x: float) -> float:
    """sin(πx) for |x| ≤ 1/2, several times as fast as the library's sine."""
    c, x2 = _SINE, x * x
    x4 = x2 * x2
    x8 = x4 * x4
    low = (c[0] + c[1] * x2) + (c[2] + c[3] * x2) * x4
    high = (c[4] + c[5] * x2) + (c[6] + c[7] * x2) * x4 + (c[8] + c[9] * x2) * x8
    return float(x * (low + high * x8))


@kernel
def valve_offset(curve: Record, output: float) -> float:
    """How far the output is above the nearest valve point, as a share of their spacing: −1/2 to 1/2."""
    phase = curve.frequency * (output - curve.origin)
    return float(phase - np.rint(phase))


@kernel
def ripple(curve: Record, output: float) -> float:
    return float(curve.amplitude * _sin_pi(abs(valve_offset(curve, output))))


@kernel
def curve_cost(curve: Record, output: float) -> float:
    return float(curve.constant + output * (curve.linear + curve.quadratic * output) + ripple(curve, output))


@kernel
def on_valve_point(curve: Record, output: float) -> bool:
    return bool(curve.amplitude > 0 and abs(valve_offset(curve, output)) <= ON_VALVE_POINT)


@kernel
def curve_slopes(curve: Record, output: float) -> tuple[float, float]:
    """The incremental cost just below and just above the output. They differ only on a valve point."""
    offset = valve_offset(curve, output)
    smooth = curve.linear + 2 * curve.quadratic * output
    steepness = curve.amplitude * curve.frequency * math.pi * _sin_pi(0.5 - abs(offset))
    if abs(offset) <= ON_VALVE_POINT:
        return smooth - steepness, smooth + steepness
    slope = smooth + math.copysign(steepness, offset)
    return slope, slope


@kernel
def cheapest_curve(curves: Records, first: int, last: int, output: float) -> int:
    """The row from `first` to `last` that holds the output. Where two meet, the cheaper applies."""
    row = first
    while row < last and output > curves[row].hi:
        row += 1
    cheapest = row
    while row < last and output >= curves[row + 1].lo:
        row += 1
        if curve_cost(curves[row], output) < curve_cost(curves[cheapest], output):
            cheapest = row
    return cheapest


@kernel
def segment_at(segments: Records, unit: Record, output: float) -> int:
    if unit.first_segment == unit.last_segment:
        return int(unit.first_segment)
    return cheapest_curve(segments, unit.first_segment, unit.last_segment, output)


@kernel
def unit_cost(segments: Records, unit: Record, output: float) -> float:
    return curve_cost(segments[segment_at(segments, unit, output)], output)


@kernel
def total_cost(model: Model, outputs: Floats) -> float:
    total = 0.0
    if len(model.segments) == len(outputs):
        for i in range(len(outputs)):
            total += curve_cost(model.segments[i], outputs[i])
    else:
        for i in range(len(outputs)):
            total += unit_cost(model.segments, model.units[i], outputs[i])
    return total


@kernel
def copy(source: Floats, target: Floats) -> None:
    """target[:] = source, which would take Numba seconds to compile."""
    for i in range(len(source)):
        target[i] = source[i]
