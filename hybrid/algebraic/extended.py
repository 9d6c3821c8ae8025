"""Solving a model that a user has extended."""

from collections.abc import Callable
from dataclasses import replace

from edmodel import evaluate
from edmodel.formulations.extensions import load_point, read_statement, source_of
from edmodel.formulations.frame import Model
from edmodel.formulations.spans import spans_of
from edmodel.formulations.statement import Point, Statement
from hybrid.algebraic.budget import Budget
from hybrid.algebraic.runner import conduct, outcome_of, solver_for
from hybrid.algebraic.search import Search
from hybrid.interrupts import Interrupt
from hybrid.methods import Progress, Request
from hybrid.result import Result, judge, relative_gap


def solve_extended(
    model: Model,
    gap: float,
    time_limit: float,
    solver_name: str | None,
    progress: Callable[[Progress], None] | None,
) -> Result:
    problem, method = source_of(model)
    solver = solver_for(Request(method, gap, time_limit, solver=solver_name))
    with Interrupt() as interrupt:
        budget = Budget(time_limit, interrupt)
        statement = read_statement(model)
        search = Search(statement, solver, gap, budget, progress)
        conduct(search, method, lambda: model)
        outcome = outcome_of(search, method)
    if search.best is None:
        return judge(problem, outcome, method=method, gap=gap)

    load_point(model, statement, search.best.point)
    # The evaluation knows only the fuel's cost, and the bound is for the user's objective.
    result = judge(problem, replace(outcome, lower_bound=None), method=method, gap=gap)
    cost, fuels = _true_objective(statement, search.best.point)
    result = replace(result, cost=cost, fuels=fuels)
    if outcome.lower_bound is None:
        return result
    bound = min(outcome.lower_bound, cost)
    reached = relative_gap(cost, bound)
    return replace(result, lower_bound=bound, gap=reached, status="optimal" if reached <= gap else "feasible")


def _true_objective(statement: Statement, point: Point) -> tuple[float, tuple[str | None, ...]]:
    """The objective on the true curves, and the fuels.

    Costs are the evaluation's, except where the user's model chooses the fuel: at a break it may have to
    take the dearer one.
    """
    count, values = statement.unit_count, point.values.copy()
    evaluation = evaluate(statement.problem, values[:count])
    values[statement.cost_columns] = evaluation.unit_costs
    fuels = list(evaluation.fuels)
    spans = spans_of(statement.problem)
    for unit in statement.span_columns:
        span = spans[unit][point.spans[unit]]
        values[count + unit], fuels[unit] = span.cost(float(values[unit])), span.fuel
    return statement.objective.value(values), tuple(fuels)
