"""A search in a process of its own, which can be ended at the time limit.

On a large day, HiGHS and SCIP go for a minute at a time without checking their time limits.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import IO, Any, Self

from edmodel import InputError
from hybrid.algebraic.budget import Budget
from hybrid.algebraic.search import Search
from hybrid.algebraic.solvers import Ending
from hybrid.running.interrupts import Interrupt

Task = Callable[[Search], None]

# A longer wait for a message delays the answer to Ctrl-C.
_POLL_SECONDS = 0.05
# After the time limit or Ctrl-C, a search has this long to hand over what it has.
_GRACE_SECONDS = 1.0
_START = "import sys; sys.path[:] = sys.argv[1:]; from hybrid.algebraic.worker import serve; serve()"


class Worker:
    """Starts at once, so that it loads its libraries while the caller does other work."""

    def __init__(self) -> None:
        command = [sys.executable, "-c", _START, *map(str, sys.path)]
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._has_started = False
        self._relay_thread: threading.Thread | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.wait()
        if self._relay_thread is not None:
            self._relay_thread.join()
        for pipe in (self._process.stdin, self._process.stdout):
            assert pipe is not None
            with suppress(OSError):
                pipe.close()

    def run(self, task: Task, search: Search) -> None:
        """Do the task on a copy of the search, and bring the search up to date after each round."""
        job = pickle.dumps((task, replace(search, statement=search.statement.detached(), progress=None)))
        self._relay_thread = threading.Thread(target=self._relay, args=(job, search.budget), daemon=True)
        self._relay_thread.start()
        grace = None
        while grace is None or grace.remaining:
            if grace is None and not search.budget.remaining:
                grace = Budget(_GRACE_SECONDS if self._has_started else 0.0)
                if search.budget.interrupted:
                    with suppress(ValueError):  # Windows cannot send it, and tells the whole console itself.
                        self._process.send_signal(signal.SIGINT)
            try:
                kind, content = self._messages.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if kind == "refused":
                raise InputError(content)
            if kind == "lost":
                search.ending = Ending.STOPPED if search.budget.interrupted else Ending.FAILED
                search.detail = (
                    f"its process ended with the code {self._process.wait()}; was it out of memory?"
                )
                return
            search.restore(content)
            if kind == "done":
                return
            search.report()
        search.ending = Ending.STOPPED

    def _relay(self, job: bytes, budget: Budget) -> None:
        """In a thread, since a pipe blocks while the other side is busy."""
        requests, replies = self._process.stdin, self._process.stdout
        assert requests is not None
        assert replies is not None
        try:
            requests.write(job)
            requests.flush()
            pickle.load(replies)
            self._has_started = True
            _send(requests, budget.remaining)
            while True:
                self._messages.put(pickle.load(replies))
        except (OSError, EOFError, pickle.UnpicklingError):
            self._messages.put(("lost", None))


def serve() -> None:
    # Whatever a solver prints must stay out of the messages.
    out = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    task, search = pickle.load(sys.stdin.buffer)
    _send(out, "ready")
    with Interrupt() as interrupt:
        search.budget = Budget(pickle.load(sys.stdin.buffer), interrupt)
        threading.Thread(target=_end_with_the_caller, daemon=True).start()
        search.progress = lambda _: _send(out, ("round", search.state()))
        search.solver.on_bound = search.record_running_bound
        try:
            task(search)
        except InputError as error:
            _send(out, ("refused", str(error)))
        except Exception as error:  # Its traceback would be lost, and the caller has a schedule to keep.
            search.ending, search.detail = Ending.FAILED, repr(error)[:200]
            _send(out, ("done", search.state()))
        else:
            _send(out, ("done", search.state()))


def _end_with_the_caller() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def _send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe)
    pipe.flush()
