"""What side constraints and priced emission add to one unit's curve, and its response with them."""

import math

from edmodel.compiled.curves import Record, curve_cost
from edmodel.compiled.kernels import subroutine
from edmodel.compiled.terms import (
    emission_at,
    emission_parabola,
    exponential,
    line_slope,
    line_value,
    term_value,
)
from hybrid.exact.hour.minima import span_minimum
from hybrid.exact.hour.places import place, supply
from hybrid.exact.hour.records import Search
from hybrid.exact.hour.sides.records import BALANCE, FIRST_SIDE, Sides


@subroutine
def row_term(search: Search, sides: Sides, index: int, row: int, output: float) -> float:
    if row == BALANCE:
        return -supply(search.units[index], output)
    return term_value(sides.terms[index, row], sides.emission[index], output)


@subroutine
def unit_objective(sides: Sides, index: int, point: Record) -> float:
    weight = sides.units[index].emission_weight
    return float(point.cost + (weight * emission_at(sides.emission[index], point.output) if weight else 0.0))


@subroutine
def emission_weight(sides: Sides, index: int) -> float:
    """On the unit's emission in the Lagrangian, at the best multipliers."""
    weight: float = sides.units[index].emission_weight
    for row in range(FIRST_SIDE, len(sides.rows)):
        weight += sides.rows[row].multiplier * sides.terms[index, row].emission
    return weight


@subroutine
def proposed_emission_weight(sides: Sides, index: int) -> float:
    weight: float = sides.units[index].emission_weight
    for row in range(FIRST_SIDE, len(sides.rows)):
        weight += sides.rows[row].proposed * sides.terms[index, row].emission
    return weight


@subroutine
def side_tangent(sides: Sides, index: int, output: float) -> tuple[float, float]:
    """Value and slope of the exponential and the lines, at the best multipliers. Their sum is convex."""
    curve = sides.emission[index]
    value = emission_weight(sides, index) * exponential(curve, output)
    slope = curve.exp_rate * value
    for row in range(FIRST_SIDE, len(sides.rows)):
        multiplier = sides.rows[row].multiplier
        if multiplier > 0.0:
            value += multiplier * line_value(sides.terms[index, row], output)
            slope += multiplier * line_slope(sides.terms[index, row], output)
    return value, slope


@subroutine
def side_value(sides: Sides, index: int, output: float) -> float:
    """All that emission and the rows add to the unit's reduced cost, at the best multipliers."""
    parabola = emission_parabola(sides.emission[index], output)
    return emission_weight(sides, index) * parabola + side_tangent(sides, index, output)[0]


@subroutine
def respond_with_sides(search: Search, sides: Sides, index: int, weight: float, best: Record) -> None:
    """Put in `best` the place in the unit's box with the least reduced cost at the proposed multipliers.

    `weight` is that on its emission. The kinks cut a span into pieces, on each of which one line applies.
    """
    unit, curve, price = search.units[index], sides.emission[index], sides.rows[BALANCE].proposed
    floor, ceiling = unit.floor, unit.ceiling
    linear, quadratic = (
        weight * curve.linear - price * unit.gain,
        weight * curve.quadratic + price * unit.bend,
    )
    least, best_span, best_output = math.inf, floor.span, floor.output
    for span_index in range(floor.span, ceiling.span + 1):
        span = search.spans[span_index]
        start = floor.output if span_index == floor.span else span.lo
        hi = ceiling.output if span_index == ceiling.span else span.hi
        while True:
            constant, slope, kink = _line_above(sides, index, start)
            output, value = span_minimum(
                span,
                start,
                min(kink, hi),
                linear + slope,
                quadratic,
                weight * curve.exp_amplitude,
                curve.exp_rate,
            )
            if value + constant < least:
                least, best_span, best_output = value + constant, span_index, output
            if kink >= hi:
                break
            start = kink
    place(best, best_span, best_output, curve_cost(search.spans[best_span], best_output))


@subroutine
def _line_above(sides: Sides, index: int, output: float) -> tuple[float, float, float]:
    """The lines' intercept and slope at the proposed multipliers, and the next kink above the output."""
    intercept, slope, kink = 0.0, 0.0, math.inf
    for row in range(FIRST_SIDE, len(sides.rows)):
        multiplier, term = sides.rows[row].proposed, sides.terms[index, row]
        if multiplier > 0.0 and output < term.kink:
            intercept += multiplier * term.left_intercept
            slope, kink = slope + multiplier * term.left_slope, min(kink, term.kink)
        elif multiplier > 0.0:
            intercept += multiplier * term.right_intercept
            slope += multiplier * term.right_slope
    return intercept, slope, kink
