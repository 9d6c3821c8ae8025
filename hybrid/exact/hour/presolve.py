"""Presolve: implied upper bounds, for limits such as pmax = 1e9, written for "unlimited".

Rounding margins grow with the largest cost in a unit's range, so such a limit would keep the gap open.
Without losses no unit can give more than the demand less what the others must give, and the rest of its
range is dropped before the search.
"""

import math
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Curves
from hybrid.exact.hour.sides.preparation import emission_sizes
from hybrid.exact.hour.task import Task


class Presolved(NamedTuple):
    spans: Curves
    cuts: list[tuple[int, int, float]]
    """Unit, its last span that is kept, and its implied upper bound."""
    infeasible_bound: float
    """More than twice what any outputs could cost before the cuts."""


def presolve(task: Task) -> Presolved | None:
    spans = task.spans
    if not task.presolve or task.losses is not None or spans.hi.max() < 100 * (abs(task.demand) + 1):
        return None
    starts, counts = spans.first[:-1], np.diff(spans.first)
    reach = np.maximum(np.abs(spans.lo), np.abs(spans.hi))
    room = max(task.demand - math.fsum(spans.lo[starts]), 0.0) + 1e-14 * reach.sum()
    # The spare MW let a certificate prove the cuts at one finite price.
    implied = (spans.lo[starts] + room + 3.0).repeat(counts)
    kept = spans.lo <= implied
    first = np.concatenate([[0], np.cumsum(np.add.reduceat(kept, starts, dtype=np.int64))])
    shortened = Curves(
        first, *(column[kept] for column in spans._replace(hi=np.minimum(spans.hi, implied))[1:])
    )
    changed = np.flatnonzero(implied[starts] < spans.hi[spans.first[1:] - 1]).tolist()
    cuts = [(unit, int(first[unit + 1] - first[unit]) - 1, float(implied[starts[unit]])) for unit in changed]
    sizes = np.abs(spans.constant) + reach * (np.abs(spans.linear) + reach * np.abs(spans.quadratic))
    dearest = float((sizes + spans.amplitude).sum())
    if task.emission_weights is not None:
        ends = spans.lo[starts], spans.hi[spans.first[1:] - 1]
        dearest += float(task.emission_weights @ sum(emission_sizes(task.emission, *ends)))
    return Presolved(shortened, cuts, 2 * dearest + 1)
