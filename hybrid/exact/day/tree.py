"""Branch and price: best-first search over boxes, with column generation at each node.

A node whose bound stays below the cutoff is split. As boxes shrink their mixtures become schedules, so the
search converges.

Where nodes take long, a few are explored at once. Each works on copies of what was known when it began, and
their results are taken in that order. So the search is the same on any number of cores.
"""

import heapq
import itertools
import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

from hybrid.exact.day import tuning
from hybrid.exact.day.boxes import Box, Split, half_of
from hybrid.exact.day.bundle import BundleMethod
from hybrid.exact.day.columns import WarmStart
from hybrid.exact.day.nodes import Node, SharedState
from hybrid.exact.day.simplex import SimplexMethod
from hybrid.exact.day.threads import Threads
from hybrid.running.turns import Steps, mapped


class _OpenNode(NamedTuple):
    node: Node
    box: Box
    start: WarmStart
    inherited_size: int = 0
    """Its share of its parent's proof, which its own will replace."""


class Tree:
    def __init__(self, shared: SharedState, box: Box, threads: Threads) -> None:
        self._shared, self._box, self._threads, self.root = shared, box, threads, Node(-math.inf)
        self._waiting: list[tuple[float, int, _OpenNode]] = []
        self._running: deque[tuple[Node, Steps[list[_OpenNode]]]] = deque()
        self._arrivals = itertools.count()
        self._closed_bound = math.inf
        self._work = 0
        self.nodes = 0

    @property
    def bound(self) -> float:
        """The least of all nodes: closed, waiting and running."""
        if not self.nodes:
            return self.root.bound
        waiting = self._waiting[0][0] if self._waiting else math.inf
        return min(self._closed_bound, waiting, *(node.bound for node, _ in self._running))

    @property
    def is_open(self) -> bool:
        return bool(self._running)

    def explore_root(self, start: WarmStart) -> Steps[WarmStart | None]:
        """Where its column generation ended, if it was split."""
        self._begin(_OpenNode(self.root, self._box, start), None)
        halves = yield from self._finish_first()
        return halves[0].start if halves else None

    def regrow(self, old_root: Node, start: WarmStart) -> Steps[None]:
        """Instead of the root: the splits of a tree for a slightly different objective, priced again."""
        leaves, waiting = [], [(old_root, _OpenNode(self.root, self._box, start))]
        while waiting:
            old, (node, box, start, _) = waiting.pop()
            if old.evidence is not None:
                start = start._replace(centre=old.evidence.multipliers)
            if old.split is None:
                value = yield from self._shared.raise_bound(node, box, start.centre)
                leaves.append(_OpenNode(node, box, start._replace(at_centre=value.hours)))
            else:
                halves = _halves(self._shared, _OpenNode(node, box, start), old.split)
                waiting += [(old.halves[node.halves.index(half.node)], half) for half in halves]
        self._wait(leaves)
        self.nodes += 1

    def explore_rest(self, most_work: float = math.inf) -> Steps[None]:
        """It may be called again, after it has paused at that much work in all."""
        self._begin_next()
        while self._running and self._work < most_work:
            yield from self._finish_first()
            self._begin_next()

    def _finish_first(self) -> Steps[list[_OpenNode]]:
        """Of the running nodes. Its halves take its place."""
        node, steps = self._running[0]
        halves = yield from mapped(steps, self._count)
        self._running.popleft()
        if not node.halves:
            self._closed_bound = min(self._closed_bound, node.bound)
        if halves and self._shared.incumbent.schedule is None:
            self._begin(halves.pop(), None)  # Diving finds a first schedule sooner.
        self._wait(halves)
        return halves

    def _wait(self, entries: list[_OpenNode]) -> None:
        for entry in entries:
            heapq.heappush(self._waiting, (entry.node.bound, -next(self._arrivals), entry))

    def _count(self, work: int) -> int:
        self._work += work
        return work

    def _begin_next(self) -> None:
        in_parallel = (
            tuning.LEAST_WORK_FOR_A_THREAD < self._work // self.nodes < tuning.MOST_WORK_FOR_A_THREAD
            and self._shared.incumbent.schedule is not None
        )
        while self._waiting and len(self._running) < (tuning.MOST_THREADS if in_parallel else 1):
            entry = heapq.heappop(self._waiting)[2]
            if self._shared.closes(entry.node):
                self._closed_bound = min(self._closed_bound, entry.node.bound)
            else:
                self._begin(entry, self._threads if in_parallel else None)

    def _begin(self, entry: _OpenNode, threads: Threads | None) -> None:
        self.nodes += 1
        steps = _explore(self._shared, entry) if threads is None else self._explore_on(threads, entry)
        self._running.append((entry.node, steps))

    def _explore_on(self, threads: Threads, entry: _OpenNode) -> Steps[list[_OpenNode]]:
        """The exploration starts now. Nothing here changes until its steps have been taken."""
        shared, node = self._shared, entry.node
        own, copy = (
            replace(shared, incumbent=shared.incumbent.copy(), proof_size=0),
            Node(node.bound, node.depth),
        )
        exploring = threads.start(_explore(own, entry._replace(node=copy)))

        def merged() -> Steps[list[_OpenNode]]:
            halves = yield from exploring
            vars(node).update(vars(copy))
            shared.incumbent.adopt(own.incumbent)
            shared.hour_work = max(shared.hour_work, own.hour_work)
            shared.proof_size += own.proof_size
            return halves

        return merged()


def _explore(shared: SharedState, entry: _OpenNode) -> Steps[list[_OpenNode]]:
    """Raise the node's bound until it is closed, or split it and return its halves."""
    node, box, start, inherited_size = entry
    if shared.closes(node):
        return []
    shared.proof_size -= inherited_size
    is_small = box.lo.size <= tuning.MOST_OUTPUTS_FOR_SIMPLEX
    method = (SimplexMethod if is_small else BundleMethod)(shared, node, box, start)
    split, start = (yield from method.explore()), method.warm_start
    suits_simplex = box.lo.size <= tuning.SMALL_OUTPUTS and not (
        box.groups.of_several() or len(start.boundary.bands)
    )
    if split is None and not method.closed and not is_small and suits_simplex:
        # The bundle method's short steps can come to a halt before the best multipliers.
        split = yield from SimplexMethod(shared, node, box, start).explore()
    return [] if split is None else _halves(shared, entry._replace(start=start), split)


def _halves(shared: SharedState, entry: _OpenNode, split: Split) -> list[_OpenNode]:
    """Those that are not empty."""
    node, box, start, _ = entry
    node.split, halves = split, []
    for above in (False, True):
        half = half_of(shared.day, box, split, above=above)
        node.halves.append(Node(math.inf if half is None else node.bound, node.depth + 1))
        if half is not None:
            halves.append(_OpenNode(node.halves[-1], half, start, node.proof_size // 2))
    return halves
