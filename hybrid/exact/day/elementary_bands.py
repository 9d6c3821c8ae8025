"""The narrowest bands that matter to a set of dispatches, and merging them again into a few wide ones.

A *ramp* here is one unit's limit in one direction between two hours. The dispatches' outputs cut its range
into *elementary bands*. Every band is a sum of those, so a master that has them all needs no separation. A
dispatch fills a ramp's elementary bands whole, from the lowest up to its *level*.
"""

import math
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Table
from edmodel.compiled.kernels import kernel, subroutine
from edmodel.compiled.problem import CompiledProblem
from hybrid.exact.day.bands import BAND, Multipliers

# A dispatch meets four ramps of each unit: from the last hour, and to the next.
RISEN, FALLEN, TO_RISE, TO_FALL = range(4)


class ElementaryBands(NamedTuple):
    first: Ints
    """Ramp r owns bands first[r] to first[r + 1]. Ramps are in order of hour, rise or fall, and unit."""
    start: Floats
    end: Floats
    multiplier: Floats
    levels: Ints
    """Four ramps × units × dispatches: one more than the highest band that is filled, or 0 for none."""


def elementary_bands(
    day: CompiledProblem, starts: Ints, dispatches: Floats, centre: Multipliers
) -> ElementaryBands:
    """The dispatches are in order of hour. The priced bands must not overlap, and are cut too."""
    bands, units = centre.bands, dispatches.shape[1]
    earlier, falls = np.minimum(bands["higher"], bands["lower"]), bands["higher"] < bands["lower"]
    ramps = (2 * earlier + np.where(falls, 1, 0)) * units + bands["unit"]
    order, count = np.lexsort((bands["start"], ramps)), 2 * (len(starts) - 2) * units
    first = np.searchsorted(ramps[order], np.arange(count + 1))
    levels = np.zeros((4, units, len(dispatches)), np.int64)
    priced = ElementaryBands(
        first, bands["start"][order], bands["end"][order], centre.of_bands[order], levels
    )
    start, end, multiplier = np.empty((3, levels.size + 2 * len(bands)))
    elementary = ElementaryBands(np.zeros_like(first), start, end, multiplier, levels)
    _cut_bands(
        day,
        starts,
        np.ascontiguousarray(dispatches.T),
        np.empty(dispatches.T.shape, np.int64),
        priced,
        elementary,
    )
    size = elementary.first[-1]
    return ElementaryBands(elementary.first, start[:size], end[:size], multiplier[:size], levels)


@subroutine
def is_higher(side: int) -> bool:
    """Whether the dispatch is the one that the ramp holds down."""
    return side in (RISEN, TO_FALL)


@kernel
def _cut_bands(
    day: CompiledProblem,
    starts: Ints,
    outputs: Floats,
    order: Ints,
    priced: ElementaryBands,
    made: ElementaryBands,
) -> None:
    """Merge the two hours' outputs and the priced bands' ends. Bands that nothing can break are left out."""
    units, count, narrowest = len(outputs), 0, 1e-11 * day.typical_range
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
            cut = min(next_high, next_low, next_end)
            if cut == math.inf:
                break
            if cut > reached + narrowest:
                if inside or bottom <= reached < cut <= top:
                    made.start[count], made.end[count] = reached, cut
                    made.multiplier[count] = priced.multiplier[band] if inside else 0.0
                    count += 1
                reached = cut
            level = count if count > made.first[ramp] else 0
            if cut == next_end:
                if inside:
                    band += 1
            elif cut == next_low:
                made.levels[FALLEN if falls else TO_RISE, unit, rank[low]] = level
                low += 1
            else:
                made.levels[TO_FALL if falls else RISEN, unit, rank[high]] = level
                high += 1
        made.first[ramp + 1] = count


@subroutine
def _sort(outputs: Floats, order: Ints, start: int, end: int) -> None:
    """Insertion sort."""
    for dispatch in range(start, end):
        place = dispatch
        while place > start and outputs[order[place - 1]] > outputs[dispatch]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = dispatch


def merged_bands(
    day: CompiledProblem, elementary: ElementaryBands, of_daily: Floats, error: float
) -> Multipliers:
    """As few bands as this error in each ramp's term allows: kinks slow the hours."""
    bands, of_bands = np.zeros(len(elementary.multiplier), BAND), np.zeros(len(elementary.multiplier))
    count = _merge(day, elementary, error, bands, of_bands)
    return Multipliers(bands[:count].copy(), of_bands[:count].copy(), of_daily)


@kernel
def _merge(
    day: CompiledProblem, elementary: ElementaryBands, error: float, bands: Table, of_bands: Floats
) -> int:
    """Each band is the longest chord of the ramp's term that stays within the error."""
    count, units = 0, len(day.ramp_up)
    for ramp in range(len(elementary.first) - 1):
        earlier, falls, unit = ramp // (2 * units), ramp // units % 2, ramp % units
        narrow = elementary.first[ramp]
        while narrow < elementary.first[ramp + 1]:
            start, rise, flattest, steepest = elementary.start[narrow], 0.0, -math.inf, math.inf
            last, price = narrow, 0.0
            for further in range(narrow, elementary.first[ramp + 1]):
                if further > narrow and elementary.start[further] > elementary.end[further - 1]:
                    break  # Bands were left out, and the term is flat there.
                rise += elementary.multiplier[further] * (elementary.end[further] - elementary.start[further])
                width = elementary.end[further] - start
                if flattest <= rise / width <= steepest:
                    last, price = further, rise / width
                flattest, steepest = (
                    max(flattest, (rise - error) / width),
                    min(steepest, (rise + error) / width),
                )
                if flattest > steepest:
                    break
            if price * (elementary.end[last] - start) > 0.3 * error:
                band, of_bands[count] = bands[count], price
                band.unit, band.higher, band.lower = unit, earlier + 1 - falls, earlier + falls
                band.ramp = day.ramp_down[unit] if falls else day.ramp_up[unit]
                band.start, band.end = start, elementary.end[last]
                count += 1
            narrow = last + 1
    return count
