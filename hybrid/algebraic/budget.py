"""The time that a solve has left."""

import time

from hybrid.interrupts import Interrupt

# Solvers refuse an infinite limit, and some hold it as whole milliseconds in 32 bits.
_LONGEST = 2e6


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
