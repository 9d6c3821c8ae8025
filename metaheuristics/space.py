"""The search space: a candidate is a flat vector of outputs, hour after hour, with ranges and costs.

It is a view of the `CompiledProblem`, small because Numba copies a tuple into every call. Its costs are the
objective, with any price of emission. What a user is told comes from `edmodel.evaluate`.
"""

from typing import NamedTuple

import numpy as np

from edmodel import Problem
from edmodel.arrays import Curves, Floats, Ints
from edmodel.compiled.curves import Record, Table, cheapest_curve, curve_cost, curve_table
from edmodel.compiled.kernels import kernel
from edmodel.compiled.problem import CompiledProblem, compiled_problem
from edmodel.compiled.terms import exponential
from edmodel.problem import arrays_of
from edmodel.stuck import hourly_ranges

_FIGURES = ("lo", "hi", "ramp_up", "ramp_down", "loss_linear", "price", "exp_amplitude", "exp_rate")
_ROWS = ("first_segment", "last_segment", "first_span", "last_span")
UNIT = np.dtype((np.record, [(name, np.float64) for name in _FIGURES] + [(name, np.int64) for name in _ROWS]))
"""A unit in one hour. `lo` and `hi` are the ends of its allowed range, which the demand does not narrow.

A day's hourly price and the exponential term of a priced emission are here. The rest is in the curves.
"""


class SearchSpace(NamedTuple):
    units: Table
    """One row for each output of a candidate."""
    segments: Table
    """The curves as they are stated, which also cost the outputs in zones that penalty methods try."""
    spans: Table
    """The parts of the segments that a unit may run on."""
    loss_matrix: Floats
    demand: float
    """Of the first hour, with the constant loss."""
    unit_count: int
    has_unit_terms: bool
    """Whether any part of the objective is in `units`."""


def search_space(problem: Problem) -> SearchSpace:
    day, segments = compiled_problem(problem), arrays_of(problem).segments
    units = np.zeros(day.floor.shape, UNIT)
    units["lo"], units["hi"] = hourly_ranges(problem)
    spans = _spans_within(day, units["lo"].min(axis=0), units["hi"].max(axis=0))
    units["ramp_up"], units["ramp_down"], units["loss_linear"] = day.ramp_up, day.ramp_down, day.loss_linear
    units["first_segment"], units["last_segment"] = segments.first[:-1], segments.first[1:] - 1
    units["first_span"], units["last_span"] = spans.first[:-1], spans.first[1:] - 1
    if problem.hours > 1:
        units["price"] = day.cost_weight * day.prices
    if day.emission_weight:
        units["exp_amplitude"] = day.emission_weight * day.emission["exp_amplitude"]
        units["exp_rate"] = day.emission["exp_rate"]
    return SearchSpace(
        units=units.ravel(),
        segments=_objective_curves(day, segments),
        spans=_objective_curves(day, spans),
        loss_matrix=day.loss_matrix,
        demand=float(day.demands[0] + day.loss_constant),
        unit_count=len(problem.units),
        has_unit_terms=bool(units["exp_amplitude"].any() or units["price"].any()),
    )


def _spans_within(day: CompiledProblem, lowest: Floats, highest: Floats) -> Curves:
    """The spans, cut down to what each unit can reach in some hour."""
    spans, counts = day.spans.copy(), np.diff(day.first)
    spans["lo"] = np.maximum(spans["lo"], lowest.repeat(counts))
    spans["hi"] = np.minimum(spans["hi"], highest.repeat(counts))
    kept = np.flatnonzero(spans["lo"] <= spans["hi"])
    first: Ints = np.searchsorted(kept, day.first).astype(np.int64)
    return Curves(first, *(spans[name][kept] for name in Curves._fields[1:]))


def _objective_curves(day: CompiledProblem, curves: Curves) -> Table:
    if len(day.demands) == 1:
        curves = curves._replace(linear=curves.linear + day.prices[0].repeat(np.diff(curves.first)))
    if day.emission_weight:
        emission = day.emission.repeat(np.diff(curves.first))
        terms = {
            name: day.cost_weight * getattr(curves, name) + day.emission_weight * emission[name]
            for name in ("constant", "linear", "quadratic")
        }
        curves = curves._replace(**terms, amplitude=day.cost_weight * curves.amplitude)
    return curve_table(curves)


@kernel
def segment_at(segments: Table, unit: Record, output: float) -> int:
    if unit.first_segment == unit.last_segment:
        return int(unit.first_segment)
    return cheapest_curve(segments, unit.first_segment, unit.last_segment, output)


@kernel
def unit_cost(segments: Table, unit: Record, output: float) -> float:
    cost = curve_cost(segments[segment_at(segments, unit, output)], output)
    return float(cost + exponential(unit, output) + unit.price * output)


@kernel
def total_cost(space: SearchSpace, outputs: Floats) -> float:
    total = 0.0
    if len(space.segments) == space.unit_count and not space.has_unit_terms:
        for start in range(0, len(outputs), space.unit_count):
            hour = outputs[start : start + space.unit_count]
            for i in range(len(hour)):
                total += curve_cost(space.segments[i], hour[i])
    else:
        for i in range(len(outputs)):
            total += unit_cost(space.segments, space.units[i], outputs[i])
    return total


@kernel
def copy(source: Floats, target: Floats) -> None:
    """target[:] = source, which would take Numba seconds to compile."""
    for i in range(len(source)):
        target[i] = source[i]
