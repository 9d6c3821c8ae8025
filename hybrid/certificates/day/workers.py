"""Runs independent checks on every core. The first that fails, in their order, is the one reported."""

import multiprocessing
import os
import signal
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import closing, contextmanager, suppress
from multiprocessing import resource_tracker

Check = Callable[[], None]

_IDLE_SECONDS = 60
"""After which a worker ends, in case its parent was killed."""
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


def run_checks(checks: Sequence[Check], most_workers: int, progress: Callable[[int], None]) -> None:
    """Raises Rejected as a plain loop would. `progress` gets the number of checks that have passed."""
    passed = 0
    if most_workers > 1 and (workers := min(most_workers, len(checks), _cores())) > 1:
        # If workers cannot start, or one dies, this process does what is left.
        with (
            suppress(OSError, NotImplementedError, BrokenExecutor),
            closing(_in_workers(checks, workers)) as results,
        ):
            for passed, _ in enumerate(results, start=1):
                progress(passed)
    for number, check in enumerate(checks[passed:], start=passed + 1):
        check()
        progress(number)


def _cores() -> int:
    """As many as the solver may use: joblib lowers that in a study's workers."""
    from joblib import cpu_count

    if multiprocessing.current_process().daemon:
        return 1  # It may start no process.
    allowed = os.environ.get("NUMBA_NUM_THREADS", "")
    return int(min(cpu_count(), int(allowed)) if allowed.isdecimal() else cpu_count())


@contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """A process started in the block inherits the mask, which shields it until its initializer has run."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows.
        yield
        return
    resource_tracker.ensure_running()  # Starting it would lift the mask.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _in_workers(checks: Sequence[Check], workers: int) -> Generator[None, None, None]:
    # Loky does not import the user's script again. A pool of our own leaves a study's alone.
    from joblib.externals.loky import ProcessPoolExecutor

    # Ctrl-C reaches all processes, and stopping is this one's job.
    quiet = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
    pool = ProcessPoolExecutor(workers, timeout=_IDLE_SECONDS, env=_ONE_THREAD, **quiet)
    futures: deque[Future[None]] = deque()
    waiting = deque(checks)
    try:
        while waiting or futures:
            unfinished = [future for future in futures if not future.done()]
            if futures and futures[0] not in unfinished:
                yield futures.popleft().result()
            elif waiting and len(unfinished) < 2 * workers:
                with _ctrl_c_deferred():  # Submitting may start workers.
                    futures.append(pool.submit(waiting.popleft()))
            else:
                wait(unfinished, return_when=FIRST_COMPLETED)
    finally:
        # Loky can kill its workers cleanly only once all checks are in its queue, which holds two a worker.
        while not all(future.running() or future.done() for future in futures):
            time.sleep(0.001)
        pool.shutdown(kill_workers=True)
