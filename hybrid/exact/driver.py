"""The method `exact`: it drives the search of an hour or a day, and reports how that ended.

Time limits, progress, Ctrl-C, the status and the certificate's heading are all here, for both searches.
"""

import math
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Any, Protocol

from edmodel import Problem
from edmodel.arrays import Floats
from edmodel.stuck import why_stuck
from hybrid.certificates.identity import heading
from hybrid.exact.hour.compiling import hour_parts
from hybrid.exact.hour.search import HourSearch
from hybrid.methods import Outcome, Progress, Request
from hybrid.result import relative_gap
from hybrid.running.interrupts import Interrupt
from hybrid.running.turns import Steps
from hybrid.running.waiting import run_soonest

# Even a time limit of zero gets a bound, unless the first one takes longer than this.
_SECONDS_FOR_A_FIRST_BOUND = 1.0
# An open gap of up to this many rounding margins is put down to floating point.
_ROUNDING_MARGINS = 100.0


class Search(Protocol):
    """All of it holds between any two steps, so the search can be stopped there."""

    seconds_between_reports: float

    def steps(self) -> Steps[None]:
        """They end by themselves when nothing is left to split."""

    @property
    def objective(self) -> float:
        """That of the incumbent, which is the best dispatch so far. Infinite without one."""

    @property
    def outputs(self) -> Floats | None: ...

    @property
    def bound(self) -> float:
        """Finite if the problem is infeasible: it is then more than any outputs could cost."""

    @property
    def closed(self) -> bool:
        """Whether the gap that was asked for is reached, or the problem is proven infeasible."""

    @property
    def infeasible(self) -> bool: ...

    @property
    def nodes(self) -> int: ...

    @property
    def rounding_margin(self) -> float:
        """About what a bound is lowered by, for floating point."""

    @property
    def proof_is_full(self) -> bool: ...

    def proof(self, claim: float) -> dict[str, Any]:
        """The keys of a certificate that prove a claim of at most `bound`."""


class _Stop(Exception):
    """Ends the search, also from within a step. Its text is the reason, if the user needs one."""


def run(problem: Problem, request: Request) -> Outcome:
    work = partial(_drive, problem)
    if problem.hours == 1:
        return run_soonest(hour_parts(problem), work, request)
    from hybrid.exact.day.compiling import day_parts, may_be_small  # Only days need HiGHS.

    return run_soonest(day_parts(problem), work, request, may_be_small=may_be_small(problem))


def _drive(problem: Problem, request: Request) -> Outcome:
    began = time.perf_counter()
    if (reason := why_stuck(problem)) is not None:
        # The root box is empty, so one leaf closes it.
        proof = {"lower_bound": None, "steps": [{"step": "leaf"}]}
        certificate = heading(problem) | proof if request.certificate else None
        seconds = time.perf_counter() - began
        return Outcome(seconds=seconds, infeasible=True, message=reason, certificate=certificate)
    with Interrupt() as interrupt:
        search, message = _search(problem, request, began, interrupt)
        if search.infeasible:
            message = _why_infeasible(problem, search, interrupt)
        seconds, bound, certificate = time.perf_counter() - began, search.bound, None
        if request.certificate and bound > -math.inf:
            claim = {"lower_bound": None if search.infeasible else bound}
            certificate = heading(problem) | claim | search.proof(bound)
    return Outcome(
        seconds=seconds,
        dispatch=search.outputs,
        lower_bound=bound,
        infeasible=search.infeasible,
        interrupted=interrupt.requested,
        message=message,
        nodes=max(search.nodes, 1),
        certificate=certificate,
    )


def _search(problem: Problem, request: Request, began: float, interrupt: Interrupt) -> tuple[Search, str]:
    """The search as it ended, and why, if not at the gap."""
    reported = 0.0

    def check() -> None:
        nonlocal reported
        if search.closed:
            raise _Stop
        seconds = time.perf_counter() - began
        objective, bound = (own if math.isfinite(own) else None for own in (search.objective, search.bound))
        if request.enough is not None and request.enough(objective, bound):
            raise _Stop
        if request.progress is not None and seconds >= reported + search.seconds_between_reports:
            reported, work = seconds, "1 node" if search.nodes <= 1 else f"{search.nodes:,} nodes"
            request.progress(Progress(seconds, objective, bound, work))
        if interrupt.requested:
            raise _Stop("interrupted")
        if seconds >= request.time_limit + (_SECONDS_FOR_A_FIRST_BOUND if bound is None else 0.0):
            raise _Stop("stopped at the time limit")
        if request.certificate and search.proof_is_full:
            raise _Stop("stopped at the certificate's size limit; solve without one to go further")

    search = _search_for(problem, request, check)
    try:
        with closing(search.steps()) as steps:
            for _ in steps:
                check()
    except _Stop as stop:
        if not search.closed:
            return search, str(stop)
    if search.outputs is not None and relative_gap(search.objective, search.bound) <= request.gap:
        return search, ""
    return search, why_open(search.objective - search.bound, search.rounding_margin)


def why_open(distance: float, rounding_margin: float) -> str:
    """For a search that ended by itself, this far short of the incumbent."""
    if distance <= _ROUNDING_MARGINS * rounding_margin:
        return "floating point cannot close the gap any further"
    return "the search found no way to close the gap, but its bound is valid"


def _search_for(problem: Problem, request: Request, check: Callable[[], None]) -> Search:
    if problem.hours == 1:
        return HourSearch(problem, request.gap, start=request.start, with_proof=request.certificate)
    from hybrid.exact.day.search import DaySearch

    return DaySearch(problem, request.gap, start=request.start, check=check)


def _why_infeasible(problem: Problem, search: Any, interrupt: Interrupt) -> str:
    if problem.hours == 1:
        from hybrid.exact.hour.infeasibility import why_infeasible

        return why_infeasible(problem)
    from hybrid.exact.day.infeasibility import why_no_schedule

    return why_no_schedule(problem, search, interrupt)
