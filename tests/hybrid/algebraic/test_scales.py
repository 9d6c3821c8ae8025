"""Answers do not depend on the currency, or on the unit of emission."""

from dataclasses import astuple, replace

import pyomo.environ as pyo
import pytest

import edmodel
import hybrid
from edmodel import Emission, Problem, Unit
from edmodel.formulations import milp_model, minlp_model, miqp_model
from tests.systems import DATA, in_currency, random_problem

METHODS = ("miqp", "milp", "scip")
RATES = (1e-6, 1e9)


def assert_proven(result, optimum, rel=1e-6):
    """The result's own gap is absolute below a cost of 1, so its status is not enough."""
    assert (result.status, result.message) == ("optimal", "")
    assert result.objective == pytest.approx(optimum, rel=rel, abs=0)
    assert optimum - 2 * rel * abs(optimum) <= result.lower_bound <= optimum + rel / 10 * abs(optimum)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("name", "optimum"), [("bound", 633837489.05), ("infeasible", 422728466.71)])
def test_large_costs_give_no_false_proof(method, name, optimum):
    assert_proven(
        hybrid.solve(edmodel.load(DATA / "large-costs" / f"{name}.json"), method, 1e-7), optimum, 1e-7
    )


@pytest.mark.parametrize("seed", range(20, 26))
def test_random_systems_in_any_currency(seed):
    valves = seed % 3 == 0
    problem = random_problem(seed, units=2, losses=seed % 2 == 1, valves=valves)
    exact = hybrid.solve(problem)
    for rate in RATES:
        for method in ("milp" if valves else "miqp", "scip"):
            result = hybrid.solve(in_currency(problem, rate), method, 1e-6)
            if exact.status == "infeasible":
                assert result.status == "infeasible"
            else:
                assert_proven(result, rate * exact.cost)


@pytest.mark.parametrize("rate", RATES)
def test_the_marginal_price_is_in_the_currency(rate):
    units = [Unit.single_fuel(0, 100, linear=1, quadratic=0.01), Unit.single_fuel(0, 100, linear=9)]
    price = hybrid.solve(in_currency(Problem(units, 60), rate), "miqp").marginal_price
    assert price == pytest.approx(rate * (1 + 2 * 0.01 * 60), rel=1e-9, abs=0)


@pytest.mark.parametrize("penalty", [1e6, 1e12])
def test_a_huge_penalty_that_is_never_paid_does_not_set_the_scale(penalty):
    units = [Unit.single_fuel(0, 100, linear=slope, quadratic=1e-3, zones=[(40, 45)]) for slope in (8, 8.1)]
    result = hybrid.solve(Problem([*units, Unit.single_fuel(0, 100, linear=penalty)], 142), "milp", 1e-7)
    assert_proven(result, 8 * 96 + 8.1 * 46 + 1e-3 * (96**2 + 46**2), 1e-7)


def cost_cap(m, rate):
    m.own = pyo.Constraint(expr=m.unit_cost[1] <= 4400 * rate)


def dearest_unit(m, rate):
    m.worst = pyo.Var()
    m.own = pyo.Constraint(m.units, rule=lambda m, i: m.unit_cost[i] <= m.worst)
    m.cost.set_value(m.fuel_cost + 0.2 * m.worst)


def fee_and_fine(m, rate):
    m.pays = pyo.Var(within=pyo.Binary)
    m.fine = pyo.Var(within=pyo.NonNegativeReals)
    m.own = pyo.Constraint(expr=m.output[1] <= 420 + 80 * m.pays)
    m.fined = pyo.Constraint(expr=m.fine >= 0.01 * rate * (m.output[3] - 200) ** 2)
    m.cost.set_value(m.fuel_cost + rate * m.pays + m.fine)


def tariff(m, rate):
    m.price = pyo.Var(bounds=(0, 20 * rate))
    m.own = pyo.Constraint(expr=m.price * m.output[4] >= 1000 * rate)
    m.cost.set_value(m.fuel_cost + 10 * m.price)


@pytest.mark.parametrize(
    ("extend", "build"),
    [(cost_cap, milp_model), (dearest_unit, miqp_model), (fee_and_fine, milp_model), (tariff, miqp_model)],
)
def test_extended_models_in_any_currency(extend, build):
    problem = edmodel.load("gaing-6", without=["losses", "zones"])

    def solved(build, rate):
        model = build(in_currency(problem, rate))
        extend(model, rate)
        result = hybrid.solve_model(model, 1e-6)
        assert pyo.value(model.cost) == pytest.approx(result.objective, rel=1e-9, abs=0)
        return result

    optimum = solved(minlp_model, 1).objective
    assert optimum > hybrid.solve(problem).cost + 0.1
    for rate in RATES:
        assert_proven(solved(build, rate), rate * optimum)
    assert_proven(solved(minlp_model, 1e9), 1e9 * optimum)


def test_a_big_m_does_not_loosen_its_row():
    model = miqp_model(edmodel.load("gaing-6", without="losses"))
    model.pays = pyo.Var(within=pyo.Binary)
    model.own = pyo.Constraint(expr=model.output[1] <= 446.3 + 1e7 * model.pays)
    model.cost.set_value(model.fuel_cost + 50 * model.pays)
    assert hybrid.solve_model(model, 1e-6).dispatch[0] == pytest.approx(446.3, abs=1e-7)


@pytest.mark.parametrize("method", ["milp", "scip"])
@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_emission_in_any_unit(method, factor):
    problem = edmodel.load("abido-6", without="losses")
    units = [
        replace(
            unit,
            emission=Emission(
                *(factor * part for part in astuple(unit.emission)[:4]), unit.emission.exp_rate
            ),
        )
        for unit in problem.units
    ]
    scaled = replace(problem, units=units)
    assert_proven(hybrid.solve(scaled.modified(minimize="emission"), method, 1e-6), factor * 0.19420294)
    capped = hybrid.solve(scaled.modified(emission_cap=factor * 0.2), method, 1e-6)
    assert_proven(capped, hybrid.solve(problem.modified(emission_cap=0.2)).cost)
    assert hybrid.solve(scaled.modified(emission_cap=factor * 0.194), method).status == "infeasible"
