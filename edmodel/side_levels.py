"""The side constraints at a dispatch: how much of each is used, and where it binds."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edmodel.arrays import Floats
from edmodel.constraints import SideConstraint, line_values, side_constraints
from edmodel.evaluation import unit_emissions
from edmodel.problem import Problem, arrays_of

NEAR = 1e-6
"""MW within which a constraint counts as binding, and a unit as on a limit, an edge or a valve point."""


class SideLevel(NamedTuple):
    constraint: SideConstraint
    sums: Floats
    """The sum of its terms for each of its limits."""

    @property
    def binds(self) -> NDArray[np.bool_]:
        """For each of the sums."""
        constraint = self.constraint
        steepest = float(np.abs([constraint.terms["left_slope"], constraint.terms["right_slope"]]).max())
        return constraint.limits - self.sums <= max(NEAR * (steepest or 1.0), constraint.tolerance)


def side_levels(problem: Problem, dispatch: ArrayLike) -> list[SideLevel]:
    outputs = np.atleast_2d(np.asarray(dispatch, dtype=np.float64))
    emissions = unit_emissions(arrays_of(problem).emission, outputs)
    return [
        SideLevel(each, sums_of(each, line_values(each.terms, outputs) + each.terms["emission"] * emissions))
        for each in side_constraints(problem)
    ]


def sums_of(constraint: SideConstraint, values: Floats) -> Floats:
    """A sum for each of its limits, from its terms' values as hours × units."""
    hourly: Floats = values.sum(axis=1)
    if constraint.scope == "running":
        return hourly.cumsum()
    return hourly if constraint.scope == "hour" else hourly.sum(keepdims=True)


def binding_levels(problem: Problem, dispatch: ArrayLike) -> list[SideLevel]:
    """Those of the user's linear constraints that bind in some hour, or over the day."""
    levels = side_levels(problem, dispatch) if problem.constraints else []
    return [level for level in levels if level.constraint.feature == "constraints" and level.binds.any()]


def names_of(levels: Iterable[SideLevel]) -> tuple[str, ...]:
    """A constraint's min and max share one name."""
    return tuple(dict.fromkeys(level.constraint.subject for level in levels))
