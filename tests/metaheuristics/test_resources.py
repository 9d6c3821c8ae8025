"""The repair, the methods and the polish with hourly limits, prices, stores and linear constraints."""

import math
from dataclasses import replace

import numpy as np
import pytest

import edmodel
from edmodel import Constraint, Problem, Storage, Unit, evaluate
from edmodel.scope import needs_of
from hybrid import polish_dispatch
from hybrid.heuristic.runner import search
from hybrid.methods import Request
from metaheuristics import Objective, gm
from metaheuristics.catalogue import NAMES
from metaheuristics.repair.violations import violation
from metaheuristics.run import Run
from tests.metaheuristics.test_day_repair import candidates, check_repairs
from tests.resources import awkward_resources, random_resources

AWKWARD = awkward_resources()
THERMAL = Unit.single_fuel(0, 100, linear=1)


def store(scale=1.0, **storage):
    return replace(Unit.single_fuel(-20 * scale, 20 * scale), storage=Storage(**storage))


def repaired(problem, point):
    objective = Objective(problem, evaluations=1)
    outputs = objective.repair(np.ravel(point)).reshape(objective.shape)
    assert evaluate(problem, outputs).violations == ()
    return outputs


def test_repair_lands_on_every_awkward_system_and_never_claims_an_infeasible_one():
    for problem, optimum in AWKWARD:
        if optimum is None:
            objective = Objective(problem, evaluations=20)
            assert objective(candidates(objective, 20)).min() >= 1e100
        else:
            feasible = check_repairs(problem, spread=0.5)
            assert Objective(problem, evaluations=1, seed=9).repair(feasible) == pytest.approx(
                feasible, abs=1e-7
            )


@pytest.mark.parametrize(
    ("method", "parameters"),
    [
        *((name, {}) for name in NAMES),
        ("mvmo", {"constraints": "slack"}),
        ("de-vns", {"constraints": "penalty"}),
    ],
)
def test_every_method_is_feasible_on_the_awkward_systems(method, parameters):
    for problem, optimum in AWKWARD:
        # Without stores and linear constraints, the slack unit has only its penalty, which promises nothing.
        is_repaired = parameters.get("constraints") != "slack" or needs_of(problem) & {
            "storage",
            "constraints",
        }
        if optimum is not None and is_repaired:
            outcome = search(
                problem, Request(method, 0, math.inf, seed=1, evaluations=400, parameters=parameters)
            )
            found = evaluate(problem, outcome.dispatch)
            assert found.violations == (), problem.name
            assert optimum - 5e-3 <= found.objective == pytest.approx(outcome.trace[-1][1], rel=1e-12)


def test_the_polish_is_mostly_optimal_on_the_awkward_systems():
    optimal = []
    for problem, optimum in AWKWARD:
        if optimum is not None:
            result = polish_dispatch(problem, np.zeros(problem.hours * len(problem.units)), evaluations=4000)
            assert result.objective >= optimum - 5e-3, problem.name
            optimal.append(result.objective <= optimum + 5e-3)
    assert np.mean(optimal) >= 0.75


@pytest.mark.parametrize("seed", range(1, 10))
def test_random_systems(seed):
    check_repairs(random_resources(seed, hours=1 if seed < 6 else 3, units=3 + seed % 5, losses=seed % 7 < 2))


@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
def test_a_store_is_held_back_only_when_its_final_level_would_go_out_of_reach(scale):
    battery = store(scale, capacity=100 * scale, initial=50 * scale, charge_efficiency=0.5)
    problem = Problem([battery, Unit.single_fuel(0, 100 * scale)], [50 * scale] * 5)
    outputs = repaired(problem, np.array([[20, 30]] * 5) * scale)
    assert outputs[:, 0] / scale == pytest.approx([20, 10, -20, -20, -20])


def test_a_full_store_takes_no_more():
    problem = Problem([store(capacity=30, initial=5, charge_efficiency=0.8), THERMAL], [50] * 3)
    assert repaired(problem, [[-20, 70]] * 3)[:, 0] == pytest.approx([-20, -11.25, 0])


def test_a_store_must_be_filled_for_a_peak_and_emptied_for_a_surplus():
    battery = store(capacity=40, initial=0, discharge_efficiency=0.9)
    check_repairs(Problem([battery, Unit.single_fuel(50, 100)], [70, 70, 118, 118, 30, 30]))


@pytest.mark.parametrize("weight", [1e-6, 1, 1e6])
@pytest.mark.parametrize("over", ["hour", "day"])
def test_a_broken_limit_is_met_by_the_shortest_move(over, weight):
    problem = Problem(
        [THERMAL] * 3, 150, constraints=[Constraint([weight, 0, 0], max=60 * weight, over=over)]
    )
    assert repaired(problem, [80, 50, 20]) == pytest.approx([60, 60, 30])


def test_equalities_keep_candidates_apart():
    hourly = Constraint([0, 0, 1, -1, 0], min=10, max=10)
    daily = Constraint([1, 0.5, 0, 0, 0], min=1500, max=1500, over="day")
    feasible = check_repairs(replace(edmodel.load("panigrahi-5"), constraints=[hourly, daily]))
    assert np.abs(feasible[1:] - feasible[:-1]).mean(axis=1).min() > 5


def test_hundreds_of_rows_keep_candidates_apart():
    rng = np.random.default_rng(0)
    inside, weights = rng.uniform(20, 80, 30), rng.normal(0, 0.3, (200, 30))
    lines = [Constraint(row, min=row @ inside - 30, max=row @ inside + 30) for row in weights]
    feasible = check_repairs(Problem([THERMAL] * 30, inside.sum(), constraints=lines))
    assert np.abs(feasible[1:] - feasible[:-1]).mean(axis=1).min() > 3


def test_a_cap_with_a_daily_limit():
    problem = edmodel.load("panigrahi-5", demand=[410, 475, 558, 626, 580], emission_cap=3300)
    check_repairs(replace(problem, constraints=[Constraint([0, 0, 0, 0, 1], min=550, max=550, over="day")]))


def test_a_penalty_sees_levels_and_limits():
    limits = [Constraint([0, 2], max=[100, 56]), Constraint([0, 1], max=68, over="day")]
    problem = Problem([store(capacity=30, initial=10), THERMAL], [50, 33], constraints=limits)
    state = Run(problem, seed=0, evaluations=1).search
    # The store ends 12 MWh short, and unit 2 is 3 MW over in hour 2 and 3 MWh over in the day.
    missed = violation(state.space, state.coupling, np.array([10.0, 40, 2, 31]))
    assert missed == pytest.approx(math.hypot(12, 3, 3))


def test_the_gradient_has_each_hours_price():
    problem = Problem([replace(THERMAL, hourly_price=[3, -2]), THERMAL], [100, 100])
    state = Run(problem, seed=0, evaluations=1).search
    descent = gm.descent_for(state, gm.ALGORITHM.settings({"lambda": 0}))
    gm.begin(descent, np.full(4, 50.0), 0.0, 1.0)
    gm.follow_gradient(state, descent)
    assert descent.changes.tolist() == [4, 1, -1, 1]


def test_the_polish_of_one_hour_has_its_price_and_limit():
    problem = Problem([replace(THERMAL, hourly_price=[-3], hourly_pmax=[70]), THERMAL], 100)
    result = polish_dispatch(problem, [20, 80])
    assert (result.dispatch, result.trace[-1][1]) == ((70, 30), -110)
