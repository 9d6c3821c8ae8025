"""A day as compiled code sees it. A schedule is an array of hours × units; one hour is a day of one."""

import math
from typing import NamedTuple

import numpy as np

from edmodel import Problem
from edmodel.arrays import Curves, Emissions, Floats, Ints
from edmodel.compiled.curves import Table, curve_cost, curve_table
from edmodel.compiled.kernels import kernel, subroutine
from edmodel.evaluation import CAP_TOLERANCE, TOLERANCE
from edmodel.problem import QUICK_PERIODS, arrays_of, hourly_reserves, objective_weights, uses_emissions

SLACK = 0.01 * TOLERANCE
"""MW by which a schedule of ours may miss a constraint."""

OUTWARD = 2.0**-48
"""Limits that come from sums are moved out by this share of their terms: more than any rounding."""


class Day(NamedTuple):
    spans: Table
    """What limits and zones allow. Unit i owns rows first[i] to first[i + 1]."""
    first: Ints
    floor: Floats
    """Hours × units. No schedule is below it or above `ceiling`; the first hour's follow `previous`."""
    ceiling: Floats
    ramp_up: Floats
    ramp_down: Floats
    demands: Floats
    loss_matrix: Floats
    """The symmetric part of B; empty without losses."""
    loss_linear: Floats
    loss_constant: float
    emission: Emissions
    cost_weight: float
    emission_weight: float
    cap: float
    """Infinite if there is none."""
    pmax: Floats
    reserves: Floats
    """The kinds of reserve that are asked for × hours."""
    reserve_limits: Floats
    """Those kinds × units: a unit holds min(pmax − P, its limit)."""
    price: float
    """The size of the objective's slopes. With `power`, it makes tolerances independent of the units."""
    power: float
    """The size of a unit's range."""


def day_of(problem: Problem) -> Day:
    """No unit may be stuck."""
    arrays, losses, count = arrays_of(problem), problem.losses, len(problem.units)
    spans, demands = arrays.free_spans, np.array(problem.demands)
    floor, ceiling = _ranges(problem, demands)
    emission = arrays.emission if uses_emissions(problem) else Emissions(*np.zeros((5, count)))
    limits = (arrays.ramp_up, arrays.ramp_up / QUICK_PERIODS)
    asked = [pair for pair in zip(hourly_reserves(problem), limits, strict=True) if pair[0] is not None]
    cost_weight, emission_weight = objective_weights(problem)
    lowest, highest = floor.min(axis=0), ceiling.max(axis=0)
    middle = 0.5 * (lowest + highest)
    price = cost_weight * _cost_slope(spans, middle) + emission_weight * emission_slope(emission, highest)
    return Day(
        spans=curve_table(spans),
        first=spans.first,
        floor=floor,
        ceiling=ceiling,
        ramp_up=arrays.ramp_up,
        ramp_down=arrays.ramp_down,
        demands=demands,
        loss_matrix=np.zeros((0, 0)) if losses is None else 0.5 * (losses.B + losses.B.T),
        loss_linear=np.zeros(count) if losses is None else losses.B0.copy(),
        loss_constant=0.0 if losses is None else losses.B00,
        emission=emission,
        cost_weight=float(cost_weight),
        emission_weight=float(emission_weight),
        cap=math.inf if problem.emission_cap is None else problem.emission_cap,
        pmax=arrays.pmax,
        reserves=np.array([needed for needed, _ in asked]).reshape(len(asked), len(demands)),
        reserve_limits=np.array([limit for _, limit in asked]).reshape(len(asked), count),
        price=price or 1.0,
        power=max(float(np.mean(highest - lowest)), 0.0) or 1.0,
    )


def _ranges(problem: Problem, demands: Floats) -> tuple[Floats, Floats]:
    arrays = arrays_of(problem)
    floor, ceiling = np.empty((2, len(demands), len(problem.units)))
    for hours, spans in ((slice(None), arrays.free_spans), (0, arrays.spans)):
        floor[hours], ceiling[hours] = spans.lo[spans.first[:-1]], spans.hi[spans.first[1:] - 1]
    if problem.losses is None:
        # No unit gives more than the others leave. That tames a pmax such as 1e9, written for "unlimited".
        least = arrays.free_spans.lo[arrays.free_spans.first[:-1]]
        spare = max(demands.max() - math.fsum(least), 0.0) + OUTWARD * (
            np.abs(demands).max() + np.abs(least).sum()
        )
        ceiling = np.minimum(ceiling, np.maximum(least + spare, floor[0]))
    return floor, ceiling


def _cost_slope(spans: Curves, outputs: Floats) -> float:
    rows = spans.first[:-1]
    smooth = np.abs(spans.linear[rows]) + 2 * np.abs(spans.quadratic[rows] * outputs)
    return float(np.mean(np.maximum(smooth, (spans.amplitude * spans.frequency)[rows])))


def emission_slope(emission: Emissions, outputs: Floats) -> float:
    """The size of the emission curves' slopes at these outputs."""
    rising = emission.exp_amplitude * np.abs(emission.exp_rate) * np.exp(emission.exp_rate * outputs)
    return float(np.mean(np.abs(emission.linear) + 2 * emission.quadratic * np.abs(outputs) + rising))


def day_sizes(day: Day) -> tuple[float, float]:
    """No schedule's cost terms or emission terms are larger in all. Errors in the sine's angle count."""
    reach = np.maximum(np.abs(day.floor), np.abs(day.ceiling)).max(axis=0)
    spans, own = day.spans, reach.repeat(np.diff(day.first))
    costs = np.abs(spans["constant"]) + own * (np.abs(spans["linear"]) + own * np.abs(spans["quadratic"]))
    costs += spans["amplitude"] * (1 + spans["frequency"] * (own + np.abs(spans["origin"])))
    constant, linear, quadratic, amplitude, rate = day.emission
    exponent = np.maximum(rate * day.floor.min(axis=0), rate * day.ceiling.max(axis=0))
    emissions = np.abs(constant) + reach * (np.abs(linear) + reach * quadratic)
    emissions += np.abs(amplitude) * np.exp(exponent) * (1 + np.abs(rate) * reach)
    hours = len(day.demands)
    return hours * float(np.maximum.reduceat(costs, day.first[:-1]).sum()), hours * float(emissions.sum())


@subroutine
def span_at(day: Day, unit: int, output: float) -> int:
    """The cheapest of the unit's spans that hold the output, or −1."""
    found = -1
    for row in range(day.first[unit], day.first[unit + 1]):
        span = day.spans[row]
        if span.lo <= output <= span.hi and (
            found < 0 or curve_cost(span, output) < curve_cost(day.spans[found], output)
        ):
            found = row
    return found


@subroutine
def nearest_allowed(day: Day, unit: int, output: float, lo: float, hi: float) -> float:
    """The nearest output that the unit may take from lo to hi; NaN if there is none."""
    nearest, distance = math.nan, math.inf
    for row in range(day.first[unit], day.first[unit + 1]):
        start, end = max(day.spans[row].lo, lo), min(day.spans[row].hi, hi)
        inside = min(max(output, start), end)
        if start <= end and abs(inside - output) < distance:
            nearest, distance = inside, abs(inside - output)
    return nearest


@subroutine
def unit_emission(day: Day, unit: int, output: float) -> float:
    curve = day.emission
    emitted: float = curve.constant[unit] + output * (curve.linear[unit] + curve.quadratic[unit] * output)
    if curve.exp_amplitude[unit] != 0.0:
        emitted += curve.exp_amplitude[unit] * math.exp(curve.exp_rate[unit] * output)
    return emitted


@subroutine
def unit_value(day: Day, unit: int, output: float, emission_weight: float) -> float:
    """The unit's part of the objective, with this weight on its emission. Infinite where it may not run."""
    value = math.inf
    for row in range(day.first[unit], day.first[unit + 1]):
        span = day.spans[row]
        if span.lo <= output <= span.hi:
            value = min(value, day.cost_weight * curve_cost(span, output))
    return value + emission_weight * unit_emission(day, unit, output) if emission_weight != 0.0 else value


@subroutine
def held(day: Day, kind: int, unit: int, output: float) -> float:
    reserve: float = min(day.pmax[unit] - output, day.reserve_limits[kind, unit])
    return reserve


@subroutine
def spare_reserve(day: Day, kind: int, hour: int, outputs: Floats) -> float:
    spare: float = -day.reserves[kind, hour]
    for unit in range(len(outputs)):
        spare += held(day, kind, unit, outputs[unit])
    return spare


@subroutine
def delivery(day: Day, unit: int, outputs: Floats) -> float:
    """The share of the unit's next MW that is not lost."""
    share: float = 1.0 - day.loss_linear[unit]
    for other in range(len(day.loss_matrix)):
        share -= 2.0 * day.loss_matrix[unit, other] * outputs[other]
    return share


def shortfalls(day: Day, schedule: Floats) -> Floats:
    """Demand + losses − output, an hour."""
    short: Floats = day.demands - schedule.sum(axis=1)
    if len(day.loss_matrix):
        short += ((schedule @ day.loss_matrix + day.loss_linear) * schedule).sum(axis=1) + day.loss_constant
    return short


def spare_reserves(day: Day, schedule: Floats) -> Floats:
    """Kinds × hours."""
    holdings = np.minimum(day.pmax - schedule, day.reserve_limits[:, None])
    spare: Floats = holdings.sum(axis=2) - day.reserves
    return spare


def hourly_totals(day: Day, rows: Floats) -> tuple[Floats, Floats]:
    """The objective and the emission of each row of outputs."""
    objectives, emissions = np.zeros((2, len(rows)))
    _add_up(day, np.ascontiguousarray(rows), objectives, emissions)
    return objectives, emissions


@kernel
def _add_up(day: Day, rows: Floats, objectives: Floats, emissions: Floats) -> None:
    for row in range(len(rows)):
        for unit in range(rows.shape[1]):
            objectives[row] += unit_value(day, unit, rows[row, unit], 0.0)
            emissions[row] += unit_emission(day, unit, rows[row, unit])
        objectives[row] += day.emission_weight * emissions[row]


def misses_of(day: Day, schedule: Floats) -> tuple[Floats, Floats, Floats]:
    """The MW by which balances, reserves and ramps are missed. Those that are met give at most zero."""
    changes = np.diff(schedule, axis=0)
    beyond_ramps = np.maximum(changes - day.ramp_up, -changes - day.ramp_down)
    return np.abs(shortfalls(day, schedule)), -spare_reserves(day, schedule), beyond_ramps


def objective_of(day: Day, schedule: Floats) -> float:
    """Infinite unless the schedule is feasible, with a tenth of the evaluation's tolerances."""
    misses = (*misses_of(day, schedule), np.maximum(day.floor - schedule, schedule - day.ceiling))
    if not all((miss <= 0.1 * TOLERANCE).all() for miss in misses):
        return math.inf
    objectives, emissions = hourly_totals(day, schedule)
    over_cap = math.fsum(emissions) - day.cap > 1e-3 * CAP_TOLERANCE * abs(day.cap)
    return math.inf if over_cap else math.fsum(objectives)


def within_ramps(day: Day, wanted: Floats) -> Floats:
    """Outputs near those wanted that obey limits, zones and ramps, but perhaps not the balance."""
    schedule = np.array(wanted, np.float64, order="C")
    _follow(day, schedule)
    return schedule


@kernel
def _follow(day: Day, schedule: Floats) -> None:
    for hour in range(len(schedule)):
        for unit in range(schedule.shape[1]):
            lo, hi = day.floor[hour, unit], day.ceiling[hour, unit]
            before = schedule[hour - 1, unit] if hour > 0 else lo
            if hour > 0:
                lo, hi = max(lo, before - day.ramp_down[unit]), min(hi, before + day.ramp_up[unit])
            nearest = nearest_allowed(day, unit, schedule[hour, unit], lo, hi)
            schedule[hour, unit] = before if math.isnan(nearest) else nearest
