"""The bound of a day from its units' paths. Its gap hardly grows with the fleet, so it serves large ones.

Add to the objective each hour's balance times a price, and the reserves' and the cap's inequalities times
prices of at least zero. For a schedule that changes nothing, or lowers it. With losses a term that cannot be
negative is dropped too (exact/losses.py). What is left is a sum over units, each bound only by its ramps.

A unit's least sum is bounded on its grid (grids.py). Write an output as a position among the nodes, add one
random number from 0 to 1 to all of a path's positions, and round them down. That gives a path on the nodes
within `rise` and `fall`, whose mean value is on the straight lines, under the true one. So the cheapest path
on the nodes is no dearer than any true path, and a sliding minimum finds it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.kernels import kernel, subroutine
from hybrid.exact.day.grids import Grids, grids_of, kinds_of
from hybrid.local.day.model import Day, day_sizes
from hybrid.local.day.smooth import emission_rate
from hybrid.local.day.turns import Steps

# Nodes a unit, and the softness of the minima as a share of a unit's range of cost.
_LEVELS = [(64, 1e-2), (64, 2e-3), (160, 4e-4), (160, 1e-4), (640, 2e-5)]
_MOST_NODE_HOURS = 2_000_000
_FEWEST_NODES = 16
_RUNAWAY = 100.0
# Work for one node in one hour, and for one level.
_NODE_WORK = 80
_LEVEL_WORK = 3_000_000_000


class HourlyPrices(NamedTuple):
    of_balance: Floats
    of_reserves: Floats
    """Kinds × hours."""
    of_cap: float
    tangents: Floats
    """Hours × units: where the losses are linearised."""


class _Terms(NamedTuple):
    """What the prices add to each grid's values, hours × grids, and the nodes that its box reaches."""

    linear: Floats
    square: Floats
    emission: float
    of_reserves: Floats
    lowest: Ints
    highest: Ints


class Paths:
    def __init__(self, day: Day, diagonals: tuple[Floats, Floats] | None, pulse: Callable[[], None]) -> None:
        """`pulse` is called at each evaluation, and may raise to end the work."""
        self._day, self._diagonals, self._pulse = day, diagonals, pulse
        spare = (day.ceiling - day.floor).sum(axis=1)
        loading = np.clip((day.demands - day.floor.sum(axis=1)) / np.where(spare > 0, spare, 1.0), 0.0, 1.0)
        self.mean = day.floor + loading[:, None] * (day.ceiling - day.floor)
        """Each unit's mean path at the latest prices."""
        self.prices = HourlyPrices(
            np.full(len(spare), day.price), np.zeros_like(day.reserves), 0.0, self.mean
        )
        self.bound = -math.inf
        self.ground: tuple[Grids, HourlyPrices] | None = None
        self._grids: Grids | None = None
        self._size = 0

    def raising(self, levels: slice) -> Steps[None]:
        """Improve the prices, on ever finer grids and sharper minima."""
        day, (units, grid_of) = self._day, kinds_of(self._day)
        for size, softness in _LEVELS[levels]:
            size = max(min(size, _MOST_NODE_HOURS // (len(units) * len(day.demands))), _FEWEST_NODES)
            if self._grids is None or size != self._size:
                self._grids, self._size = (yield from grids_of(day, units, grid_of, size)), size
            work = _NODE_WORK * len(self._grids.nodes) * len(day.demands) + 200_000
            most = min(max(_LEVEL_WORK // work, 10), 60 + len(day.demands))
            yield work * self._maximise(self._grids, softness * day.price * day.power, most)

    def _maximise(self, grids: Grids, softness: float, most_evaluations: int) -> int:
        from scipy.optimize import minimize

        day, hours, tangents = self._day, len(self._day.demands), self.mean
        rate, scale = emission_rate(day), day.price * day.power * len(day.pmax)
        # The cap's price acts on every hour, so its steps are shorter.
        cap_scale = day.price / rate / math.sqrt(hours)

        def prices_at(point: Floats) -> HourlyPrices:
            of_reserves = day.price * point[hours:-1].reshape(-1, hours)
            return HourlyPrices(
                day.price * point[:hours], of_reserves, cap_scale * float(point[-1]), tangents
            )

        def negated(point: Floats) -> tuple[float, Floats]:
            self._pulse()
            value, slopes = self._dual(grids, prices_at(point), softness)
            slopes[:-1] *= day.price
            slopes[-1] *= cap_scale
            return -value / scale, -slopes / scale

        of_balance, of_reserves, of_cap, _ = self.prices
        start = np.concatenate(
            [of_balance / day.price, of_reserves.ravel() / day.price, [of_cap / cap_scale]]
        )
        limits = [(-1e4, 1e4)] * hours + [(0, 1e4)] * of_reserves.size + [(0, 1e6 * (day.cap < math.inf))]
        options = {"maxfun": most_evaluations, "maxls": 8, "maxcor": 20, "ftol": 1e-12, "gtol": 1e-7}
        found = minimize(negated, start, jac=True, method="L-BFGS-B", bounds=limits, options=options)
        self.prices = prices_at(found.x)
        self.offer(grids, self.prices._replace(tangents=self.mean))
        if self._diagonals is not None:
            self.offer(grids, self.prices)
        # Prices that run away say that no paths meet their hours. A multiple of those alone then proves it.
        steep = np.abs(self.prices.of_balance) > _RUNAWAY * day.price
        if steep.any() or (self.prices.of_reserves > _RUNAWAY * day.price).any():
            of_reserves = 1e6 * self.prices.of_reserves * (self.prices.of_reserves > _RUNAWAY * day.price)
            self.offer(grids, HourlyPrices(1e6 * self.prices.of_balance * steep, of_reserves, 0.0, self.mean))
        return int(found.nfev)

    def offer(self, grids: Grids, prices: HourlyPrices) -> None:
        bound = self._dual(grids, prices, 0.0)[0] - self._rounding(grids, prices)
        if bound > self.bound:
            self.bound, self.ground = bound, (grids, prices)

    def _dual(self, grids: Grids, prices: HourlyPrices, softness: float) -> tuple[float, Floats]:
        """The bound, and with soft minima its slope in each price."""
        day, price = self._day, prices.of_balance
        gain, bend, target = self._balances(grids, prices)
        emission = day.emission_weight + prices.of_cap
        terms = _Terms(
            -price[:, None] * gain, price[:, None] * bend, emission, prices.of_reserves, *_reached(day, grids)
        )
        least, means = np.empty(len(grids.units)), np.zeros((5, *gain.shape))
        widest = np.diff(grids.first).max()
        _cheapest_paths(
            grids,
            terms,
            day.cost_weight,
            softness,
            np.empty((2, len(price), widest)),
            np.empty((4, widest)),
            least,
            means,
        )
        copies, cap = np.bincount(grids.grid_of), day.cap if day.cap < math.inf else 0.0
        value = math.fsum(
            [
                *(copies * least),
                *(price * target),
                *(prices.of_reserves * day.reserves).ravel(),
                -prices.of_cap * cap,
            ]
        )
        output, square, emitted, *lacks = means
        if softness > 0.0:
            self.mean = output[:, grids.grid_of]
        short = target - (gain * output - bend * square) @ copies
        lacking = [needed + lack @ copies for needed, lack in zip(day.reserves, lacks, strict=False)]
        return value, np.concatenate([short, *lacking, [(emitted @ copies).sum() - cap]])

    def _balances(self, grids: Grids, prices: HourlyPrices) -> tuple[Floats, Floats, Floats]:
        """Each hour's relaxed balance: Σ gain·P − bend·P² = target."""
        day, shape = self._day, (len(self._day.demands), len(grids.units))
        if self._diagonals is None:
            return np.ones(shape), np.zeros(shape), day.demands
        bend = np.where(prices.of_balance[:, None] > 0, *self._diagonals)
        pull = prices.tangents @ day.loss_matrix - bend * prices.tangents
        return (
            1.0 - day.loss_linear - 2.0 * pull,
            bend,
            day.demands + day.loss_constant - (pull * prices.tangents).sum(axis=1),
        )

    def _rounding(self, grids: Grids, prices: HourlyPrices) -> float:
        """More than floating point can have added: a share of all sizes for each term of a sum."""
        day, (hours, count) = self._day, self._day.floor.shape
        reach = np.maximum(np.abs(day.floor), np.abs(day.ceiling)).max(axis=0) * (1 + 1e-9)
        supply = (reach * (1 + np.abs(day.loss_linear))).sum() + np.abs(day.demands) + abs(day.loss_constant)
        if self._diagonals is not None:
            supply += 4 * (
                reach @ np.abs(day.loss_matrix) @ reach + np.abs(self._diagonals).max(axis=0) @ reach**2
            )
        costs, emissions = day_sizes(day)
        size = day.cost_weight * costs + (day.emission_weight + prices.of_cap) * emissions
        size += np.abs(prices.of_balance) @ supply + (prices.of_cap and prices.of_cap * abs(day.cap))
        size += (prices.of_reserves * (np.abs(day.reserves) + (np.abs(day.pmax) + reach).sum())).sum()
        return float(2.0**-48 * (32 + hours + count * (self._diagonals is not None)) * size)


def _reached(day: Day, grids: Grids) -> tuple[Ints, Ints]:
    lowest, highest = np.empty((2, len(day.demands), len(grids.units)), np.int64)
    _find_reached(day, grids, lowest, highest)
    return lowest, highest


@kernel
def _find_reached(day: Day, grids: Grids, lowest: Ints, highest: Ints) -> None:
    for grid in range(len(grids.units)):
        nodes, unit = grids.nodes[grids.first[grid] : grids.first[grid + 1]], grids.units[grid]
        for hour in range(len(lowest)):
            low, high = 0, len(nodes) - 1
            while low < len(nodes) - 1 and nodes[low + 1].output <= day.floor[hour, unit]:
                low += 1
            while high > 0 and nodes[high - 1].output >= day.ceiling[hour, unit]:
                high -= 1
            lowest[hour, grid], highest[hour, grid] = low, high


@kernel
def _cheapest_paths(
    grids: Grids,
    terms: _Terms,
    cost_weight: float,
    softness: float,
    tables: Floats,
    scratch: Floats,
    least: Floats,
    means: Floats,
) -> None:
    """Each grid's soft minimum over its paths, and the means of P, P², emission and lacks under it."""
    hours, values, reaching = len(terms.linear), tables[0], tables[1]
    for grid in range(len(grids.units)):
        nodes = grids.nodes[grids.first[grid] : grids.first[grid + 1]]
        count, rise, fall = len(nodes), grids.rise[grid], grids.fall[grid]
        for hour in range(hours):
            linear, square = terms.linear[hour, grid], terms.square[hour, grid]
            if hour > 0:
                _slide(reaching[hour - 1, :count], rise, fall, softness, scratch, reaching[hour])
            for index in range(count):
                node = nodes[index]
                value = cost_weight * node.cost + terms.emission * node.emission - max(square, 0.0) * node.sag
                value += node.output * (linear + square * node.output)
                for kind in range(len(terms.of_reserves)):
                    value += terms.of_reserves[kind, hour] * node.lack[kind]
                allowed = (
                    terms.lowest[hour, grid] <= index <= terms.highest[hour, grid] and node.cost < math.inf
                )
                values[hour, index] = value if allowed else math.inf
                reaching[hour, index] = values[hour, index] + (reaching[hour, index] if hour > 0 else 0.0)
        total = math.inf
        for index in range(count):
            total = _soft_minimum(total, reaching[hours - 1, index], softness)
        least[grid] = total
        if softness == 0.0:
            continue
        remaining, ahead = scratch[2], scratch[3]
        for hour in range(hours - 1, -1, -1):
            for index in range(count):
                to_go = remaining[index] if hour < hours - 1 else 0.0
                excess, node = reaching[hour, index] + to_go - total, nodes[index]
                ahead[index] = to_go + values[hour, index]
                if excess < 30.0 * softness:
                    share = math.exp(-excess / softness)
                    means[0, hour, grid] += share * node.output
                    means[1, hour, grid] += share * node.output**2
                    means[2, hour, grid] += share * node.emission
                    for kind in range(len(terms.of_reserves)):
                        means[3 + kind, hour, grid] += share * node.lack[kind]
            _slide(ahead[:count], fall, rise, softness, scratch, remaining)


@subroutine
def _soft_minimum(one: float, other: float, softness: float) -> float:
    distance = abs(one - other)
    if distance < 20.0 * softness:
        return min(one, other) - softness * math.log1p(math.exp(-distance / softness))
    return min(one, other)


@subroutine
def _slide(values: Floats, before: int, after: int, softness: float, scratch: Floats, minima: Floats) -> None:
    """The minimum over each window. A window is the end of one block and the start of the next."""
    count, width = len(values), before + after + 1
    from_start, to_end = scratch[0], scratch[1]
    for start in range(0, count, width):
        end = min(start + width, count)
        from_start[start], to_end[end - 1] = values[start], values[end - 1]
        for index in range(start + 1, end):
            from_start[index] = _soft_minimum(from_start[index - 1], values[index], softness)
        for index in range(end - 2, start - 1, -1):
            to_end[index] = _soft_minimum(to_end[index + 1], values[index], softness)
    block = 0
    for index in range(count):
        first, last = max(index - before, 0), min(index + after, count - 1)
        block += width if first >= block + width else 0
        if last >= block + width:
            minima[index] = _soft_minimum(to_end[first], from_start[last], softness)
        else:
            minima[index] = from_start[last] if first == block else to_end[first]
