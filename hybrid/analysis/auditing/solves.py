"""The exact solves of an audit, cached by problem, and the verdict that a solve gives on a figure."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from edmodel import Problem
from edmodel.arrays import Floats
from edmodel.evaluation import TOLERANCE
from edmodel.problem import arrays_of, objective_weights, stores_of
from hybrid.analysis.auditing.printed import Printed, likeliest
from hybrid.methods import Progress, Request
from hybrid.result import Result, relative_gap
from hybrid.running.interrupts import Interrupt
from hybrid.running.options import DEFAULT_GAP, check_stopping
from hybrid.solving import run_request, solve

Verdict = Literal[
    "impossible", "optimal", "suboptimal", "undecided", "not comparable", "valid bound", "not judged"
]

# For a figure with more digits than the default gap can decide.
_TIGHT_GAP = 1e-11
# The limit of one auxiliary solve, and of all those of a claim that prove nothing. Longer finds more causes.
_AUXILIARY_SECONDS = 2.0
_UNPROVEN_SECONDS = 6.0
# The relative error of an honest sum of doubles.
_SUM_ERROR = 1e-12
# A day that is decided still gets this long, in which a small one closes, and a bracket worth showing.
_LEAST_SECONDS = 5.0
_WIDEST_GAP = 0.01
# Well above `margin`, so that a claim on which a search stops is decided.
_DECISION_MARGIN = 1e-7


class Solves:
    """Solves each problem once, however many claims refer to it.

    A day's gap may never close, so its search ends once every claim registered on it is decided. With a
    `day_gap` it also ends at that gap, and never waits: the clock then has no part in the result.
    """

    def __init__(
        self,
        time_limit: float,
        interrupt: Interrupt,
        progress: Callable[[Progress], None] | None = None,
        day_gap: float | None = None,
    ) -> None:
        check_stopping(DEFAULT_GAP, time_limit)
        self._time_limit = time_limit
        self._interrupt = interrupt
        self._progress = progress
        self.day_gap = day_gap
        self._unproven_seconds = 0.0
        self._claims: dict[Problem, set[tuple[Printed, ...]]] = {}
        self._starts: dict[Problem, Floats] = {}
        self._main_results: dict[Problem, Result] = {}
        self._auxiliary_results: dict[tuple[Problem, float], Result] = {}

    @property
    def interrupted(self) -> bool:
        return self._interrupt.requested

    def register(self, problem: Problem, readings: Sequence[Printed], start: Floats | None = None) -> None:
        """Register a claim on this problem's objective, so that one search serves it and the others.

        A day's search starts from the first printed schedule: repairing it soon gives a good incumbent.
        """
        if start is not None:
            self._starts.setdefault(problem, np.clip(start, arrays_of(problem).pmin, arrays_of(problem).pmax))
        claims = self._claims.setdefault(problem, set())
        if tuple(readings) in claims:
            return
        claims.add(tuple(readings))
        known = self._main_results.get(problem)
        is_open = problem.is_day and known is not None and known.status in ("feasible", "unknown")
        if is_open and known and not _decides(known.objective, known.lower_bound, readings):
            del self._main_results[problem]

    def main(self, problem: Problem, readings: Sequence[Printed], *, certificate: bool = False) -> Result:
        """The solve that a verdict rests on. It starts a new claim's allowance for auxiliary solves."""
        self._unproven_seconds = 0.0
        self.register(problem, readings)
        if certificate or problem not in self._main_results:
            options: dict[str, Any] = {"certificate": certificate, "progress": self._progress}
            if problem.is_day:
                options |= {"enough": self._stopping_rule(problem), "start": self._starts.get(problem)}
                request = Request("exact", DEFAULT_GAP, self._time_limit, **options)
                self._main_results[problem] = run_request(problem, request)
            else:
                self._main_results[problem] = solve(
                    problem, "exact", DEFAULT_GAP, self._time_limit, **options
                )
        return self._main_results[problem]

    def auxiliary(self, problem: Problem, gap: float = DEFAULT_GAP) -> Result | None:
        """A short solve that only tightens or explains a verdict. None unless it proves an optimum."""
        if self.interrupted or self._unproven_seconds >= min(self._time_limit, _UNPROVEN_SECONDS):
            return None
        if (problem, gap) not in self._auxiliary_results:
            seconds = min(self._time_limit, _AUXILIARY_SECONDS)
            self._auxiliary_results[problem, gap] = solve(
                problem, "exact", gap, seconds, progress=self._progress
            )
        result = self._auxiliary_results[problem, gap]
        if result.status in ("feasible", "unknown"):
            self._unproven_seconds += result.seconds
        return result if result.status == "optimal" else None

    def tightened(self, problem: Problem, result: Result, figure: Printed) -> Result:
        """A closer solve, if the figure has digits enough to lie between an optimum and its bound."""
        if result.status != "optimal" or result.objective is None or figure.high >= result.objective:
            return result
        closer = verdict_on(figure, problem, result) == "optimal" and self.auxiliary(problem, _TIGHT_GAP)
        return replace(closer, certificate=result.certificate) if closer else result

    def _stopping_rule(self, problem: Problem) -> Callable[[float | None, float | None], bool]:
        started = None

        def enough(best: float | None, bound: float | None) -> bool:
            nonlocal started
            started = started or time.monotonic()  # From the first call, which is after any compilation.
            if best is None or bound is None or (gap := relative_gap(best, bound)) > _WIDEST_GAP:
                return False
            if self.day_gap is None and time.monotonic() - started < _LEAST_SECONDS:
                return False
            return gap <= (self.day_gap or 0) or all(
                _decides(best, bound, readings) for readings in self._claims[problem]
            )

        return enough


def _decides(best: float | None, bound: float | None, readings: Sequence[Printed]) -> bool:
    if best is None or bound is None:
        return False
    figure, clearance = likeliest(readings, best), _DECISION_MARGIN * max(1.0, abs(best))
    outside = figure.high < bound - clearance or figure.low > best + clearance
    return outside or (figure.low <= bound and best <= figure.high)


def verdict_on(figure: Printed, problem: Problem, result: Result) -> Verdict:
    """`impossible` needs every value that the figure stands for to lie below a proven bound.

    Likewise `suboptimal` needs them all to lie above the objective of a feasible dispatch.
    """
    if result.status == "infeasible":
        return "impossible"
    bound, best = result.lower_bound, result.objective
    if bound is not None and figure.high < bound - margin(problem, result):
        return "impossible"
    if best is not None and figure.low > best + margin(problem, result):
        return "suboptimal"
    holds_the_gap = bound is not None and best is not None and figure.low <= bound and best <= figure.high
    return "optimal" if result.status == "optimal" or holds_the_gap else "undecided"


def margin(problem: Problem, result: Result) -> float:
    """What an honest computation may differ by: float sums, and each constraint's tolerance at a price.

    Hourly prices count for themselves, since purchases and sales can cancel in the objective.
    """
    size = max(1.0, abs(result.objective or result.lower_bound or 0.0))
    price = max(abs(result.marginal_price or 0.0), size / max(1.0, sum(map(abs, problem.demands))))
    price = max(price, float(np.abs(arrays_of(problem).hourly_price).max()) * objective_weights(problem)[0])
    rows = 1 + len(stores_of(problem)) + len(result.binding or ())
    return _SUM_ERROR * size + TOLERANCE * price * rows * problem.hours
