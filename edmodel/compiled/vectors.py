"""Arithmetic on vectors for compiled code. Sums go in order, so they round alike on any number of cores."""

from edmodel.arrays import Floats
from edmodel.compiled.kernels import inlined


@inlined
def dot(left: Floats, right: Floats) -> float:
    """Over the length of `left`; `right` may be longer."""
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total
