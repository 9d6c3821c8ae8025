"""Constraints and objectives as plain numbers: a linear part plus functions of one argument each."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_mutable_parameters, identify_variables, replace_expressions
from pyomo.core.expr.calculus.derivatives import differentiate
from pyomo.core.expr.calculus.diff_with_pyomo import DifferentiationException
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from edmodel.arrays import Floats, Ints

LARGEST_EXPONENT = 700.0


@dataclass(frozen=True, eq=False)
class Term:
    """sign · curve(weights · x[columns] + shift), where the curve is convex. A square has no shift."""

    shape: Literal["square", "exp"]
    sign: int
    columns: Ints
    weights: Floats
    shift: float = 0.0

    def argument(self, point: Floats) -> float:
        return float(self.weights @ point[self.columns]) + self.shift

    def curve(self, argument: float) -> float:
        return argument * argument if self.shape == "square" else math.exp(min(argument, LARGEST_EXPONENT))

    def slope(self, argument: float) -> float:
        return 2 * argument if self.shape == "square" else self.curve(argument)

    def times(self, factor: float) -> "Term":
        """The factor is positive."""
        if self.shape == "exp":
            return Term("exp", self.sign, self.columns, self.weights, self.shift + math.log(factor))
        return Term("square", self.sign, self.columns, self.weights * math.sqrt(factor))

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

    def written(self, columns: Sequence[Any] | Mapping[int, Any]) -> Any:
        """The expression with these components for its columns, and numbers for all that is fixed."""
        places = {id(fixed): fixed.value for fixed in identify_variables(self.expression) if fixed.fixed}
        places |= {id(number): number.value for number in identify_mutable_parameters(self.expression)}
        places |= {id(variable): columns[column] for column, variable in self.variables.items()}
        return replace_expressions(self.expression, places)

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

    def parts(self, point: Floats) -> list[float]:
        """What each column and term adds to the constant."""
        parts = [weight * point[column] for column, weight in self.linear.items()]
        parts += [term.sign * term.curve(term.argument(point)) for term in self.terms]
        return [*parts, self.remainder.value(point)] if self.remainder else parts

    def value(self, point: Floats) -> float:
        return math.fsum([self.constant, *self.parts(point)])

    def detached(self) -> "Row":
        """With variables of its own in the remainder."""
        if self.remainder is None:
            return self
        fresh = {column: pyo.Var() for column in self.remainder.variables}
        for variable in fresh.values():
            variable.construct()
        return replace(self, remainder=Remainder(self.remainder.written(fresh), fresh))

    def in_units_of(self, unit: float) -> "Row":
        """The same row, divided through by a positive number."""
        if unit == 1:
            return self
        return Row(
            self.name,
            {column: weight / unit for column, weight in self.linear.items()},
            self.lower / unit,
            self.upper / unit,
            self.constant / unit,
            [term.times(1 / unit) for term in self.terms],
            self.remainder and replace(self.remainder, expression=self.remainder.expression / unit),
        )


def square(weight: float, column: int) -> Term:
    """weight·x², for a weight that is not zero."""
    return Term("square", 1 if weight > 0 else -1, np.array([column]), np.array([math.sqrt(abs(weight))]))


def squares(matrix: Floats | sparse.sparray, columns: Ints) -> list[Term]:
    """Write xᵀ·matrix·x as a sum of signed squares along the eigenvectors of its symmetric part.

    Columns that no product links are decomposed apart, so a diagonal matrix keeps one column a term.
    """
    symmetric = sparse.csr_array((matrix + matrix.T) / 2)
    _, labels = connected_components(symmetric != 0, directed=False)
    diagonal, terms = symmetric.diagonal().tolist(), []
    for members in np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1]):
        if len(members) == 1:
            if weight := diagonal[members[0]]:
                terms.append(square(weight, columns[members[0]]))
            continue
        values, vectors = np.linalg.eigh(symmetric[members][:, members].toarray())
        rounding = 4 * np.finfo(float).eps * np.abs(values).max()
        for value, vector in zip(values.tolist(), vectors.T, strict=True):
            if abs(value) > rounding:
                used = vector != 0
                weights = math.sqrt(abs(value)) * vector[used]
                terms.append(Term("square", 1 if value > 0 else -1, columns[members[used]], weights))
    return terms


def arguments_of(terms: Sequence[Term], column_count: int) -> sparse.csr_array:
    """The terms' weights, a row each."""
    if not terms:
        return sparse.csr_array((0, column_count))
    weights = np.concatenate([term.weights for term in terms])
    columns = np.concatenate([term.columns for term in terms])
    starts = np.cumsum([0, *(len(term.columns) for term in terms)])
    return sparse.csr_array((weights, columns, starts), shape=(len(terms), column_count))
