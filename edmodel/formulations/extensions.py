"""Reading what a user has added to a model. What could not be honoured is refused, never dropped."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.expr import replace_expressions

from edmodel.errors import InputError
from edmodel.formulations.expressions import read_row, written
from edmodel.formulations.frame import Model, Watch, columns_in, numbered, unwatched
from edmodel.formulations.headroom import headroom_within_limits
from edmodel.formulations.plain import plain_statement
from edmodel.formulations.relaxation import load_estimates
from edmodel.formulations.rows import Row
from edmodel.formulations.scales import in_solvers_units, variable_units
from edmodel.formulations.sources import OPEN_VARIABLES, built_parts, interval, limits_of, source_of
from edmodel.formulations.statement import OwnVariable, Point, SpanColumns, Statement

_READABLE = {
    pyo.Block,
    pyo.BuildAction,
    pyo.BuildCheck,
    pyo.Constraint,
    pyo.Expression,
    pyo.Objective,
    pyo.Param,
    pyo.RangeSet,
    pyo.Set,
    pyo.SetOf,
    pyo.Suffix,
    pyo.Var,
}


def read_statement(model: Model, watch: Watch = unwatched) -> Statement:
    with headroom_within_limits(model, watch):
        return _read_statement(model, watch)


def _read_statement(model: Model, watch: Watch) -> Statement:
    problem, method, _ = source_of(model)
    plain = plain_statement(problem, ripple=method != "miqp")
    for kind in model.collect_ctypes(active=True) - _READABLE:
        for component in model.component_data_objects(kind, active=True):
            if kind is not pyo.BooleanVar:
                raise InputError(
                    f"{component.name} is a {kind.__name__}, which cannot be solved here; "
                    "write it with ordinary constraints and integer variables"
                )
    reader = _Reader(model, plain, watch)
    statement = reader.statement()
    for row in [statement.objective, *statement.own_rows]:
        _check_use_of_costs(
            row, plain, is_objective=row is statement.objective, without_ripple=method == "miqp"
        )
        _check_use_of_held(row, plain, is_objective=row is statement.objective)
    # Products are split into squares as they are read, so their variables must be scaled before that.
    if units := {column: unit for column, unit in variable_units(statement).items() if unit != 1}:
        reader.change_units(units)
        statement = reader.statement()
    return in_solvers_units(statement)


def load_point(model: Model, statement: Statement, point: Point) -> None:
    """Leave the solution in the user's model, so that its expressions can be read with `value`."""
    problem, method, _ = source_of(model)
    own, figures = statement.own_variables, point.values.copy()
    figures[list(own)] *= [one.unit for one in own.values()]
    columns = columns_in(model, statement, {column: one.variable for column, one in own.items()})
    values = [pair for pair in zip(columns, figures, strict=True) if pair[0].is_variable_type()]
    for key, span in numbered(statement).items():
        slot = statement.layout.slot_at(key)
        chosen, output = key[-1] == point.spans[slot] + 1, point.values[slot]
        values += [(model.selected[key], chosen), (model.span_output[key], output if chosen else 0.0)]
        if method == "scip" and span.amplitude:
            share = span.ripple(output) / span.amplitude if chosen else 0.0
            values.append((model.ripple[key], share * model.ripple[key].ub))
    for variable, value in values:
        if not variable.fixed:
            variable.set_value(float(value), skip_validation=True)
    if method == "milp":
        objective = plain_statement(problem, ripple=True).objective.value(point.values)
        load_estimates(model, point.values[statement.layout.cost_columns], objective)


class _Reader:
    """Numbers the variables as the user's rows name them."""

    def __init__(self, model: Model, plain: Statement, watch: Watch) -> None:
        self._model, self._plain, self._watch = model, plain, watch
        self._built, narrowed = built_parts(model, watch)
        self._variables = columns_in(model, plain)
        # Each slot's cost is read as one variable, whatever the builder wrote for it.
        self._costs = pyo.Var(plain.layout.cost_columns)
        self._costs.construct()
        self._substitutes = {id(self._variables[column]): cost for column, cost in self._costs.items()}
        for column, cost in self._costs.items():
            self._variables[column] = cost
        if source_of(model).method == "milp" and not plain.minimises_fuel_cost:
            self._substitutes[id(model.estimate.objective)] = written(plain.objective, self._variables)
        self._columns = ComponentMap((variable, column) for column, variable in enumerate(self._variables))
        self._own: dict[int, OwnVariable] = {}
        self._span_columns: dict[int, list[SpanColumns]] = {}
        for variable in narrowed:
            self._column(variable)

    def statement(self) -> Statement:
        objective = self._row(_objective(self._model), -math.inf, math.inf)
        own_rows = [
            self._row(row, *interval(row.lb, row.ub))
            for row in self._model.component_data_objects(pyo.Constraint, active=True)
            if id(row) not in self._built and (row.has_lb() or row.has_ub())
        ]
        limits = np.array([limits_of(variable) for variable in self._variables])
        for column, own in self._own.items():
            limits[column] /= own.unit
        return replace(
            self._plain,
            lower=limits[:, 0],
            upper=limits[:, 1],
            objective=objective,
            own_rows=own_rows,
            own_variables=dict(self._own),
            span_columns=self._span_columns,
        )

    def change_units(self, units: dict[int, float]) -> None:
        for column, unit in units.items():
            self._own[column] = self._own[column]._replace(unit=unit)
            variable = self._own[column].variable
            self._substitutes[id(variable)] = unit * variable

    def _row(self, component: Any, lower: float, upper: float) -> Row:
        self._watch()
        body = component.expr if component.ctype is pyo.Objective else component.body
        body = replace_expressions(body, self._substitutes)
        return read_row(component.name, body, lower, upper, self._column)

    def _column(self, variable: Any) -> int:
        if variable in self._columns:
            pass
        elif id(variable) not in self._built:
            if variable.domain.get_interval()[2] not in (0, 1):
                raise InputError(f"{variable.name} must be continuous, integer or binary")
            self._own[self._append(variable)] = OwnVariable(variable, not variable.is_continuous())
        elif variable.parent_component().name in OPEN_VARIABLES:
            model, slot = self._model, self._plain.layout.slot_at(variable.index())
            keys = [(*variable.index()[:-1], s) for s in range(1, len(self._plain.spans[slot]) + 1)]
            self._span_columns[slot] = [
                SpanColumns(self._append(model.selected[key]), self._append(model.span_output[key]))
                for key in keys
            ]
        else:
            raise InputError(f"{variable.name} is internal to the model; use output or unit_cost instead")
        return int(self._columns[variable])

    def _append(self, variable: Any) -> int:
        self._columns[variable] = len(self._variables)
        self._variables.append(variable)
        return len(self._variables) - 1


def _objective(model: Model) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"the model needs one active objective, but has {len(objectives)}")
    if objectives[0].sense != pyo.minimize:
        raise InputError(f"{objectives[0].name} is maximised; minimise its negative instead")
    return objectives[0]


def _curved_columns(row: Row) -> list[int]:
    in_terms = [column for term in row.terms for column in term.columns.tolist()]
    return [*in_terms, *(row.remainder.variables if row.remainder else ())]


def _check_use_of_held(row: Row, plain: Statement, *, is_objective: bool) -> None:
    """The models let no unit hold more than is asked, which is right only where holding more never helps."""
    for name, held in plain.held.items():
        weights = [weight for column, weight in row.linear.items() if column in held.columns]
        is_misused = any(
            is_objective or (row.lower > -math.inf if weight > 0 else row.upper < math.inf)
            for weight in weights
        )
        if is_misused or any(column in held.columns for column in _curved_columns(row)):
            raise InputError(f"{row.name} uses {name}, which is internal but for linear upper limits on it")


def _check_use_of_costs(row: Row, plain: Statement, *, is_objective: bool, without_ripple: bool) -> None:
    """The models hold costs only from below, which is right only where a higher cost never helps."""
    costs = plain.layout.cost_columns
    weights = [weight for column, weight in row.linear.items() if column in costs]
    helps = any(
        row.lower > -math.inf if weight > 0 else is_objective or row.upper < math.inf for weight in weights
    )
    if helps or any(column in costs for column in _curved_columns(row)):
        raise InputError(f"{row.name} may use unit_cost and fuel_cost only linearly, to minimise or cap them")
    if weights and not is_objective and without_ripple and "valve-points" in plain.problem.features:
        raise InputError(
            f"{row.name} caps a cost, but miqp_model leaves out the valve points; use milp_model"
        )
