"""The restricted master problem as a linear programme, solved by the simplex method.

Its rows are the ramps, the daily constraints and the bands that have been added as cuts. Every row is
elastic: it may be broken at a penalty, which is thus the largest multiplier that the row can have.
"""

import math

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Table
from edmodel.compiled.problem import CompiledProblem, daily_scales
from hybrid.exact.day import tuning
from hybrid.exact.day.bands import BAND, NO_BANDS, Multipliers, band_terms, ramp_bands
from hybrid.exact.day.boxes import Box, column_totals
from hybrid.exact.day.columns import ColumnPool, MasterSolution, row_entries
from hybrid.local.day.programmes import new_programme, solve_programme, sparse
from hybrid.running.turns import Steps

_LOOSE_TOLERANCE = 1e-6


class SimplexMaster:
    """The rows are in this order: the hours' convexity, the daily constraints, the ramps and the cuts."""

    def __init__(self, day: CompiledProblem, box: Box, pool: ColumnPool, cuts: Table) -> None:
        """The pool must be in the box, and have a dispatch for every hour."""
        self._day, self._box, hours = day, box, len(day.demands)
        self._megawatts = max(float((box.hi - box.lo).max()), 1e-6 * day.typical_range)
        """Rows are divided by this, and costs by this times the typical price."""
        self._daily_scales = daily_scales(day)
        objectives, _ = column_totals(day, box, pool.hours, pool.dispatches)
        self._cheapest = np.minimum.reduceat(objectives, pool.starts(day)[:-1])
        self._hours, self._dispatches, self._bands = pool.hours[:0], pool.dispatches[:0], NO_BANDS
        self._columns = np.zeros(0, np.int64)
        """Each dispatch's column in the programme."""

        self._programme, none = new_programme(), np.zeros(0, np.int64)
        limits = day.daily_limits / (self._daily_scales * self._megawatts)
        least, most = np.append(np.ones(hours), limits - np.inf), np.append(np.ones(hours), limits)
        self._programme.addRows(len(most), least, most, *sparse(none, none, np.zeros(0), len(most)))
        self._penalty, self._ramps = tuning.FIRST_PENALTY, ramp_bands(day, box.lo, box.hi)
        self._make_elastic(np.arange(hours, len(most)), self._penalty)
        self._add_bands(self._ramps, self._penalty)
        self._hard_rows = len(limits) + len(self._ramps)
        """Those whose penalty can rise. Their slacks are the first columns."""
        self.add_columns(pool.hours, pool.dispatches)
        self.add_cuts(cuts)

    def add_columns(self, hours: Ints, dispatches: Floats) -> None:
        """Those outside the box are left out."""
        day, programme = self._day, self._programme
        objectives, sums = column_totals(day, self._box, hours, dispatches)
        inside = np.isfinite(objectives)
        hours, dispatches, count = hours[inside], dispatches[inside], int(inside.sum())
        daily = row_entries(day.daily_rows, hours, sums[:, inside]).T
        terms = np.hstack([daily / self._daily_scales, band_terms(self._bands, hours, dispatches)])
        entries = np.hstack([np.eye(len(day.demands))[hours], terms / self._megawatts])
        costs = (objectives[inside] - self._cheapest[hours]) / (day.typical_price * self._megawatts)
        self._columns = np.append(self._columns, programme.getNumCol() + np.arange(count))
        self._hours, self._dispatches = (
            np.append(self._hours, hours),
            np.vstack([self._dispatches, dispatches]),
        )
        column, row = np.nonzero(entries)
        nonzero = sparse(column, row, entries[column, row], count)
        programme.addCols(count, costs, np.zeros(count), np.full(count, np.inf), *nonzero)

    def add_cuts(self, bands: Table) -> None:
        self._add_bands(bands, tuning.CUT_PENALTY)

    def _add_bands(self, bands: Table, penalty: float) -> None:
        count, first = len(bands), self._programme.getNumRow()
        terms = band_terms(bands, self._hours, self._dispatches) / self._megawatts
        dispatch, band = np.nonzero(terms)
        entries = sparse(band, self._columns[dispatch], terms[dispatch, band], count)
        self._programme.addRows(count, np.full(count, -np.inf), np.zeros(count), *entries)
        self._make_elastic(first + np.arange(count), penalty)
        self._bands = np.concatenate([self._bands, bands])

    def _make_elastic(self, rows: Ints, penalty: float) -> None:
        count, zeros = len(rows), np.zeros(len(rows))
        entries = sparse(np.arange(count), rows, zeros - 1.0, count)
        self._programme.addCols(count, zeros + penalty, zeros, zeros + np.inf, *entries)

    def raise_penalty(self) -> bool:
        """False if it is at its highest."""
        if self._penalty >= tuning.LAST_PENALTY:
            return False
        self._penalty, count = tuning.PENALTY_GROWTH * self._penalty, self._hard_rows
        self._programme.changeColsCost(count, np.arange(count, dtype=np.int32), np.full(count, self._penalty))
        return True

    def solve(self) -> Steps[tuple[MasterSolution, Multipliers] | None]:
        """None if HiGHS fails."""
        day, programme = self._day, self._programme
        if not (yield from solve_programme(programme)):
            # Nearly equal dispatches can put our tight tolerances out of reach.
            for name in ("primal_feasibility_tolerance", "dual_feasibility_tolerance"):
                programme.setOptionValue(name, _LOOSE_TOLERANCE)
            if not (yield from solve_programme(programme)):
                return None
        found = programme.getSolution()
        values, duals = np.array(found.col_value), np.array(found.row_dual[len(day.demands) :])
        of_daily, of_bands = np.split(np.maximum(-day.typical_price * duals, 0.0), [len(day.daily_limits)])
        pool = ColumnPool(self._hours, self._dispatches, np.maximum(values[self._columns], 0.0))
        pool = pool.taking(np.argsort(self._hours, kind="stable"))
        solution = MasterSolution(
            value=math.fsum(self._cheapest)
            + programme.getObjectiveValue() * day.typical_price * self._megawatts,
            pool=pool,
            in_use=pool.weights > 1e-12,
            violation=self._megawatts * float(values[: self._hard_rows].sum()),
        )
        return solution, Multipliers(self._bands, of_bands, of_daily / self._daily_scales)

    def priced_cuts(self, multipliers: Multipliers) -> Table:
        cuts = slice(len(self._ramps), None)
        return multipliers.bands[cuts][multipliers.of_bands[cuts] > 0.0]

    def violated_bands(self, solution: MasterSolution, least: float) -> Table:
        """Separation: for each ramp, the band that the mixture breaks most, if by this many MW."""
        hours, dispatches, weights = solution.mixture
        found = []
        for unit, higher, lower, ramp, _, _ in self._ramps.tolist():
            outputs = np.append(dispatches[hours == higher, unit] - ramp, dispatches[hours == lower, unit])
            signed_weights = np.append(weights[hours == higher], -weights[hours == lower])
            # A band's violation is the rise of this sum from the band's start to its end.
            ends = np.sort(outputs)
            filled = np.minimum(outputs, ends[:, None]) @ signed_weights
            end = int((filled - np.minimum.accumulate(filled)).argmax())
            start = int(filled[: end + 1].argmin())
            if filled[end] - filled[start] > least:
                found.append((unit, higher, lower, ramp, ends[start], ends[end]))
        return np.array(found, BAND)
