"""Bounds on a weighted sum of cost and emission over the points of a box that meet the balance.

The box as a whole allows a wide range, since its corners are short of the demand or above it. Lagrangian
relaxation of each hour's balance removes that part. With d the move from the centre, a balanced point has
gradient·d = needed ± error, so for any multiplier λ its value is at least

    Σ over units of min (value − λ × gradient × d)  +  λ × needed − |λ| × error.

Ramps between hours and side constraints are left out, which can only widen the range.
"""

from typing import NamedTuple

import numpy as np

from edmodel import Problem
from edmodel.arrays import Floats, Ints
from hybrid.analysis.auditing.box import (
    Box,
    allowed_hull,
    cell_costs,
    cell_emissions,
    hourly_prices,
    linearised_balance,
    segment_parts,
)

# The bounds exceed the true range by about four times the range of the whole box, divided by this.
_CELLS = 256


class Weights(NamedTuple):
    """Neither is negative."""

    cost: float
    emission: float


class _Cells(NamedTuple):
    """One hour, with a column for each segment that meets the box, cut into cells."""

    first: Ints
    """Each unit's first column."""
    unit: Ints
    edges: Floats
    least: Floats
    most: Floats


def output_ranges(problem: Problem, box: Box, weights: Weights) -> tuple[Floats, Floats]:
    """Bounds, hours × units, on what each output contributes anywhere in the box."""
    least, most = np.empty(box.centre.shape), np.empty(box.centre.shape)
    for hour in range(problem.hours):
        cells = _cells(problem, box, hour, weights)
        least[hour] = np.minimum.reduceat(cells.least.min(axis=0), cells.first)
        most[hour] = np.maximum.reduceat(cells.most.max(axis=0), cells.first)
    return least, most


def balanced_range(problem: Problem, box: Box, weights: Weights) -> tuple[float, float]:
    """Bounds on the value of every feasible point in the box."""
    lo, hi = allowed_hull(problem, box)
    allowed = Box((lo + hi) / 2, (hi - lo) / 2)
    gradient, needed, error = linearised_balance(problem, allowed)
    least = most = 0.0
    for hour in range(problem.hours):
        cells = _cells(problem, allowed, hour, weights)
        supply = gradient[hour, cells.unit] * (cells.edges - allowed.centre[hour, cells.unit])
        least += _dual_bound(cells.least, supply, cells.first, needed[hour], error[hour])
        most -= _dual_bound(-cells.most, supply, cells.first, needed[hour], error[hour])
    return float(least), float(most)


def _cells(problem: Problem, box: Box, hour: int, weights: Weights) -> _Cells:
    rows, parts = segment_parts(problem, Box(box.centre[[hour]], box.steps[[hour]]))
    edges = np.linspace(parts.lo, parts.hi, _CELLS + 1)
    bounds = weights.cost * np.array(
        cell_costs(problem, rows, hourly_prices(problem)[hour, parts.owner], edges)
    )
    if weights.emission:
        bounds += weights.emission * np.array(cell_emissions(problem, parts.owner, edges))
    first = np.searchsorted(parts.owner, np.arange(len(problem.units)))
    return _Cells(first, parts.owner, edges, bounds[0], bounds[1])


def _dual_bound(values: Floats, supply: Floats, first: Ints, needed: float, error: float) -> float:
    """`values` bound each cell from below, and `supply` is gradient × d at the cells' edges."""
    from scipy.optimize import minimize_scalar  # Slow to import, and `edhybrid --help` loads this module.

    def bound(multiplier: float) -> float:
        earned = np.maximum(multiplier * supply[:-1], multiplier * supply[1:])
        by_unit = np.minimum.reduceat((values - earned).min(axis=0), first)
        return float(by_unit.sum() + multiplier * needed - abs(multiplier) * error)

    # Every multiplier gives a valid bound, so a rough search is safe. The best is about some unit's slope.
    widths = np.ptp(supply, axis=0)
    steepest = 2 * float(np.max(np.ptp(values, axis=0) / np.maximum(widths, error)))
    if not steepest:
        return bound(0.0)
    return -float(minimize_scalar(lambda share: -bound(share * steepest), bounds=(-1, 1)).fun)
