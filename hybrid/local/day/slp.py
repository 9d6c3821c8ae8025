"""Sequential linear programming (SLP) with a trust region, for a day. It finds a local optimum.

Each output stays between its two nearest valve points, where its cost is smooth. Each programme moves the
outputs within a radius, in steps of rising length. A step is priced at the chord of the convex terms and the
tangent of the concave ones, so the true cost is never higher. Losses are linearised, and their error vanishes
as the radius shrinks. Rows are elastic (an ℓ1 penalty), so a start may be infeasible.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edmodel.arrays import Floats
from edmodel.compiled.curves import ON_VALVE_POINT, Record, curve_slopes
from edmodel.compiled.kernels import kernel, subroutine
from edmodel.compiled.problem import CompiledProblem, daily_scales
from edmodel.compiled.programmes import DayProgramme
from edmodel.compiled.schedules import (
    ALLOWED_MISS,
    daily_slacks,
    delivery,
    hourly_slacks,
    misses_of,
    nearest_allowed,
    price_in,
    shortfalls,
    span_at,
    term_in,
)
from edmodel.compiled.terms import emission_chord
from edmodel.constraints import Terms, is_concave, line_slopes
from hybrid.local.day.programmes import loaded_programme, solve_programme
from hybrid.running.turns import Steps

MOST_OUTPUTS_FOR_SLP = 15_000
"""Beyond this many hours × units the linear programmes take longer than they are worth."""

# Where the steps end, as shares of the radius. More steps follow a convex cost better, in a larger programme.
_STEP_ENDS = (1 / 16, 1 / 4, 1.0)
# What a MW of violation costs, in typical prices. It must exceed every multiplier, or the rows stay broken.
_PENALTY = 1e3
_PENALTY_PER_MULTIPLIER = 30.0
# The first and the last radius, in typical ranges.
_FIRST_RADIUS, _LAST_RADIUS = 0.5, 1e-5
# A programme that stays inside the radius divides it by a factor between these two.
_SLOWEST_SHRINKING, _FASTEST_SHRINKING = 4, 64
_MOST_PROGRAMMES = 60
# With more hourly constraints than this, as in a network, a row is added only once it has been broken.
_FEW_CONSTRAINTS = 8
# MW: an output this close to a kink, or to the end of a span, is on it.
_ON_BREAKPOINT = 1e-3 * ALLOWED_MISS


class SlpSolution(NamedTuple):
    """A schedule, feasible or not, and the multipliers of the last programme."""

    schedule: Floats
    ramp_prices: Floats
    """(Hours − 1) × units: above zero where a rise is held back, and below where a fall is."""
    daily_prices: Floats
    """One for each daily row."""


class _Columns(NamedTuple):
    """Hours × units × steps, the rises first. Lengths carry a sign, and the rest are per MW of rise."""

    length: Floats
    slope: Floats
    emitted: Floats
    gain: Floats


def solve_slp(
    day: CompiledProblem,
    start: Floats,
    *,
    cost_free: bool = False,
    radius: float = math.inf,
    multiplier: float = 0.0,
) -> Steps[SlpSolution]:
    """With `cost_free`, only the violation is minimised, over the units' whole ranges and through zones.

    A caller that knows more can limit the first `radius`, and give the largest `multiplier` to expect.
    """
    solution = unpriced(day, start.copy())
    if cost_free:
        penalty, radius = 1.0, min(radius, (day.ceiling - day.floor).max())
    else:
        penalty = max(_PENALTY, _PENALTY_PER_MULTIPLIER * multiplier / day.typical_price)
        radius = min(radius, _FIRST_RADIUS * day.typical_range)
        _snap(day, solution.schedule)
    violation = violation_of(day, solution.schedule)
    active = (hourly_slacks(day, solution.schedule) <= ALLOWED_MISS) | (
        len(day.hourly_limits) <= _FEW_CONSTRAINTS
    )
    for _ in range(_MOST_PROGRAMMES):
        before, violated = solution.schedule, violation
        found = yield from _improved(day, before, max(radius, ALLOWED_MISS), cost_free, penalty, active)
        if found is None:
            break
        if not active.all() and (broken := (hourly_slacks(day, found[0].schedule) < 0.0) & ~active).any():
            active |= broken
            continue
        solution, saving = found
        if not cost_free:
            _snap(day, solution.schedule)
        moved = float(np.abs(solution.schedule - before).max())
        violation = violation_of(day, solution.schedule)
        recovering = ALLOWED_MISS < violation < 0.9 * violated
        is_still = radius <= _LAST_RADIUS * day.typical_range or (cost_free and moved <= ALLOWED_MISS)
        if (is_still and not recovering) or (cost_free and violation <= ALLOWED_MISS):
            break
        # Where an output used up the radius to some purpose, there is further to go.
        if not (moved > 0.9 * radius and (recovering or saving > 1e-3 * day.typical_price * radius)):
            largest = radius if recovering else radius / _SLOWEST_SHRINKING
            radius = min(max(2.0 * moved, radius / _FASTEST_SHRINKING, 10.0 * violation), largest)
    return solution


def unpriced(day: CompiledProblem, schedule: Floats) -> SlpSolution:
    return SlpSolution(schedule, np.zeros_like(schedule[1:]), np.zeros_like(day.daily_limits))


def violation_of(day: CompiledProblem, schedule: Floats) -> float:
    """The sum of all misses, in MW."""
    misses = (*misses_of(day, schedule), -daily_slacks(day, schedule) / daily_scales(day))
    return sum(float(miss[miss > 0.1 * ALLOWED_MISS].sum()) for miss in misses)


def _improved(
    day: CompiledProblem,
    schedule: Floats,
    radius: float,
    cost_free: bool,
    penalty: float,
    active: NDArray[np.bool_],
    directions: Floats | None = None,
) -> Steps[tuple[SlpSolution, float] | None]:
    """One programme's schedule and its saving. Its variables are MW moved, as shares of the radius.

    At a concave kink it may gain by rising and falling at once, as if a store charged and discharged. It is
    then solved again, with each such term on its tangent in one of these `directions`. That is never below
    the term.
    """
    steps = _Columns(*np.zeros((4, *schedule.shape, 2 * len(_STEP_ENDS))))
    _fill_steps(day, schedule, radius, cost_free, steps)
    usable = np.abs(steps.length) > 0.0
    hour, unit, _ = np.nonzero(usable)
    length, slope, emitted, gain = (part[usable] for part in steps)
    shares, costs = length / radius, 0.0 if cost_free else slope / day.typical_price
    programme = DayProgramme(
        schedule.shape, hour, unit, np.minimum(shares, 0.0), np.maximum(shares, 0.0), costs
    )

    programme.hourly_equations(shortfalls(day, schedule) / radius, gain)
    changes = np.diff(schedule, axis=0)
    least, most = -day.ramp_down - changes, day.ramp_up - changes
    near = (least > -2 * radius) | (most < 2 * radius)
    ramp_rows = programme.ramp_rows(near, least[near] / radius, most[near] / radius)

    def slopes(terms: Terms) -> Floats:
        """No step passes a kink."""
        own, output, towards = terms[np.minimum(hour, len(terms) - 1), unit], schedule[hour, unit], length
        if directions is not None:
            towards = np.where(_on_concave_kink(own, output), directions[hour, unit], length)
        along: Floats = own["emission"] * emitted + line_slopes(own, output + 0.5 * towards)
        return along

    slacks = hourly_slacks(day, schedule)
    for index in np.flatnonzero(active.any(axis=1)).tolist():
        entries, own = slopes(day.hourly_terms[index]) / day.hourly_scales[index], active[index]
        programme.hourly_rows(own, -np.inf, slacks[index, own] / radius, entries)
    scales, daily_rows = daily_scales(day), np.zeros(len(day.daily_rows), np.int64)
    slacks = daily_slacks(day, schedule) / scales
    for index, terms in enumerate(day.daily_terms):
        own = day.daily_rows["constraint"] == index
        daily_rows[own] = programme.daily_rows(slacks[own] / radius, slopes(terms) / scales[own][0])
    for sign in (1.0, -1.0):
        violations = programme.variables(np.zeros(programme.height), np.inf, penalty)
        programme.add(np.arange(programme.height), sign, violations)

    solver = loaded_programme(programme.tables())
    yield 300_000 + 150 * steps.length.size
    if not (yield from solve_programme(solver)):
        return None
    solution = solver.getSolution()
    moves = radius * np.array(solution.col_value)[programme.parts]
    prices = -day.typical_price * np.array(solution.row_dual)
    moved = schedule.copy()
    np.add.at(moved, (hour, unit), moves)
    if directions is None and (on_kink := _on_concave_kink(day.daily_terms, schedule).any(axis=0)).any():
        distance = np.zeros_like(schedule)
        np.add.at(distance, (hour, unit), np.abs(moves))
        if (distance - np.abs(moved - schedule))[on_kink].max() > _ON_BREAKPOINT:
            directions = np.where(moved > schedule, 1.0, -1.0)
            return (yield from _improved(day, schedule, radius, cost_free, penalty, active, directions))
    ramp_prices = np.zeros_like(changes)
    ramp_prices[near] = prices[ramp_rows]
    daily_prices, saving = np.maximum(prices[daily_rows], 0.0) / scales, -float(moves @ slope)
    return SlpSolution(np.clip(moved, day.floor, day.ceiling), ramp_prices, daily_prices), saving


def _on_concave_kink(terms: Terms, outputs: Floats) -> NDArray[np.bool_]:
    on_kink: NDArray[np.bool_] = np.abs(outputs - terms["kink"]) <= _ON_BREAKPOINT
    return on_kink & is_concave(terms)


@kernel
def _snap(day: CompiledProblem, schedule: Floats) -> None:
    """Onto the allowed outputs, and onto an end of a span that rounding just missed."""
    for hour in range(len(schedule)):
        for unit in range(schedule.shape[1]):
            lo, hi = day.floor[hour, unit], day.ceiling[hour, unit]
            output = nearest_allowed(day, unit, schedule[hour, unit], lo, hi)
            for nudge in (-_ON_BREAKPOINT, _ON_BREAKPOINT):
                span = day.spans[span_at(day, unit, nearest_allowed(day, unit, output + nudge, lo, hi))]
                for end in (span.lo, span.hi):
                    if abs(end - output) <= _ON_BREAKPOINT:
                        output = end
            schedule[hour, unit] = output


@kernel
def _fill_steps(
    day: CompiledProblem, schedule: Floats, radius: float, cost_free: bool, steps: _Columns
) -> None:
    for hour in range(len(schedule)):
        for unit in range(schedule.shape[1]):
            output, gain = schedule[hour, unit], delivery(day, unit, schedule[hour])
            span = day.spans[max(span_at(day, unit, output), day.first[unit])]
            curvature = day.cost_weight * max(span.quadratic, 0.0)
            if len(day.loss_matrix) > 0:
                curvature += (
                    0.5 * day.typical_price * max(day.loss_matrix[unit, unit], 0.0)
                )  # Damps the steps.
            falling, rising = curve_slopes(span, output)
            falling, rising = falling + price_in(day, hour, unit), rising + price_in(day, hour, unit)
            for side in range(2):
                sign = 1.0 - 2.0 * side
                room, reached = _room(day, span, hour, unit, output, sign, cost_free), 0.0
                for index in range(len(_STEP_ENDS)):
                    end, step = min(room, radius * _STEP_ENDS[index]), side * len(_STEP_ENDS) + index
                    if end <= reached:
                        break
                    emitted = emission_chord(day.emission[unit], output + sign * reached, output + sign * end)
                    slope = day.cost_weight * (falling if side else rising) + day.emission_weight * emitted
                    steps.slope[hour, unit, step] = slope + curvature * sign * (reached + end)
                    steps.length[hour, unit, step] = sign * (end - reached)
                    steps.emitted[hour, unit, step], steps.gain[hour, unit, step] = emitted, gain
                    reached = end


@subroutine
def _room(
    day: CompiledProblem, span: Record, hour: int, unit: int, output: float, sign: float, cost_free: bool
) -> float:
    """How far the output may move in this direction."""
    room: float = sign * ((day.ceiling if sign > 0 else day.floor)[hour, unit] - output)
    for terms in (day.hourly_terms, day.daily_terms):
        for constraint in range(len(terms)):
            to_kink = sign * (term_in(terms, constraint, hour, unit).kink - output)
            if to_kink > _ON_BREAKPOINT:
                room = min(room, to_kink)
    if cost_free:
        return room
    room = min(room, sign * ((span.hi if sign > 0 else span.lo) - output))
    if span.amplitude * day.cost_weight > 0.0:
        phase = sign * (output - span.origin) / span.period
        room = min(room, (np.floor(phase + ON_VALVE_POINT) + 1.0 - phase) * span.period)
    return room
