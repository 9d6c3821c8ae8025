"""Solving a model that a user has extended."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from edmodel import evaluate
from edmodel.formulations.extensions import load_point, read_statement
from edmodel.formulations.frame import Model
from edmodel.formulations.sources import source_of
from edmodel.formulations.spans import spans_of
from edmodel.formulations.statement import Point, Statement
from edmodel.problem import objective_weights
from hybrid.algebraic.budget import Budget, OutOfTime
from hybrid.algebraic.runner import outcome_of, run_search, solver_for, why_stopped
from hybrid.algebraic.search import Search
from hybrid.methods import Outcome, Progress
from hybrid.result import Result, judge, relative_gap
from hybrid.running.interrupts import Interrupt


def solve_extended(
    model: Model,
    gap: float,
    time_limit: float,
    solver_name: str | None,
    progress: Callable[[Progress], None] | None,
) -> Result:
    problem, method, _ = source_of(model)
    solver = solver_for(problem, method, solver_name)
    with Interrupt() as interrupt:
        budget = Budget(time_limit, interrupt)
        try:
            statement = read_statement(model, budget.check)
        except OutOfTime:
            outcome = Outcome(
                seconds=budget.elapsed, interrupted=budget.interrupted, message=why_stopped(budget)
            )
            return judge(problem, outcome, method=method, gap=gap)
        search = Search(statement, solver, gap, budget, progress)
        run_search(search, method)
        outcome = outcome_of(search, method)
    if search.best is None:
        return judge(problem, outcome, method=method, gap=gap)

    load_point(model, statement, search.best.point)
    # The evaluation knows only the problem's objective, and the bound is for the user's.
    result = judge(problem, replace(outcome, lower_bound=None), method=method, gap=gap)
    values, fuels = _on_true_curves(statement, search.best.point)
    objective, fuel_cost = (
        statement.objective.value(values),
        float(values[statement.layout.cost_columns].sum()),
    )
    cost = fuel_cost if objective_weights(problem)[1] else objective
    result = replace(result, cost=cost, objective=objective, fuels=fuels)
    if outcome.lower_bound is None:
        return result
    bound = min(outcome.lower_bound, objective)
    reached = relative_gap(objective, bound)
    return replace(result, lower_bound=bound, gap=reached, status="optimal" if reached <= gap else "feasible")


def _on_true_curves(statement: Statement, point: Point) -> tuple[np.ndarray, tuple[Any, ...]]:
    """The point's values with the true costs, and the fuels in the shape of a dispatch.

    Costs are the evaluation's, except where the user's model chooses the fuel: at a break it may have to
    take the dearer one.
    """
    layout, values = statement.layout, point.values.copy()
    evaluation = evaluate(statement.problem, layout.as_dispatch(values))
    values[layout.cost_columns] = np.transpose(evaluation.unit_costs).ravel()
    fuels = np.array(evaluation.fuels, dtype=object).T.ravel()
    spans = spans_of(statement.problem)
    for slot in statement.span_columns:
        span = spans[slot][point.spans[slot]]
        values[layout.cost_columns[slot]], fuels[slot] = span.cost(float(values[slot])), span.fuel
    shaped = layout.as_dispatch(fuels).tolist()
    return values, tuple(map(tuple, shaped) if layout.is_day else shaped)
