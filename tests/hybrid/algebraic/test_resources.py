"""Hourly limits, prices, stores and linear constraints in the Pyomo models."""

from dataclasses import replace

import pyomo.environ as pyo
import pyscipopt
import pytest

import hybrid
from edmodel import Constraint, Problem, Storage, Unit
from edmodel.formulations import milp_model, minlp_model, miqp_model, write_model
from edmodel.formulations.plain import plain_statement
from edmodel.formulations.twins import twin_groups
from edmodel.formulations.writing import size_of
from tests.reference import scip_optimum
from tests.resources import awkward_resources, random_resources

METHODS = ("miqp", "milp", "scip")
AWKWARD = awkward_resources()
GAS = Unit.single_fuel(0, 200, linear=10, quadratic=0.1)
LOSSY = Storage(60, 20, charge_efficiency=0.9, discharge_efficiency=0.8)
BATTERY = Unit.single_fuel(-50, 50, storage=LOSSY)
DAY = Problem([GAS, BATTERY], [10, 20, 190])


def check(problem, method, optimum):
    result = hybrid.solve(problem, method, gap=1e-5)
    if optimum is None:
        assert result.status == "infeasible"
        return
    slack = 2e-6 * abs(optimum)
    assert result.lower_bound - slack <= optimum <= result.objective + slack
    if method != "miqp" or "valve-points" not in problem.features:
        assert result.status == "optimal"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("line", [2, 7, 10, 11, 15, 18, 20, 22])
def test_known_optima(line, method):
    problem, optimum = AWKWARD[line]
    check(problem, method, optimum)


@pytest.mark.parametrize("hours", [1, 3])
@pytest.mark.parametrize("seed", range(6))
def test_twins_but_for_one_attribute_against_scip(seed, hours):
    problem = random_resources(seed, hours=hours).modified(without="valve-points")
    check(problem, "milp", scip_optimum(problem))


@pytest.mark.parametrize("method", METHODS)
def test_a_full_store_cannot_burn_a_surplus(method):
    full = replace(BATTERY, storage=replace(LOSSY, initial=60))
    assert hybrid.solve(Problem([replace(GAS, pmin=32), full], [30, 30]), method).status == "infeasible"


def test_identical_stores_are_not_ordered():
    """They burn the surplus by passing energy back and forth, so neither is always the higher."""
    full = replace(BATTERY, storage=replace(LOSSY, final=0, initial=57))
    problem = Problem([replace(GAS, pmin=34), full, full], [30] * 4)
    assert sorted(twin_groups(plain_statement(problem, ripple=True))) == [[0], [1], [2]]
    check(problem, "milp", scip_optimum(problem))


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_prices_and_weights_of_any_size(scale):
    def problem(factor):
        link = Unit.single_fuel(-30, 30, hourly_price=[factor * price for price in (-5, 30, 12)])
        gas = Unit.single_fuel(0, 200, linear=10 * factor, quadratic=0.1 * factor)
        line = Constraint([0, factor, factor], min=-35 * factor, max=55 * factor)
        return Problem([gas, BATTERY, link], DAY.demand, constraints=[line])

    result, optimum = hybrid.solve(problem(scale), "milp", gap=1e-7), scip_optimum(problem(1))
    assert (result.cost / scale, result.lower_bound / scale) == pytest.approx((optimum, optimum), rel=1e-6)


def test_a_binary_only_where_the_level_has_a_kink():
    assert size_of(miqp_model(DAY)).binaries == 3
    assert (
        size_of(miqp_model(Problem([GAS, replace(BATTERY, storage=Storage(60, 20))], [1, 2]))).binaries == 0
    )
    assert list(miqp_model(Problem([GAS, replace(BATTERY, hourly_pmin=[0, -5])], [1, 2])).is_charging) == [
        (2, 2)
    ]


def test_a_long_horizon_stays_sparse():
    rows = plain_statement(Problem([GAS, BATTERY], [100] * 500), ripple=True).rows
    assert max(len(row.linear) for row in rows) == 4


@pytest.mark.parametrize("build", [miqp_model, milp_model, minlp_model])
def test_a_user_reads_and_limits_the_level(build):
    model = build(DAY)
    model.stored[2, 1].setub(25)
    model.kept = pyo.Constraint(expr=model.stored[2, 3] >= 30)
    result = hybrid.solve_model(model, gap=1e-6)
    assert [level for (level,) in result.stored] == pytest.approx([25, 60, 30], abs=1e-6)
    assert [model.stored[2, t].value for t in model.hours] == pytest.approx([25, 60, 30], abs=1e-6)


def test_a_single_hour_has_a_level_and_a_price():
    model = miqp_model(Problem([GAS, replace(BATTERY, storage=replace(LOSSY, final=10))], 100))
    result = hybrid.solve_model(model, gap=1e-7)
    assert (*result.dispatch, model.stored[2].value) == pytest.approx((92, 8, 10))
    assert result.marginal_price == pytest.approx(10 + 0.2 * 92)


def test_an_exported_day_has_the_same_optimum(tmp_path):
    write_model(miqp_model(DAY), tmp_path / "day.lp")
    assert "stored(2_3)" in (tmp_path / "day.lp").read_text()
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(tmp_path / "day.lp"))
    model.optimize()
    assert model.getObjVal() == pytest.approx(scip_optimum(DAY), rel=1e-6)
