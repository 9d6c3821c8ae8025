"""A dispatch that remembers each unit's cost and slope, so that a move pays only for its own units."""

import math
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats
from edmodel.compiled.curves import ON_VALVE_POINT, Record, Table, cheapest_curve, curve_cost, curve_slopes
from edmodel.compiled.kernels import kernel
from metaheuristics.search import spend
from metaheuristics.space import SearchSpace

_STATE = np.dtype(
    (
        np.record,
        [("span", np.int64)]
        + [(name, np.float64) for name in ("cost", "slope_below", "slope_above", "curvature")],
    )
)

PLACING = 2
"""Evaluations of a unit that it takes to place it: its cost, and its slope."""


class Point(NamedTuple):
    outputs: Floats
    states: Table


def copy_of(point: Point) -> Point:
    return Point(point.outputs.copy(), point.states.copy())


def cost_of(point: Point) -> float:
    return float(point.states["cost"].sum())


def point_at(space: SearchSpace, counters: Record, outputs: Floats) -> Point | None:
    """None if the budget does not cover it. The outputs must be allowed ones."""
    point = Point(np.full(len(outputs), np.nan), np.zeros(len(outputs), _STATE))
    return point if shift(space, counters, point, outputs) else None


@kernel
def span_at(space: SearchSpace, i: int, output: float) -> int:
    return cheapest_curve(space.spans, space.units[i].first_span, space.units[i].last_span, output)


@kernel
def place(space: SearchSpace, point: Point, i: int, output: float) -> None:
    """Put unit i at an allowed output. The caller has paid `PLACING` for it."""
    state = point.states[i]
    point.outputs[i], state.span = output, span_at(space, i, output)
    span = space.spans[state.span]
    state.cost = curve_cost(span, output)
    state.slope_below, state.slope_above = curve_slopes(span, output)
    ripple = state.cost - (span.constant + output * (span.linear + span.quadratic * output))
    state.curvature = 2 * span.quadratic - math.pi * span.density * math.pi * span.density * ripple


@kernel
def shift(space: SearchSpace, counters: Record, point: Point, outputs: Floats) -> bool:
    """Move the point to these outputs, if the budget covers the units that differ."""
    changed = 0
    for i in range(len(outputs)):
        if outputs[i] != point.outputs[i]:
            changed += 1
    if not spend(counters, PLACING * changed):
        return False
    for i in range(len(outputs)):
        if outputs[i] != point.outputs[i]:
            place(space, point, i, outputs[i])
    return True


@kernel
def next_breakpoint(span: Record, output: float, direction: float) -> float:
    """The first breakpoint above (direction 1) or below (direction −1) the output."""
    end: float = span.hi if direction > 0 else span.lo
    if span.amplitude == 0:
        return end
    phase = span.density * (output - span.origin)
    valve_point: float = (
        span.origin + direction * (np.floor(direction * phase + ON_VALVE_POINT) + 1) / span.density
    )
    return valve_point if direction * (end - valve_point) > 0 else end
