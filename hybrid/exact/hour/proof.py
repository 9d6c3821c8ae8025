"""From the steps that the search writes to a certificate. docs/certificates.md gives the format."""

import math
from typing import Any

import numpy as np

from edmodel.compiled.curves import Table
from hybrid.exact.hour import tuning
from hybrid.exact.hour.presolve import presolve
from hybrid.exact.hour.records import (
    BELOW,
    CUT,
    LEAF,
    ORDER,
    PRICE,
    ROUND,
    SIDE,
    SPLIT,
    STEP,
    TANGENT,
    Search,
)
from hybrid.exact.hour.task import Task


def running_bound(search: Search) -> float:
    """The least bound of the running round's boxes: those closed, the current one and those waiting."""
    tree = search.state[0]["tree"]
    bound, depth = min(float(tree["closed_bound"]), float(tree["pending_bound"])), int(tree["depth"])
    return min(bound, float(search.frames["bound"][:depth].min())) if depth else bound


class Proof:
    """Holds the steps of the best finished round, and of the running one."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._finished: list[Table] = []
        self._finished_bound = -math.inf
        self._running: list[Table] = []
        self._running_size = 0

    @property
    def is_full(self) -> bool:
        return self._running_size > tuning.MOST_PROOF_STEPS

    def collect(self, search: Search) -> None:
        """Empty the search's buffer of steps."""
        steps = search.steps[: search.state[0]["log"]["step_count"]].copy()
        search.state["log"]["step_count"] = 0
        start = 0
        for end in np.flatnonzero(steps["kind"] == ROUND).tolist():
            if steps["value"][end] > self._finished_bound:
                self._finished = [*self._running, steps[start:end]]
                self._finished_bound = float(steps["value"][end])
            self._running, self._running_size, start = [], 0, end + 1
        self._running.append(steps[start:])
        self._running_size += len(steps) - start

    def written_out(self, search: Search) -> dict[str, Any]:
        parts = self._finished
        if running_bound(search) > self._finished_bound:
            # Each box that is still open becomes a leaf, on the multiplier of its parent.
            leaves = np.zeros(search.state[0]["tree"]["depth"] + 1, STEP)
            leaves["kind"] = LEAF
            parts = [*self._running, leaves]
        document = {}
        if self._task.losses is not None:
            document["diagonal_under"] = search.units["diagonal_under"].tolist()
            document["diagonal_over"] = search.units["diagonal_over"].tolist()
        return {
            **document,
            "steps": _presolve_steps(self._task) + _written_out(np.concatenate(parts), search),
        }


def _presolve_steps(task: Task) -> list[dict[str, Any]]:
    """At a price this far below zero, each MW past an implied bound costs more than any dispatch could."""
    presolved = presolve(task)
    if presolved is None:
        return []
    cuts = [
        {"step": "cut", "unit": unit, "span": span, "at": implied, "keep": "below"}
        for unit, span, implied in presolved.cuts
    ]
    return [{"step": "price", "multiplier": -presolved.infeasible_bound}, *cuts]


def _written_out(steps: Table, search: Search) -> list[dict[str, Any]]:
    first_span, below = search.units["first"].tolist(), search.units["below"].tolist()
    written: list[dict[str, Any]] = []
    lists: dict[str, list[float]] = {}
    for value, kind, unit, span, direction in steps.tolist():
        if kind in (TANGENT, SIDE):
            lists.setdefault("tangent" if kind == TANGENT else "sides", []).append(value)
        elif kind == PRICE:
            written.append({"step": "price", "multiplier": value, **lists})
            lists = {}
        elif kind in (CUT, SPLIT):
            written.append(
                {
                    "step": "cut" if kind == CUT else "split",
                    "unit": unit,
                    "span": span - first_span[unit],
                    "at": None if math.isinf(value) else value,
                    "keep": "below" if direction == BELOW else "above",
                }
            )
        elif kind == ORDER:
            written.append({"step": "order", "upper": unit, "lower": below[unit]})
        else:
            written.append({"step": "leaf"})
    return written
