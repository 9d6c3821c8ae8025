"""Branch, cut and price: the search over boxes, least bound first.

A box whose bound settles below the best schedule is split. As boxes shrink their mixtures become schedules,
so the search converges.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from hybrid.days.bands import Prices
from hybrid.days.boxes import Box, half_of
from hybrid.days.branching import chosen_split
from hybrid.days.master import Stock
from hybrid.days.nodes import FIRST_PENALTY, Bounder, Node, Shared
from hybrid.polish.day.turns import Steps


class _Open(NamedTuple):
    node: Node
    box: Box
    stock: Stock
    replaces: int = 0
    """Its share of its parent's proof, which its own will replace."""


class Tree:
    def __init__(self, shared: Shared, box: Box) -> None:
        self._shared, self._box, self.root = shared, box, Node(-math.inf)
        self.at_root = Bounder(shared, self.root, box)
        """For prices that are known before the search."""
        self._current: Node | None = self.root
        self._waiting: list[tuple[float, int, _Open]] = []
        self._arrivals = itertools.count()
        self._closed_bound = math.inf
        self.nodes = 0

    @property
    def bound(self) -> float:
        """The least of all boxes: closed, waiting and current."""
        waiting = self._waiting[0][0] if self._waiting else math.inf
        return min(self._closed_bound, waiting, math.inf if self._current is None else self._current.bound)

    def search(self) -> Steps[None]:
        centre = Prices() if self.root.ground is None else self.root.ground.prices
        nothing = Stock(np.zeros(0, np.int64), self._box.lo[:0], centre.bands, centre, FIRST_PENALTY)
        entry: _Open | None = _Open(self.root, self._box, nothing)
        while entry is not None:
            node = self._current = entry.node
            halves = [] if node.bound >= self._shared.cutoff() else (yield from self._explore(entry))
            if not node.halves:
                self._closed_bound = min(self._closed_bound, node.bound)
            # Without a schedule, going down finds one sooner.
            entry = halves.pop() if halves and self._shared.best.schedule is None else None
            for half in halves:
                heapq.heappush(self._waiting, (half.node.bound, -next(self._arrivals), half))
            if entry is None and self._waiting:
                entry = heapq.heappop(self._waiting)[2]
        self._current = None

    def _explore(self, entry: _Open) -> Steps[list[_Open]]:
        """Raise the node's bound until it is closed, or split it and return its halves."""
        shared, (node, box, stock, replaces) = self._shared, entry
        self.nodes += 1
        shared.proof_size -= replaces
        bounder = Bounder(shared, node, box)
        if (settled := (yield from bounder.settle(stock))) is None:
            return []
        master, mixture = settled
        stock, halves = bounder.stock(master), []
        split = yield from chosen_split(shared.day, box, master, mixture, shared.cutoff())
        if split is None:
            return []
        node.split = split
        for above in (False, True):
            half = half_of(shared.day, box, split, above=above)
            node.halves.append(Node(math.inf if half is None else node.bound))
            if half is not None:
                halves.append(_Open(node.halves[-1], half, stock, node.size // 2))
        return halves
