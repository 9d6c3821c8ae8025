"""Reading a Pyomo expression into a row."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core import expr as nodes
from pyomo.repn import generate_standard_repn

from edmodel.errors import InputError
from edmodel.formulations.rows import Remainder, Row, Term, squares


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
    if all(first == second for first, second in products):
        return [
            Term("square", 1 if weight > 0 else -1, np.array([column]), np.array([math.sqrt(abs(weight))]))
            for (column, _), weight in zip(products, weights, strict=True)
            if weight
        ]
    columns, places = np.unique(products, return_inverse=True)
    matrix = np.zeros((len(columns), len(columns)))
    np.add.at(matrix, tuple(places.reshape(-1, 2).T), weights)
    return squares(matrix, columns)
