"""What a builder wrote, kept in its model so that a user's changes can be told from it."""

import math
from typing import Any, NamedTuple

import pyomo.environ as pyo

from edmodel.errors import InputError
from edmodel.formulations.frame import Model, Watch
from edmodel.problem import Problem
from edmodel.units import Interval

OPEN_VARIABLES = ("output", "loss", "selected", "span_output", "stored")
"""Those that a user may use, fix and narrow."""

_KINDS = (pyo.Var, pyo.Constraint, pyo.Expression)


class _Part(NamedTuple):
    name: str
    index: Any
    item: Any
    content: Any
    """A variable's limits and whether it is an integer, or anything else's expression."""


class Source(NamedTuple):
    problem: Problem
    method: str
    """The one that solves the model."""
    parts: list[_Part]


def record_source(model: Model, problem: Problem, method: str) -> None:
    parts = []
    for component in model.component_objects(_KINDS):
        name, is_variable = component.name, component.ctype is pyo.Var
        for index, item in component.items():
            content = (limits_of(item), item.is_integer()) if is_variable else item.expr
            parts.append(_Part(name, index, item, content))
    model.edhybrid_source = Source(problem, method, parts)


def source_of(model: Model) -> Source:
    source: Source | None = getattr(model, "edhybrid_source", None)
    if source is None:
        raise InputError(
            "the model must come from miqp_model, milp_model or minlp_model in edmodel.formulations"
        )
    return source


def built_parts(model: Model, watch: Watch) -> tuple[set[int], list[Any]]:
    """The ids of the builder's components, and the variables among them that the user has narrowed.

    Any other change to them is refused.
    """
    present = {id(item) for item in model.component_data_objects(_KINDS, active=True)}
    parts, narrowed = source_of(model).parts, []
    for name, index, item, content in parts:
        watch()
        if id(item) not in present:
            intact = False
        elif item.ctype is pyo.Var:
            (lower, upper), ((floor, ceiling), is_integer) = limits_of(item), content
            intact = (lower, upper) == (floor, ceiling)
            if not intact and name in OPEN_VARIABLES and floor <= lower and upper <= ceiling:
                intact = True
                narrowed.append(item)
            intact &= item.is_integer() == is_integer
        else:
            intact = item.expr is content or str(item.expr) == str(content)
        if not intact:
            place = "" if index is None else f"[{str(index).strip('(),').replace(' ', '')}]"
            raise InputError(
                f"{name}{place} was removed, redefined or given wider limits; add to the model or narrow it, "
                "and make any other change to the Problem that it is built from"
            )
    return {id(part.item) for part in parts}, narrowed


def limits_of(variable: Any) -> Interval:
    lower, upper = interval(*variable.bounds)
    if not variable.fixed:
        return lower, upper
    if variable.value is None or not lower <= variable.value <= upper:
        raise InputError(
            f"{variable.name} is fixed at {variable.value}, outside its limits {lower:g} to {upper:g}"
        )
    return float(variable.value), float(variable.value)


def interval(lower: float | None, upper: float | None) -> Interval:
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)
