"""Turning a solver's point, which is feasible only within its tolerances and estimates, into a solution.

The method is sequential quadratic programming, and on a large day sequential linear programming with a trust
region.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from edmodel import evaluate
from edmodel.arrays import Floats
from edmodel.formulations.statement import Point, Statement
from hybrid.algebraic.budget import Budget
from hybrid.algebraic.local import LocalProblem

# More steps come nearer to a local optimum, and take time from the solver.
_QP_STEPS = 12
_LP_STEPS = 5
_REPAIRS = 8
# MW. A shorter step counts as convergence.
_LAST_MOVE = 1e-5
# After an LP step that fails, the trust region is this share of that step.
_TRUST_REGION_SHRINK = 0.25
# Shares of the objective: a difference that is only rounding, and a gain that is worth a repair's LPs.
_ROUNDING = 1e-13
_WORTH_A_REPAIR = 1e-9
# HiGHS's QP solver is dense, and among a day's ramps it often cycles. When it does not, it is quick.
_LARGEST_QP_OF_A_DAY = 1_000
_SECONDS_PER_QP_OF_A_DAY = 0.5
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
    deadline, is_day = budget.at_least(_GRACE_SECONDS), statement.layout.hours > 1
    local = LocalProblem(statement, start)
    if local.is_empty:
        return None

    def is_feasible(values: Floats) -> bool:
        return (
            local.meets_rows(values)
            and evaluate(statement.problem, statement.layout.as_dispatch(values)).feasible
        )

    best = Descent(local, is_feasible, deadline).best_from(start.values, is_day=is_day)
    if best is None and statement.curves.amplitude.any():
        freer = LocalProblem(statement, start, arches=False)
        if (
            values := Descent(freer, is_feasible, deadline).repaired(freer.clipped(start.values))
        ) is not None:
            local = LocalProblem(statement, Point(values, start.spans))
            best = Descent(local, is_feasible, deadline).best_from(values, is_day=is_day)
    if best is None:
        return None
    point = _on_cheapest_fuels(statement, Point(best, start.spans))
    price = None if statement.layout.is_day else local.marginal_price(best)
    return Solution(point, statement.objective.value(point.values), price)


class Descent:
    """The best feasible point of a sequence of QPs, and on a day of LPs where those will not do.

    Without losses, ripple or nonlinear terms, the first QP ends on the optimum.
    """

    def __init__(self, local: LocalProblem, is_feasible: Callable[[Floats], bool], deadline: Budget) -> None:
        self._local, self._is_feasible, self._deadline = local, is_feasible, deadline
        self._best: Floats | None = None
        self._least = math.inf

    def best_from(self, start: Floats, *, is_day: bool) -> Floats | None:
        local = self._local
        values = local.clipped(start)
        # A day's point may have taken all the time, so it is made feasible before it is made better.
        if not self._offer(local.projected(values)) and is_day:
            self._offer(self.repaired(values))
        converged = False
        if not is_day or local.size <= _LARGEST_QP_OF_A_DAY:
            values, converged = self._by_qps(values, _SECONDS_PER_QP_OF_A_DAY if is_day else math.inf)
            if local.objective(values) < self._least - _WORTH_A_REPAIR * abs(local.objective(values)):
                self._offer(self.repaired(values))
        if is_day and not converged:
            self._by_lps(values if self._best is None else self._best)
        return self._best

    def repaired(self, values: Floats) -> Floats | None:
        """A feasible point near these values. Each move leaves an error of about its square."""
        before = math.inf
        for _ in range(_REPAIRS):
            seconds = self._deadline.remaining
            if not seconds or (move := self._local.shortest_move(values, seconds)) is None:
                break
            values = self._local.clipped(values + move)
            if self._is_feasible(candidate := self._local.projected(values)):
                return candidate
            if not 0 < (length := np.abs(move).sum()) < before / 2:
                break
            before = length
        return None

    def _by_qps(self, values: Floats, longest: float) -> tuple[Floats, bool]:
        """Where the steps end, and whether that is because they became short."""
        multipliers = np.zeros(self._local.row_count)
        for _ in range(_QP_STEPS):
            seconds = min(self._deadline.remaining, longest)
            if not seconds or (step := self._local.step(values, seconds, multipliers)) is None:
                break
            values, multipliers = self._local.clipped(values + step.move), step.multipliers
            self._offer(self._local.projected(values))
            if step.timed_out:
                break
            if np.abs(step.move).max() < _LAST_MOVE:
                return values, True
        return values, False

    def _by_lps(self, values: Floats) -> None:
        """A step that fails is taken again, shorter."""
        reach = math.inf
        for _ in range(_LP_STEPS):
            seconds = self._deadline.remaining
            if not seconds or (step := self._local.step(values, seconds, reach=reach)) is None:
                break
            if (length := np.abs(step.move).max()) < _LAST_MOVE:
                break
            values = self._local.clipped(values + step.move)
            projected = self._local.projected(values)
            if not self._offer(projected if self._is_feasible(projected) else self.repaired(values)):
                reach = math.inf if self._best is None else length * _TRUST_REGION_SHRINK
            values = values if self._best is None else self._best

    def _offer(self, candidate: Floats | None) -> bool:
        if candidate is None:
            return False
        objective = self._local.objective(candidate)
        # Of two that differ only by rounding, the later is the nearer to stationary.
        is_best = objective <= self._least + _ROUNDING * abs(objective) and self._is_feasible(candidate)
        if is_best:
            self._best, self._least = candidate, objective
        return is_best


def _on_cheapest_fuels(statement: Statement, point: Point) -> Point:
    """At a fuel break the cheaper side applies, unless the user's model has a say in the choice."""
    values, chosen = point.values.copy(), list(point.spans)
    for slot, spans in enumerate(statement.spans):
        if len(spans) > 1 and slot not in statement.span_columns:
            output = float(values[slot])
            costs = [(span.cost(output), s) for s, span in enumerate(spans) if span.lo <= output <= span.hi]
            values[statement.layout.cost_columns[slot]], chosen[slot] = min(costs)
    return Point(values, tuple(chosen))
