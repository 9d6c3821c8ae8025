"""The statement of a problem that no user has extended."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from edmodel.formulations.layout import Layout
from edmodel.formulations.parts import Parts
from edmodel.formulations.rows import Row, squares
from edmodel.formulations.scales import in_solvers_units
from edmodel.formulations.side_rows import add_side_rows, emission_row
from edmodel.formulations.spans import spans_of
from edmodel.formulations.statement import Statement
from edmodel.formulations.stores import add_stores
from edmodel.problem import Problem, arrays_of, objective_weights


def plain_statement(problem: Problem, *, ripple: bool) -> Statement:
    layout, spans = Layout.of(problem), spans_of(problem, ripple=ripple)
    floors, ceilings = np.array([own[0].lo for own in spans]), np.array([own[-1].hi for own in spans])
    free = np.full(layout.slot_count, math.inf)
    loss_limits = np.full(layout.hours, 0.0 if problem.losses is None else math.inf)
    families = {"balance": _balances(problem, layout)}
    if layout.is_day:
        families["ramp"] = _ramps(problem, layout)
    sides = Parts(layout.loss_columns.stop)
    add_side_rows(sides, problem, layout, floors, ceilings)
    add_stores(sides, problem, layout, floors, ceilings)
    statement = Statement(
        problem,
        layout,
        spans,
        np.concatenate([floors, -free, -loss_limits, *sides.lower]),
        np.concatenate([ceilings, free, loss_limits, *sides.upper]),
        _objective(problem, layout),
        families | sides.linear_rows,
        _krons(problem, layout),
        side_variables=sides.side_variables,
        held=sides.held,
        charging_switches=sides.charging_switches,
        emission_rows=sides.emission_rows,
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
    emission = emission_row(problem, layout, "cost", np.ones((1, layout.unit_count)), of_emission)
    return replace(emission, linear={**costs, **emission.linear})
