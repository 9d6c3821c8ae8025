"""Compiling or loading the kernels that an hour needs, on one unit, so that no solve is timed with it."""

from functools import cache, partial

import numpy as np

from edmodel import Problem, Unit
from edmodel.constraints import side_constraints
from edmodel.problem import uses_emissions
from hybrid.exact.hour import tuning
from hybrid.exact.hour.constraint_generation import HourSolver
from hybrid.exact.hour.counts.turns import compile_counts
from hybrid.exact.hour.task import task_of
from hybrid.running.compiling import Parts


@cache
def _compile_tree(*, with_sides: bool) -> None:
    task = task_of(Problem([Unit.single_fuel(0, 2)], 1), 0.0)
    HourSolver(
        task._replace(emission_weights=np.zeros(1) if with_sides else None), start=np.ones(1)
    ).advance()


PLAIN_SEARCH: Parts = {"single hours": partial(_compile_tree, with_sides=False)}
SEARCH_WITH_SIDES: Parts = {"emissions and side constraints": partial(_compile_tree, with_sides=True)}
COUNTS: Parts = {"the bound from counts": compile_counts}


def hour_parts(problem: Problem) -> Parts:
    parts = tree_parts(problem)
    return {**parts, **COUNTS} if parts == PLAIN_SEARCH and problem.losses is not None else parts


def tree_parts(problem: Problem) -> Parts:
    """With many rows, the search begins without any."""
    rows = len(side_constraints(problem))
    if rows > tuning.FEW_ROWS:
        return {**SEARCH_WITH_SIDES, **PLAIN_SEARCH}
    return SEARCH_WITH_SIDES if rows > 0 or uses_emissions(problem) else PLAIN_SEARCH
