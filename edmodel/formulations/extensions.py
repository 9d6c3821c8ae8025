"""Reading what a user has added to a model. What could not be honoured is refused, never dropped."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core.expr import replace_expressions

from edmodel.errors import InputError
from edmodel.formulations.builders import BUILDERS
from edmodel.formulations.expressions import read_row
from edmodel.formulations.frame import Model, numbered
from edmodel.formulations.rows import Row
from edmodel.formulations.statement import Point, SpanColumns, Statement, plain_statement
from edmodel.problem import Problem
from edmodel.units import Interval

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
_OPEN_VARIABLES = ("output", "loss", "selected", "span_output")


def source_of(model: Model) -> tuple[Problem, str]:
    """The problem that a builder made the model from, and the method that solves it."""
    source: tuple[Problem, str] | None = getattr(model, "edhybrid_source", None)
    if source is None:
        raise InputError(
            "the model must come from miqp_model, milp_model or minlp_model in edmodel.formulations"
        )
    return source


def read_statement(model: Model) -> Statement:
    problem, method = source_of(model)
    plain = plain_statement(problem, ripple=method != "miqp")
    for kind in model.collect_ctypes(active=True) - _READABLE:
        for component in model.component_data_objects(kind, active=True):
            if kind is not pyo.BooleanVar:
                raise InputError(
                    f"{component.name} is a {kind.__name__}, which cannot be solved here; "
                    "write it with ordinary constraints and integer variables"
                )
    built = _built_parts(model, BUILDERS[method](problem))
    columns = _Columns(model, plain, built)
    objective = columns.row(_objective(model), -math.inf, math.inf)
    own_rows = [
        columns.row(row, *_interval(row.lb, row.ub))
        for row in model.component_data_objects(pyo.Constraint, active=True)
        if row not in built and (row.has_lb() or row.has_ub())
    ]
    for row in [objective, *own_rows]:
        _check_use_of_costs(row, plain, is_objective=row is objective, without_ripple=method == "miqp")
    limits = np.array([_limits(variable) for variable in columns.variables])
    return replace(
        plain,
        lower=limits[:, 0],
        upper=limits[:, 1],
        objective=objective,
        own_rows=own_rows,
        own_variables=columns.own_variables,
        span_columns=columns.span_columns,
    )


def load_point(model: Model, statement: Statement, point: Point) -> None:
    """Leave the solution in the user's model, so that its expressions can be read with `value`."""
    method = source_of(model)[1]
    columns = statement.columns_in(model, statement.own_variables)
    values = [pair for pair in zip(columns, point.values, strict=True) if pair[0].is_variable_type()]
    if method == "milp":
        blocks, costs = model.estimate.unit.values(), point.values[statement.cost_columns]
        values += [(block.cost, cost) for block, cost in zip(blocks, costs, strict=True)]
    for (i, s), span in numbered(statement.spans).items():
        chosen, output = s == point.spans[i - 1] + 1, point.values[i - 1]
        values += [(model.selected[i, s], chosen), (model.span_output[i, s], output if chosen else 0.0)]
        if method == "scip" and span.amplitude:
            values.append((model.ripple[i, s], span.ripple(output) if chosen else 0.0))
    for variable, value in values:
        if not variable.fixed:
            variable.set_value(float(value), skip_validation=True)


class _Columns:
    """Numbers the variables as the user's rows name them."""

    def __init__(self, model: Model, plain: Statement, built: ComponentMap) -> None:
        self._model, self._plain, self._built = model, plain, built
        # Each unit's cost is read as one variable, whatever the builder wrote for it.
        costs = pyo.Var(range(plain.unit_count))
        costs.construct()
        self._costs = {id(cost): costs[i - 1] for i, cost in model.unit_cost.items()}
        self.variables = [*model.output.values(), *costs.values(), model.loss]
        self._columns = ComponentMap((variable, column) for column, variable in enumerate(self.variables))
        self.own_variables: dict[int, Any] = {}
        self.span_columns: dict[int, list[SpanColumns]] = {}
        for variable in [*model.selected.values(), *model.span_output.values()]:
            if _limits(variable) != _limits(built[variable]):
                self._column(variable)

    def row(self, component: Any, lower: float, upper: float) -> Row:
        body = component.expr if component.ctype is pyo.Objective else component.body
        return read_row(component.name, replace_expressions(body, self._costs), lower, upper, self._column)

    def _column(self, variable: Any) -> int:
        if variable in self._columns:
            pass
        elif variable not in self._built:
            if variable.domain.get_interval()[2] not in (0, 1):
                raise InputError(f"{variable.name} must be continuous, integer or binary")
            self.own_variables[self._append(variable)] = variable
        elif variable.parent_component().name in _OPEN_VARIABLES:
            model, i = self._model, variable.index()[0]
            self.span_columns[i - 1] = [
                SpanColumns(self._append(model.selected[i, s]), self._append(model.span_output[i, s]))
                for s in range(1, len(self._plain.spans[i - 1]) + 1)
            ]
        else:
            raise InputError(f"{variable.name} is internal to the model; use output or unit_cost instead")
        return int(self._columns[variable])

    def _append(self, variable: Any) -> int:
        self._columns[variable] = len(self.variables)
        self.variables.append(variable)
        return len(self.variables) - 1


def _built_parts(model: Model, original: Model) -> ComponentMap:
    """The builder's components in the model, each with its fresh copy. They must still say the same."""
    kinds = (pyo.Var, pyo.Constraint, pyo.Expression)
    present = {part.name: part for part in model.component_data_objects(kinds)}
    active = ComponentSet(model.component_data_objects(pyo.Constraint, active=True))
    built = ComponentMap()
    for fresh in original.component_data_objects(kinds):
        part = present.get(fresh.name)
        if part is None or part.ctype is not fresh.ctype:
            intact = False
        elif fresh.ctype is pyo.Var:
            (lower, upper), (floor, ceiling) = _limits(part), _limits(fresh)
            narrowed = (
                fresh.parent_component().name in _OPEN_VARIABLES and floor <= lower and upper <= ceiling
            )
            intact = (
                narrowed or (lower, upper) == (floor, ceiling)
            ) and part.is_integer() == fresh.is_integer()
        else:
            intact = str(part.expr) == str(fresh.expr) and (fresh.ctype is pyo.Expression or part in active)
        if not intact:
            raise InputError(
                f"{fresh.name} was removed, redefined or given wider limits; add to the model or narrow it, "
                "and make any other change to the Problem that it is built from"
            )
        built[part] = fresh
    return built


def _objective(model: Model) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"the model needs one active objective, but has {len(objectives)}")
    if objectives[0].sense != pyo.minimize:
        raise InputError(f"{objectives[0].name} is maximised; minimise its negative instead")
    return objectives[0]


def _check_use_of_costs(row: Row, plain: Statement, *, is_objective: bool, without_ripple: bool) -> None:
    """The models hold costs only from below, which is right only where a higher cost never helps."""
    costs = range(plain.unit_count, 2 * plain.unit_count)
    weights = [weight for column, weight in row.linear.items() if column in costs]
    curved = [column for term in row.terms for column in term.columns.tolist()]
    curved += row.remainder.variables if row.remainder else []
    helps = any(
        row.lower > -math.inf if weight > 0 else is_objective or row.upper < math.inf for weight in weights
    )
    if helps or any(column in costs for column in curved):
        raise InputError(f"{row.name} may use unit_cost and fuel_cost only linearly, to minimise or cap them")
    if weights and not is_objective and without_ripple and "valve-points" in plain.problem.features:
        raise InputError(
            f"{row.name} caps a cost, but miqp_model leaves out the valve points; use milp_model"
        )


def _limits(variable: Any) -> Interval:
    lower, upper = _interval(variable.lb, variable.ub)
    if not variable.fixed:
        return lower, upper
    if variable.value is None or not lower <= variable.value <= upper:
        raise InputError(
            f"{variable.name} is fixed at {variable.value}, outside its limits {lower:g} to {upper:g}"
        )
    return float(variable.value), float(variable.value)


def _interval(lower: float | None, upper: float | None) -> Interval:
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)
