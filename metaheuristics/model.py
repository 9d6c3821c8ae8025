"""A problem as compiled searches see it: a flat list of outputs, hour after hour, and their costs.

Costs here are the objective, with any price of emission. They only steer a search: what a user is told comes
from `edmodel.evaluate`.
"""

import math
from typing import NamedTuple

import numpy as np

from edmodel import Problem
from edmodel.arrays import Curves, Floats
from edmodel.compiled.curves import Record, Table, cheapest_curve, curve_cost, curve_table
from edmodel.compiled.kernels import kernel
from edmodel.problem import arrays_of, objective_weights

UNIT = np.dtype(
    (
        np.record,
        [(name, np.float64) for name in ("lo", "hi", "B0", "exp_amplitude", "exp_rate")]
        + [(name, np.int64) for name in ("first_segment", "last_segment", "first_span", "last_span")],
    )
)
"""`lo` and `hi` are the lowest and highest output that limits, zones and `previous` allow.

The exponential term of a priced emission is here, and the rest of it in the segments.
"""

_PASSES = 12


class Model(NamedTuple):
    units: Table
    """One row for each unit in each hour."""
    segments: Table
    spans: Table
    """The parts of the segments that a unit may run on."""
    B: Floats
    """Symmetric, and empty without losses."""
    demand: float
    """Of the first hour, with the constant loss B00."""
    width: int
    """The number of units in an hour."""
    has_exponentials: bool
    passes: int
    """Over the units, before the repair gives an hour up."""


def model_of(problem: Problem) -> Model:
    arrays, of_emission = arrays_of(problem), objective_weights(problem)[1]
    segments, spans = arrays.segments, arrays.spans if problem.hours == 1 else arrays.free_spans
    units = np.zeros((problem.hours, len(problem.units)), UNIT)
    units["first_segment"], units["last_segment"] = segments.first[:-1], segments.first[1:] - 1
    units["first_span"], units["last_span"] = spans.first[:-1], spans.first[1:] - 1
    for rows, allowed in ((units[:1], arrays.spans), (units[1:], spans)):
        rows["lo"], rows["hi"] = allowed.lo[allowed.first[:-1]], allowed.hi[allowed.first[1:] - 1]
    if of_emission:
        units["exp_amplitude"] = of_emission * arrays.emission.exp_amplitude
        units["exp_rate"] = arrays.emission.exp_rate
    B, demand = np.zeros((0, 0)), problem.demands[0]
    if problem.losses is not None:
        B = np.ascontiguousarray(problem.losses.B + problem.losses.B.T) / 2
        demand += problem.losses.B00
        units["B0"] = problem.losses.B0
    return Model(
        units=units.ravel(),
        segments=_priced(problem, segments),
        spans=_priced(problem, spans),
        B=B,
        demand=demand,
        width=len(problem.units),
        has_exponentials=bool(units["exp_amplitude"].any()),
        passes=_PASSES,
    )


def _priced(problem: Problem, curves: Curves) -> Table:
    of_cost, of_emission = objective_weights(problem)
    if of_emission:
        emission, counts = arrays_of(problem).emission, np.diff(curves.first)
        terms = {
            name: of_cost * getattr(curves, name) + of_emission * getattr(emission, name).repeat(counts)
            for name in ("constant", "linear", "quadratic")
        }
        curves = curves._replace(**terms, amplitude=of_cost * curves.amplitude)
    return curve_table(curves)


@kernel
def segment_at(segments: Table, unit: Record, output: float) -> int:
    if unit.first_segment == unit.last_segment:
        return int(unit.first_segment)
    return cheapest_curve(segments, unit.first_segment, unit.last_segment, output)


@kernel
def exponential(unit: Record, output: float) -> float:
    return float(unit.exp_amplitude * math.exp(unit.exp_rate * output)) if unit.exp_amplitude else 0.0


@kernel
def unit_cost(segments: Table, unit: Record, output: float) -> float:
    return curve_cost(segments[segment_at(segments, unit, output)], output) + exponential(unit, output)


@kernel
def total_cost(model: Model, outputs: Floats) -> float:
    total = 0.0
    if len(model.segments) == model.width and not model.has_exponentials:
        for start in range(0, len(outputs), model.width):
            hour = outputs[start : start + model.width]
            for i in range(len(hour)):
                total += curve_cost(model.segments[i], hour[i])
    else:
        for i in range(len(outputs)):
            total += unit_cost(model.segments, model.units[i], outputs[i])
    return total


@kernel
def copy(source: Floats, target: Floats) -> None:
    """target[:] = source, which would take Numba seconds to compile."""
    for i in range(len(source)):
        target[i] = source[i]
