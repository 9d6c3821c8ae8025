"""The three models of a problem."""

from collections.abc import Callable

import pyomo.environ as pyo

from edmodel.errors import InputError
from edmodel.formulations.frame import Model, by_slot
from edmodel.formulations.plain import plain_statement
from edmodel.formulations.relaxation import Relaxation
from edmodel.formulations.sources import record_source
from edmodel.formulations.statement import Statement
from edmodel.formulations.whole import whole_model
from edmodel.problem import Problem, arrays_of, uses_emissions


def miqp_model(problem: Problem, *, emissions: bool = False) -> Model:
    """The quadratic model, with one binary for each fuel and allowed zone.

    It leaves out the valve-point ripple, which is never negative, so its optimum is a lower bound.
    Losses add the quadratic constraint `kron`. With `emissions`, or if the problem prices, caps or minimises
    them, the model has the expressions `unit_emission` and `emission`.
    """
    return _built(problem, "miqp", emissions, whole_model)


def milp_model(problem: Problem, *, emissions: bool = False) -> Model:
    """A linear model whose costs are piecewise under-estimates, so its optimum is a lower bound.

    `hybrid.solve_model` refines the estimates, which are in the block `estimate`, until the gap closes.
    `emissions` is as in `miqp_model`.
    """
    return _built(problem, "milp", emissions, _first_relaxation)


def minlp_model(problem: Problem, *, emissions: bool = False) -> Model:
    """The problem as stated, with its sines, for a global solver. `emissions` is as in `miqp_model`."""
    return _built(problem, "scip", emissions, whole_model)


BUILDERS: dict[str, Callable[[Problem], Model]] = {
    "miqp": miqp_model,
    "milp": milp_model,
    "scip": minlp_model,
}
"""By the name of the method that solves the model."""


def _built(problem: Problem, method: str, emissions: bool, write: Callable[[Statement], Model]) -> Model:
    if not isinstance(problem, Problem):
        raise InputError(f"a model needs a Problem, such as edmodel.load() returns, not {problem!r:.40}")
    if emissions and not problem.has_emissions:
        lacking = [unit.emission for unit in problem.units].index(None)
        raise InputError(f"{problem.label(lacking)} has no emission curve; give zeros if it emits nothing")
    statement = plain_statement(problem, ripple=method != "miqp")
    model = write(statement)
    record_source(model, problem, method)
    # Only on request, since a user's script may have these names for components of its own.
    if emissions or uses_emissions(problem):
        _add_emissions(model, statement)
    return model


def _first_relaxation(statement: Statement) -> Model:
    # Its user may yet tell twins apart.
    return Relaxation(statement, ordered=False, extensible=True).model()


def _add_emissions(model: Model, statement: Statement) -> None:
    model.unit_emission = pyo.Expression(*by_slot(model, statement))
    curves = list(zip(*(column.tolist() for column in arrays_of(statement.problem).emission), strict=True))
    for key in statement.layout.keys:
        output, (constant, linear, quadratic, amplitude, rate) = model.output[key], curves[key[0] - 1]
        exponential = amplitude * pyo.exp(rate * output) if rate else amplitude
        model.unit_emission[key] = constant + linear * output + quadratic * output**2 + exponential
    model.emission = pyo.Expression(expr=sum(model.unit_emission.values()))
