"""Branch and price: the search over boxes, least bound first.

A box whose bound settles below the best schedule is split. As boxes shrink their mixtures become schedules,
so the search converges.

Where boxes take long, a few are explored at once. Each works on copies of what was known when it began, and
their findings are taken in that order. So the search is the same on any number of cores.
"""

import heapq
import itertools
import math
from collections import deque
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

from hybrid.exact.day.bands import Prices
from hybrid.exact.day.boxes import Box, half_of
from hybrid.exact.day.cores import MOST_AT_ONCE, Cores
from hybrid.exact.day.master import Stock, empty_stock
from hybrid.exact.day.nodes import Bounder, Node, Shared
from hybrid.exact.day.settling import Settler
from hybrid.exact.day.simplex import SimplexMethod
from hybrid.local.day.turns import Steps

# Work of a box that is worth a thread: less is mostly Python, and more would keep the annealing waiting.
_LEAST_APART, _MOST_APART = 100_000_000, 20_000_000_000
# Hours × units.
_MOST_OUTPUTS_FOR_SIMPLEX = 40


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
        self._waiting: list[tuple[float, int, _Open]] = []
        self._running: deque[tuple[Node, Steps[list[_Open]]]] = deque()
        self._arrivals = itertools.count()
        self._closed_bound = math.inf
        self._work = 0
        self.nodes = 0

    @property
    def bound(self) -> float:
        """The least of all boxes: closed, waiting and running."""
        if not self.nodes:
            return self.root.bound
        waiting = self._waiting[0][0] if self._waiting else math.inf
        return min(self._closed_bound, waiting, *(node.bound for node, _ in self._running))

    def search(self) -> Steps[None]:
        centre = Prices() if self.root.ground is None else self.root.ground.prices
        with closing(Cores()) as cores:
            self._begin(_Open(self.root, self._box, empty_stock(self._shared.day, centre)), None)
            while self._running:
                node, steps = self._running[0]
                halves = yield from self._counted(steps)
                self._running.popleft()
                if not node.halves:
                    self._closed_bound = min(self._closed_bound, node.bound)
                if halves and self._shared.best.schedule is None:
                    self._begin(halves.pop(), None)  # Without a schedule, going down finds one sooner.
                for half in halves:
                    heapq.heappush(self._waiting, (half.node.bound, -next(self._arrivals), half))
                self._begin_next(cores)

    def _begin_next(self, cores: Cores) -> None:
        shared = self._shared
        apart = _LEAST_APART < self._work // self.nodes < _MOST_APART and shared.best.schedule is not None
        while self._waiting and len(self._running) < (MOST_AT_ONCE if apart else 1):
            entry = heapq.heappop(self._waiting)[2]
            if entry.node.bound >= shared.cutoff():
                self._closed_bound = min(self._closed_bound, entry.node.bound)
            else:
                self._begin(entry, cores if apart else None)

    def _begin(self, entry: _Open, cores: Cores | None) -> None:
        self.nodes += 1
        steps = _explore(self._shared, entry) if cores is None else self._apart(entry, cores)
        self._running.append((entry.node, steps))

    def _apart(self, entry: _Open, cores: Cores) -> Steps[list[_Open]]:
        """The exploration starts now. Nothing here changes until its steps have been taken."""
        shared, node = self._shared, entry.node
        own, copy = replace(shared, best=shared.best.copy(), proof_size=0), Node(node.bound)
        exploring = cores.start(_explore(own, entry._replace(node=copy)))

        def taken_in() -> Steps[list[_Open]]:
            halves = yield from exploring
            vars(node).update(vars(copy))
            shared.best.adopt(own.best)
            shared.most_work = max(shared.most_work, own.most_work)
            shared.proof_size += own.proof_size
            return halves

        return taken_in()

    def _counted(self, steps: Steps[list[_Open]]) -> Steps[list[_Open]]:
        while True:
            try:
                work = next(steps)
            except StopIteration as end:
                halves: list[_Open] = end.value
                return halves
            self._work += work
            yield work


def _explore(shared: Shared, entry: _Open) -> Steps[list[_Open]]:
    """Raise the node's bound until it is closed, or split it and return its halves."""
    node, box, stock, replaces = entry
    if node.bound >= shared.cutoff():
        return []
    shared.proof_size -= replaces
    is_small = box.lo.size <= _MOST_OUTPUTS_FOR_SIMPLEX
    method = (SimplexMethod if is_small else Settler)(shared, node, box, stock)
    split, stock = (yield from method.split()), method.stock
    if split is None and not method.closed and not is_small:
        # The bundle method's short steps can come to a halt before the best multipliers.
        split = yield from SimplexMethod(shared, node, box, stock).split()
    if split is None:
        return []
    halves = []
    node.split = split
    for above in (False, True):
        half = half_of(shared.day, box, split, above=above)
        node.halves.append(Node(math.inf if half is None else node.bound))
        if half is not None:
            halves.append(_Open(node.halves[-1], half, stock, node.size // 2))
    return halves
