"""The best schedule so far, and the primal heuristics that look for a better one."""

import hashlib
import math

import numpy as np

from edmodel.arrays import Floats
from edmodel.compiled.problem import CompiledProblem
from edmodel.compiled.schedules import objective_of
from hybrid.exact.day import tuning
from hybrid.exact.day.bands import NO_BOUNDARY, Multipliers
from hybrid.exact.day.columns import MasterSolution
from hybrid.exact.day.symmetry import Groups
from hybrid.local.day.annealing import anneal, cheapest_path, splice
from hybrid.local.day.descent import local_search, repair_schedule
from hybrid.local.day.exchange import workspace_for
from hybrid.local.day.slp import MOST_OUTPUTS_FOR_SLP, SlpSolution, solve_slp
from hybrid.running.turns import Steps


class Incumbent:
    def __init__(self, day: CompiledProblem, groups: Groups, boundary: Multipliers = NO_BOUNDARY) -> None:
        """The boundary's terms count in the objective, though the heuristics do not steer by them."""
        self._day, self._groups, self._boundary = day, groups, boundary
        self.workspace = workspace_for(day)
        self.schedule: Floats | None = None
        self.objective = math.inf
        self.local_optimum: SlpSolution | None = None
        """SLP's answer, with its multipliers, at the best schedule or at one just before it."""
        self.daily_prices = np.zeros_like(day.daily_limits)
        self._local_objective = math.inf
        self._tried: set[bytes] = set()

    def copy(self) -> "Incumbent":
        """One that another thread may improve."""
        other = Incumbent(self._day, self._groups, self._boundary)
        other.adopt(self)
        return other

    def adopt(self, other: "Incumbent") -> None:
        self._tried |= other._tried
        if other.schedule is not None and other.objective < self.objective:
            self.offer(other.schedule)
            self.local_optimum, self.daily_prices = other.local_optimum, other.daily_prices

    def offer(self, schedule: Floats) -> bool:
        """Take it, or those of its runs of hours that fit, if that is better."""
        before, known, schedule = self.objective, self.schedule, self._groups.sorted(schedule)
        self._offer_whole(schedule)
        if known is not None and not len(self.daily_prices):
            self._offer_whole(splice(self._day, known, schedule, self.daily_prices))
        return self.objective < before

    def _objective_of(self, schedule: Floats) -> float:
        added = self._boundary.band_costs(np.arange(len(schedule)), schedule)
        return objective_of(self._day, schedule) + float(added.sum())

    def _offer_whole(self, schedule: Floats) -> None:
        objective = self._objective_of(schedule)
        if objective < self.objective:
            self.schedule, self.objective = schedule, objective

    def offer_local_optimum(self, local: SlpSolution) -> None:
        self.offer(local.schedule)
        objective = self._objective_of(local.schedule)
        if objective <= self.objective + 1e-9 * abs(self.objective) < math.inf:
            self.local_optimum, self._local_objective, self.daily_prices = (
                local,
                objective,
                local.daily_prices,
            )

    def improve(self, start: Floats) -> Steps[None]:
        """Local search, from any outputs."""
        if (key := hashlib.blake2b(start.tobytes(), digest_size=16).digest()) in self._tried:
            return
        self._tried.add(key)
        if objective_of(self._day, start) == math.inf:
            start = yield from repair_schedule(self._day, self.workspace, start)
            if objective_of(self._day, start) == math.inf:
                return
        before = self.schedule
        self.offer(start)
        self.offer_local_optimum(
            (yield from local_search(self._day, self.workspace, start, self.daily_prices))
        )
        if self.schedule is not before and self._local_objective > self.objective + 1e-14 * abs(
            self.objective
        ):
            yield from self._refine()

    def _refine(self) -> Steps[None]:
        if self.schedule is not None and self.schedule.size <= MOST_OUTPUTS_FOR_SLP:
            self.offer_local_optimum((yield from solve_slp(self._day, self.schedule)))

    def round_off(self, solution: MasterSolution, daily_prices: Floats) -> Steps[None]:
        """Rounding: one of the master's dispatches for each hour, at a penalty for breaking the ramps."""
        (hours, dispatches, weights), choices = solution.pool, []
        for hour in range(len(self._day.demands)):
            own = np.flatnonzero(hours == hour)
            heaviest = np.argsort(-weights[own], kind="stable")[: tuning.ROUNDED_DISPATCHES]
            choices.append(dispatches[own[heaviest]])
        path = cheapest_path(self._day, choices, daily_prices, self._day.typical_price)
        yield 3_000 * path.size
        yield from self.improve(path)

    def anneal(self) -> Steps[None]:
        """Without end. Until there is a schedule, it tries starts at random."""
        day, rng = self._day, np.random.default_rng(0)
        while True:
            if (before := self.schedule) is None:
                yield 1_000_000
                yield from self.improve(rng.uniform(day.floor, day.ceiling))
                continue
            schedule = yield from anneal(day, self.workspace, before, self.daily_prices, rng)
            if np.array_equal(schedule, before):
                continue
            if len(self.daily_prices):
                self.offer_local_optimum((yield from solve_slp(day, schedule)))
            elif self.offer(schedule) and rng.random() < tuning.SMALL_OUTPUTS / schedule.size:
                yield from self._refine()
