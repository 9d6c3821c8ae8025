"""A run as it travels to another process."""

import pickle
import threading
from dataclasses import dataclass
from functools import lru_cache

from edmodel import InputError, Problem
from hybrid.analysis.comparison.contenders import BuiltIn, Own
from hybrid.analysis.comparison.functions import packed, unpacked
from hybrid.analysis.comparison.plan import Plan, Task
from hybrid.analysis.comparison.records import RunRecord, versions
from hybrid.analysis.comparison.running import execute

# A Dask worker may have several threads. Runs on them would only share the interpreter, inflating each
# other's times, and Pyomo is not safe across threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class _PackedOwn:
    function: bytes
    polish: bool


@dataclass(frozen=True)
class Job:
    """Its system and function stay packed, so that a worker unpacks each only once."""

    task: Task
    problem: bytes
    contender: BuiltIn | _PackedOwn
    evaluations: int
    time_limit: float
    version: str


class Packer:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._problems = {name: pickle.dumps(problem) for name, problem in plan.systems.items()}
        self._contenders = {
            name: _PackedOwn(packed(name, own.function), own.polish) if isinstance(own, Own) else own
            for name, own in plan.contenders.items()
        }

    def job(self, task: Task) -> Job:
        problem, contender = self._problems[task.system], self._contenders[task.method]
        return Job(
            task, problem, contender, self._plan.evaluations, self._plan.time_limit, versions()["edhybrid"]
        )


def run_job(job: Job) -> RunRecord:
    if (version := versions()["edhybrid"]) != job.version:
        raise InputError(
            f"a worker has edhybrid {version}, not {job.version}; install the same on all machines"
        )
    with _ONE_AT_A_TIME:
        sent = job.contender
        contender = (
            sent if isinstance(sent, BuiltIn) else Own(unpacked(job.task.method, sent.function), sent.polish)
        )
        return execute(job.task, _problem(job.problem), contender, job.evaluations, job.time_limit)


@lru_cache(maxsize=32)
def _problem(parcel: bytes) -> Problem:
    problem: Problem = pickle.loads(parcel)
    return problem
