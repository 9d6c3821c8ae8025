"""The figures that a statement writes out: a scalar, a matrix with a plain factor, or zones."""

import ast
import re
import warnings
from collections.abc import Callable, Iterator
from decimal import Decimal, DecimalException
from itertools import chain, pairwise

from edmodel.formats import matlab
from edmodel.formats.headings import COEFFICIENTS, GREEK
from edmodel.formats.numerals import is_number, plain_text
from edmodel.formats.rows import Row, transposed, within_limits
from edmodel.limits import MAX_UNITS_WITH_LOSSES

Scalars = Callable[[str], Decimal | None]
"""The value of a variable that is known to be one number."""

LONGEST_FORMULA = 200
_MATRIX = "_matrix_"
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?", re.ASCII)
_FILLED = re.compile(r"\b(ones|zeros)\(([\w. ]+),([\w. ]+)\)")
_PIECE = re.compile(r"[\[\]{};\n]|[^\[\]{};,\s]+")


def no_scalars(name: str) -> None:
    """For a statement under a condition, where no variable's value is known."""


def factor_on(name: str, formula: str, scalars: Scalars) -> Decimal | None:
    """The factor by which a formula such as "B / 100" multiplies this variable, if that is all it does."""
    formula, count = re.subn(rf"(?<![\w.]){re.escape(name)}(?!\.?\w)", f"{_MATRIX} ", formula)
    return _arithmetic(formula, scalars) if count == 1 else None


def scalar(text: str, scalars: Scalars) -> str | None:
    """The number that text such as "420" or "0.0056 * 100" stands for."""
    if is_number(text):
        return text
    value = None if _MATRIX in text else _arithmetic(text, scalars)
    return None if value is None else repr(float(value))


def written_out(value: str, role: str | None, scalars: Scalars) -> str:
    """The value with `ones(1, 3)` as a list. Zeros only make room, unless they are a term of the cost."""
    match = _FILLED.search(value) if len(value) < LONGEST_FORMULA else None
    if not match or (match[1] == "zeros" and role not in (*COEFFICIENTS, *GREEK, *"abc")):
        return value
    sizes = sorted(_arithmetic(size, scalars) or 0 for size in match.groups()[1:])
    if sizes[0] != 1 or sizes[1] not in range(2, MAX_UNITS_WITH_LOSSES):
        return value
    return value.replace(match[0], f"[{('1 ' if match[1] == 'ones' else '0 ') * int(sizes[1])}]", 1)


def matrix(statement: matlab.Statement, scalars: Scalars) -> Iterator[Row] | None:
    """The rows of a matrix of numbers, with its factor multiplied in."""
    found = matlab.matrix_in(statement) or matlab.matrix_in(statement, "{}")
    if found is None:
        return None
    before, after = found.before, found.after
    is_diagonal = before.endswith("diag(") and after.startswith(")")
    if is_diagonal:
        before, after = before.removesuffix("diag("), after[1:]
    is_transposed = after.startswith(("'", ".'"))
    after = after.removeprefix(".'").removeprefix("'") if is_transposed else after
    factor = _arithmetic(f"{before} {_MATRIX} {after}", scalars)
    rows = None if factor is None else figures(found.rows(), factor)
    if rows and is_diagonal:
        return diagonal(rows)
    return transposed(list(rows)) if rows and is_transposed else rows


def figures(rows: Iterator[Row], factor: Decimal) -> Iterator[Row] | None:
    """The rows times the factor, unless most of the first is code."""
    rows = within_limits(rows)
    first = next(rows, None)
    if first is None or 2 * sum(map(_is_written_out, first.cells[:50])) < len(first.cells[:50]):
        return None
    return (scaled(row, factor) for row in chain([first], rows))


def zone_lists(text: str) -> list[str] | None:
    """Each unit's zones in a cell array or a matrix, which has a row, or else an element, for each unit."""
    rows: list[list[list[str]]] = [[]]
    depth = 0
    for piece in _PIECE.findall(text.removesuffix("'")):
        if depth == 1 and piece not in "]};\n":
            rows[-1].append([])
        depth += matlab.DEPTH_CHANGE.get(piece, 0)
        if depth == 1 and piece in ";\n":
            rows.append([])
        elif piece not in "[]{};\n":
            if depth < 1:
                return None
            rows[-1][-1].append(piece)
    rows = [row for row in rows if row]
    if not rows or (len(rows) == 1 and text.startswith("[") and "[" not in text[1:]):
        return None
    units = [zones(edges) for edges in (rows[0] if len(rows) == 1 else [list(chain(*row)) for row in rows])]
    return None if None in units else [str(each) for each in units]


def zones_of_one_unit(text: str) -> str | None:
    return zones([piece for piece in _PIECE.findall(text) if piece not in "[]{};\n"])


def zones(edges: list[str]) -> str | None:
    """Edges in rising pairs, as the text of a table's cell. Zeros and NaN pad them."""
    edges = [edge for edge in edges if edge.lower() != "nan"]
    if not all(map(_PLAIN.fullmatch, edges)):
        return None
    while edges and not float(edges[-1]):
        edges.pop()
    if len(edges) % 2 or any(float(left) > float(right) for left, right in pairwise(edges)):
        return None
    return " ".join(f"[{lo}, {hi}]" for lo, hi in zip(edges[::2], edges[1::2], strict=True))


def _is_written_out(cell: str) -> bool:
    return is_number(cell) or cell[0] in "'\"" or cell.lower() in ("inf", "nan")


def scaled(row: Row, factor: Decimal) -> Row:
    """In decimal, so that 1.7 × 1e-4 is the same number as 1.7e-4. A cell that cannot be scaled is spoilt."""
    if factor == 1:
        is_quoted = row.cells[0].startswith(("'", '"')) or row.cells[-1].startswith(("'", '"'))
        return Row(row.number, [cell.strip("'\"") for cell in row.cells]) if is_quoted else row
    cells = map(plain_text, row.cells)
    return Row(
        row.number,
        [repr(float(Decimal(cell) * factor)) if _PLAIN.fullmatch(cell) else f"({cell})" for cell in cells],
    )


def diagonal(vector: Iterator[Row]) -> Iterator[Row] | None:
    rows = list(vector)
    line, cells = rows[0].number, [cell for row in rows for cell in row.cells]
    if len(cells) > MAX_UNITS_WITH_LOSSES:
        return None
    return (Row(line, ["0"] * k + [cell] + ["0"] * (len(cells) - k - 1)) for k, cell in enumerate(cells))


def _arithmetic(text: str, scalars: Scalars) -> Decimal | None:
    """The value of a short formula in numbers. Python's parser only splits it: nothing in it is run."""
    if len(text) > LONGEST_FORMULA:
        return None
    formula = re.sub(r"\.([*/^])", r"\1", " ".join(plain_text(text).split())).replace("^", "**")
    try:
        with warnings.catch_warnings(action="ignore"):
            value = _value(ast.parse(formula, mode="eval").body, scalars)
    except (SyntaxError, ValueError, DecimalException, MemoryError):
        return None
    return value if value.is_finite() and abs(value.adjusted()) < 300 else None


def _value(node: ast.expr, scalars: Scalars) -> Decimal:
    """The matrix counts as 1, and may only be multiplied or divided."""
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return Decimal(repr(number))
        case ast.Name() | ast.Attribute():
            name = ast.unparse(node)
            if (known := Decimal(1) if name == _MATRIX else scalars(name)) is not None:
                return known
        case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
            return _value(node.operand, scalars) * (-1 if isinstance(node.op, ast.USub) else 1)
        case ast.BinOp(op=ast.Mult()):
            return _value(node.left, scalars) * _value(node.right, scalars)
        case ast.BinOp(op=ast.Div()) if _MATRIX not in ast.unparse(node.right):
            return _value(node.left, scalars) / _value(node.right, scalars)
        case ast.BinOp(op=ast.Add() | ast.Sub()) if _MATRIX not in ast.unparse(node):
            sign = -1 if isinstance(node.op, ast.Sub) else 1
            return _value(node.left, scalars) + sign * _value(node.right, scalars)
        # The two languages group a^b^c differently.
        case ast.BinOp(op=ast.Pow()) if _MATRIX not in (text := ast.unparse(node)) and text.count("**") == 1:
            return _value(node.left, scalars) ** _value(node.right, scalars)
    raise ValueError
