"""Rows as sparse matrices, so that a day's thousands are evaluated at once."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from edmodel.arrays import Floats
from edmodel.formulations.rows import LARGEST_EXPONENT, Row, arguments_of


class Table:
    def __init__(self, rows: Sequence[Row], column_count: int) -> None:
        self.lower = np.array([row.lower for row in rows])
        self.upper = np.array([row.upper for row in rows])
        self._constant = np.array([row.constant for row in rows])
        weights = np.array([weight for row in rows for weight in row.linear.values()], dtype=np.float64)
        columns = np.array([column for row in rows for column in row.linear], dtype=np.int64)
        starts = np.cumsum([0, *(len(row.linear) for row in rows)])
        self.linear = sparse.csr_array((weights, columns, starts), shape=(len(rows), column_count))

        terms = [term for row in rows for term in row.terms]
        self._arguments = arguments_of(terms, column_count)
        self._shifts = np.array([term.shift for term in terms], dtype=np.float64)
        self._is_square = np.array([term.shape == "square" for term in terms], dtype=bool)
        signs = np.array([term.sign for term in terms], dtype=np.float64)
        starts = np.cumsum([0, *(len(row.terms) for row in rows)])
        self._signs = sparse.csr_array((signs, np.arange(len(terms)), starts), shape=(len(rows), len(terms)))
        self._remainders = {number: row.remainder for number, row in enumerate(rows) if row.remainder}

    def levels(self, point: Floats) -> Floats:
        arguments, exponentials = self._curves(point)
        curves = np.where(self._is_square, arguments**2, exponentials)
        levels: Floats = self._constant + self.linear @ point + self._signs @ curves
        for number, remainder in self._remainders.items():
            levels[number] += remainder.value(point)
        return levels

    def gradients(self, point: Floats) -> sparse.csr_array:
        arguments, exponentials = self._curves(point)
        slopes = np.where(self._is_square, 2 * arguments, exponentials)
        gradients = self.linear + self._signs @ sparse.diags_array(slopes) @ self._arguments
        if self._remainders:
            parts = self._remainders
            places = np.array([(row, column) for row, part in parts.items() for column in part.variables])
            entries = np.concatenate([part.gradient(point) for part in parts.values()])
            gradients += sparse.csr_array((entries, tuple(places.T)), shape=gradients.shape)
        return sparse.csr_array(gradients)

    def convex_hessian(self, point: Floats, weights: Floats) -> sparse.csr_array:
        """The Hessian of the rows' weighted sum, without its concave terms and its remainders."""
        curvatures = (weights @ self._signs) * np.where(self._is_square, 2.0, self._curves(point)[1])
        return sparse.csr_array(
            self._arguments.T @ sparse.diags_array(np.maximum(curvatures, 0)) @ self._arguments
        )

    def _curves(self, point: Floats) -> tuple[Floats, Floats]:
        arguments = self._arguments @ point + self._shifts
        return arguments, np.exp(np.minimum(arguments, LARGEST_EXPONENT))
