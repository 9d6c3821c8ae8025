"""Raising the bound of one box, until it closes or must be split. No bound rests on this.

The master (master.py) suggests prices near the best so far, and the hours (hours.py) answer with a bound and
new dispatches. The more of its promise a step keeps, the further the next may go.
"""

import itertools
import math

from hybrid.exact.day.bands import Prices, of_ramp_prices
from hybrid.exact.day.boxes import Box
from hybrid.exact.day.branching import doubtful_splits, mean_of, spread_of
from hybrid.exact.day.ladders import straightened
from hybrid.exact.day.master import Mixture, Stock, best_mixture, thinned, with_schedule
from hybrid.exact.day.nodes import Bounder, Node, Shared
from hybrid.local.day.model import SLACK
from hybrid.local.day.turns import Steps

# A box is split once its bound seems to gain no more than this share of what it lacks.
_NEARLY = 0.5
# Or if this many rounds gained less than it lacks. If it cannot be split, it gets three times as many.
_PATIENCE = 20


class Settler(Bounder):
    def __init__(self, shared: Shared, node: Node, box: Box, stock: Stock) -> None:
        super().__init__(shared, node, box)
        self._stock = stock
        self._centre_bound = self._centre_value = -math.inf
        """The value is that of the hours' dispatches. The bound is lower by their searches' tolerance."""
        self._history: list[float] = []
        """The centre's bound before each round."""

    def settle(self) -> Steps[tuple[Stock, Mixture] | None]:
        """The last stock and mixture, if the box stays open and they are known."""
        for prices in (self._stock.centre, *self._local_prices()):
            yield from self._ask(prices, self._shared.cutoff() - self._node.bound)
            if self.closed:
                return None
        mixture = yield from self._converge()
        return None if mixture is None or self.closed else (self._stock, mixture)

    def _local_prices(self) -> list[Prices]:
        """Those of the best schedule, if it is in the box. Where the box is convex they close it at once."""
        settled, box = self._shared.best.settled, self._box
        if settled is None or not ((box.lo <= settled.schedule) & (settled.schedule <= box.hi)).all():
            return []
        of_cap = [Prices(of_cap=settled.cap_price)] if settled.cap_price else []
        return [of_ramp_prices(self._day, settled.ramp_prices, settled.cap_price), *of_cap]

    def _ask(self, prices: Prices, distance: float) -> Steps[float]:
        """The value at these prices. They become the centre if their bound is the best."""
        priced = yield from self.price(prices, distance)
        if priced.void_hour is None:
            self._stock = with_schedule(self._day, self._stock, priced.rows)
        if priced.bound > self._centre_bound:
            self._stock, self._centre_bound = self._stock._replace(centre=prices), priced.bound
            self._centre_value = priced.bound + priced.slack
        if priced.doubt > 0.3 * max(distance, 0.0):
            self._shared.most_work *= 2
        return priced.bound + priced.slack

    def _converge(self) -> Steps[Mixture | None]:
        day, best = self._day, self._shared.best
        known, mixture = None, None
        # The master and its prices need be no more exact than a share of what a step promises.
        promise = distance = self._lacking()
        for round_ in itertools.count(1):
            if best.schedule is not known and best.schedule is not None:
                self._stock = with_schedule(day, self._stock, known := best.schedule)
            latest = yield from best_mixture(day, self._box, self._stock, distance, 0.04 * promise)
            if latest is None:
                break
            mixture, before, self._stock = latest, self._centre_value, thinned(self._stock, latest)
            self._history.append(self._centre_bound)
            useful = min(mixture.value, self._shared.cutoff()) - self._centre_bound
            promise = max(useful, 0.3 * promise, 0.003 * self._lacking())
            prices = straightened(day, mixture.ladders, mixture.cap_price, 0.2 * promise / day.floor.size)
            value = yield from self._ask(prices, promise)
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
        self._stock = self._stock._replace(stiffness=min(max(factor * self._stock.stiffness, 1e-9), 1e7))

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

    def _lacking(self) -> float:
        """What the centre's bound lacks. Without a schedule, a guess."""
        if self._shared.best.schedule is None:
            return 0.1 * self._day.price * self._day.power * len(self._day.demands)
        return self._shared.cutoff() - self._centre_bound


def _stiffening(kept: float, promised: float) -> float:
    """From the share of its promise that a step kept, and that promise's share of what the bound lacks."""
    if kept > 0.4:
        return 0.5 if kept > 0.8 else 0.7
    # A slight promise is lost in the tolerances, so its failure is no reason for shorter steps.
    if promised < 0.1:
        return 0.7 if promised < 0.02 else 1.0
    return 1.0 if kept >= 0 else 1.1 if kept > -1 else 1.5
