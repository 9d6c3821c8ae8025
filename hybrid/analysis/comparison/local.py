"""Runs on this machine's cores, through joblib."""

import os
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from importlib import import_module

from hybrid.analysis.comparison.jobs import Job, JobFactory, run_job
from hybrid.analysis.comparison.plan import Task
from hybrid.analysis.comparison.records import RunRecord
from hybrid.analysis.comparison.running import crash_record


def run_locally(
    job_factory: JobFactory, tasks: Sequence[Task], processes: int, needed_later: Sequence[str]
) -> Generator[RunRecord, None, None]:
    """Each task's record, as it finishes.

    The modules `needed_later` are imported while the workers start: afterwards, other cores would idle.
    """
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    processes = min(processes, max(len(tasks), 2))  # joblib would take 1 to mean this very process.
    waiting = deque(tasks)
    started: dict[Task, None] = {}

    def jobs() -> Iterator[Job]:
        while waiting:
            task = waiting.popleft()
            started[task] = None
            yield job_factory.job(task)

    while waiting:
        try:
            with closing(_pool(jobs(), processes, needed_later)) as records:
                for record in records:
                    del started[Task(record.system, record.method, record.run, record.seed)]
                    yield record
        except TerminatedWorkerError:
            # One dead process takes the pool down. Trying each unfinished run alone shows whose fault it was.
            for task in list(started):
                try:
                    yield from _pool([job_factory.job(task)], processes)
                except TerminatedWorkerError:
                    yield crash_record(task)
            started.clear()


def _pool(
    jobs: Iterable[Job], processes: int, modules: Sequence[str] = ()
) -> Generator[RunRecord, None, None]:
    from joblib import Parallel, delayed

    # A batch would hold finished runs back from the disk.
    pool = Parallel(
        processes,
        backend="loky",
        batch_size=1,
        return_as="generator_unordered",
        initializer=_prepare_worker,
        initargs=(os.getpid(), os.getcwd()),
    )
    records = pool(delayed(run_job)(job) for job in jobs)
    try:
        for module in modules:
            import_module(module)
        for record in records:  # noqa: UP028 - `yield from` would close them outside the filter below.
            yield record
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib warns of the runs that stopping cancels.
            records.close()


def _prepare_worker(parent: int, folder: str) -> None:
    # Ctrl-C reaches the whole process group, but stopping the study is the parent's job.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.chdir(folder)
    if sys.platform != "win32":
        threading.Thread(target=_die_with, args=(parent,), daemon=True).start()


def _die_with(parent: int) -> None:
    """After the parent is killed, its workers would otherwise compete with the resumed study."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
