"""A problem as compiled code sees it: one set of tables. A single hour is a day of one hour."""

import math
from typing import NamedTuple

import numpy as np

from edmodel import Problem
from edmodel.arrays import Curves, Emissions, Floats, Ints
from edmodel.compiled.curves import Table, curve_table
from edmodel.compiled.terms import emission_table
from edmodel.constraints import TERM, SideConstraint, Terms, side_constraints
from edmodel.problem import arrays_of, objective_weights, uses_emissions
from edmodel.stuck import OUTWARD, hourly_ranges

DAILY_ROW = np.dtype([("constraint", "i8"), ("hours", "i8")], align=True)
"""One limit on a daily constraint's sum over the first so many hours."""


class CompiledProblem(NamedTuple):
    spans: Table
    """What limits and zones allow. Unit i owns rows first[i] to first[i + 1]."""
    first: Ints
    floor: Floats
    """Hours × units. No schedule is below it or above `ceiling`; the first hour's follow `previous`."""
    ceiling: Floats
    ramp_up: Floats
    ramp_down: Floats
    demands: Floats
    prices: Floats
    """Hours (or 1, for all) × units: what a MW adds to the cost of its span."""
    loss_matrix: Floats
    """The symmetric part of B; empty without losses."""
    loss_linear: Floats
    loss_constant: float
    emission: Table
    """Each unit's curve; zero if the problem makes no use of it."""
    cost_weight: float
    emission_weight: float
    hourly_terms: Terms
    """Of the side constraints that hold in each hour: constraints × hours (or 1, for all) × units."""
    hourly_limits: Floats
    """Constraints × hours."""
    hourly_scales: Floats
    """Their `per_megawatt`."""
    daily_terms: Terms
    """Likewise for those on a sum over hours: the whole day's, or a running sum."""
    daily_rows: Table
    daily_limits: Floats
    """One for each row."""
    daily_tolerances: Floats
    typical_price: float
    """The size of the objective's slopes. With `typical_range`, it frees tolerances of the units."""
    typical_range: float
    """The mean width of a unit's range, in MW."""


def compiled_problem(problem: Problem) -> CompiledProblem:
    """No unit may be stuck."""
    arrays, losses, count = arrays_of(problem), problem.losses, len(problem.units)
    spans, demands = arrays.free_spans, np.array(problem.demands)
    floor, ceiling = _ranges(problem, demands)
    emission = emission_table(
        arrays.emission if uses_emissions(problem) else Emissions(*np.zeros((5, count)))
    )
    constraints = side_constraints(problem)
    hourly = [own for own in constraints if own.scope == "hour"]
    daily = [own for own in constraints if own.scope != "hour"]
    hourly_terms, last = _terms_of(hourly, count), len(demands)
    rows = [
        (index, end) for index, own in enumerate(daily) for end in range(last + 1 - len(own.limits), last + 1)
    ]
    cost_weight, emission_weight = objective_weights(problem)
    lowest, highest = floor.min(axis=0), ceiling.max(axis=0)
    price = cost_weight * (
        _cost_slope(spans, 0.5 * (lowest + highest)) + float(np.abs(arrays.hourly_price).mean())
    )
    price += emission_weight * float(np.mean(_emission_slopes(emission, highest)))
    return CompiledProblem(
        spans=curve_table(spans),
        first=spans.first,
        floor=floor,
        ceiling=ceiling,
        ramp_up=arrays.ramp_up,
        ramp_down=arrays.ramp_down,
        demands=demands,
        prices=arrays.hourly_price,
        loss_matrix=np.zeros((0, 0)) if losses is None else 0.5 * (losses.B + losses.B.T),
        loss_linear=np.zeros(count) if losses is None else losses.B0.copy(),
        loss_constant=0.0 if losses is None else losses.B00,
        emission=emission,
        cost_weight=float(cost_weight),
        emission_weight=float(emission_weight),
        hourly_terms=hourly_terms,
        hourly_limits=np.array([own.limits for own in hourly]).reshape(len(hourly), len(demands)),
        hourly_scales=np.where((steepest := _steepest(hourly_terms)) > 0.0, steepest, 1.0),
        daily_terms=_terms_of(daily, count),
        daily_rows=np.array(rows, DAILY_ROW),
        daily_limits=np.array([limit for own in daily for limit in own.limits]),
        daily_tolerances=np.array([own.tolerance for own in daily for _ in own.limits]),
        typical_price=price or 1.0,
        typical_range=max(float(np.mean(highest - lowest)), 0.0) or 1.0,
    )


def some_hours(day: CompiledProblem, hours: slice) -> CompiledProblem:
    """Without the ramps from and to the other hours. The day must have no daily constraint."""
    terms = day.hourly_terms if day.hourly_terms.shape[1] == 1 else day.hourly_terms[:, hours].copy()
    return day._replace(
        floor=day.floor[hours],
        ceiling=day.ceiling[hours],
        demands=day.demands[hours],
        prices=day.prices if len(day.prices) == 1 else day.prices[hours],
        hourly_terms=terms,
        hourly_limits=day.hourly_limits[:, hours].copy(),
    )


def _terms_of(constraints: list[SideConstraint], units: int) -> Terms:
    hours = max((len(own.terms) for own in constraints), default=1)
    table = np.empty((len(constraints), hours, units), TERM)
    for index, own in enumerate(constraints):
        table[index] = own.terms
    return table


def _ranges(problem: Problem, demands: Floats) -> tuple[Floats, Floats]:
    arrays, (floor, ceiling) = arrays_of(problem), hourly_ranges(problem)
    if problem.losses is None:
        # No unit gives more than the others leave. That tames a pmax such as 1e9, written for "unlimited".
        least = arrays.free_spans.lo[arrays.free_spans.first[:-1]]
        margin = OUTWARD * (np.abs(demands).max() + np.abs(least).sum())
        spare = max(demands.max() - math.fsum(least), 0.0) + margin
        ceiling = np.minimum(ceiling, np.maximum(least + spare, floor.max(axis=0)))
    return floor, ceiling


def _cost_slope(spans: Curves, outputs: Floats) -> float:
    rows = spans.first[:-1]
    smooth = np.abs(spans.linear[rows]) + 2 * np.abs(spans.quadratic[rows] * outputs)
    return float(np.mean(np.maximum(smooth, (spans.amplitude * spans.frequency)[rows])))


def _emission_slopes(emission: Table, outputs: Floats) -> Floats:
    """The size of each curve's slope at these outputs."""
    rate = emission["exp_rate"]
    rising = emission["exp_amplitude"] * np.abs(rate) * np.exp(rate * outputs)
    slopes: Floats = np.abs(emission["linear"]) + 2 * emission["quadratic"] * np.abs(outputs) + rising
    return slopes


def per_megawatt(problem: CompiledProblem, terms: Terms) -> Floats:
    """About what one MW adds to each of these constraints. Dividing by it puts them all in MW."""
    scales = _steepest(terms)
    if terms["emission"].any():
        slopes = _emission_slopes(problem.emission, problem.ceiling.max(axis=0))
        scales += (terms["emission"].max(axis=1) * slopes).mean(axis=1)
    return np.where(scales > 0.0, scales, 1.0)


def daily_scales(problem: CompiledProblem) -> Floats:
    """That for each daily row."""
    scales: Floats = per_megawatt(problem, problem.daily_terms)[problem.daily_rows["constraint"]]
    return scales


def _steepest(terms: Terms) -> Floats:
    slopes: Floats = np.maximum(np.abs(terms["left_slope"]), np.abs(terms["right_slope"])).max(axis=(1, 2))
    return slopes


class Sizes(NamedTuple):
    """Bounds on the summed sizes of a schedule's terms. Rounding errors are shares of them."""

    objective: float
    hourly: Floats
    """Constraints × hours, with their limits."""
    daily: Floats
    """For each row, likewise."""


def sizes_of(problem: CompiledProblem) -> Sizes:
    """Errors in the angle of a sine and in an exponent count too."""
    lowest, highest, hours = problem.floor.min(axis=0), problem.ceiling.max(axis=0), len(problem.demands)
    reach = np.maximum(np.abs(lowest), np.abs(highest))
    spans, own = problem.spans, reach.repeat(np.diff(problem.first))
    costs = _parabola_sizes(spans, own)
    costs += spans["amplitude"] * (1 + spans["frequency"] * (own + np.abs(spans["origin"])))
    curves, rate = problem.emission, problem.emission["exp_rate"]
    peaks = np.abs(curves["exp_amplitude"]) * np.exp(np.maximum(rate * lowest, rate * highest))
    emissions = _parabola_sizes(curves, reach) + peaks * (1 + np.abs(rate) * reach)

    def by_hour(terms: Terms) -> Floats:
        left, right = np.abs(terms["left_intercept"]), np.abs(terms["right_intercept"])
        # A line that no output reaches is never the value, however large its intercept.
        lines = np.where(terms["kink"] < -2 * reach, 0.0, left) + np.where(
            terms["kink"] > 2 * reach, 0.0, right
        )
        lines += reach * (np.abs(terms["left_slope"]) + np.abs(terms["right_slope"]))
        return np.broadcast_to((lines + terms["emission"] * emissions).sum(axis=2), (len(terms), hours))

    costs = np.maximum.reduceat(costs, problem.first[:-1]) + np.abs(problem.prices).max(axis=0) * reach
    objective = problem.cost_weight * costs.sum()
    return Sizes(
        objective=hours * float(objective + problem.emission_weight * emissions.sum()),
        hourly=by_hour(problem.hourly_terms) + np.abs(problem.hourly_limits),
        daily=by_hour(problem.daily_terms).sum(axis=1)[problem.daily_rows["constraint"]]
        + np.abs(problem.daily_limits),
    )


def _parabola_sizes(curves: Table, reach: Floats) -> Floats:
    slopes = np.abs(curves["linear"]) + reach * np.abs(curves["quadratic"])
    sizes: Floats = np.abs(curves["constant"]) + reach * slopes
    return sizes
