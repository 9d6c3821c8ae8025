"""Runs on a Dask cluster. Only this process writes, so workers need no shared disk."""

import queue
import time
import uuid
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from edmodel import InputError
from edmodel.notices import notify
from hybrid.analysis.comparison.functions import error_text
from hybrid.analysis.comparison.jobs import JobFactory, run_job
from hybrid.analysis.comparison.plan import Task
from hybrid.analysis.comparison.records import RunRecord
from hybrid.analysis.comparison.running import crash_record

_POLL_SECONDS = 1.0
_QUEUED_PER_THREAD = 4


@contextmanager
def connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a scheduler needs Dask: install edhybrid with its extra, pip install '.[dask]'"
        ) from None
    if not isinstance(address, str) or not address.strip():
        raise InputError(
            f"the scheduler must be an address such as tcp://127.0.0.1:8786, not {address!r:.40}"
        )
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield client


def run_on_cluster(
    client: Any, job_factory: JobFactory, tasks: Sequence[Task]
) -> Generator[RunRecord, None, None]:
    """Each task's record, as it finishes. Dask gives a lost worker's runs to another, with the same seeds."""
    from distributed import KilledWorker

    waiting = deque(tasks)
    submitted: dict[Any, Task] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    address = client.scheduler.address
    threads, counted_at = None, -_POLL_SECONDS
    while waiting or submitted:
        if time.monotonic() - counted_at >= _POLL_SECONDS:
            with _reporting_cluster_errors(client, address):
                previous, threads = threads, sum(client.nthreads().values())
            counted_at = time.monotonic()
            if threads == 0 and previous != 0:
                notify(f"Waiting for a worker to join {address}.")
        while waiting and len(submitted) < _QUEUED_PER_THREAD * (threads or 1):
            task = waiting.popleft()
            with _reporting_cluster_errors(client, address):
                future = client.submit(run_job, job_factory.job(task), key=f"edhybrid-{uuid.uuid4().hex}")
                future.add_done_callback(finished.put)
            submitted[future] = task
        try:
            future = finished.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            continue
        task = submitted.pop(future)
        with _reporting_cluster_errors(client, address):
            try:
                record = future.result()
            except KilledWorker:
                record = crash_record(task)
        future.release()
        yield record


@contextmanager
def _reporting_cluster_errors(client: Any, address: str) -> Iterator[None]:
    """A run's own errors are in its record. Any other is the cluster's, and counts against no method."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        lost = isinstance(error, OSError | CancelledError) or client.status != "running"
        cause = "the connection was lost" if lost else error_text(error)
        raise InputError(f"the cluster at {address} cannot go on: {cause}") from None
