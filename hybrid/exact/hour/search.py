"""The search of one hour, as the driver sees it: the tree, and what takes turns with it where it is slow.

Near-twins are units that are nearly alike but cannot be ordered. They make the tree exponentially large. The
restricted search then finds dispatches, and a second bound comes from the convolution or, with losses,
counts.
"""

import sys
from typing import Any

from edmodel import Problem
from edmodel.arrays import Floats
from hybrid.certificates.identity import is_plain
from hybrid.exact.hour import tuning
from hybrid.exact.hour.constraint_generation import HourSolver
from hybrid.exact.hour.convolution import ConvolutionBound
from hybrid.exact.hour.counts.turns import CountBound
from hybrid.exact.hour.restricted_search import restricted_search
from hybrid.exact.hour.task import task_of
from hybrid.running.turns import Steps, mapped, take_turns


class HourSearch:
    seconds_between_reports = 0.0

    def __init__(self, problem: Problem, gap: float, *, start: Floats | None, with_proof: bool) -> None:
        start = None if start is None else start.ravel()
        self._problem = problem
        self._solver = HourSolver(task_of(problem, gap), start=start, with_proof=with_proof)
        self._second = ConvolutionBound() if problem.losses is None else CountBound(with_proof=with_proof)
        self._second_has_ended = False

    def steps(self) -> Steps[None]:
        yield self._solver.advance() * tuning.NANOSECONDS_A_RESPONSE  # Most problems need no second turn.
        turns = take_turns(
            (self._tree_steps(), 1),
            (restricted_search(self._solver), tuning.RESTRICTED_SHARE),
            (self._second_steps(), self._second.share),
        )
        yield from mapped(turns, lambda work: work * tuning.NANOSECONDS_A_RESPONSE)

    def _tree_steps(self) -> Steps[None]:
        yield self._solver.work  # That of the first turn.
        while not self._solver.finished:
            # With a full proof it leaves all turns to the others.
            yield sys.maxsize if self._solver.proof_is_full else self._solver.advance()

    def _second_steps(self) -> Steps[None]:
        """It needs an incumbent, and a problem for which the checker can confirm it."""
        solver = self._solver
        if not solver.tree.task.has_sides and is_plain(self._problem):
            yield self._second.delay * self._second.share
            while solver.outputs is None and not solver.proof_is_full:
                yield tuning.WORK_A_TURN * self._second.share
            if solver.outputs is not None:
                yield from self._second.steps(self._problem, solver)
        self._second_has_ended = True

    @property
    def objective(self) -> float:
        return self._solver.cost

    @property
    def outputs(self) -> Floats | None:
        return self._solver.outputs

    @property
    def bound(self) -> float:
        return min(max(self._solver.bound, self._second.bound), self.objective)

    @property
    def closed(self) -> bool:
        return self._solver.finished or self._second.bound >= self.objective - self._solver.tree.tolerance

    @property
    def infeasible(self) -> bool:
        return self._solver.infeasible

    @property
    def nodes(self) -> int:
        return self._solver.nodes

    @property
    def rounding_margin(self) -> float:
        return self._solver.tree.rounding_margin

    @property
    def proof_is_full(self) -> bool:
        return self._solver.proof_is_full and self._second_has_ended

    def proof(self, claim: float) -> dict[str, Any]:
        return self._second.proof() if self._second.bound > self._solver.bound else self._solver.proof()
