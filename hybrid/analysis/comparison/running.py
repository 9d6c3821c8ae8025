"""Executing one run, or the exact solve that bounds a system, in this process or in a worker."""

import math
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from edmodel import InputError, Problem, Unit, evaluate
from edmodel.arrays import Floats
from edmodel.compiled.uncompiled.policy import always_compiled
from edmodel.evaluation import checked_dispatch
from edmodel.formats.text import located
from hybrid.analysis.comparison.functions import error_text
from hybrid.analysis.comparison.methods import BuiltInMethod, StudyMethod, UserMethod
from hybrid.analysis.comparison.plan import Plan, Task
from hybrid.analysis.comparison.records import BoundRecord, RunRecord, encodable, versions
from hybrid.heuristic.runner import checked_settings, search, search_with
from hybrid.methods import Outcome, Request, check_method_takes
from hybrid.result import Result, judge
from hybrid.running.interrupts import Interrupt
from hybrid.running.options import DEFAULT_GAP
from hybrid.solving import solve
from metaheuristics import Objective

_LONGEST_MESSAGE = 500
_LONGEST_TRACEBACK = 5_000


def compute_bound(name: str, problem: Problem, time_limit: float) -> BoundRecord:
    with _raising_on_interrupt():
        result = _unless_interrupted(solve(problem, time_limit=time_limit))
    return BoundRecord(
        system=name,
        status=result.status,
        lower_bound=result.lower_bound,
        message=encodable(result.message),
        **_solution_fields(result),
    )


def execute(
    task: Task, problem: Problem, spec: StudyMethod, evaluations: int, time_limit: float
) -> RunRecord:
    """Make the run. Its errors go into its record; Ctrl-C raises, so that half a run is never stored."""
    record = RunRecord(**task._asdict(), status="failed", versions=versions())
    try:
        with _raising_on_interrupt():
            result = _unless_interrupted(_result(problem, spec, task.seed, evaluations, time_limit))
    except (Exception, SystemExit) as error:
        return replace(
            record,
            message=encodable(error_text(error))[:_LONGEST_MESSAGE],
            traceback=encodable(traceback.format_exc())[-_LONGEST_TRACEBACK:],
        )
    return replace(
        record,
        status="infeasible" if result.cost is None else "feasible",
        evaluations=result.evaluations,
        seconds=result.seconds,
        message=encodable(result.message)[:_LONGEST_MESSAGE],
        parameters=None if result.parameters is None else dict(result.parameters),
        trace=result.trace or (),
        **_solution_fields(result),
    )


def _solution_fields(result: Result) -> dict[str, Any]:
    return {name: getattr(result, name) for name in ("cost", "emission", "objective", "dispatch")}


def crash_record(task: Task) -> RunRecord:
    message = "the run killed its process, by a crash or for lack of memory"
    return RunRecord(**task._asdict(), status="failed", message=message, versions={})


def check_and_compile(plan: Plan, *, here: bool) -> None:
    """Refuse bad settings before any run.

    If the runs are made `here`, also find a missing solver, and compile once for all the workers.
    """
    trivial = Problem([Unit.single_fuel(0, 1, linear=1)] * 2, demand=1)
    for name, spec in plan.methods.items():
        if isinstance(spec, UserMethod):
            continue
        with located(name):
            for problem in plan.systems.values():
                check_method_takes(spec.method, problem)
                if spec.stochastic:
                    checked_settings(_request(spec, 0, plan.evaluations), problem)
            if here:
                defaults = replace(spec, preset=None, parameters={})
                with _ignoring_run_errors(), _raising_on_interrupt():
                    _unless_interrupted(_result(trivial, defaults, 0, 1, plan.time_limit))


@contextmanager
def _ignoring_run_errors() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception:
        pass  # It will come again in the method's own runs, and be counted there.


def _result(
    problem: Problem, spec: StudyMethod, seed: int | None, evaluations: int, time_limit: float
) -> Result:
    with always_compiled():
        if isinstance(spec, BuiltInMethod) and not spec.stochastic:
            return solve(problem, spec.method, time_limit=time_limit, solver=spec.solver)
        request = _request(spec, seed, evaluations)
        outcome = (
            _run_user_method(problem, spec, request)
            if isinstance(spec, UserMethod)
            else search(problem, request)
        )
    return judge(problem, outcome, method=request.method, gap=request.gap)


def _request(spec: StudyMethod, seed: int | None, evaluations: int) -> Request:
    # With a time limit, where a run ends would depend on the machine and its load.
    request = Request("own", DEFAULT_GAP, math.inf, seed=seed, evaluations=evaluations, polish=spec.polish)
    if isinstance(spec, UserMethod):
        return request
    return replace(request, method=spec.method, preset=spec.preset, parameters=spec.settings)


def _run_user_method(problem: Problem, spec: UserMethod, request: Request) -> Outcome:
    from numba.core.event import install_timer

    answers: list[Floats] = []
    compiling: list[float] = []

    def algorithm(objective: Objective) -> None:
        with install_timer("numba:compiler_lock", compiling.append):
            answer = spec.function(objective, objective.bounds, np.random.default_rng(request.seed))
        if answer is not None:
            with located("the function must return a dispatch or None"):
                point = checked_dispatch(problem, answer)
            # A point stands for its repair, since that is what the objective costed.
            if not evaluate(problem, point).feasible:
                point = objective.repair(point.ravel()).reshape(point.shape)
            answers.append(point)

    outcome = search_with(problem, request, algorithm)
    outcome = replace(outcome, seconds=outcome.seconds - sum(compiling))
    if not answers:
        return outcome
    if request.polish and outcome.dispatch is not None:
        returned = evaluate(problem, answers[0])
        if not returned.feasible or evaluate(problem, outcome.dispatch).objective <= returned.objective:
            return outcome
    return replace(outcome, dispatch=answers[0], message="")


def _unless_interrupted(result: Result) -> Result:
    if result.interrupted:
        raise KeyboardInterrupt
    return result


class _RaisingInterrupt(Interrupt):
    def __call__(self, *_: object) -> None:
        super().__call__()
        raise KeyboardInterrupt


@contextmanager
def _raising_on_interrupt() -> Iterator[None]:
    """Ctrl-C raises at once, and again on leaving if the block swallowed it or made another error of it."""
    with _RaisingInterrupt() as interrupt:
        try:
            yield
        finally:
            if interrupt.requested:
                raise KeyboardInterrupt
