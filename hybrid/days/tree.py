"""Branch, cut and price: the search over boxes, least bound first.

In a box, the master (master.py) suggests prices, the hours (hours.py) answer with a bound and new dispatches,
and bands that the master's mixture breaks are added. If the bound settles below the best schedule, the box is
split. As boxes shrink their mixtures become schedules, so the search converges.
"""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hybrid.days.bands import Prices, broken, excesses, of_ramp_prices, widest
from hybrid.days.boxes import Box, Split, half_of
from hybrid.days.branching import chosen_split, mean_of
from hybrid.days.hours import Effort, Hours, Priced
from hybrid.days.master import Master, Mixture, Stock
from hybrid.days.schedules import Incumbent
from hybrid.polish.day.model import SLACK, Day
from hybrid.polish.day.turns import Steps

# The master's prices swing widely, so the hours are asked at this share of the way back to the best so far.
_STEADINESS = 0.7
_FIRST_PENALTY = 5.0
_MOST_PENALTY = 1e7
_MOST_NEW_BANDS = 300
_FIRST_WORK = 300_000


class Ground(NamedTuple):
    """What gave a bound, so that it can be proved."""

    prices: Prices
    effort: Effort
    void_hour: int | None = None


@dataclass(eq=False)
class Node:
    bound: float
    depth: int = 0
    ground: Ground | None = None
    """None while the bound is the parent's, or if the box is empty."""
    size: int = 0
    """The nodes of the hours' searches behind that bound."""
    split: Split | None = None
    halves: list["Node"] = field(default_factory=list)


class _Open(NamedTuple):
    node: Node
    box: Box
    stock: Stock
    centre: Prices
    penalty: float


class Tree:
    def __init__(
        self, day: Day, box: Box, hours: Hours, best: Incumbent, cutoff: Callable[[], float]
    ) -> None:
        self._day, self._hours, self._best, self._cutoff = day, hours, best, cutoff
        self.root, self._box = Node(-math.inf), box
        self._current: Node | None = self.root
        self._waiting: list[tuple[float, int, _Open]] = []
        self._arrivals = itertools.count()
        self._closed_bound, self._most_work = math.inf, _FIRST_WORK
        self._every_hour = np.arange(len(day.demands))
        self.nodes = self.proof_size = 0

    @property
    def bound(self) -> float:
        """The least of all boxes: closed, waiting and current."""
        waiting = self._waiting[0][0] if self._waiting else math.inf
        return min(self._closed_bound, waiting, math.inf if self._current is None else self._current.bound)

    def try_at_root(self, prices: Prices) -> Steps[Priced]:
        """Before the search."""
        return (yield from self._price(self.root, self._box, prices, 0.0))

    def refute(self, prices: Prices, violation: float) -> Steps[None]:
        """Before the search: try to show the day infeasible, by the prices of its least violation."""
        yield from self._magnify(self.root, self._box, prices, violation)

    def search(self) -> Steps[None]:
        nothing = Stock(np.zeros(0, np.int64), np.zeros((0, self._box.lo.shape[1])))
        centre = Prices() if self.root.ground is None else self.root.ground.prices
        entry: _Open | None = _Open(self.root, self._box, nothing, centre, _FIRST_PENALTY)
        while entry is not None:
            node = self._current = entry.node
            halves = [] if node.bound >= self._cutoff() else (yield from self._explore(entry))
            if not node.halves:
                self._closed_bound = min(self._closed_bound, node.bound)
            # Without a schedule, going down finds one sooner.
            entry = halves.pop() if halves and self._best.schedule is None else None
            for half in halves:
                heapq.heappush(self._waiting, (half.node.bound, -next(self._arrivals), half))
            if entry is None and self._waiting:
                entry = heapq.heappop(self._waiting)[2]
        self._current = None

    def _explore(self, entry: _Open) -> Steps[list[_Open]]:
        """Raise the node's bound until it is closed, or split it and return its halves."""
        day, node, box, best = self._day, entry.node, entry.box, self._best
        self.nodes += 1
        master = Master(day, box, entry.penalty)
        master.add_dispatches(entry.stock.hours, entry.stock.rows)
        master.add_bands(entry.stock.bands)
        centre = _Centre(master)
        for prices in (entry.centre, *self._local_prices(box)):
            priced = yield from self._price(node, box, prices, self._cutoff() - node.bound)
            if node.bound >= self._cutoff():
                return []
            centre.offer(prices, priced.bound)
            master.add_dispatches(self._every_hour, priced.rows)
        known, steadiness, mixture = None, _STEADINESS, None
        for round_ in itertools.count(1):
            if best.schedule is not known and best.schedule is not None:
                master.add_dispatches(self._every_hour, known := best.schedule)
            latest = yield from master.solve()
            if latest is None:
                break
            mixture = latest
            prices = centre.towards(mixture.prices, steadiness)
            distance = min(mixture.value, self._cutoff()) - centre.bound if steadiness else 0.0
            priced = yield from self._price(node, box, prices, distance)
            if node.bound >= self._cutoff():
                return []
            centre.offer(prices, priced.bound)
            bands_before = len(master.bands)
            useful = master.add_dispatches(self._every_hour, priced.rows)
            breach = self._add_broken_bands(master, mixture)
            stalled = not useful and len(master.bands) == bands_before
            # A small further gain does not repay its rounds where the box must be split anyway.
            lacking = min(self._cutoff(), best.objective) - mixture.value
            settled = mixture.value - centre.bound <= 0.1 * lacking and round_ >= 5
            if settled and best.schedule is None:
                settled = mixture.value - centre.bound <= 1e-3 * day.price * day.power
            settled = (
                settled
                and day.price * breach <= 0.3 * lacking
                and chosen_split(day, box, mixture) is not None
            )
            exhausted, steadiness = stalled and steadiness == 0.0, 0.0 if stalled else _STEADINESS
            if round_ % 20 == 0 or settled or exhausted:
                yield from best.round_off(mixture)
            if not (settled or exhausted):
                continue
            if exhausted and not priced.finished:
                self._most_work *= 4
                continue
            yield from best.improve(mean_of(mixture))
            if node.bound >= self._cutoff():
                return []
            lacking = min(self._cutoff(), best.objective) - mixture.value
            paid = master.penalty * day.price * mixture.violation
            held_back = mixture.violation > SLACK and (
                best.schedule is None or exhausted or paid > 0.05 * lacking
            )
            if held_back and master.penalty < _MOST_PENALTY:
                if master.penalty > 100.0:
                    yield from self._magnify(node, box, mixture.prices, paid)
                    if node.bound >= self._cutoff():
                        return []
                master.set_penalty(6.0 * master.penalty)
            elif exhausted or mixture.value - centre.bound <= 0.1 * lacking:
                break
        if mixture is None or node.bound >= self._cutoff():
            return []
        node.split = chosen_split(day, box, mixture)
        if node.split is None:
            return []
        stock, halves = master.stock(), []
        for above in (False, True):
            half = half_of(day, box, node.split, above=above)
            node.halves.append(Node(math.inf if half is None else node.bound, node.depth + 1))
            if half is not None:
                penalty = min(master.penalty, 36 * _FIRST_PENALTY)
                halves.append(_Open(node.halves[-1], half, stock, centre.prices(), penalty))
        self.proof_size -= node.size
        return halves

    def _local_prices(self, box: Box) -> list[Prices]:
        """Those of the best schedule, if it is in the box. Where the box is convex they close it at once."""
        settled = self._best.settled
        if settled is None or not ((box.lo <= settled.schedule) & (settled.schedule <= box.hi)).all():
            return []
        return [of_ramp_prices(self._day, settled.ramp_prices, settled.cap_price)]

    def _price(self, node: Node, box: Box, prices: Prices, distance: float) -> Steps[Priced]:
        """`distance` is how much the bound could still gain, which sets how exact the hours need be."""
        day, best = self._day, self._best.objective
        allowed = best - self._cutoff() if best < math.inf else 0.0
        distance = min(distance, 1e-3 * day.price * day.power * len(day.demands))
        effort = Effort(max(0.2 * allowed, 0.01 * distance, 0.0) / len(day.demands), self._most_work)
        prices = prices.above(1e-9 * day.price)
        priced = yield from self._hours.price(box, prices, effort)
        if priced.bound > node.bound:
            ground = Ground(prices if priced.void_hour is None else Prices(), effort, priced.void_hour)
            self.proof_size += priced.nodes - node.size
            node.bound, node.ground, node.size = priced.bound, ground, priced.nodes
        return priced

    def _magnify(self, node: Node, box: Box, prices: Prices, worth: float) -> Steps[None]:
        """If no mixture obeys the bands, the bound grows by about `worth` for each multiple of the prices."""
        factor = 4.0 * (self._cutoff() - node.bound) / worth
        # The large prices alone are tried first: they name the fewest hours.
        for least in (0.05 * prices.of_bands.max(initial=0.0), 0.0):
            if node.bound < self._cutoff():
                yield from self._price(node, box, prices.above(least).times(factor), math.inf)

    def _add_broken_bands(self, master: Master, mixture: Mixture) -> float:
        """Returns the MW by which the mixture breaks those that are new."""
        day, used = self._day, mixture.used()
        bands, amounts = broken(day, used.hours, used.rows, used.weights, 0.5 * SLACK)
        worst = np.argsort(-amounts, kind="stable")[:_MOST_NEW_BANDS]
        bands, amounts = bands[worst], amounts[worst]
        # Where the ramp itself is broken as much, it serves better: its price is the same at every output.
        wide = widest(day, bands)
        row, band, excess = excesses(wide, used.hours, used.rows)
        whole = np.bincount(band, excess * used.weights[row], len(bands)) > 0.5 * amounts
        before = len(master.bands)
        whole[whole] = master.add_bands(wide[whole]) >= before
        fresh = master.add_bands(bands[~whole]) >= before
        return float(amounts[whole].sum() + amounts[~whole][fresh].sum())


class _Centre:
    """The prices with the best bound in this box. Those of the bands are kept by the master."""

    def __init__(self, master: Master) -> None:
        self._master, self._of_cap, self.bound = master, 0.0, -math.inf

    def offer(self, prices: Prices, bound: float) -> None:
        if bound > self.bound:
            master = self._master
            if prices.bands is master.bands:
                master.centre = prices.of_bands
            else:
                places = master.add_bands(prices.bands)
                master.centre = np.bincount(places, prices.of_bands, len(master.bands)).astype(np.float64)
            self._of_cap, self.bound = prices.of_cap, bound

    def towards(self, prices: Prices, steadiness: float) -> Prices:
        of_bands = steadiness * self._master.centre + (1.0 - steadiness) * prices.of_bands
        return Prices(prices.bands, of_bands, steadiness * self._of_cap + (1.0 - steadiness) * prices.of_cap)

    def prices(self) -> Prices:
        return Prices(self._master.bands, self._master.centre, self._of_cap).above(0.0)
