"""The polish for days, side constraints and emissions: iterated local search by local/day/, on a budget."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from edmodel.arrays import Floats
from edmodel.compiled.problem import CompiledProblem
from edmodel.compiled.schedules import objective_of
from hybrid.local.day.annealing import anneal
from hybrid.local.day.descent import exchange_round, local_search, repair_schedule
from hybrid.local.day.exchange import workspace_for
from hybrid.local.day.slp import MOST_OUTPUTS_FOR_SLP, SlpSolution, solve_slp
from hybrid.running.turns import Steps

# The solver counts its work in about nanoseconds. An evaluation pays for this much of it an output, and for
# no fewer outputs than these, since a linear programme takes its time however small it is.
_WORK_AN_OUTPUT = 50
_LEAST_OUTPUTS = 250
# Annealing ends when this many rounds, over at least this many hours, have saved less than this share.
# More rounds leave deeper local optima, but take evaluations from the search.
_ROUNDS = 12
_LEAST_HOURS = 60
_LEAST_SAVING = 1e-5


class ScheduleSolver:
    """Polishes one candidate. Like `HourSolver`, it counts `allowance` and `spent` in single outputs."""

    def __init__(self, day: CompiledProblem, allowance: int, must_stop: Callable[[], bool]) -> None:
        self._day, self._allowance, self._must_stop = day, allowance, must_stop
        self._best, self._least, self._daily_prices = day.floor, math.inf, np.zeros_like(day.daily_limits)
        self.spent = 0
        self.cut_short = False
        self.trace: list[tuple[int, float]] = []

    def polish(self, outputs: Floats) -> Floats:
        """The outputs must be feasible, and flat. They are not changed."""
        self._best = outputs.reshape(self._day.floor.shape).copy()
        rate = outputs.size / (_WORK_AN_OUTPUT * max(outputs.size, _LEAST_OUTPUTS))
        for work in self._steps():
            self.spent += math.ceil(rate * work)
            # What a step finds is kept only after it is paid for.
            if self.spent > self._allowance or self._must_stop():
                self.spent, self.cut_short = min(self.spent, self._allowance), True
                break
        return self._best.ravel()

    def _steps(self) -> Steps[None]:
        day, workspace, rng = self._day, workspace_for(self._day), np.random.default_rng(0)
        yield _WORK_AN_OUTPUT * self._best.size
        # The local solver's tolerance is tighter than the repair's, so it may have to mend the start.
        if not (
            self._keep(self._best) or self._keep((yield from repair_schedule(day, workspace, self._best)))
        ):
            return
        if len(day.daily_limits) or _has_linear_rows(day):
            self._keep_solution((yield from solve_slp(day, self._best)))
        # The first exchanges save most, so each step of them is kept, in case the budget is small.
        schedule = self._best.copy()
        for work in exchange_round(day, workspace, schedule, self._daily_prices):
            yield work
            self._keep(schedule.copy())
        self._keep_solution((yield from local_search(day, workspace, schedule, self._daily_prices)))
        before, stores = math.inf, _in_running_sums(day)
        while before - self._least > _LEAST_SAVING * abs(self._least):
            before = self._least
            for _ in range(max(_ROUNDS, _LEAST_HOURS // len(schedule))):
                schedule = yield from anneal(day, workspace, self._best, self._daily_prices, rng)
                if not len(day.daily_limits):
                    self._keep(schedule)
                elif not np.array_equal(schedule, self._best):
                    mended, _, prices = solution = yield from solve_slp(day, schedule)
                    self._keep_solution(solution)
                    if stores.any():
                        # Mending a store's level takes other units off their valve points. They go back here.
                        held = _holding(day, stores, mended)
                        self._keep((yield from anneal(held, workspace, mended, prices, rng)))
            if self._best.size <= MOST_OUTPUTS_FOR_SLP:
                self._keep_solution((yield from solve_slp(day, self._best)))

    def _keep(self, schedule: Floats) -> bool:
        objective = objective_of(self._day, schedule)
        if not objective < self._least:
            return False
        self._best, self._least = schedule, objective
        self.trace.append((self.spent, objective))
        return True

    def _keep_solution(self, solution: SlpSolution) -> None:
        if self._keep(solution.schedule) or not self._daily_prices.any():
            self._daily_prices = solution.daily_prices


def _has_linear_rows(day: CompiledProblem) -> bool:
    """Where several of those bind, no two units can exchange power, but SLP can move them all."""
    return not day.hourly_terms["right_intercept"].any(axis=(1, 2)).all()


def _in_running_sums(day: CompiledProblem) -> NDArray[np.bool_]:
    """Which units have a term in one."""
    is_running = np.bincount(day.daily_rows["constraint"]) > 1
    return np.array(day.daily_terms["right_slope"][is_running].any(axis=(0, 1)))


def _holding(day: CompiledProblem, units: NDArray[np.bool_], schedule: Floats) -> CompiledProblem:
    """The day in which these units keep their outputs."""
    floor, ceiling = (np.where(units, schedule, end) for end in (day.floor, day.ceiling))
    return day._replace(floor=floor, ceiling=ceiling)
