"""Numba as the whole project uses it: cached on disk, without fastmath, and announced."""

import logging
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger("edhybrid")


def compiled(function: Function) -> Function:
    """Compile a function on its first call. Division by zero gives inf or NaN, as in NumPy."""
    return _dispatcher(function, cached=True)


def subroutine(function: Function) -> Function:
    """Like `compiled`, for a function that only compiled code calls: it builds faster without wrappers."""
    return _dispatcher(function, cached=False, no_cpython_wrapper=True)


def _dispatcher(function: Function, *, cached: bool, **options: bool) -> Function:
    dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if cached and hasattr(dispatcher, "enable_caching"):
        try:
            dispatcher.enable_caching()
        except RuntimeError:
            pass  # No folder is writable: compile in every process rather than fail.
        else:
            # Numba checks only the function's own file, so an edit to a callee would leave stale code.
            index = dispatcher._cache._cache_file
            index._source_stamp = (index._source_stamp, _package_stamp(function.__module__))
    return cast(Function, dispatcher)


@cache
def _package_stamp(module: str) -> tuple[tuple[str, int, float], ...]:
    """Identifies the state of every file of compiled code in the module's folder."""
    folder = Path(sys.modules[module].__file__ or "").parent
    return _folder_stamp(folder)


@cache
def _folder_stamp(folder: Path) -> tuple[tuple[str, int, float], ...]:
    files = [file for file in sorted(folder.glob("*.py")) if b"edmodel.compiling" in file.read_bytes()]
    return tuple((file.name, file.stat().st_size, file.stat().st_mtime) for file in files)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the pause, once a process. Numba sends no event when it loads code from its cache."""

    announced = False

    def on_start(self, happening: Any) -> None:
        module = happening.data["dispatcher"].py_func.__module__ or ""
        if not self.announced and module.startswith(("edmodel.", "hybrid.", "metaheuristics.")):
            self.announced = True
            _log.info("Compiling for this machine. It takes a while, and only the first run does it.")

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
