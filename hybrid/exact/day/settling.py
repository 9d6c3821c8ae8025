"""Raising the bound of one box, until it closes or must be split. No bound rests on this.

The master (master.py) suggests prices near the best so far, and the hours (hours.py) answer with a bound and
new dispatches. The more of its promise a step keeps, the further the next may go.
"""

import itertools
import math

from hybrid.exact.day.boxes import Box, Split
from hybrid.exact.day.branching import chosen_split, doubtful_splits, mean_of, spread_of
from hybrid.exact.day.column_generation import ColumnGeneration
from hybrid.exact.day.ladders import straightened
from hybrid.exact.day.master import Mixture, Stock, best_mixture, thinned, with_schedule
from hybrid.exact.day.nodes import Node, Shared
from hybrid.local.day.model import SLACK
from hybrid.local.day.turns import Steps

# A box is split once its bound seems to gain no more than this share of what it lacks.
_NEARLY = 0.5
# Or if this many rounds gained less than it lacks. If it cannot be split, it gets three times as many.
_PATIENCE = 20


class Settler(ColumnGeneration):
    def __init__(self, shared: Shared, node: Node, box: Box, stock: Stock) -> None:
        super().__init__(shared, node, box, stock)
        self._history: list[float] = []
        """The centre's bound before each round."""

    def split(self) -> Steps[Split | None]:
        """Where to split the box. None if it is closed, or if no split would help."""
        yield from self._start()
        if self.closed or (mixture := (yield from self._converge())) is None or self.closed:
            return None
        return (yield from chosen_split(self._day, self._box, self.stock, mixture, self._shared.cutoff()))

    def _converge(self) -> Steps[Mixture | None]:
        day, best = self._day, self._shared.best
        known, mixture = None, None
        # The master and its prices need be no more exact than a share of what a step promises.
        promise = distance = self._lacking()
        for round_ in itertools.count(1):
            if best.schedule is not known and best.schedule is not None:
                self.stock = with_schedule(day, self.stock, known := best.schedule)
            latest = yield from best_mixture(day, self._box, self.stock, distance, 0.04 * promise)
            if latest is None:
                break
            (mixture, ladders), before = latest, self._centre_value
            self.stock = thinned(self.stock, mixture)
            self._history.append(self._centre_bound)
            useful = min(mixture.value, self._shared.cutoff()) - self._centre_bound
            promise = max(useful, 0.3 * promise, 0.003 * self._lacking())
            prices = straightened(day, ladders, mixture.prices.of_cap, 0.2 * promise / day.floor.size)
            priced = yield from self._ask(prices, promise)
            value = priced.bound + priced.slack
            if self.closed:
                break
            distance = max(mixture.value - value, promise)
            kept = (value - before) / (mixture.value - before) if mixture.value > before else 0.5
            self._stiffen(_stiffening(kept, (mixture.value - before) / self._lacking()))
            if self._has_settled(mixture, kept):
                if (yield from self._ends_here(mixture)):
                    break
            elif round_ % _PATIENCE == 0:
                yield from best.round_off(mixture)
        return mixture

    def _stiffen(self, factor: float) -> None:
        self.stock = self.stock._replace(stiffness=min(max(factor * self.stock.stiffness, 1e-9), 1e7))

    def _has_settled(self, mixture: Mixture, kept: float) -> bool:
        """If it only seems so because the prices are held back, they are loosened instead."""
        day, rounds, lacking = self._day, len(self._history), self._lacking()
        hope = max(mixture.value - self._centre_bound, 0.0) + 0.1 * day.price * mixture.violation
        if kept > 0.8 or self._gain(4) + hope >= _NEARLY * lacking:
            return self._gain(_PATIENCE) < (0.05 if kept > 0.4 else 1.0) * lacking
        # A split mends only what the mixture spreads, and would shave off slivers for ever.
        if rounds < 1.5 * _PATIENCE and mixture.violation > max(0.05 * spread_of(mixture), SLACK):
            self._stiffen(0.3 if kept > -1 else 1.0)
            return False
        return True

    def _ends_here(self, mixture: Mixture) -> Steps[bool]:
        """Not if the mixture leads to a schedule so much better that the box may yet close."""
        lacked = self._lacking()
        yield from self._shared.best.round_off(mixture)
        yield from self._shared.best.improve(mean_of(mixture))
        if self.closed or self._gain(3 * _PATIENCE) < 0.01 * self._lacking():
            return True
        return self._lacking() > 0.8 * lacked and bool(doubtful_splits(self._day, self._box, mixture))

    def _gain(self, rounds: int) -> float:
        """In this many of the last rounds; infinite if there have not been so many."""
        return self._centre_bound - self._history[-rounds] if len(self._history) >= rounds else math.inf


def _stiffening(kept: float, promised: float) -> float:
    """From the share of its promise that a step kept, and that promise's share of what the bound lacks."""
    if kept > 0.4:
        return 0.5 if kept > 0.8 else 0.7
    # A slight promise is lost in the tolerances, so its failure is no reason for shorter steps.
    if promised < 0.1:
        return 0.7 if promised < 0.02 else 1.0
    return 1.0 if kept >= 0 else 1.1 if kept > -1 else 1.5
