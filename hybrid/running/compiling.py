"""Compiling what a method needs before its clock starts, on every core.

Numba compiles one function at a time in a process. So worker processes fill the cache, and this one then
loads it. Whatever they leave undone, for whatever reason, it compiles itself.
"""

import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, closing, suppress
from typing import Any

import numba

from edmodel.compiled.curves import curve_cost
from edmodel.compiled.uncompiled import policy
from edmodel.notices import notify
from hybrid.running.interrupts import Interrupt
from hybrid.running.workers import Worker, can_start_workers

Parts = Mapping[str, Callable[[], object]]
"""Functions that call kernels on a tiny problem, by the names that users see, and the slowest first.

They must be picklable. Parts that share few kernels compile best side by side.
"""

_MOST_WORKERS = 6  # Each takes about 500 MB.
_SECONDS_BETWEEN_LOOKS = 0.02


def missing(parts: Parts) -> Parts:
    """Loads the parts that are cached, and returns the others."""
    return {name: prepare for name, prepare in parts.items() if not policy.is_ready(prepare)}


def compile_parts(parts: Parts) -> dict[str, float]:
    """Afterwards all their code is in memory. Returns the seconds that each took to compile."""
    seconds, left = dict.fromkeys(parts, 0.0), missing(parts)
    if not left:
        return seconds
    policy.announce()
    began, places = time.perf_counter(), {name: place for place, name in enumerate(left, 1)}

    def show(name: str) -> None:
        notify(f"{time.perf_counter() - began:.0f} s: compiling {name} ({places[name]} of {len(places)})")

    if (count := min(len(left), _usable_cores())) > 1:
        seconds |= _compile_in_workers(left, count, show)
    for name, prepare in left.items():
        if not policy.is_ready(prepare):
            show(name)
            started = time.perf_counter()
            prepare()
            seconds[name] += time.perf_counter() - started
    return seconds


def cache_path() -> str | None:
    """The folder of one module's compiled code. None if no code can be kept."""
    kernel: Any = curve_cost
    return getattr(getattr(kernel, "stats", None), "cache_path", None)


def _usable_cores() -> int:
    """joblib knows a container's quota, and lowers Numba's threads in the workers of a study."""
    from joblib import cpu_count

    if cache_path() is None or not can_start_workers():
        return 1
    return int(min(cpu_count(), numba.config.NUMBA_NUM_THREADS, _MOST_WORKERS))


def _compile_in_workers(parts: Parts, count: int, show: Callable[[str], None]) -> dict[str, float]:
    """Each free worker takes the next part. No worker outlives the call."""
    waiting, seconds = deque(parts), {}
    running: dict[Worker, tuple[str, float]] = {}

    def hand_out(workers: Iterable[Worker]) -> None:
        for worker in workers:
            if waiting:
                show(name := waiting.popleft())
                running[worker] = name, time.perf_counter()
                worker.start(parts[name])

    with Interrupt() as interrupt, ExitStack() as stack, suppress(OSError):
        hand_out([stack.enter_context(closing(Worker())) for _ in range(count)])
        while running and not interrupt.requested:
            for worker in [worker for worker in running if worker.is_free()]:
                name, started = running.pop(worker)
                seconds[name] = time.perf_counter() - started
                hand_out([worker])
            time.sleep(_SECONDS_BETWEEN_LOOKS)
    if interrupt.requested:
        raise KeyboardInterrupt
    return seconds
