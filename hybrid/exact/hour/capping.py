"""Limits such as pmax = 1e9, written for "unlimited".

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


class Capping(NamedTuple):
    spans: Curves
    cuts: list[tuple[int, int, float]]
    """Unit, its last span that is kept, and its cap."""
    cost_ceiling: float
    """More than twice what any outputs could cost before the cuts."""


def capping_of(task: Task) -> Capping | None:
    spans = task.spans
    if task.as_given is not False or task.losses is not None or spans.hi.max() < 100 * (abs(task.demand) + 1):
        return None
    starts, counts = spans.first[:-1], np.diff(spans.first)
    reach = np.maximum(np.abs(spans.lo), np.abs(spans.hi))
    room = max(task.demand - math.fsum(spans.lo[starts]), 0.0) + 1e-14 * reach.sum()
    # The spare MW let a certificate prove the cuts at one finite price.
    caps = (spans.lo[starts] + room + 3.0).repeat(counts)
    kept = spans.lo <= caps
    first = np.concatenate([[0], np.cumsum(np.add.reduceat(kept, starts, dtype=np.int64))])
    capped = Curves(first, *(column[kept] for column in spans._replace(hi=np.minimum(spans.hi, caps))[1:]))
    changed = np.flatnonzero(caps[starts] < spans.hi[spans.first[1:] - 1]).tolist()
    cuts = [(unit, int(first[unit + 1] - first[unit]) - 1, float(caps[starts[unit]])) for unit in changed]
    sizes = np.abs(spans.constant) + reach * (np.abs(spans.linear) + reach * np.abs(spans.quadratic))
    dearest = float((sizes + spans.amplitude).sum())
    if task.sides is not None:
        ends = spans.lo[starts], spans.hi[spans.first[1:] - 1]
        dearest += task.sides.weights[1] * sum(emission_sizes(task.sides, *ends))
    return Capping(capped, cuts, 2 * dearest + 1)
