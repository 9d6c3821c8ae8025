"""Constraints and objectives as plain numbers: a linear part plus functions of one argument each."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.calculus.derivatives import differentiate
from pyomo.core.expr.calculus.diff_with_pyomo import DifferentiationException
from scipy.sparse.csgraph import connected_components

from edmodel.arrays import Floats, Ints

_LARGEST_EXPONENT = 700.0


@dataclass(frozen=True, eq=False)
class Term:
    """sign · curve(weights · x[columns] + shift), where the curve is convex."""

    shape: Literal["square", "exp"]
    sign: int
    columns: Ints
    weights: Floats
    shift: float = 0.0

    def argument(self, point: Floats) -> float:
        return float(self.weights @ point[self.columns]) + self.shift

    def curve(self, argument: float) -> float:
        return argument * argument if self.shape == "square" else math.exp(min(argument, _LARGEST_EXPONENT))

    def slope(self, argument: float) -> float:
        return 2 * argument if self.shape == "square" else self.curve(argument)

    def curvature(self, argument: float) -> float:
        return 2.0 if self.shape == "square" else self.curve(argument)

    def argument_range(self, lower: Floats, upper: Floats) -> tuple[float, float]:
        ends = np.array([lower[self.columns], upper[self.columns]]) * self.weights
        return float(ends.min(axis=0).sum()) + self.shift, float(ends.max(axis=0).sum()) + self.shift


@dataclass(frozen=True, eq=False)
class Remainder:
    """A Pyomo expression of any other form. Where it is undefined, its value and gradient are NaN."""

    expression: Any
    variables: Mapping[int, Any]
    """By column."""

    def value(self, point: Floats) -> float:
        self._load(point)
        try:
            return float(pyo.value(self.expression))
        except (ArithmeticError, TypeError, ValueError):
            return math.nan

    def gradient(self, point: Floats) -> Floats:
        self._load(point)
        try:
            return np.array(differentiate(self.expression, wrt_list=list(self.variables.values())), float)
        except (ArithmeticError, DifferentiationException, TypeError, ValueError):
            return np.full(len(self.variables), math.nan)

    def _load(self, point: Floats) -> None:
        for column, variable in self.variables.items():
            variable.set_value(float(point[column]), skip_validation=True)


@dataclass(frozen=True, eq=False)
class Row:
    """lower ≤ constant + Σ linear[column]·x[column] + Σ terms + remainder ≤ upper."""

    name: str
    linear: Mapping[int, float]
    lower: float = -math.inf
    upper: float = math.inf
    constant: float = 0.0
    terms: Sequence[Term] = ()
    remainder: Remainder | None = None

    def value(self, point: Floats) -> float:
        parts = [self.constant, *(weight * point[column] for column, weight in self.linear.items())]
        parts += [term.sign * term.curve(term.argument(point)) for term in self.terms]
        return math.fsum(parts) + (self.remainder.value(point) if self.remainder else 0.0)

    def gradient(self, point: Floats) -> Floats:
        gradient = np.zeros(len(point))
        gradient[list(self.linear)] = list(self.linear.values())
        for term in self.terms:
            gradient[term.columns] += term.sign * term.slope(term.argument(point)) * term.weights
        if self.remainder:
            gradient[list(self.remainder.variables)] += self.remainder.gradient(point)
        return gradient


def squares(matrix: Floats, columns: Ints) -> list[Term]:
    """Write xᵀ·matrix·x as a sum of signed squares along the eigenvectors of its symmetric part.

    Columns that no product links are decomposed apart, so a diagonal matrix keeps one column a term.
    """
    symmetric = (matrix + matrix.T) / 2
    count, labels = connected_components(symmetric != 0, directed=False)
    terms = []
    for label in range(count):
        members = np.flatnonzero(labels == label)
        values, vectors = np.linalg.eigh(symmetric[np.ix_(members, members)])
        rounding = 4 * np.finfo(float).eps * np.abs(values).max()
        for value, vector in zip(values.tolist(), vectors.T, strict=True):
            if abs(value) > rounding:
                used = vector != 0
                weights = math.sqrt(abs(value)) * vector[used]
                terms.append(Term("square", 1 if value > 0 else -1, columns[members[used]], weights))
    return terms
