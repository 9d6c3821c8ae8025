"""A dispatch unit by unit, with what holds each unit at its output."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from edmodel import Problem, Segment, Unit, evaluate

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

    @property
    def held_by(self) -> str:
        return ", ".join(self.holds) or "free"


def unit_rows(problem: Problem, dispatch: Sequence[float]) -> list[UnitRow]:
    evaluation = evaluate(problem, dispatch)
    rows = []
    for index, (unit, output) in enumerate(zip(problem.units, dispatch, strict=True)):
        segment = unit.segments[evaluation.segments[index]]
        holds = _constraints(unit, output) + _breaks(unit, output)
        origin = unit.pmin if problem.valve_origin == "unit" else segment.lo
        # The sine is zero at its origin by definition, so a limit or a break there says enough.
        if _on_valve_point(segment, output - origin) and not (holds and _near(output, origin)):
            holds.append("valve point")
        cost = evaluation.unit_costs[index]
        rows.append(UnitRow(index + 1, unit.name, float(output), segment.fuel, cost, tuple(holds)))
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


def _breaks(unit: Unit, output: float) -> list[str]:
    for left, right in pairwise(unit.segments):
        if _near(output, left.hi):
            return ["segment break" if left.fuel == right.fuel else "fuel break"]
    return []


def _on_valve_point(segment: Segment, offset: float) -> bool:
    if not segment.has_valve_points:
        return False
    return abs(math.remainder(offset, math.pi / abs(segment.valve_frequency))) <= NEAR
