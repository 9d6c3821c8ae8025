"""Variable neighbourhood descent for one hour, over three neighbourhoods of rising size.

They are trades between two units (`pairwise.py`), sets of moves among valve points, and sets that also change
a fuel or cross a zone (`enumeration.py`).
"""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from edmodel import Problem, Unit
from edmodel.arrays import Floats
from hybrid.local.hour.enumeration import MoveSet, Relaxation, outputs_after, shortlist_of, single_switches
from hybrid.local.hour.pairwise import sweep
from hybrid.local.hour.point import Point, copy_of, cost_of, point_at, shift
from hybrid.local.hour.relaxation import relaxation_at
from hybrid.local.hour.tuning import ENUMERATION_WORK, GAP_FACTOR, LEAST_SAVING, MOST_SWEEPS, ROUNDING
from metaheuristics.randomness import seeded
from metaheuristics.repair.hour import repair
from metaheuristics.repair.tuning import PASSES
from metaheuristics.search import COUNTERS, UNLIMITED
from metaheuristics.space import SearchSpace, search_space


class HourSolver:
    """Polishes one dispatch, spending at most `allowance` evaluations of single units."""

    def __init__(self, space: SearchSpace, allowance: int, must_stop: Callable[[], bool]) -> None:
        self._model, self._must_stop = space, must_stop
        self._counters = np.zeros(1, COUNTERS)[0]
        self._counters["limit"] = allowance
        self._stopped = False
        self.trace: list[tuple[int, float]] = []
        """Evaluations of single units spent, and the cost, at each point taken."""

    @property
    def spent(self) -> int:
        return int(self._counters["spent"])

    @property
    def cut_short(self) -> bool:
        """Whether the allowance or the caller ended it."""
        return self._stopped or bool(self._counters["ended"])

    def polish(self, outputs: Floats) -> Floats:
        """The outputs must be feasible. They are not changed."""
        point = point_at(self._model, self._counters, outputs)
        if point is None:
            return outputs.copy()
        self._equalise(point)
        self._record(point)
        point = self._descend(point, self._record)
        has_other_spans = len(self._model.spans) > len(outputs)
        while has_other_spans and (better := self._on_other_spans(point)) is not None:
            self._record(point := better)
        return point.outputs

    def _record(self, point: Point) -> None:
        self.trace.append((self.spent, cost_of(point)))

    def _must_end(self) -> bool:
        self._stopped = self._stopped or self._must_stop()
        return self.cut_short

    def _equalise(self, point: Point) -> None:
        """Pairwise descent, in place."""
        rounding = _rounding(point)
        for _ in range(MOST_SWEEPS):
            if self._must_end() or sweep(self._model, self._counters, point) <= rounding:
                return

    def _descend(self, point: Point, on_step: Callable[[Point], None] = lambda point: None) -> Point:
        """Move among valve points while that saves, with every fuel and zone fixed."""
        while (relaxed := self._relaxed(point, own_spans=True)) is not None:
            best = min(self._equalised(relaxed[0], self._shortlist(*relaxed)), key=cost_of, default=point)
            if not _saves(best, point):
                break
            on_step(point := best)
        return point

    def _on_other_spans(self, point: Point) -> Point | None:
        """The first set of moves that changes a fuel or a zone and, after a descent, saves."""
        if (relaxed := self._relaxed(point, own_spans=False)) is None:
            return None
        relaxation, gap = relaxed
        tried = {point.states["span"].tobytes()}
        for trial in self._equalised(
            relaxation, [*self._shortlist(relaxation, gap), *single_switches(relaxation, gap)]
        ):
            spans = trial.states["span"].tobytes()
            if spans not in tried or _saves(trial, point):
                tried.add(spans)
                if _saves(trial := self._descend(trial), point):
                    return trial
        return None

    def _relaxed(self, point: Point, *, own_spans: bool) -> tuple[Relaxation, float] | None:
        if self._must_end():
            return None
        relaxed = relaxation_at(self._model, self._counters, point, own_spans=own_spans)
        return relaxed if relaxed is not None and relaxed[1] > LEAST_SAVING * _rounding(point) else None

    def _shortlist(self, relaxation: Relaxation, gap: float) -> list[MoveSet]:
        # Half of what is left is kept for the descents from the shortlist.
        work = min(ENUMERATION_WORK, int(self._counters["limit"] - self._counters["spent"]) // 2)
        return shortlist_of(self._model, self._counters, relaxation, under=GAP_FACTOR * gap, work=work)

    def _equalised(self, relaxation: Relaxation, move_sets: list[MoveSet]) -> Iterator[Point]:
        for move_set in move_sets:
            outputs, trial = outputs_after(self._model, relaxation, move_set), copy_of(relaxation.base)
            if outputs is not None and shift(self._model, self._counters, trial, outputs):
                self._equalise(trial)
                yield trial


@cache
def compile_polish() -> None:
    """Compile or load the code before any clock starts, by polishing two units with valve points."""
    unit = Unit.single_fuel(0, 10, valve_amplitude=1, valve_frequency=1)
    space, outputs = search_space(Problem([unit, unit], demand=10)), np.full(2, 5.0)
    repair(space, outputs, seeded(0), np.arange(2, dtype=np.int64), PASSES)
    HourSolver(space, UNLIMITED, lambda: False).polish(outputs)


def _saves(new: Point, old: Point) -> bool:
    return cost_of(new) < cost_of(old) - LEAST_SAVING * _rounding(old)


def _rounding(point: Point) -> float:
    return ROUNDING * float(np.abs(point.states["cost"]).sum())
