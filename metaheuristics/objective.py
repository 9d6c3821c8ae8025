"""What users' own algorithms minimise, with the same repair, cost and budget as the built-in ones."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edmodel import InputError, Problem
from edmodel.arrays import Floats
from edmodel.compiled.kernels import kernel
from metaheuristics.parameters import Whole
from metaheuristics.randomness import Random, uniform
from metaheuristics.repair.day import repair_all
from metaheuristics.run import Run
from metaheuristics.search import Search, evaluate

_BATCH = 2048


class BudgetExhausted(Exception):
    """The objective takes no more candidates: its evaluations, or its time, are used up."""


class Objective:
    """The cost of candidate dispatches, each repaired first and each counted against a budget.

    Call it with one candidate, of shape (n,), or with one a row, of shape (m, n). It leaves them unchanged.
    For a given seed the repair depends on the candidate alone, so the same candidate always costs the same.
    One that cannot be repaired costs 1e100 or more. A call that the budget does not cover evaluates the rows
    that it does cover, and then raises `BudgetExhausted`.

    A day's candidate is flat, hour after hour. Where emission is priced or minimised, costs include it.
    """

    def __init__(self, problem: Problem, *, evaluations: int, seed: int = 0) -> None:
        if not isinstance(problem, Problem):
            raise InputError(
                f"Objective needs a Problem, such as edmodel.load() returns, not {problem!r:.40}"
            )
        self._budget = Whole(None, least=1).read("evaluations", evaluations)
        self._run = Run(problem, seed=Whole(None, least=0).read("seed", seed), evaluations=self._budget)
        self._key = self._run.search.random.copy()
        self._after_batch: Callable[[], None] = lambda: None

    @property
    def lower(self) -> Floats:
        """The lowest that each output may be, in MW."""
        return np.array(self._run.search.space.units["lo"])

    @property
    def upper(self) -> Floats:
        return np.array(self._run.search.space.units["hi"])

    @property
    def bounds(self) -> Floats:
        """One row (lower, upper) an output, as SciPy takes them."""
        return np.column_stack((self.lower, self.upper))

    @property
    def shape(self) -> tuple[int, ...]:
        """What to reshape a candidate to, for a dispatch: (units,), or (hours, units) for a day."""
        return self._run.shape

    @property
    def budget(self) -> int:
        return self._budget

    @property
    def evaluations(self) -> float:
        """Spent so far, those of the polish included."""
        return self._run.evaluations

    @property
    def remaining(self) -> int:
        """How many more candidates it takes. With the polish, this can fall by more than a call's rows."""
        counters = self._run.counters
        return (
            0 if counters["ended"] else max(0, int(counters["limit"] - counters["spent"]) // self._run.size)
        )

    @property
    def best(self) -> Floats | None:
        """The cheapest feasible dispatch among the repaired candidates."""
        return self._run.best

    @property
    def best_cost(self) -> float | None:
        return self._run.best_cost

    @property
    def trace(self) -> tuple[tuple[float, float], ...]:
        """Evaluations spent and best cost, at each improvement."""
        return self._run.trace

    def __call__(self, candidates: ArrayLike) -> Any:
        """A float for one candidate, and an array of m costs for m rows."""
        points = self._checked(candidates)
        rows = points.reshape(-1, self._run.size)
        costs = np.empty(len(rows))
        for start in range(0, len(rows), _BATCH):
            batch = rows[start : start + _BATCH]
            _evaluate_rows(self._run.search, self._key, batch, batch.view(np.uint64), costs[start:])
            self._run.make_room()
            if self._run.finished:
                raise BudgetExhausted(f"the run has ended, after {self.evaluations:,.0f} evaluations")
            self._after_batch()
        return float(costs[0]) if points.ndim == 1 else costs

    def repair(self, candidates: ArrayLike) -> Floats:
        """The dispatches that these candidates stand for, in the same shape. It costs no evaluation."""
        points = self._checked(candidates)
        rows = points.reshape(-1, self._run.size)
        _repair_rows(self._run.search, self._key, rows, rows.view(np.uint64))
        return points

    def _checked(self, candidates: ArrayLike) -> Floats:
        try:
            points = np.array(candidates, dtype=np.float64, order="C")
        except (TypeError, ValueError):
            raise InputError("candidates must be numbers, in rows of equal length") from None
        count = self._run.size
        if points.ndim not in (1, 2) or points.shape[-1] != count:
            hint = "; transpose them" if points.ndim == 2 and len(points) == count else ""
            hint = "; flatten each schedule" if points.shape[-2:] == self.shape else hint
            raise InputError(
                f"candidates need the shape ({count},) or (m, {count}), not {points.shape}{hint}"
            )
        if np.isnan(points).any():
            raise InputError("a candidate holds NaN")
        return points


def supervise(objective: Objective, after_batch: Callable[[], None]) -> None:
    """Have the objective call back after each batch. For the project's own runner; not public."""
    objective._after_batch = after_batch


def run_of(objective: Objective) -> Run:
    """For the project's own runner; not public."""
    return objective._run


@kernel
def _seed_repair(search: Search, key: Random, bits: NDArray[np.uint64]) -> None:
    """Make the repair's random choices a function of the candidate's bits."""
    search.random[0] = key[0]
    for i in range(len(bits)):
        search.random[0] ^= bits[i]
        search.random[0] = np.uint64(uniform(search.random) * 2.0**53)
    for i in range(len(search.order)):
        search.order[i] = i


@kernel
def _evaluate_rows(
    search: Search, key: Random, rows: Floats, bits: NDArray[np.uint64], costs: Floats
) -> None:
    for row in range(len(rows)):
        _seed_repair(search, key, bits[row])
        costs[row] = evaluate(search, rows[row])


@kernel
def _repair_rows(search: Search, key: Random, rows: Floats, bits: NDArray[np.uint64]) -> None:
    for row in range(len(rows)):
        _seed_repair(search, key, bits[row])
        repair_all(search.space, search.coupling, rows[row], search.random, search.order)
