"""One seeded run: it owns the generator, the budget and the trace that an algorithm works through."""

import numpy as np

from edmodel import InputError, Problem
from edmodel.arrays import Floats
from edmodel.stuck import why_stuck
from metaheuristics.randomness import seeded
from metaheuristics.repair.anchors import anchored_coupling
from metaheuristics.search import COUNTERS, IMPROVEMENT, UNLIMITED, Search
from metaheuristics.space import search_space

# Only a single iteration that improves on the best thousands of times can lose entries, and never its last.
_TRACE_ROOM = 8192


class Run:
    """It ends when its evaluations or its iterations are used up; None sets no limit."""

    def __init__(
        self, problem: Problem, *, seed: int, evaluations: int | None, iterations: int | None = None
    ) -> None:
        if reason := why_stuck(problem):
            raise InputError(reason)
        self.problem, space = problem, search_space(problem)
        self.size = len(space.units)
        """The outputs of a candidate: one for each unit in each hour."""
        self.shape = (problem.hours, space.unit_count) if problem.is_day else (space.unit_count,)
        self.counters = np.zeros(1, COUNTERS)[0]
        self.counters["limit"] = UNLIMITED if evaluations is None else min(evaluations * self.size, UNLIMITED)
        self.counters["iterations"] = UNLIMITED if iterations is None else min(iterations, UNLIMITED)
        self.counters["pause"] = UNLIMITED
        self.counters["best_cost"] = np.inf
        self.search = Search(
            space=space,
            coupling=anchored_coupling(problem, space),
            counters=self.counters,
            random=seeded(seed),
            best=np.zeros(self.size),
            latest=np.zeros(self.size),
            trace=np.zeros(_TRACE_ROOM, IMPROVEMENT),
            order=np.arange(space.unit_count, dtype=np.int64),
        )
        self._trace: list[tuple[float, float]] = []

    @property
    def finished(self) -> bool:
        return bool(self.counters["ended"])

    @property
    def evaluations(self) -> float:
        """Spent so far. An evaluation of k of the n outputs counts k/n."""
        return int(self.counters["spent"]) / self.size

    @property
    def best_cost(self) -> float | None:
        cost = float(self.counters["best_cost"])
        return cost if cost < np.inf else None

    @property
    def best(self) -> Floats | None:
        return None if self.best_cost is None else self.search.best.copy()

    @property
    def trace(self) -> tuple[tuple[float, float], ...]:
        """Evaluations spent and best feasible cost, at each improvement."""
        return (*self._trace, *self._recent_trace())

    def make_room(self) -> None:
        """Empty the compiled code's trace if it is filling up. Call it whenever that code returns."""
        if 2 * self.counters["improvements"] >= _TRACE_ROOM:
            self._trace += self._recent_trace()
            self.counters["improvements"] = 0

    def _recent_trace(self) -> list[tuple[float, float]]:
        entries = self.search.trace[: self.counters["improvements"]]
        return list(zip((entries["spent"] / self.size).tolist(), entries["cost"].tolist(), strict=True))
