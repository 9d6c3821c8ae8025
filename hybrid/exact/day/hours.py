"""The bound of a box from its hours.

Add to the objective each band's inequality (bands.py) and the emission cap's, times prices of at least zero.
That lowers it or leaves it for every schedule. Each added term belongs to one unit in one hour, so the sum
falls apart into single hours whose curves have a few more kinks, and the exact solver bounds each. Those
bounds, less the cap's price times the cap, add up to a bound on the day. It is valid whatever the prices are.
"""

import math
from typing import NamedTuple

import numpy as np

from edmodel import Problem
from edmodel.arrays import Curves, Floats, Ints
from edmodel.compiled.kernels import kernel
from hybrid.exact.day.bands import Prices
from hybrid.exact.day.boxes import Box
from hybrid.exact.hour.losses import loss_diagonals
from hybrid.exact.hour.searching import Searcher
from hybrid.exact.hour.task import Task, sides_of
from hybrid.local.day.model import SLACK, Day, day_sizes
from hybrid.local.day.turns import Steps


class Effort(NamedTuple):
    """How far each hour's search goes. The same effort gives the same bound again, then with its proof."""

    tolerance: float
    most_work: int


class Hour(NamedTuple):
    searcher: Searcher
    bound: float
    pieces: Curves
    sources: Ints
    """The row of the day's spans that each piece is cut from."""


class Priced(NamedTuple):
    bound: float
    rows: Floats
    """Each hour's best dispatch at the prices."""
    nodes: int
    doubt: float
    """How much more the bound could be if the searches that were cut short went on."""
    slack: float = 0.0
    """By how much those dispatches, at the prices, cost more than the bound."""
    void_hour: int | None = None
    """An hour that has no dispatch in the box. The bound is then infinite."""


class _Kinks(NamedTuple):
    """The added terms as Σ slope·max(P − output, 0), in order of hour, unit and output."""

    starts: Ints
    """Where each hour's begin."""
    unit: Ints
    output: Floats
    slope: Floats


class Hours:
    def __init__(self, day: Day, problem: Problem) -> None:
        self._day, self._losses = day, problem.losses
        self._sides = [sides_of(problem, hour) for hour in range(problem.hours)]
        self._sizes = [size / problem.hours for size in day_sizes(day)]
        self._lowest, self._highest = day.spans["lo"][day.first[:-1]], day.spans["hi"][day.first[1:] - 1]
        self.diagonals = None if problem.losses is None else loss_diagonals(problem.losses)

    def price(self, box: Box, prices: Prices, effort: Effort) -> Steps[Priced]:
        kinks, rows = self.kinks_of(prices), np.empty_like(box.lo)
        bounds, nodes, doubt, slack = [], 0, 0.0, 0.0
        for index in range(len(rows)):
            hour = yield from self.solve(box, index, kinks, prices.of_cap, effort)
            outputs = hour.searcher.outputs
            nodes += hour.searcher.nodes
            doubt += 0.0 if hour.searcher.finished else hour.searcher.cost - hour.searcher.bound
            if hour.searcher.infeasible:
                return Priced(math.inf, rows, nodes, 0.0, void_hour=index)
            rows[index] = np.nan if outputs is None else outputs
            bounds.append(hour.bound)
            slack += 0.0 if outputs is None else hour.searcher.cost - hour.bound
        return Priced(self.total(bounds, prices), rows, nodes, doubt, slack)

    def total(self, bounds: list[float], prices: Prices) -> float:
        day, size = self._day, math.fsum(map(abs, bounds))
        if not prices.of_cap:
            return math.fsum(bounds) - 2.0**-50 * size
        size += (day.emission_weight + prices.of_cap) * abs(day.cap)
        return math.fsum([*bounds, -prices.of_cap * day.cap]) - 2.0**-49 * size

    def kinks_of(self, prices: Prices) -> _Kinks:
        bands, price, _ = prices.above(0.0)
        start, end, ramp = bands["start"], bands["end"], bands["ramp"]
        hour = np.concatenate([bands["higher"], bands["higher"], bands["lower"], bands["lower"]])
        unit, output = np.tile(bands["unit"], 4), np.concatenate([start + ramp, end + ramp, start, end])
        order = np.lexsort((output, unit, hour))
        starts = np.searchsorted(hour[order], np.arange(len(self._day.demands) + 1))
        return _Kinks(
            starts, unit[order], output[order], np.concatenate([price, -price, -price, price])[order]
        )

    def solve(
        self,
        box: Box,
        hour: int,
        kinks: _Kinks,
        cap_price: float,
        effort: Effort,
        *,
        with_proof: bool = False,
    ) -> Steps[Hour]:
        day = self._day
        most = len(day.spans) + kinks.starts[hour + 1] - kinks.starts[hour]
        first, columns, sources = np.zeros_like(day.first), np.empty((8, most)), np.empty(most, np.int64)
        rounding = _cut_pieces(day, box, hour, kinks, Curves(first, *columns), sources)
        pieces = Curves(first, *columns[:, : first[-1]])
        weight = day.emission_weight + cap_price
        # The checker tabulates in floating point, and needs this much room.
        rounding += 2.0**-44 * (day.cost_weight * self._sizes[0] + weight * self._sizes[1])
        # Units are ordered only while their curves are as stated, which is what the checker can confirm.
        altered = (box.lo[hour] != self._lowest) | (box.hi[hour] != self._highest)
        altered |= box.last_span[hour] - box.first_span[hour] + 1 != np.diff(day.first)
        altered[kinks.unit[kinks.starts[hour] : kinks.starts[hour + 1]]] = True
        demand, sides = float(day.demands[hour]), self._sides[hour]
        task = Task(pieces, demand, self._losses, 0.0, effort.tolerance, self.diagonals, altered)
        if sides is not None:
            if weight == 0.0:
                # Reserves seldom bind, and the search without them is much faster. It is a relaxation.
                searcher = yield from _searching(task._replace(as_given=True), effort, with_proof)
                if (outputs := searcher.outputs) is None or self._holds_reserves(hour, outputs):
                    return Hour(searcher, searcher.bound - rounding, pieces, sources)
            task = task._replace(sides=sides._replace(weights=(1.0, weight), emission_cap=None))
        searcher = yield from _searching(task, effort, with_proof)
        return Hour(searcher, searcher.bound - rounding, pieces, sources)

    def _holds_reserves(self, hour: int, outputs: Floats) -> bool:
        held = np.minimum(self._day.pmax - outputs, self._day.reserve_limits).sum(axis=1)
        return bool((held >= self._day.reserves[:, hour] - SLACK).all())


def _searching(task: Task, effort: Effort, with_proof: bool) -> Steps[Searcher]:
    searcher, most_work = Searcher(task, with_proof=with_proof), effort.most_work
    response = (40 + 15 * len(task.spans.lo) // len(task.spans.first)) * (1 if task.sides is None else 4)
    while True:
        before = searcher.work
        searcher.advance(most_work - before)
        yield 100_000 + response * (searcher.work - before)
        if searcher.finished or (searcher.work >= most_work and searcher.cost < math.inf):
            return searcher
        if searcher.work >= most_work:
            most_work *= 2  # The master needs a dispatch for every hour.


@kernel
def _cut_pieces(day: Day, box: Box, hour: int, kinks: _Kinks, pieces: Curves, sources: Ints) -> float:
    """The box's spans, cut at the kinks and with their terms added. Returns more than their rounding."""
    count, kink, last_kink, rounding = 0, kinks.starts[hour], kinks.starts[hour + 1], 0.0
    for unit in range(box.lo.shape[1]):
        reach = max(abs(box.lo[hour, unit]), abs(box.hi[hour, unit]))
        constant = linear = size = 0.0
        passed = 0
        for row in range(box.first_span[hour, unit], box.last_span[hour, unit] + 1):
            span = day.spans[row]
            lo, end = max(span.lo, box.lo[hour, unit]), min(span.hi, box.hi[hour, unit])
            while True:
                while kink < last_kink and kinks.unit[kink] == unit and kinks.output[kink] <= lo:
                    linear += kinks.slope[kink]
                    constant -= kinks.slope[kink] * kinks.output[kink]
                    size += abs(kinks.slope[kink]) * (abs(kinks.output[kink]) + reach)
                    kink, passed = kink + 1, passed + 1
                hi = min(end, kinks.output[kink]) if kink < last_kink and kinks.unit[kink] == unit else end
                pieces.lo[count], pieces.hi[count], sources[count] = lo, hi, row
                pieces.constant[count] = day.cost_weight * span.constant + constant
                pieces.linear[count] = day.cost_weight * span.linear + linear
                pieces.quadratic[count] = day.cost_weight * span.quadratic
                pieces.amplitude[count] = day.cost_weight * span.amplitude
                pieces.frequency[count], pieces.origin[count] = day.cost_weight * span.frequency, span.origin
                count, lo = count + 1, hi
                if hi == end:
                    break
        while kink < last_kink and kinks.unit[kink] == unit:
            size += abs(kinks.slope[kink]) * (abs(kinks.output[kink]) + reach)
            kink, passed = kink + 1, passed + 1
        pieces.first[unit + 1] = count
        # A sum of k terms errs by less than k half epsilons of their sizes. The rest covers the kinks' own
        # rounding, and ramps that are met in decimal and missed by a hair in binary.
        rounding += (passed + 32) * 2.0**-51 * size
    return rounding
