"""Choosing the tangent point and the split where losses make smooth units concave. No bound rests on this.

If the price times B is far from positive semidefinite, its diagonal bends the units' curves downwards. They
then answer only with the ends of their ranges, and a tangent point that follows them zigzags. The best one
is the optimum of a convex problem, in which each such curve is replaced by its chord, its convex envelope.
"""

import math

from edmodel.compiled.curves import curve_cost
from edmodel.compiled.kernels import subroutine
from hybrid.exact.hour import tuning
from hybrid.exact.hour.branching import note_violation
from hybrid.exact.hour.incumbents import move, own_loss, true_shortfall
from hybrid.exact.hour.losses import move_tangent, unit_diagonal
from hybrid.exact.hour.places import place
from hybrid.exact.hour.records import Search


@subroutine
def _concavity(search: Search, index: int) -> float:
    """The size of the unit's quadratic term in the bound, if that is negative."""
    state, unit = search.state[0], search.units[index]
    bend = state.dual.price * unit_diagonal(unit, state.balance.price_sign)
    return max(-float(search.spans[unit.floor.span].quadratic + bend), 0.0)


@subroutine
def has_concave_units(search: Search) -> bool:
    """Whether every unit is on one parabola in this box, and the losses make some of them concave."""
    state, found = search.state[0], False
    for index in range(len(search.units)):
        unit = search.units[index]
        if unit.floor.output != unit.ceiling.output:
            if unit.floor.span != unit.ceiling.span or search.spans[unit.floor.span].amplitude != 0.0:
                return False
            bent = state.dual.price * unit_diagonal(unit, state.balance.price_sign) < 0.0
            found = found or (bent and _concavity(search, index) > 0.0)
    return found


@subroutine
def trial_at_tangent(search: Search) -> float:
    """Returns the shortfall there."""
    for index in range(len(search.units)):
        unit = search.units[index]
        output = min(max(search.coupling[index].tangent, unit.floor.output), unit.ceiling.output)
        place(unit.trial, unit.floor.span, output, curve_cost(search.spans[unit.floor.span], output))
    return true_shortfall(search)


@subroutine
def centre_tangent(search: Search) -> None:
    """Coordinate descent on the convex problem, with the balance kept by the method of multipliers."""
    count, price = len(search.units), search.state[0].dual.price
    shortfall, penalty, shift = trial_at_tangent(search), 0.0, 0.0
    for index in range(count):
        penalty += 2.0 * _concavity(search, index) / (count * count)
    for _ in range(tuning.CONCAVE_SWEEPS):
        for index in range(count):
            unit, delivery = search.units[index], search.coupling[index].delivery
            lo, hi, output = unit.floor.output, unit.ceiling.output, unit.trial.output
            span, concavity, own = (
                search.spans[unit.floor.span],
                _concavity(search, index),
                own_loss(search, index),
            )
            slope = span.linear + 2.0 * span.quadratic * output + concavity * (2.0 * output - lo - hi)
            slope -= (price + shift + penalty * shortfall) * delivery
            curvature = 2.0 * (span.quadratic + price * own + concavity) + penalty * delivery * delivery
            change = min(max(output - slope / curvature, lo), hi) - output
            if math.isfinite(change):
                move(search, index, min(max(output + change, lo), hi))
                shortfall -= change * (delivery - own * change)
        shift += penalty * shortfall
    search.state[0].work += tuning.CONCAVE_SWEEPS * (count + count * count // 16)
    move_tangent(search, 1.0)


@subroutine
def split_deepest(search: Search) -> float:
    """Split the unit whose chord is furthest below its curve at `trial`. Returns the sum of those depths."""
    total = 0.0
    for index in range(len(search.units)):
        floor, ceiling, output = (
            search.units[index].floor,
            search.units[index].ceiling,
            search.units[index].trial.output,
        )
        depth = _concavity(search, index) * (output - floor.output) * (ceiling.output - output)
        middle = 0.5 * (floor.output + ceiling.output)
        note_violation(search, index, floor, ceiling, 0.5 * (output + middle), depth)
        total += depth
    return total
