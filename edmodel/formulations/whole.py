"""A statement's MIQP or MINLP with no relaxation, for a solver that takes its nonlinear terms."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from edmodel.formulations.expressions import limited, weighted_sum, written
from edmodel.formulations.frame import (
    Model,
    Watch,
    add_costs,
    by_hour,
    columns_in,
    frame,
    numbered,
    unwatched,
)
from edmodel.formulations.scales import cost_size, unit_for
from edmodel.formulations.statement import Statement


def whole_model(statement: Statement, watch: Watch = unwatched) -> Model:
    model = frame(statement, watch)
    _add_kron(model, statement, watch)
    costs: list[list[tuple[float, Any]]] = [[] for _ in statement.spans]
    for key, span in numbered(statement).items():
        watch()
        output, cost = model.span_output[key], costs[statement.layout.slot_at(key)]
        cost += [(span.constant, model.selected[key]), (span.linear, output)]
        if span.quadratic:
            cost.append((span.quadratic, output**2))
    if any(span.amplitude for own in statement.spans for span in own):
        _add_ripples(model, statement, costs, watch)
    add_costs(model, [weighted_sum(cost) for cost in costs])

    columns = columns_in(model, statement)
    for row in statement.emission_rows:
        model.add_component(row.name, pyo.Constraint(expr=limited(row, written(row, columns))))
    if statement.own_rows:
        model.own_rows = pyo.ConstraintList()
    for row in statement.own_rows:
        watch()
        model.own_rows.add(limited(row, written(row, columns)))
    if not statement.minimises_fuel_cost:
        model.cost.set_value(written(statement.objective, columns))
    return model


def _add_ripples(
    model: Model, statement: Statement, costs: list[list[tuple[float, Any]]], watch: Watch
) -> None:
    rippled = {key: span for key, span in numbered(statement).items() if span.amplitude}
    model.rippled_spans = pyo.Set(initialize=list(rippled), dimen=model.spans.dimen)
    model.ripple = pyo.Var(model.rippled_spans)
    model.ripple_above_sine = pyo.Constraint(model.rippled_spans)
    model.ripple_above_negated_sine = pyo.Constraint(model.rippled_spans)
    for key, span in rippled.items():
        watch()
        # The ripple has its own unit, so that its rows do not grow with the currency.
        slot = statement.layout.slot_at(key)
        unit = unit_for(cost_size(statement.spans[slot]))
        ripple, height = model.ripple[key], span.amplitude / unit
        ripple.bounds = 0, height
        # The angle of a span that is not selected is zero, and so is its ripple.
        angle = span.frequency * (model.span_output[key] - span.origin * model.selected[key])
        model.ripple_above_sine[key] = ripple >= height * pyo.sin(angle)
        model.ripple_above_negated_sine[key] = ripple >= -height * pyo.sin(angle)
        costs[slot].append((unit, ripple))


def _add_kron(model: Model, statement: Statement, watch: Watch) -> None:
    if (losses := statement.problem.losses) is None:
        return
    upper, outputs = np.triu(losses.B) + np.tril(losses.B, -1).T, list(model.output.values())
    products = [(float(upper[i, j]), i, j) for i, j in np.argwhere(upper).tolist()]
    model.kron = pyo.Constraint(*by_hour(model, statement))
    for hour, key in enumerate(statement.layout.hour_keys):
        watch()
        output = [outputs[slot] for slot in statement.layout.slots_in(hour)]
        quadratic = sum(weight * output[i] * output[j] for weight, i, j in products)
        linear = sum(float(losses.B0[i]) * output[i] for i in np.flatnonzero(losses.B0))
        model.kron[key] = model.loss[key] == quadratic + linear + losses.B00
