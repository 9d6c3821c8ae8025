"""The time that a solve has left."""

import copy
import time
from typing import Self

from hybrid.running.interrupts import Interrupt

# Solvers refuse an infinite limit, and some hold it as whole milliseconds in 32 bits.
_LONGEST = 2e6


class OutOfTime(Exception):
    """Abandons the building of a model, or its passing to a solver."""


class Budget:
    def __init__(self, seconds: float, interrupt: Interrupt | None = None) -> None:
        self._seconds = min(seconds, _LONGEST)
        self._interrupt = interrupt or Interrupt()
        self._start = time.perf_counter()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        """Zero after Ctrl-C."""
        return 0.0 if self.interrupted else max(0.0, self._seconds - self.elapsed)

    @property
    def interrupted(self) -> bool:
        return self._interrupt.requested

    def interrupt(self) -> None:
        """Record a Ctrl-C that a solver caught itself."""
        self._interrupt()

    def check(self, margin: float = 0.0) -> None:
        if self.remaining <= margin:
            raise OutOfTime

    def less(self, seconds: float) -> Self:
        """The same clock, with an earlier end."""
        shorter = copy.copy(self)
        shorter._seconds -= seconds
        return shorter

    def at_least(self, seconds: float) -> "Budget":
        """This budget, unless it has less than that left, or Ctrl-C has ended it."""
        return self if self.remaining >= seconds else Budget(seconds)
