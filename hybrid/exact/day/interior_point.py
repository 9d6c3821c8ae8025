"""A primal-dual interior-point method, Mehrotra's predictor-corrector, for the bundle method's master.

The programme chooses a multiplier y ≥ 0 for each elementary band and each daily constraint, to maximise

    Σ over hours of min over dispatches (cost + what y adds) − ½ Σ proximal·(y − centre)².

Its dual mixes each hour's dispatches to a weight of one. Two dispatches share the elementary bands below the
lower one, so an entry of Newton's matrix is the lesser of two running sums: its cost does not grow with the
number of bands. A general solver cannot know that.
"""

import math
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.kernels import concurrent, subroutine
from edmodel.compiled.vectors import dot
from hybrid.exact.day.block_cholesky import factor, solve, subtract
from hybrid.exact.day.elementary_bands import FALLEN, RISEN, TO_FALL, TO_RISE, is_higher

_FRACTION_TO_BOUNDARY = 0.95


class Programme(NamedTuple):
    """Its rows are the elementary bands, and then the daily constraints."""

    starts: Ints
    costs: Floats
    daily_rows: Floats
    """Daily constraints × dispatches."""
    first: Ints
    levels: Ints
    group_starts: Ints
    """The units of a group share their bands."""
    centre: Floats
    proximal: Floats
    barrier: Floats
    """The share of the barrier that each dispatch has, and then each row."""


class Iterate(NamedTuple):
    primal: Floats
    """The dispatches' weights, and then the rows' slacks."""
    dual: Floats
    """The dispatches' reduced costs, and then the rows' multipliers."""
    priced: Floats
    """Each dispatch's cost with what the multipliers add."""
    excess: Floats
    """By how much the mixture breaks each row."""
    primal_step: Floats
    dual_step: Floats
    complementarity: Floats
    """The change that a step aims at in each product of primal and dual."""
    row_scaling: Floats
    """How much each multiplier rises with its row's excess."""
    updates: Floats
    """For each daily constraint, its row times the inverse of Newton's matrix with the rows before it."""
    update_pivots: Floats
    sums: Floats
    at_levels: Floats
    matrix: Floats


def iterate_for(programme: Programme) -> Iterate:
    count, rows, hours = len(programme.costs), len(programme.centre), len(programme.starts) - 1
    return Iterate(
        primal=np.zeros(count + rows),
        dual=np.zeros(count + rows),
        priced=np.zeros(count),
        excess=np.zeros(rows),
        primal_step=np.zeros(count + rows),
        dual_step=np.zeros(count + rows),
        complementarity=np.zeros(count + rows),
        row_scaling=np.zeros(rows),
        updates=np.zeros_like(programme.daily_rows),
        update_pivots=np.zeros(len(programme.daily_rows)),
        sums=np.zeros(programme.first[-1] + 1),
        at_levels=np.empty(programme.levels.shape),
        matrix=np.empty((count + hours, 2 * np.diff(programme.starts).max())),
    )


@concurrent
def begin(programme: Programme, at: Iterate, weights: Floats, distance: float) -> None:
    """From the centre and these weights, moved inside by as much as suits this distance from the optimum."""
    count, barrier = len(weights), programme.barrier
    barrier_parameter = distance / _total(barrier)
    for row in range(len(programme.centre)):
        at.dual[count + row] = max(programme.centre[row], barrier_parameter * barrier[count + row])
    _price(programme, at)
    for hour in range(len(programme.starts) - 1):
        own = slice(programme.starts[hour], programme.starts[hour + 1])
        known, weight, reduced, priced = weights[own], at.primal[own], at.dual[own], at.priced[own]
        total = max(_total(known), 1e-300)
        mean = dot(known, priced) / total
        for place in range(len(known)):
            reduced[place] = abs(priced[place] - mean) + 3.0 * barrier_parameter
            weight[place] = max(known[place] / total, 0.3 * barrier_parameter / reduced[place])
        total = _total(weight)
        for place in range(len(known)):
            weight[place] /= total
            reduced[place] = max(
                min(reduced[place] * weight[place], 10.0 * barrier_parameter), 0.3 * barrier_parameter
            )
            reduced[place] /= weight[place]
    _excesses(programme, at.primal, at.excess, at.sums)
    for row in range(len(programme.centre)):
        multiplier = at.dual[count + row]
        slack = programme.proximal[row] * (multiplier - programme.centre[row]) - at.excess[row]
        at.primal[count + row] = max(slack, 0.3 * barrier_parameter * barrier[count + row] / multiplier)


@concurrent
def advance(programme: Programme, at: Iterate, tolerance: float) -> tuple[float, float]:
    """One step. Returns what the new multipliers are worth, and what the optimum is worth at most."""
    size, primal, dual = len(at.primal), at.primal, at.dual
    _build_matrix(programme, at)
    for index in range(size):
        at.complementarity[index] = -primal[index] * dual[index]
    _newton(programme, at)
    share = min(1.0, _longest_step(primal, at.primal_step), _longest_step(dual, at.dual_step))
    gap, after = dot(primal, dual), 0.0
    for index in range(size):
        after += (primal[index] + share * at.primal_step[index]) * (dual[index] + share * at.dual_step[index])
    barrier_parameter = max(after * (after / gap), 0.5 * tolerance) / _total(programme.barrier)
    for index in range(size):
        second_order = share * at.primal_step[index] * at.dual_step[index]
        at.complementarity[index] += barrier_parameter * programme.barrier[index] - second_order
    _newton(programme, at)
    subtract(primal, -min(1.0, _FRACTION_TO_BOUNDARY * _longest_step(primal, at.primal_step)), at.primal_step)
    subtract(dual, -min(1.0, _FRACTION_TO_BOUNDARY * _longest_step(dual, at.dual_step)), at.dual_step)
    return _values(programme, at)


@subroutine
def _values(programme: Programme, at: Iterate) -> tuple[float, float]:
    count, lower = len(programme.costs), _price(programme, at)
    for hour in range(len(programme.starts) - 1):
        weights = at.primal[programme.starts[hour] : programme.starts[hour + 1]]
        subtract(weights, 1.0 - 1.0 / _total(weights), weights)  # Undoes the drift of rounding.
    _excesses(programme, at.primal, at.excess, at.sums)
    upper = dot(programme.costs, at.primal)
    for row in range(len(programme.centre)):
        centre, proximal, excess = programme.centre[row], programme.proximal[row], at.excess[row]
        moved, best = at.dual[count + row] - centre, max(excess / proximal, -centre)
        lower -= 0.5 * proximal * moved * moved
        upper += (centre + best) * excess - 0.5 * proximal * best * best
    return lower, upper


@subroutine
def _price(programme: Programme, at: Iterate) -> float:
    """Fill `priced`, less each hour's least, and return the sum of those."""
    for index in range(len(at.priced)):
        at.priced[index] = programme.costs[index]
    _add_terms(programme, at.dual[len(at.priced) :], 1.0, at.priced, at.sums)
    total = 0.0
    for hour in range(len(programme.starts) - 1):
        priced, least = at.priced[programme.starts[hour] : programme.starts[hour + 1]], math.inf
        for value in priced:
            least = min(least, value)
        for place in range(len(priced)):
            priced[place] -= least
        total += least
    return total


@subroutine
def _build_matrix(programme: Programme, at: Iterate) -> None:
    """Newton's matrix in the weights, factored. Daily rows join all hours, so they are rank-one updates."""
    starts, count, levels, at_levels = programme.starts, len(programme.costs), programme.levels, at.at_levels
    for row in range(len(at.row_scaling)):
        at.row_scaling[row] = 1.0 / (at.primal[count + row] / at.dual[count + row] + programme.proximal[row])
    _running_sums(programme.first, at.row_scaling, at.sums)
    for side in range(4):
        for unit in range(levels.shape[1]):
            for index in range(count):
                at_levels[side, unit, index] = at.sums[levels[side, unit, index]]
    for hour in range(len(starts) - 1):
        first, end, further = starts[hour], starts[hour + 1], starts[min(hour + 2, len(starts) - 1)]
        for index in range(first, end):
            entries = at.matrix[index, : further - first]
            for place in range(len(entries)):
                entries[place] = 0.0
            own, ahead = entries[index - first : end - first], entries[end - first :]
            own[0] = at.dual[index] / at.primal[index]
            for group in range(len(programme.group_starts) - 1):
                units = range(programme.group_starts[group], programme.group_starts[group + 1])
                for unit in units:
                    for other in units:
                        _add_shared(own, ahead, at_levels, unit, other, index)
    factor(starts, at.matrix)
    for daily in range(len(at.updates)):
        row, update = programme.daily_rows[daily], at.updates[daily]
        for index in range(count):
            update[index] = row[index]
        _solve_updated(programme, at, daily, update)
        at.update_pivots[daily] = 1.0 / at.row_scaling[programme.first[-1] + daily] + dot(row, update)


@subroutine
def _solve_updated(programme: Programme, at: Iterate, updates: int, vector: Floats) -> None:
    """In place, with this many of the daily rows, by the Sherman–Morrison formula."""
    solve(programme.starts, at.matrix, vector)
    for daily in range(updates):
        subtract(
            vector, dot(programme.daily_rows[daily], vector) / at.update_pivots[daily], at.updates[daily]
        )


@subroutine
def _newton(programme: Programme, at: Iterate) -> None:
    """The step that mends the equations and makes the changes in `complementarity`, to first order."""
    count, rows = len(programme.costs), len(programme.centre)
    weights, slacks, multipliers = at.primal_step[:count], at.primal_step[count:], at.dual_step[count:]
    for row in range(rows):
        multiplier = at.dual[count + row]
        allowed = programme.proximal[row] * (multiplier - programme.centre[row]) - at.primal[count + row]
        multipliers[row] = at.row_scaling[row] * (
            at.complementarity[count + row] / multiplier + at.excess[row] - allowed
        )
    for index in range(count):
        weights[index] = at.dual[index] - at.priced[index] + at.complementarity[index] / at.primal[index]
    _add_terms(programme, multipliers, -1.0, weights, at.sums)
    _solve_updated(programme, at, len(at.updates), weights)
    _excesses(programme, weights, slacks, at.sums)
    for row in range(rows):
        multipliers[row] += at.row_scaling[row] * slacks[row]
        slacks[row] = (at.complementarity[count + row] - at.primal[count + row] * multipliers[row]) / at.dual[
            count + row
        ]
    for index in range(count):
        at.dual_step[index] = (at.complementarity[index] - at.dual[index] * weights[index]) / at.primal[index]


@subroutine
def _excesses(programme: Programme, weights: Floats, excess: Floats, sums: Floats) -> None:
    """The rows times the weights."""
    first, levels = programme.first, programme.levels
    for band in range(len(sums)):
        sums[band] = 0.0
    for side in range(4):
        sign = 1.0 if is_higher(side) else -1.0
        for unit in range(levels.shape[1]):
            for index in range(levels.shape[2]):
                if levels[side, unit, index]:
                    sums[levels[side, unit, index]] += sign * weights[index]
    for ramp in range(len(first) - 1):
        above = 0.0
        for band in range(first[ramp + 1] - 1, first[ramp] - 1, -1):
            above += sums[band + 1]
            excess[band] = above
    for daily in range(len(programme.daily_rows)):
        excess[first[-1] + daily] = dot(programme.daily_rows[daily], weights)


@subroutine
def _add_terms(programme: Programme, multipliers: Floats, times: float, totals: Floats, sums: Floats) -> None:
    """Add the multipliers times the rows to each dispatch's total."""
    levels = programme.levels
    _running_sums(programme.first, multipliers, sums)
    for side in range(4):
        sign = times if is_higher(side) else -times
        for unit in range(levels.shape[1]):
            for index in range(len(totals)):
                totals[index] += sign * sums[levels[side, unit, index]]
    for daily in range(len(programme.daily_rows)):
        subtract(totals, -times * multipliers[programme.first[-1] + daily], programme.daily_rows[daily])


@subroutine
def _running_sums(first: Ints, of_bands: Floats, sums: Floats) -> None:
    """By level: the sum over its ramp's bands up to there."""
    sums[0] = 0.0
    for ramp in range(len(first) - 1):
        total = 0.0
        for band in range(first[ramp], first[ramp + 1]):
            total += of_bands[band]
            sums[band + 1] = total


@subroutine
def _add_shared(own: Floats, ahead: Floats, at_levels: Floats, unit: int, other: int, index: int) -> None:
    """What a unit in one dispatch shares with the other unit in the rest of its hour, and in the next."""
    risen, fallen = at_levels[RISEN, other, index:], at_levels[FALLEN, other, index:]
    to_rise, to_fall = at_levels[TO_RISE, other, index:], at_levels[TO_FALL, other, index:]
    a, b = at_levels[RISEN, unit, index], at_levels[FALLEN, unit, index]
    c, d = at_levels[TO_RISE, unit, index], at_levels[TO_FALL, unit, index]
    if a + b + c + d > 0.0:
        for k in range(len(own)):
            own[k] += min(a, risen[k]) + min(b, fallen[k]) + min(c, to_rise[k]) + min(d, to_fall[k])
    if c + d > 0.0:
        risen, fallen = risen[len(own) :], fallen[len(own) :]
        for k in range(len(ahead)):
            ahead[k] -= min(c, risen[k]) + min(d, fallen[k])


@subroutine
def _longest_step(values: Floats, step: Floats) -> float:
    """How many such steps keep all the values positive."""
    steepest = 0.0
    for index in range(len(values)):
        steepest = max(steepest, -step[index] / values[index])
    return 1.0 / steepest


@subroutine
def _total(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += value
    return total
