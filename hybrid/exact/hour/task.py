"""What a search is asked to solve: arrays, with no `Problem` behind them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edmodel import Losses, Problem
from edmodel.arrays import Curves, Emissions, Floats
from edmodel.problem import arrays_of, hourly_reserves, objective_weights, single_demand, uses_emissions


class SideTask(NamedTuple):
    """One hour's emissions and reserves."""

    emission: Emissions | None
    """Convex. It may be None if it has no weight and no cap."""
    weights: tuple[float, float]
    """Of the cost, 0 or 1, and of the emission, in the objective."""
    emission_cap: float | None
    pmax: Floats
    ramp_up: Floats
    reserve: float | None
    quick_reserve: float | None

    @property
    def constraints(self) -> int:
        return sum(limit is not None for limit in (self.emission_cap, self.reserve, self.quick_reserve))


class Task(NamedTuple):
    """The search ends within `gap`, as a share of the cost, or within `tolerance`, in the cost's own unit."""

    spans: Curves
    """Each unit has at least one. They are in order of output, and may touch but not overlap."""
    demand: float
    losses: Losses | None = None
    gap: float = 0.0
    tolerance: float = 0.0
    diagonals: tuple[Floats, Floats] | None = None
    """`loss_diagonals(losses)`, from a caller that solves many tasks with the same losses."""
    as_given: bool | NDArray[np.bool_] = False
    """Which units are not to be ordered. Unless it is False, no limit is capped either."""
    sides: SideTask | None = None


def task_of(problem: Problem, gap: float) -> Task:
    return Task(
        arrays_of(problem).spans, single_demand(problem), problem.losses, gap, sides=sides_of(problem)
    )


def sides_of(problem: Problem, hour: int = 0) -> SideTask | None:
    """None if the problem uses neither emissions nor reserves. The cap is the problem's, over all hours."""
    emits = uses_emissions(problem)
    if not emits and problem.reserve is None and problem.quick_reserve is None:
        return None
    arrays = arrays_of(problem)
    reserve, quick = (None if asked is None else float(asked[hour]) for asked in hourly_reserves(problem))
    emission, weights = arrays.emission if emits else None, objective_weights(problem)
    return SideTask(emission, weights, problem.emission_cap, arrays.pmax, arrays.ramp_up, reserve, quick)


def weighted(task: Task) -> Task:
    """The task with its costs set to zero if they have no weight."""
    if task.sides is None or task.sides.weights[0]:
        return task
    spans = task.spans
    return task._replace(spans=Curves(spans.first, spans.lo, spans.hi, *np.zeros((6, len(spans.lo)))))
