"""One run, in whichever process makes it."""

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
from hybrid.analysis.comparison.contenders import BuiltIn, Contender, Own
from hybrid.analysis.comparison.functions import error_text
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


def prove(name: str, problem: Problem, time_limit: float) -> BoundRecord:
    with _never_cut_short():
        result = _whole(solve(problem, time_limit=time_limit))
    return BoundRecord(
        system=name,
        status=result.status,
        lower_bound=result.lower_bound,
        message=encodable(result.message),
        **_answer(result),
    )


def execute(
    task: Task, problem: Problem, contender: Contender, evaluations: int, time_limit: float
) -> RunRecord:
    """Make the run. Its errors go into its record; Ctrl-C raises, so that half a run is never stored."""
    record = RunRecord(**task._asdict(), status="failed", versions=versions())
    try:
        with _never_cut_short():
            result = _whole(_result(problem, contender, task.seed, evaluations, time_limit))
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
        **_answer(result),
    )


def _answer(result: Result) -> dict[str, Any]:
    return {name: getattr(result, name) for name in ("cost", "emission", "objective", "dispatch")}


def crashed(task: Task) -> RunRecord:
    message = "the run killed its process, by a crash or for lack of memory"
    return RunRecord(**task._asdict(), status="failed", message=message, versions={})


def rehearse(plan: Plan, *, here: bool) -> None:
    """Refuse bad settings before any run.

    If the runs are made `here`, also find a missing solver, and compile once for all the workers.
    """
    trivial = Problem([Unit.single_fuel(0, 1, linear=1)] * 2, demand=1)
    for name, contender in plan.contenders.items():
        if isinstance(contender, Own):
            continue
        with located(name):
            for problem in plan.systems.values():
                check_method_takes(contender.method, problem)
                if contender.stochastic:
                    checked_settings(_request(contender, 0, plan.evaluations), problem)
            if here:
                defaults = replace(contender, preset=None, parameters={})
                with _only_bad_input(), _never_cut_short():
                    _whole(_result(trivial, defaults, 0, 1, plan.time_limit))


@contextmanager
def _only_bad_input() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception:
        pass  # It will come again in the method's own runs, and be counted there.


def _result(
    problem: Problem, contender: Contender, seed: int | None, evaluations: int, time_limit: float
) -> Result:
    with always_compiled():
        if isinstance(contender, BuiltIn) and not contender.stochastic:
            return solve(problem, contender.method, time_limit=time_limit, solver=contender.solver)
        request = _request(contender, seed, evaluations)
        outcome = (
            _own(problem, contender, request) if isinstance(contender, Own) else search(problem, request)
        )
    return judge(problem, outcome, method=request.method, gap=request.gap)


def _request(contender: Contender, seed: int | None, evaluations: int) -> Request:
    # With a time limit, where a run ends would depend on the machine and its load.
    request = Request(
        "own", DEFAULT_GAP, math.inf, seed=seed, evaluations=evaluations, polish=contender.polish
    )
    if isinstance(contender, Own):
        return request
    return replace(request, method=contender.method, preset=contender.preset, parameters=contender.settings)


def _own(problem: Problem, contender: Own, request: Request) -> Outcome:
    from numba.core.event import install_timer

    answers: list[Floats] = []
    compiling: list[float] = []

    def algorithm(objective: Objective) -> None:
        with install_timer("numba:compiler_lock", compiling.append):
            answer = contender.function(objective, objective.bounds, np.random.default_rng(request.seed))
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
        own = evaluate(problem, answers[0])
        if not own.feasible or evaluate(problem, outcome.dispatch).objective <= own.objective:
            return outcome
    return replace(outcome, dispatch=answers[0], message="")


def _whole(result: Result) -> Result:
    if result.interrupted:
        raise KeyboardInterrupt
    return result


class _Abort(Interrupt):
    def __call__(self, *_: object) -> None:
        super().__call__()
        raise KeyboardInterrupt


@contextmanager
def _never_cut_short() -> Iterator[None]:
    """Ctrl-C raises at once, and again on leaving if the block swallowed it or made another error of it."""
    with _Abort() as interrupt:
        try:
            yield
        finally:
            if interrupt.requested:
                raise KeyboardInterrupt
