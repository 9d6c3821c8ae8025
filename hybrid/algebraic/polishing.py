"""Turning a solver's point, which is feasible only within its tolerances and estimates, into a solution."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from edmodel import evaluate
from edmodel.arrays import Floats
from edmodel.formulations.statement import Point, Statement
from hybrid.algebraic.budget import Budget
from hybrid.algebraic.local import LocalProblem

_QP_STEPS = 12
_LP_STEPS = 5
_REPAIRS = 8
_LAST_MOVE = 1e-5
_ROUNDING = 1e-13
# HiGHS's QP solver is dense, and takes minutes on a day with more variables than this.
_LARGEST_QP_OF_A_DAY = 1_000
# Even past the time limit, a solver's last point is worth this long to make feasible.
_GRACE_SECONDS = 0.3


@dataclass(frozen=True)
class Solution:
    """A point that meets every constraint, with the statement's objective there."""

    point: Point
    objective: float
    marginal_price: float | None


def polish(statement: Statement, start: Point, budget: Budget) -> Solution | None:
    """The best feasible point found with the start's spans and integers, if there is one.

    Outputs keep their arches too, unless the true losses or a user's rows cannot be met within those.
    """
    deadline = budget.at_least(_GRACE_SECONDS)
    local = LocalProblem(statement, start)
    if local.is_empty:
        return None

    def is_feasible(values: Floats) -> bool:
        return (
            local.meets_rows(values)
            and evaluate(statement.problem, statement.layout.as_dispatch(values)).feasible
        )

    best = descend(statement, local, start.values, is_feasible, deadline)
    if best is None and statement.curves.amplitude.any():
        freer = LocalProblem(statement, start, arches=False)
        if (values := _repaired(freer, freer.clipped(start.values), is_feasible, deadline)) is not None:
            local = LocalProblem(statement, Point(values, start.spans))
            best = descend(statement, local, values, is_feasible, deadline)
    if best is None:
        return None
    point = _on_cheapest_fuels(statement, Point(best, start.spans))
    price = None if statement.layout.is_day else local.marginal_price(best)
    return Solution(point, statement.objective.value(point.values), price)


def descend(
    statement: Statement,
    local: LocalProblem,
    start: Floats,
    is_feasible: Callable[[Floats], bool],
    deadline: Budget,
) -> Floats | None:
    """The best feasible point of a sequence of QPs, or of LPs on a large day.

    Without losses, ripple or nonlinear terms, the first QP ends on the optimum.
    """
    best, least = None, math.inf

    def offer(candidate: Floats | None) -> bool:
        nonlocal best, least
        objective = math.nan if candidate is None else local.objective(candidate)
        # Of two that differ only by rounding, the later is the nearer to stationary.
        if (
            candidate is None
            or not objective <= least + _ROUNDING * abs(objective)
            or not is_feasible(candidate)
        ):
            return False
        best, least = candidate, objective
        return True

    values, reach = local.clipped(start), math.inf
    is_linear = statement.layout.is_day and local.size > _LARGEST_QP_OF_A_DAY
    multipliers = None if is_linear else np.zeros(len(statement.rows))
    # A day's point may have taken all the time, so it is made feasible before it is made better.
    if not offer(local.settled(values)) and statement.layout.is_day:
        offer(_repaired(local, values, is_feasible, deadline))
    for _ in range(_LP_STEPS if is_linear else _QP_STEPS):
        step = local.step(values, deadline.remaining, multipliers, reach) if deadline.remaining else None
        if step is None:
            break
        values, length = local.clipped(values + step.move), np.abs(step.move).max()
        is_better = offer(local.settled(values))
        if length < _LAST_MOVE:
            break
        if not is_linear:
            multipliers = step.multipliers
        elif (
            not is_better and not offer(_repaired(local, values, is_feasible, deadline)) and best is not None
        ):
            values, reach = best, length / 4
    if local.objective(values) < least - 1e-9 * abs(local.objective(values)):
        offer(_repaired(local, values, is_feasible, deadline))
    return best


def _repaired(
    local: LocalProblem, values: Floats, is_feasible: Callable[[Floats], bool], deadline: Budget
) -> Floats | None:
    """A feasible point near these values. Each move leaves an error of about its square."""
    for _ in range(_REPAIRS):
        move = local.shortest_move(values, deadline.remaining) if deadline.remaining else None
        if move is None:
            break
        values = local.clipped(values + move)
        if is_feasible(candidate := local.settled(values)):
            return candidate
        if not move.any():
            break
    return None


def _on_cheapest_fuels(statement: Statement, point: Point) -> Point:
    """At a fuel break the cheaper side applies, unless the user's model has a say in the choice."""
    values, chosen = point.values.copy(), list(point.spans)
    for slot, spans in enumerate(statement.spans):
        if len(spans) > 1 and slot not in statement.span_columns:
            output = float(values[slot])
            costs = [(span.cost(output), s) for s, span in enumerate(spans) if span.lo <= output <= span.hi]
            values[statement.layout.cost_columns[slot]], chosen[slot] = min(costs)
    return Point(values, tuple(chosen))
