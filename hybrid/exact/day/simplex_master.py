"""The restricted master problem as a linear programme, solved by the simplex method. No bound rests on it.

It mixes the dispatches found so far, to a weight of one in each hour, at least cost under the ramps, the cap
and the bands that have been added as cuts. Its duals are the next multipliers. Every row is elastic: it may
be broken at a penalty, which is thus the largest multiplier that the row can have.
"""

import math

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Table
from hybrid.exact.day.bands import BAND, NO_BANDS, Prices, band_terms, ramp_bands
from hybrid.exact.day.boxes import Box, placed
from hybrid.exact.day.master import Mixture, Stock
from hybrid.local.day.model import Day
from hybrid.local.day.programmes import new_programme, solving, sparse
from hybrid.local.day.smooth import emission_rate
from hybrid.local.day.turns import Steps

# Penalties for a MW, in the day's prices. That of the ramps and the cap grows until the mixture obeys them.
_FIRST_PENALTY, _PENALTY_GROWTH, _LAST_PENALTY = 1e2, 30.0, 1e6
# A low penalty on cuts keeps their multipliers steady, but limits what they add to the bound.
_CUT_PENALTY = 3.0
_LOOSE_TOLERANCE = 1e-6


class SimplexMaster:
    """Its rows are the hours' weights, the cap, the ramps and the cuts, in that order."""

    def __init__(self, day: Day, box: Box, stock: Stock) -> None:
        """The stock must have a dispatch in the box for every hour."""
        self._day, self._box, hours = day, box, len(day.demands)
        self._megawatts = max(float((box.hi - box.lo).max()), 1e-6 * day.power)
        """Rows are divided by this, and costs by this times the day's price."""
        self._hours, self._rows, self._bands = stock.hours[:0], stock.rows[:0], NO_BANDS
        self._columns = np.zeros(0, np.int64)
        """Each dispatch's column in the programme."""
        _, objectives, _ = placed(day, box, stock.hours, stock.rows)
        self._cheapest = np.minimum.reduceat(objectives, np.searchsorted(stock.hours, np.arange(hours)))

        self._programme, none = new_programme(), np.zeros(0, np.int64)
        cap = day.cap / (emission_rate(day) * self._megawatts)
        least, most = np.append(np.ones(hours), -np.inf), np.append(np.ones(hours), cap)
        self._programme.addRows(hours + 1, least, most, *sparse(none, none, np.zeros(0), hours + 1))
        self._penalty, self._ramps = _FIRST_PENALTY, ramp_bands(day, box.lo, box.hi)
        self._make_elastic(np.array([hours]), self._penalty)
        self._add_bands(self._ramps, self._penalty)
        self.add_dispatches(stock.hours, stock.rows)

    def add_dispatches(self, hours: Ints, rows: Floats) -> None:
        day, programme = self._day, self._programme
        _, objectives, emissions = placed(day, self._box, hours, rows)
        inside = np.isfinite(objectives)
        hours, rows, count = hours[inside], rows[inside], int(inside.sum())
        terms = np.column_stack(
            [emissions[inside] / emission_rate(day), band_terms(self._bands, hours, rows)]
        )
        entries = np.hstack([np.eye(len(day.demands))[hours], terms / self._megawatts])
        costs = (objectives[inside] - self._cheapest[hours]) / (day.price * self._megawatts)
        self._columns = np.append(self._columns, programme.getNumCol() + np.arange(count))
        self._hours, self._rows = np.append(self._hours, hours), np.vstack([self._rows, rows])
        dispatch, row = np.nonzero(entries)
        nonzero = sparse(dispatch, row, entries[dispatch, row], count)
        programme.addCols(count, costs, np.zeros(count), np.full(count, np.inf), *nonzero)

    def add_cuts(self, bands: Table) -> None:
        self._add_bands(bands, _CUT_PENALTY)

    def _add_bands(self, bands: Table, penalty: float) -> None:
        count, first = len(bands), self._programme.getNumRow()
        terms = band_terms(bands, self._hours, self._rows) / self._megawatts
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
        """Of the cap and the ramps, whose slacks are the first columns. False if it is at its highest."""
        if self._penalty >= _LAST_PENALTY:
            return False
        self._penalty, count = _PENALTY_GROWTH * self._penalty, 1 + len(self._ramps)
        self._programme.changeColsCost(count, np.arange(count, dtype=np.int32), np.full(count, self._penalty))
        return True

    def solve(self) -> Steps[Mixture | None]:
        """None if HiGHS fails."""
        day, programme, hours = self._day, self._programme, len(self._day.demands)
        if not (yield from solving(programme)):
            # Nearly equal dispatches can put our tight tolerances out of reach.
            for name in ("primal_feasibility_tolerance", "dual_feasibility_tolerance"):
                programme.setOptionValue(name, _LOOSE_TOLERANCE)
            if not (yield from solving(programme)):
                return None
        solution = programme.getSolution()
        values, duals = (
            np.array(solution.col_value),
            np.maximum(-day.price * np.array(solution.row_dual), 0.0),
        )
        order = np.argsort(self._hours, kind="stable")
        weights = np.maximum(values[self._columns[order]], 0.0)
        value = math.fsum(self._cheapest) + programme.getObjectiveValue() * day.price * self._megawatts
        return Mixture(
            value=value,
            worth=value,
            prices=Prices(self._bands, duals[hours + 1 :], float(duals[hours]) / emission_rate(day)),
            hours=self._hours[order],
            rows=self._rows[order],
            weights=weights,
            in_use=weights > 1e-12,
            violation=self._megawatts * float(values[: 1 + len(self._ramps)].sum()),
        )

    def cuts_priced_by(self, mixture: Mixture) -> Table:
        """The bands, other than whole ramps, that have a multiplier."""
        bands, of_bands, _ = mixture.prices
        return bands[len(self._ramps) :][of_bands[len(self._ramps) :] > 0.0]

    def violated_bands(self, mixture: Mixture, least: float) -> Table:
        """Separation: for each ramp, the band that the mixture breaks most, if by this many MW."""
        hours, rows, weights = (
            each[mixture.in_use] for each in (mixture.hours, mixture.rows, mixture.weights)
        )
        found = []
        for unit, higher, lower, ramp, _, _ in self._ramps.tolist():
            outputs = np.concatenate([rows[hours == higher, unit] - ramp, rows[hours == lower, unit]])
            signed_weights = np.concatenate([weights[hours == higher], -weights[hours == lower]])
            # A band's violation is the rise of this sum from the band's start to its end.
            ends = np.sort(outputs)
            filled = np.minimum(outputs, ends[:, None]) @ signed_weights
            end = int((filled - np.minimum.accumulate(filled)).argmax())
            start = int(filled[: end + 1].argmin())
            if filled[end] - filled[start] > least:
                found.append((unit, higher, lower, ramp, ends[start], ends[end]))
        return np.array(found, BAND)
