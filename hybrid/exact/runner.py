"""Drives the compiled search from Python, so that time limits, progress and Ctrl-C work."""

import math
import time
from functools import cache

import numpy as np

from edmodel import Problem, Unit
from hybrid.exact.infeasibility import stuck_unit, unmet_demand
from hybrid.exact.preparation import prepare
from hybrid.exact.proof import Proof, proof_of_stuck_unit, running_bound
from hybrid.exact.records import Search, Table
from hybrid.exact.tree import FINISHED, FRAMES_FULL, TRAIL_FULL, advance
from hybrid.interrupts import Interrupt
from hybrid.methods import Outcome, Progress, Request
from hybrid.result import relative_gap

# Responses between returns to Python: a few tens of milliseconds.
_WORK_PER_CALL = 1_000_000
# Undo records of 40 bytes. Past it the search goes on without tightening and ordering.
_LONGEST_TRAIL = 4_000_000


def run(problem: Problem, request: Request) -> Outcome:
    _compile()
    began = time.perf_counter()
    with Interrupt() as interrupt:
        reason = stuck_unit(problem)
        if reason is None:
            return _search(problem, request, began, interrupt)
        seconds = time.perf_counter() - began
        certificate = proof_of_stuck_unit(problem) if request.certificate else None
        return Outcome(seconds=seconds, infeasible=True, message=reason, certificate=certificate)


@cache
def _compile() -> None:
    """Compile or load the kernels on a one-unit problem, so that no solve is timed with it."""
    search = prepare(Problem([Unit.single_fuel(0, 1)], 1), 0.0, np.ones(1), with_proof=False)
    advance(search, 1, True, True)


def _search(problem: Problem, request: Request, began: float, interrupt: Interrupt) -> Outcome:
    search = prepare(problem, request.gap, request.start, with_proof=request.certificate)
    state = search.state[0]
    proof = Proof(problem) if request.certificate else None
    stopped = ""
    while not stopped:
        trail_can_grow = len(search.trail) < _LONGEST_TRAIL
        status = advance(search, _WORK_PER_CALL, trail_can_grow, request.start is not None)
        if proof is not None:
            proof.collect(search)
        if status == FINISHED:
            break
        search = _with_more_room(search, status, trail_can_grow)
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


def _with_more_room(search: Search, status: int, trail_can_grow: bool) -> Search:
    if status == FRAMES_FULL:
        # A deeper tree also closes more leaves in one go.
        steps = len(search.steps) and len(search.steps) + 2 * len(search.frames)
        frames = _enlarged(search.frames, 2 * len(search.frames))
        return search._replace(frames=frames, steps=_enlarged(search.steps, steps))
    if status == TRAIL_FULL:
        # A full trail still takes one change a split, and gets room for no more than those.
        more = len(search.trail) if trail_can_grow else len(search.units) + 2
        return search._replace(trail=_enlarged(search.trail, len(search.trail) + more))
    return search


def _enlarged(table: Table, size: int) -> Table:
    larger = np.empty(size, table.dtype)
    larger[: len(table)] = table
    return larger
