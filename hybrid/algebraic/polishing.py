"""Turning a solver's point, which is feasible only within its tolerances, into a solution."""

import math
from dataclasses import dataclass

import numpy as np

from edmodel.formulations.statement import Point, Statement
from hybrid.algebraic.budget import Budget
from hybrid.algebraic.local import LocalProblem

_QP_STEPS = 12
_LAST_MOVE = 1e-5
_ROUNDING = 1e-13
# Even past the time limit, a solver's last point is worth this long to make feasible.
_GRACE_SECONDS = 0.3


@dataclass(frozen=True)
class Solution:
    """A point that meets every constraint, with the statement's objective there."""

    point: Point
    objective: float
    marginal_price: float | None


def polish(statement: Statement, start: Point, budget: Budget) -> Solution | None:
    """The best feasible point found with the start's spans, arches and integers, if there is one.

    Without losses, ripple or a user's nonlinear terms that takes one convex QP. They make it a sequence.
    """
    local = LocalProblem(statement, start)
    if local.is_empty:
        return None
    values = local.clipped(start.values)
    candidates = [local.settled(values)]
    multipliers = np.zeros(len(local.rows))
    deadline = Budget(max(budget.remaining, _GRACE_SECONDS))
    for _ in range(_QP_STEPS):
        step = local.qp_step(values, multipliers, deadline.remaining) if deadline.remaining else None
        if step is None:
            break
        move, multipliers = step
        values = local.clipped(values + move)
        candidates.append(local.settled(values))
        if np.abs(move).max() < _LAST_MOVE or budget.interrupted:
            break
    best, least = None, math.inf
    for candidate in candidates:
        objective = statement.objective.value(candidate)
        # Of two that differ only by rounding, the later is the nearer to stationary.
        if objective <= least + _ROUNDING * abs(objective) and local.is_feasible(candidate):
            best, least = candidate, objective
    if best is None:
        return None
    point = _on_cheapest_fuels(statement, Point(best, start.spans))
    return Solution(point, statement.objective.value(point.values), local.marginal_price(best))


def _on_cheapest_fuels(statement: Statement, point: Point) -> Point:
    """At a fuel break the cheaper side applies, unless the user's model has a say in the choice."""
    values, chosen = point.values.copy(), list(point.spans)
    for unit, spans in enumerate(statement.spans):
        if unit not in statement.span_columns:
            output = float(values[unit])
            costs = [(span.cost(output), s) for s, span in enumerate(spans) if span.lo <= output <= span.hi]
            values[statement.unit_count + unit], chosen[unit] = min(costs)
    return Point(values, tuple(chosen))
