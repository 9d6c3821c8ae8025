"""Constraint generation: a side constraint joins the search only once a dispatch has broken it.

A search with some of the rows solves a relaxation, so its bound holds for all of them. Its proof does too,
with multipliers of zero for the others. Its incumbent counts only if it meets the others as well. If it does
not, those that it breaks most are added, and a new search begins.
"""

import math
from typing import Any

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.constraints import line_values
from hybrid.exact.hour import tuning
from hybrid.exact.hour.presolve import presolve
from hybrid.exact.hour.task import Rows, Task
from hybrid.exact.hour.tree_search import TreeSearch

# The share of its tolerance by which an incumbent may pass a row that the search does not hold.
_ALLOWED_MISS = 0.01
# A certificate lists this many multipliers in full, which is all that format 2 has. Of more it omits the
# zeros.
_MOST_LISTED = 3


class HourSolver:
    """Its bound, outputs and proof hold after each call of `advance`, finished or not. It is deterministic.

    With few rows it takes them all from the start, unless the caller says that they `seldom_bind`.
    """

    def __init__(
        self, task: Task, *, start: Floats | None = None, with_proof: bool = False, seldom_bind: bool = False
    ) -> None:
        self._task, self._start, self._with_proof = task, start, with_proof
        self._row_count = 0 if task.rows is None else len(task.rows.limits)
        self.included = np.zeros(0, np.int64)
        """The rows that `tree` holds."""
        takes_all = self._row_count <= tuning.FEW_ROWS and not seldom_bind
        if task.rows is not None and takes_all:
            self.included = _rows_that_can_bind(task, task.rows)
        elif task.rows is not None and task.emission is not None:
            self.included = np.flatnonzero(task.rows.terms["emission"].any(axis=1))
        self.tree = self._new_tree(task.diagonals, with_rows=takes_all or len(self.included) > 0)
        self._strongest = self.tree, self.included
        self.work = self.nodes = 0
        """Work is counted in responses."""
        self.outputs: Floats | None = None
        self.cost = math.inf
        """The objective of `outputs`."""
        if start is not None and self._row_count > 0 and not takes_all:
            self._keep_start(start)

    def _keep_start(self, start: Floats) -> None:
        """A search without some rows would pass over it, for cheaper outputs that break them."""
        tree = None
        while tree is not self.tree:
            tree = self.tree
            tree.offer(start)
            self.review_incumbent()

    def _new_tree(self, diagonals: tuple[Floats, Floats] | None, *, with_rows: bool = True) -> TreeSearch:
        rows = self._task.rows.take(self.included) if self._task.rows is not None and with_rows else None
        task = self._task._replace(rows=rows, diagonals=diagonals)
        return TreeSearch(task, start=self._start, with_proof=self._with_proof)

    def advance(self, most_work: float = math.inf) -> int:
        """Search for one turn, and return the work done."""
        nodes_before, work = self.tree.nodes, self.tree.advance(most_work)
        self.work, self.nodes = self.work + work, self.nodes + self.tree.nodes - nodes_before
        if self.tree.bound >= self._strongest[0].bound or self.tree.infeasible:
            self._strongest = self.tree, self.included
        self.review_incumbent()
        return work

    def run(self, most_work: int) -> None:
        """Search to the end, or until about this much work is done or the proof is full."""
        while not (self.finished or self.proof_is_full) and (self.nodes == 0 or self.work < most_work):
            self.advance(most_work - self.work)

    def review_incumbent(self) -> None:
        """Keep the tree's incumbent, or else begin again with rows that it breaks."""
        if self.tree.cost >= self.cost or (outputs := self.tree.outputs) is None:
            return
        if len(broken := self._broken_rows(outputs)) == 0:
            self.cost, self.outputs = self.tree.cost, outputs
            self._start = outputs
        else:
            most = max(tuning.ROWS_ADDED, int(tuning.ROW_GROWTH * len(self.included)))
            self.included = np.union1d(self.included, broken[:most])
            self.tree = self._new_tree(self.tree.diagonals)

    def _broken_rows(self, outputs: Floats) -> Ints:
        """Of those left out, none of which counts emission. The one that is most MW away comes first."""
        rows = self._task.rows
        if rows is None or len(self.included) == self._row_count:
            return self.included[:0]
        excess = line_values(rows.terms, outputs).sum(axis=1) - rows.limits
        excess[self.included] = -math.inf
        broken = np.flatnonzero(excess > _ALLOWED_MISS * rows.tolerances)
        terms = rows.terms[broken]
        steepness = np.linalg.norm(
            np.maximum(np.abs(terms["left_slope"]), np.abs(terms["right_slope"])), axis=1
        )
        return broken[np.argsort(steepness / excess[broken], kind="stable")]

    @property
    def bound(self) -> float:
        """Finite once the search has advanced, even if the task is infeasible."""
        return min(self._strongest[0].bound, self.cost)

    @property
    def finished(self) -> bool:
        return self.tree.finished

    @property
    def infeasible(self) -> bool:
        return self.tree.infeasible and self.outputs is None

    @property
    def proof_is_full(self) -> bool:
        return self.tree.proof_is_full

    def proof(self) -> dict[str, Any]:
        """The keys of a certificate that prove `bound`: `steps`, and with losses the two diagonals."""
        tree, included = self._strongest
        proof = tree.proof()
        for step in proof["steps"]:
            if step["step"] == "price" and self._row_count:
                step["sides"] = self._of_all_rows(
                    dict(zip(included.tolist(), step.get("sides", ()), strict=False))
                )
        return proof

    def _of_all_rows(self, multipliers: dict[int, float]) -> list[float] | dict[str, float]:
        if self._row_count <= _MOST_LISTED:
            return [multipliers.get(row, 0.0) for row in range(self._row_count)]
        return {str(row): own for row, own in multipliers.items() if own}


def _rows_that_can_bind(task: Task, rows: Rows) -> Ints:
    """Without the others, a pmax written for "unlimited" adds nothing to the rounding margin."""
    counts_emission = rows.terms["emission"].any(axis=1)
    if counts_emission.all():
        return np.arange(len(rows.limits))
    spans = (presolve(task) or task).spans
    ends = np.array([[spans.lo[spans.first[:-1]]], [spans.hi[spans.first[1:] - 1]]])
    most = line_values(rows.terms, ends).max(axis=0).sum(axis=1)
    return np.flatnonzero((most > rows.limits) | counts_emission)
