import math
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from hybrid.analysis.comparison.ranking import friedman_test, holm, pairwise_tests


def pair(first, second):
    return pairwise_tests({"a": first, "b": second})[0]


def test_holm_steps_down_and_keeps_the_order():
    assert holm([0.04, 0.01, 0.03, 0.005]) == pytest.approx([0.06, 0.03, 0.06, 0.02])
    assert holm([0.9, 0.8]) == [1, 1]
    assert holm([]) == []


def test_separate_samples_have_the_exact_p_value():
    found = pair([1, 2, 3, 4, 5], [6, 7, 8, 9, 10])
    assert found.p_value == pytest.approx(2 / math.comb(10, 5))
    assert (found.test, found.a12, found.better) == ("mann-whitney", 1, "a")
    assert pair([6, 7, 8, 9, 10], [1, 2, 3, 4, 5]).better == "b"


@pytest.mark.parametrize("seed", range(5))
def test_samples_with_ties_agree_with_counting(seed):
    rng = np.random.default_rng(seed)
    first, second = rng.integers(0, 4, 8).tolist(), rng.integers(1, 6, 5).tolist()
    found = pair(first, second)
    ranks = stats.rankdata(first + second) - 7
    as_far = [abs(sum(split)) >= abs(ranks[:8].sum()) for split in combinations(ranks, 8)]
    assert found.p_value == pytest.approx(np.mean(as_far))
    assert found.a12 == pytest.approx(np.mean([(a < b) + (a == b) / 2 for a in first for b in second]))


@pytest.mark.parametrize(("runs", "error"), [(30, 1e-12), (500, 0.01)])
def test_a_few_misses_among_runs_at_the_optimum_name_no_winner(runs, error):
    found = pair([1.0] * runs, [1.0] * (runs - 4) + [2.0, 3.0, 4.0, 5.0])
    assert found.p_value == pytest.approx(2 * math.comb(runs, 4) / math.comb(2 * runs, 4), abs=error)
    assert found.better is None
    assert found == pair([1.0] * runs, [1.0] * (runs - 4) + [2.0, 3.0, 4.0, 5.0])


def test_large_samples_that_differ_have_a_winner():
    assert pair([1.0] * 500, [1.0] * 470 + [2.0] * 30).better == "a"
    assert pair(list(range(500)), [cost + 50.5 for cost in range(500)]).better == "a"


def test_the_correction_decides_which_is_better():
    tests = pairwise_tests({"a": [1, 2, 3, 4], "b": [5, 6, 7, 8], "c": [9, 10, 11, 12]})
    assert [test.p_value for test in tests] == pytest.approx([2 / 70] * 3)
    assert [test.p_holm for test in tests] == pytest.approx([6 / 70] * 3)
    assert [test.better for test in tests] == [None] * 3


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ([5.0] * 9, [5.0] * 9),
        ([8234.07] * 9, [8234.07 + 1e-9] * 9),
        ([None] * 9, [None] * 9),
        ([0.0], [0.0] * 9),
    ],
)
def test_ties_give_no_nan_and_no_winner(first, second):
    found = pair(first, second)
    assert (found.p_value, found.p_holm, found.a12, found.better) == (1, 1, 0.5, None)


def test_runs_without_a_dispatch_rank_last():
    assert pair([1, None, None, None], [2, 3, 4, 5]).a12 == 0.25


def test_a_deterministic_method_is_a_constant():
    found = pair([1.0], [1.0, *range(2, 10)])
    assert (found.test, found.better) == ("sign", "a")
    assert found.p_value == pytest.approx(2 / 2**8)


def test_two_single_runs_have_no_test_and_do_not_count_in_the_correction():
    single, first, _ = pairwise_tests({"a": [1], "b": [2], "c": [3] * 6})
    assert (single.test, single.p_value, single.p_holm, single.a12) == (None, None, None, 1)
    assert first.p_holm == pytest.approx(2 * first.p_value)


def test_friedman_of_unanimous_systems():
    found = friedman_test([{"a": [k], "b": [k + 1, k + 2], "c": [k + 9]} for k in range(4)])
    assert found.mean_ranks == {"a": 1, "b": 2, "c": 3}
    assert (found.statistic, found.p_value) == pytest.approx((8, 6 / 6**4))


@pytest.mark.parametrize("systems", [3, 9])
def test_friedman_among_ties(systems):
    """One method loses on three systems, and all else ties. Chi-squared would give 0.0498."""
    lost, tied = {"a": [1], "b": [1], "c": [2]}, {"a": [1], "b": [1], "c": [1]}
    found = friedman_test([lost] * 3 + [tied] * (systems - 3))
    assert (found.statistic, found.p_value) == pytest.approx((6, 1 / 9), abs=0.01)


def test_friedman_does_not_reward_dropped_runs():
    found = friedman_test([{"lucky": [1, None], "steady": [5, 6], "lost": [None, None]}] * 2)
    assert found.ranks == {"steady": (1, 1), "lucky": (2, 2), "lost": (3, 3)}


def test_friedman_with_all_tied_or_two_methods():
    tied = friedman_test([{"a": [1], "b": [1], "c": [1]}] * 3)
    assert (tied.statistic, tied.p_value, tied.mean_ranks["a"]) == (0, 1, 2)
    two = friedman_test([{"a": [1], "b": [2]}] * 5)
    assert (two.test, two.p_value) == ("sign", pytest.approx(2 / 2**5))
