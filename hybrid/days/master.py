"""The linear programme that suggests prices. No bound rests on it.

It mixes the dispatches found so far, to a weight of one in each hour, at least cost under the bands found so
far. Its multipliers are the prices under which no known dispatch would lower the bound.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.curves import Table
from hybrid.days.bands import NO_BANDS, Prices, excesses
from hybrid.days.boxes import Box, placed
from hybrid.polish.day.model import Day
from hybrid.polish.day.programmes import new_programme, probing, solving, sparse
from hybrid.polish.day.smooth import emission_rate
from hybrid.polish.day.turns import Steps

# Solves that a dispatch or a band may stay idle.
_PATIENCE_WITH_DISPATCHES = 15
_PATIENCE_WITH_BANDS = 8
_PIVOTS_A_PROBE = 200
# Columns that stand for no dispatch have these in place of an hour.
_SLACK, _PULL = -1, -2


class Stock(NamedTuple):
    """What a box's halves inherit."""

    hours: Ints
    rows: Floats
    bands: Table
    centre: Prices
    penalty: float


class Mixture(NamedTuple):
    """A solution of the programme, for every dispatch in it."""

    value: float
    prices: Prices
    hours: Ints
    rows: Floats
    weights: Floats
    reduced_costs: Floats
    violation: float
    """MW by which it breaks the bands and the cap, at the penalty."""

    def used(self) -> "Mixture":
        kept = self.weights > 1e-9
        return self._replace(
            hours=self.hours[kept],
            rows=self.rows[kept],
            weights=self.weights[kept],
            reduced_costs=self.reduced_costs[kept],
        )


class Master:
    """Its rows are the hours, the cap and the bands. Each but the hours has a slack column, at a penalty.

    Each also has a short column at the centre's price, which pulls its multiplier towards that: most
    multipliers are not unique, and the extreme ones that the simplex method picks make poor prices.
    """

    def __init__(self, day: Day, box: Box, stock: Stock, cap_price: float) -> None:
        """`cap_price` is a guess at that multiplier."""
        self._day, self._box, self.penalty = day, box, stock.penalty
        self._power, self._rate = day.power / 100, emission_rate(day)
        self._money = day.price * self._power
        self._programme = new_programme()
        self.bands, self._idle_bands = NO_BANDS, np.zeros(0, np.int64)
        self.centre = np.zeros(0)
        """The best price so far of each band. Bands that have one are kept."""
        self._hours, self._idle = np.zeros((2, 0), np.int64)
        self._rows = np.zeros((0, box.lo.shape[1]))
        count = len(day.demands)
        self._first_band = count + 1
        # Each hour's first dispatch is the origin of its costs and emissions, which keeps the numbers small.
        self._origins = np.full((2, count), np.nan)
        none = np.zeros(0, np.int64)
        self._programme.addRows(
            count, np.ones(count), np.ones(count), *sparse(none, none, np.zeros(0), count)
        )
        self._add_elastic_rows(1, none, none, np.zeros(0))
        self._solves, self._last, self._pull = 0, np.zeros(0), 0.0
        self._cap_penalty = 4.0 * cap_price * self._rate / day.price
        self.add_dispatches(stock.hours, stock.rows)
        self.add_bands(stock.bands)
        self.set_penalty(stock.penalty)

    def add_dispatches(self, hours: Ints, rows: Floats) -> int:
        """Returns how many were in the box, and would improve the last solution."""
        _, objectives, emissions = placed(self._day, self._box, hours, rows)
        inside = np.isfinite(objectives)
        hours, rows, totals = hours[inside], rows[inside], np.array([objectives, emissions])[:, inside]
        fresh = np.isnan(self._origins[0, hours])
        self._origins[:, hours[fresh]] = totals[:, fresh]
        totals -= self._origins[:, hours]
        each, (column, band, amount) = np.arange(len(hours)), excesses(self.bands, hours, rows)
        emitted = totals[1] / (self._rate * self._power) * (self._day.cap < math.inf)
        column = np.concatenate([each, each, column])
        row = np.concatenate([hours, 0 * hours + self._first_band - 1, self._first_band + band])
        value = np.concatenate([np.ones(len(hours)), emitted, amount / self._power])
        costs = totals[0] / self._money
        duals = np.pad(self._last, (0, self._first_band + len(self.bands) - len(self._last)))
        reduced = costs - np.bincount(column, value * duals[row], len(hours))
        self._add_columns(hours, rows, costs, sparse(column, row, value, len(hours)))
        return int((reduced < -1e-8).sum())

    def add_bands(self, bands: Table) -> Ints:
        """Those that are not there yet. Returns where each given band now is."""
        known = {band: index for index, band in enumerate(self.bands.tolist())}
        places = np.array([known.setdefault(band, len(known)) for band in bands.tolist()], np.int64)
        fresh = np.array(list(known)[len(self.bands) :], bands.dtype)
        column, band, amount = excesses(fresh, self._hours, self._rows)
        self.bands = np.concatenate([self.bands, fresh])
        self.centre = np.pad(self.centre, (0, len(fresh)))
        self._idle_bands = np.pad(self._idle_bands, (0, len(fresh)))
        self._add_elastic_rows(len(fresh), band, column, amount / self._power)
        return places

    def set_centre(self, prices: Prices) -> None:
        places = np.arange(len(self.bands)) if prices.bands is self.bands else self.add_bands(prices.bands)
        self.centre = np.bincount(places, prices.of_bands, len(self.bands)).astype(np.float64)

    def _add_elastic_rows(self, count: int, row: Ints, column: Ints, value: Floats) -> None:
        each, zeros = np.arange(count), np.zeros(count)
        slacks = sparse(each, self._programme.getNumRow() + each, zeros - 1.0, count)
        self._programme.addRows(count, zeros - np.inf, zeros, *sparse(row, column, value, count))
        nothing = np.zeros((count, self._rows.shape[1]))
        for kind in (_SLACK, _PULL):
            self._add_columns(np.full(count, kind), nothing, zeros + self.penalty, slacks)

    def _add_columns(self, hours: Ints, rows: Floats, costs: Floats, entries: tuple[Any, ...]) -> None:
        self._programme.addCols(
            len(costs), costs, np.zeros(len(costs)), np.full(len(costs), np.inf), *entries
        )
        self._hours, self._rows = np.concatenate([self._hours, hours]), np.concatenate([self._rows, rows])
        self._idle = np.pad(self._idle, (0, len(hours)))

    def set_penalty(self, penalty: float) -> None:
        """In the day's prices, for each MW of slack."""
        slacks = np.flatnonzero(self._hours == _SLACK).astype(np.int32)
        costs = np.full(len(slacks), penalty)
        costs[0] *= max(self._cap_penalty, 4.0)
        self._programme.changeColsCost(len(slacks), slacks, costs)
        self.penalty = penalty

    def solve(self, leeway: float) -> Steps[Mixture | None]:
        """None if the programme's solver fails. Every hour must have a dispatch.

        `leeway` is the MW that each band may give or take at the centre's price.
        """
        day, programme = self._day, self._programme
        self._solves += 1
        if self._solves % 5 == 0:
            self._drop_idle()
        if day.cap < math.inf:
            room = (day.cap - math.fsum(self._origins[1])) / (self._rate * self._power)
            programme.changeRowBounds(self._first_band - 1, -np.inf, room)
        pulls = np.flatnonzero(self._hours == _PULL).astype(np.int32)
        reach, centre = (
            np.append(0.0, np.full(len(self.bands), leeway / self._power)),
            np.append(0.0, self.centre / day.price),
        )
        programme.changeColsBounds(len(pulls), pulls, -reach, reach)
        programme.changeColsCost(len(pulls), pulls, centre)
        if not (yield from solving(programme)):
            return None
        solution = programme.getSolution()
        weights, reduced = np.array(solution.col_value), np.array(solution.col_dual)
        self._last, loose = (
            np.array(solution.row_dual),
            np.array(solution.row_value)[self._first_band :] < -1e-7,
        )
        self._idle = np.where(reduced < 1e-7, 0, self._idle + 1)
        self._idle_bands = np.where(loose, self._idle_bands + 1, 0)
        multipliers = day.price * np.maximum(-self._last[self._first_band - 1 :], 0.0)
        of_cap = float(multipliers[0]) / self._rate if day.cap < math.inf else 0.0
        self._pull = float(reach @ np.abs(multipliers / day.price - centre))
        real = self._hours >= 0
        return Mixture(
            math.fsum(self._origins[0]) + self._money * (programme.getObjectiveValue() + self._pull),
            Prices(self.bands, multipliers[1:], of_cap),
            self._hours[real],
            self._rows[real],
            weights[real],
            self._money * reduced[real],
            self._power * float(weights[self._hours == _SLACK].sum()),
        )

    def _drop_idle(self) -> None:
        bands = (self._idle_bands > _PATIENCE_WITH_BANDS) & (self.centre < 1e-3 * self._day.price)
        columns = self._idle > _PATIENCE_WITH_DISPATCHES
        columns[self._hours == _SLACK] = columns[self._hours == _PULL] = [False, *bands]
        self._programme.deleteCols(columns.sum(), np.flatnonzero(columns).astype(np.int32))
        self._programme.deleteRows(bands.sum(), (self._first_band + np.flatnonzero(bands)).astype(np.int32))
        self._hours, self._rows, self._idle = (
            self._hours[~columns],
            self._rows[~columns],
            self._idle[~columns],
        )
        self.bands, self.centre, self._idle_bands = (
            self.bands[~bands],
            self.centre[~bands],
            self._idle_bands[~bands],
        )

    def value_within(self, box: Box) -> Steps[float]:
        """About what the programme is worth within a smaller box. It is left as it was."""
        programme, real = self._programme, np.flatnonzero(self._hours >= 0)
        outside = real[np.isinf(placed(self._day, box, self._hours[real], self._rows[real])[1])].astype(
            np.int32
        )
        zeros, basis = np.zeros(len(outside)), programme.getBasis()
        programme.changeColsBounds(len(outside), outside, zeros, zeros)
        value = yield from probing(programme, _PIVOTS_A_PROBE)
        programme.changeColsBounds(len(outside), outside, zeros, zeros + np.inf)
        programme.setBasis(basis)
        return math.fsum(self._origins[0]) + self._money * (value + self._pull)

    def stock(self, cap_price: float) -> Stock:
        kept, centre = self._hours >= 0, Prices(self.bands, self.centre, cap_price).above(0.0)
        return Stock(
            self._hours[kept],
            self._rows[kept],
            self.bands[self._idle_bands <= 2],
            centre,
            min(self.penalty, 64.0),
        )
