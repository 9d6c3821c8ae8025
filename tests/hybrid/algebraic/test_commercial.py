"""Gurobi and CPLEX, where their Python packages are installed. The size-limited ones are enough."""

import gc
import json

import pyomo.environ as pyo
import pytest

import edmodel
import hybrid
from edmodel import InputError, Problem, Unit
from edmodel.formulations import milp_model
from hybrid.algebraic import solvers
from hybrid.cli import main
from tests.systems import in_currency

NAMES = {
    "gurobi": ["gurobi", "gurobi_direct", "gurobi_persistent", "gurobi_direct_minlp", "appsi_gurobi"],
    "cplex": ["cplex", "cplex_direct", "cplex_persistent", "appsi_cplex"],
}


@pytest.fixture(params=list(NAMES))
def solver(request):
    pytest.importorskip({"gurobi": "gurobipy", "cplex": "cplex"}[request.param])
    try:
        solvers.Solver(request.param, edmodel.load("sinha-3"))
    except InputError as error:
        pytest.skip(str(error))
    return request.param


def test_every_name_works_and_prints_only_the_json(solver, capfd):
    for name in NAMES[solver]:
        assert (
            main(["solve", "gaing-6", "--method", "miqp", "--solver", name, "--gap", "1e-6", "--json"]) == 0
        )
        gc.collect()
        printed = json.loads(capfd.readouterr().out)
        assert (printed["status"], printed["cost"]) == ("optimal", pytest.approx(15449.899525, rel=1e-6))


@pytest.mark.parametrize("rate", [1e-6, 1e9])
def test_the_milp_in_any_currency(solver, rate):
    result = hybrid.solve(in_currency(edmodel.load("sinha-3"), rate), "milp", 1e-5, solver=solver)
    assert 8233.9 < result.lower_bound / rate <= 8234.071731
    assert result.cost / rate == pytest.approx(8234.07173, rel=1e-5)


@pytest.mark.parametrize("method", ["miqp", "milp"])
def test_a_day(solver, method):
    units = [Unit.single_fuel(0, 100, linear=1, ramp_up=20), Unit.single_fuel(0, 50, linear=5)]
    assert hybrid.solve(Problem(units, [10, 60]), method, solver=solver).lower_bound == pytest.approx(190)
    assert hybrid.solve(Problem(units, [10, 90]), method, solver=solver).status == "infeasible"


def test_only_gurobi_takes_the_sines(solver):
    problem = edmodel.load("sinha-3")
    if solver == "cplex":
        with pytest.raises(InputError, match="CPLEX cannot solve the nonlinear model"):
            hybrid.solve(problem, "scip", solver=solver)
    else:
        result = hybrid.solve(problem, "scip", 1e-6, solver=solver)
        assert (result.status, result.cost) == ("optimal", pytest.approx(8234.07173))


def test_an_unbounded_model_has_no_dispatch(solver):
    model = milp_model(edmodel.load("sinha-3"))
    model.income = pyo.Var()
    model.cost.set_value(model.fuel_cost - model.income)
    result = hybrid.solve_model(model, solver=solver)
    assert (result.status, "unbounded" in result.message) == ("unknown", True)


@pytest.mark.parametrize("name", ["gurobi_direct", "cplex"])
def test_a_missing_solver_is_named(monkeypatch, name):
    monkeypatch.setattr(solvers, "_is_installed", lambda _: False)
    with pytest.raises(InputError, match=f"'{name}' is not installed"):
        hybrid.solve(edmodel.load("sinha-3"), "milp", solver=name)
