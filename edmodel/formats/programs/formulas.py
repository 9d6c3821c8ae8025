"""Whether a program's own cost plainly differs from ours: a factor on the square, a cube, or another sine.

A statement is respelt as Python and parsed, and its products are multiplied out. Nothing is run.
"""

import ast
import math
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from edmodel.formats.blocks.block import Block, Code, Source

VALVE_FORMULA = re.compile(r"\babs\s*\(.{0,80}\bsin\s*\(", re.IGNORECASE)
_SQUARE_OR_SINE = re.compile(
    r"(?:\^|\*\*) ?\(?2\b|\b(?:sind?|sqr|square|power|pow|quadprog|qp|solve_qp) ?\("
    r"|\b([a-z]\w*(?:[(\[][\w, ]*[)\]])?) ?\.?\* ?\1(?![\w(\[])",
    re.IGNORECASE,
)
_AS_PYTHON = (
    (r"^\w+(?:\([^()]*\))? ?\.\.|^(?:minimize|maximize) \w+ ?:|\bsum ?\{[^{}]*\}|@ ?\([^()]*\)", ""),
    (r"(?i)=[elg]=", "=="),
    (r"~(?= ?[,\]])", "_"),
    (r"(?<=[(,=\[ ])f?(['\"])(?!\w*\1).*?\1", "text"),
    (r"^([\w.]+)[({][^=]*[)}] ?=(?!=)", r"\1 ="),
    (r"\.(?=[*/^'])|['\"]", ""),
    (r"\^", "**"),
    (r"(?<=[(,]) ?: ?(?=[,)])|(?<=\w):(?=\w)", "_"),
    (r"\blambda\b(?![\w ,]*:)", "lambda_"),
    (r"(?<=\w)\{([^{}]*)\}", r"(\1)"),
)
_LINEAR_FUNCTIONS = ("sum", "fsum", "quicksum", "diag", "sparse", "matrix")
_ABSOLUTE = ("abs", "fabs", "absolute")
# Each minimises ½·xᵀHx + fᵀx, given H and f.
_QP_SOLVERS = ("quadprog", "qp", "solve_qp")
_TIME = re.compile(r"d?t|tau|time|it|iter\w*", re.IGNORECASE)
_OUTPUT = re.compile(r"[pxq]\w*|gen\w*|out\w*|mw", re.IGNORECASE)
_COST = re.compile(r"cost|fuel|obj|fit|^(?:[fcjz]|[ft]c|f[ti])\d*$", re.IGNORECASE)
# A product of sums with more terms than this is no cost of a unit, and is not multiplied out.
_MOST_TERMS = 64


class _Term(NamedTuple):
    factor: float
    symbols: list[ast.expr]
    """What it multiplies. A squared symbol is here twice."""


def cost_lines(source: Source) -> list[Code]:
    """The statements that square or take a sine."""
    return list(dict.fromkeys(code for code in source.code if _SQUARE_OR_SINE.search(code.text)))


def difference(source: Source, used: Sequence[Block], *, with_sines: bool) -> str | None:
    """Where and how the program's cost differs, if it plainly does. `used` are the units' variables."""
    ours = {name.split(".")[-1] for block in used for name in (block.name, *block.aliases)}
    others = {block.name.split(".")[-1] for block in source.blocks if block.rows} - ours
    trees = {code: tree for code in source.code if (tree := _parsed(code.text))}
    halves = {
        block.name: 0.5
        for block in source.blocks
        if [row.text for row in block.rows[:2]] in (["0.5"], [".5"])
    }
    multiples = _multiples(trees.values(), ours)
    absolute = {word for tree in trees.values() for node in _calls(tree, _ABSOLUTE) for word in _words(node)}
    for code, tree in trees.items():
        faults = [
            _polynomial_fault(terms, tree, {*ours, *multiples}, others, multiples | halves)
            for terms in _sums(tree)
        ]
        for call in _calls(tree, _QP_SOLVERS):
            terms = _qp_objective(call, {*ours, *multiples})
            if fault := _polynomial_fault(terms, tree, {*ours, *multiples}, others, multiples):
                faults.append(f"{fault}, since {_head(call)} minimises ½·xᵀHx + fᵀx")
        if with_sines:
            faults.append(_sine_fault(tree, ours, absolute))
        if fault := next(filter(None, faults), None):
            return f"line {code.line}: {code.text[:200]!r} {fault}"
    return None


def _parsed(text: str) -> ast.stmt | None:
    for pattern, replacement in _AS_PYTHON:
        text = re.sub(pattern, replacement, text)
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text.strip()).body[0]
        ast.unparse(tree)  # What is too deep for this is too deep to compare.
    except (SyntaxError, ValueError, IndexError, RecursionError, MemoryError):
        return None
    return tree


def _head(node: ast.AST) -> str:
    """The name in `a`, `a(i)`, `self.a[i]` or `np.sin(x)`."""
    match node:
        case ast.Name(name) | ast.Attribute(_, name):
            return name
        case ast.Call(owner) | ast.Subscript(owner):
            return _head(owner)
    return ""


def _words(node: ast.AST) -> set[str]:
    return {_head(each) for each in ast.walk(node)} - {""}


def _calls(tree: ast.AST, functions: Sequence[str]) -> list[ast.Call]:
    return [
        node for node in ast.walk(tree) if isinstance(node, ast.Call) and _head(node).lower() in functions
    ]


def _terms(node: ast.expr) -> list[_Term]:
    """The expression multiplied out, without signs."""
    match node:
        case ast.Constant(int() | float() as number) if abs(number) < 1e100:
            return [_Term(float(number), [])]
        case (
            ast.UnaryOp(_, inner) | ast.GeneratorExp(inner) | ast.ListComp(inner) | ast.Attribute(inner, "T")
        ):
            return _terms(inner)
        case ast.Call(_, [*_, inner]) if _head(node).lower() in _LINEAR_FUNCTIONS:
            return _terms(inner)
        case ast.BinOp(left, ast.Add() | ast.Sub(), right):
            return _terms(left) + _terms(right)
        case ast.BinOp(left, ast.Mult() | ast.MatMult(), right) | ast.Call(_, [left, right]) if isinstance(
            node, ast.BinOp
        ) or _head(node).lower() in ("dot", "multiply"):
            lefts, rights = _terms(left), _terms(right)
            if len(lefts) * len(rights) <= _MOST_TERMS:
                return [_Term(x.factor * y.factor, x.symbols + y.symbols) for x, y in product(lefts, rights)]
        case ast.BinOp(left, ast.Div(), ast.Constant(int() | float() as divisor)) if 0 < divisor < 1e100:
            return [term._replace(factor=term.factor / divisor) for term in _terms(left)]
        case ast.BinOp(base, ast.Pow(), ast.Constant(2 | 3 as power)) | ast.Call(
            ast.Name("power" | "pow") | ast.Attribute(_, "power" | "pow"),
            [base, ast.Constant(2 | 3 as power)],
        ):
            return [_Term(1.0, [base, base] if power == 2 else [base, base, base])]
        case ast.Call(_, [base]) if _head(node).lower() in ("sqr", "square"):
            return [_Term(1.0, [base, base])]
    return [_Term(1.0, [node])]


def _sums(node: ast.AST) -> Iterator[list[_Term]]:
    """The terms of each whole expression, and of those inside its functions."""
    for child in ast.iter_child_nodes(node):
        terms = _terms(child) if isinstance(child, ast.expr) else []
        yield terms
        for inner in dict.fromkeys(symbol for term in terms for symbol in term.symbols) or [child]:
            yield from _sums(inner)


def _multiples(trees: Iterable[ast.stmt], ours: set[str]) -> dict[str, float]:
    """The factor in each variable such as `H = 2 * diag(a)`, which is a multiple of one of ours."""
    factors: dict[str, float] = {}
    for tree in trees:
        if isinstance(tree, ast.Assign):
            name = _head(tree.targets[0])
            match _terms(tree.value):
                case [_Term(factor, [symbol])] if _head(symbol) in ours or _head(symbol) in factors:
                    factors[name] = factor * factors.get(_head(symbol), 1.0)
                case _ if name in _words(tree.value):  # As in `H = H + H'`.
                    factors.pop(name, None)
    return factors


def _qp_objective(call: ast.Call, ours: set[str]) -> list[_Term]:
    """What the solver minimises, if its matrix is a multiple of one of our variables."""
    x = ast.Name("x_")
    match [_terms(argument) for argument in call.args[:2]]:
        case [[_Term(square, [matrix])], [_Term(slope, [vector])]] if _head(matrix) in ours:
            return [_Term(square / 2, [matrix, x, x]), _Term(slope, [vector, x])]
    return []


def _may_be_cost(tree: ast.stmt, squared: str, ours: set[str]) -> bool:
    """Not if it squares a time, or is assigned with no sign of the units, as `h = v*t - 0.5*g*t^2` is."""
    words = _words(tree)
    if any(map(_COST.search, _words(tree.targets[0]) if isinstance(tree, ast.Assign) else ())):
        return True
    is_unrelated = isinstance(tree, ast.Assign) and not words & ours and not _OUTPUT.match(squared)
    return not is_unrelated and not _TIME.fullmatch(re.split(r"[(\[]", squared)[0])


def _powers(term: _Term, power: int) -> list[str]:
    texts = list(map(ast.unparse, term.symbols))
    return [text for text in texts if texts.count(text) == power]


def _polynomial_fault(
    terms: list[_Term], tree: ast.stmt, ours: set[str], others: set[str], multiples: dict[str, float]
) -> str | None:
    def factor(term: _Term, output: str) -> float:
        coefficients = (_head(each) for each in term.symbols if ast.unparse(each) != output)
        return term.factor * math.prod(multiples.get(name, 1.0) for name in coefficients)

    for square in terms:
        for output in _powers(square, 2)[:1]:
            names = {_head(each) for each in square.symbols if ast.unparse(each) != output}
            is_of_data = any(_head(each) in ours for each in square.symbols if ast.unparse(each) == output)
            if not names or is_of_data or not _may_be_cost(tree, output, ours):
                continue
            own = factor(square, output)
            slopes = [factor(term, output) for term in terms if output in _powers(term, 1)]
            if names & ours:
                if any(output in _powers(term, 3) for term in terms):
                    return "has a cubic term"
                # A factor on the whole cost moves no optimum, and one on the output is a change of units.
                if not any(
                    math.isclose(own, fit) for slope in slopes or [1.0] for fit in (slope, slope * slope)
                ):
                    return f"multiplies its quadratic term by {own:g}"
            elif not names & others and own == 0.5 and set(slopes) == {1.0}:
                return "multiplies its quadratic term by 0.5"
    return None


def _sine_fault(tree: ast.stmt, ours: set[str], absolute: set[str]) -> str | None:
    """`absolute` has the names that stand inside abs() anywhere."""
    squared = {text for terms in _sums(tree) for term in terms for text in _powers(term, 2)}
    for sine in _calls(tree, ("sin", "sind")):
        inside = list(ast.walk(sine))
        has_origin = any(isinstance(each, ast.Sub) for each in inside)
        of_output = any(isinstance(each, ast.expr) and ast.unparse(each) in squared for each in inside)
        is_valve_term = (has_origin and of_output) or (_words(sine) & ours and "pi" not in _words(sine))
        if not is_valve_term:  # Search algorithms take sines too.
            continue
        if _head(sine).lower() == "sind":
            return "takes a sine in degrees"
        if of_output and not has_origin:
            return "has a sine that does not start at Pmin"
        is_absolute = any(
            sine in ast.walk(call) and len(_terms(call.args[0])) == 1
            for call in _calls(tree, _ABSOLUTE)
            if call.args
        )
        is_absolute_later = (
            isinstance(tree, ast.Assign) and _head(tree.targets[0]) in absolute and not squared
        )
        if not (is_absolute or is_absolute_later):
            return "has a sine without its absolute value"
    return None
