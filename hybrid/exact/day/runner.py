"""The method `exact` for a day: drives the search, so that time limits, progress and Ctrl-C work."""

import math
import time
from contextlib import closing
from functools import cache

import numpy as np

from edmodel import Problem, Unit
from edmodel.scope import needs_of
from edmodel.stuck import why_stuck
from hybrid.certificates.document import heading
from hybrid.exact.day.bands import Prices
from hybrid.exact.day.infeasibility import why_no_schedule
from hybrid.exact.day.ladders import straightened
from hybrid.exact.day.master import Stock, best_mixture
from hybrid.exact.day.proof import proof_of
from hybrid.exact.day.search import DaySearch
from hybrid.exact.hour.runner import compile_search
from hybrid.exact.open_gaps import why_open
from hybrid.local.day.compiling import compile_day_polish
from hybrid.local.day.turns import finish
from hybrid.methods import Outcome, Progress, Request
from hybrid.result import relative_gap
from hybrid.running.interrupts import Interrupt

# Bytes. Keeps the file below the size that `verify` opens.
_LARGEST_PROOF = 150_000_000
_SECONDS_BETWEEN_REPORTS = 0.05


class _Stop(Exception):
    """Ends the search from within a step. Its text is the reason, if the user needs one."""


def run(problem: Problem, request: Request) -> Outcome:
    compile_days()
    compile_search(with_sides=needs_of(problem) != {"days"})
    began = time.perf_counter()
    if (reason := why_stuck(problem)) is not None:
        # The box of all schedules is empty, so one leaf closes it.
        proof = {**heading(problem), "lower_bound": None, "steps": [{"step": "leaf"}]}
        seconds = time.perf_counter() - began
        return Outcome(
            seconds=seconds,
            infeasible=True,
            message=reason,
            certificate=proof if request.certificate else None,
        )
    with Interrupt() as interrupt:
        search, stopped = _searched(problem, request, began, interrupt)
        infeasible = search.best.schedule is None and search.bound >= search.ceiling
        bound = search.ceiling if infeasible else min(search.bound, search.best.objective)
        message = why_no_schedule(problem, search, interrupt) if infeasible else stopped
        seconds, certificate = time.perf_counter() - began, None
        if request.certificate and bound > -math.inf:
            claim = None if infeasible else bound
            certificate = {**heading(problem), "lower_bound": claim, **proof_of(search, bound)}
    return Outcome(
        seconds=seconds,
        dispatch=search.best.schedule,
        lower_bound=bound,
        infeasible=infeasible,
        interrupted=interrupt.requested,
        message=message,
        nodes=max(search.tree.nodes, 1),
        certificate=certificate,
    )


def _searched(
    problem: Problem, request: Request, began: float, interrupt: Interrupt
) -> tuple[DaySearch, str]:
    """The search as it ended, and why, if not at the gap."""
    reported = 0.0

    def pulse() -> None:
        nonlocal reported
        seconds, bound, best = time.perf_counter() - began, search.bound, search.best.objective
        cost, known = best if best < math.inf else None, min(bound, best) if bound > -math.inf else None
        if search.closed or (request.enough is not None and request.enough(cost, known)):
            raise _Stop
        if request.progress is not None and seconds >= reported + _SECONDS_BETWEEN_REPORTS:
            reported = seconds
            request.progress(
                Progress(
                    seconds,
                    cost,
                    known,
                    "1 node" if search.tree.nodes <= 1 else f"{search.tree.nodes:,} nodes",
                )
            )
        if interrupt.requested:
            raise _Stop("interrupted")
        # Even a limit of zero gets a bound, unless the day is so large that the first takes over a second.
        if seconds >= request.time_limit + (known is None):
            raise _Stop("stopped at the time limit")
        if request.certificate and search.shared.proof_size > _LARGEST_PROOF and search.tree.bound >= bound:
            raise _Stop("stopped at the certificate's size limit; solve without one to go further")

    search = DaySearch(problem, request.gap, pulse)
    try:
        with closing(search.steps(request.start)) as steps:
            for _ in steps:
                pulse()
    except _Stop as stop:
        if str(stop) or not search.closed:
            return search, str(stop)
    best = search.best.objective
    closed = best < math.inf and relative_gap(best, search.bound) <= request.gap
    return search, "" if closed else why_open(best - search.bound, search.rounding_margin)


@cache
def compile_days() -> None:
    """Compile or load the kernels on a tiny day, so that no solve is timed with it."""
    compile_search()
    compile_day_polish()
    search = DaySearch(Problem([Unit.single_fuel(0, 2, linear=1)], (1, 1)), 0.5, lambda: None)
    finish(search.steps(None), lambda: search.closed)
    finish(search.paths.raising(slice(0, 1)))
    stock = Stock(np.arange(2), np.ones((2, 1)), np.ones(2), Prices(), 1.0)
    found = finish(best_mixture(search.day, search.box, stock, 1.0, 1.0))
    assert found is not None
    straightened(search.day, found[1], 0.0, 1.0)
