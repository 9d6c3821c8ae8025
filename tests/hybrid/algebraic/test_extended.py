import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

import edmodel
import hybrid
from edmodel import InputError, Problem, Segment, Unit
from edmodel.formulations import milp_model, minlp_model, miqp_model

BUILDERS = [miqp_model, milp_model, minlp_model]
TWIN = Unit.single_fuel(10, 100, linear=8, quadratic=0.01, valve_amplitude=20, valve_frequency=0.07)


def group_limit(m):
    m.own = pyo.Constraint(expr=m.output[1] + m.output[3] <= 660)


def paid_reserve(m):
    m.reserve = pyo.Var(m.units, bounds=(0, 30))
    m.headroom = pyo.Constraint(m.units, rule=lambda m, i: m.output[i] + m.reserve[i] <= m.output[i].ub)
    m.enough = pyo.Constraint(expr=sum(m.reserve.values()) >= 140)
    m.cost.set_value(m.fuel_cost + sum(i * m.reserve[i] for i in m.units))


def emission_cap(m):
    curves = (1e-3 * m.output[i] ** 2 + 0.5 * pyo.exp(0.01 * m.output[i]) for i in m.units)
    m.own = pyo.Constraint(expr=0.1 * sum(curves) <= 38.5)


def concave_floor(m):
    m.own = pyo.Constraint(expr=m.output[2] * m.output[4] >= 26_000)


def loss_cap(m):
    m.own = pyo.Constraint(expr=m.loss <= 12.6)


def fee_above_a_threshold(m):
    m.pays = pyo.Var(within=pyo.Binary)
    m.own = pyo.Constraint(expr=m.output[1] <= 420 + 80 * m.pays)
    m.cost.deactivate()
    m.total = pyo.Objective(expr=m.fuel_cost + 50 * m.pays + 7)


def squared_penalty(m):
    m.excess = pyo.Var(within=pyo.NonNegativeReals)
    m.own = pyo.Constraint(expr=m.output[1] - m.excess <= 400)
    m.cost.set_value(0.5 * m.fuel_cost + 0.01 * m.excess**2)


def cost_cap(m):
    m.own = pyo.Constraint(expr=m.unit_cost[1] <= 4400)


def narrowed_variables(m):
    m.output[2].fix(165.5)
    m.output[1].setub(490)
    m.selected[5, 1].fix(1)


def span_limit(m):
    m.own = pyo.Constraint(expr=m.span_output[1, 2] <= 430 * m.selected[1, 2])


EXTENSIONS = [
    group_limit,
    paid_reserve,
    emission_cap,
    concave_floor,
    loss_cap,
    fee_above_a_threshold,
    squared_penalty,
    cost_cap,
    narrowed_variables,
    span_limit,
]


def solved_directly(model):
    """SCIP on the user's model, with none of our reading, cuts or repair."""
    options = {"display/verblevel": 0, "nlp/disable": True, "separating/maxroundsroot": 5}
    return SolverFactory("scip_direct").solve(model, rel_gap=1e-8, solver_options=options).incumbent_objective


def objective_of(model):
    return pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))


@pytest.mark.parametrize("extend", EXTENSIONS)
def test_the_dispatch_honours_an_extension_and_the_bound_is_for_it(extend):
    problem = edmodel.load("gaing-6")
    reference = minlp_model(problem)
    extend(reference)
    optimum = solved_directly(reference)
    assert abs(optimum - 15449.8995) > 0.1
    for build in BUILDERS if extend in (paid_reserve, concave_floor) else BUILDERS[:2]:
        model = build(problem)
        extend(model)
        result = hybrid.solve_model(model, gap=1e-7)
        assert result.status == "optimal", result.message
        assert result.cost == pytest.approx(optimum, rel=2e-7)
        assert result.cost == pytest.approx(objective_of(model), rel=1e-12)
        assert result.dispatch == tuple(output.value for output in model.output.values())
        assert edmodel.evaluate(problem, result.dispatch).feasible
        for row in model.component_data_objects(pyo.Constraint, descend_into=False):
            assert row.slack() >= -1e-7, row.name


@pytest.mark.parametrize("build", [milp_model, minlp_model])
@pytest.mark.parametrize("held", [1, 2, 3])
def test_a_limit_on_one_of_three_twins_costs_the_same_whichever_it_is(build, held):
    lowered = Unit(10, 25, TWIN.segments)
    expected = hybrid.solve(Problem([lowered, TWIN, TWIN], 200)).cost
    model = build(Problem([TWIN] * 3, 200))
    model.own = pyo.Constraint(expr=model.output[held] <= 25)
    result = hybrid.solve_model(model, gap=1e-7)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("build", BUILDERS)
def test_a_forced_fuel_is_paid_for_even_at_the_break(build):
    gas = Segment(0, 50, constant=0, linear=1, quadratic=0, fuel="gas")
    oil = Segment(50, 100, constant=0, linear=9, quadratic=0, fuel="oil")
    model = build(Problem([Unit(0, 100, [gas, oil]), Unit.single_fuel(0, 100, linear=5)], 80))
    model.no_gas = pyo.Constraint(expr=model.selected[1, 1] == 0)
    result = hybrid.solve_model(model, gap=1e-7)
    assert (result.status, result.dispatch, result.fuels[0], result.cost) == ("optimal", (50, 30), "oil", 600)


@pytest.mark.parametrize("build", BUILDERS)
def test_a_model_and_its_clone_can_be_solved_again_after_a_change(build):
    model = build(edmodel.load("gaing-6", without="losses"))
    model.cap = pyo.Param(initialize=440, mutable=True)
    model.own = pyo.Constraint(expr=model.output[1] <= model.cap)
    for cap in (440, 400):
        model.cap = cap
        assert hybrid.solve_model(model, gap=1e-7).dispatch[0] == pytest.approx(cap, abs=1e-7)
    clone = model.clone()
    clone.cap = 100
    assert hybrid.solve_model(clone).status == "infeasible"


@pytest.mark.parametrize("build", BUILDERS)
def test_a_row_of_fixed_variables_still_counts(build):
    model = build(edmodel.load("sinha-3"))
    model.output[1].fix(300)
    model.own = pyo.Constraint(expr=model.output[1] <= 200)
    assert hybrid.solve_model(model).status == "infeasible"


def test_the_marginal_price_respects_a_users_limit():
    units = [
        Unit.single_fuel(0, 100, linear=1, quadratic=0.01),
        Unit.single_fuel(0, 100, linear=5, quadratic=0.02),
    ]
    model = miqp_model(Problem(units, 100))
    model.own = pyo.Constraint(expr=model.output[1] <= 60)
    assert hybrid.solve_model(model).marginal_price == pytest.approx(5 + 2 * 0.02 * 40)
    model.other = pyo.Constraint(expr=model.output[2] <= 40)
    assert hybrid.solve_model(model).marginal_price is None


def test_only_the_nonlinear_model_takes_any_function():
    def extended(build):
        model = build(edmodel.load("sinha-3"))
        model.own = pyo.Constraint(expr=pyo.log(model.output[2]) + model.output[2] ** 3 / 1e7 <= 8)
        return model

    with pytest.raises(InputError, match=r"own has a term .* minlp_model"):
        hybrid.solve_model(extended(milp_model))
    result = hybrid.solve_model(extended(minlp_model), gap=1e-6)
    assert result.cost == pytest.approx(solved_directly(extended(minlp_model)), rel=1e-6)
    assert np.log(result.dispatch[1]) + result.dispatch[1] ** 3 / 1e7 <= 8 + 1e-7


@pytest.mark.parametrize("build", BUILDERS)
def test_an_unbounded_model_has_no_dispatch(build):
    model = build(edmodel.load("sinha-3"))
    model.income = pyo.Var()
    model.cost.set_value(model.fuel_cost - model.income)
    result = hybrid.solve_model(model)
    assert (result.status, result.dispatch) == ("unknown", None)
    assert result.lower_bound is None
    assert "nbounded" in result.message


def test_an_objective_that_runs_away_is_unbounded_though_scip_cannot_prove_it():
    model = minlp_model(edmodel.load("sinha-3"))
    model.income = pyo.Var(bounds=(1, None))
    model.cost.set_value(model.fuel_cost - pyo.sqrt(model.income))
    result = hybrid.solve_model(model, time_limit=1)
    assert (result.status, result.dispatch) == ("unknown", None)


def add(component):
    return lambda m: m.add_component("own", component(m))


def unbounded_concave(m):
    m.free = pyo.Var()
    m.own = pyo.Constraint(expr=m.free**2 >= m.output[1])


@pytest.mark.parametrize(
    ("build", "change", "message"),
    [
        (miqp_model, lambda m: m.balance.deactivate(), "balance was removed"),
        (miqp_model, lambda m: m.balance.set_value(sum(m.output.values()) == 700), "balance was removed"),
        (milp_model, lambda m: m.del_component("output_of_spans"), "output_of_spans.1. was removed"),
        (miqp_model, lambda m: m.unit_cost[1].set_value(0), r"unit_cost\[1\] was removed"),
        (miqp_model, lambda m: m.output[1].setub(900), r"output\[1\] .* wider limits"),
        (miqp_model, lambda m: m.output[1].fix(900, skip_validation=True), "fixed at 900, outside"),
        (miqp_model, lambda m: setattr(m.output[1], "domain", pyo.Integers), r"output\[1\] was removed"),
        (miqp_model, lambda m: m.cost.deactivate(), "one active objective, but has 0"),
        (miqp_model, lambda m: m.cost.set_sense(pyo.maximize), "minimise its negative"),
        (milp_model, lambda m: m.cost.set_value(-m.fuel_cost), "only linearly"),
        (minlp_model, lambda m: m.cost.set_value(m.fuel_cost**2), "only linearly"),
        (minlp_model, add(lambda m: pyo.Constraint(expr=m.unit_cost[1] >= 5)), "only linearly"),
        (miqp_model, add(lambda m: pyo.Constraint(expr=m.unit_cost[1] <= 5000)), "use milp_model"),
        (minlp_model, add(lambda m: pyo.Constraint(expr=m.ripple[1, 1] >= 5)), "internal"),
        (milp_model, add(lambda m: pyo.SOSConstraint(var=m.output, sos=1)), "is a SOSConstraint"),
        (milp_model, unbounded_concave, "need bounds"),
    ],
)
def test_changes_that_could_not_be_honoured_are_refused(build, change, message):
    model = build(edmodel.load("sinha-3"))
    change(model)
    with pytest.raises(InputError, match=message):
        hybrid.solve_model(model)


def test_only_our_models_are_taken():
    for other in (pyo.ConcreteModel(), edmodel.load("sinha-3")):
        with pytest.raises(InputError, match="must come from"):
            hybrid.solve_model(other)
