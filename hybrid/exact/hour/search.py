"""The search of one hour, as the driver sees it: the tree, and what helps it where it is slow."""

import math
from functools import cache
from typing import Any

import numpy as np

from edmodel import Problem, Unit
from edmodel.arrays import Floats
from hybrid.exact.hour.convolving import Convolver
from hybrid.exact.hour.counting import Counter, compile_counts
from hybrid.exact.hour.searching import Searcher
from hybrid.exact.hour.task import sides_of, task_of
from hybrid.running.turns import Steps


class HourSearch:
    seconds_between_reports = 0.0

    def __init__(self, problem: Problem, gap: float, *, start: Floats | None, with_proof: bool) -> None:
        start = None if start is None else start.ravel()
        self._tree = Searcher(task_of(problem, gap), start=start, with_proof=with_proof)
        self._helper = (
            Convolver(problem) if problem.losses is None else Counter(problem, with_proof=with_proof)
        )

    def steps(self) -> Steps[None]:
        while True:
            if not self._tree.proof_is_full:
                self._tree.advance()
            if self._tree.finished:
                return
            self._helper.help(self._tree)
            yield 0

    @property
    def objective(self) -> float:
        return self._tree.cost

    @property
    def outputs(self) -> Floats | None:
        return self._tree.outputs

    @property
    def bound(self) -> float:
        return min(max(self._tree.bound, self._helper.bound), self._tree.cost)

    @property
    def closed(self) -> bool:
        return self._tree.finished or self._helper.bound >= self._tree.cost - self._tree.tolerance > -math.inf

    @property
    def infeasible(self) -> bool:
        return self._tree.infeasible

    @property
    def nodes(self) -> int:
        return self._tree.nodes

    @property
    def rounding_margin(self) -> float:
        return self._tree.rounding_margin

    @property
    def proof_is_full(self) -> bool:
        return self._tree.proof_is_full and not self._helper.running

    def proof(self, claim: float) -> dict[str, Any]:
        return self._helper.proof if self._helper.bound > self._tree.bound else self._tree.proof()


def compile_hour(problem: Problem) -> None:
    """Compile or load the kernels that this problem's hours need."""
    compile_search(with_sides=sides_of(problem) is not None)


@cache
def compile_search(*, with_sides: bool = False) -> None:
    """On a one-unit problem, so that no solve is timed with it."""
    problem = Problem([Unit.single_fuel(0, 2)], 1, reserve=1 if with_sides else None)
    Searcher(task_of(problem, 0.0), start=np.ones(1)).advance()
    if not with_sides:
        compile_counts()
