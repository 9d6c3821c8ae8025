"""Every band that matters to a set of dispatches, and prices with fewer kinks. No bound rests on this.

A *ramp* here is one unit's limit in one direction between two hours. The dispatches' outputs cut its range
into narrow bands, the rungs of its ladder, and each dispatch fills the rungs up to its own level.
"""

import math
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Table
from edmodel.compiled.kernels import kernel, subroutine
from hybrid.exact.day.bands import BAND, Prices
from hybrid.local.day.model import Day

# A dispatch meets four ramps of each unit: from the last hour, and to the next.
RISEN, FALLEN, TO_RISE, TO_FALL = range(4)


class Ladders(NamedTuple):
    first: Ints
    """Ramp r owns rungs first[r] to first[r + 1]. Ramps are in order of hour, rise or fall, and unit."""
    start: Floats
    end: Floats
    price: Floats
    levels: Ints
    """Four ramps × units × dispatches: one more than the highest rung that is filled, or 0 for none."""


def ladders_of(day: Day, starts: Ints, rows: Floats, prices: Prices) -> Ladders:
    """The rows are in order of hour. The priced bands must not overlap, and are cut into rungs too."""
    bands, units = prices.bands, rows.shape[1]
    earlier = np.minimum(bands["higher"], bands["lower"])
    ramps = (2 * earlier + (earlier == bands["higher"])) * units + bands["unit"]
    order, count = np.lexsort((bands["start"], ramps)), 2 * (len(starts) - 2) * units
    first = np.searchsorted(ramps[order], np.arange(count + 1))
    levels = np.zeros((4, units, len(rows)), np.int64)
    priced = Ladders(first, bands["start"][order], bands["end"][order], prices.of_bands[order], levels)
    start, end, price = np.empty((3, levels.size + 2 * len(bands)))
    ladders = Ladders(np.zeros_like(first), start, end, price, levels)
    _cut_rungs(day, starts, np.ascontiguousarray(rows.T), np.empty(rows.T.shape, np.int64), priced, ladders)
    size = ladders.first[-1]
    return Ladders(ladders.first, start[:size], end[:size], price[:size], levels)


@subroutine
def is_higher(side: int) -> bool:
    """Whether the dispatch is the one that the ramp holds down."""
    return side in (RISEN, TO_FALL)


@kernel
def _cut_rungs(day: Day, starts: Ints, outputs: Floats, order: Ints, priced: Ladders, made: Ladders) -> None:
    """Merge the two hours' outputs and the priced bands' ends. Rungs that nothing can break are left out."""
    units, count, narrowest = len(outputs), 0, 1e-11 * day.power
    for hour in range(len(starts) - 1):
        for unit in range(units):
            _sort(outputs[unit], order[unit], starts[hour], starts[hour + 1])
    for ramp in range(len(made.first) - 1):
        earlier, falls, unit = ramp // (2 * units), ramp // units % 2, ramp % units
        higher, lower = earlier + 1 - falls, earlier + falls
        limit, own, rank = day.ramp_down[unit] if falls else day.ramp_up[unit], outputs[unit], order[unit]
        high, low, band, reached = starts[higher], starts[lower], priced.first[ramp], -math.inf
        bottom, top = own[rank[low]] - narrowest, own[rank[starts[higher + 1] - 1]] - limit + narrowest
        while limit < math.inf:
            next_high = own[rank[high]] - limit if high < starts[higher + 1] else math.inf
            next_low = own[rank[low]] if low < starts[lower + 1] else math.inf
            next_end, inside = math.inf, False
            if band < priced.first[ramp + 1]:
                inside = priced.start[band] <= reached + narrowest
                next_end = priced.end[band] if inside else priced.start[band]
            mark = min(next_high, next_low, next_end)
            if mark == math.inf:
                break
            if mark > reached + narrowest:
                if inside or bottom <= reached < mark <= top:
                    made.start[count], made.end[count] = reached, mark
                    made.price[count] = priced.price[band] if inside else 0.0
                    count += 1
                reached = mark
            level = count if count > made.first[ramp] else 0
            if mark == next_end:
                band += inside
            elif mark == next_low:
                made.levels[FALLEN if falls else TO_RISE, unit, rank[low]] = level
                low += 1
            else:
                made.levels[TO_FALL if falls else RISEN, unit, rank[high]] = level
                high += 1
        made.first[ramp + 1] = count


@subroutine
def _sort(outputs: Floats, order: Ints, start: int, end: int) -> None:
    for dispatch in range(start, end):
        place = dispatch
        while place > start and outputs[order[place - 1]] > outputs[dispatch]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = dispatch


def straightened(day: Day, ladders: Ladders, cap_price: float, error: float) -> Prices:
    """The rungs joined into as few bands as this error in each ramp's term allows: kinks slow the hours."""
    bands, of_bands = np.zeros(len(ladders.price), BAND), np.zeros(len(ladders.price))
    count = _join_rungs(day, ladders, error, bands, of_bands)
    return Prices(bands[:count].copy(), of_bands[:count].copy(), cap_price)


@kernel
def _join_rungs(day: Day, ladders: Ladders, error: float, bands: Table, of_bands: Floats) -> int:
    """Each band is the longest chord of the ramp's term that stays within the error."""
    count, units = 0, len(day.ramp_up)
    for ramp in range(len(ladders.first) - 1):
        earlier, falls, unit = ramp // (2 * units), ramp // units % 2, ramp % units
        rung = ladders.first[ramp]
        while rung < ladders.first[ramp + 1]:
            start, rise, flattest, steepest = ladders.start[rung], 0.0, -math.inf, math.inf
            last, price = rung, 0.0
            for further in range(rung, ladders.first[ramp + 1]):
                if further > rung and ladders.start[further] > ladders.end[further - 1]:
                    break  # Rungs were left out, and the term is flat there.
                rise += ladders.price[further] * (ladders.end[further] - ladders.start[further])
                width = ladders.end[further] - start
                if flattest <= rise / width <= steepest:
                    last, price = further, rise / width
                flattest, steepest = (
                    max(flattest, (rise - error) / width),
                    min(steepest, (rise + error) / width),
                )
                if flattest > steepest:
                    break
            if price * (ladders.end[last] - start) > 0.3 * error:
                band, of_bands[count] = bands[count], price
                band.unit, band.higher, band.lower = unit, earlier + 1 - falls, earlier + falls
                band.ramp = day.ramp_down[unit] if falls else day.ramp_up[unit]
                band.start, band.end = start, ladders.end[last]
                count += 1
            rung = last + 1
    return count
