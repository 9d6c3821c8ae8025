"""The master problem's columns, and its solutions. A column is one hour's dispatch.

The master is the Dantzig–Wolfe reformulation of a day: choose a convex combination of each hour's dispatches,
a *mixture*, at least cost under the bands and the daily constraints. Its duals are the Lagrange multipliers.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Table
from edmodel.compiled.problem import CompiledProblem
from edmodel.constraints import is_concave, line_values
from hybrid.exact.day import tuning
from hybrid.exact.day.bands import NO_BANDS, NO_BOUNDARY, Multipliers
from hybrid.exact.day.boxes import Box, cheapest_spans
from hybrid.exact.day.hourly_lagrangian import HourValue


class ColumnPool(NamedTuple):
    """Dispatches in order of hour."""

    hours: Ints
    dispatches: Floats
    weights: Floats
    """In the last mixture; zero for a dispatch that came after it."""

    def taking(self, chosen: Ints | NDArray[np.bool_]) -> "ColumnPool":
        return ColumnPool(self.hours[chosen], self.dispatches[chosen], self.weights[chosen])

    def within(self, hours: range) -> "ColumnPool":
        """Hours count from the first of these."""
        own = self.taking((hours.start <= self.hours) & (self.hours < hours.stop))
        return own._replace(hours=own.hours - hours.start)

    def inside(self, day: CompiledProblem, box: Box) -> "ColumnPool":
        _, costs = cheapest_spans(day, box, self.hours, self.dispatches)
        return self.taking(np.isfinite(costs.sum(axis=1)))

    def with_schedule(self, day: CompiledProblem, schedule: Floats) -> "ColumnPool":
        """With those of its hours that are new."""
        same = (np.abs(self.dispatches - schedule[self.hours]) <= 1e-12 * day.typical_range).all(axis=1)
        fresh = np.flatnonzero(np.bincount(self.hours[same], minlength=len(schedule)) == 0)
        places = np.searchsorted(self.hours, fresh)
        return ColumnPool(
            np.insert(self.hours, places, fresh),
            np.insert(self.dispatches, places, schedule[fresh], axis=0),
            np.insert(self.weights, places, 0.0),
        )

    def starts(self, day: CompiledProblem) -> Ints:
        """Where each hour's dispatches begin, and where the last hour's end."""
        return np.searchsorted(self.hours, np.arange(len(day.demands) + 1))

    def hourly_mean(self, figures: Floats | Ints) -> Floats:
        """From a figure for each dispatch and unit to their weighted mean for each hour and unit."""
        mean = np.zeros((self.hours.max() + 1, figures.shape[1]))
        np.add.at(mean, self.hours, self.weights[:, None] * figures)
        return mean

    def concavity_errors(self, day: CompiledProblem) -> Floats:
        """Daily constraints × hours × units: by how much a concave term is higher at the mean output."""
        errors, mean = np.zeros((len(day.daily_terms), *day.floor.shape)), self.hourly_mean(self.dispatches)
        for index in np.flatnonzero(is_concave(day.daily_terms).any(axis=(1, 2))).tolist():
            terms = np.broadcast_to(day.daily_terms[index], mean.shape)
            errors[index] = line_values(terms, mean) - self.hourly_mean(
                line_values(terms[self.hours], self.dispatches)
            )
        return np.maximum(errors, 0.0)


class MasterSolution(NamedTuple):
    value: float
    """The bound that its multipliers would give, if the hours had no other dispatches."""
    pool: ColumnPool
    """With the mixture's weights."""
    in_use: NDArray[np.bool_]
    """Which weights are more than the trace that an interior point leaves on every dispatch."""
    violation: float
    """MW by which the mixture breaks the master's rows."""

    @property
    def mixture(self) -> ColumnPool:
        """The dispatches in use, with weights that sum to one in each hour."""
        used = self.pool.taking(self.in_use)
        return used._replace(weights=used.weights / np.bincount(used.hours, used.weights)[used.hours])

    @property
    def mean(self) -> Floats:
        """The mixture's mean outputs: a schedule, though seldom a feasible one."""
        mixture = self.mixture
        return mixture.hourly_mean(mixture.dispatches)

    @property
    def spread(self) -> float:
        """The MW by which the mixture's outputs lie from their means, in all."""
        hours, dispatches, weights = self.mixture
        return float(np.sum(weights[:, None] * np.abs(dispatches - self.mean[hours])))

    def thinned(self) -> ColumnPool:
        """The pool without the dispatches that the mixture uses least."""
        hours, order = self.pool.hours, np.lexsort((-self.pool.weights, self.pool.hours))
        room = np.minimum(np.bincount(hours, self.in_use) + tuning.SPARE_COLUMNS, tuning.MOST_COLUMNS)
        return self.pool.taking(order[np.arange(len(hours)) - np.searchsorted(hours, hours) < room[hours]])


class WarmStart(NamedTuple):
    """Where column generation stands. A box's halves inherit it."""

    pool: ColumnPool
    centre: Multipliers
    """The stability centre: the multipliers with the best bound so far."""
    proximal_weight: float = tuning.FIRST_PROXIMAL_WEIGHT
    """A multiplier moves by a typical price for each this much of the mixture that breaks its band."""
    cuts: Table = NO_BANDS
    """The bands that the simplex master had a use for."""
    at_centre: tuple[HourValue, ...] = ()
    """Each hour's answer at the centre, which holds until its curves or its ranges change."""
    boundary: Multipliers = NO_BOUNDARY


def row_entries(rows: Table, hours: Ints, sums: Floats) -> Floats:
    """Daily rows × dispatches, from daily constraints × dispatches: a row counts only its own hours."""
    return np.where(hours < rows["hours"][:, None], sums[rows["constraint"]], 0.0)


def cold_start(day: CompiledProblem, centre: Multipliers) -> WarmStart:
    return WarmStart(ColumnPool(np.zeros(0, np.int64), day.floor[:0], np.zeros(0)), centre)
