"""The search on counts, against the tree, SCIP and the checker."""

import sys
from dataclasses import replace

import numpy as np
import pytest

import edmodel
import hybrid
from benchmarks.families import lossy, unordered_twins
from tests.hybrid.exact.test_stopping import ctrl_c_after
from tests.reference import sampled_costs, scip_optimum
from tests.systems import in_currency, random_problem


def by_counts(problem, **options):
    """The tree stops at its first dispatch, until the counts end."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hybrid.exact.hour.tuning.WORK_A_TURN", 1)
        patch.setattr("hybrid.exact.hour.tuning.COUNTS_DELAY", 0)
        patch.setattr("hybrid.exact.hour.tuning.COUNTS_SHARE", 10**12)
        return hybrid.solve(problem, certificate=True, **options)


def by_tree(problem):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hybrid.exact.hour.tuning.COUNTS_DELAY", sys.maxsize)
        return hybrid.solve(problem, gap=1e-11)


def with_near_twins(seed):
    """Two or three of each of a few random units, with random losses that need not be definite."""
    kinds, copies = 1 + seed % 3, 2 + seed % 2
    few, losses = (
        random_problem(seed, units=kinds),
        random_problem(seed, units=kinds * copies, losses=True).losses,
    )
    return replace(few, units=list(few.units) * copies, demand=few.demand * copies, losses=losses)


@pytest.mark.parametrize(("money", "first"), [(1e-6, 0), (1, 40), (1e9, 80)])
def test_it_agrees_with_the_tree_and_proves_it(money, first):
    counted = 0
    for seed in range(first, first + 40):
        problem = in_currency(with_near_twins(seed), money)
        result, tree = by_counts(problem, gap=1e-8), by_tree(problem)
        if "groups" in result.certificate:
            assert result.status == "optimal", seed
            assert result.lower_bound <= min(
                [tree.cost, *sampled_costs(problem, np.random.default_rng(0), 5)]
            )
            assert hybrid.verify(problem, result.certificate).lower_bound == result.lower_bound, seed
            counted += 1
    assert counted >= 15


def test_it_agrees_with_scip():
    counted = 0
    for seed in range(0, 36, 3):
        problem = with_near_twins(seed)
        result = by_counts(problem)
        if "groups" in result.certificate:
            assert result.lower_bound == pytest.approx(scip_optimum(problem), rel=1e-6, abs=1e-3), seed
            counted += 1
    assert counted >= 4


def test_a_mix_from_both_sides_of_a_zone_is_split_there():
    result = by_counts(with_near_twins(509))
    assert (result.status, result.certificate["format"]) == ("optimal", 2)


@pytest.mark.parametrize("demand", [900, 1500, 1800, 2520, 2800])
def test_it_finds_the_trees_optimum_of_near_twins(demand):
    problem = replace(
        unordered_twins("sinha-13", 2, 0), losses=lossy("sinha-13", 2, 0).losses, demand=2 * demand
    )
    result = by_counts(problem)
    assert (result.status, result.certificate["format"]) == ("optimal", 2)
    assert result.lower_bound <= by_tree(problem).cost <= result.cost + 1e-6


def test_it_closes_what_the_tree_leaves_open():
    problem = lossy("sinha-13", 5, 102)
    result = hybrid.solve(problem, certificate=True)
    assert (result.status, edmodel.evaluate(problem, result.dispatch).feasible) == ("optimal", True)
    assert len(result.certificate["steps"]) < 2_000
    assert hybrid.verify(problem, result.certificate).lower_bound == result.lower_bound
    assert replace(hybrid.solve(problem, certificate=True), seconds=0) == replace(result, seconds=0)


@pytest.mark.parametrize("calls", [5, 12, 30])
def test_ctrl_c_leaves_a_proven_bound(calls):
    problem = lossy("sinha-13", 5, 102)
    result = by_counts(problem, progress=ctrl_c_after(calls))
    assert (result.status, result.interrupted, result.certificate["format"]) == ("feasible", True, 2)
    assert hybrid.verify(problem, result.certificate).lower_bound == result.lower_bound


@pytest.mark.parametrize(
    "limit", ["tuning.MOST_COUNTS_WORK", "tuning.MOST_OPEN_PIECES", "counts.turns.MOST_PIECES"]
)
def test_one_that_grows_too_large_leaves_the_tree_to_it(monkeypatch, limit):
    monkeypatch.setattr(f"hybrid.exact.hour.{limit}", 10)
    result = by_counts(lossy("sinha-13", 1, 1))
    assert (result.status, result.certificate["format"]) == ("optimal", 1)


def test_a_full_proof_ends_it_with_a_valid_bound(monkeypatch):
    monkeypatch.setattr("hybrid.exact.hour.tuning.MOST_PROOF_STEPS", 10)
    problem = lossy("sinha-13", 1, 1)
    result = by_counts(problem)
    assert "size limit" in result.message
    assert hybrid.verify(problem, result.certificate).lower_bound == result.lower_bound


def test_it_leaves_reserves_to_the_tree():
    result = by_counts(replace(lossy("sinha-13", 1, 1), reserve=10))
    assert (result.status, "groups" in result.certificate) == ("optimal", False)


def test_a_gap_of_zero_ends_and_says_why():
    result = hybrid.solve(lossy("sinha-13", 5, 102), gap=0)
    assert result.gap < 1e-11
    assert "floating point" in result.message
