"""What emissions and reserves add to one unit's curve, and its cheapest response with them."""

import math

from edmodel.compiled.curves import Record, curve_cost
from edmodel.compiled.kernels import subroutine
from hybrid.exact.hour.minima import span_minimum
from hybrid.exact.hour.places import place, supply
from hybrid.exact.hour.records import Search
from hybrid.exact.hour.sides.records import BALANCE, CAP, FIRST_RESERVE, Sides


@subroutine
def growth(own: Record, output: float) -> float:
    """The exponential term of the emission."""
    return float(own.exp_amplitude * math.exp(own.exp_rate * output)) if own.exp_amplitude != 0.0 else 0.0


@subroutine
def emission(own: Record, output: float) -> float:
    return float(own.constant + output * (own.linear + own.quadratic * output) + growth(own, output))


@subroutine
def emission_slope(own: Record, output: float) -> float:
    return float(own.linear + 2.0 * own.quadratic * output + own.exp_rate * growth(own, output))


@subroutine
def knee(sides: Sides, index: int, row: int) -> float:
    """The output above which the unit's share of a reserve shrinks."""
    return float(sides.terms[index].pmax - sides.most_held[index, row])


@subroutine
def amount(search: Search, sides: Sides, index: int, row: int, output: float) -> float:
    """The unit's term in a row."""
    if not sides.rows[row].live:
        return 0.0
    if row == BALANCE:
        return -supply(search.units[index], output)
    if row == CAP:
        return emission(sides.terms[index], output)
    return float(max(output - sides.terms[index].pmax, -sides.most_held[index, row]))


@subroutine
def side_tangent(sides: Sides, index: int, output: float) -> tuple[float, float]:
    """Value and slope of the exponential and the reserves, at the best multipliers. Their sum is convex."""
    own = sides.terms[index]
    value = emission_weight(sides) * growth(own, output)
    slope = own.exp_rate * value
    for row in range(FIRST_RESERVE, sides.state[0].rows):
        weight = sides.rows[row].multiplier
        if weight > 0.0:
            value += weight * max(output - own.pmax, -sides.most_held[index, row])
            slope += weight if output - own.pmax > -sides.most_held[index, row] else 0.0
    return value, slope


@subroutine
def emission_weight(sides: Sides) -> float:
    return float(sides.state[0].emission_weight + sides.rows[CAP].multiplier)


@subroutine
def side_value(sides: Sides, index: int, output: float) -> float:
    """All that emission and reserves add to the unit's reduced cost, at the best multipliers."""
    own = sides.terms[index]
    parabola = own.constant + output * (own.linear + own.quadratic * output)
    return float(emission_weight(sides) * parabola + side_tangent(sides, index, output)[0])


@subroutine
def respond_with_sides(search: Search, sides: Sides, index: int, best: Record) -> None:
    """Put in `best` the place in the unit's box with the least reduced cost at the proposed multipliers.

    The knees cut a span into at most three pieces, on each of which the reserves' terms are linear.
    """
    unit, own, rows = search.units[index], sides.terms[index], sides.rows
    floor, ceiling = unit.floor, unit.ceiling
    price, weight = rows[BALANCE].proposed, sides.state[0].emission_weight + rows[CAP].proposed
    linear, quadratic = weight * own.linear - price * unit.gain, weight * own.quadratic + price * unit.bend
    least, best_span, best_output = math.inf, floor.span, floor.output
    for span_index in range(floor.span, ceiling.span + 1):
        span = search.spans[span_index]
        start = floor.output if span_index == floor.span else span.lo
        hi = ceiling.output if span_index == ceiling.span else span.hi
        while True:
            end, constant, slope = hi, 0.0, linear
            for row in range(FIRST_RESERVE, sides.state[0].rows):
                if rows[row].proposed > 0.0 and start < knee(sides, index, row):
                    end = min(end, knee(sides, index, row))
                    constant -= rows[row].proposed * sides.most_held[index, row]
                elif rows[row].proposed > 0.0:
                    constant -= rows[row].proposed * own.pmax
                    slope += rows[row].proposed
            output, value = span_minimum(
                span, start, end, slope, quadratic, weight * own.exp_amplitude, own.exp_rate
            )
            if value + constant < least:
                least, best_span, best_output = value + constant, span_index, output
            if end >= hi:
                break
            start = end
    place(best, best_span, best_output, curve_cost(search.spans[best_span], best_output))
