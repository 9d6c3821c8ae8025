"""Drives the compiled search from Python, so that time limits, progress and Ctrl-C work."""

import math
import time
from functools import cache

import numpy as np

from edmodel import Problem, Unit
from edmodel.stuck import why_stuck
from hybrid.exact.infeasibility import unmet_demand
from hybrid.exact.preparation import prepare
from hybrid.exact.proof import Proof, proof_of_stuck_unit, running_bound
from hybrid.exact.records import Search
from hybrid.exact.scouting import Scout
from hybrid.exact.stepping import step
from hybrid.interrupts import Interrupt
from hybrid.methods import Outcome, Progress, Request
from hybrid.result import relative_gap


def run(problem: Problem, request: Request) -> Outcome:
    _compile()
    began = time.perf_counter()
    with Interrupt() as interrupt:
        reason = why_stuck(problem)
        if reason is None:
            return _search(problem, request, began, interrupt)
        seconds = time.perf_counter() - began
        certificate = proof_of_stuck_unit(problem) if request.certificate else None
        return Outcome(seconds=seconds, infeasible=True, message=reason, certificate=certificate)


@cache
def _compile() -> None:
    """Compile or load the kernels on a one-unit problem, so that no solve is timed with it."""
    search = prepare(Problem([Unit.single_fuel(0, 1)], 1), 0.0, np.ones(1), with_proof=False)
    step(search, has_start=True)


def _search(problem: Problem, request: Request, began: float, interrupt: Interrupt) -> Outcome:
    search = prepare(problem, request.gap, request.start, with_proof=request.certificate)
    state = search.state[0]
    proof = Proof(problem) if request.certificate else None
    scout = Scout(problem, request.gap)
    stopped = ""
    while not stopped:
        search, finished = step(search, has_start=request.start is not None)
        if proof is not None:
            proof.collect(search)
        if finished:
            break
        scout.help(search)
        seconds = time.perf_counter() - began
        if request.progress is not None:
            cost = float(state["best_cost"]) if state["best_cost"] < math.inf else None
            bound = min(_lower_bound(search), float(state["best_cost"]))
            request.progress(Progress(seconds, cost, bound, f"{state['nodes']:,} nodes"))
        if interrupt.requested:
            stopped = "interrupted"
        elif seconds >= request.time_limit:
            stopped = "stopped at the time limit"
        elif proof is not None and proof.is_full:
            stopped = "stopped at the certificate's size limit; solve without one to go further"

    cost, bound = float(state["best_cost"]), _lower_bound(search)
    found = cost < math.inf
    infeasible = not found and bound >= state["cost_ceiling"]
    message = unmet_demand(problem) if infeasible else stopped
    if not message and not (found and relative_gap(cost, bound) <= request.gap):
        message = "floating point cannot close the gap any further"
    bound = min(bound, cost)
    return Outcome(
        seconds=time.perf_counter() - began,
        dispatch=search.units["best"]["output"] if found else None,
        lower_bound=bound,
        infeasible=infeasible,
        interrupted=interrupt.requested,
        message=message,
        nodes=int(state["nodes"]),
        certificate=None if proof is None else proof.certificate(search, bound, infeasible=infeasible),
    )


def _lower_bound(search: Search) -> float:
    """The better of the finished rounds' bound and the running round's."""
    return max(float(search.state[0]["finished_bound"]), running_bound(search))
