"""The narrowest bands that matter to a set of dispatches, and merging them again into a few wide ones.

A *ramp* here is the limit of one unit, or of a group of identical ones, in one direction between two hours.
The dispatches' outputs cut its range into *elementary bands*. Every band is a sum of those, so a master that
has them all needs no separation. A dispatch fills a ramp's elementary bands whole, from the lowest up to its
*level*.
"""

import math
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Table
from edmodel.compiled.kernels import concurrent, subroutine
from edmodel.compiled.problem import CompiledProblem
from hybrid.exact.day.bands import BAND, Multipliers, earlier_hours
from hybrid.exact.day.symmetry import Groups

# A dispatch meets four ramps of each unit: from the last hour, and to the next.
RISEN, FALLEN, TO_RISE, TO_FALL = range(4)


class ElementaryBands(NamedTuple):
    first: Ints
    """Ramp r owns bands first[r] to first[r + 1]. Ramps are in order of hour, rise or fall, and group."""
    start: Floats
    end: Floats
    multiplier: Floats
    levels: Ints
    """Four ramps × units × dispatches: one more than the highest band that is filled, or 0 for none.

    The units are in the order of `Groups.members`.
    """


def elementary_bands(
    day: CompiledProblem, groups: Groups, starts: Ints, dispatches: Floats, centre: Multipliers
) -> ElementaryBands:
    """The dispatches are in order of hour. The priced bands must not overlap, and are cut too."""
    group, group_count = groups.group_of[centre.bands["unit"]], len(groups.first) - 1
    is_leader = groups.members[groups.first[group]] == centre.bands["unit"]
    bands, of_bands = centre.bands[is_leader], centre.of_bands[is_leader]
    earlier, falls = earlier_hours(bands), bands["higher"] < bands["lower"]
    ramps = (2 * earlier + np.where(falls, 1, 0)) * group_count + group[is_leader]
    order, count = np.lexsort((bands["start"], ramps)), 2 * (len(starts) - 2) * group_count
    first = np.searchsorted(ramps[order], np.arange(count + 1))
    levels = np.zeros((4, *dispatches.T.shape), np.int64)
    priced = ElementaryBands(first, bands["start"][order], bands["end"][order], of_bands[order], levels)
    start, end, multiplier = np.empty((3, levels.size + 2 * len(bands)))
    made = ElementaryBands(np.zeros_like(first), start, end, multiplier, levels)
    _cut_bands(
        day,
        groups,
        starts,
        dispatches,
        np.empty(dispatches.size),
        np.empty(dispatches.size, np.int64),
        priced,
        made,
    )
    size = made.first[-1]
    return ElementaryBands(made.first, start[:size], end[:size], multiplier[:size], levels)


@subroutine
def is_higher(side: int) -> bool:
    """Whether the dispatch is the one that the ramp holds down."""
    return side in (RISEN, TO_FALL)


@concurrent
def _cut_bands(
    day: CompiledProblem,
    groups: Groups,
    starts: Ints,
    dispatches: Floats,
    outputs: Floats,
    order: Ints,
    priced: ElementaryBands,
    made: ElementaryBands,
) -> None:
    """Merge the two hours' outputs and the priced bands' ends. Bands that nothing can break are left out."""
    _sort_outputs(groups, starts, dispatches, outputs, order)
    group_count, count, narrowest = len(groups.first) - 1, 0, 1e-11 * day.typical_range
    for ramp in range(len(made.first) - 1):
        earlier, falls, group = ramp // (2 * group_count), ramp // group_count % 2, ramp % group_count
        higher, lower, leader = earlier + 1 - falls, earlier + falls, groups.first[group]
        size, unit = groups.first[group + 1] - leader, groups.members[leader]
        limit = day.ramp_down[unit] if falls else day.ramp_up[unit]
        own, rank = outputs[leader * len(dispatches) :], order[leader * len(dispatches) :]
        high, high_end = size * starts[higher], size * starts[higher + 1]
        low, low_end = size * starts[lower], size * starts[lower + 1]
        band, reached = priced.first[ramp], -math.inf
        bottom, top = own[low] - narrowest, own[high_end - 1] - limit + narrowest
        while limit < math.inf:
            next_high = own[high] - limit if high < high_end else math.inf
            next_low = own[low] if low < low_end else math.inf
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
                made.levels[FALLEN if falls else TO_RISE, leader + rank[low] % size, rank[low] // size] = (
                    level
                )
                low += 1
            else:
                made.levels[TO_FALL if falls else RISEN, leader + rank[high] % size, rank[high] // size] = (
                    level
                )
                high += 1
        made.first[ramp + 1] = count


@subroutine
def _sort_outputs(groups: Groups, starts: Ints, dispatches: Floats, outputs: Floats, order: Ints) -> None:
    """Insertion sort of each group's outputs in each hour. `order` is dispatch × size + member."""
    for group in range(len(groups.first) - 1):
        leader, size = groups.first[group], groups.first[group + 1] - groups.first[group]
        own, rank = outputs[leader * len(dispatches) :], order[leader * len(dispatches) :]
        for hour in range(len(starts) - 1):
            begin = end = size * starts[hour]
            # The last member runs lowest, so this order is nearly sorted already.
            for member in range(size - 1, -1, -1):
                for dispatch in range(starts[hour], starts[hour + 1]):
                    output, place = dispatches[dispatch, groups.members[leader + member]], end
                    while place > begin and own[place - 1] > output:
                        own[place], rank[place] = own[place - 1], rank[place - 1]
                        place -= 1
                    own[place], rank[place], end = output, dispatch * size + member, end + 1


def merged_bands(
    day: CompiledProblem, groups: Groups, elementary: ElementaryBands, of_daily: Floats, error: float
) -> Multipliers:
    """As few bands as this error in each ramp's term allows: kinks slow the hours."""
    most = len(elementary.multiplier) * int(np.diff(groups.first).max())
    bands, of_bands = np.zeros(most, BAND), np.zeros(most)
    count = _merge(day, groups, elementary, error, bands, of_bands)
    return Multipliers(bands[:count].copy(), of_bands[:count].copy(), of_daily)


@concurrent
def _merge(
    day: CompiledProblem,
    groups: Groups,
    elementary: ElementaryBands,
    error: float,
    bands: Table,
    of_bands: Floats,
) -> int:
    """Each band is the longest chord of the ramp's term that stays within the error."""
    count, group_count = 0, len(groups.first) - 1
    for ramp in range(len(elementary.first) - 1):
        earlier, falls, group = ramp // (2 * group_count), ramp // group_count % 2, ramp % group_count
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
                for unit in groups.members[groups.first[group] : groups.first[group + 1]]:
                    band, of_bands[count] = bands[count], price
                    band.unit, band.higher, band.lower = unit, earlier + 1 - falls, earlier + falls
                    band.ramp = day.ramp_down[unit] if falls else day.ramp_up[unit]
                    band.start, band.end = start, elementary.end[last]
                    count += 1
            narrow = last + 1
    return count
