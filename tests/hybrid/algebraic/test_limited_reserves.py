"""A unit whose output is limited in an extended model holds reserve only up to that limit."""

from dataclasses import replace

import highspy
import pyomo.environ as pyo
import pytest

import hybrid
from edmodel import InputError, Problem, Unit
from edmodel.formulations import milp_model, minlp_model, miqp_model, write_model

BUILDERS = [miqp_model, milp_model, minlp_model]
# The cheap unit must make room for the reserve, since the dear one can hold only 12 MW of it.
CHEAP = Unit.single_fuel(0, 100, linear=1, quadratic=0.001)
DEAR = Unit.single_fuel(0, 100, linear=5, quadratic=0.001, ramp_up=12)
SPARE = Unit.single_fuel(0, 100, linear=9, quadratic=0.001)
PROBLEM = Problem([CHEAP, DEAR, SPARE], 120, reserve=42)


def switched_off(model):
    model.is_on = pyo.Var(within=pyo.Binary)
    model.own = pyo.Constraint(expr=model.output[3] + model.held_reserve[3] <= 100 * model.is_on)
    model.cost.set_value(model.fuel_cost + 1000 * model.is_on)


@pytest.mark.parametrize("build", BUILDERS)
@pytest.mark.parametrize(
    ("limit", "dispatch"),
    [
        (lambda m: m.output[3].setub(0), (70, 50, 0)),
        (lambda m: m.output[3].setub(10), (80, 40, 0)),
        (lambda m: m.output[3].fix(5), (70, 45, 5)),
        (lambda m: m.add_component("own", pyo.Constraint(expr=20 - 2 * m.output[3] >= 0)), (80, 40, 0)),
        (lambda m: m.output[3].setlb(5), (100, 15, 5)),
        (switched_off, (70, 50, 0)),
    ],
)
def test_reserve_is_held_only_up_to_the_limit(build, limit, dispatch):
    model = build(PROBLEM)
    limit(model)
    result = hybrid.solve_model(model, gap=1e-6)
    assert result.status == "optimal"
    assert result.dispatch == pytest.approx(dispatch, abs=1e-5)


def test_a_limit_binds_the_quick_reserve_of_its_own_hour_until_it_is_lifted():
    model = miqp_model(Problem([CHEAP, DEAR, SPARE], [105, 105], quick_reserve=9))
    model.output[3, 2].setub(0)
    first, second = hybrid.solve_model(model, gap=1e-6).dispatch
    assert (*first, *second) == pytest.approx((100, 5, 0, 93, 12, 0), abs=1e-5)
    model.output[3, 2].setub(100)
    assert hybrid.solve_model(model, gap=1e-6).dispatch[1] == pytest.approx((100, 5, 0), abs=1e-5)


def test_twins_are_told_apart_by_a_limit_on_their_reserve():
    for unit in (1, 2):
        model = milp_model(Problem([replace(CHEAP, ramp_up=60)] * 2, 120, reserve=55))
        model.own = pyo.Constraint(expr=model.held_reserve[unit] <= 0)
        assert hybrid.solve_model(model, gap=1e-6).dispatch[unit - 1] == pytest.approx(75)


def test_an_exported_model_has_the_limit(tmp_path):
    model = miqp_model(PROBLEM)
    model.output[3].setub(0)
    write_model(model, tmp_path / "off.lp")
    highs = highspy.Highs()
    highs.readModel(str(tmp_path / "off.lp"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(70 + 4.9 + 250 + 2.5)


def test_a_floor_on_the_reserve_held_is_refused():
    model = miqp_model(PROBLEM)
    model.own = pyo.Constraint(expr=model.held_reserve[1] >= 50)
    with pytest.raises(InputError, match="own uses held_reserve"):
        hybrid.solve_model(model)
