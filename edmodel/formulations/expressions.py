"""Reading a Pyomo expression into a row, and writing a row as one."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core import expr as nodes
from pyomo.repn import generate_standard_repn
from scipy import sparse

from edmodel.errors import InputError
from edmodel.formulations.rows import Remainder, Row, Term, arguments_of, squares

Weighted = Iterable[tuple[float, Any]]
"""Pairs of a weight and a variable, an expression or a number."""

# Multiplying out squares leaves rounding where products cancel.
_CANCELLED = 1e-14


def read_row(name: str, expression: Any, lower: float, upper: float, column_of: Callable[[Any], int]) -> Row:
    """Parameters and fixed variables count as the numbers that they hold now."""
    polynomial, terms, others = [], [], []
    for factor, node in _summands(expression, 1.0):
        if factor == 0:
            continue
        if _degree(node) in (0, 1, 2):
            polynomial.append(factor * node)
        elif isinstance(node, nodes.UnaryFunctionExpression) and _is_plain_exp(node):
            exponent = generate_standard_repn(node.args[0])
            if not exponent.linear_vars:
                polynomial.append(factor * math.exp(exponent.constant))
                continue
            columns = np.array([column_of(variable) for variable in exponent.linear_vars])
            weights = np.array(exponent.linear_coefs, dtype=np.float64)
            shift = exponent.constant + math.log(abs(factor))
            terms.append(Term("exp", 1 if factor > 0 else -1, columns, weights, shift))
        else:
            others.append(factor * node)

    parts = generate_standard_repn(sum(polynomial), quadratic=True)
    if not all(map(math.isfinite, [parts.constant, *parts.linear_coefs, *parts.quadratic_coefs])):
        raise InputError(f"{name} has a coefficient that is not a finite number")
    pairs = zip(parts.linear_vars, parts.linear_coefs, strict=True)
    linear = {column_of(variable): float(weight) for variable, weight in pairs if weight}
    products = [(column_of(first), column_of(second)) for first, second in parts.quadratic_vars]
    terms += _quadratic_terms(products, parts.quadratic_coefs)
    remainder = None
    if others:
        rest = sum(others)
        variables = nodes.identify_variables(rest, include_fixed=False)
        remainder = Remainder(rest, {column_of(variable): variable for variable in variables})
    return Row(name, linear, lower, upper, float(parts.constant), terms, remainder)


def _degree(node: Any) -> int | None:
    degree: int | None = pyo.polynomial_degree(node)
    return degree


def _is_plain_exp(node: Any) -> bool:
    return node.getname() == "exp" and _degree(node.args[0]) == 1


def _summands(node: Any, factor: float) -> Iterator[tuple[float, Any]]:
    """Multiply out constant factors, down to parts that are quadratic or are no sum."""
    if _degree(node) in (0, 1, 2):
        yield factor, node
    elif node.is_named_expression_type():
        yield from _summands(node.expr, factor)
    elif isinstance(node, nodes.SumExpression):
        for part in node.args:
            yield from _summands(part, factor)
    elif isinstance(node, nodes.NegationExpression):
        yield from _summands(node.args[0], -factor)
    elif isinstance(node, nodes.ProductExpression) and _degree(node.args[0]) == 0:
        yield from _summands(node.args[1], factor * pyo.value(node.args[0]))
    elif isinstance(node, nodes.ProductExpression) and _degree(node.args[1]) == 0:
        yield from _summands(node.args[0], factor * pyo.value(node.args[1]))
    elif isinstance(node, nodes.DivisionExpression) and _degree(node.args[1]) == 0:
        yield from _summands(node.args[0], factor / pyo.value(node.args[1]))
    else:
        yield factor, node


def _quadratic_terms(products: Sequence[tuple[int, int]], weights: Sequence[float]) -> list[Term]:
    if not products:
        return []
    columns, places = np.unique(products, return_inverse=True)
    entries = np.array(weights, dtype=np.float64), tuple(places.reshape(-1, 2).T)
    return squares(sparse.csr_array(entries, shape=(len(columns), len(columns))), columns)


def weighted_sum(pairs: Weighted) -> Any:
    """One flat expression, which Pyomo builds and passes on far quicker than nested sums."""
    constant, others = 0.0, []
    merged: dict[int, tuple[float, Any]] = {}
    for weight, item in pairs:
        if isinstance(item, int | float):
            constant += weight * item
        elif not item.is_variable_type():
            others.append(item if weight == 1 else weight * item)
        else:
            known = merged.get(id(item))
            merged[id(item)] = (weight + known[0], item) if known else (weight, item)
    parts = [pair[1] if pair[0] == 1 else nodes.MonomialTermExpression(pair) for pair in merged.values()]
    if constant or not (parts or others):
        parts.append(constant)
    if not others:
        return nodes.LinearExpression(parts)
    return nodes.SumExpression([*others, *parts])


def linear_part(row: Row, columns: Sequence[Any]) -> list[tuple[float, Any]]:
    # A row without variables must still name one, or Pyomo would refuse it.
    linear = row.linear if row.linear or row.terms or row.remainder else {0: 0.0}
    return [(row.constant, 1), *((weight, columns[column]) for column, weight in linear.items())]


def argument_of(term: Term, columns: Sequence[Any]) -> list[tuple[float, Any]]:
    weighted = zip(term.weights.tolist(), term.columns.tolist(), strict=True)
    return [(term.shift, 1), *((weight, columns[column]) for weight, column in weighted)]


def written(row: Row, columns: Sequence[Any]) -> Any:
    """The row's body, with these components for its columns."""
    parts = linear_part(row, columns)
    if squared := [term for term in row.terms if term.shape == "square"]:
        roots = arguments_of(squared, len(columns))
        form = sparse.triu(
            roots.T @ sparse.diags_array([float(term.sign) for term in squared]) @ roots
        ).tocoo()
        sizes = np.sqrt(roots.power(2).sum(axis=0))
        for i, j, weight in zip(form.row.tolist(), form.col.tolist(), form.data.tolist(), strict=True):
            if abs(weight) > _CANCELLED * sizes[i] * sizes[j]:
                parts.append((weight, columns[i] ** 2) if i == j else (2 * weight, columns[i] * columns[j]))
    for term in row.terms:
        if term.shape == "exp":
            parts.append((term.sign, pyo.exp(weighted_sum(argument_of(term, columns)))))
    if row.remainder:
        parts.append((1, row.remainder.written(columns)))
    return weighted_sum(parts)


def limited(row: Row, body: Any) -> tuple[Any, ...]:
    """What Pyomo takes as a constraint: this body between the row's limits."""
    if row.lower == row.upper:
        return body, row.upper
    return row.lower if row.lower > -math.inf else None, body, row.upper if row.upper < math.inf else None
