"""Rank tests of final costs: Mann-Whitney, sign and Friedman, with Holm's correction and Vargha-Delaney A12.

A run without a feasible dispatch is None, and ranks behind all others.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from edmodel.arrays import Floats
from hybrid.analysis.comparison.findings import SIGNIFICANCE, TIE, FriedmanTest, PairwiseTest
from hybrid.analysis.comparison.permutations import friedman_p, rank_sum_p
from hybrid.result import relative_gap

Costs = Sequence[float | None]


def pairwise_tests(costs: Mapping[str, Costs]) -> tuple[PairwiseTest, ...]:
    pairs = list(combinations(costs, 2))
    found = [_test_pair(costs[first], costs[second]) for first, second in pairs]
    corrected = iter(holm([p_value for _, p_value, _ in found if p_value is not None]))
    tests = []
    for (first, second), (test, p_value, a12) in zip(pairs, found, strict=True):
        p_holm = None if p_value is None else next(corrected)
        differ = p_holm is not None and p_holm < SIGNIFICANCE
        better = (first if a12 > 0.5 else second) if differ else None
        tests.append(
            PairwiseTest(
                first=first, second=second, test=test, p_value=p_value, p_holm=p_holm, a12=a12, better=better
            )
        )
    return tuple(tests)


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down correction, in the order given."""
    order = np.argsort(p_values, kind="stable")
    scaled = np.asarray(p_values, dtype=np.float64)[order] * np.arange(len(order), 0, -1)
    corrected = np.empty(len(order))
    corrected[order] = np.minimum(np.maximum.accumulate(scaled), 1.0)
    return [float(value) for value in corrected]


def friedman_test(systems: Sequence[Mapping[str, Costs]]) -> FriedmanTest:
    """Rank each system's methods by their share of runs without a dispatch, then by mean cost."""
    from scipy import stats

    names = list(systems[0])
    ranks = np.array([_ranks([system[name] for name in names]) for system in systems])
    statistic: float | None = None
    if len(names) == 2:
        # Friedman's test of two methods is this one, and SciPy refuses it.
        test, p_value = "sign", _sign_test(ranks[:, 0] - ranks[:, 1])
    elif (ranks == ranks[:, :1]).all():
        test, statistic, p_value = "friedman", 0.0, 1.0
    else:
        test = "friedman"
        statistic, p_value = float(stats.friedmanchisquare(*ranks.T).statistic), friedman_p(ranks)
    return FriedmanTest(
        ranks=dict(zip(names, map(tuple, ranks.T.tolist()), strict=True)),
        mean_ranks=dict(zip(names, ranks.mean(axis=0).tolist(), strict=True)),
        test=test,
        statistic=statistic,
        p_value=p_value,
    )


def _test_pair(first: Costs, second: Costs) -> tuple[str | None, float | None, float]:
    """The test's name, its p-value and the effect size."""
    from scipy import stats

    dense_ranks = _dense_ranks([*first, *second])
    first_ranks, second_ranks = dense_ranks[: len(first)], dense_ranks[len(first) :]
    u_statistic = (
        float(stats.rankdata(dense_ranks)[: len(first_ranks)].sum())
        - len(first_ranks) * (len(first_ranks) + 1) / 2
    )
    a12 = 1 - u_statistic / (len(first_ranks) * len(second_ranks))
    if len(first_ranks) == len(second_ranks) == 1:
        return None, None, a12
    if len(first_ranks) == 1 or len(second_ranks) == 1:
        # A deterministic method's cost is a known constant, not a sample of one.
        return "sign", _sign_test(first_ranks - second_ranks), a12
    return "mann-whitney", rank_sum_p(first_ranks, second_ranks), a12


def _sign_test(differences: Floats) -> float:
    from scipy import stats

    untied = int(np.count_nonzero(differences))
    return float(stats.binomtest(int((differences > 0).sum()), untied).pvalue) if untied else 1.0


def _ranks(methods: Sequence[Costs]) -> Floats:
    from scipy import stats

    found = [[cost for cost in costs if cost is not None] for costs in methods]
    missing = [1 - len(some) / len(costs) for some, costs in zip(found, methods, strict=True)]
    means = _dense_ranks([math.fsum(some) / len(some) if some else None for some in found])
    ranks: Floats = stats.rankdata(stats.rankdata(missing, method="dense") * len(methods) + means)
    return ranks


def _dense_ranks(costs: Costs) -> Floats:
    """0 for the cheapest costs, 1 for the next that do not tie with those, and so on."""
    level, start = -1, -math.inf
    level_of: dict[float | None, int] = {}
    for cost in sorted(cost for cost in costs if cost is not None):
        if relative_gap(cost, start) > TIE:
            level, start = level + 1, cost
        level_of[cost] = level
    level_of[None] = level + 1
    return np.array([level_of[cost] for cost in costs], dtype=np.float64)
