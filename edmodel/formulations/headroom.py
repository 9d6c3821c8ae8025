"""A unit whose output a user has limited has headroom, for a side constraint, only up to that limit."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.repn import generate_standard_repn

from edmodel.constraints import SideConstraint, side_constraints
from edmodel.formulations.frame import Model, Watch, unwatched
from edmodel.formulations.sources import source_of


@contextmanager
def headroom_within_limits(model: Model, watch: Watch = unwatched) -> Iterator[None]:
    """Within the block, the model has the rows output + held ≤ the user's limit on that output.

    They are removed afterwards, since the user may lift a limit and solve again.
    """
    constraints = _headroom_constraints(model)
    limits = _output_limits(model, watch) if constraints else []
    if not limits:
        yield
        return
    held = [model.component(f"held_{constraint.key}") for constraint in constraints]
    rows = pyo.ConstraintList()
    model.add_component(unique_component_name(model, f"{constraints[0].kind}_within_limit"), rows)
    try:
        for output, limit in limits:
            for variable in held:
                rows.add(output + variable[output.index()] <= limit)
        yield
    finally:
        model.del_component(rows)


def _headroom_constraints(model: Model) -> list[SideConstraint]:
    if not hasattr(model, "edhybrid_source"):
        return []
    return [each for each in side_constraints(source_of(model).problem) if each.is_headroom]


def _output_limits(model: Model, watch: Watch) -> list[tuple[Any, float]]:
    """Fixed values, lowered upper bounds, and linear constraints on one output alone.

    The builder's own bound is no limit: it may come from a ramp or a zone, which leave the headroom as it is.
    """
    parts, limits = source_of(model).parts, []
    for name, _, output, content in parts:
        if name == "output":
            (_, built_bound), _ = content
            limit = output.value if output.fixed else output.ub
            if limit is not None and (output.fixed or limit < built_bound):
                limits.append((output, limit))
    built = {id(part.item) for part in parts}
    for row in model.component_data_objects(pyo.Constraint, active=True):
        if id(row) in built:
            continue
        watch()
        body = generate_standard_repn(row.body, quadratic=False)
        if body.is_linear() and len(body.linear_vars) == 1:
            variable, weight = body.linear_vars[0], body.linear_coefs[0]
            side = row.ub if weight > 0 else row.lb
            if variable.parent_component() is model.output and side is not None:
                limits.append((variable, (side - body.constant) / weight))
    return limits
