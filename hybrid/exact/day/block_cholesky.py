"""Cholesky's method for a block tridiagonal matrix: the dispatches of an hour meet only those of the next.

It takes time in proportion to the hours. The loops are our own, since LAPACK's rounding
depends on the number of cores, and the search must not.
"""

import math

from edmodel.arrays import Floats, Ints
from edmodel.compiled.kernels import subroutine
from edmodel.compiled.vectors import dot

# `matrix` has a row for each dispatch, which runs from the start of its hour to the end of the next. Then it
# has one for each hour, which keeps the sum of that hour's weights as it is.


@subroutine
def factor(starts: Ints, matrix: Floats) -> None:
    """In place, from the upper triangle of a positive definite matrix."""
    hours, count = len(starts) - 1, starts[-1]
    for hour in range(hours):
        first, size = starts[hour], starts[hour + 1] - starts[hour]
        width, earlier = starts[min(hour + 2, hours)] - first, starts[max(hour - 1, 0)]
        for place in range(size):
            row, behind = matrix[first + place, place:width], first + place - earlier
            least_pivot = 1e-15 * row[0]
            _eliminate(row[: size - place], matrix, earlier, first, behind)
            if hour > 0:
                total = matrix[count + hour - 1, behind:]
                subtract(row[: size - place], -total[0], total)
            _eliminate(row, matrix, first, first + place, place)
            row[0] = max(row[0], least_pivot)
            _scale(row, 1.0 / math.sqrt(row[0]))
        total, length = matrix[count + hour, :width], 0.0
        for place in range(width):
            total[place] = 1.0 if place < size else 0.0
        for place in range(size):
            total[place] /= matrix[first + place, place]
            subtract(total[place + 1 :], total[place], matrix[first + place, place + 1 :])
            length += total[place] * total[place]
        _scale(total, 1.0 / math.sqrt(length))


@subroutine
def solve(starts: Ints, matrix: Floats, vector: Floats) -> None:
    """In place, with the factors. The answer sums to zero in each hour."""
    hours, count = len(starts) - 1, starts[-1]
    for hour in range(hours):
        first, size, total = starts[hour], starts[hour + 1] - starts[hour], matrix[count + hour]
        part = vector[first : starts[min(hour + 2, hours)]]
        for place in range(size):
            part[place] /= matrix[first + place, place]
            subtract(part[place + 1 :], part[place], matrix[first + place, place + 1 :])
        subtract(part, dot(part[:size], total), total)
    for hour in range(hours - 1, -1, -1):
        first, size, total = starts[hour], starts[hour + 1] - starts[hour], matrix[count + hour]
        part = vector[first : starts[min(hour + 2, hours)]]
        subtract(part[:size], dot(part[size:], total[size:]), total)
        for place in range(size - 1, -1, -1):
            row = matrix[first + place]
            part[place] = (part[place] - dot(part[place + 1 :], row[place + 1 :])) / row[place]


@subroutine
def _eliminate(row: Floats, matrix: Floats, start: int, end: int, column: int) -> None:
    """Four rows at a time, which spares most of the loads and stores."""
    for index in range(start, end - 3, 4):
        one, two = matrix[index, column:], matrix[index + 1, column:]
        three, four = matrix[index + 2, column:], matrix[index + 3, column:]
        a, b, c, d = one[0], two[0], three[0], four[0]
        for place in range(len(row)):
            row[place] -= a * one[place] + b * two[place] + c * three[place] + d * four[place]
    for index in range(end - (end - start) % 4, end):
        subtract(row, matrix[index, column], matrix[index, column:])


@subroutine
def subtract(vector: Floats, times: float, other: Floats) -> None:
    for place in range(len(vector)):
        vector[place] -= times * other[place]


@subroutine
def _scale(vector: Floats, times: float) -> None:
    for place in range(len(vector)):
        vector[place] *= times
