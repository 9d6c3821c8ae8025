"""The boxes of the tree, and what given prices prove of one."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from hybrid.exact.day.bands import Prices
from hybrid.exact.day.boxes import Box, Split
from hybrid.exact.day.hours import Effort, Hours, Priced
from hybrid.exact.day.schedules import Incumbent
from hybrid.local.day.model import Day
from hybrid.local.day.turns import Steps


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
    """About the bytes of that bound's proof."""
    split: Split | None = None
    halves: list["Node"] = field(default_factory=list)


@dataclass
class Shared:
    """What all boxes work with."""

    day: Day
    hours: Hours
    best: Incumbent
    cutoff_for: Callable[[float], float]
    most_work: int
    """For one hour's search. It grows when that is what keeps a bound down."""
    proof_size: int = 0

    def cutoff(self) -> float:
        """Boxes whose bound reaches it are closed."""
        return self.cutoff_for(self.best.objective)


class Bounder:
    """Raises one node's bound."""

    def __init__(self, shared: Shared, node: Node, box: Box) -> None:
        self._shared, self._day, self._node, self._box = shared, shared.day, node, box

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
            size = _packed_size(day, priced.nodes, len(ground.prices.bands))
            shared.proof_size += size - node.size
            node.bound, node.ground, node.size = priced.bound, ground, size
        return priced

    def magnify(self, prices: Prices, worth: float) -> Steps[None]:
        """If no mixture obeys the bands, the bound grows by about `worth` for each multiple of the prices."""
        factor = 4.0 * (self._shared.cutoff() - self._node.bound) / worth
        # The large prices alone are tried first: they name the fewest hours.
        for least in (0.05 * prices.of_bands.max(initial=0.0), 0.0):
            if not self.closed:
                yield from self.price(prices.above(least).times(factor), math.inf)


def _packed_size(day: Day, nodes: int, bands: int) -> int:
    """A little more than the bytes in a certificate. With losses, each node has a tangent point."""
    return 150 * (bands + len(day.demands)) + nodes * (60 + 2 * len(day.pmax) + 12 * len(day.loss_matrix))
