"""The compiled branch and bound as Python sees it, a few tens of milliseconds at a time."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from edmodel.arrays import Floats
from edmodel.compiled.curves import Table
from hybrid.exact.hour import tuning
from hybrid.exact.hour.preparation import place_start, prepare
from hybrid.exact.hour.proof import Proof, running_bound
from hybrid.exact.hour.sides.records import ROOT
from hybrid.exact.hour.task import Task
from hybrid.exact.hour.tree import FINISHED, FRAMES_FULL, TRAIL_FULL, advance


class TreeSearch:
    """With all of its task's rows. Its bound, outputs and proof hold after each call of `advance`."""

    def __init__(self, task: Task, *, start: Floats | None = None, with_proof: bool = False) -> None:
        self.task = task
        self.tables, self._sides = prepare(task, with_proof=with_proof)
        self._proof = Proof(task) if with_proof else None
        self._has_start = start is not None
        if start is not None:
            place_start(self.tables, start)
        self.finished = self.infeasible = False
        self.work = self.nodes = 0
        self.cost = math.inf
        """The objective of `outputs`."""
        self.bound = -math.inf
        """Finite once the search has advanced, even if the task is infeasible."""

    def advance(self, most_work: float = math.inf) -> int:
        """Search for one turn, and at least one node. Where it stops does not depend on keeping a proof."""
        allowed, done = int(max(min(most_work, tuning.WORK_A_TURN), 1)), 0
        state = self.tables.state[0]
        while done < allowed and not self.finished:
            trail_can_grow = len(self.tables.trail) < tuning.LONGEST_TRAIL
            status = advance(self.tables, self._sides, allowed - done, trail_can_grow, self._has_start)
            done, self.finished = done + int(state["work"]), status == FINISHED
            self._make_room(status, trail_can_grow)
        tree, infeasible_bound = state["tree"], float(state["given"]["infeasible_bound"])
        self.work, self.nodes, self.cost = (
            self.work + done,
            int(tree["nodes"]),
            float(state["incumbent"]["cost"]),
        )
        bound = max(float(tree["finished_bound"]), running_bound(self.tables))
        # The evaluation sums the incumbent's cost in its own way, and the bound must be below that too.
        least_cost = self.cost - float(state["given"]["rounding"] * state["given"]["cost_scale"])
        self.bound = min(bound, least_cost, infeasible_bound)
        self.infeasible = self.cost == math.inf and self.bound == infeasible_bound
        return done

    def _make_room(self, status: int, trail_can_grow: bool) -> None:
        tables = self.tables
        if self._proof is not None:
            self._proof.collect(tables)
        if status == FRAMES_FULL:
            depth = 2 * len(tables.frames)
            # A deeper tree also closes more leaves in one go.
            steps = (
                tables.steps if self._proof is None else _enlarged(tables.steps, len(tables.steps) + depth)
            )
            self.tables = tables._replace(frames=_enlarged(tables.frames, depth), steps=steps)
            if self._sides is not None:
                self._sides = self._sides._replace(saved=_enlarged(self._sides.saved, depth + 1))
        elif status == TRAIL_FULL:
            # A full trail still takes one change a split, and gets room for no more than those.
            more = len(tables.trail) if trail_can_grow else len(tables.units) + 2
            self.tables = tables._replace(trail=_enlarged(tables.trail, len(tables.trail) + more))

    def offer(self, outputs: Floats) -> None:
        """Make these outputs feasible, and keep them if they are the best so far."""
        place_start(self.root.tables, outputs)
        advance(self.root.tables, self.root._sides, 0, False, True)
        self.adopt(self.root)

    def adopt(self, other: "TreeSearch") -> None:
        """Take the incumbent of another search of the same task, if it is cheaper."""
        own, found = self.tables.state[0]["incumbent"], other.tables.state[0]["incumbent"]
        if found["cost"] < own["cost"]:
            own["cost"], own["tolerance"] = found["cost"], found["tolerance"]
            self.tables.units["best"] = other.tables.units["best"]
            self.cost = float(own["cost"])
            self.bound = min(self.bound, self.cost)

    @cached_property
    def root(self) -> "TreeSearch":
        """A second search that never leaves the root box."""
        return TreeSearch(self.task._replace(diagonals=self.diagonals))

    @property
    def diagonals(self) -> tuple[Floats, Floats]:
        return self.tables.units["diagonal_under"], self.tables.units["diagonal_over"]

    @property
    def root_price(self) -> float:
        """Without sides: the multiplier of the balance that bounds the whole problem best."""
        return float(self.tables.state[0]["rounds"]["root_price"])

    @property
    def tolerance(self) -> float:
        """How far below `cost` a bound may end."""
        return float(self.tables.state[0]["incumbent"]["tolerance"])

    @property
    def rounding_margin(self) -> float:
        """What the bound of the whole problem is lowered by, for rounding."""
        given = self.tables.state[0]["given"]
        size = given["cost_scale"] + abs(self.root_price) * given["supply_scale"]
        if self._sides is not None:
            size += np.abs(self._sides.saved[ROOT]) @ self._sides.rows["scale"]
        return float(given["rounding"] * size)

    @property
    def outputs(self) -> Floats | None:
        return self.tables.units["best"]["output"].copy() if self.cost < math.inf else None

    @property
    def proof_is_full(self) -> bool:
        return self._proof is not None and self._proof.is_full

    def proof(self) -> dict[str, Any]:
        """The keys of a certificate that prove `bound`: `steps`, and with losses the two diagonals."""
        if self._proof is None:
            raise ValueError("the search was started without a proof")
        return self._proof.written_out(self.tables)


def _enlarged(table: Table, size: int) -> Table:
    larger = np.empty((max(size, len(table)), *table.shape[1:]), table.dtype)
    larger[: len(table)] = table
    return larger
