"""The smooth problem of a day: each output stays on its arch, and a few linear programmes settle it.

Each programme moves the outputs within a radius, in steps of rising length. A step is priced at the chord
of the convex terms and the tangent of the concave ones, so the true cost is never higher. Losses are
linearised, and their error vanishes as the radius shrinks. Rows are elastic: a start may be infeasible.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import ON_VALVE_POINT, Record, curve_slopes
from edmodel.compiled.kernels import kernel, subroutine
from hybrid.local.day.model import (
    SLACK,
    Day,
    delivery,
    emission_slope,
    hourly_totals,
    misses_of,
    nearest_allowed,
    shortfalls,
    span_at,
    spare_reserves,
)
from hybrid.local.day.programmes import new_programme, solving, sparse
from hybrid.local.day.turns import Steps

_STEP_ENDS = (1 / 16, 1 / 4, 1.0)
# What a MW of violation costs, in the day's prices.
_PENALTY = 1e3
_MOST_PROGRAMMES = 60


class Settled(NamedTuple):
    """A schedule, feasible or not, and the multipliers of the last programme."""

    schedule: Floats
    ramp_prices: Floats
    """(Hours − 1) × units: above zero where a rise is held back, and below where a fall is."""
    cap_price: float


class _Steps(NamedTuple):
    """Hours × units × steps, the rises first. Lengths carry a sign, and the rest are per MW of rise."""

    length: Floats
    slope: Floats
    emitted: Floats
    gain: Floats


def settle(
    day: Day, start: Floats, *, cost_free: bool = False, radius: float = math.inf, multiplier: float = 0.0
) -> Steps[Settled]:
    """With `cost_free`, only the violation is minimised, over the units' whole ranges and through zones.

    A caller that knows more can limit the first `radius`, and give the largest `multiplier` to expect.
    """
    penalty = 1.0 if cost_free else max(_PENALTY, 30.0 * multiplier / day.price)
    settled = Settled(start.copy(), np.zeros_like(start[1:]), 0.0)
    if not cost_free:
        _snap(day, settled.schedule)
    radius = min(radius, (day.ceiling - day.floor).max() if cost_free else 0.5 * day.power)
    violation = violation_of(day, settled.schedule)
    for _ in range(_MOST_PROGRAMMES):
        before, violated = settled.schedule, violation
        found = yield from _improved(day, before, max(radius, SLACK), cost_free, penalty)
        if found is None:
            break
        settled, saving = found
        if not cost_free:
            _snap(day, settled.schedule)
        moved, violation = float(np.abs(settled.schedule - before).max()), violation_of(day, settled.schedule)
        recovering = SLACK < violation < 0.9 * violated
        if not recovering and (radius <= 1e-5 * day.power or (cost_free and moved <= SLACK)):
            break
        if cost_free and violation <= SLACK:
            break
        # Where an output used up the radius to some purpose, there is further to go.
        if not (moved > 0.9 * radius and (recovering or saving > 1e-3 * day.price * radius)):
            radius = min(max(2.0 * moved, radius / 64, 10.0 * violation), radius / (1 if recovering else 4))
    return settled


def violation_of(day: Day, schedule: Floats) -> float:
    """In MW, or in what a MW emits."""
    misses = (*misses_of(day, schedule), np.array(-_room_under_cap(day, schedule)))
    return sum(float(miss[miss > 0.1 * SLACK].sum()) for miss in misses)


def emission_rate(day: Day) -> float:
    """About what one MW emits."""
    return emission_slope(day.emission, day.ceiling.max(axis=0)) or 1.0


def _room_under_cap(day: Day, schedule: Floats) -> float:
    if day.cap == math.inf:
        return math.inf
    return (day.cap - math.fsum(hourly_totals(day, schedule)[1])) / emission_rate(day)


def _improved(
    day: Day, schedule: Floats, radius: float, cost_free: bool, penalty: float
) -> Steps[tuple[Settled, float] | None]:
    """One programme's schedule and its saving. Its variables are MW moved, as shares of the radius."""
    steps = _Steps(*np.zeros((4, *schedule.shape, 2 * len(_STEP_ENDS))))
    _fill_steps(day, schedule, radius, cost_free, steps)
    usable = np.abs(steps.length) > 0.0
    hour, unit, _ = np.nonzero(usable)
    length, slope, emitted, gain = (part[usable] for part in steps)
    rows = _Rows(len(length))

    short = shortfalls(day, schedule)
    rows.add(short, short, hour, gain)
    changes = np.diff(schedule, axis=0)
    least, most = -day.ramp_down - changes, day.ramp_up - changes
    near = (least > -2 * radius) | (most < 2 * radius)
    ramp_row = np.full((len(schedule) + 1, schedule.shape[1]), -1)
    ramp_row[1:-1][near] = np.arange(near.sum())
    first_ramp = rows.add(least[near], most[near], ramp_row[hour, unit], 1.0)
    rows.extend(first_ramp, ramp_row[hour + 1, unit], -1.0)
    for limits, spare in zip(day.reserve_limits, spare_reserves(day, schedule), strict=True):
        # No step passes the output above which a MW more is a MW less of reserve.
        uses_reserve = schedule[hour, unit] + 0.5 * length > (day.pmax - limits)[unit]
        rows.add(np.full_like(spare, -np.inf), spare, np.where(uses_reserve, hour, -1), 1.0)
    if day.cap < math.inf:
        room = np.array([_room_under_cap(day, schedule)])
        rows.add(np.array([-np.inf]), room, np.zeros_like(hour), emitted / emission_rate(day))

    costs = np.zeros_like(slope) if cost_free else slope / day.price
    programme = rows.programme(costs, length / radius, radius, penalty)
    yield 300_000 + 150 * steps.length.size
    if not (yield from solving(programme)):
        return None
    solution = programme.getSolution()
    moves = radius * np.array(solution.col_value)[: len(length)]
    prices = -day.price * np.array(solution.row_dual)
    moved = schedule.copy()
    np.add.at(moved, (hour, unit), moves)
    ramp_prices = np.zeros_like(changes)
    ramp_prices[near] = prices[first_ramp : first_ramp + near.sum()]
    cap_price = max(float(prices[-1]), 0.0) / emission_rate(day) if day.cap < math.inf else 0.0
    return Settled(np.clip(moved, day.floor, day.ceiling), ramp_prices, cap_price), -float(moves @ slope)


class _Rows:
    """Rows in MW, added a family at a time. A column has at most one entry in each call."""

    def __init__(self, columns: int) -> None:
        self._columns = np.arange(columns)
        self._limits: list[tuple[Floats, Floats]] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []

    def add(self, least: Floats, most: Floats, row: Ints, value: Floats | float) -> int:
        first = sum(len(limits[0]) for limits in self._limits)
        self._limits.append((least, most))
        self.extend(first, row, value)
        return first

    def extend(self, first: int, row: Ints, value: Floats | float) -> None:
        """`row` counts within the family, and is −1 for a column without an entry."""
        has = row >= 0
        self._entries.append((self._columns[has], first + row[has], np.broadcast_to(value, row.shape)[has]))

    def programme(self, costs: Floats, lengths: Floats, radius: float, penalty: float) -> Any:
        least, most = (np.concatenate(side) / radius for side in zip(*self._limits, strict=True))
        programme, count, none = new_programme(), len(least), np.empty(0, np.int64)
        programme.addRows(count, least, most, *sparse(none, none, np.empty(0), count))
        column, row, value = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        entries = sparse(column, row, value, len(costs))
        programme.addCols(len(costs), costs, np.minimum(lengths, 0.0), np.maximum(lengths, 0.0), *entries)
        each, zeros = np.arange(count), np.zeros(count)
        for sign in (1.0, -1.0):
            programme.addCols(
                count, zeros + penalty, zeros, zeros + np.inf, *sparse(each, each, zeros + sign, count)
            )
        return programme


@kernel
def _snap(day: Day, schedule: Floats) -> None:
    """Onto the allowed outputs, and onto an end of a span that rounding just missed."""
    for hour in range(len(schedule)):
        for unit in range(schedule.shape[1]):
            lo, hi = day.floor[hour, unit], day.ceiling[hour, unit]
            output = nearest_allowed(day, unit, schedule[hour, unit], lo, hi)
            for nudge in (-1e-3 * SLACK, 1e-3 * SLACK):
                span = day.spans[span_at(day, unit, nearest_allowed(day, unit, output + nudge, lo, hi))]
                for end in (span.lo, span.hi):
                    if abs(end - output) <= 1e-3 * SLACK:
                        output = end
            schedule[hour, unit] = output


@kernel
def _fill_steps(day: Day, schedule: Floats, radius: float, cost_free: bool, steps: _Steps) -> None:
    for hour in range(len(schedule)):
        for unit in range(schedule.shape[1]):
            output, gain = schedule[hour, unit], delivery(day, unit, schedule[hour])
            span = day.spans[max(span_at(day, unit, output), day.first[unit])]
            curvature = day.cost_weight * max(span.quadratic, 0.0)
            if len(day.loss_matrix) > 0:
                curvature += 0.5 * day.price * max(day.loss_matrix[unit, unit], 0.0)  # Damps the steps.
            falling, rising = curve_slopes(span, output)
            for side in range(2):
                sign = 1.0 - 2.0 * side
                room, reached = _room(day, span, hour, unit, output, sign, cost_free), 0.0
                for index in range(len(_STEP_ENDS)):
                    end, step = min(room, radius * _STEP_ENDS[index]), side * len(_STEP_ENDS) + index
                    if end <= reached:
                        break
                    emitted = _emission_chord(day, unit, output + sign * reached, output + sign * end)
                    slope = day.cost_weight * (falling if side else rising) + day.emission_weight * emitted
                    steps.slope[hour, unit, step] = slope + curvature * sign * (reached + end)
                    steps.length[hour, unit, step] = sign * (end - reached)
                    steps.emitted[hour, unit, step], steps.gain[hour, unit, step] = emitted, gain
                    reached = end


@subroutine
def _emission_chord(day: Day, unit: int, start: float, end: float) -> float:
    """Without the difference of two nearly equal emissions."""
    curve = day.emission
    chord: float = curve.linear[unit] + curve.quadratic[unit] * (start + end)
    if curve.exp_amplitude[unit] != 0.0:
        rate, width = curve.exp_rate[unit], end - start
        growth = math.expm1(rate * width) / width if width != 0.0 else rate
        chord += curve.exp_amplitude[unit] * math.exp(rate * start) * growth
    return chord


@subroutine
def _room(day: Day, span: Record, hour: int, unit: int, output: float, sign: float, cost_free: bool) -> float:
    """How far the output may move in this direction."""
    room: float = sign * ((day.ceiling if sign > 0 else day.floor)[hour, unit] - output)
    for kind in range(len(day.reserves)):
        to_kink = sign * (day.pmax[unit] - day.reserve_limits[kind, unit] - output)
        if to_kink > 1e-3 * SLACK:
            room = min(room, to_kink)
    if cost_free:
        return room
    room = min(room, sign * ((span.hi if sign > 0 else span.lo) - output))
    if span.amplitude * day.cost_weight > 0.0:
        phase = sign * (output - span.origin) / span.period
        room = min(room, (np.floor(phase + ON_VALVE_POINT) + 1.0 - phase) * span.period)
    return room
