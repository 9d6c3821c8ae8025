"""The statement of a problem that no user has extended."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from edmodel.arrays import Floats
from edmodel.formulations.layout import Layout
from edmodel.formulations.rows import Row, Term, square, squares
from edmodel.formulations.scales import in_solvers_units
from edmodel.formulations.spans import spans_of
from edmodel.formulations.statement import Statement
from edmodel.problem import QUICK_PERIODS, Problem, arrays_of, hourly_reserves, objective_weights

Families = dict[str, dict[Any, Row]]


def plain_statement(problem: Problem, *, ripple: bool) -> Statement:
    layout, spans = Layout.of(problem), spans_of(problem, ripple=ripple)
    floors, ceilings = np.array([own[0].lo for own in spans]), np.array([own[-1].hi for own in spans])
    free = np.full(layout.slot_count, math.inf)
    loss_limits = np.full(layout.hours, 0.0 if problem.losses is None else math.inf)
    lower, upper = [floors, -free, -loss_limits], [ceilings, free, loss_limits]
    families: Families = {"balance": _balances(problem, layout)}
    if layout.is_day:
        families["ramp"] = _ramps(problem, layout)

    reserves = {}
    ramp_up = arrays_of(problem).ramp_up
    kinds = zip(("reserve", "quick_reserve"), hourly_reserves(problem), (1, QUICK_PERIODS), strict=True)
    for name, asked, periods in kinds:
        if asked is not None:
            first = sum(map(len, lower))
            columns = reserves[f"held_{name}"] = range(first, first + layout.slot_count)
            # One unit that holds all that is asked is enough, so capping each there loses nothing.
            most = np.minimum.outer(ramp_up / periods, np.maximum(asked, 0)).ravel()
            lower.append(np.zeros(layout.slot_count))
            upper.append(most)
            families |= _reserve_rows(problem, layout, name, asked, columns, ceilings + most)

    cap = None
    if problem.emission_cap is not None:
        cap = replace(_emission(problem, layout, "emission_cap", 1.0), upper=problem.emission_cap)
    statement = Statement(
        problem,
        layout,
        spans,
        np.concatenate(lower),
        np.concatenate(upper),
        _objective(problem, layout),
        families,
        _krons(problem, layout),
        reserves,
        cap,
    )
    return in_solvers_units(statement)


def _balances(problem: Problem, layout: Layout) -> dict[Any, Row]:
    rows = {}
    for hour, (key, demand) in enumerate(zip(layout.hour_keys, problem.demands, strict=True)):
        delivered = {**dict.fromkeys(layout.slots_in(hour), 1.0), layout.loss_columns[hour]: -1.0}
        rows[key] = Row("balance", delivered, demand, demand)
    return rows


def _ramps(problem: Problem, layout: Layout) -> dict[Any, Row]:
    """The change from the hour before. The first hour's ramps are in its spans."""
    arrays, rows = arrays_of(problem), {}
    width = arrays.pmax - arrays.pmin
    # A ramp that spans the unit's whole range limits nothing, and may be written as a huge number.
    downs, ups = (
        np.where(ramp < width, ramp, math.inf).tolist() for ramp in (arrays.ramp_down, arrays.ramp_up)
    )
    for unit, (down, up) in enumerate(zip(downs, ups, strict=True)):
        if min(down, up) < math.inf:
            for before, slot in pairwise(layout.slots_of(unit)):
                rows[layout.keys[slot]] = Row("ramp", {slot: 1.0, before: -1.0}, -down, up)
    return rows


def _reserve_rows(
    problem: Problem, layout: Layout, name: str, asked: Floats, held: range, highest: Floats
) -> Families:
    """`highest` is the most that each slot's output and reserve could come to."""
    headroom = {
        layout.keys[slot]: Row(f"{name}_headroom", {slot: 1.0, held[slot]: 1.0}, upper=unit.pmax)
        for index, unit in enumerate(problem.units)
        for slot in layout.slots_of(index)
        if highest[slot] > unit.pmax
    }
    enough = {
        key: Row(f"{name}_met", {held[slot]: 1.0 for slot in layout.slots_in(hour)}, float(asked[hour]))
        for hour, key in enumerate(layout.hour_keys)
    }
    return {f"{name}_headroom": headroom, f"{name}_met": enough}


def _krons(problem: Problem, layout: Layout) -> list[Row]:
    if (losses := problem.losses) is None:
        return []
    by_unit, rows = squares(losses.B, np.arange(layout.unit_count)), []
    for hour, loss in enumerate(layout.loss_columns):
        slots = np.array(layout.slots_in(hour))
        linear = {**dict(zip(slots.tolist(), losses.B0.tolist(), strict=True)), loss: -1.0}
        terms = [replace(term, columns=slots[term.columns]) for term in by_unit]
        rows.append(Row("kron", linear, 0.0, 0.0, losses.B00, terms))
    return rows


def _objective(problem: Problem, layout: Layout) -> Row:
    of_cost, of_emission = objective_weights(problem)
    costs = dict.fromkeys(layout.cost_columns, of_cost) if of_cost else {}
    if not of_emission:
        return Row("cost", costs)
    emission = _emission(problem, layout, "cost", of_emission)
    return replace(emission, linear={**costs, **emission.linear})


def _emission(problem: Problem, layout: Layout, name: str, weight: float) -> Row:
    """A positive weight times the total emission. `Problem` has checked that each term is convex."""
    linear, terms, constants = {}, [], []
    curves = zip(*(column.tolist() for column in arrays_of(problem).emission), strict=True)
    for unit, (constant, slope, quadratic, amplitude, rate) in enumerate(curves):
        constants.append(constant if rate else constant + amplitude)
        for slot in layout.slots_of(unit):
            if slope:
                linear[slot] = weight * slope
            if quadratic:
                terms.append(square(weight * quadratic, slot))
            if rate:
                terms.append(Term("exp", 1, np.array([slot]), np.array([rate]), math.log(weight * amplitude)))
    return Row(name, linear, constant=weight * layout.hours * math.fsum(constants), terms=terms)
