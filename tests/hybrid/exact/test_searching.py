"""The search run straight from arrays."""

import numpy as np
import pytest

import edmodel
import hybrid
from edmodel.arrays import Curves
from hybrid.certificates.document import heading
from hybrid.exact.hour.searching import Searcher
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
    searcher = Searcher(Task(spans, 700, tolerance=1e-4))
    searcher.run(10**9)
    assert best[700] - 1e-4 <= searcher.bound <= best[700]
    assert searcher.outputs.sum() == pytest.approx(700)


@pytest.mark.parametrize("as_given", [True, np.arange(13) < 9])
def test_units_taken_as_given_are_not_ordered(as_given):
    searcher = Searcher(task_of(edmodel.load("sinha-13"), 1e-9)._replace(as_given=as_given), with_proof=True)
    searcher.run(10**9)
    ordered = {step["upper"] for step in searcher.proof()["steps"] if step["step"] == "order"}
    assert ordered == (set() if as_given is True else {9, 11})
    assert searcher.cost == pytest.approx(17963.829201, abs=1e-6)


def test_a_limit_on_work_leaves_a_proven_bound():
    problem = edmodel.load("sinha-13")
    searcher = Searcher(task_of(problem, 0.0), with_proof=True)
    searcher.run(500)
    assert not searcher.finished
    assert 500 <= searcher.work < 1000
    certificate = {**heading(problem), "lower_bound": searcher.bound, **searcher.proof()}
    assert hybrid.verify(problem, certificate).lower_bound == searcher.bound < 17963.82
