import numpy as np
import pytest

import edmodel
from edmodel import InputError, Problem, Unit, evaluate
from metaheuristics import BudgetExhausted, Objective

PROBLEM = edmodel.load("gaing-6")


def candidates(objective, count):
    return np.random.default_rng(0).uniform(objective.lower, objective.upper, (count, len(objective.lower)))


def test_a_cost_is_that_of_the_repaired_candidate_whatever_came_before():
    objective = Objective(PROBLEM, evaluations=100, seed=3)
    points = candidates(objective, 20)
    kept, costs = points.copy(), objective(points)
    judged = [evaluate(PROBLEM, dispatch) for dispatch in objective.repair(points)]
    assert all(evaluation.feasible for evaluation in judged)
    assert costs == pytest.approx([evaluation.cost for evaluation in judged], rel=1e-13)
    assert np.array_equal(objective(points[::-1]), costs[::-1])
    assert objective(points[4].tolist()) == costs[4]
    assert np.array_equal(points, kept)
    assert (objective.evaluations, objective.remaining, objective.budget) == (41, 59, 100)


def test_it_remembers_the_best_and_each_improvement():
    objective = Objective(PROBLEM, evaluations=50)
    assert (objective.best, objective.best_cost, objective.trace) == (None, None, ())
    costs = objective(candidates(objective, 50))
    records = [(k + 1, cost) for k, cost in enumerate(costs) if cost < costs[:k].min(initial=np.inf)]
    assert list(objective.trace) == records
    assert objective.best_cost == costs.min() == pytest.approx(evaluate(PROBLEM, objective.best).cost)


def test_a_long_trace_loses_nothing():
    objective = Objective(Problem([Unit.single_fuel(0, 1, linear=k) for k in (1, 2)], 1), evaluations=20_000)
    shares = np.linspace(0, 1, 20_000)
    objective(np.column_stack([shares, 1 - shares]))
    assert [spent for spent, _ in objective.trace] == list(range(1, 20_001))


def test_the_budget_is_hard_and_the_rows_that_fit_still_count():
    objective = Objective(PROBLEM, evaluations=7)
    points = candidates(objective, 10)
    with pytest.raises(BudgetExhausted):
        objective(points)
    assert (objective.evaluations, objective.remaining) == (7, 0)
    assert objective.best_cost == Objective(PROBLEM, evaluations=7)(points[:7]).min()


def test_bounds_honour_ramps_and_zones():
    unit = Unit.single_fuel(10, 100, zones=[(70, 95)], previous=60, ramp_up=20, ramp_down=30)
    assert Objective(Problem([unit], 50), evaluations=1).bounds.tolist() == [[30, 70]]


def test_an_unrepairable_candidate_is_never_the_best():
    objective = Objective(PROBLEM.modified(demand=5000), evaluations=5)
    assert objective(objective.upper) >= 1e100
    assert objective.best is None


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (np.zeros(5), "shape"),
        (np.zeros((6, 9)), "transpose"),
        (np.full(6, np.nan), "NaN"),
        ("text", "numbers"),
    ],
)
def test_bad_candidates(points, message):
    with pytest.raises(InputError, match=message):
        Objective(PROBLEM, evaluations=5)(points)


def test_bad_construction():
    with pytest.raises(InputError, match="evaluations must be a whole number"):
        Objective(PROBLEM, evaluations=0)
    with pytest.raises(InputError, match="needs a Problem"):
        Objective("gaing-6", evaluations=1)
    with pytest.raises(InputError, match="unit 1 has no output that it may take"):
        Objective(Problem([Unit.single_fuel(10, 20, zones=[(0, 30)])], 15), evaluations=1)
