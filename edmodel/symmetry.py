"""Which units a solver may treat as interchangeable, to order them or to merge them.

Treating two different units as alike gives a false bound. So nothing here lists what matters: every field of
`Unit` and of the side constraints' terms counts, unless the caller names it. A new field then keeps units
apart until somebody has thought about it.
"""

from collections.abc import Collection, Hashable
from dataclasses import fields
from functools import cache
from operator import attrgetter
from typing import Any

import numpy as np

from edmodel.arrays import Ints
from edmodel.constraints import TERM, side_constraints
from edmodel.losses import Losses
from edmodel.problem import Problem

_TERM_BYTES = np.dtype(f"V{TERM.itemsize}")


def unit_kinds(problem: Problem, *, apart_from: Collection[str] = ()) -> Ints:
    """A number for each unit, equal only for units that agree in everything but their names and losses.

    `apart_from` names the fields of `Unit` that the caller compares by itself, or never reads.
    """
    kind: type = type(problem.units[0])
    names = _compared_fields(kind, tuple(apart_from))
    keys: list[Hashable] = (
        list(map(attrgetter(*names), problem.units)) if names else [()] * len(problem.units)
    )
    if constraints := side_constraints(problem):
        # As plain bytes, which NumPy joins much faster than records.
        terms = np.concatenate([own.terms.view(_TERM_BYTES) for own in constraints]).T.copy()
        keys = list(zip(keys, terms.view(f"V{terms[0].nbytes}").ravel().tolist(), strict=True))
    if keys.count(keys[0]) == len(keys):
        return np.zeros(len(keys), np.int64)
    known: dict[Hashable, int] = {}
    return np.array([known.setdefault(key, len(known)) for key in keys], np.int64)


@cache
def _compared_fields(kind: Any, apart_from: tuple[str, ...]) -> list[str]:
    return [each.name for each in fields(kind) if each.compare and each.name not in ("name", *apart_from)]


def lose_alike(losses: Losses, first: int, second: int) -> bool:
    """Whether exchanging these two units' outputs leaves the losses as they are."""
    order = np.arange(len(losses.B))
    order[[first, second]] = second, first
    row, other = (losses.B[unit] + losses.B[:, unit] for unit in (first, second))
    return bool(losses.B0[first] == losses.B0[second]) and np.array_equal(row, other[order])
