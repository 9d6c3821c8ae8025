"""The checker's three kinds of number: exact fractions, Arb's balls, and doubles with an error margin."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from flint import ctx, fmpq

LEEWAY = 2.0**-51
"""Decimal figures that meet a limit exactly may miss it in binary by this share of their sizes."""
ROUNDING = 2.0**-48
"""The share of its terms' sizes by which a result of up to 32 operations on doubles can be wrong."""


def exact(number: float) -> fmpq:
    return fmpq(*number.as_integer_ratio())


def rounded(number: fmpq) -> float:
    """The nearest double, or OverflowError."""
    return int(number.p) / int(number.q)


def up(number: float) -> float:
    return math.nextafter(number, math.inf)


def down(number: float) -> float:
    return math.nextafter(number, -math.inf)


@contextmanager
def precise() -> Iterator[None]:
    """Arb at 256 bits. A ball always holds the true value, and a comparison is true only if it is certain."""
    precision, ctx.prec = ctx.prec, 256
    try:
        yield
    finally:
        ctx.prec = precision
