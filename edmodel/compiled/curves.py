"""The cost curve as compiled code sees it: a table with one record a curve, its cost and its slopes.

A unit's supply net of its own losses is a parabola, and the step along it is here too.
These costs steer searches and give bounds. What a user is told comes from `edmodel.evaluate`.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from edmodel.arrays import Curves
from edmodel.compiled.kernels import inlined, kernel

Record: TypeAlias = Any
"""A row of a structured array. Compiled code passes it as one pointer, and may write to its fields."""
Table: TypeAlias = Any

_FIELDS = "constant linear quadratic amplitude density origin lo hi frequency period cost_lo cost_hi"
CURVE = np.dtype((np.record, [(name, np.float64) for name in _FIELDS.split()]), align=True)
"""The fields of `Curves`, the costs at the two ends, valve points per MW (`density`) and their `period`."""

ON_VALVE_POINT = 1e-9
"""An output this close to a valve point, as a share of their spacing, is on it."""

# Taylor's series of sin(πx)/x in x², which is exact to the last digit for |x| ≤ 1/2.
_SINE = tuple((-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(10))


def curve_table(curves: Curves) -> Table:
    table = np.empty(len(curves.lo), CURVE)
    _fill_table(table, curves)
    return table


@kernel
def _fill_table(table: Table, curves: Curves) -> None:
    for row in range(len(table)):
        curve = table[row]
        curve.lo, curve.hi, curve.origin = curves.lo[row], curves.hi[row], curves.origin[row]
        curve.constant, curve.linear = curves.constant[row], curves.linear[row]
        curve.quadratic = curves.quadratic[row]
        curve.amplitude, curve.frequency = curves.amplitude[row], curves.frequency[row]
        curve.density = curve.frequency / math.pi
        # Below this the period would overflow, and the ripple is far less than any rounding error.
        curve.period = math.pi / max(curve.frequency, 1e-100)
        curve.cost_lo, curve.cost_hi = curve_cost(curve, curve.lo), curve_cost(curve, curve.hi)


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
    phase = curve.density * (output - curve.origin)
    return float(phase - np.rint(phase))


@kernel
def ripple(curve: Record, output: float) -> float:
    return float(curve.amplitude * _sin_pi(abs(valve_offset(curve, output))))


@kernel
def smooth_cost(curve: Record, output: float) -> float:
    return float(curve.constant + output * (curve.linear + curve.quadratic * output))


@kernel
def curve_cost(curve: Record, output: float) -> float:
    return smooth_cost(curve, output) + ripple(curve, output)


@kernel
def on_valve_point(curve: Record, output: float) -> bool:
    return bool(curve.amplitude > 0 and abs(valve_offset(curve, output)) <= ON_VALVE_POINT)


@kernel
def curve_slopes(curve: Record, output: float) -> tuple[float, float]:
    """The incremental cost just below and just above the output. They differ only on a valve point."""
    offset = valve_offset(curve, output)
    smooth = curve.linear + 2 * curve.quadratic * output
    steepness = curve.amplitude * curve.density * math.pi * _sin_pi(0.5 - abs(offset))
    if abs(offset) <= ON_VALVE_POINT:
        return smooth - steepness, smooth + steepness
    slope = smooth + math.copysign(steepness, offset)
    return slope, slope


@kernel
def cheapest_curve(curves: Table, first: int, last: int, output: float) -> int:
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


@inlined
def step_delivering(power: float, share: float, own_loss: float) -> float:
    """The smallest step with share·step − own_loss·step² = power, or NaN if there is none."""
    if own_loss == 0:
        return power / share
    discriminant = share * share - 4 * own_loss * power
    return (
        2 * power / (share + math.copysign(math.sqrt(discriminant), share)) if discriminant >= 0 else math.nan
    )
