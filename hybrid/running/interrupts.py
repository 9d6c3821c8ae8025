"""Ctrl-C as a request to stop at the next safe point."""

import signal
import threading
from types import TracebackType
from typing import Self


class Interrupt:
    """Within the block, Ctrl-C sets `requested` instead of raising.

    It leaves alone a program that has its own handler, and threads other than the main one. Blocks may nest.
    """

    def __init__(self) -> None:
        self._requested = False
        self._outer: Interrupt | None = None
        self._installed = False

    @property
    def requested(self) -> bool:
        return self._requested or (self._outer is not None and self._outer.requested)

    def __call__(self, *_: object) -> None:
        self._requested = True

    def __enter__(self) -> Self:
        handler = signal.getsignal(signal.SIGINT)
        if isinstance(handler, Interrupt):
            self._outer = handler
        elif handler is signal.default_int_handler and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, self)
            self._installed = True
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if self._installed:
            signal.signal(signal.SIGINT, signal.default_int_handler)
