"""When a kernel is loaded, compiled, or run uncompiled. Unless told otherwise here, it compiles."""

import gc
import os
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import cache, partial
from operator import attrgetter
from pathlib import Path
from typing import Any, Literal

from edmodel.errors import InputError
from edmodel.notices import notify

VARIABLE = "EDHYBRID_COMPILE"

PATIENCE = 4.0
"""The seconds that a process may spend in uncompiled code, in all. Compiling takes several times as long."""

_Mode = Literal["usual", "always", "load", "attempt"]
_mode: ContextVar[_Mode] = ContextVar("mode", default="usual")
_spent = 0.0


class NeedsCompiling(Exception):
    """Ends work from within a kernel. Its tables are then in no state to go on with."""


def may_attempt() -> bool:
    """Whether work that has no compiled code should be tried without."""
    choice = os.environ.get(VARIABLE) or "auto"
    if choice not in ("auto", "always"):
        raise InputError(f"the environment variable {VARIABLE} must be auto or always, not {choice!r}")
    return choice == "auto" and _mode.get() == "usual" and _spent < PATIENCE


def is_ready(prepare: Callable[[], object]) -> bool:
    """Whether all the kernels that `prepare` calls are in memory or cached. It compiles none."""
    with _in_mode("load"), suppress(NeedsCompiling):
        prepare()
        return True
    return False


def attempting() -> AbstractContextManager[None]:
    """Kernels that are not in memory run uncompiled, and raise `NeedsCompiling` once patience is spent."""
    return _in_mode("attempt")


def is_attempting() -> bool:
    return _mode.get() == "attempt"


def end_attempt() -> None:
    """For where work turns out not to be small."""
    if is_attempting():
        raise NeedsCompiling


def always_compiled() -> AbstractContextManager[None]:
    """For work that is timed."""
    return _in_mode("always")


@contextmanager
def _in_mode(mode: _Mode) -> Iterator[None]:
    token = _mode.set(mode)
    try:
        yield
    finally:
        _mode.reset(token)


def govern(kernel: Any) -> None:
    """Numba asks this method only when it has no code in memory for a call, so warm calls pay nothing.

    It raises `AttributeError` now, and not at the first call, if Numba lacks something that is used here.
    """
    attrgetter("_cache.cache_path", "typeof_pyval", "targetctx")(kernel)
    kernel._compile_for_args = partial(_code_for, kernel, kernel._compile_for_args)


def _code_for(kernel: Any, load_or_compile: Callable[..., Any], *arguments: Any) -> Any:
    if is_attempting():
        return partial(_run_uncompiled, kernel)
    if _is_cached(kernel, arguments):
        return load_or_compile(*arguments)
    if _mode.get() == "load":
        raise NeedsCompiling
    announce()
    with _turn_to_compile(kernel), _no_garbage_collection():
        return load_or_compile(*arguments)


def _run_uncompiled(kernel: Any, *arguments: Any) -> Any:
    from edmodel.compiled.uncompiled.functions import call

    global _spent
    began = time.perf_counter()
    try:
        return call(kernel, arguments, deadline=began + PATIENCE - _spent)
    except OSError:  # Time is up, or the source cannot be read.
        raise NeedsCompiling from None
    finally:
        _spent += time.perf_counter() - began


def _is_cached(kernel: Any, arguments: tuple[Any, ...]) -> bool:
    store = kernel._cache
    return bool(
        store.cache_path and store.holds(tuple(map(kernel.typeof_pyval, arguments)), kernel.targetctx)
    )


@cache
def announce() -> None:
    notify(
        "Compiling for this machine. The code is kept for later runs, "
        "but another method or kind of problem may need more."
    )


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Numba makes millions of objects, and searching them again and again takes a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def _turn_to_compile(kernel: Any) -> Iterator[None]:
    """Of several processes that need a kernel, one compiles it and the others then find it cached."""
    from filelock import FileLock

    with ExitStack() as stack:
        if folder := kernel._cache.cache_path:
            # Where files cannot be locked, each process compiles for itself.
            with suppress(OSError, NotImplementedError):
                stack.enter_context(FileLock(Path(folder, f"{kernel.__module__}.{kernel.__name__}.lock")))
        yield
