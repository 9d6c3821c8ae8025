"""A job: one run, serialised for a worker process."""

import pickle
import threading
from dataclasses import dataclass
from functools import lru_cache

from edmodel import InputError, Problem
from hybrid.analysis.comparison.functions import deserialised, serialised
from hybrid.analysis.comparison.methods import BuiltInMethod, UserMethod
from hybrid.analysis.comparison.plan import Plan, Task
from hybrid.analysis.comparison.records import RunRecord, versions
from hybrid.analysis.comparison.running import execute

# A Dask worker may have several threads. Runs on them would only share the interpreter, inflating each
# other's times, and Pyomo is not safe across threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class _SerialisedUserMethod:
    function: bytes
    polish: bool


@dataclass(frozen=True)
class Job:
    """Its system and function stay serialised, so that a worker loads each only once."""

    task: Task
    problem: bytes
    spec: BuiltInMethod | _SerialisedUserMethod
    evaluations: int
    time_limit: float
    version: str


class JobFactory:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._problems = {name: pickle.dumps(problem) for name, problem in plan.systems.items()}
        self._methods = {
            name: _SerialisedUserMethod(serialised(name, spec.function), spec.polish)
            if isinstance(spec, UserMethod)
            else spec
            for name, spec in plan.methods.items()
        }

    def job(self, task: Task) -> Job:
        problem, spec = self._problems[task.system], self._methods[task.method]
        return Job(task, problem, spec, self._plan.evaluations, self._plan.time_limit, versions()["edhybrid"])


def run_job(job: Job) -> RunRecord:
    if (version := versions()["edhybrid"]) != job.version:
        raise InputError(
            f"a worker has edhybrid {version}, not {job.version}; install the same on all machines"
        )
    with _ONE_AT_A_TIME:
        sent = job.spec
        spec = (
            sent
            if isinstance(sent, BuiltInMethod)
            else UserMethod(deserialised(job.task.method, sent.function), sent.polish)
        )
        return execute(job.task, _problem(job.problem), spec, job.evaluations, job.time_limit)


@lru_cache(maxsize=32)
def _problem(payload: bytes) -> Problem:
    problem: Problem = pickle.loads(payload)
    return problem
