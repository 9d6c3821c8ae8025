"""The polish on days, and with reserves and emissions."""

import math

import numpy as np
import pytest

import edmodel
from edmodel import evaluate
from hybrid import polish_dispatch
from hybrid.heuristic.runner import search
from hybrid.methods import Request
from metaheuristics import Objective
from tests.metaheuristics.awkward import coupled_systems

DAY = edmodel.load("panigrahi-5", demand=[410, 435, 475, 530], reserve="5%")


def random_schedule(problem):
    objective = Objective(problem, evaluations=1)
    return objective.repair(np.random.default_rng(0).uniform(*objective.bounds.T))


def test_it_is_never_worse_and_mostly_optimal_on_the_awkward_systems():
    optimal = []
    for problem, optimum in coupled_systems():
        start = random_schedule(problem)
        result = polish_dispatch(problem, start, evaluations=4000)
        if optimum is None:
            assert (result.status, result.dispatch) == ("unknown", None)
            assert "no feasible dispatch was found" in result.message
        else:
            assert optimum - 5e-3 <= result.objective <= evaluate(problem, start).objective, problem.name
            optimal.append(result.objective <= optimum + 5e-3)
    assert np.mean(optimal) >= 0.75


def test_the_budget_is_hard_and_more_of_it_never_hurts():
    start = random_schedule(DAY)
    costs = [evaluate(DAY, start).cost]
    for budget in (1, 100, 1000, 3000):
        result = polish_dispatch(DAY, start, evaluations=budget)
        assert result.trace[-1][0] <= result.evaluations <= budget
        assert result.cost == pytest.approx(result.trace[-1][1], rel=1e-12)
        assert result.cost <= costs[-1]
        costs.append(result.cost)
    assert costs[-1] < 0.95 * costs[0]
    assert polish_dispatch(DAY, start, evaluations=3000).dispatch == result.dispatch
    assert polish_dispatch(DAY, start, time_limit=0).cost == pytest.approx(costs[0])


def test_a_budget_too_small_for_a_whole_descent_still_saves():
    problem = edmodel.load("attaviriyanupap-10")
    start = random_schedule(problem)
    result = polish_dispatch(problem, start, evaluations=1000)
    assert "stopped before its end" in result.message
    assert result.cost < 0.99 * evaluate(problem, start).cost


def test_an_infeasible_schedule_is_repaired_first():
    result = polish_dispatch(DAY, np.zeros((4, 5)), evaluations=500)
    assert evaluate(DAY, result.dispatch).feasible
    assert "needed repair: in hour 1" in result.message


def test_a_search_hands_over_its_schedules_and_no_global_solver_is_called(monkeypatch):
    monkeypatch.delattr("hybrid.exact.driver.run")
    plain, polished = (
        search(DAY, Request("de", 0, math.inf, seed=1, evaluations=4000, polish=polish))
        for polish in (False, True)
    )
    found = evaluate(DAY, polished.dispatch)
    assert found.feasible
    assert found.cost == pytest.approx(polished.trace[-1][1], rel=1e-12)
    assert found.cost < plain.trace[-1][1]
    assert polished.evaluations <= 4000
