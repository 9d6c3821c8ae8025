"""From a task's emissions and reserves to the tables of their search."""

import numpy as np

from edmodel.arrays import Floats
from edmodel.evaluation import CAP_TOLERANCE, TOLERANCE, unit_emissions
from edmodel.problem import QUICK_PERIODS
from hybrid.exact.hour.records import FRAME, MOST_ROWS, Search
from hybrid.exact.hour.sides.records import (
    BALANCE,
    CAP,
    COLUMN,
    FIRST_RESERVE,
    MOST_COLUMNS,
    ROW,
    SIDE_STATE,
    SLOT,
    TERMS,
    Sides,
)
from hybrid.exact.hour.task import SideTask

_EPSILON = 2.0**-52


def emission_sizes(task: SideTask, lo: Floats, hi: Floats) -> tuple[float, float]:
    """Bounds on the sizes of the emissions' parabolas, and of their exponentials, summed over the units."""
    curves, reach = task.emission, np.maximum(np.abs(lo), np.abs(hi))
    if curves is None:
        return 0.0, 0.0
    parabolas = np.abs(curves.constant) + reach * (np.abs(curves.linear) + reach * np.abs(curves.quadratic))
    peaks = curves.exp_amplitude * np.exp(np.maximum(curves.exp_rate * lo, curves.exp_rate * hi))
    return float(parabolas.sum()), float(np.abs(peaks).sum())


def prepare_sides(task: SideTask, search: Search) -> Sides:
    """Also widens the search's scales and rounding to cover the new terms."""
    count = len(search.units)
    sides = Sides(
        state=np.zeros(1, SIDE_STATE),
        rows=np.zeros(MOST_ROWS, ROW),
        terms=np.zeros(count, TERMS),
        most_held=np.zeros((count, MOST_ROWS)),
        columns=np.empty((count, MOST_COLUMNS), COLUMN),
        amounts=np.empty((count, MOST_COLUMNS, MOST_ROWS)),
        slots=np.zeros(MOST_ROWS, SLOT),
        system=np.zeros((MOST_ROWS, MOST_ROWS + 1)),
        root=np.zeros(1, FRAME),
    )
    given, rows = search.state[0]["given"], sides.rows
    lo, hi = search.units["floor"]["output"], search.units["ceiling"]["output"]
    rows["live"][BALANCE], rows["size"] = True, 1.0
    rows["scale"][BALANCE] = given["supply_scale"]
    for row, needed, periods in (
        (FIRST_RESERVE, task.reserve, 1),
        (FIRST_RESERVE + 1, task.quick_reserve, QUICK_PERIODS),
    ):
        if needed is not None:
            _add_reserve(sides, row, needed, task.pmax, task.ramp_up / periods, lo, hi)

    # The first multipliers take their sizes from a dispatch that loads every unit alike.
    outputs = search.coupling["tangent"]
    usual_cost, usual_emission = float(given["cost_scale"]), 0.0
    if task.emission is not None:
        usual_emission = float(np.abs(unit_emissions(task.emission, outputs)).sum())
        usual_cost += task.weights[1] * usual_emission
        _add_emission(task, sides, search, lo, hi)
    megawatts = np.flatnonzero(np.arange(MOST_ROWS) != CAP)
    rows["size"][megawatts] = rows["scale"].take(megawatts).sum() or 1.0
    rows["slack"][megawatts] = min(4.0 * given["rounding"] * rows["size"][BALANCE], 0.4 * TOLERANCE)
    rows["usual"] = (usual_cost or 1.0) / rows["size"][BALANCE]
    rows["usual"][CAP] = (usual_cost or 1.0) / (usual_emission or 1.0)
    rows["usual"] *= rows["live"]
    rows["aim"] = rows["limit"]
    rows["multiplier"][BALANCE] = search.state[0]["dual"]["price"]
    sides.state["rows"] = np.flatnonzero(rows["live"])[-1] + 1
    return sides


def _add_reserve(
    sides: Sides, number: int, needed: float, pmax: Floats, most: Floats, lo: Floats, hi: Floats
) -> None:
    row = sides.rows[number]
    sides.terms["pmax"], sides.most_held[:, number] = pmax, most
    row["stated"] = True
    # One that every dispatch meets is left out, so that a pmax written for "unlimited" does no harm.
    if np.minimum(pmax - hi, most).sum() < needed:
        sizes = np.abs(np.minimum(pmax - lo, most)) + 2.0 * np.maximum(np.abs(lo), np.abs(hi))
        row["live"], row["limit"], row["scale"] = True, -needed, needed + sizes.sum()


def _add_emission(task: SideTask, sides: Sides, search: Search, lo: Floats, hi: Floats) -> None:
    given, terms, weight = search.state[0]["given"], sides.terms, task.weights[1]
    for name, column in task.emission._asdict().items() if task.emission is not None else ():
        terms[name] = column
    # A term without a rate is a constant, and the only one that may be negative.
    flat = terms["exp_rate"] == 0.0
    terms["constant"][flat] += terms["exp_amplitude"][flat]
    terms["exp_amplitude"][flat] = 0.0
    parabolas, exponentials = emission_sizes(task, lo, hi)
    parabolas += float(np.abs(terms["constant"][flat]).sum())
    # An exponential's relative error is its exponent's absolute error.
    exponents = np.abs(terms["exp_rate"]) * np.maximum(np.abs(lo), np.abs(hi))
    given["rounding"] += _EPSILON * (16.0 + exponents.max())
    given["cost_scale"] += weight * parabolas
    given["cost_ceiling"] += 2.0 * weight * (parabolas + exponentials)
    sides.state["emission_weight"] = weight
    if task.emission_cap is not None:
        row, cap = sides.rows[CAP], abs(task.emission_cap)
        row["stated"] = row["live"] = True
        row["limit"], row["scale"] = task.emission_cap, parabolas + cap
        row["size"] = row["scale"] or 1.0
        row["slack"] = min(2.0 * given["rounding"] * row["scale"], 0.2 * CAP_TOLERANCE * cap)
