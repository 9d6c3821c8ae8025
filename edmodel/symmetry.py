"""Which units a solver may treat as interchangeable, to order them or to merge them.

Treating two different units as alike gives a false bound. So nothing here lists what matters: every field of
`Unit` and of the side constraints' terms counts, unless the caller names it. A new field then keeps units
apart until somebody has thought about it.
"""

from collections.abc import Collection, Hashable
from dataclasses import fields
from operator import attrgetter

import numpy as np

from edmodel.arrays import Ints
from edmodel.constraints import TERM, side_constraints
from edmodel.losses import Losses
from edmodel.problem import Problem


def unit_kinds(problem: Problem, *, apart_from: Collection[str] = ()) -> Ints:
    """A number for each unit, equal only for units that agree in everything but their names and losses.

    `apart_from` names the fields of `Unit` that the caller compares by itself, or never reads.
    """
    names = [each.name for each in fields(problem.units[0]) if each.compare and each.name != "name"]
    names = [name for name in names if name not in apart_from]
    keys: list[Hashable] = (
        list(map(attrgetter(*names), problem.units)) if names else [()] * len(problem.units)
    )
    if constraints := side_constraints(problem):
        # As plain bytes, which NumPy joins much faster than records.
        terms = np.concatenate([own.terms.view(f"V{TERM.itemsize}") for own in constraints])
        keys = [(key, own.tobytes()) for key, own in zip(keys, terms.T, strict=True)]
    known: dict[Hashable, int] = {}
    return np.array([known.setdefault(key, len(known)) for key in keys], np.int64)


def lose_alike(losses: Losses, first: int, second: int) -> bool:
    """Whether exchanging these two units' outputs leaves the losses as they are."""
    order = np.arange(len(losses.B))
    order[[first, second]] = second, first
    row, other = (losses.B[unit] + losses.B[:, unit] for unit in (first, second))
    return bool(losses.B0[first] == losses.B0[second]) and np.array_equal(row, other[order])
