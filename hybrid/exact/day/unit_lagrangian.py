"""Lagrangian relaxation of all that joins the units. Its gap hardly grows with the fleet.

Add to the objective each hour's balance times a multiplier, and each side constraint's inequality times one
of at least zero. For a schedule that changes nothing, or lowers it. With losses a term that cannot be
negative is dropped too (exact/hour/losses.py). What is left is a sum over units, each bound only by its
ramps.

A unit's least sum is bounded by dynamic programming on its grid (grids.py). The argument, by randomised
rounding, is ours. Write an output as a position among the points, add one random number from 0 to 1 to all of
a path's positions, and round them down. That gives a path on the points within `rise` and `fall`, whose mean
value is on the straight lines, under the true one. So the cheapest path on the points is no dearer than any
true path.

The multipliers are found by L-BFGS-B on a smoothed dual, in which each minimum is a log-sum-exp.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from edmodel import Problem
from edmodel.arrays import Floats, Ints
from edmodel.compiled.kernels import kernel, subroutine
from edmodel.compiled.problem import CompiledProblem, daily_scales, sizes_of
from edmodel.compiled.schedules import daily_sums, daily_weights
from hybrid.exact.day import tuning
from hybrid.exact.day.grids import Grids, grid_owners, grids_of
from hybrid.local.day.descent import Prices, first_prices
from hybrid.running.turns import Steps

_WORK_A_POINT_HOUR = 80


class PathEvidence(NamedTuple):
    """What gave the bound."""

    grids: Grids
    prices: Prices
    tangents: Floats
    """Hours × units: where the losses are linearised."""


class _AddedTerms(NamedTuple):
    """What the multipliers add to each grid's values, hours × grids, and the points that its box reaches."""

    linear: Floats
    square: Floats
    of_constraints: Floats
    """Side constraints × hours."""
    lowest: Ints
    highest: Ints


class _Means(NamedTuple):
    """Under the smoothed minimum's distribution over paths: hours × grids."""

    output: Floats
    square: Floats
    terms: Floats
    """For each side constraint."""


class UnitLagrangian:
    def __init__(
        self,
        day: CompiledProblem,
        problem: Problem,
        diagonals: tuple[Floats, Floats] | None,
        check: Callable[[], None],
    ) -> None:
        """`check` is called at each evaluation, and may raise to end the work."""
        self._day, self._problem, self._diagonals, self._check = day, problem, diagonals, check
        spare = (day.ceiling - day.floor).sum(axis=1)
        loading = np.clip((day.demands - day.floor.sum(axis=1)) / np.where(spare > 0, spare, 1.0), 0.0, 1.0)
        self.mean = day.floor + loading[:, None] * (day.ceiling - day.floor)
        """Each unit's mean path at the latest multipliers."""
        self.prices = first_prices(day)
        self.bound = -math.inf
        self.evidence: PathEvidence | None = None
        self._grids: Grids | None = None
        self._size = 0

    def maximise(self, stages: Sequence[tuple[int, float]]) -> Steps[None]:
        """Improve the multipliers, on ever finer grids and with ever less smoothing."""
        day, (units, grid_of) = self._day, grid_owners(self._problem)
        # Each point has a value for each hour, and one for each term of a side constraint.
        constraints = len(day.hourly_terms) + len(day.daily_terms)
        values = max(len(day.demands), constraints * max(day.hourly_terms.shape[1], day.daily_terms.shape[1]))
        for size, smoothing in stages:
            size = max(min(size, tuning.MOST_POINT_HOURS // (len(units) * values)), tuning.FEWEST_POINTS)
            if self._grids is None or size != self._size:
                self._grids, self._size = (yield from grids_of(day, units, grid_of, size)), size
            work = (_WORK_A_POINT_HOUR + 2 * constraints) * len(self._grids.points) * len(
                day.demands
            ) + 200_000
            most = min(max(tuning.WORK_A_STAGE // work, 10), 60 + len(day.demands))
            yield work * self._ascend(self._grids, smoothing * day.typical_price * day.typical_range, most)

    def _ascend(self, grids: Grids, smoothing: float, most_evaluations: int) -> int:
        from scipy.optimize import minimize

        day, hours, tangents = self._day, len(self._day.demands), self.mean
        # The variables are the multipliers in these units. A daily one acts on every hour, so it moves less.
        hourly_scales = day.hourly_scales.repeat(hours)
        row_scales = daily_scales(day) * np.sqrt(day.daily_rows["hours"])
        units = day.typical_price / np.concatenate([np.ones(hours), hourly_scales, row_scales])
        size = day.typical_price * day.typical_range * len(day.ramp_up)

        def prices_at(multipliers: Floats) -> Prices:
            of_balance, of_hourly, of_daily = np.split(multipliers, [hours, hours + len(hourly_scales)])
            return Prices(of_balance, of_hourly.reshape(-1, hours), of_daily)

        def negated(point: Floats) -> tuple[float, Floats]:
            self._check()
            value, slopes = self._dual(PathEvidence(grids, prices_at(units * point), tangents), smoothing)
            return -value / size, -slopes * units / size

        start = np.concatenate([own.ravel() for own in self.prices]) / units
        limits = [(-1e4, 1e4)] * hours + [(0, 1e4)] * len(hourly_scales) + [(0, 1e6)] * len(row_scales)
        options = {"maxfun": most_evaluations, "maxls": 8, "maxcor": 20, "ftol": 1e-12, "gtol": 1e-7}
        found = minimize(negated, start, jac=True, method="L-BFGS-B", bounds=limits, options=options)
        self.prices = prices_at(units * found.x)
        self._offer(PathEvidence(grids, self.prices, self.mean))
        if self._diagonals is not None:
            self._offer(PathEvidence(grids, self.prices, tangents))
        # Diverging multipliers point along a Farkas ray. A multiple of those alone then proves infeasibility.
        ray = np.where(np.abs(found.x) > tuning.DIVERGED, 1e6 * units * found.x, 0.0)
        if ray.any():
            self._offer(PathEvidence(grids, prices_at(ray), self.mean))
        return int(found.nfev)

    def _offer(self, evidence: PathEvidence) -> None:
        bound = self._dual(evidence, 0.0)[0] - self._rounding(evidence.prices)
        if bound > self.bound:
            self.bound, self.evidence = bound, evidence

    def _dual(self, at: PathEvidence, smoothing: float) -> tuple[float, Floats]:
        """The dual function, and with smoothing its gradient."""
        day, grids, (of_balance, of_hourly, of_daily) = self._day, at.grids, at.prices
        hours, widest, copies = len(of_balance), np.diff(grids.first).max(), np.bincount(grids.grid_of)
        gain, bend, target = self._balances(at)
        of_constraints = np.vstack([of_hourly, daily_weights(day, of_daily)])
        price = of_balance[:, None]
        added = _AddedTerms(
            day.cost_weight * day.prices[:, grids.units] - price * gain,
            price * bend,
            of_constraints,
            *_reached(day, grids),
        )
        least = np.empty(len(grids.units))
        means = _Means(
            np.zeros(gain.shape), np.zeros(gain.shape), np.zeros((len(of_constraints), *gain.shape))
        )
        _cheapest_paths(
            day, grids, added, smoothing, np.empty((2, hours, widest)), np.empty((4, widest)), least, means
        )
        limits = [*(of_hourly * day.hourly_limits).ravel(), *(of_daily * day.daily_limits)]
        value = math.fsum([*(copies * least), *(of_balance * target), *np.negative(limits)])
        if smoothing > 0.0:
            self.mean = means.output[:, grids.grid_of]
        shortfalls = target - (gain * means.output - bend * means.square) @ copies
        hourly, daily = np.split(means.terms @ copies, [len(of_hourly)])
        excesses = [(hourly - day.hourly_limits).ravel(), daily_sums(day, daily) - day.daily_limits]
        return value, np.concatenate([shortfalls, *excesses])

    def _balances(self, at: PathEvidence) -> tuple[Floats, Floats, Floats]:
        """Each hour's relaxed balance: Σ gain·P − bend·P² = target."""
        day, shape = self._day, (len(self._day.demands), len(at.grids.units))
        if self._diagonals is None:
            return np.ones(shape), np.zeros(shape), day.demands
        bend = np.where(at.prices.of_balance[:, None] > 0, *self._diagonals)
        pull = at.tangents @ day.loss_matrix - bend * at.tangents
        return (
            1.0 - day.loss_linear - 2.0 * pull,
            bend,
            day.demands + day.loss_constant - (pull * at.tangents).sum(axis=1),
        )

    def _rounding(self, prices: Prices) -> float:
        """More than floating point can have added: a share of all sizes for each term of a sum."""
        day, (hours, count) = self._day, self._day.floor.shape
        reach = np.maximum(np.abs(day.floor), np.abs(day.ceiling)).max(axis=0) * (1 + 1e-9)
        supply = (reach * (1 + np.abs(day.loss_linear))).sum() + np.abs(day.demands) + abs(day.loss_constant)
        if self._diagonals is not None:
            supply += 4 * (
                reach @ np.abs(day.loss_matrix) @ reach + np.abs(self._diagonals).max(axis=0) @ reach**2
            )
        sizes = sizes_of(day)
        size = sizes.objective + np.abs(prices.of_balance) @ supply
        size += (prices.of_hourly * sizes.hourly).sum() + prices.of_daily @ sizes.daily
        terms = (
            hours
            + len(sizes.hourly)
            + np.count_nonzero(prices.of_daily)
            + (0 if self._diagonals is None else count)
        )
        return float(2.0**-48 * (32 + terms) * size)


def _reached(day: CompiledProblem, grids: Grids) -> tuple[Ints, Ints]:
    lowest, highest = np.empty((2, len(day.demands), len(grids.units)), np.int64)
    _find_reached(day, grids, lowest, highest)
    return lowest, highest


@kernel
def _find_reached(day: CompiledProblem, grids: Grids, lowest: Ints, highest: Ints) -> None:
    for grid in range(len(grids.units)):
        points, unit = grids.points[grids.first[grid] : grids.first[grid + 1]], grids.units[grid]
        for hour in range(len(lowest)):
            low, high = 0, len(points) - 1
            while low < len(points) - 1 and points[low + 1].output <= day.floor[hour, unit]:
                low += 1
            while high > 0 and points[high - 1].output >= day.ceiling[hour, unit]:
                high -= 1
            lowest[hour, grid], highest[hour, grid] = low, high


@kernel
def _cheapest_paths(
    day: CompiledProblem,
    grids: Grids,
    added: _AddedTerms,
    smoothing: float,
    tables: Floats,
    scratch: Floats,
    least: Floats,
    means: _Means,
) -> None:
    """The forward-backward algorithm: each grid's smoothed minimum over its paths, and the means under it."""
    hours, values, forward = len(added.linear), tables[0], tables[1]
    for grid in range(len(grids.units)):
        first, points = grids.first[grid], grids.points[grids.first[grid] : grids.first[grid + 1]]
        count, rise, fall = len(points), grids.rise[grid], grids.fall[grid]
        for hour in range(hours):
            linear, square = added.linear[hour, grid], added.square[hour, grid]
            terms = grids.term_values[:, min(hour, grids.term_values.shape[1] - 1)]
            if hour > 0:
                _sliding_minimum(forward[hour - 1, :count], rise, fall, smoothing, scratch, forward[hour])
            for index in range(count):
                point = points[index]
                value = day.cost_weight * point.cost + day.emission_weight * point.emission
                value += point.output * (linear + square * point.output) - max(square, 0.0) * point.sag
                for constraint in range(len(terms)):
                    value += added.of_constraints[constraint, hour] * terms[constraint, first + index]
                in_box = added.lowest[hour, grid] <= index <= added.highest[hour, grid]
                values[hour, index] = value if in_box and point.cost < math.inf else math.inf
                forward[hour, index] = values[hour, index] + (forward[hour, index] if hour > 0 else 0.0)
        total = math.inf
        for index in range(count):
            total = _soft_minimum(total, forward[hours - 1, index], smoothing)
        least[grid] = total
        if smoothing == 0.0:
            continue
        backward, ahead = scratch[2], scratch[3]
        for hour in range(hours - 1, -1, -1):
            terms = grids.term_values[:, min(hour, grids.term_values.shape[1] - 1)]
            for index in range(count):
                to_go = backward[index] if hour < hours - 1 else 0.0
                excess, point = forward[hour, index] + to_go - total, points[index]
                ahead[index] = to_go + values[hour, index]
                if excess < 30.0 * smoothing:
                    share = math.exp(-excess / smoothing)
                    means.output[hour, grid] += share * point.output
                    means.square[hour, grid] += share * point.output**2
                    for constraint in range(len(terms)):
                        means.terms[constraint, hour, grid] += share * terms[constraint, first + index]
            _sliding_minimum(ahead[:count], fall, rise, smoothing, scratch, backward)


@subroutine
def _soft_minimum(one: float, other: float, smoothing: float) -> float:
    distance = abs(one - other)
    if distance < 20.0 * smoothing:
        return min(one, other) - smoothing * math.log1p(math.exp(-distance / smoothing))
    return min(one, other)


@subroutine
def _sliding_minimum(
    values: Floats, before: int, after: int, smoothing: float, scratch: Floats, minima: Floats
) -> None:
    """Van Herk's method. A window is the end of one block and the start of the next."""
    count, width = len(values), before + after + 1
    from_start, to_end = scratch[0], scratch[1]
    for start in range(0, count, width):
        end = min(start + width, count)
        from_start[start], to_end[end - 1] = values[start], values[end - 1]
        for index in range(start + 1, end):
            from_start[index] = _soft_minimum(from_start[index - 1], values[index], smoothing)
        for index in range(end - 2, start - 1, -1):
            to_end[index] = _soft_minimum(to_end[index + 1], values[index], smoothing)
    block = 0
    for index in range(count):
        first, last = max(index - before, 0), min(index + after, count - 1)
        block += width if first >= block + width else 0
        if last >= block + width:
            minima[index] = _soft_minimum(to_end[first], from_start[last], smoothing)
        else:
            minima[index] = from_start[last] if first == block else to_end[first]
