"""What a search is asked to solve: arrays, with no `Problem` behind them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edmodel import Losses, Problem
from edmodel.arrays import Curves, Floats, Ints
from edmodel.compiled.curves import Table
from edmodel.compiled.terms import emission_table
from edmodel.constraints import SideConstraint, Terms, side_constraints
from edmodel.problem import arrays_of, objective_weights, single_demand, uses_emissions
from edmodel.symmetry import unit_kinds

# These fields of `Unit` reach a search only through its spans, emission curves and terms.
_IN_THE_TABLES = ("pmin", "pmax", "segments", "zones", "previous", "ramp_up", "ramp_down", "emission")


class Rows(NamedTuple):
    """One hour's side constraints. Each row reads Σ term ≤ limit."""

    terms: Terms
    """Rows × units."""
    limits: Floats
    tolerances: Floats
    """By how much a feasible dispatch may pass each limit."""

    def take(self, numbers: Ints) -> "Rows":
        return Rows(*(column.take(numbers, axis=0) for column in self))


class Task(NamedTuple):
    """The search ends within `gap`, as a share of the cost, or within `tolerance`, in the cost's own unit."""

    spans: Curves
    """Each unit has at least one. They are in order of output, and may touch but not overlap."""
    demand: float
    losses: Losses | None = None
    rows: Rows | None = None
    emission: Table | None = None
    """Each unit's curve, which is convex. None if the problem makes no use of them."""
    emission_weights: Floats | None = None
    """The objective is the cost plus each unit's emission times its weight, which is not negative."""
    gap: float = 0.0
    tolerance: float = 0.0
    diagonals: tuple[Floats, Floats] | None = None
    """`loss_diagonals(losses)`, from a caller that solves many tasks with the same losses."""
    kinds: Ints | None = None
    """Units may be ordered only within one kind, and not at all without kinds."""
    presolve: bool = False

    @property
    def has_sides(self) -> bool:
        """Whether its search needs the code in sides/."""
        return self.rows is not None or self.emission_weights is not None


def task_of(problem: Problem, gap: float) -> Task:
    arrays, (cost_weight, emission_weight) = arrays_of(problem), objective_weights(problem)
    spans = arrays.spans
    if not cost_weight:
        spans = Curves(spans.first, spans.lo, spans.hi, *np.zeros((6, len(spans.lo))))
    return Task(
        spans,
        single_demand(problem),
        problem.losses,
        rows=rows_of(side_constraints(problem)),
        emission=emission_table(arrays.emission) if uses_emissions(problem) else None,
        emission_weights=np.full(len(problem.units), emission_weight) if emission_weight else None,
        gap=gap,
        kinds=kinds_of(problem),
        presolve=True,
    )


def rows_of(constraints: Sequence[SideConstraint], hour: int = 0) -> Rows | None:
    if not constraints:
        return None
    terms = np.empty((len(constraints), constraints[0].terms.shape[1]), constraints[0].terms.dtype)
    for row, own in enumerate(constraints):
        terms[row] = own.terms_in(hour)
    limits = np.array([own.limit_in(hour) for own in constraints])
    return Rows(terms, limits, np.array([own.tolerance for own in constraints]))


def kinds_of(problem: Problem) -> Ints:
    """They tell units apart by all that symmetry.py cannot see in the tables."""
    return unit_kinds(problem, apart_from=_IN_THE_TABLES)
