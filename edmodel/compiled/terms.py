"""A unit's emission curve and its terms in the side constraints, as compiled code sees them."""

import math

import numpy as np

from edmodel.arrays import Emissions, Floats
from edmodel.compiled.curves import Record, Table
from edmodel.compiled.kernels import kernel

EMISSION = np.dtype((np.record, [(name, np.float64) for name in Emissions._fields]), align=True)


def emission_table(curves: Emissions) -> Table:
    table = np.empty(len(curves.constant), EMISSION)
    for name, column in curves._asdict().items():
        table[name] = column
    return table


def emission_columns(table: Table) -> Emissions:
    return Emissions(*(table[name] for name in Emissions._fields))


def emission_slopes(curves: Emissions, outputs: Floats) -> Floats:
    """`emission_slope`, for all units at once."""
    growth = curves.exp_amplitude * curves.exp_rate * np.exp(curves.exp_rate * outputs)
    return curves.linear + 2 * curves.quadratic * outputs + growth


@kernel
def exponential(curve: Record, output: float) -> float:
    """The last term of an emission curve."""
    if curve.exp_amplitude == 0.0:
        return 0.0
    return float(curve.exp_amplitude * math.exp(curve.exp_rate * output))


@kernel
def emission_parabola(curve: Record, output: float) -> float:
    """The other terms."""
    return float(curve.constant + output * (curve.linear + curve.quadratic * output))


@kernel
def emission_at(curve: Record, output: float) -> float:
    return emission_parabola(curve, output) + exponential(curve, output)


@kernel
def emission_slope(curve: Record, output: float) -> float:
    return float(curve.linear + 2.0 * curve.quadratic * output + curve.exp_rate * exponential(curve, output))


@kernel
def emission_chord(curve: Record, start: float, end: float) -> float:
    """The slope between two outputs, without the difference of two nearly equal emissions."""
    chord: float = curve.linear + curve.quadratic * (start + end)
    if curve.exp_amplitude != 0.0:
        rate, width = curve.exp_rate, end - start
        chord += exponential(curve, start) * (math.expm1(rate * width) / width if width != 0.0 else rate)
    return chord


@kernel
def line_value(term: Record, output: float) -> float:
    """A term without its emission."""
    left = term.left_slope * output + term.left_intercept
    right = term.right_slope * output + term.right_intercept
    return float(min(left, right) if term.left_slope > term.right_slope else max(left, right))


@kernel
def line_slope(term: Record, output: float) -> float:
    """At the kink it is the left one."""
    return float(term.right_slope if output > term.kink else term.left_slope)


@kernel
def term_value(term: Record, curve: Record, output: float) -> float:
    """`curve` is the unit's emission."""
    emitted = term.emission * emission_at(curve, output) if term.emission != 0.0 else 0.0
    return float(emitted + line_value(term, output))
