"""The random numbers of a run: SplitMix64 (Steele, Lea and Flood 2014).

A run owns its generator, so nothing else in the process affects it. Unlike NumPy's generators, this one is
inlined into compiled loops, and its stream does not depend on a library's version.
"""

import numpy as np
from numpy.typing import NDArray

from edmodel.arrays import Ints
from edmodel.compiled.kernels import kernel

Random = NDArray[np.uint64]
"""A generator's one word of state."""


def seeded(seed: int) -> Random:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


@kernel
def uniform(random: Random) -> float:
    """A number in [0, 1)."""
    word = random[0] + np.uint64(0x9E3779B97F4A7C15)
    random[0] = word
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    word ^= word >> np.uint64(31)
    return float(np.int64(word >> np.uint64(11))) * 2.0**-53


@kernel
def below(random: Random, count: int) -> int:
    """A whole number from 0 to count − 1."""
    return int(uniform(random) * count)


@kernel
def either(condition: bool, first: float, second: float) -> float:
    """`first if condition else second` for finite numbers. A branch on a random condition would be slow."""
    weight = 1.0 * condition
    return weight * first + (1 - weight) * second


@kernel
def draw_next(random: Random, items: Ints, drawn: int) -> int:
    """Draw without replacement: swap one of items[drawn:] into place `drawn`, and return it."""
    other = drawn + below(random, len(items) - drawn)
    items[drawn], items[other] = items[other], items[drawn]
    item: int = items[drawn]
    return item


@kernel
def draw_others(random: Random, count: int, excluded: int, also_excluded: int, picks: Ints) -> None:
    """Fill `picks` with distinct numbers below `count`, none of them excluded."""
    drawn = 0
    while drawn < len(picks):
        pick = below(random, count)
        fresh = (pick != excluded) & (pick != also_excluded)
        for earlier in range(drawn):
            fresh &= pick != picks[earlier]
        picks[drawn] = pick
        drawn += fresh
