"""What runs when: a first bound and schedule, then the tree, the paths and the annealing in turns.

Turns go by counted work and never by the clock, so a solve is the same on every run up to where it stops.
"""

import math
from collections.abc import Callable
from contextlib import closing

from edmodel import Problem
from edmodel.arrays import Floats
from hybrid.exact.day.bands import Prices, of_ramp_prices
from hybrid.exact.day.boxes import whole_box
from hybrid.exact.day.hours import Hours
from hybrid.exact.day.nodes import Shared
from hybrid.exact.day.paths import Paths
from hybrid.exact.day.schedules import Incumbent
from hybrid.exact.day.tree import Tree
from hybrid.local.day.descent import MOST_OUTPUTS_TO_SETTLE, balancing
from hybrid.local.day.model import SLACK, day_of, day_sizes, objective_of, within_ramps
from hybrid.local.day.smooth import settle, violation_of
from hybrid.local.day.turns import Steps

# Up to this many hours × units, the tree has the first schedule and bound soon enough.
_SMALL = 500
# Up to this many, and this many units, it soon overtakes the paths. Beyond, they and the annealing do best.
_MEDIUM, _MEDIUM_UNITS = 2_000, 30


class DaySearch:
    def __init__(self, problem: Problem, gap: float, pulse: Callable[[], None]) -> None:
        """No unit may be stuck. `pulse` is called within long steps, and may raise to end the search."""
        day = day_of(problem)
        self.box = whole_box(day)
        self.day = day = day._replace(floor=self.box.lo, ceiling=self.box.hi)
        costs, emissions = day_sizes(day)
        size = day.cost_weight * costs + day.emission_weight * emissions
        self.ceiling = 4.0 * size or 1.0
        """No schedule's objective is this high, so a bound that reaches it proves that there is none."""
        # An objective near zero is measured against 1, or less if all terms are small.
        self._gap, self._small, self.rounding_margin = (
            min(gap, 0.5),
            min(1.0, 1e-3 * size or 1.0),
            1e-12 * size,
        )
        self._is_small = day.floor.size <= _SMALL
        self._is_medium = day.floor.size <= _MEDIUM and len(day.pmax) <= _MEDIUM_UNITS
        most_work = 300_000 if self._is_small or self._is_medium else 3_000
        self.hours = Hours(day, problem)
        self.best = Incumbent(day)
        self.shared = Shared(day, self.hours, self.best, self._cutoff, most_work)
        self.tree = Tree(self.shared, self.box)
        self.paths = Paths(day, self.hours.diagonals, pulse)

    def _cutoff(self, best: float) -> float:
        """A tenth of the gap is kept back for rounding."""
        if best == math.inf:
            return self.ceiling
        return best - max(0.9 * self._gap * max(abs(best), self._small), self.rounding_margin)

    @property
    def bound(self) -> float:
        return max(self.tree.bound, self.paths.bound)

    @property
    def closed(self) -> bool:
        return self.bound >= self.shared.cutoff()

    def steps(self, start: Floats | None) -> Steps[None]:
        """The caller stops once the search is `closed`. It ends by itself only if rounding prevents that."""
        day, best = self.day, self.best
        if start is not None:
            best.keep(start)
        alone = yield from self.tree.at_root.price(Prices())
        yield 0
        best.keep(alone.rows)
        # Where the hours' own answers obey the ramps, only their searches need more work.
        small = self._is_small or objective_of(day, alone.rows) < math.inf
        if start is not None:
            yield from best.improve(start)
        if self._is_small:
            yield from best.improve(alone.rows)
        elif not small:
            yield from self._hurry(alone.rows)
            yield from self.paths.raising(slice(0, 2))
            yield 0
            yield from self._follow_prices()
        if best.schedule is None:
            yield from self._mend_or_refute(within_ramps(day, alone.rows))
        if best.settled is not None:
            yield from self.tree.at_root.price(
                of_ramp_prices(day, best.settled.ramp_prices, best.settled.cap_price)
            )

        tree = self.tree.search()
        turns = (tree, self._tiring(best.shake()), self._along_paths(small))
        portions = (1.0, 0.1, 0.03) if small else (1.0, 0.3, 0.1) if self._is_medium else (0.1, 1.0, 1.0)
        shares, spent = dict(zip(turns, portions, strict=True)), dict.fromkeys(turns, 0.0)
        with closing(tree):
            while tree in spent:
                turn = min(spent, key=spent.__getitem__)
                try:
                    work = next(turn)
                except StopIteration:
                    del spent[turn]
                else:
                    spent[turn] += work / shares[turn]
                    yield work

    def _tiring(self, steps: Steps[None]) -> Steps[None]:
        """Their work counts for more, the longer it is since the best schedule improved."""
        best, fruitless = math.inf, 0
        for work in steps:
            fruitless = 0 if self.best.objective < best else fruitless + work
            best = self.best.objective
            yield work * (1 + fruitless // (1_000_000 * self.day.floor.size))

    def _along_paths(self, small: bool) -> Steps[None]:
        if small:
            yield 50_000_000  # Most small days are proven before this is worth starting.
        yield from self.paths.raising(slice(0 if self.paths.ground is None else 2, None))
        for _ in range(1 if small else 3):
            yield from self._follow_prices()

    def _hurry(self, rows: Floats) -> Steps[None]:
        """A schedule to show at once, however dear."""
        self.best.keep((yield from self._balanced(rows, softest=1e5, growth=3.0)))

    def _follow_prices(self) -> Steps[None]:
        best, mean = self.best, self.paths.mean
        growth = 1.3 if mean.size <= MOST_OUTPUTS_TO_SETTLE and best.schedule is not None else 3.0
        schedule = yield from self._balanced(mean, softest=0.1 / mean.shape[1], growth=growth)
        best.cap_price = best.cap_price or self.paths.prices.of_cap
        yield from best.improve(schedule)

    def _balanced(self, wanted: Floats, *, softest: float, growth: float) -> Steps[Floats]:
        day, schedule = self.day, within_ramps(self.day, wanted)
        of_balance, of_reserves, of_cap, _ = self.paths.prices
        yield from balancing(
            day, self.best.bench, schedule, of_balance, of_reserves, of_cap, softest=softest, growth=growth
        )
        return schedule

    def _mend_or_refute(self, start: Floats) -> Steps[None]:
        """The least violation, with zones left out, gives a better start or prices that refute."""
        day = self.day
        settled = yield from settle(day, start, cost_free=True)
        violation = violation_of(day, settled.schedule)
        if violation > SLACK:
            prices = of_ramp_prices(day, settled.ramp_prices, settled.cap_price)
            yield from self.tree.at_root.magnify(prices, day.price * violation)
            yield 0
        yield from self.best.improve(settled.schedule)
