"""Permutation p-values of the Mann-Whitney and Friedman tests, exact or by Monte Carlo.

The usual normal and chi-squared approximations name false winners among ties, and runs that reach the
optimum all tie. Where permutations are too many to count, a fixed seed samples them.
"""

from functools import lru_cache

import numpy as np

from edmodel.arrays import Floats, Ints

SAMPLES = 20_000
_BATCH = 1_000
# Additions that counting may take: enough for two samples of 70.
_COUNTING_WORK = 200_000_000
# With more distinct values than this, the rank sum is as good as normal whatever else ties.
_MANY_VALUES = 1_000


def rank_sum_p(first: Floats, second: Floats) -> float:
    """Two-sided Mann-Whitney: the share of splits whose rank sum is as far from its mean as that seen."""
    from scipy import stats

    _, values, ties = np.unique(np.concatenate([first, second]), return_inverse=True, return_counts=True)
    total, size = len(values), min(len(first), len(second))
    mean = size * (total + 1)
    distance = abs(int(_doubled_ranks(ties)[values[: len(first)]].sum()) - len(first) * (total + 1))
    if distance == 0:
        return 1.0
    if 2 * (total * size) ** 2 <= _COUNTING_WORK:
        splits = _splits_by_sum(tuple(ties.tolist()), size)
        return float(splits[np.abs(np.arange(len(splits)) - mean) >= distance].sum() / splits.sum())
    if len(ties) == total or len(ties) > _MANY_VALUES:
        return float(stats.mannwhitneyu(first, second, method="asymptotic").pvalue)
    random, as_extreme = np.random.default_rng(0), 0
    for _ in range(SAMPLES // _BATCH):
        sums = random.multivariate_hypergeometric(ties, size, _BATCH) @ _doubled_ranks(ties)
        as_extreme += int((np.abs(sums - mean) >= distance).sum())
    # Counting the split that was seen keeps a sampled p-value valid.
    return (as_extreme + 1) / (SAMPLES + 1)


def friedman_p(ranks: Floats) -> float:
    """`ranks` has a row for each system. Under the null hypothesis, any order of a row is as likely."""
    from scipy import stats

    def squared_rank_sums(*methods: Floats, axis: int) -> Floats:
        # Friedman's statistic rises with this, since its correction for ties is the same in any order.
        squares: Floats = np.sum([ranks_of_method.sum(axis=axis) ** 2 for ranks_of_method in methods], axis=0)
        return squares

    found = stats.permutation_test(
        tuple(ranks.T),
        squared_rank_sums,
        permutation_type="samples",
        alternative="greater",
        vectorized=True,
        n_resamples=SAMPLES,
        batch=_BATCH,
        rng=0,
    )
    return float(found.pvalue)


def _doubled_ranks(ties: Ints) -> Ints:
    """Twice the mean rank of each group of tied values, which is whole."""
    return 2 * np.cumsum(ties) - ties + 1


@lru_cache(maxsize=32)
def _splits_by_sum(ties: tuple[int, ...], size: int) -> Floats:
    """The number of ways to choose `size` of the values, for each sum of their doubled ranks."""
    ranks = np.repeat(_doubled_ranks(np.array(ties)), ties)
    ways = np.zeros((size + 1, ranks[-size:].sum() + 1))
    ways[0, 0] = 1
    for seen, rank in enumerate(ranks, start=1):
        end = ranks[max(0, seen - size) : seen].sum() + 1
        ways[1:, rank:end] += ways[:-1, : end - rank]
    splits: Floats = ways[size]
    return splits
