"""The part that all three models share: outputs, the choice of a span, and the linear rows."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyomo.environ as pyo

from edmodel.formulations.expressions import limited, weighted_sum, written
from edmodel.formulations.layout import Key
from edmodel.formulations.spans import Span
from edmodel.formulations.statement import Point, Statement

Model: TypeAlias = Any
"""A Pyomo `ConcreteModel` or a block of one. Pyomo has no type annotations."""
Watch: TypeAlias = Callable[[], None]
"""Called often while a model is built. It may raise, to abandon the model."""


def unwatched() -> None:
    """The `Watch` of a build that has no time limit."""


def numbered(statement: Statement) -> dict[Key, Span]:
    """Spans by their index in a model: their slot's, and then their own number from 1."""
    slots = zip(statement.layout.keys, statement.spans, strict=True)
    return {(*key, s): span for key, own in slots for s, span in enumerate(own, 1)}


def by_slot(model: Model, statement: Statement) -> tuple[Any, ...]:
    """The sets that index a component with an item for each slot."""
    return (model.units, *by_hour(model, statement))


def by_hour(model: Model, statement: Statement) -> tuple[Any, ...]:
    return (model.hours,) if statement.layout.is_day else ()


def frame(statement: Statement, watch: Watch) -> Model:
    """A model that still lacks its costs, its general rows, and what ties `loss` to the outputs.

    Each span has its own copy of the output, which is zero unless the span is selected. That is the
    convex-hull (disaggregated) formulation of a disjunction, which needs no big-M.
    """
    layout, span = statement.layout, numbered(statement)
    # The name goes into exported files unescaped, so it is never the user's text.
    model = pyo.ConcreteModel(name="dispatch")
    model.units = pyo.RangeSet(layout.unit_count)
    if layout.is_day:
        model.hours = pyo.RangeSet(layout.hours)
    slots = by_slot(model, statement)
    model.spans = pyo.Set(initialize=list(span), dimen=len(slots) + 1)
    model.span_lo = pyo.Param(model.spans, initialize={key: one.lo for key, one in span.items()})
    model.span_hi = pyo.Param(model.spans, initialize={key: one.hi for key, one in span.items()})
    watch()
    model.span_fuel = pyo.Param(model.spans, initialize=lambda _, *key: span[key].fuel or "", within=pyo.Any)

    model.output = pyo.Var(*slots)
    model.selected = pyo.Var(model.spans, within=pyo.Binary)
    model.span_output = pyo.Var(model.spans)
    model.loss = pyo.Var(*by_hour(model, statement))
    if statement.problem.losses is None:
        model.loss.fix(0.0)
    for name, own_slots in statement.side_variables.items():
        is_whole = len(own_slots) == layout.slot_count
        index = slots if is_whole else [[layout.keys[slot] for slot in own_slots]]
        model.add_component(name, pyo.Var(*index))
    if statement.own_variables:
        model.own = pyo.Var(list(statement.own_variables))
        for column in statement.own_integers:
            model.own[column].domain = pyo.Integers

    model.one_span = pyo.Constraint(*slots)
    model.span_floor = pyo.Constraint(model.spans)
    model.span_ceiling = pyo.Constraint(model.spans)
    model.output_of_spans = pyo.Constraint(*slots)
    for key, own in zip(layout.keys, statement.spans, strict=True):
        watch()
        _add_choice(model, key, {(*key, s): one for s, one in enumerate(own, 1)})
    model.unit_cost = pyo.Expression(*slots)

    columns = columns_in(model, statement)
    for variable, lower, upper in zip(
        columns, statement.lower.tolist(), statement.upper.tolist(), strict=True
    ):
        if variable.is_variable_type():
            variable.bounds = lower, upper
    for column in statement.charging_switches:
        columns[column].domain = pyo.Binary
    for name, rows in statement.linear_rows.items():
        family = pyo.Constraint() if None in rows else pyo.Constraint(list(rows))
        model.add_component(name, family)
        for key, row in rows.items():
            watch()
            family[key] = limited(row, written(row, columns))
    return model


def _add_choice(model: Model, slot: Key, spans: Mapping[Key, Span]) -> None:
    copies = [(-1, model.span_output[key]) for key in spans]
    model.output_of_spans[slot] = weighted_sum([(1, model.output[slot]), *copies]), 0
    if len(spans) > 1:
        model.one_span[slot] = sum(model.selected[key] for key in spans) == 1
    for key, span in spans.items():
        selected, output = model.selected[key], model.span_output[key]
        if len(spans) == 1:
            # HiGHS would refuse the QP for a binary, even a fixed one.
            selected.domain = pyo.UnitInterval
            selected.fix(1)
            output.bounds = span.lo, span.hi
        else:
            output.bounds = min(span.lo, 0.0), max(span.hi, 0.0)
            model.span_floor[key] = output >= span.lo * selected
            model.span_ceiling[key] = output <= span.hi * selected


def add_costs(model: Model, unit_costs: Sequence[Any]) -> None:
    """The costs are by slot."""
    for named, cost in zip(model.unit_cost.values(), unit_costs, strict=True):
        named.set_value(cost)
    model.fuel_cost = pyo.Expression(expr=sum(model.unit_cost.values()))
    model.cost = pyo.Objective(expr=model.fuel_cost)


def columns_in(model: Model, statement: Statement, own: Mapping[int, Any] | None = None) -> list[Any]:
    """The Pyomo component for each column. `own` has the user's variables, unless the model has copies."""
    columns = [*model.output.values(), *model.unit_cost.values(), *model.loss.values()]
    for name in statement.side_variables:
        columns += model.component(name).values()
    found = {column: (model.own if own is None else own)[column] for column in statement.own_variables}
    for slot, pairs in statement.span_columns.items():
        for s, pair in enumerate(pairs, 1):
            key = (*statement.layout.keys[slot], s)
            found[pair.selected], found[pair.output] = model.selected[key], model.span_output[key]
    return [*columns, *(found[column] for column in sorted(found))]


def point_in(model: Model, statement: Statement) -> Point:
    """The solution that a solver left in the model, with the model's own figures for the costs."""
    values = [component(exception=False) or 0.0 for component in columns_in(model, statement)]
    selected = iter(model.selected.values())
    weights = [[next(selected).value or 0.0 for _ in own] for own in statement.spans]
    return Point(np.array(values, dtype=np.float64), tuple(own.index(max(own)) for own in weights))
