"""Numba as the whole project uses it: cached on disk, without fastmath, and only when it pays."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar, cast

import numba

from edmodel.compiled.uncompiled.policy import govern

Function = TypeVar("Function", bound=Callable[..., Any])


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
    if numba.config.DISABLE_JIT:
        return function
    try:
        dispatcher = _adapted(function, cached, {"no_cfunc_wrapper": True, **options})
    except (AttributeError, ImportError, TypeError):
        # This Numba lacks a private part that we use. Its own cache could serve old code, so there is none.
        dispatcher = numba.njit(error_model="numpy", nogil=options.get("nogil", False))(function)
    return cast(Function, dispatcher)


def _adapted(function: Callable[..., Any], cached: bool, options: dict[str, bool]) -> Any:
    from edmodel.compiled.linking import LinkingCompiler

    jit = partial(numba.njit, function, error_model="numpy", pipeline_class=LinkingCompiler, **options)
    dispatcher = jit()
    for name in options:  # Numba would refuse an unknown one only at the first call.
        getattr(dispatcher.targetdescr.options, name)
    _route_compiled_calls(dispatcher, jit(no_cpython_wrapper=True) if cached else dispatcher)
    if cached:
        from edmodel.compiled.caching import StampedCache

        govern(dispatcher)
        # If no folder is writable, or some source unreadable, every process compiles for itself.
        with suppress(RuntimeError, OSError):
            dispatcher._cache = StampedCache(function)
    return dispatcher


def _route_compiled_calls(dispatcher: Any, callee: Any) -> None:
    """Calls from compiled code go to `callee`, which has no wrapper for Python.

    Constants count as their types: Numba would compile the function again for each that a caller passes.
    """
    from edmodel.compiled.references import passed_as

    template_for = callee.get_call_template
    dispatcher.get_overload = callee.get_overload
    dispatcher.get_call_template = lambda arguments, keywords: template_for(
        tuple(passed_as(numba.types.unliteral(own)) for own in arguments), keywords
    )
