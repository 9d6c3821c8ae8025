"""Numba as the whole project uses it: cached on disk, without fastmath, and only when it pays."""

import hashlib
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from edmodel.compiled.uncompiled.policy import govern

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGES = ("edmodel", "hybrid", "metaheuristics")


def kernel(function: Function) -> Function:
    """Compile a function on its first call. Division by zero gives inf or NaN, as in NumPy.

    It may neither create nor return arrays: it skips reference counting, which would take longer than the
    arithmetic of a short function.
    """
    return _dispatcher(function, cached=True, _nrt=False)


def concurrent(function: Function) -> Function:
    """A `kernel` that lets other threads run meanwhile. It pays only for calls that are long."""
    return _dispatcher(function, cached=True, _nrt=False, nogil=True)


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
            # Numba's own stamp covers only the function's file, and may not survive a copy into an image.
            index, is_ours = dispatcher._cache._cache_file, function.__module__.split(".")[0] in _PACKAGES
            index._source_stamp = (_sources_stamp(), None if is_ours else index._source_stamp)
    return cast(Function, dispatcher)


def _ignore_literals(dispatcher: Any) -> None:
    """Numba would compile the function again for each constant that a caller passes."""
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, keywords: template_for(
        tuple(map(numba.types.unliteral, arguments)), keywords
    )


@cache
def _sources_stamp() -> str:
    """A digest of all our source: compiled code holds callees and constants from any of it."""
    digest = hashlib.sha256()
    for spec in filter(None, map(find_spec, _PACKAGES)):
        for folder in spec.submodule_search_locations or ():
            # Not every name in *.py is a module: editors keep their locks there.
            for file in sorted(file for file in Path(folder).rglob("*.py") if file.stem.isidentifier()):
                digest.update(
                    file.relative_to(folder).as_posix().encode() + b"\0" + file.read_bytes() + b"\0"
                )
    return digest.hexdigest()
