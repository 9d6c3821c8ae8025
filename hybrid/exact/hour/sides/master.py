"""The master problem: the cheapest mixture of each unit's known places that meets every row.

It is a linear programme whose duals are the next multipliers to try. No bound rests on it. A row may be
missed at a price, `high` on one side and `low` on the other, which keeps the duals between those two.

This is the simplex method with generalised upper bounds (Dantzig and Van Slyke 1967): each unit has a key
column that takes whatever weight is left, so a basis is only as large as the number of rows. Its inverse is
kept explicitly, and updated at each pivot.
"""

import math

from edmodel.arrays import Floats
from edmodel.compiled.kernels import subroutine
from hybrid.exact.hour import tuning
from hybrid.exact.hour.records import NOBODY, Search
from hybrid.exact.hour.sides.records import Sides

# A share of a row's size by which a step may overshoot, so that rounding noise is never taken for a pivot.
_OVERSHOOT = 2e-16


@subroutine
def solve_small(system: Floats, size: int) -> bool:
    """Gaussian elimination. Solutions replace the columns beyond the square. False if that is singular."""
    width = system.shape[1]
    for column in range(size):
        pivot = column
        for row in range(column + 1, size):
            if abs(system[row, column]) > abs(system[pivot, column]):
                pivot = row
        for entry in range(width):
            system[column, entry], system[pivot, entry] = system[pivot, entry], system[column, entry]
        for row in range(column + 1, size):
            _subtract_row(system, row, column, system[row, column] / system[column, column], column)
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            _subtract_row(system, row, column, system[row, column], size)
        for entry in range(size, width):
            system[row, entry] /= system[row, row]
            if not math.isfinite(system[row, entry]):
                return False
    return True


@subroutine
def _subtract_row(system: Floats, row: int, other: int, factor: float, start: int) -> None:
    if factor != 0.0:
        for entry in range(start, system.shape[1]):
            system[row, entry] -= factor * system[other, entry]


@subroutine
def column_value(sides: Sides, index: int, column: int) -> float:
    """A column's reduced cost at the proposed multipliers."""
    value: float = sides.columns[index, column].objective
    for row in range(len(sides.rows)):
        value += sides.rows[row].proposed * sides.coefficients[index, column, row]
    return value


@subroutine
def is_basic(sides: Sides, index: int, column: int) -> bool:
    basic = sides.units[index].key == column
    for position in range(len(sides.rows)):
        variable = sides.basis[position]
        basic = basic or (variable.unit == index and variable.column == column)
    return bool(basic)


@subroutine
def restart(sides: Sides) -> None:
    """Start from each unit's latest response, with every row missed by what those leave."""
    for index in range(len(sides.units)):
        sides.units[index].key = sides.units[index].latest
    for row in range(len(sides.rows)):
        missing = sides.rows[row].target
        for index in range(len(sides.units)):
            missing -= sides.coefficients[index, sides.units[index].key, row]
        variable = sides.basis[row]
        variable.unit, variable.column, variable.weight = NOBODY, row, abs(missing)
        variable.sign = 1.0 if missing >= 0.0 else -1.0


@subroutine
def solve_master(search: Search, sides: Sides, least_gain: float) -> int:
    """Pivot until no column gains this much. Leaves the duals in `proposed`; returns the pivots made."""
    count, rows = len(sides.units), len(sides.rows)
    pivots = index = 0
    between_inversions = max(rows // tuning.ROWS_AN_UPDATE, 1)
    while pivots < tuning.MOST_PIVOTS * (count + rows):
        if (pivots % between_inversions == 0 and not _invert(sides)) or not _find_duals(sides):
            break
        search.state[0].work += rows * rows // 8
        unit, column, sign, gain = NOBODY, 0, 0.0, least_gain
        for number in range(rows):
            row = sides.rows[number]
            beyond = max(row.low - row.proposed, row.proposed - row.high) * row.size
            if beyond > gain:
                column, sign, gain = number, 1.0 if row.proposed < row.low else -1.0, beyond
        # Go round the units, and take the best of the next few.
        for looked in range(count if sign == 0.0 else 0):
            if unit != NOBODY and looked >= tuning.PARTIAL_PRICING:
                break
            index = index + 1 if index + 1 < count else 0
            own = sides.units[index]
            at_key = column_value(sides, index, own.key)
            for other in range(own.count):
                saving = at_key - column_value(sides, index, other)
                if saving > gain and not is_basic(sides, index, other):
                    unit, column, gain = index, other, saving
            search.state[0].work += 1 + own.count * rows // 64
        if (unit == NOBODY and sign == 0.0) or not _pivot(sides, unit, column, sign):
            break
        pivots += 1
    for number in range(rows):
        row = sides.rows[number]
        row.proposed = min(max(row.proposed, row.low), row.high)
    return pivots


@subroutine
def _entry(sides: Sides, unit: int, column: int, sign: float, row: int) -> float:
    """What a variable adds to a row, as a share of the row's size."""
    if unit == NOBODY:
        return float(sign / sides.rows[row].size) if column == row else 0.0
    change = sides.coefficients[unit, column, row] - sides.coefficients[unit, sides.units[unit].key, row]
    return float(change / sides.rows[row].size)


@subroutine
def _norm(sides: Sides, unit: int, column: int, sign: float) -> float:
    norm = 0.0
    for row in range(len(sides.rows)):
        norm += abs(_entry(sides, unit, column, sign, row))
    return norm


@subroutine
def _invert(sides: Sides) -> bool:
    rows, inverse = len(sides.rows), sides.inverse
    for position in range(rows):
        variable = sides.basis[position]
        variable.norm = _norm(sides, variable.unit, variable.column, variable.sign)
        for row in range(rows):
            entry = _entry(sides, variable.unit, variable.column, variable.sign, row)
            inverse[row, position] = entry / variable.norm
            inverse[row, rows + position] = 1.0 if row == position else 0.0
    if not solve_small(inverse, rows):
        return False
    for position in range(rows):
        for row in range(rows):
            inverse[position, rows + row] /= sides.basis[position].norm
    return True


@subroutine
def _find_duals(sides: Sides) -> bool:
    """The multipliers at which every basic variable has a reduced cost of zero. False if one overflows."""
    rows, inverse = len(sides.rows), sides.inverse
    for row in range(rows):
        inverse[rows, rows + row] = 0.0
    for position in range(rows):
        variable = sides.basis[position]
        if variable.unit == NOBODY:
            missed = sides.rows[variable.column]
            saving = missed.low if variable.sign > 0.0 else -missed.high
        else:
            at_key = sides.columns[variable.unit, sides.units[variable.unit].key].objective
            saving = at_key - sides.columns[variable.unit, variable.column].objective
        _subtract_row(inverse, rows, position, -saving, rows)
    for row in range(rows):
        if not math.isfinite(inverse[rows, rows + row]):
            return False
        sides.rows[row].proposed = inverse[rows, rows + row] / sides.rows[row].size
    for position in range(rows):
        variable = sides.basis[position]
        if variable.unit == NOBODY:
            missed = sides.rows[variable.column]
            missed.proposed = missed.low if variable.sign > 0.0 else missed.high
    return True


@subroutine
def _pivot(sides: Sides, unit: int, column: int, sign: float) -> bool:
    """Give a variable weight until that of a basic one is used up, and exchange the two."""
    rows, inverse, basis = len(sides.rows), sides.inverse, sides.basis
    for row in range(rows):
        inverse[rows, row] = _entry(sides, unit, column, sign, row)
    for position in range(rows):
        rate = 0.0
        for row in range(rows):
            rate += inverse[position, rows + row] * inverse[rows, row]
        basis[position].rate = rate

    step, leaving, loses_key = _longest_step(sides, unit)
    if step == math.inf:
        return False
    for position in range(rows):
        basis[position].weight = max(basis[position].weight - step * basis[position].rate, 0.0)
    rekeyed = unit if leaving == NOBODY else basis[leaving].unit if loses_key else NOBODY
    _update_inverse(sides, leaving, rekeyed)
    if rekeyed != NOBODY:
        sides.units[rekeyed].key = column if leaving == NOBODY else basis[leaving].column
    if leaving != NOBODY:
        variable = basis[leaving]
        variable.unit, variable.column, variable.sign, variable.weight = unit, column, sign, step
    for position in range(rows):
        variable = basis[position]
        if position == leaving or (rekeyed != NOBODY and variable.unit == rekeyed):
            variable.norm = _norm(sides, variable.unit, variable.column, variable.sign)
    return True


@subroutine
def _update_inverse(sides: Sides, leaving: int, rekeyed: int) -> None:
    """A rank-one update. If a unit's key leaves, the pivot row is minus the sum of that unit's rows."""
    rows, inverse, basis = len(sides.rows), sides.inverse, sides.basis
    pivot = 1.0 if leaving == NOBODY else 0.0
    for row in range(rows):
        inverse[rows, rows + row] = 0.0
    for position in range(rows):
        if position == leaving if rekeyed == NOBODY else basis[position].unit == rekeyed:
            sign = 1.0 if rekeyed == NOBODY else -1.0
            _subtract_row(inverse, rows, position, -sign, rows)
            pivot += sign * basis[position].rate
    for position in range(rows):
        if position == leaving:
            for row in range(rows):
                inverse[position, rows + row] = inverse[rows, rows + row] / pivot
        else:
            _subtract_row(inverse, position, rows, basis[position].rate / pivot, rows)


@subroutine
def _longest_step(sides: Sides, entering: int) -> tuple[float, int, bool]:
    """The step, and what ends it: a variable, the key of its unit, or for NOBODY the entering key."""
    shortest, step, leaving, loses_key = math.inf, math.inf, NOBODY, False
    if entering != NOBODY:
        weight, rate = _key_weight(sides, entering)
        if rate + 1.0 > 1e-12:
            shortest = step = weight / (rate + 1.0)
    for position in range(len(sides.rows)):
        variable = sides.basis[position]
        spare = _OVERSHOOT / variable.norm
        if variable.rate > 0.0 and variable.weight + spare < shortest * variable.rate:
            shortest = (variable.weight + spare) / variable.rate
            step, leaving, loses_key = variable.weight / variable.rate, position, False
        if variable.unit != NOBODY and variable.unit != entering and variable.rate < 0.0:
            weight, rate = _key_weight(sides, variable.unit)
            if rate > 0.0 and weight + spare < shortest * rate:
                shortest = (weight + spare) / rate
                step, leaving, loses_key = weight / rate, position, True
    return step, leaving, loses_key


@subroutine
def _key_weight(sides: Sides, unit: int) -> tuple[float, float]:
    """The weight left on a unit's key, and how fast the basic variables take it during a step."""
    weight, rate = 1.0, 0.0
    for position in range(len(sides.rows)):
        variable = sides.basis[position]
        if variable.unit == unit:
            weight, rate = weight - variable.weight, rate - variable.rate
    return max(weight, 0.0), rate
