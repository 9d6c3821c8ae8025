"""Symmetry breaking for a day: identical units run in order of output, in every hour.

Sorting a group's outputs in one hour changes no cost, balance or side constraint. Sorting them in every hour
keeps the ramps too: if no output moves by more than a ramp, nor does the k-th largest. So some optimum is
sorted, and a split of one unit also limits those above or below it in its group (orbital branching).

A group's units also share their bands and multipliers. Their curves then stay identical, so that the search
of an hour can order them, and one dispatch stands for all its permutations.
"""

from typing import NamedTuple

import numpy as np

from edmodel import Problem
from edmodel.arrays import Floats, Ints
from edmodel.symmetry import unit_kinds
from hybrid.exact.day import tuning


class Groups(NamedTuple):
    """Group g has the units members[first[g]] to members[first[g + 1] − 1], the highest output first."""

    members: Ints
    first: Ints
    group_of: Ints

    def members_of(self, group: int) -> Ints:
        return self.members[self.first[group] : self.first[group + 1]]

    def of_several(self) -> list[Ints]:
        """The members of each group that has more than one."""
        if len(self.first) > len(self.members):
            return []
        return [self.members_of(group) for group in np.flatnonzero(np.diff(self.first) > 1).tolist()]

    def sorted(self, dispatches: Floats) -> Floats:
        ordered = dispatches.copy()
        for members in self.of_several():
            ordered[..., members] = -np.sort(-dispatches[..., members])
        return ordered

    def averaged(self, figures: Floats) -> Floats:
        """Hours × units, with each unit's figure replaced by its group's mean."""
        means = figures.copy()
        for members in self.of_several():
            means[:, members] = figures[:, members].mean(axis=1, keepdims=True)
        return means


def groups_of(problem: Problem) -> Groups:
    """With losses each unit is alone. So it is on small days, where each unit's ramps are priced."""
    count = len(problem.units)
    is_small = count * problem.hours <= tuning.MOST_OUTPUTS_FOR_SIMPLEX
    kinds = np.arange(count) if is_small or problem.losses is not None else unit_kinds(problem)
    members = np.argsort(kinds, kind="stable")
    rank = np.arange(count) - np.searchsorted(kinds[members], kinds[members])
    begins = rank % tuning.LARGEST_GROUP == 0
    group_of = np.empty(count, np.int64)
    group_of[members] = np.cumsum(begins) - 1
    return Groups(members, np.append(np.flatnonzero(begins), count), group_of)
