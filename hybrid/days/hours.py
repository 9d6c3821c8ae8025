"""The bound of a box from its hours.

Add to the objective each band's inequality (bands.py) and the emission cap's, times prices of at least zero.
That lowers it or leaves it for every schedule. Each added term belongs to one unit in one hour, so the sum
falls apart into single hours whose curves have a few more kinks, and the exact solver bounds each. Those
bounds, less the cap's price times the cap, add up to a bound on the day. It is valid whatever the prices are.
"""

import math
from typing import NamedTuple

import numpy as np

from edmodel import Losses
from edmodel.arrays import Curves, Floats, Ints
from edmodel.compiling import kernel
from hybrid.days.bands import Prices
from hybrid.days.boxes import Box
from hybrid.exact.losses import loss_diagonals
from hybrid.exact.searching import Searcher
from hybrid.exact.task import Task
from hybrid.polish.day.model import Day
from hybrid.polish.day.turns import Steps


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
    finished: bool
    """Whether every search reached its tolerance."""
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
    def __init__(self, day: Day, losses: Losses | None) -> None:
        self._day, self._losses = day, losses
        self.diagonals = None if losses is None else loss_diagonals(losses)

    def price(self, box: Box, prices: Prices, effort: Effort) -> Steps[Priced]:
        kinks, rows = self.kinks_of(prices), np.empty_like(box.lo)
        bounds, nodes, finished = [], 0, True
        for index in range(len(rows)):
            hour = yield from self.solve(box, index, kinks, prices.of_cap, effort)
            outputs = hour.searcher.outputs
            nodes, finished = nodes + hour.searcher.nodes, finished and hour.searcher.finished
            if hour.searcher.infeasible:
                return Priced(math.inf, rows, nodes, True, index)
            rows[index] = np.nan if outputs is None else outputs
            bounds.append(hour.bound)
        return Priced(self.total(bounds, prices), rows, nodes, finished)

    def total(self, bounds: list[float], prices: Prices) -> float:
        terms = [*bounds, -prices.of_cap * self._day.cap] if prices.of_cap else bounds
        return math.fsum(terms) - 2.0**-50 * math.fsum(map(abs, terms))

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
        searcher = Searcher(self._task(pieces, hour, cap_price, effort), with_proof=with_proof)
        most_work, response = effort.most_work, 20 + 15 * int(first[-1]) // len(first)
        while True:
            before = searcher.work
            searcher.advance(most_work - before)
            yield 60_000 + response * (searcher.work - before)
            if searcher.finished or (searcher.work >= most_work and searcher.cost < math.inf):
                return Hour(searcher, searcher.bound - rounding, pieces, sources)
            if searcher.work >= most_work:
                most_work *= 2  # The master needs a dispatch for every hour.

    def _task(self, pieces: Curves, hour: int, cap_price: float, effort: Effort) -> Task:
        demand = float(self._day.demands[hour])
        return Task(
            pieces, demand, self._losses, tolerance=effort.tolerance, diagonals=self.diagonals, as_given=True
        )


@kernel
def _cut_pieces(day: Day, box: Box, hour: int, kinks: _Kinks, pieces: Curves, sources: Ints) -> float:
    """The box's spans, cut at the kinks and with their terms added. Returns more than the rounding in that."""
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
