import subprocess
import sys

import pyomo.environ as pyo
import pytest

import edmodel
from edmodel import InputError, Losses, Problem, Unit
from edmodel.formulations import milp_model, minlp_model, miqp_model
from edmodel.formulations.extensions import read_statement
from edmodel.formulations.twins import twin_groups

TWIN = Unit.single_fuel(10, 100, linear=8, quadratic=0.01, valve_amplitude=50, valve_frequency=0.1)


def binaries(model):
    return [var for var in model.component_data_objects(pyo.Var) if var.is_binary() and not var.fixed]


def degrees(model):
    return {row.body.polynomial_degree() for row in model.component_data_objects(pyo.Constraint)}


def test_the_miqp_has_a_quadratic_objective_linear_rows_and_a_binary_a_fuel():
    problem = edmodel.load("chiang-10")
    model = miqp_model(problem)
    assert model.cost.expr.polynomial_degree() == 2
    assert degrees(model) == {1}
    assert len(binaries(model)) == sum(len(unit.segments) for unit in problem.units) == 29
    assert (model.span_lo[2, 2], model.span_hi[2, 2], model.span_fuel[2, 2]) == (114, 157, "3")


def test_the_miqp_has_no_binaries_without_a_choice():
    assert not binaries(miqp_model(edmodel.load("sinha-40")))


def test_the_milp_is_linear_even_with_losses():
    model = milp_model(edmodel.load("basu-10"))
    assert degrees(model) | {model.cost.expr.polynomial_degree()} == {1}


def test_a_built_milp_does_not_order_twins_since_the_user_may_yet_tell_them_apart():
    assert not len(milp_model(Problem([TWIN] * 3, 150)).estimate.twins_in_order)


@pytest.mark.parametrize("build", [miqp_model, milp_model, minlp_model])
def test_builders_refuse_what_has_no_model(build):
    with pytest.raises(InputError, match="needs a Problem"):
        build("sinha-3")
    with pytest.raises(InputError, match="unit 2 has no output that it may take"):
        build(Problem([TWIN, Unit.single_fuel(10, 20, zones=[(0, 30)])], 50))


def test_importing_the_packages_does_not_import_pyomo():
    code = "import sys, edmodel, hybrid; hybrid.solve_model; sys.exit('pyomo' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def groups(model):
    return sorted(twin_groups(read_statement(model)))


def test_twins_may_differ_by_a_constant():
    assert groups(milp_model(edmodel.load("sinha-13"))) == [
        [0],
        [1, 2],
        [3, 4, 5, 6, 7, 8],
        [9, 10],
        [11, 12],
    ]


def test_losses_tell_twins_apart():
    matrix = [[1e-4, 2e-5, 1e-5], [0, 1e-4, 1e-5], [1e-5, 1e-5, 3e-4]]
    assert groups(milp_model(Problem([TWIN] * 3, 150, losses=Losses(matrix)))) == [[0, 1], [2]]
    assert groups(milp_model(Problem([TWIN] * 3, 150, losses=Losses(matrix, [0.1, 0, 0])))) == [[0], [1], [2]]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (lambda m: m.output[1] + m.output[2] <= 90, [[0, 1], [2]]),
        (lambda m: m.output[1] + 2 * m.output[2] <= 90, [[0], [1], [2]]),
        (lambda m: m.output[2] ** 2 + m.output[3] ** 2 <= 9000, [[0], [1, 2]]),
        (lambda m: m.output[1] * m.output[2] <= 900, [[0], [1], [2]]),
        (lambda m: m.unit_cost[3] <= 500, [[0, 1], [2]]),
        (lambda m: m.span_output[1, 1] <= 50, [[0], [1, 2]]),
        (lambda m: m.fuel_cost <= 5000, [[0, 1, 2]]),
    ],
)
def test_a_users_row_tells_apart_the_twins_that_it_treats_differently(rule, expected):
    model = milp_model(Problem([TWIN] * 3, 150))
    model.own = pyo.Constraint(rule=rule)
    assert groups(model) == expected
