"""The part that all three models share: outputs, the choice of a span, and the balance."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import pyomo.environ as pyo

from edmodel.formulations.spans import Span
from edmodel.problem import Problem, single_demand

Model: TypeAlias = Any
"""A Pyomo `ConcreteModel` or a block of one. Pyomo has no type annotations."""


def numbered(spans: Sequence[Sequence[Span]]) -> dict[tuple[int, int], Span]:
    """Spans by their index in a model, where units and each unit's spans count from 1."""
    return {(i, s): span for i, own in enumerate(spans, 1) for s, span in enumerate(own, 1)}


def frame(problem: Problem, spans: Sequence[Sequence[Span]]) -> Model:
    """A model that still lacks its costs, and what ties `loss` to the outputs.

    Each span has its own copy of the output, which is zero unless the span is selected. That describes the
    convex hull of a unit's choices, and needs no big-M.
    """
    span = numbered(spans)
    # The name goes into exported files unescaped, so it is never the user's text.
    model = pyo.ConcreteModel(name="dispatch")
    model.units = pyo.RangeSet(len(spans))
    model.spans = pyo.Set(initialize=list(span), dimen=2)
    model.span_lo = pyo.Param(model.spans, initialize={key: one.lo for key, one in span.items()})
    model.span_hi = pyo.Param(model.spans, initialize={key: one.hi for key, one in span.items()})
    model.span_fuel = pyo.Param(model.spans, initialize=lambda _, *key: span[key].fuel or "", within=pyo.Any)

    model.output = pyo.Var(model.units, bounds=lambda _, i: (spans[i - 1][0].lo, spans[i - 1][-1].hi))
    model.selected = pyo.Var(model.spans, within=pyo.Binary)
    model.span_output = pyo.Var(model.spans)
    model.loss = pyo.Var()
    if problem.losses is None:
        model.loss.fix(0.0)

    model.one_span = pyo.Constraint(model.units)
    model.span_floor = pyo.Constraint(model.spans)
    model.span_ceiling = pyo.Constraint(model.spans)
    model.output_of_spans = pyo.Constraint(model.units)
    for i, own in enumerate(spans, 1):
        _add_choice(model, i, dict(enumerate(own, 1)))
    model.balance = pyo.Constraint(
        expr=pyo.quicksum(model.output.values()) - model.loss == single_demand(problem)
    )
    return model


def _add_choice(model: Model, i: int, spans: Mapping[int, Span]) -> None:
    model.output_of_spans[i] = model.output[i] == sum(model.span_output[i, s] for s in spans)
    if len(spans) == 1:
        # HiGHS would refuse the QP for a binary, even a fixed one.
        model.selected[i, 1].domain = pyo.UnitInterval
        model.selected[i, 1].fix(1)
        model.span_output[i, 1].bounds = spans[1].lo, spans[1].hi
        return
    model.one_span[i] = sum(model.selected[i, s] for s in spans) == 1
    for s, span in spans.items():
        model.span_output[i, s].bounds = min(span.lo, 0.0), max(span.hi, 0.0)
        model.span_floor[i, s] = model.span_output[i, s] >= span.lo * model.selected[i, s]
        model.span_ceiling[i, s] = model.span_output[i, s] <= span.hi * model.selected[i, s]


def add_costs(model: Model, unit_costs: Mapping[int, Any]) -> None:
    model.unit_cost = pyo.Expression(model.units, initialize=unit_costs)
    model.fuel_cost = pyo.Expression(expr=sum(model.unit_cost.values()))
    model.cost = pyo.Objective(expr=model.fuel_cost)
