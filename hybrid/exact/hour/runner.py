"""The method `exact` for one hour: drives the search, so that time limits, progress and Ctrl-C work."""

import math
import time
from dataclasses import replace
from functools import cache, partial

import numpy as np

from edmodel import Problem, Unit
from edmodel.stuck import why_stuck
from hybrid.certificates.document import heading
from hybrid.exact.hour.convolving import Convolver
from hybrid.exact.hour.counting import Counter, compile_counts
from hybrid.exact.hour.infeasibility import why_infeasible
from hybrid.exact.hour.searching import Searcher
from hybrid.exact.hour.task import sides_of, task_of
from hybrid.exact.open_gaps import why_open
from hybrid.methods import Outcome, Progress, Request
from hybrid.result import relative_gap
from hybrid.running.interrupts import Interrupt
from hybrid.running.waiting import run_soonest


def run(problem: Problem, request: Request) -> Outcome:
    if problem.hours > 1:
        from hybrid.exact.day import runner  # It builds on this solver, and needs HiGHS.

        return replace(runner.run(problem, request), compiled=True)
    prepare = partial(compile_search, with_sides=sides_of(problem) is not None)
    return run_soonest(prepare, partial(_run_hour, problem), request)


def _run_hour(problem: Problem, request: Request) -> Outcome:
    began = time.perf_counter()
    with Interrupt() as interrupt:
        reason = why_stuck(problem)
        if reason is None:
            return _search(problem, request, began, interrupt)
        seconds = time.perf_counter() - began
        # The root box is empty, so one leaf closes it.
        proof = {"lower_bound": None, "steps": [{"step": "leaf"}]}
        certificate = {**heading(problem), **proof} if request.certificate else None
        return Outcome(seconds=seconds, infeasible=True, message=reason, certificate=certificate)


@cache
def compile_search(*, with_sides: bool = False) -> None:
    """Compile or load the kernels on a one-unit problem, so that no solve is timed with it."""
    problem = Problem([Unit.single_fuel(0, 2)], 1, reserve=1 if with_sides else None)
    Searcher(task_of(problem, 0.0), start=np.ones(1)).advance()
    if not with_sides:
        compile_counts()


def _search(problem: Problem, request: Request, began: float, interrupt: Interrupt) -> Outcome:
    start = None if request.start is None else request.start.ravel()
    searcher = Searcher(task_of(problem, request.gap), start=start, with_proof=request.certificate)
    lossless, stopped = problem.losses is None, ""
    helper = Convolver(problem) if lossless else Counter(problem, with_proof=request.certificate)
    while not stopped:
        if not searcher.proof_is_full:
            searcher.advance()
        if not searcher.finished:
            helper.help(searcher)
        bound = min(max(searcher.bound, helper.bound), searcher.cost)
        ended = searcher.finished or helper.bound >= searcher.cost - searcher.tolerance
        if ended:
            break
        seconds = time.perf_counter() - began
        cost = searcher.cost if searcher.cost < math.inf else None
        if request.enough is not None and request.enough(cost, bound):
            break
        if request.progress is not None:
            request.progress(Progress(seconds, cost, bound, f"{searcher.nodes:,} nodes"))
        if interrupt.requested:
            stopped = "interrupted"
        elif seconds >= request.time_limit:
            stopped = "stopped at the time limit"
        elif searcher.proof_is_full and not helper.running:
            stopped = "stopped at the certificate's size limit; solve without one to go further"

    outputs, infeasible = searcher.outputs, searcher.infeasible
    message = why_infeasible(problem) if infeasible else stopped
    is_open = outputs is None or relative_gap(searcher.cost, bound) > request.gap
    if not message and ended and is_open:
        message = why_open(searcher.cost - bound, searcher.rounding_margin)
    certificate = None
    seconds = time.perf_counter() - began
    if request.certificate:
        proof = helper.proof if helper.bound > searcher.bound else searcher.proof()
        certificate = {**heading(problem), "lower_bound": None if infeasible else bound, **proof}
    return Outcome(
        seconds=seconds,
        dispatch=outputs,
        lower_bound=bound,
        infeasible=infeasible,
        interrupted=interrupt.requested,
        message=message,
        nodes=searcher.nodes,
        certificate=certificate,
    )
