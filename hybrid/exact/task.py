"""What a search is asked to solve: arrays, with no `Problem` behind them."""

from typing import NamedTuple

from edmodel import Losses, Problem
from edmodel.arrays import Curves, Floats
from edmodel.problem import arrays_of, single_demand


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
    as_given: bool = False
    """Neither order units nor cap their limits, so that the proof has no steps for those."""


def task_of(problem: Problem, gap: float) -> Task:
    return Task(arrays_of(problem).spans, single_demand(problem), problem.losses, gap)
