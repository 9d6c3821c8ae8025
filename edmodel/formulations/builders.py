"""The three models of a problem."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from edmodel.errors import InputError
from edmodel.formulations.frame import Model, add_costs, frame, numbered
from edmodel.formulations.relaxation import Relaxation
from edmodel.formulations.spans import Span, spans_of
from edmodel.formulations.statement import plain_statement
from edmodel.problem import Problem
from edmodel.scope import check_taken


def miqp_model(problem: Problem) -> Model:
    """The quadratic model, with one binary for each fuel and allowed zone.

    It leaves out the valve-point ripple, which is never negative, so its optimum is a lower bound.
    Losses add the quadratic constraint `kron`.
    """
    spans = spans_of(_checked(problem))
    model = frame(problem, spans)
    _add_kron(model, problem)
    add_costs(model, {i: _quadratic_cost(model, i, own) for i, own in enumerate(spans, 1)})
    return _labelled(model, problem, "miqp")


def milp_model(problem: Problem) -> Model:
    """A linear model whose costs are piecewise under-estimates, so its optimum is a lower bound.

    `hybrid.solve_model` refines the estimates, which are in the block `estimate`, until the gap closes.
    """
    statement = plain_statement(_checked(problem), ripple=True)
    return _labelled(Relaxation(statement, ordered=False).model(), problem, "milp")


def minlp_model(problem: Problem) -> Model:
    """The problem as stated, with its sines, for a global solver such as SCIP."""
    spans = spans_of(_checked(problem))
    model = frame(problem, spans)
    _add_kron(model, problem)
    costs = {i: _quadratic_cost(model, i, own) for i, own in enumerate(spans, 1)}
    rippled = {key: span for key, span in numbered(spans).items() if span.amplitude}
    model.rippled_spans = pyo.Set(initialize=list(rippled), dimen=2)
    model.ripple = pyo.Var(model.rippled_spans, bounds=lambda _, *key: (0, rippled[key].amplitude))
    model.ripple_above_sine = pyo.Constraint(model.rippled_spans)
    model.ripple_above_negated_sine = pyo.Constraint(model.rippled_spans)
    for key, span in rippled.items():
        # The angle of a span that is not selected is zero, and so is its ripple.
        angle = span.frequency * (model.span_output[key] - span.origin * model.selected[key])
        model.ripple_above_sine[key] = model.ripple[key] >= span.amplitude * pyo.sin(angle)
        model.ripple_above_negated_sine[key] = model.ripple[key] >= -span.amplitude * pyo.sin(angle)
        costs[key[0]] += model.ripple[key]
    add_costs(model, costs)
    return _labelled(model, problem, "scip")


BUILDERS: dict[str, Callable[[Problem], Model]] = {
    "miqp": miqp_model,
    "milp": milp_model,
    "scip": minlp_model,
}
"""By the name of the method that solves the model."""


def _checked(problem: Problem) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(f"a model needs a Problem, such as edmodel.load() returns, not {problem!r:.40}")
    check_taken(problem, "a Pyomo model")
    return problem


def _labelled(model: Model, problem: Problem, method: str) -> Model:
    model.edhybrid_source = problem, method
    return model


def _quadratic_cost(model: Model, i: int, spans: Sequence[Span]) -> Any:
    cost: Any = 0.0
    for s, span in enumerate(spans, 1):
        output = model.span_output[i, s]
        cost += span.constant * model.selected[i, s] + span.linear * output
        if span.quadratic:
            cost += span.quadratic * output**2
    return cost


def _add_kron(model: Model, problem: Problem) -> None:
    if problem.losses is None:
        return
    losses, output = problem.losses, list(model.output.values())
    upper = np.triu(losses.B) + np.tril(losses.B, -1).T
    quadratic = sum(float(upper[i, j]) * output[i] * output[j] for i, j in np.argwhere(upper))
    linear = sum(float(losses.B0[i]) * output[i] for i in np.flatnonzero(losses.B0))
    model.kron = pyo.Constraint(expr=model.loss == quadratic + linear + losses.B00)
