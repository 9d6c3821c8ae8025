"""Places on a unit's curve, and the one that is its cheapest response to a price."""

import math

from edmodel.compiled.curves import Record, Table
from edmodel.compiled.kernels import subroutine
from hybrid.exact.hour.minima import interior_minimum


@subroutine
def place(point: Record, span: int, output: float, cost: float) -> None:
    point.span = span
    point.output = output
    point.cost = cost


@subroutine
def copy_point(target: Record, source: Record) -> None:
    place(target, source.span, source.output, source.cost)


@subroutine
def supply(unit: Record, output: float) -> float:
    supplied: float = output * (unit.gain - unit.bend * output)
    return supplied


@subroutine
def precedes(span: int, output: float, other_span: int, other_output: float) -> bool:
    return span < other_span or (span == other_span and output < other_output)


@subroutine
def same_place(point: Record, other: Record) -> bool:
    return bool(point.output == other.output and point.span == other.span)


@subroutine
def reduced_cost(unit: Record, point: Record, price: float) -> float:
    reduced: float = point.cost - price * supply(unit, point.output)
    return reduced


@subroutine
def respond(spans: Table, unit: Record, price: float, best: Record) -> None:
    """Put in `best` the place in the unit's box with the least cost − price·supply."""
    shift, bend = price * unit.gain, price * unit.bend
    floor, ceiling = unit.floor, unit.ceiling
    least = math.inf
    for index in range(floor.span, ceiling.span + 1):
        span = spans[index]
        lo, cost_lo = (floor.output, floor.cost) if index == floor.span else (span.lo, span.cost_lo)
        hi, cost_hi = (ceiling.output, ceiling.cost) if index == ceiling.span else (span.hi, span.cost_hi)
        least = _keep_cheaper(best, least, index, lo, cost_lo, shift, bend)
        least = _keep_cheaper(best, least, index, hi, cost_hi, shift, bend)
        if span.amplitude != 0.0 or span.quadratic + bend > 0.0:
            inside, cost, value = interior_minimum(span, lo, hi, -shift, bend)
            if value < least:
                least = value
                place(best, index, inside, cost)


@subroutine
def _keep_cheaper(
    best: Record, least: float, span: int, output: float, cost: float, shift: float, bend: float
) -> float:
    value = cost - output * (shift - bend * output)
    if value < least:
        place(best, span, output, cost)
        return value
    return least
