"""The variables of a Python program or a notebook. `ast` only parses it: nothing in it is run."""

import ast
import re
import textwrap
import warnings
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import islice

from edmodel.errors import InputError
from edmodel.formats.blocks.block import LONGEST_CODE, Code, Source, title_of
from edmodel.formats.json_format import parse_json
from edmodel.formats.programs import literals
from edmodel.formats.programs.variables import Variables
from edmodel.formats.rows import Row, transposed
from edmodel.limits import MAX_PYTHON_LINES, MAX_PYTHON_TOKENS, check_count

_PYTHON = re.compile(
    r"^[ \t]*(?:import numpy|from [\w.]+ import |def \w+\(|class \w+.*:$|[\w.]+ *=.*\b(?:np|numpy)\.\w+\()",
    re.MULTILINE,
)
# IPython's commands, and Python 2's print.
_NOT_PYTHON_3 = re.compile(
    r"^([ \t]*)(?:(%run|%load|%store)\b|[%!]+[A-Za-z]|print[ \t]+[^\s(=]).*", re.MULTILINE
)
_ARRAYS = ("array", "asarray", "matrix", "mat")
_CONDITIONAL = ast.If | ast.For | ast.AsyncFor | ast.While | ast.Try | ast.Match


def is_notebook(text: str) -> bool:
    return text[:1000].lstrip().startswith("{") and bool(re.search(r'(?<!\\)"nbformat"\s*:', text))


def is_python(place: str, text: str) -> bool:
    is_named = place.lower().endswith(".py") and "=" in text
    return is_named or is_notebook(text) or bool(_PYTHON.search(text, 0, 100_000))


def read_python(place: str, text: str) -> Source:
    text = _code_cells(text) if is_notebook(text) else text
    tokens = islice(re.finditer(r"[\w.]+|\S", text), MAX_PYTHON_TOKENS + 1)
    check_count(sum(1 for _ in tokens), MAX_PYTHON_TOKENS, "words and signs, for Python")
    # A statement takes several times the memory of a figure. A row of a matrix ends in a comma, and is none.
    ends = len(re.findall(r";|[^,\s][ \t]*\n", text))
    check_count(ends, MAX_PYTHON_LINES, "lines of code")
    program = _Program(text)
    try:
        program.read(_parsed(text).body, scope=None, is_conditional=False)
    except SyntaxError as error:
        raise InputError(f"line {error.lineno}: not valid Python: {error.msg}") from None
    except (RecursionError, MemoryError):
        raise InputError("its code is nested too deeply") from None
    return program.variables.source(place)


def _code_cells(text: str) -> str:
    """A notebook's code, from top to bottom. Lines are counted through all its code cells."""
    try:
        cells = ["".join(cell["source"]) for cell in parse_json(text)["cells"] if cell["cell_type"] == "code"]
    except (KeyError, TypeError):
        raise InputError("it is not a notebook of version 4, with a list of cells") from None
    return "\n".join(cell.rstrip("\n") for cell in cells).encode(errors="replace").decode()


def _parsed(text: str) -> ast.Module:
    with warnings.catch_warnings(action="ignore"):  # They are about escapes in its strings.
        try:
            return ast.parse(text)
        except (SyntaxError, ValueError):
            text = _NOT_PYTHON_3.sub(lambda line: line[1] + ("exec()" if line[2] else "pass"), text)
            return ast.parse(textwrap.dedent(re.sub("[\0\u00a0]", " ", text)))


class _Program:
    def __init__(self, text: str) -> None:
        self.variables = Variables(text, "#")
        self._lines = text.split("\n")
        self._scopes: dict[str, ast.AST | None] = {}
        """For each variable that is written out, the function that does so, if any."""

    def read(self, body: Iterable[ast.AST], scope: ast.AST | None, is_conditional: bool) -> None:
        for node in body:
            inner = [each for each in ast.iter_child_nodes(node) if _is_statement(each)]
            if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
                self.read(inner, node, is_conditional)
            elif inner:
                if isinstance(node, ast.For):
                    self._change(node.target, node.iter, scope, self._code(node.iter, is_conditional))
                is_main = isinstance(node, ast.If) and "__name__" in _names(node.test) and not node.orelse
                self.read(inner, scope, is_conditional or (isinstance(node, _CONDITIONAL) and not is_main))
            elif isinstance(node, ast.stmt):
                self._statement(node, scope, self._code(node, is_conditional))

    def _code(self, node: ast.stmt | ast.expr, is_conditional: bool) -> Code:
        text = _short_text(node) or self._lines[node.lineno - 1].strip()[:LONGEST_CODE]
        return Code(node.lineno, text, is_conditional)

    def _statement(self, node: ast.stmt, scope: ast.AST | None, code: Code) -> None:
        match node:
            case ast.Assign(targets, value):
                for target in targets:
                    self._assign(target, value, scope, code)
            case ast.AnnAssign(target, _, value) if value:
                self._assign(target, value, scope, code)
            case ast.AugAssign(target, operator, value):
                self._assign(target, ast.copy_location(ast.BinOp(target, operator, value), node), scope, code)
            case ast.Delete(targets):
                self.variables.change(
                    [_name(each) for each in targets if isinstance(each, ast.Subscript)], code
                )
            case ast.ImportFrom(_, names):
                imported = (each.asname or each.name for each in names)
                self.variables.change(
                    [name for name in imported if name in self._scopes or name == "B"], code
                )
            case ast.Expr(ast.Call(ast.Name("exec" | "eval"))):
                self.variables.run_unseen(code)
            case ast.Expr(ast.Call(ast.Attribute(owner))) if _name(owner) in self._scopes:
                self.variables.change([_name(owner)], code)  # A method may change its list.
            case ast.Expr(value) if rows := self._array(value, code):
                self.variables.assign("", rows, code)
            case ast.Expr(ast.Constant()):
                pass
            case _:
                self.variables.change([], code)

    def _assign(self, target: ast.expr, value: ast.expr, scope: ast.AST | None, code: Code) -> None:
        name = _name(target)
        match target, value:
            case ast.Tuple(targets), ast.Tuple(values) if len(targets) == len(values):
                for each, own in zip(targets, values, strict=True):
                    self._assign(each, own, scope, code)
            case ((ast.Tuple() | ast.List() | ast.Subscript() | ast.Starred()), _):
                self._change(target, value, scope, code)
            case ast.Attribute(_, field), ast.Name(copied) if field == copied:
                pass  # As in `self.B = B`.
            case _, ast.Dict(keys, values):  # Its entries are read as the fields of a struct are.
                self._change(target, value, scope, code)
                for key, own in zip(keys, values, strict=True):
                    if isinstance(key, ast.Constant) and str(key.value).isidentifier():
                        self._write_out(f"{name}.{key.value!s}", own, scope, code)
            case _ if not (
                self._derives(name, value, scope, code) or self._write_out(name, value, scope, code)
            ):
                self._change(target, value, scope, code)

    def _derives(self, name: str, value: ast.expr, scope: ast.AST | None, code: Code) -> bool:
        """Take `pmin = data[:, 0]` or `B = B / 100`."""
        text = _short_text(value)
        if column := re.fullmatch(r"([\w.]+)\[:, (\d{1,4})\]", text):
            return self.variables.name_column(name, column[1], int(column[2]))
        # Another function may be called any number of times.
        return self._scopes.get(name) is scope and self.variables.rescale(name, text, code)

    def _write_out(self, name: str, value: ast.expr, scope: ast.AST | None, code: Code) -> bool:
        text = _short_text(value)
        rows: Iterable[Row] | None
        if text in ("[]", "()", "None"):
            rows = []
        elif title_of(name).role == "zones":
            lists = re.sub(r"\w+\.array\((.*)\)", r"\1", ast.unparse(value)).translate(
                str.maketrans("()", "[]")
            )
            rows = [Row(code.line, [each]) for each in literals.zone_lists(lists) or ()] or None
        elif figure := literals.scalar(text, self._scalars(code)):
            rows = [Row(code.line, [figure])]
        else:
            rows = self._array(value, code)
        if rows is not None:
            self.variables.assign(name, rows, code)
            self._scopes[name] = self._scopes[name.partition(".")[0]] = scope
        return rows is not None

    def _change(self, target: ast.expr, value: ast.expr, scope: ast.AST | None, code: Code) -> None:
        names = []
        for each in target.elts if isinstance(target, ast.Tuple | ast.List) else [target]:
            name = _name(each)
            hides_another = (
                isinstance(each, ast.Name) and scope and self._scopes.get(name, scope) is not scope
            )
            if not hides_another or name in _names(value) or name in _shared_names(scope):
                names.append(name)
        if isinstance(value, ast.BinOp) and names and title_of(names[0]).role:  # As in `data[:, 1] * 100`.
            column = re.fullmatch(
                r"(?:[\d.e-]+ \* )?([\w.]+)\[:, \d+\](?: [*/] [\d.e-]+)?", _short_text(value)
            )
            names += [column[1]] if column else []
        self.variables.change(filter(None, names), code)

    def _scalars(self, code: Code) -> literals.Scalars:
        return literals.no_scalars if code.is_conditional else self.variables.scalar

    def _array(self, node: ast.expr, code: Code, factor: Decimal = Decimal(1)) -> Iterator[Row] | None:
        """The rows of a list or an array, with its factor multiplied in."""
        match node:
            case ast.List(items) | ast.Tuple(items):
                return literals.figures(_rows(items), factor)
            case ast.Call(ast.Name(function) | ast.Attribute(_, function), [inner, *_]):
                rows = self._array(inner, code, factor) if function in (*_ARRAYS, "diag") else None
                if rows and function == "diag":
                    return literals.diagonal(rows)
                options = " ".join(
                    map(_short_text, [*node.args[1:], *(each.value for each in node.keywords)])
                )
                is_cut = "int" in options and any(_is_float(each) for each in ast.walk(inner))
                return None if is_cut else rows
            case ast.Attribute(inner, "T"):
                rows = self._array(inner, code, factor)
                return rows and transposed(list(rows))
            # A number times a plain list repeats the list.
            case ast.BinOp(left, ast.Mult() | ast.Div(), right) if not _is_list(left) and not _is_list(right):
                sign = "*" if isinstance(node.op, ast.Mult) else "/"
                for inner, formula in (
                    (left, f"_ {sign} ({_short_text(right)})"),
                    (right, f"({_short_text(left)}) {sign} _"),
                ):
                    if (own := literals.factor_on("_", formula, self._scalars(code))) is not None:
                        return self._array(inner, code, factor * own)
        return None


def _rows(items: list[ast.expr]) -> Iterator[Row]:
    if not any(map(_is_list, items)):
        yield from [Row(items[0].lineno, list(map(_cell, items)))] if items else []
        return
    for item in items:
        cells = item.elts if isinstance(item, ast.List | ast.Tuple) else [item]
        yield Row(item.lineno, list(map(_cell, cells)))


def _cell(node: ast.expr) -> str:
    match node:
        case ast.Constant(None):
            return "NaN"
        case ast.Constant(str() as text):
            return f"'{text}'"
        case ast.Constant(float() as number):
            return repr(number)
        case ast.Attribute(_, "nan" | "inf" as word):
            return word
    text = _short_text(node) or "..."
    return literals.scalar(text, literals.no_scalars) or text


def _short_text(node: ast.stmt | ast.expr) -> str:
    """Its code on one line, or nothing if it is too long to be a formula."""
    if sum(1 for _ in islice(ast.walk(node), LONGEST_CODE)) == LONGEST_CODE:
        return ""
    try:
        return ast.unparse(node)[:LONGEST_CODE]
    except (ValueError, RecursionError):  # An integer with thousands of digits, or a very long sum.
        return ""


def _name(node: ast.expr) -> str:
    """The variable or field that an assignment to this changes."""
    match node:
        case ast.Name(name):
            return name
        case ast.Attribute(owner, field) | ast.Subscript(owner, ast.Constant(str() as field)):
            return f"{_name(owner)}.{field}"
        case ast.Subscript(owner) | ast.Starred(owner):
            return _name(owner)
    return ""


def _names(node: ast.AST) -> set[str]:
    return {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}


def _shared_names(scope: ast.AST | None) -> set[str]:
    """Those that a function declares global or nonlocal."""
    body = ast.iter_child_nodes(scope) if scope else ()
    return {name for each in body if isinstance(each, ast.Global | ast.Nonlocal) for name in each.names}


def _is_statement(node: ast.AST) -> bool:
    return isinstance(node, ast.stmt | ast.ExceptHandler | ast.match_case)


def _is_list(node: ast.expr) -> bool:
    return isinstance(node, ast.List | ast.Tuple)


def _is_float(node: ast.AST) -> bool:
    return isinstance(node, ast.Constant) and isinstance(node.value, float)
