"""Finding schedules, and keeping the best one. No bound rests on this."""

import hashlib
import math

import numpy as np

from edmodel.arrays import Floats
from hybrid.exact.day.master import Mixture
from hybrid.local.day.annealing import annealing, cheapest_path, spliced
from hybrid.local.day.descent import MOST_OUTPUTS_TO_SETTLE, descending, repairing
from hybrid.local.day.exchange import bench_for
from hybrid.local.day.model import Day, objective_of
from hybrid.local.day.smooth import Settled, settle
from hybrid.local.day.turns import Steps

_DISPATCHES_AN_HOUR = 30


class Incumbent:
    def __init__(self, day: Day) -> None:
        self._day = day
        self.bench = bench_for(day)
        self.schedule: Floats | None = None
        self.objective = math.inf
        self.settled: Settled | None = None
        """The smooth problem's answer at the best schedule, or at one just before it."""
        self.cap_price = 0.0
        self._tried: set[bytes] = set()

    def copy(self) -> "Incumbent":
        """One that another thread may improve."""
        other = Incumbent(self._day)
        other.adopt(self)
        return other

    def adopt(self, other: "Incumbent") -> None:
        self._tried |= other._tried
        if other.schedule is not None and other.objective < self.objective:
            self.keep(other.schedule)
            self.settled, self.cap_price = other.settled, other.cap_price

    def keep(self, schedule: Floats) -> bool:
        """Take it, or those of its stretches that fit, if that is better."""
        before = self.objective
        known = self.schedule
        self._keep_whole(schedule)
        if known is not None and self._day.cap == math.inf:
            self._keep_whole(spliced(self._day, known, schedule, 0.0))
        return self.objective < before

    def _keep_whole(self, schedule: Floats) -> None:
        objective = objective_of(self._day, schedule)
        if objective < self.objective:
            self.schedule, self.objective = schedule, objective

    def keep_settled(self, settled: Settled) -> None:
        self.keep(settled.schedule)
        if (
            objective_of(self._day, settled.schedule)
            <= self.objective + 1e-9 * abs(self.objective)
            < math.inf
        ):
            self.settled, self.cap_price = settled, settled.cap_price

    def improve(self, start: Floats) -> Steps[None]:
        """Go from any outputs to a local optimum."""
        if (key := hashlib.blake2b(start.tobytes(), digest_size=16).digest()) in self._tried:
            return
        self._tried.add(key)
        if objective_of(self._day, start) == math.inf:
            start = yield from repairing(self._day, self.bench, start)
            if objective_of(self._day, start) == math.inf:
                return
        before = self.schedule
        self.keep(start)
        self.keep_settled((yield from descending(self._day, self.bench, start, self.cap_price)))
        if self.schedule is not before and (
            self.settled is None or self.schedule is not self.settled.schedule
        ):
            yield from self._settle()

    def _settle(self) -> Steps[None]:
        if self.schedule is not None and self.schedule.size <= MOST_OUTPUTS_TO_SETTLE:
            self.keep_settled((yield from settle(self._day, self.schedule)))

    def round_off(self, mixture: Mixture) -> Steps[None]:
        """String together the master's dispatches, paying for the MW by which they break the ramps."""
        choices = []
        for hour in range(len(self._day.demands)):
            own = np.flatnonzero(mixture.hours == hour)
            ranking = np.argsort(-mixture.weights[own], kind="stable")
            choices.append(mixture.rows[own[ranking[:_DISPATCHES_AN_HOUR]]])
        path = cheapest_path(self._day, choices, mixture.prices.of_cap, self._day.price)
        yield 3_000 * path.size
        yield from self.improve(path)

    def shake(self) -> Steps[None]:
        """Anneal the best schedule, without end. Until there is one, try starts at random."""
        day, rng = self._day, np.random.default_rng(0)
        while True:
            if (before := self.schedule) is None:
                yield 1_000_000
                yield from self.improve(rng.uniform(day.floor, day.ceiling))
                continue
            schedule = yield from annealing(day, self.bench, before, self.cap_price, rng)
            if np.array_equal(schedule, before):
                continue
            if day.cap < math.inf:
                self.keep_settled((yield from settle(day, schedule)))
            elif self.keep(schedule) and rng.random() < 500 / schedule.size:
                yield from self._settle()
