"""The boxes of the tree, and raising the bound of one: prices, then cuts, until it closes or must be split.

The master (master.py) suggests prices, the hours (hours.py) answer with a bound and new dispatches, and the
bands that the master's mixture breaks are added to it.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats
from edmodel.curves import Table
from hybrid.days.bands import Prices, broken, of_ramp_prices
from hybrid.days.boxes import Box, Split
from hybrid.days.branching import doubtful_splits, mean_of
from hybrid.days.hours import Effort, Hours, Priced
from hybrid.days.master import Master, Mixture, Stock
from hybrid.days.schedules import Incumbent
from hybrid.polish.day.model import SLACK, Day
from hybrid.polish.day.turns import Steps

FIRST_PENALTY = 1.0
_MOST_PENALTY = 1e7
# The master's prices swing widely, so the hours are asked at this share of the way back to the best so far.
_STEADINESS = 0.5
# A band is added if its breach is worth this share of what the bound could still gain.
_WORTH_A_BAND = 0.01
# And it may be broken by what is worth this share of it, which holds its price near the best so far.
_LEEWAY = 0.005
_MOST_NEW_BANDS = 300
# A box is split once its bound could gain no more than this share of what it would then still lack.
_NEARLY = 0.15


class Ground(NamedTuple):
    """What gave a bound, so that it can be proved."""

    prices: Prices
    effort: Effort
    void_hour: int | None = None


@dataclass(eq=False)
class Node:
    bound: float
    ground: Ground | None = None
    """None while the bound is the parent's, or if the box is empty."""
    size: int = 0
    """The nodes of the hours' searches behind that bound."""
    split: Split | None = None
    halves: list["Node"] = field(default_factory=list)


@dataclass
class Shared:
    """What all boxes work with."""

    day: Day
    hours: Hours
    best: Incumbent
    cutoff: Callable[[], float]
    most_work: int
    """For one hour's search. It grows when that is what keeps a bound down."""
    proof_size: int = 0


class Bounder:
    """Raises one node's bound."""

    def __init__(self, shared: Shared, node: Node, box: Box) -> None:
        self._shared, self._day, self._node, self._box = shared, shared.day, node, box
        self._every_hour = np.arange(len(shared.day.demands))
        self._centre_bound, self._centre_cap = -math.inf, 0.0

    @property
    def closed(self) -> bool:
        return self._node.bound >= self._shared.cutoff()

    def price(self, prices: Prices, distance: float = 0.0) -> Steps[Priced]:
        """`distance` is how much the bound could still gain, which sets how exact the hours need be."""
        shared, day, node, best = self._shared, self._day, self._node, self._shared.best.objective
        allowed = best - shared.cutoff() if best < math.inf else 0.0
        distance = min(distance, 1e-3 * day.price * day.power * len(day.demands))
        effort = Effort(max(0.2 * allowed, 0.01 * distance, 0.0) / len(day.demands), shared.most_work)
        prices = prices.above(1e-9 * day.price)
        priced = yield from shared.hours.price(self._box, prices, effort)
        if priced.bound > node.bound:
            ground = Ground(prices if priced.void_hour is None else Prices(), effort, priced.void_hour)
            shared.proof_size += priced.nodes - node.size
            node.bound, node.ground, node.size = priced.bound, ground, priced.nodes
        return priced

    def magnify(self, prices: Prices, worth: float) -> Steps[None]:
        """If no mixture obeys the bands, the bound grows by about `worth` for each multiple of the prices."""
        factor = 4.0 * (self._shared.cutoff() - self._node.bound) / worth
        # The large prices alone are tried first: they name the fewest hours.
        for least in (0.05 * prices.of_bands.max(initial=0.0), 0.0):
            if not self.closed:
                yield from self.price(prices.above(least).times(factor), math.inf)

    def settle(self, stock: Stock) -> Steps[tuple[Master, Mixture] | None]:
        """The master and its last mixture, if the box stays open and they are known."""
        master = Master(self._day, self._box, stock, self._shared.best.cap_price)
        for prices in (stock.centre, *self._local_prices()):
            yield from self._ask(master, prices, self._shared.cutoff() - self._node.bound)
            if self.closed:
                return None
        mixture = yield from self._converge(master)
        return None if mixture is None or self.closed else (master, mixture)

    def stock(self, master: Master) -> Stock:
        return master.stock(self._centre_cap)

    def _local_prices(self) -> list[Prices]:
        """Those of the best schedule, if it is in the box. Where the box is convex they close it at once."""
        settled, box = self._shared.best.settled, self._box
        if settled is None or not ((box.lo <= settled.schedule) & (settled.schedule <= box.hi)).all():
            return []
        of_cap = [Prices(of_cap=settled.cap_price)] if settled.cap_price else []
        return [of_ramp_prices(self._day, settled.ramp_prices, settled.cap_price), *of_cap]

    def _ask(self, master: Master, prices: Prices, distance: float) -> Steps[bool]:
        """Whether the hours' answers improve the master, or may yet with more work."""
        priced = yield from self.price(prices, distance)
        if priced.void_hour is not None:
            return False
        if priced.bound > self._centre_bound:
            master.set_centre(prices)
            self._centre_bound, self._centre_cap = priced.bound, prices.of_cap
        if hurried := priced.doubt > 0.3 * max(distance, 0.0):
            self._shared.most_work *= 2
        return master.add_dispatches(self._every_hour, priced.rows) > 0 or hurried

    def _converge(self, master: Master) -> Steps[Mixture | None]:
        best = self._shared.best
        known, steadiness, mixture = None, _STEADINESS, None
        for round_ in itertools.count(1):
            if best.schedule is not known and best.schedule is not None:
                master.add_dispatches(self._every_hour, known := best.schedule)
            headroom = 0.0 if mixture is None or not steadiness else max(self._headroom(mixture), 0.0)
            if (latest := (yield from master.solve(_LEEWAY * headroom / self._day.price))) is None:
                break
            mixture, (bands, of_bands, of_cap) = latest, latest.prices
            of_bands = of_bands + steadiness * (master.centre - of_bands)
            prices = Prices(bands, of_bands, of_cap + steadiness * (self._centre_cap - of_cap))
            useful = yield from self._ask(master, prices, self._headroom(mixture) * bool(steadiness))
            if self.closed:
                break
            cut = self._add_broken_bands(master, mixture, everything=not steadiness)
            exhausted = not (useful or cut or steadiness)
            steadiness = _STEADINESS if useful or cut else 0.0
            nearly = self._nearly_settled(mixture) and round_ >= 5
            paid = master.penalty * self._day.price * mixture.violation
            if round_ >= 5 and paid > 10.0 * (mixture.value - self._centre_bound) and not nearly:
                yield from self._is_held_back(master, mixture, exhausted=False)
            if round_ % 20 == 0 or nearly or exhausted:
                yield from best.round_off(mixture)
            if nearly or exhausted:
                yield from best.improve(mean_of(mixture))
                if self.closed:
                    break
                held_back = yield from self._is_held_back(master, mixture, exhausted)
                if self.closed or (not held_back and (exhausted or self._nearly_settled(mixture))):
                    break
        return mixture

    def _headroom(self, mixture: Mixture) -> float:
        return min(mixture.value, self._shared.cutoff()) - self._centre_bound

    def _lacking(self, mixture: Mixture) -> float:
        """What the bound would still lack at the mixture's value. Without a schedule, a guess."""
        if self._shared.best.schedule is None:
            return 0.1 * self._day.price * self._day.power * len(self._every_hour)
        return self._shared.cutoff() - mixture.value

    def _nearly_settled(self, mixture: Mixture) -> bool:
        lacking = self._lacking(mixture)
        if mixture.value - self._centre_bound > _NEARLY * lacking:
            return False
        if mixture.violation > SLACK:
            return True
        breach = self._broken_bands(mixture)[1].max(initial=0.0)
        if breach > max(3 * _WORTH_A_BAND * lacking / self._day.price, SLACK):
            return False
        return bool(doubtful_splits(self._day, self._box, mixture))

    def _is_held_back(self, master: Master, mixture: Mixture, exhausted: bool) -> Steps[bool]:
        """Whether the mixture pays the master's penalty for too much. If so, the penalty is raised."""
        paid = master.penalty * self._day.price * mixture.violation
        if mixture.violation <= SLACK or master.penalty >= _MOST_PENALTY:
            return False
        slight = paid <= 0.01 * self._lacking(mixture)
        if slight and not exhausted and doubtful_splits(self._day, self._box, mixture):
            return False
        if master.penalty > 100.0:
            yield from self.magnify(mixture.prices, paid)
        master.set_penalty(4.0 * master.penalty)
        return True

    def _add_broken_bands(self, master: Master, mixture: Mixture, *, everything: bool) -> bool:
        """Slight breaches wait: each band slows the master, and most of them would mend by themselves."""
        at_stake = max(mixture.value - self._centre_bound, _NEARLY * self._lacking(mixture))
        least = 0.0 if everything else _WORTH_A_BAND * at_stake / self._day.price
        (bands, amounts), before = self._broken_bands(mixture), len(master.bands)
        # If all are slight, the worst of them may still be added.
        least = min(least, 0.3 * amounts.max(initial=0.0) + 0.1 * least)
        worst = np.argsort(-amounts, kind="stable")[:_MOST_NEW_BANDS]
        master.add_bands(bands[worst[amounts[worst] > least]])
        return len(master.bands) > before

    def _broken_bands(self, mixture: Mixture) -> tuple[Table, Floats]:
        used = mixture.used()
        return broken(self._day, used.hours, used.rows, used.weights, 0.5 * SLACK)
