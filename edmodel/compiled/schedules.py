"""What a schedule costs and which constraints it misses, for the solvers. A schedule is hours × units.

These figures steer searches. What a user is told comes from `edmodel.evaluate`.
"""

import math

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Record, curve_cost
from edmodel.compiled.kernels import kernel, subroutine
from edmodel.compiled.problem import CompiledProblem
from edmodel.compiled.terms import emission_at, line_value, term_value
from edmodel.constraints import Terms, line_values
from edmodel.evaluation import TOLERANCE

ALLOWED_MISS = 0.01 * TOLERANCE
"""MW by which the solvers aim to meet each constraint."""


@subroutine
def span_at(day: CompiledProblem, unit: int, output: float) -> int:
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
def nearest_allowed(day: CompiledProblem, unit: int, output: float, lo: float, hi: float) -> float:
    """The nearest output that the unit may take from lo to hi; NaN if there is none."""
    nearest, distance = math.nan, math.inf
    for row in range(day.first[unit], day.first[unit + 1]):
        start, end = max(day.spans[row].lo, lo), min(day.spans[row].hi, hi)
        inside = min(max(output, start), end)
        if start <= end and abs(inside - output) < distance:
            nearest, distance = inside, abs(inside - output)
    return nearest


@kernel
def term_in(terms: Terms, constraint: int, hour: int, unit: int) -> Record:
    return terms[constraint, min(hour, terms.shape[1] - 1), unit]


@kernel
def price_in(day: CompiledProblem, hour: int, unit: int) -> float:
    return float(day.prices[min(hour, len(day.prices) - 1), unit])


@subroutine
def weighted_cost(day: CompiledProblem, hour: int, unit: int, output: float) -> float:
    """The unit's part of the objective, but for its emission. Infinite where it may not run."""
    cost = math.inf
    for row in range(day.first[unit], day.first[unit + 1]):
        span = day.spans[row]
        if span.lo <= output <= span.hi:
            cost = min(cost, day.cost_weight * curve_cost(span, output))
    return cost + day.cost_weight * price_in(day, hour, unit) * output


@subroutine
def priced_cost(day: CompiledProblem, hour: int, unit: int, output: float, weights: Floats) -> float:
    """The unit's part of the objective, plus its terms in the daily constraints at these `daily_weights`."""
    cost, emission_weight = weighted_cost(day, hour, unit, output), day.emission_weight
    for constraint in range(len(weights)):
        term = term_in(day.daily_terms, constraint, hour, unit)
        emission_weight += weights[constraint, hour] * term.emission
        cost += weights[constraint, hour] * line_value(term, output)
    return (
        cost + emission_weight * emission_at(day.emission[unit], output) if emission_weight != 0.0 else cost
    )


@subroutine
def hourly_slack(day: CompiledProblem, constraint: int, hour: int, outputs: Floats) -> float:
    """What these outputs leave of an hourly constraint's limit."""
    slack: float = day.hourly_limits[constraint, hour]
    for unit in range(len(outputs)):
        slack -= line_value(term_in(day.hourly_terms, constraint, hour, unit), outputs[unit])
    return slack


@subroutine
def delivery(day: CompiledProblem, unit: int, outputs: Floats) -> float:
    """The share of the unit's next MW that is not lost: the inverse of its penalty factor."""
    share: float = 1.0 - day.loss_linear[unit]
    for other in range(len(day.loss_matrix)):
        share -= 2.0 * day.loss_matrix[unit, other] * outputs[other]
    return share


def shortfalls(day: CompiledProblem, schedule: Floats) -> Floats:
    """Demand + losses − output, an hour."""
    short: Floats = day.demands - schedule.sum(axis=1)
    if len(day.loss_matrix):
        short += ((schedule @ day.loss_matrix + day.loss_linear) * schedule).sum(axis=1) + day.loss_constant
    return short


def hourly_slacks(day: CompiledProblem, schedule: Floats) -> Floats:
    """Constraints × hours, in MW."""
    slacks: Floats = day.hourly_limits - line_values(day.hourly_terms, schedule).sum(axis=2)
    return slacks / day.hourly_scales[:, None]


def daily_slacks(day: CompiledProblem, schedule: Floats) -> Floats:
    if not len(day.daily_limits):
        return day.daily_limits
    return day.daily_limits - daily_sums(day, dispatch_totals(day, np.arange(len(schedule)), schedule)[1])


def daily_sums(day: CompiledProblem, by_hour: Floats) -> Floats:
    """From a figure for each daily constraint and hour to their sum for each row."""
    running = np.cumsum(by_hour, axis=1)
    running[:, -1] = [math.fsum(own) for own in by_hour]
    sums: Floats = running[day.daily_rows["constraint"], day.daily_rows["hours"] - 1]
    return sums


def daily_weights(day: CompiledProblem, of_rows: Floats) -> Floats:
    """From a multiplier for each daily row to the weight of each daily constraint's terms in each hour."""
    weights = np.zeros((len(day.daily_terms), len(day.demands)))
    weights[day.daily_rows["constraint"], len(day.demands) - day.daily_rows["hours"]] = of_rows
    return np.ascontiguousarray(np.cumsum(weights, axis=1)[:, ::-1])


def dispatch_totals(day: CompiledProblem, hours: Ints, dispatches: Floats) -> tuple[Floats, Floats]:
    """For dispatches of these hours: their objectives, and constraints × dispatches of their daily terms."""
    objectives, sums = np.zeros(len(hours)), np.zeros((len(day.daily_terms), len(hours)))
    _add_up(day, hours, np.ascontiguousarray(dispatches), objectives, sums)
    return objectives, sums


@kernel
def _add_up(day: CompiledProblem, hours: Ints, dispatches: Floats, objectives: Floats, sums: Floats) -> None:
    for index in range(len(hours)):
        emitted = 0.0
        for unit in range(dispatches.shape[1]):
            output, curve = dispatches[index, unit], day.emission[unit]
            objectives[index] += weighted_cost(day, hours[index], unit, output)
            emitted += emission_at(curve, output)
            for constraint in range(len(sums)):
                term = term_in(day.daily_terms, constraint, hours[index], unit)
                sums[constraint, index] += term_value(term, curve, output)
        objectives[index] += day.emission_weight * emitted


def misses_of(day: CompiledProblem, schedule: Floats) -> tuple[Floats, Floats, Floats]:
    """By how much balances, hourly constraints and ramps are missed. Those that are met give at most zero."""
    changes = np.diff(schedule, axis=0)
    beyond_ramps = np.maximum(changes - day.ramp_up, -changes - day.ramp_down)
    return np.abs(shortfalls(day, schedule)), -hourly_slacks(day, schedule), beyond_ramps


def objective_of(day: CompiledProblem, schedule: Floats) -> float:
    """Infinite unless the schedule is feasible, with at most a tenth of the evaluation's tolerances."""
    misses = (*misses_of(day, schedule), np.maximum(day.floor - schedule, schedule - day.ceiling))
    if not all((miss <= 0.1 * TOLERANCE).all() for miss in misses):
        return math.inf
    objectives, sums = dispatch_totals(day, np.arange(len(schedule)), schedule)
    if len(sums):
        # A tolerance on emission is a share of the limit, and is worth far more than one in MW.
        shares = np.where(day.daily_terms["emission"].any(axis=(1, 2)), 1e-3, 0.1)[
            day.daily_rows["constraint"]
        ]
        if (daily_sums(day, sums) - day.daily_limits > shares * day.daily_tolerances).any():
            return math.inf
    return math.fsum(objectives)


def within_ramps(day: CompiledProblem, wanted: Floats) -> Floats:
    """Outputs near those wanted that obey limits, zones and ramps, but perhaps not the balance."""
    schedule = np.array(wanted, np.float64, order="C")
    _follow(day, schedule)
    return schedule


@kernel
def _follow(day: CompiledProblem, schedule: Floats) -> None:
    for hour in range(len(schedule)):
        for unit in range(schedule.shape[1]):
            lo, hi = day.floor[hour, unit], day.ceiling[hour, unit]
            before = schedule[hour - 1, unit] if hour > 0 else lo
            if hour > 0:
                lo, hi = max(lo, before - day.ramp_down[unit]), min(hi, before + day.ramp_up[unit])
            nearest = nearest_allowed(day, unit, schedule[hour, unit], lo, hi)
            schedule[hour, unit] = before if math.isnan(nearest) else nearest
