"""From a task's side constraints and emission to the tables of their search."""

import numpy as np

from edmodel.arrays import Floats
from edmodel.compiled.curves import Table
from edmodel.compiled.terms import EMISSION, emission_columns
from edmodel.constraints import TERM, line_values
from edmodel.evaluation import TOLERANCE, unit_emissions
from hybrid.exact.hour import tuning
from hybrid.exact.hour.records import Search
from hybrid.exact.hour.sides.records import (
    BALANCE,
    COLUMN,
    FIRST_SIDE,
    ROW,
    SIDE_STATE,
    SIDE_UNIT,
    VARIABLE,
    Sides,
)
from hybrid.exact.hour.task import Rows, Task

_EPSILON = 2.0**-52


def emission_sizes(curves: Table, lo: Floats, hi: Floats) -> tuple[Floats, Floats]:
    """Bounds on the size of each unit's parabola, and of its exponential unless that is a constant."""
    reach, rate = np.maximum(np.abs(lo), np.abs(hi)), curves["exp_rate"]
    slopes = np.abs(curves["linear"]) + reach * np.abs(curves["quadratic"])
    peaks = np.abs(curves["exp_amplitude"]) * np.exp(np.maximum(rate * lo, rate * hi))
    constants = np.where(rate == 0.0, peaks, 0.0)
    return np.abs(curves["constant"]) + constants + reach * slopes, peaks - constants


def prepare_sides(task: Task, search: Search) -> Sides:
    """Also widens the search's scales and rounding to cover the new terms."""
    count, row_count = len(search.units), FIRST_SIDE + (0 if task.rows is None else len(task.rows.limits))
    columns = row_count + tuning.SPARE_COLUMNS
    sides = Sides(
        state=np.zeros(1, SIDE_STATE),
        rows=np.zeros(row_count, ROW),
        units=np.zeros(count, SIDE_UNIT),
        emission=np.zeros(count, EMISSION) if task.emission is None else task.emission,
        terms=np.zeros((count, row_count), TERM),
        columns=np.empty((count, columns), COLUMN),
        coefficients=np.empty((count, columns, row_count)),
        basis=np.zeros(row_count, VARIABLE),
        inverse=np.zeros((row_count + 1, 2 * row_count)),
        system=np.zeros((row_count, row_count + 1)),
        saved=np.zeros((len(search.frames) + 1, row_count)),
    )
    given, balance = search.state[0]["given"], sides.rows[BALANCE]
    given["rounding"] += _EPSILON * row_count  # Each row adds a term to every unit's sum.
    # The first multipliers take their sizes from a dispatch that loads every unit alike.
    usual_cost, usual_emissions, parabolas = float(given["cost_scale"]), np.zeros(count), np.zeros(count)
    if task.emission_weights is not None:
        sides.units["emission_weight"] = task.emission_weights
    if task.emission is not None:
        usual_emissions = np.abs(unit_emissions(emission_columns(task.emission), search.coupling["tangent"]))
        usual_cost += sides.units["emission_weight"] @ usual_emissions
        parabolas = _allow_for_emission(search, sides)
    balance["scale"], balance["size"] = given["supply_scale"], given["supply_scale"] or 1.0
    balance["slack"] = min(4.0 * given["rounding"] * balance["size"], 0.4 * TOLERANCE)
    balance["usual"], balance["multiplier"] = 1.0 / balance["size"], search.state[0]["dual"]["price"]
    if task.rows is not None:
        _add_rows(task.rows, search, sides, parabolas, usual_emissions)
    sides.rows["usual"] *= usual_cost or 1.0
    return sides


def _ranges(search: Search) -> tuple[Floats, Floats, Floats]:
    """Each unit's lowest and highest output, and the greater of their sizes."""
    lo, hi = search.units["floor"]["output"], search.units["ceiling"]["output"]
    return lo, hi, np.maximum(np.abs(lo), np.abs(hi))


def _allow_for_emission(search: Search, sides: Sides) -> Floats:
    """Returns the sizes of the parabolas."""
    given, weights, (lo, hi, reach) = (
        search.state[0]["given"],
        sides.units["emission_weight"],
        _ranges(search),
    )
    parabolas, exponentials = emission_sizes(sides.emission, lo, hi)
    # An exponential's relative error is its exponent's absolute error.
    given["rounding"] += _EPSILON * (16.0 + (np.abs(sides.emission["exp_rate"]) * reach).max())
    given["cost_scale"] += weights @ parabolas
    given["infeasible_bound"] += 2.0 * weights @ (parabolas + exponentials)
    return parabolas


def _add_rows(stated: Rows, search: Search, sides: Sides, parabolas: Floats, usual_emissions: Floats) -> None:
    given, rows, (lo, _, reach) = search.state[0]["given"], sides.rows[FIRST_SIDE:], _ranges(search)
    terms, shares = stated.terms, stated.terms["emission"]
    sides.terms[:, FIRST_SIDE:] = terms.T
    steepest = np.maximum(np.abs(terms["left_slope"]), np.abs(terms["right_slope"]))
    # A line that applies somewhere in the range has an intercept within this much of the term at `lo`.
    lines = np.abs(line_values(terms, lo)).sum(axis=1) + 3.0 * steepest @ reach
    scale, curved = np.abs(stated.limits) + lines + shares @ parabolas, shares.any(axis=1)
    # A row can be parallel to the balance, and then inherits its rounding.
    size = scale + steepest.max(axis=1) * given["supply_scale"]
    size[size == 0.0] = 1.0
    usual_sum = shares @ usual_emissions + lines
    rows["limit"], rows["tolerance"] = stated.limits, stated.tolerances
    rows["scale"], rows["size"], rows["curved"] = scale, size, curved
    # A curved row's target moves too, so its slack gets only half of what is allowed.
    rows["slack"] = np.where(curved, 0.5, 1.0) * np.minimum(
        4.0 * given["rounding"] * size, 0.4 * stated.tolerances
    )
    rows["usual"] = 1.0 / np.where(curved & (usual_sum > 0.0), usual_sum, size)
