"""The search run straight from arrays."""

import numpy as np
import pytest

import edmodel
import hybrid
from edmodel.arrays import Curves
from hybrid.certificates.identity import heading
from hybrid.exact.hour.constraint_generation import HourSolver
from hybrid.exact.hour.task import Task, task_of


def test_short_linear_pieces_agree_with_a_convolution():
    # With a whole demand, some optimum has every unit on a whole MW.
    costs = np.random.default_rng(0).uniform(0, 50, (4, 301)) + 10 * np.arange(301)
    slopes, lo = np.diff(costs).ravel(), np.tile(np.arange(300.0), 4)
    constants = costs[:, :-1].ravel() - slopes * lo
    spans = Curves(np.arange(5) * 300, lo, lo + 1, constants, slopes, *np.zeros((4, 1200)))
    best = costs[0]
    for own in costs[1:]:
        sums = np.full(len(best) + 300, np.inf)
        np.minimum.at(sums, np.add.outer(np.arange(len(best)), np.arange(301)), np.add.outer(best, own))
        best = sums
    solver = HourSolver(Task(spans, 700, tolerance=1e-4))
    solver.run(10**9)
    assert best[700] - 1e-4 <= solver.bound <= best[700]
    assert solver.outputs.sum() == pytest.approx(700)


@pytest.mark.parametrize("kinds", [None, np.minimum(np.arange(13), 9)])
def test_units_of_different_kinds_are_not_ordered(kinds):
    solver = HourSolver(task_of(edmodel.load("sinha-13"), 1e-9)._replace(kinds=kinds), with_proof=True)
    solver.run(10**9)
    ordered = {step["upper"] for step in solver.proof()["steps"] if step["step"] == "order"}
    assert ordered == (set() if kinds is None else {9, 11})
    assert solver.cost == pytest.approx(17963.829201, abs=1e-6)


def test_a_limit_on_work_leaves_a_proven_bound():
    problem = edmodel.load("sinha-13")
    solver = HourSolver(task_of(problem, 0.0), with_proof=True)
    solver.run(500)
    assert not solver.finished
    assert 500 <= solver.work < 1000
    certificate = {**heading(problem), "lower_bound": solver.bound, **solver.proof()}
    assert hybrid.verify(problem, certificate).lower_bound == solver.bound < 17963.82
