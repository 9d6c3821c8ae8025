import numpy as np
import pytest
from scipy.optimize import minimize

import edmodel
import hybrid
from edmodel import InputError, Losses, Problem, Segment, Unit, evaluate
from edmodel.stuck import why_stuck
from hybrid import polish_dispatch
from hybrid.local.hour import enumeration, options, pairwise, point, solver
from metaheuristics import Objective
from tests.systems import awkward_systems, known_optima, load_with_flags, random_problem


def random_dispatch(problem, seed=0):
    objective = Objective(problem, evaluations=1)
    return objective.repair(np.random.default_rng(seed).uniform(objective.lower, objective.upper))


def test_equal_incremental_cost_with_a_unit_at_its_limit():
    units = [
        Unit.single_fuel(0, pmax, linear=8 + i, quadratic=0.01) for i, pmax in enumerate((120, 200, 200))
    ]
    result = polish_dispatch(Problem(units, 300), [0, 100, 200])
    assert result.dispatch == pytest.approx([120, 115, 65], abs=1e-5)
    assert (result.status, result.method, result.lower_bound, result.message) == (
        "feasible",
        "polish",
        None,
        "",
    )


@pytest.mark.parametrize("decay", [5, 0.05])
def test_the_smooth_problem_with_strongly_coupled_losses_agrees_with_scipy(decay):
    rng = np.random.default_rng(1)
    places, linear = rng.uniform(0, 1, 12), rng.uniform(10, 10.02, 12)
    losses = Losses(3e-5 * np.exp(-decay * abs(places[:, None] - places)))
    problem = Problem([Unit.single_fuel(0, 300, linear=b) for b in linear], 1800, losses=losses)
    reference = minimize(
        lambda x: linear @ x,
        np.full(12, 150.0),
        jac=lambda x: linear,
        bounds=[(0, 300)] * 12,
        constraints={
            "type": "eq",
            "fun": lambda x: x.sum() - losses.at(x) - 1800,
            "jac": lambda x: 1 - 2 * losses.B @ x,
        },
        method="SLSQP",
        options={"ftol": 1e-11, "maxiter": 1000},
    )
    assert polish_dispatch(problem, random_dispatch(problem)).cost == pytest.approx(reference.fun, rel=1e-9)


def test_a_unit_whose_losses_outgrow_its_output_is_turned_down():
    problem = Problem([Unit.single_fuel(0, 100, linear=1)] * 2, 60, losses=Losses(np.diag([0.01, 0])))
    assert polish_dispatch(problem, [80, 44]).dispatch == pytest.approx([0, 60], abs=1e-4)


def test_it_leaves_a_maximum_of_equal_incremental_costs():
    problem = Problem([Unit.single_fuel(0, 100, linear=10, quadratic=-0.01)] * 2, 100)
    assert sorted(polish_dispatch(problem, [50, 50]).dispatch) == [0, 100]


def test_it_crosses_a_zone():
    units = [Unit.single_fuel(0, 100, linear=5, zones=[(20, 80)]), Unit.single_fuel(0, 100, linear=9)]
    assert polish_dispatch(Problem(units, 90), [20, 70]).dispatch == (90, 0)


def test_it_changes_fuel_and_lands_exactly_on_the_break():
    fuels = [
        Segment(0, 50.1, constant=100, linear=9, quadratic=0, fuel="oil"),
        Segment(50.1, 100, constant=0, linear=9, quadratic=0, fuel="gas"),
    ]
    result = polish_dispatch(
        Problem([Unit(0, 100, fuels), Unit.single_fuel(0, 100, linear=8)], 100), [0, 100]
    )
    assert (result.dispatch[0], result.fuels[0]) == (50.1, "gas")


@pytest.mark.parametrize(("system", "flags", "optimum"), known_optima())
def test_bundled_systems_from_a_random_dispatch(system, flags, optimum):
    problem = load_with_flags(system, flags)
    assert polish_dispatch(problem, random_dispatch(problem)).cost == pytest.approx(optimum, rel=1e-6)


def test_awkward_systems():
    for problem, optimum in awkward_systems():
        result = polish_dispatch(problem, np.zeros(len(problem.units)))
        assert result.cost == (None if optimum is None else pytest.approx(optimum, rel=1e-6)), problem.name


@pytest.mark.parametrize("losses", [False, True])
def test_it_never_makes_a_point_worse_at_any_budget(losses):
    polished = 0
    for seed in range(40):
        problem = random_problem(seed, units=6, losses=losses)
        if why_stuck(problem) or not evaluate(problem, dispatch := random_dispatch(problem, seed)).feasible:
            continue
        for budget in (1, 3, 8, 20, 50, 10_000, 10_000):
            result = polish_dispatch(problem, dispatch, evaluations=budget)
            assert result.cost <= evaluate(problem, dispatch).cost
            assert result.evaluations <= budget
            assert result.cost == pytest.approx(result.trace[-1][1], rel=1e-12)
            dispatch = result.dispatch
        polished += 1
    assert polished >= 25


def test_a_dispatch_that_uses_the_tolerance_is_not_made_dearer():
    problem = Problem([Unit.single_fuel(0, 100, linear=b) for b in (1, 2)], 150)
    assert polish_dispatch(problem, [100, 50 - 5e-8]).dispatch == (100, 50 - 5e-8)


def test_it_is_deterministic_and_says_when_it_repaired():
    problem = edmodel.load("gaing-6")
    first, second = (polish_dispatch(problem, [100] * 6) for _ in range(2))
    assert (first.dispatch, first.trace) == (second.dispatch, second.trace)
    assert first.message.startswith("the given dispatch needed repair")


def test_limits_are_reported():
    problem = edmodel.load("sinha-40")
    for limit in ({"time_limit": 0}, *({"evaluations": budget} for budget in range(1, 16))):
        assert (
            polish_dispatch(problem, random_dispatch(problem), **limit).message
            == "the polish was stopped before its end"
        )


def test_every_cost_and_slope_that_it_computes_is_charged(monkeypatch):
    problem, calls = edmodel.load("chiang-10"), []
    start = random_dispatch(problem)
    solver.compile_polish()

    def counting(function):
        return lambda *arguments: calls.append(function) or function(*arguments)

    # Run the polish as plain Python, to watch its calls to the cost curves.
    for module in (solver, enumeration, options, point, pairwise):
        for name, value in list(vars(module).items()):
            if name in ("curve_cost", "curve_slopes", "unit_cost"):
                monkeypatch.setattr(module, name, counting(value))
            elif getattr(value, "__module__", "").startswith("hybrid.local") and hasattr(value, "py_func"):
                monkeypatch.setattr(module, name, value.py_func)
    for name in ("add_responses", "shift"):
        monkeypatch.setattr(
            f"hybrid.local.hour.relaxation.{name}", getattr(options if "add" in name else point, name)
        )
    with np.errstate(all="ignore"):
        result = polish_dispatch(problem, start, evaluations=200)
    assert 500 < len(calls) <= 10 * result.evaluations


def test_the_exact_solver_starts_from_its_result():
    problem = edmodel.load("sinha-13")
    polished = polish_dispatch(problem, random_dispatch(problem))
    assert hybrid.solve(problem, start=polished.dispatch).status == "optimal"


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        (("sinha-3", [1, 2, 3]), {}, "needs a Problem"),
        ((edmodel.load("sinha-3"), [1, 2]), {}, "2 outputs for 3 units"),
        ((edmodel.load("sinha-3"), [1, 2, np.nan]), {}, "not a finite number"),
        ((edmodel.load("sinha-3"), [1, 2, 3]), {"evaluations": 0}, "at least 1"),
    ],
)
def test_bad_input(arguments, keywords, message):
    with pytest.raises(InputError, match=message):
        polish_dispatch(*arguments, **keywords)
