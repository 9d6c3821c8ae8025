"""Best-first branch and bound with constraint branching, on sums that are our own.

A unit's *level* says how many valve points it has risen by, and a group's *count* is the sum of its levels.
Near-twins have valve points equally far apart, so the counts all but fix the total output, whichever
of them run high. The tree must rule out each such choice. Here one limit on a count does, and a sort finds
the best choice within it. Counts are whole numbers, so the branching is valid for any groups and levels.
"""

import heapq
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Table
from hybrid.certificates.spans import Span
from hybrid.exact.hour import tuning
from hybrid.exact.hour.counts.dual import Answer, Dual, Relaxed
from hybrid.exact.hour.counts.groups import choose_counts
from hybrid.exact.hour.counts.pieces import all_pieces, halves, with_chords
from hybrid.exact.hour.counts.responses import CORNER, CORNER_SQUARE, COST, LEVEL, OUTPUT, SQUARE
from hybrid.exact.hour.tree_search import TreeSearch

# A swap of twins by a millionth can already hide all that is left of the gap.
_WHOLE = 1e-8

Step = dict[str, Any]


class _Record(NamedTuple):
    """The proof of one box: its own steps, and those of its halves if it was split."""

    steps: list[Step]
    halves: list["_Record"]


class _Box(NamedTuple):
    bound: float
    age: int
    """Breaks ties, the newest first."""
    pieces: Table
    limits: Ints
    price: float
    tangent: Floats
    record: _Record


class CountSearch:
    """Helps a tree search that has a dispatch: it takes that one's cutoff, and offers it what it finds."""

    def __init__(
        self, units: Sequence[Sequence[Span]], tree: TreeSearch, start: Floats, *, with_proof: bool
    ) -> None:
        self._search = search = tree.root.tables
        self._tree, self._with_proof = tree, with_proof
        pieces = all_pieces(units, search)
        delivery = 1.0 - search.units["linear_loss"] - 2.0 * search.loss_matrix @ start
        groups, pieces["level"] = choose_counts(pieces, search.spans, tree.root_price * delivery)
        self._levels = np.split(pieces["level"], np.flatnonzero(np.diff(pieces["unit"])) + 1)
        limits = np.zeros((groups.max() + 1, 2), np.int64)
        np.add.at(limits[:, 1], groups, [own[-1] for own in self._levels])
        self._dual = Dual(search, groups, limits[:, 1], tree.root_price)
        self._root = _Record([], [])
        self._open = [_Box(-math.inf, 0, pieces, limits, tree.root_price, start, self._root)]
        self._cutoff = self._abandoned = math.inf
        self.nodes = 0
        self.held = len(pieces)
        """The pieces of all open boxes."""
        self.proof_size = 0
        """About how many numbers the proof holds."""

    @property
    def work(self) -> int:
        return self._dual.work

    @property
    def bound(self) -> float:
        """All that was closed or narrowed away costs at least the cutoff, which never rises."""
        return min(self._cutoff, self._abandoned, self._open[0].bound if self._open else math.inf)

    @property
    def finished(self) -> bool:
        return not self._open or self._open[0].bound >= self._cutoff

    def abandon(self) -> None:
        """Free the open boxes. The bound and its proof stay."""
        self._abandoned, self._open = self.bound, []

    def advance(self) -> None:
        """Close or split the box with the least bound."""
        box, dual = heapq.heappop(self._open), self._dual
        self.nodes, self.held = self.nodes + 1, self.held - len(box.pieces)
        dual.work += tuning.PYTHON_WORK_A_NODE
        dual.enter(box.pieces, box.limits)
        # The best price is often the slope beside a valve point, where nothing can be cut on that side.
        usual = dual.answer(dual.usual_price, box.tangent)
        if self._closes(box, usual, [usual.mix[OUTPUT]], needed=usual.bound > box.bound):
            return
        relaxed = dual.relax(box.price, box.tangent, self._cutoff, self._tree.tolerance)
        if self._closes(box, relaxed.best, relaxed.trials, needed=True):
            return
        bound = max(box.bound, usual.bound, relaxed.best.bound)
        step, parts = self._split_count(box, relaxed) or self._split_unit(box, relaxed)
        if not parts:
            self._abandoned = min(self._abandoned, bound)
            return
        for number, (pieces, limits) in enumerate(parts):
            record, age = _Record([], []), -2 * self.nodes - number
            half = _Box(bound, age, pieces, limits, relaxed.best.price, relaxed.mix[OUTPUT].copy(), record)
            heapq.heappush(self._open, half)
            self.held += len(pieces)
            if self._with_proof:
                box.record.halves.append(record)
        box.record.steps.append(step)

    def _closes(self, box: _Box, answer: Answer, trials: list[Floats], *, needed: bool) -> bool:
        """Close the box by this answer, or else narrow it. A `needed` one joins the proof in any case."""
        tree = self._tree
        if answer.bound < self._cutoff:
            for outputs in trials:
                tree.offer(outputs)
                self._dual.work += tuning.PYTHON_WORK_A_NODE // 4 + len(outputs) ** 2 // 8
        self._cutoff = min(self._cutoff, tree.cost - tree.tolerance)
        closed = answer.bound >= self._cutoff
        narrowed = not closed and self._dual.narrow(answer, self._cutoff)
        if self._with_proof and (needed or closed or narrowed):
            price = {"multiplier": answer.price, "tangent": answer.tangent, "counts": answer.multipliers}
            box.record.steps.append({"step": "price", **price})
            if narrowed:
                box.record.steps.append({"step": "narrow"})
            self.proof_size += len(answer.tangent) + len(answer.multipliers) + 3
        return closed

    def _split_count(self, box: _Box, relaxed: Relaxed) -> tuple[Step, list[tuple[Table, Ints]]] | None:
        counts = np.bincount(self._dual.groups, relaxed.mix[LEVEL])
        inside = (box.limits[:, 0] < counts) & (counts < box.limits[:, 1])
        fractions = np.where(inside, np.abs(counts - np.rint(counts)), 0.0)
        group = int(fractions.argmax())
        if fractions[group] <= _WHOLE:
            return None
        most, below, above = math.floor(counts[group]), box.limits.copy(), box.limits.copy()
        below[group, 1], above[group, 0] = most, most + 1
        pieces = self._dual.pieces
        return {"step": "count", "group": group, "most": most}, [(pieces, below), (pieces, above)]

    def _split_unit(self, box: _Box, relaxed: Relaxed) -> tuple[Step, list[tuple[Table, Ints]]]:
        pieces = self._dual.pieces
        piece, output = self._between_corners(relaxed) or self._beside_corner(relaxed)
        unit, span = int(pieces["unit"][piece]), int(pieces["span"][piece])
        parts = halves(pieces, self._search.spans, unit, span, output)
        own_span = span - int(self._search.units["first"][unit])
        step = {"step": "split", "unit": unit, "span": own_span, "at": output, "keep": "below"}
        divided = all((part["unit"] == unit).any() for part in parts)
        return step, [(part, box.limits) for part in parts if divided]

    def _between_corners(self, relaxed: Relaxed) -> tuple[int, float] | None:
        """The piece, and the output on it, above which the most undecided unit is at a higher corner."""
        pieces, starts, corners = self._dual.pieces, self._dual.starts, relaxed.mix[CORNER]
        inside = (pieces["corner"][starts[:-1]] < corners) & (corners < pieces["corner"][starts[1:] - 1])
        variances = np.where(inside, relaxed.mix[CORNER_SQUARE] - corners**2, 0.0)
        unit = variances.argmax()
        if variances[unit] <= _WHOLE:
            return None
        piece = np.flatnonzero((pieces["unit"] == unit) & (pieces["corner"] < corners[unit]))[-1]
        return int(piece), float(pieces["hi"][piece])

    def _beside_corner(self, relaxed: Relaxed) -> tuple[int, float]:
        """Where the mix understates a cost most, or else the middle of a unit far from the tangent point."""
        pieces, starts, best, mix = self._dual.pieces, self._dual.starts, relaxed.best, relaxed.mix
        lo, hi, outputs = pieces["lo"][starts[:-1]], pieces["hi"][starts[1:] - 1], mix[OUTPUT]
        points = pieces[self._pieces_at(outputs)]
        points["lo"] = points["hi"] = outputs
        excess = with_chords(points, self._search.spans)["cost"] - mix[COST]
        excess += best.price * self._dual.bend(best.price) * (outputs**2 - mix[SQUARE])
        excess[(outputs <= lo) | (hi <= outputs)] = 0.0
        unit = excess.argmax()
        if excess[unit] <= max(0.1 * (relaxed.reachable - best.bound), 1e-3 * self._tree.tolerance):
            strayed = np.abs(best.mix[OUTPUT] - best.tangent) + 1e-9 * (hi - lo)
            unit, outputs = (strayed * (hi - lo)).argmax(), 0.5 * (lo + hi)
        return int(self._pieces_at(outputs)[unit]), float(outputs[unit])

    def _pieces_at(self, outputs: Floats) -> Ints:
        """Each unit's first piece that reaches its output, or its last."""
        pieces, starts = self._dual.pieces, self._dual.starts
        passed = np.add.reduceat(pieces["hi"] < outputs[pieces["unit"]], starts[:-1], dtype=np.int64)
        found: Ints = np.minimum(starts[:-1] + passed, starts[1:] - 1)
        return found

    def proof(self) -> dict[str, Any]:
        """The keys of a certificate that prove `bound`. An open box is a leaf, on its parent's bound."""
        steps, waiting = [], [self._root]
        while waiting:
            record = waiting.pop()
            for step in record.steps if record.halves else [*record.steps, {"step": "leaf"}]:
                steps.append({key: np.asarray(value).tolist() for key, value in step.items()})
            waiting += record.halves[::-1]
        diagonals = {key: self._search.units[key].tolist() for key in ("diagonal_under", "diagonal_over")}
        counted = {"groups": self._dual.groups.tolist(), "levels": [own.tolist() for own in self._levels]}
        return {"format": 2, **diagonals, **counted, "steps": steps}
