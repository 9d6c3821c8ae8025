"""The side constraints at a dispatch: how much of each is used, and where it binds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edmodel import Problem
from edmodel.arrays import Floats
from edmodel.constraints import SideConstraint, line_values, side_constraints
from edmodel.evaluation import unit_emissions
from edmodel.problem import arrays_of

NEAR = 1e-6
"""MW within which a constraint counts as binding, and a unit as on a limit, an edge or a valve point."""


class SideLevel(NamedTuple):
    constraint: SideConstraint
    sums: Floats
    """The sum of its terms in each hour, or one for the day."""

    @property
    def binds(self) -> NDArray[np.bool_]:
        """For each of the sums."""
        return self.constraint.limits - self.sums <= max(NEAR, self.constraint.tolerance)


def side_levels(problem: Problem, dispatch: ArrayLike) -> list[SideLevel]:
    outputs = np.atleast_2d(np.asarray(dispatch, dtype=np.float64))
    emissions = unit_emissions(arrays_of(problem).emission, outputs)
    levels = []
    for constraint in side_constraints(problem):
        terms = constraint.terms
        sums = (line_values(terms, outputs) + terms["emission"] * emissions).sum(axis=1)
        levels.append(SideLevel(constraint, sums if constraint.scope == "hour" else sums.sum(keepdims=True)))
    return levels


def worth_showing(levels: Sequence[SideLevel], most: int) -> list[SideLevel]:
    """All of a few. Of many, as a network has, the first of those that bind."""
    if len(levels) <= most:
        return list(levels)
    return [level for level in levels if level.binds.any()][:most]
