"""The local solver for one plain hour: settle the smooth problem, try moves, and repeat while that saves."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from edmodel import Problem, Unit
from edmodel.arrays import Floats
from hybrid.local.market import market_at
from hybrid.local.moves import Market, MoveSet, outputs_after, shortlist_of, switches
from hybrid.local.point import Point, copy_of, cost_of, point_at, shift
from hybrid.local.smooth import sweep
from metaheuristics.model import Model, model_of
from metaheuristics.randomness import seeded
from metaheuristics.repair import repair
from metaheuristics.search import LEDGER, UNLIMITED

# Savings below this share of the cost are rounding.
_NOTHING = 1e-14
# A move must save this many times as much, or twins could swap places for ever.
_WORTHWHILE = 100
_SWEEPS = 500
# Evaluations of single units for one round's sets of moves.
_WORK = 20_000
# A set may look this much worse than the present point, since settling it can still save.
_MARGIN = 1.2


class LocalSolver:
    """Polishes one dispatch, spending at most `allowance` evaluations of single units."""

    def __init__(self, model: Model, allowance: int, must_stop: Callable[[], bool]) -> None:
        self._model, self._must_stop = model, must_stop
        self._ledger = np.zeros(1, LEDGER)[0]
        self._ledger["limit"] = allowance
        self._stopped = False
        self.trace: list[tuple[int, float]] = []
        """Evaluations of single units spent, and the cost, at each point taken."""

    @property
    def spent(self) -> int:
        return int(self._ledger["spent"])

    @property
    def cut_short(self) -> bool:
        """Whether the allowance or the caller ended it."""
        return self._stopped or bool(self._ledger["ended"])

    def polish(self, outputs: Floats) -> Floats:
        """The outputs must be feasible. They are not changed."""
        point = point_at(self._model, self._ledger, outputs)
        if point is None:
            return outputs.copy()
        self._settle(point)
        self._take(point)
        point = self._descend(point, self._take)
        has_other_spans = len(self._model.spans) > len(outputs)
        while has_other_spans and (better := self._on_other_spans(point)) is not None:
            self._take(point := better)
        return point.outputs

    def _take(self, point: Point) -> None:
        self.trace.append((self.spent, cost_of(point)))

    def _out_of_means(self) -> bool:
        self._stopped = self._stopped or self._must_stop()
        return self.cut_short

    def _settle(self, point: Point) -> None:
        nothing = _nothing(point)
        for _ in range(_SWEEPS):
            if self._out_of_means() or sweep(self._model, self._ledger, point) <= nothing:
                return

    def _descend(self, point: Point, on_step: Callable[[Point], None] = lambda point: None) -> Point:
        """Move among valve points while that saves, with every fuel and zone fixed."""
        while (priced := self._market(point, own_spans=True)) is not None:
            best = min(self._settled(priced[0], self._shortlist(*priced)), key=cost_of, default=point)
            if not _saves(best, point):
                break
            on_step(point := best)
        return point

    def _on_other_spans(self, point: Point) -> Point | None:
        """The first set of moves that changes a fuel or a zone and, after a descent, saves."""
        if (priced := self._market(point, own_spans=False)) is None:
            return None
        market, regret = priced
        tried = {point.states["span"].tobytes()}
        for trial in self._settled(market, [*self._shortlist(market, regret), *switches(market, regret)]):
            spans = trial.states["span"].tobytes()
            if spans not in tried or _saves(trial, point):
                tried.add(spans)
                if _saves(trial := self._descend(trial), point):
                    return trial
        return None

    def _market(self, point: Point, *, own_spans: bool) -> tuple[Market, float] | None:
        if self._out_of_means():
            return None
        priced = market_at(self._model, self._ledger, point, own_spans=own_spans)
        return priced if priced is not None and priced[1] > _WORTHWHILE * _nothing(point) else None

    def _shortlist(self, market: Market, regret: float) -> list[MoveSet]:
        # Half of what is left is kept for settling the shortlist.
        work = min(_WORK, int(self._ledger["limit"] - self._ledger["spent"]) // 2)
        return shortlist_of(self._model, self._ledger, market, under=_MARGIN * regret, work=work)

    def _settled(self, market: Market, move_sets: list[MoveSet]) -> Iterator[Point]:
        for move_set in move_sets:
            outputs, trial = outputs_after(self._model, market, move_set), copy_of(market.anchor)
            if outputs is not None and shift(self._model, self._ledger, trial, outputs):
                self._settle(trial)
                yield trial


@cache
def compile_polish() -> None:
    """Compile or load the code before any clock starts, by polishing two units with valve points."""
    unit = Unit.single_fuel(0, 10, valve_amplitude=1, valve_frequency=1)
    model, outputs = model_of(Problem([unit, unit], demand=10)), np.full(2, 5.0)
    repair(model, outputs, seeded(0), np.arange(2, dtype=np.int64))
    LocalSolver(model, UNLIMITED, lambda: False).polish(outputs)


def _saves(new: Point, old: Point) -> bool:
    return cost_of(new) < cost_of(old) - _WORTHWHILE * _nothing(old)


def _nothing(point: Point) -> float:
    return _NOTHING * float(np.abs(point.states["cost"]).sum())
