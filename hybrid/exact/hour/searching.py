"""A search as Python sees it, a few tens of milliseconds at a time."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from edmodel.arrays import Floats
from hybrid.exact.hour.preparation import prepare
from hybrid.exact.hour.proof import Proof, running_bound
from hybrid.exact.hour.records import Search
from hybrid.exact.hour.scouting import Scout, adopt_if_cheaper
from hybrid.exact.hour.sides.records import Sides
from hybrid.exact.hour.stepping import step, try_outputs
from hybrid.exact.hour.task import Task


class Searcher:
    """Its bound, outputs and proof hold after each call of `advance`, finished or not."""

    def __init__(self, task: Task, *, start: Floats | None = None, with_proof: bool = False) -> None:
        self._search, self._sides = prepare(task, start, with_proof=with_proof)
        self._proof = Proof(task) if with_proof else None
        self._task, self._scout = task, Scout(task)
        self._has_start = start is not None
        self.finished = False
        self.work = 0
        """Counted in responses: each is one unit's cheapest output at one price."""
        self.nodes = 0
        self.cost = math.inf
        """That of `outputs`."""
        self.bound = -math.inf
        """Finite once the search has advanced, even if the task is infeasible."""
        self.infeasible = False

    def advance(self, most_work: float = math.inf) -> None:
        """Search on for a moment, and for at least one node."""
        self._search, self.finished = step(self._search, self._sides, most_work, has_start=self._has_start)
        if self._proof is not None:
            self._proof.collect(self._search)
        if not self.finished:
            self._scout.help(self._search)
        state = self._search.state[0]
        tree, ceiling = state["tree"], float(state["given"]["cost_ceiling"])
        self.work += int(state["work"])
        self.nodes, self.cost = int(tree["nodes"]), float(state["incumbent"]["cost"])
        self.bound = min(max(float(tree["finished_bound"]), running_bound(self._search)), self.cost, ceiling)
        self.infeasible = self.cost == math.inf and self.bound == ceiling

    def run(self, most_work: int) -> None:
        """Search to the end, or until about this much work is done or the proof is full. Deterministic."""
        while not (self.finished or self.proof_is_full) and (self.nodes == 0 or self.work < most_work):
            self.advance(most_work - self.work)

    def offer(self, outputs: Floats) -> None:
        """Make these outputs feasible, and keep them if they are the best so far."""
        try_outputs(*self.root, outputs)
        adopt_if_cheaper(self._search, self.root[0])
        self.cost = float(self._search.state[0]["incumbent"]["cost"])
        self.bound = min(self.bound, self.cost)

    @cached_property
    def root(self) -> tuple[Search, Sides | None]:
        """The tables of a second search that never leaves the root box."""
        diagonals = self._search.units["diagonal_under"], self._search.units["diagonal_over"]
        return prepare(self._task._replace(diagonals=diagonals), None, with_proof=False)

    @property
    def root_price(self) -> float:
        """Without sides: the multiplier of the balance that bounds the whole problem best."""
        return float(self._search.state[0]["rounds"]["root_price"])

    @property
    def tolerance(self) -> float:
        """How far below `cost` a bound may end."""
        return float(self._search.state[0]["incumbent"]["tolerance"])

    @property
    def rounding_margin(self) -> float:
        """What the bound of the whole problem is lowered by, for rounding."""
        given = self._search.state[0]["given"]
        size = given["cost_scale"] + abs(self.root_price) * given["supply_scale"]
        if self._sides is not None:
            size += np.abs(self._sides.root["multipliers"][0]) @ self._sides.rows["scale"]
        return float(given["rounding"] * size)

    @property
    def outputs(self) -> Floats | None:
        return self._search.units["best"]["output"].copy() if self.cost < math.inf else None

    @property
    def proof_is_full(self) -> bool:
        return self._proof is not None and self._proof.is_full

    def proof(self) -> dict[str, Any]:
        """The keys of a certificate that prove `bound`: `steps`, and with losses the two diagonals."""
        if self._proof is None:
            raise ValueError("the search was started without a proof")
        return self._proof.written_out(self._search)
