"""A dispatch unit by unit, with what holds each unit at its output."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edmodel import Problem, Segment, Unit, evaluate
from edmodel.arrays import Floats
from edmodel.constraints import line_slopes
from edmodel.evaluation import unit_emissions
from edmodel.problem import arrays_of
from edmodel.side_levels import NEAR, side_levels
from edmodel.units import limits_in


class UnitRow(NamedTuple):
    number: int
    name: str | None
    output: float
    fuel: str | None
    cost: float
    holds: tuple[str, ...]
    """Hard constraints first, then the corners of the cost curve. Empty for a free unit."""
    emission: float = 0.0

    @property
    def held_by(self) -> str:
        return ", ".join(self.holds) or "free"


def unit_rows(problem: Problem, dispatch: Sequence[float]) -> list[UnitRow]:
    evaluation = evaluate(problem, dispatch)
    outputs = np.array(dispatch, dtype=np.float64)
    emissions = unit_emissions(arrays_of(problem).emission, outputs).tolist()
    held_by_sides = _binding_sides(problem, outputs)
    rows = []
    for index, (unit, output) in enumerate(zip(problem.units, dispatch, strict=True)):
        segment = unit.segments[evaluation.segments[index]]
        holds = [*_constraints(unit, output), *held_by_sides[index], *_breaks(unit, output)]
        origin = unit.pmin if problem.valve_origin == "unit" else segment.lo
        # The sine is zero at its origin by definition, so a limit or a break there says enough.
        if _on_valve_point(segment, output - origin) and not (holds and _near(output, origin)):
            holds.append("valve point")
        cost = evaluation.unit_costs[index]
        rows.append(
            UnitRow(index + 1, unit.name, float(output), segment.fuel, cost, tuple(holds), emissions[index])
        )
    return rows


def _near(output: float, mark: float) -> bool:
    return abs(output - mark) <= NEAR


def _constraints(unit: Unit, output: float) -> list[str]:
    lowest, highest = unit.ramp_window
    marks = {"pmin": unit.pmin, "pmax": unit.pmax, "ramp down": lowest, "ramp up": highest}
    least, most = limits_in(unit, 0)
    hourly = {"hourly pmin": least, "hourly pmax": most}
    marks |= {name: mark for name, mark in hourly.items() if unit.pmin < mark < unit.pmax}
    holds = [name for name, mark in marks.items() if _near(output, mark)]
    within_limits = [(lo, hi) for lo, hi in unit.zones if lo < hi and hi > unit.pmin and lo < unit.pmax]
    if any(_near(output, edge) for zone in within_limits for edge in zone):
        holds.append("zone edge")
    return holds


def _binding_sides(problem: Problem, outputs: Floats) -> list[list[str]]:
    """For each unit, the kinds of binding side constraint whose lines would rise with a move open to it."""
    arrays = arrays_of(problem)
    can_rise, can_fall = arrays.hourly_pmax[0] - outputs > NEAR, outputs - arrays.hourly_pmin[0] > NEAR
    kinds: list[list[str]] = [[] for _ in outputs]
    for level in side_levels(problem, outputs):
        if not level.binds[0]:
            continue
        terms, kind = level.constraint.terms_in(0), level.constraint.kind
        stops_rise = can_rise & (line_slopes(terms, outputs + NEAR) > 0)
        stops_fall = can_fall & (line_slopes(terms, outputs - NEAR) < 0)
        for unit in np.flatnonzero(stops_rise | stops_fall):
            if kind not in kinds[unit]:
                kinds[unit].append(kind)
    return kinds


def _breaks(unit: Unit, output: float) -> list[str]:
    for left, right in pairwise(unit.segments):
        if _near(output, left.hi):
            return ["segment break" if left.fuel == right.fuel else "fuel break"]
    return []


def _on_valve_point(segment: Segment, offset: float) -> bool:
    if not segment.has_valve_points:
        return False
    return abs(math.remainder(offset, math.pi / abs(segment.valve_frequency))) <= NEAR
