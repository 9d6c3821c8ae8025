"""Primal recovery: from the master's mixture to a dispatch, and to a split. No bound rests on this."""

import math

from edmodel.compiled.kernels import subroutine
from hybrid.exact.hour.branching import clear_violation, note_violation
from hybrid.exact.hour.places import copy_point, precedes
from hybrid.exact.hour.primal_recovery import place_between
from hybrid.exact.hour.records import NOBODY, Search
from hybrid.exact.hour.sides.master import column_value
from hybrid.exact.hour.sides.records import BALANCE, Sides
from hybrid.exact.hour.sides.terms import row_term, unit_objective

# Where a unit's reduced cost is flat, its mean output can still waste a constraint's allowance.
_SHARE_OF_WASTE = 1e-3


@subroutine
def mix(search: Search, sides: Sides) -> float:
    """Put each unit's mean output in `trial`. Returns the mixture's value, which no bound can exceed.

    The side terms are convex, so the means meet the side constraints if the mixture does. At most one unit
    for each row is mixed; the box is split at the one whose mean is dearest beside its mixture.
    """
    state, rows = search.state[0], len(sides.rows)
    value = 0.0
    for row in range(rows):
        value -= sides.rows[row].proposed * sides.rows[row].target
    for index in range(len(search.units)):
        key = sides.units[index].key
        copy_point(search.units[index].trial, sides.columns[index, key].place)
        value += column_value(sides, index, key)
    clear_violation(state)
    state.relaxed.cost = value
    for position in range(rows):
        index = sides.basis[position].unit
        first = index != NOBODY
        for earlier in range(position):
            first = first and sides.basis[earlier].unit != index
        if first:
            state.relaxed.cost += _mix_unit(search, sides, index)
    return value


@subroutine
def _mix_unit(search: Search, sides: Sides, index: int) -> float:
    """Returns how far the reduced cost at the mean output is above that of the unit's basic columns."""
    key, trial = sides.units[index].key, search.units[index].trial
    start = end = base = sides.columns[index, key].place
    output = base.output
    for position in range(len(sides.rows)):
        variable = sides.basis[position]
        if variable.unit == index and variable.weight > 0.0:
            other = sides.columns[index, variable.column].place
            output += variable.weight * (other.output - base.output)
            if precedes(other.span, other.output, start.span, start.output):
                start = other
            if precedes(end.span, end.output, other.span, other.output):
                end = other
    output = min(max(output, start.output), end.output)
    if not place_between(search, trial, start, end, output):
        note_violation(search, index, start, end, output, math.inf)
        return 0.0

    excess = unit_objective(sides, index, trial) - column_value(sides, index, key)
    waste = 0.0
    for row in range(len(sides.rows)):
        at_mean = row_term(search, sides, index, row, trial.output)
        excess += sides.rows[row].proposed * at_mean
        if row != BALANCE:
            waste += sides.rows[row].proposed * (_mean_term(sides, index, row) - at_mean)
    note_violation(search, index, start, end, output, max(excess, _SHARE_OF_WASTE * (excess + waste)))
    return float(excess)


@subroutine
def _mean_term(sides: Sides, index: int, row: int) -> float:
    mean: float = sides.coefficients[index, sides.units[index].key, row]
    at_key = mean
    for position in range(len(sides.rows)):
        variable = sides.basis[position]
        if variable.unit == index:
            mean += variable.weight * (sides.coefficients[index, variable.column, row] - at_key)
    return mean
