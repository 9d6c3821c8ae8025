"""Digests that tell whether a stored study had the same data and the same code."""

import ast
import dis
import hashlib
import inspect
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import fields, is_dataclass
from functools import partial
from numbers import Number
from types import CodeType, FunctionType

import numpy as np

from edmodel import Problem
from edmodel.formats.json_format import to_document
from edmodel.problem import uses_emissions

_before_runs: dict[str, str] = {}


def digest(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "backslashreplace")).hexdigest()


def problem_digest(problem: Problem) -> str:
    # Emission curves that nothing uses do not change a run.
    document = to_document(problem if uses_emissions(problem) else problem.modified(without="emissions"))
    for key in ("format", "name", "source", "notes"):
        document.pop(key, None)
    return digest(json.dumps(document, sort_keys=True))


def function_digest(function: object) -> str:
    """Covers the function, the values bound to it, and the definitions in its file that it uses.

    Comments, layout and the rest of the file do not count, nor does code in other files.
    """
    present = _present_digest(function)
    return _before_runs.get(present, present)


@contextmanager
def keeping_digests(functions: Sequence[object]) -> Iterator[None]:
    """What the functions do to themselves in the block, such as counting their calls, is no edit."""
    before = [function_digest(function) for function in functions]
    try:
        yield
    finally:
        _before_runs.update(zip(map(_present_digest, functions), before, strict=True))


def _present_digest(function: object) -> str:
    return digest("\n".join(_describe(function, {})))


def _describe(value: object, seen: dict[int, object]) -> Iterator[str]:
    if value is None or isinstance(value, str | bytes | Number):
        yield repr(value)
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield hashlib.sha256(value.tobytes()).hexdigest()
    elif id(value) not in seen:
        seen[id(value)] = value  # Held, so that no other object gets its id.
        if isinstance(value, FunctionType | type):
            yield from _source(value)
        for part in _parts(value):
            yield from _describe(part, seen)


def _parts(value: object) -> list[object]:
    if isinstance(value, tuple | list):
        return list(value)
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, partial):
        return [value.func, value.args, sorted(value.keywords.items())]
    if inspect.ismethod(value):
        return [value.__func__, type(value.__self__), _attributes(value.__self__)]
    if isinstance(value, FunctionType):
        return [value.__defaults__, value.__kwdefaults__, *_captured(value)]
    if isinstance(value, type) or not (callable(value) or is_dataclass(value)):
        return []  # Loggers, files, generators and the like differ from one process to the next.
    if wrapped := getattr(value, "__wrapped__", None):
        return [wrapped]
    return [type(value), _attributes(value)]


def _attributes(value: object) -> dict[str, object]:
    if is_dataclass(value):
        ignored = "hour_labels" if isinstance(value, Problem) else None  # They do not change a run.
        return {each.name: getattr(value, each.name, None) for each in fields(value) if each.name != ignored}
    return getattr(value, "__dict__", {})


def _captured(function: FunctionType) -> Iterator[object]:
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # The variable has no value yet.
            yield cell.cell_contents
    if "__file__" not in function.__globals__:  # In a notebook, no one source holds what it uses.
        yield from map(function.__globals__.get, _global_names(function.__code__))


def _global_names(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)


def _source(definition: FunctionType | type) -> Iterator[str]:
    target = definition.__code__ if isinstance(definition, FunctionType) else definition
    if isinstance(target, CodeType) and target.co_filename.startswith("<"):
        # Code from a string has no source; Python 3.13 would offer that of the `-c` command instead.
        yield from _bytecode(target)
        return
    try:
        lines, start = inspect.findsource(target)
        module = ast.parse("".join(lines))
    except (OSError, TypeError, SyntaxError):  # Typed at a prompt, or built in.
        yield from _bytecode(target) if isinstance(target, CodeType) else [definition.__qualname__]
        return
    kinds = ast.FunctionDef | ast.ClassDef | ast.Lambda
    used: list[ast.AST] = [
        node for node in ast.walk(module) if isinstance(node, kinds) and _first_line(node) == start + 1
    ]
    unused = [(statement, _names_bound(statement)) for statement in module.body]
    for node in used:  # The list grows as it is read.
        yield ast.unparse(node)
        names = _names_read(node)
        used += [statement for statement, bound in unused if bound & names]
        unused = [(statement, bound) for statement, bound in unused if not bound & names]


def _first_line(node: ast.FunctionDef | ast.ClassDef | ast.Lambda) -> int:
    decorators = [] if isinstance(node, ast.Lambda) else node.decorator_list
    return decorators[0].lineno if decorators else node.lineno


def _names_read(node: ast.AST) -> set[str]:
    """The names that the node takes from outside itself."""
    names = [part for part in ast.walk(node) if isinstance(part, ast.Name)]
    read = {name.id for name in names if isinstance(name.ctx, ast.Load)}
    if not isinstance(node, ast.FunctionDef | ast.Lambda):
        return read
    in_defaults = {part.id for part in ast.walk(node.args) if isinstance(part, ast.Name)}
    own = {name.id for name in names if isinstance(name.ctx, ast.Store)}
    own |= {part.arg for part in ast.walk(node.args) if isinstance(part, ast.arg)}
    return (read - own) | in_defaults


def _names_bound(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return {(alias.asname or alias.name).split(".")[0] for alias in statement.names}
    if isinstance(statement, ast.Assign | ast.AnnAssign | ast.AugAssign):
        targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        return {part.id for target in targets for part in ast.walk(target) if isinstance(part, ast.Name)}
    return set()


def _bytecode(code: CodeType) -> Iterator[str]:
    yield f"{code.co_code.hex()} {code.co_names}"
    for constant in code.co_consts:
        yield from _bytecode(constant) if isinstance(constant, CodeType) else _describe(constant, {})
