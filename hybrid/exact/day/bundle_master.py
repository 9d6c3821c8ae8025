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


def solve_bundle_master(
    day: CompiledProblem, box: Box, start: WarmStart, distance: float, tolerance: float
) -> Steps[BundleStep | None]:
    """None if an hour has no dispatch in the box, or the numbers overflow.

    `distance` is about how far the start's weights and centre are from the optimum, in the objective's unit.
    """
    objectives, sums = column_totals(day, box, start.pool.hours, start.pool.dispatches)
    inside = np.isfinite(objectives)
    pool, objectives, sums = start.pool.taking(inside), objectives[inside], sums[:, inside]
    starts, hours = pool.starts(day), pool.hours
    if not np.diff(starts).all():
        return None
    # Each hour's least figure is taken off, so that large totals do not swamp their differences.
    least = np.minimum.reduceat(sums, starts[:-1], axis=1)
    sums, slacks = sums - least[:, hours], day.daily_limits - daily_sums(day, least)
    working = _working_rows(day, pool, sums, slacks, start.centre.of_daily)
    fixed = start.centre.of_daily.copy()
    fixed[working] = 0.0
    objectives = objectives + (daily_weights(day, fixed)[:, hours] * sums).sum(axis=0)
    cheapest = np.minimum.reduceat(objectives, starts[:-1])
    excesses = row_entries(day.daily_rows[working], hours, sums) - slacks[working, None] / len(day.demands)

    bands, scales = elementary_bands(day, starts, pool.dispatches, start.centre), daily_scales(day)[working]
    of_bands, of_daily = slice(len(bands.start)), slice(len(bands.start), None)
    # A daily row is scaled like a band that is as wide as a typical range.
    widths = np.append(bands.end - bands.start, np.full(len(scales), day.typical_range))
    centre = np.append(bands.multiplier, start.centre.of_daily[working] * scales)
    proximal = start.proximal_weight / day.typical_price / widths
    proximal[of_daily] /= np.maximum(centre[of_daily] / day.typical_price, 1.0)
    programme = Programme(
        starts=starts,
        costs=objectives - cheapest[hours],
        daily_rows=np.ascontiguousarray(excesses / (scales[:, None] * day.typical_range)),
        first=bands.first,
        levels=bands.levels,
        centre=centre * widths,
        proximal=proximal,
        barrier=np.concatenate([np.ones(len(hours)), 0.05 + 3.0 * widths / day.typical_range]),
    )
    at = iterate_for(programme)
    begin(programme, at, pool.weights, max(distance, tolerance))
    work = 20_000 + 30 * len(widths) + at.matrix.size * (len(day.ramp_up) + at.matrix.shape[1] // 8) // 2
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
    return BundleStep(solution, objective, bands, fixed)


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
