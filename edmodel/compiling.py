"""Numba as the whole project uses it: cached on disk, without fastmath, and only when it pays."""

import ast
import sys
import zlib
from collections.abc import Callable
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from edmodel.uncompiled.policy import govern

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGES = ("edmodel.", "hybrid.", "metaheuristics.")


def kernel(function: Function) -> Function:
    """Compile a function on its first call. Division by zero gives inf or NaN, as in NumPy.

    It may neither create nor return arrays: it skips reference counting, which would take longer than the
    arithmetic of a short function.
    """
    return _dispatcher(function, cached=True, _nrt=False)


def inlined(function: Function) -> Function:
    """A `kernel` that is copied into its callers, for where passing its tuples takes as long as its work."""
    return _dispatcher(function, cached=True, _nrt=False, forceinline=True)


def subroutine(function: Function) -> Function:
    """Like `kernel`, for a function that only compiled code calls: it builds faster without wrappers."""
    return _dispatcher(function, cached=False, no_cpython_wrapper=True)


def _dispatcher(function: Function, *, cached: bool, **options: bool) -> Function:
    dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if numba.config.DISABLE_JIT:
        return function
    _ignore_literals(dispatcher)
    if cached:
        govern(dispatcher)
        try:
            dispatcher.enable_caching()
        except RuntimeError:
            pass  # No folder is writable: compile in every process rather than fail.
        else:
            # Numba checks only the function's own file, so an edit to a callee would leave stale code.
            index = dispatcher._cache._cache_file
            index._source_stamp = (index._source_stamp, _sources_stamp(function.__module__))
    return cast(Function, dispatcher)


def _ignore_literals(dispatcher: Any) -> None:
    """Numba would compile the function again for each constant that a caller passes."""
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, keywords: template_for(
        tuple(map(numba.types.unliteral, arguments)), keywords
    )


@cache
def _sources_stamp(module: str) -> tuple[tuple[str, int], ...]:
    """Identifies the state of every file of compiled code that the module imports, directly or not."""
    reached, waiting = {module}, [module]
    while waiting:
        fresh = _compiled_imports(waiting.pop()) - reached
        reached |= fresh
        waiting += fresh
    return tuple((name, zlib.crc32(_source(name))) for name in sorted(reached))


@cache
def _compiled_imports(module: str) -> frozenset[str]:
    names = set()
    for statement in ast.parse(_source(module)).body:
        if isinstance(statement, ast.Import):
            names |= {alias.name for alias in statement.names}
        elif isinstance(statement, ast.ImportFrom):
            origin = "." * statement.level + (statement.module or "")
            origin = resolve_name(origin, sys.modules[module].__package__)
            names |= {origin, *(f"{origin}.{alias.name}" for alias in statement.names)}
    return frozenset(name for name in names if name.startswith(_PACKAGES) and _holds_compiled_code(name))


def _holds_compiled_code(module: str) -> bool:
    return module == __name__ or __name__.encode() in _source(module)


def _source(module: str) -> bytes:
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    return _read(file) if file.endswith(".py") else b""


@cache
def _read(file: str) -> bytes:
    return Path(file).read_bytes()
