"""`solve`: check the options, run a method, judge what it returns."""

from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from edmodel import InputError, Problem
from edmodel.evaluation import checked_dispatch
from hybrid.methods import METHODS, Progress, Request, check_method_takes, method_named
from hybrid.result import Result, judge
from hybrid.running.options import DEFAULT_GAP, DEFAULT_TIME_LIMIT, check_stopping, whole_number


def solve(
    problem: Problem,
    method: str = "exact",
    gap: float = DEFAULT_GAP,
    time_limit: float = DEFAULT_TIME_LIMIT,
    *,
    seed: int | None = None,
    evaluations: int | None = None,
    polish: bool = False,
    parameters: Mapping[str, Any] | None = None,
    preset: str | None = None,
    solver: str | None = None,
    start: ArrayLike | None = None,
    certificate: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find the dispatch of least objective. At the time limit or on Ctrl-C, return the best so far.

    Metaheuristics take `seed`, `evaluations`, `polish`, `parameters` and `preset`; the Pyomo methods take
    `solver`; the exact solver takes `start` and `certificate`. Giving one to another method is an error.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve needs a Problem, such as edmodel.load() returns, not {problem!r:.40}")
    chosen = method_named(method)
    check_stopping(gap, time_limit)
    options: dict[str, Any] = {
        "seed": None if seed is None else whole_number("seed", seed, least=0),
        "evaluations": None if evaluations is None else whole_number("evaluations", evaluations, least=1),
        "polish": polish or None,
        "parameters": parameters or None,
        "preset": preset,
        "solver": solver,
        "start": None if start is None else checked_dispatch(problem, start),
        "certificate": certificate or None,
    }
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        if name not in chosen.options:
            takers = ", ".join(key for key, other in METHODS.items() if name in other.options)
            raise InputError(f"the method {method} does not take the option {name!r}, which is for {takers}")
    request = Request(method, float(gap), float(time_limit), progress=progress, **given)
    return run_request(problem, request)


def run_request(problem: Problem, request: Request) -> Result:
    """`solve` for the project's own code, whose options need no checks."""
    check_method_takes(request.method, problem)
    outcome = method_named(request.method).run(problem, request)
    return judge(problem, outcome, method=request.method, gap=request.gap)
