"""Turning `trial` into a dispatch that meets the true balance and every row. No bound rests on this."""

from edmodel.compiled.curves import curve_cost
from edmodel.compiled.kernels import subroutine
from edmodel.compiled.terms import emission_slope, exponential, line_slope
from hybrid.exact.hour import tuning
from hybrid.exact.hour.descent import measure_slopes
from hybrid.exact.hour.incumbents import (
    balance,
    is_balanced,
    keep_if_best,
    movable_range,
    own_loss,
    true_shortfall,
)
from hybrid.exact.hour.places import copy_point, place
from hybrid.exact.hour.records import Search
from hybrid.exact.hour.sides.master import solve_small
from hybrid.exact.hour.sides.records import BALANCE, FIRST_SIDE, Sides
from hybrid.exact.hour.sides.terms import proposed_emission_weight, row_term, unit_objective

# MW: an output this close to a kink is on it.
_ON_KINK = 1e-11


@subroutine
def repair(search: Search, sides: Sides) -> bool:
    """Try `trial` with only its balance mended, and then refined. True if the second is feasible."""
    for index in range(len(search.units)):
        copy_point(search.units[index].far, search.units[index].trial)
    if balance(search):
        _keep_if_allowed(search, sides)
    for index in range(len(search.units)):
        copy_point(search.units[index].trial, search.units[index].far)
    return _newton(search, sides) and _keep_if_allowed(search, sides)


@subroutine
def objective(search: Search, sides: Sides) -> float:
    total = 0.0
    for index in range(len(search.units)):
        total += unit_objective(sides, index, search.units[index].trial)
    return total


@subroutine
def _sum_rows(search: Search, sides: Sides) -> None:
    for number in range(FIRST_SIDE, len(sides.rows)):
        total = 0.0
        for index in range(len(search.units)):
            total += row_term(search, sides, index, number, search.units[index].trial.output)
        sides.rows[number].total = total


@subroutine
def _keep_if_allowed(search: Search, sides: Sides) -> bool:
    """`trial` must be balanced."""
    _sum_rows(search, sides)
    for number in range(FIRST_SIDE, len(sides.rows)):
        row = sides.rows[number]
        if not row.total <= max(row.target, row.limit) + row.slack:
            return False
    keep_if_best(search, objective(search, sides))
    return True


@subroutine
def _newton(search: Search, sides: Sides) -> bool:
    """Newton's method on the KKT conditions, from the proposed multipliers, which it changes.

    Only units on a smooth stretch move, and they stay on it. Returns whether the result is balanced.
    """
    rows, system = len(sides.rows), sides.system
    for _ in range(tuning.MOST_NEWTON_STEPS):
        shortfall = true_shortfall(search)
        _sum_rows(search, sides)
        for number in range(rows):
            row = sides.rows[number]
            for other in range(rows):
                system[number, other] = 0.0
            system[number, -1] = shortfall if number == BALANCE else row.total - row.target
        for index in range(len(search.units)):
            _add_unit(search, sides, index)
        for number in range(rows):
            if system[number, number] == 0.0:
                system[number, number], system[number, -1] = 1.0, 0.0
            # A row can be parallel to the balance.
            system[number, number] *= 1.0 + 1e-14
        if not solve_small(system, rows):
            return False
        furthest = 0.0
        for index in range(len(search.units)):
            furthest = max(furthest, _move_unit(search, sides, index))
        for number in range(rows):
            row = sides.rows[number]
            row.proposed += system[number, -1]
            if number != BALANCE:
                row.proposed = max(row.proposed, 0.0)
        search.state[0].work += 4 * len(search.units)
        if furthest <= 1e-13 * search.state[0].given.supply_scale:
            break
    return is_balanced(search.state[0], true_shortfall(search))


@subroutine
def _row_slope(search: Search, sides: Sides, index: int, number: int) -> float:
    """Of the unit's term in a row; zero for a row that neither binds nor is broken."""
    row, output = sides.rows[number], search.units[index].trial.output
    if number == BALANCE:
        return float(-search.coupling[index].delivery)
    if row.proposed == 0.0 and row.total <= row.limit + row.slack:
        return 0.0
    term = sides.terms[index, number]
    emitted = term.emission * emission_slope(sides.emission[index], output) if term.emission != 0.0 else 0.0
    return float(emitted + line_slope(term, output))


@subroutine
def _add_unit(search: Search, sides: Sides, index: int) -> None:
    """Add its response to a change of the multipliers. Leaves its reduced cost's slope and curvature.

    A curvature of zero marks a unit that stays where it is.
    """
    unit, curve, rows = search.units[index], sides.emission[index], len(sides.rows)
    output = unit.trial.output
    measure_slopes(search, index)
    for number in range(FIRST_SIDE, rows):
        above = sides.terms[index, number].kink - output
        if sides.rows[number].proposed > 0.0 and above > -_ON_KINK:
            unit.up_room = min(unit.up_room, above if above > _ON_KINK else 0.0)
        elif sides.rows[number].proposed > 0.0:
            unit.down_room = min(unit.down_room, -above)
    if unit.up_room == 0.0 or unit.down_room == 0.0 or unit.up_slope != unit.down_slope:
        unit.curvature = 0.0
        return

    priced, balance_row = sides.units[index].emission_weight, sides.rows[BALANCE]
    unit.up_slope += priced * emission_slope(curve, output)
    for number in range(rows):
        unit.up_slope += sides.rows[number].proposed * _row_slope(search, sides, index, number)
    bend = 2.0 * curve.quadratic + curve.exp_rate * curve.exp_rate * exponential(curve, output)
    unit.curvature += proposed_emission_weight(sides, index) * bend
    unit.curvature += 2.0 * balance_row.proposed * own_loss(search, index)
    flattest = 1e-6 * (abs(balance_row.proposed) + balance_row.usual) / (unit.up_room + unit.down_room)
    if abs(unit.curvature) < flattest:
        unit.curvature = flattest
    for number in range(rows):
        pull = _row_slope(search, sides, index, number) / unit.curvature
        sides.system[number, -1] -= pull * unit.up_slope
        for other in range(rows):
            sides.system[number, other] += pull * _row_slope(search, sides, index, other)


@subroutine
def _move_unit(search: Search, sides: Sides, index: int) -> float:
    unit, trial = search.units[index], search.units[index].trial
    if unit.curvature == 0.0:
        return 0.0
    slope = unit.up_slope
    for number in range(len(sides.rows)):
        slope += sides.system[number, -1] * _row_slope(search, sides, index, number)
    change: float = min(max(-slope / unit.curvature, -unit.down_room), unit.up_room)
    lo, hi = movable_range(search, index)
    output = min(max(trial.output + change, lo), hi)
    place(trial, trial.span, output, curve_cost(search.spans[trial.span], output))
    return abs(change)
