"""Independent work on several cores. What it returns, and the work that it yields, are the same on one."""

from concurrent.futures import Future, ThreadPoolExecutor, wait
from threading import Event

import numba

from hybrid.exact.day import tuning
from hybrid.running.turns import Steps, Value

_SECONDS_BETWEEN_LOOKS = 0.02


class Threads:
    """As many as Numba may use, which joblib lowers in a study's workers."""

    def __init__(self) -> None:
        count = min(numba.config.NUMBA_NUM_THREADS, tuning.MOST_THREADS)
        self._pool, self._closed = ThreadPoolExecutor(count, "edhybrid") if count > 1 else None, Event()

    def start(self, task: Steps[Value]) -> Steps[Value]:
        """The task must change nothing that others use. Its work is yielded whole at its end.

        Until then zeros are, so that the caller can still stop.
        """
        if self._pool is None:
            return _in_turn(task)
        return _awaited(self._pool.submit(self._completed, task))

    def close(self) -> None:
        """Tasks that are still running end after their present step."""
        self._closed.set()
        if self._pool is not None:
            self._pool.shutdown(wait=False, cancel_futures=True)

    def _completed(self, task: Steps[Value]) -> tuple[int, Value]:
        work = 0
        try:
            while not self._closed.is_set():
                work += next(task)
        except StopIteration as end:
            return work, end.value
        raise InterruptedError("the threads were closed")


def _awaited(future: Future[tuple[int, Value]]) -> Steps[Value]:
    while not wait([future], _SECONDS_BETWEEN_LOOKS).done:
        yield 0
    work, value = future.result()
    yield work
    return value


def _in_turn(task: Steps[Value]) -> Steps[Value]:
    work = 0
    try:
        while True:
            work += next(task)
            yield 0
    except StopIteration as end:
        value: Value = end.value
    yield work
    return value
