"""The polish for days, reserves and emissions: the days' local solver, within a budget of evaluations."""

import math
from collections.abc import Callable

import numpy as np

from edmodel.arrays import Floats
from hybrid.local.day.annealing import annealing
from hybrid.local.day.descent import MOST_OUTPUTS_TO_SETTLE, descending, exchanging, repairing
from hybrid.local.day.exchange import bench_for
from hybrid.local.day.model import Day, objective_of
from hybrid.local.day.smooth import Settled, settle
from hybrid.local.day.turns import Steps

# The solver counts its work in about nanoseconds. An evaluation pays for this much of it an output, and for
# no fewer outputs than these, since a linear programme takes its time however small it is.
_WORK_AN_OUTPUT = 50
_LEAST_OUTPUTS = 250
# Annealing ends when this many rounds, over at least this many hours, have saved less than this share.
_ROUNDS = 12
_LEAST_HOURS = 60
_WORTHWHILE = 1e-5


class ScheduleSolver:
    """Polishes one candidate. Like `LocalSolver`, it counts `allowance` and `spent` in single outputs."""

    def __init__(self, day: Day, allowance: int, must_stop: Callable[[], bool]) -> None:
        self._day, self._allowance, self._must_stop = day, allowance, must_stop
        self._best, self._least, self._cap_price = day.floor, math.inf, 0.0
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
        day, bench, rng = self._day, bench_for(self._day), np.random.default_rng(0)
        yield _WORK_AN_OUTPUT * self._best.size
        # The local solver's tolerance is tighter than the repair's, so it may have to mend the start.
        if not (self._keep(self._best) or self._keep((yield from repairing(day, bench, self._best)))):
            return
        if day.cap < math.inf:
            self._keep_settled((yield from settle(day, self._best)))
        # The first exchanges save most, so each step of them is kept, in case the budget is small.
        schedule = self._best.copy()
        for work in exchanging(day, bench, schedule, day.emission_weight + self._cap_price):
            yield work
            self._keep(schedule.copy())
        self._keep_settled((yield from descending(day, bench, schedule, self._cap_price)))
        before = math.inf
        while before - self._least > _WORTHWHILE * abs(self._least):
            before = self._least
            for _ in range(max(_ROUNDS, _LEAST_HOURS // len(schedule))):
                schedule = yield from annealing(day, bench, self._best, self._cap_price, rng)
                if day.cap == math.inf:
                    self._keep(schedule)
                elif not np.array_equal(schedule, self._best):
                    self._keep_settled((yield from settle(day, schedule)))
            if self._best.size <= MOST_OUTPUTS_TO_SETTLE:
                self._keep_settled((yield from settle(day, self._best)))

    def _keep(self, schedule: Floats) -> bool:
        objective = objective_of(self._day, schedule)
        if not objective < self._least:
            return False
        self._best, self._least = schedule, objective
        self.trace.append((self.spent, objective))
        return True

    def _keep_settled(self, settled: Settled) -> None:
        if self._keep(settled.schedule) or self._cap_price == 0:
            self._cap_price = settled.cap_price
