"""The bundle method's master problem, a quadratic programme over every band at once.

A few dispatches say little about distant multipliers, so the master pays a quadratic proximal term for
leaving the stability centre. interior_point.py solves it.
"""

import math
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.problem import CompiledProblem, daily_scales
from edmodel.compiled.schedules import daily_sums, daily_weights
from hybrid.exact.day import tuning
from hybrid.exact.day.boxes import Box, column_totals
from hybrid.exact.day.columns import ColumnPool, MasterSolution, WarmStart, row_entries
from hybrid.exact.day.elementary_bands import ElementaryBands, elementary_bands
from hybrid.exact.day.interior_point import Programme, advance, begin, iterate_for
from hybrid.running.turns import Steps


class BundleStep(NamedTuple):
    solution: MasterSolution
    objective: float
    """The solution's value less the proximal term."""
    bands: ElementaryBands
    """With their multipliers."""
    of_daily: Floats
    movement: Floats
    """The proximal term of the bands between each hour and the next."""


def solve_bundle_master(
    day: CompiledProblem,
    box: Box,
    start: WarmStart,
    distance: float,
    tolerance: float,
    window: range | None = None,
) -> Steps[BundleStep | None]:
    """None if an hour has no dispatch in the box, or the numbers overflow.

    `distance` is about how far the start's weights and centre are from the optimum, in the objective's unit.
    With a `window`, the master has only those hours, and all that joins them to others keeps its multiplier.
    """
    pool, objectives, sums = _columns_inside(day, box, start.pool, window)
    objectives = objectives + start.boundary.band_costs(pool.hours, pool.dispatches)
    centre, fixed = start.centre, start.centre.of_daily.copy()
    hours = pool.hours if window is None else pool.hours - window.start
    starts = np.searchsorted(hours, np.arange(len(day.demands if window is None else window) + 1))
    if not np.diff(starts).all():
        return None
    if window is None:
        # Each hour's least figure is taken off, so that large totals do not swamp their differences.
        least = np.minimum.reduceat(sums, starts[:-1], axis=1)
        sums, slacks = sums - least[:, hours], day.daily_limits - daily_sums(day, least)
        working = _working_rows(day, pool, sums, slacks, fixed)
    else:
        centre, boundary = centre.within(window)
        objectives = objectives + boundary.band_costs(hours, pool.dispatches)
        slacks, working = np.zeros_like(fixed), np.zeros(0, np.int64)
    fixed[working] = 0.0
    objectives = objectives + (daily_weights(day, fixed)[:, pool.hours] * sums).sum(axis=0)
    cheapest = np.minimum.reduceat(objectives, starts[:-1])
    excesses = row_entries(day.daily_rows[working], hours, sums) - slacks[working, None] / len(day.demands)

    bands, scales = (
        elementary_bands(day, box.groups, starts, pool.dispatches, centre),
        daily_scales(day)[working],
    )
    of_bands, of_daily, sizes = (
        slice(len(bands.start)),
        slice(len(bands.start), None),
        np.diff(box.groups.first),
    )
    ramps = np.repeat(np.arange(len(bands.first) - 1), np.diff(bands.first))
    # A daily row is scaled like a band that is as wide as a typical range.
    widths = np.append(bands.end - bands.start, np.full(len(scales), day.typical_range))
    known = np.append(bands.multiplier, centre.of_daily[working] * scales)
    proximal = start.proximal_weight / day.typical_price / widths
    proximal[of_bands] *= sizes[ramps % len(sizes)]
    proximal[of_daily] /= np.maximum(known[of_daily] / day.typical_price, 1.0)
    programme = Programme(
        starts=starts,
        costs=objectives - cheapest[hours],
        daily_rows=np.ascontiguousarray(excesses / (scales[:, None] * day.typical_range)),
        first=bands.first,
        levels=bands.levels,
        group_starts=box.groups.first,
        centre=known * widths,
        proximal=proximal,
        barrier=np.concatenate([np.ones(len(hours)), 0.05 + 3.0 * widths / day.typical_range]),
    )
    at = iterate_for(programme)
    begin(programme, at, pool.weights, max(distance, tolerance))
    work = 20_000 + 30 * len(widths) + at.matrix.size * (int(sizes @ sizes) + at.matrix.shape[1] // 8) // 2
    work += len(scales) * (2 * at.matrix.size + excesses.size)
    yield 200_000 + 2 * work
    for _ in range(tuning.MOST_INTERIOR_POINT_STEPS):
        lower, upper = advance(programme, at, tolerance)
        yield work
        if not upper - lower > tolerance:
            break
    if not math.isfinite(upper - lower):
        return None

    weights, reduced_costs, duals = at.primal[: len(hours)], at.dual[: len(hours)], at.dual[len(hours) :]
    moved, multipliers, objective = (
        duals - programme.centre,
        duals / widths,
        math.fsum(cheapest) - float(fixed @ slacks) + lower,
    )
    is_heavy = weights > 0.1 * np.maximum.reduceat(weights, starts[:-1])[hours]
    solution = MasterSolution(
        value=objective + 0.5 * float(np.sum(proximal * moved * moved)),
        pool=pool._replace(weights=weights),
        in_use=is_heavy | (weights * (0.01 * day.typical_price * day.typical_range) > reduced_costs),
        violation=float(np.sum(widths * np.maximum(at.excess, 0.0))),
    )
    bands = bands._replace(multiplier=multipliers[of_bands])
    fixed[working] = multipliers[of_daily] / scales
    movement = np.zeros(len(starts) - 2)
    np.add.at(movement, ramps // (2 * len(sizes)), (proximal * moved * moved)[of_bands])
    return BundleStep(solution, objective, bands, fixed, movement)


def _columns_inside(
    day: CompiledProblem, box: Box, pool: ColumnPool, window: range | None
) -> tuple[ColumnPool, Floats, Floats]:
    """With their `column_totals`."""
    if window is not None:
        pool = pool.taking((window.start <= pool.hours) & (pool.hours < window.stop))
    objectives, sums = column_totals(day, box, pool.hours, pool.dispatches)
    inside = np.isfinite(objectives)
    return pool.taking(inside), objectives[inside], sums[:, inside]


def _working_rows(
    day: CompiledProblem, pool: ColumnPool, sums: Floats, slacks: Floats, centre: Floats
) -> Ints:
    """The daily rows whose multipliers may move. Of many, those that are priced or nearest to broken."""
    if len(centre) <= tuning.MOST_DAILY_ROWS:
        return np.arange(len(centre))
    weights = pool.weights + 1e-3
    weights /= np.bincount(pool.hours, weights)[pool.hours]
    by_hour = np.add.reduceat(sums * weights, pool.starts(day)[:-1], axis=1)
    excesses = (daily_sums(day, by_hour) - slacks) / daily_scales(day)
    urgency = np.where(centre > 0.0, np.abs(excesses) + day.typical_range, excesses)
    return np.sort(np.argsort(-urgency, kind="stable")[: tuning.MOST_DAILY_ROWS])
