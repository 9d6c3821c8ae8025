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
from hybrid.analysis.comparison.own_definitions import (
    content_of,
    is_public,
    public_base,
    released_attributes,
    released_text,
)
from metaheuristics import Objective

_before_runs: dict[tuple[str, bool], str] = {}


def digest(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "backslashreplace")).hexdigest()


def problem_digest(problem: Problem) -> str:
    # Emission curves that nothing uses do not change a run.
    document = to_document(problem if uses_emissions(problem) else problem.modified(without="emissions"))
    for key in ("format", "name", "source", "notes"):
        document.pop(key, None)
    return digest(json.dumps(document, sort_keys=True))


def function_digest(function: object, *, as_released: bool = False) -> str:
    """Covers the function, the values bound to it, and the definitions in its file that it uses.

    Comments, layout and the rest of the file do not count, nor does code in other files.
    `as_released` gives the digest that an older study holds; own_definitions.py says how it differs.
    """
    present = _present_digest(function, as_released)
    return _before_runs.get((present, as_released), present)


@contextmanager
def keeping_digests(functions: Sequence[object]) -> Iterator[None]:
    """What the functions do to themselves in the block, such as counting their calls, is no edit."""
    before = [
        (function, as_released, function_digest(function, as_released=as_released))
        for function in functions
        for as_released in (False, True)
    ]
    try:
        yield
    finally:
        for function, as_released, earlier in before:
            _before_runs[_present_digest(function, as_released), as_released] = earlier


def _present_digest(function: object, as_released: bool) -> str:
    return digest("\n".join(_describe(function, {}, as_released)))


def _describe(value: object, seen: dict[int, object], as_released: bool = False) -> Iterator[str]:
    if value is None or isinstance(value, str | bytes | Number):
        yield repr(value)
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield hashlib.sha256(value.tobytes()).hexdigest()
    elif id(value) in seen:
        return
    elif not as_released and _counts_by_content(value):
        yield from _describe(type(value), {})
        for name, part in sorted(content_of(value).items()):
            yield name
            yield from _describe(part, dict(seen))  # A copy: which parts are shared is up to our readers.
    else:
        seen[id(value)] = value  # Held, so that no other object gets its id.
        if isinstance(value, FunctionType | type):
            if is_public(value):
                yield from released_text(value) if as_released else [value.__qualname__]
                return
            yield from _source(value)
        for part in _parts(value, as_released):
            yield from _describe(part, seen, as_released)


def _counts_by_content(value: object) -> bool:
    return type(value) is Objective or (is_dataclass(value) and public_base(type(value)) is not None)


def _parts(value: object, as_released: bool) -> list[object]:
    if isinstance(value, tuple | list):
        return list(value)
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, partial):
        return [value.func, value.args, sorted(value.keywords.items())]
    if inspect.ismethod(value):
        owner = value.__self__
        if not as_released and (_counts_by_content(owner) or (isinstance(owner, type) and is_public(owner))):
            return [value.__func__, owner]
        return [value.__func__, type(owner), _attributes(owner)]
    if isinstance(value, FunctionType):
        return [value.__defaults__, value.__kwdefaults__, *_captured(value)]
    if isinstance(value, type) or not (callable(value) or is_dataclass(value)):
        return []  # Loggers, files, generators and the like differ from one process to the next.
    if wrapped := getattr(value, "__wrapped__", None):
        return [wrapped]
    return [type(value), _attributes(value)]


def _attributes(value: object) -> dict[str, object]:
    if type(value) is Objective:  # Our own instances come here only for a released digest.
        return {name: getattr(value, name, None) for name in released_attributes(Objective)}
    if not is_dataclass(value):
        return getattr(value, "__dict__", {})
    names = [field.name for field in fields(value)]
    ours = public_base(value if isinstance(value, type) else type(value))
    if ours is not None and is_dataclass(ours):
        names = released_attributes(ours) + names[len(fields(ours)) :]
    return {name: getattr(value, name, None) for name in names}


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
