"""A process that compiles. It is a fresh Python that imports nothing of the user's.

`multiprocessing` would either run the user's script again, unless that has a `__main__` guard, or fork a
process that has threads.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from threading import Thread

import numba

_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_DONE = b"\0"


def can_start_workers() -> bool:
    """Not if Python is embedded in another program, which would be started instead."""
    return Path(sys.executable or "").name.lower().startswith("python")


class Worker:
    """Its methods raise `OSError` if the process cannot be started, or has ended."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"NUMBA_CACHE_DIR": str(numba.config.CACHE_DIR), "OPENBLAS_NUM_THREADS": "1"},
        )
        self._thread = ThreadPoolExecutor(1)

    def start(self, job: Callable[[], object]) -> None:
        self._answer: Future[None] = self._thread.submit(self._ask, job)

    def is_free(self) -> bool:
        if self._answer.done():
            self._answer.result()
            return True
        return False

    def close(self) -> None:
        self._process.kill()
        self._thread.shutdown()
        with suppress(OSError):
            self._process.communicate()

    def _ask(self, job: Callable[[], object]) -> None:
        jobs, answers = self._process.stdin, self._process.stdout
        assert jobs is not None
        assert answers is not None
        pickle.dump(job, jobs)
        jobs.flush()
        if _DONE not in iter(lambda: answers.read(1), b""):
            raise ChildProcessError


def serve() -> None:
    """Run the jobs that come on standard input. An error ends the process, and so does a failed write."""
    from edmodel.compiled.caching import write_failures

    jobs: SimpleQueue[Callable[[], object]] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)  # At once, even within a job, if the parent is gone.

    Thread(target=listen, daemon=True).start()
    gc.disable()
    try:
        while True:
            jobs.get()()
            if write_failures:
                break
            os.write(sys.stdout.fileno(), _DONE)
            gc.collect()
            gc.freeze()
    finally:
        os._exit(1)
