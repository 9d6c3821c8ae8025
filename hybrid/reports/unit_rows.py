"""A dispatch unit by unit, with what holds each unit at its output."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edmodel import Problem, Segment, Unit, evaluate
from edmodel.evaluation import held_reserves, unit_emissions
from edmodel.problem import QUICK_PERIODS, arrays_of, hourly_reserves

NEAR = 1e-6
"""MW within which a unit counts as sitting on a limit, an edge or a valve point."""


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
    binding = [
        periods
        for periods, asked, held in zip(
            (1, QUICK_PERIODS), hourly_reserves(problem), held_reserves(problem, outputs), strict=True
        )
        if asked is not None and held[0] - asked[0] <= NEAR
    ]
    rows = []
    for index, (unit, output) in enumerate(zip(problem.units, dispatch, strict=True)):
        segment = unit.segments[evaluation.segments[index]]
        holds = _constraints(unit, output)
        if any(_spends_reserve(unit, output, periods) for periods in binding):
            holds.append("reserve")
        holds += _breaks(unit, output)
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
    holds = [name for name, mark in marks.items() if _near(output, mark)]
    biting = [(lo, hi) for lo, hi in unit.zones if lo < hi and hi > unit.pmin and lo < unit.pmax]
    if any(_near(output, edge) for zone in biting for edge in zone):
        holds.append("zone edge")
    return holds


def _spends_reserve(unit: Unit, output: float, periods: int) -> bool:
    """Whether the unit could rise, but any rise would lower the reserve that it holds."""
    reach = math.inf if unit.ramp_up is None else unit.ramp_up / periods
    return NEAR < unit.pmax - output <= reach + NEAR


def _breaks(unit: Unit, output: float) -> list[str]:
    for left, right in pairwise(unit.segments):
        if _near(output, left.hi):
            return ["segment break" if left.fuel == right.fuel else "fuel break"]
    return []


def _on_valve_point(segment: Segment, offset: float) -> bool:
    if not segment.has_valve_points:
        return False
    return abs(math.remainder(offset, math.pi / abs(segment.valve_frequency))) <= NEAR
