"""`front`: the epsilon-constraint method, which finds the least cost under evenly spaced emission caps.

Weighted sums would miss the parts of the front that are not convex.
"""

import math
import os
from collections.abc import Callable
from contextlib import ExitStack

import numpy as np
from numpy.typing import ArrayLike

from edmodel import InputError, Problem
from edmodel.files import PathLike
from edmodel.formats.points import MAX_POINTS, Points, checked_points, read_points
from edmodel.limits import MAX_MAGNITUDE
from edmodel.problem import check_emission_curves
from hybrid.analysis.fronts.archive import Archive, Solution
from hybrid.analysis.fronts.curve import Front
from hybrid.analysis.fronts.overlay import overlay, upper_end
from hybrid.analysis.sweeping import MAX_OUTPUTS
from hybrid.methods import Progress
from hybrid.result import Result, relative_gap
from hybrid.running.interrupts import Interrupt
from hybrid.running.options import DEFAULT_GAP, check_stopping, whole_number
from hybrid.solving import solve

DEFAULT_POINTS = 11
DEFAULT_POINT_SECONDS = 10.0

# Prices on emission, as multiples of the front's mean slope. They give the two lexicographic optima.
_SMALL_PRICE = 1e-5
_LARGE_PRICE = 1e5
# Moving along a smooth front costs half the price for each unit saved. Below this share, it is a tie.
_TIE_SHARE = 0.05
# A priced solve gets a gap this many times smaller, because only a small part of its objective matters.
_PRICED_GAP_FACTOR = 100


def front(
    problem: Problem,
    points: int = DEFAULT_POINTS,
    *,
    gap: float = DEFAULT_GAP,
    time_limit: float = DEFAULT_POINT_SECONDS,
    against: PathLike | ArrayLike | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Front:
    """Solve exactly under `points` evenly spaced caps, from the least emission to that of the least cost.

    `gap` and `time_limit` apply to each solve. The problem's own cap, if it has one, ends the front.
    `against` is a file or a list of (cost, emission) pairs to measure. On Ctrl-C, return what is done.
    """
    count = _checked_count(problem, points)
    check_stopping(gap, time_limit)
    user_points = None
    if against is not None:
        user_points = (
            read_points(against) if isinstance(against, str | os.PathLike) else checked_points(against)
        )
    with ExitStack() as stack:
        tracer = _Tracer(problem, gap, time_limit, progress)
        cleanest = tracer.solve(problem.modified(minimize="emission"), "least emission")
        # Until now there was nothing to keep, and Ctrl-C had to be able to end the compilation.
        stack.enter_context(tracer.interrupt)
        solves = tracer.trace(count) if cleanest.dispatch is not None else {}
        if user_points is not None and solves:
            tracer.solve_at_points(user_points, min(solves), max(solves))
        results = tuple(tracer.archive.best(cap, own) for cap, own in sorted(solves.items()))
        measured = None
        if user_points is not None and results:
            measured = overlay(user_points, results, tracer.archive, cleanest.lower_bound, tracer.system_cap)
        return Front(
            caps=tuple(sorted(solves)),
            results=results,
            least_emission=cleanest,
            seconds=tracer.seconds,
            against=measured,
            interrupted=tracer.stopped,
        )._about(problem)


def _checked_count(problem: Problem, points: int) -> int:
    if not isinstance(problem, Problem):
        raise InputError(f"front needs a Problem, such as edmodel.load() returns, not {problem!r:.40}")
    check_emission_curves(problem)
    if problem.emission_price or problem.minimize != "cost":
        undo = "--emission-price 0" if problem.emission_price else "--minimize cost"
        raise InputError(
            f"a front covers every trade of cost for emission, so it takes no price or objective; give {undo}"
        )
    count = whole_number("points", points, least=2)
    if count > MAX_POINTS:
        raise InputError(f"{count:,} points are more than the limit of {MAX_POINTS:,}")
    outputs = problem.hours * len(problem.units)
    if count * outputs > MAX_OUTPUTS:
        raise InputError(
            f"{count:,} points of {outputs:,} outputs each are more than the limit of {MAX_OUTPUTS:,} outputs"
        )
    return count


class _Tracer:
    """Runs the solves of one front, and keeps what they find."""

    def __init__(
        self, problem: Problem, gap: float, time_limit: float, progress: Callable[[Progress], None] | None
    ) -> None:
        self._problem, self._gap, self._time_limit, self._progress = problem, gap, time_limit, progress
        self.system_cap = math.inf if problem.emission_cap is None else problem.emission_cap
        self._interrupted = False
        self.interrupt = Interrupt()
        self.archive = Archive(problem, gap)
        self.seconds = 0.0

    @property
    def stopped(self) -> bool:
        return self._interrupted or self.interrupt.requested

    def trace(self, count: int) -> dict[float, Result | None]:
        """Each cap that was reached, with its own solve. A cap that other solves prove needs none."""
        if self.stopped:
            return {}
        cleanest = self._cheapest()
        cheapest = self._least_cost(cleanest)
        last = min(self._cheapest().emission, self.system_cap)
        solves: dict[float, Result | None] = {last: cheapest}
        # Upward, so that each solve starts from a neighbour that meets its cap.
        for number, cap in enumerate(np.linspace(cleanest.emission, last, count)[:-1].tolist(), 1):
            if cap < last and not self.stopped:
                solves[cap] = self._solve_under_cap(cap, f"point {number:,} of {count:,}")
            if number == 1 and cap in solves and not self.stopped and not self._is_proven(cap, solves[cap]):
                self._bound_first_point(cleanest)
        return solves

    def solve_at_points(self, points: Points, first_cap: float, last_cap: float) -> None:
        """Solve under the emissions of a user's points. These caps do not become points of the front."""
        for number, (cost, emission) in enumerate(sorted(points, key=lambda point: point[1]), 1):
            work = f"your point {number:,} of {len(points):,}"
            # The first cap measures the point, and the second tells whether rounding excuses it.
            for cap, most_cost in ((emission, cost), (upper_end(emission), upper_end(cost))):
                # A day is slow to solve, so it is solved only for a point that may be ruled out.
                always = cap == emission and not self._problem.is_day
                if (
                    first_cap < cap < last_cap
                    and not self.stopped
                    and (always or self._is_open(most_cost, cap))
                ):
                    self._solve_under_cap(cap, work)

    def _is_open(self, cost: float, cap: float) -> bool:
        """Whether this cost under this cap is neither attained by a known dispatch nor below a bound."""
        found, bound = self.archive.cheapest(cap), self.archive.bound(cap)
        return (found is None or cost < found.cost) and (bound is None or bound <= cost)

    def solve(
        self, problem: Problem, work: str, start: Solution | None = None, gap: float | None = None
    ) -> Result:
        def report(inner: Progress) -> None:
            if self._progress is not None:
                self._progress(Progress(self.seconds + inner.seconds, inner.cost, inner.lower_bound, work))

        result = solve(
            problem,
            gap=self._gap if gap is None else gap,
            time_limit=self._time_limit,
            start=None if start is None else start.result.dispatch,
            progress=report,
        )
        report(Progress(result.seconds, result.objective, result.lower_bound, work))
        self.seconds += result.seconds
        self._interrupted |= result.interrupted
        self.archive.add_dispatch(result)
        return result

    def _cheapest(self) -> Solution:
        found = self.archive.cheapest()
        assert found is not None
        return found

    def _is_proven(self, cap: float, own: Result | None = None) -> bool:
        return self.archive.best(cap, own).status == "optimal"

    def _solve_under_cap(self, cap: float, work: str) -> Result | None:
        if self._is_proven(cap):
            return None
        result = self.solve(self._problem.modified(emission_cap=cap), work, self.archive.cheapest(cap))
        self.archive.add_bound(cap, result.lower_bound)
        return result

    def _least_cost(self, cleanest: Solution) -> Result:
        result = self.solve(self._problem, "least cost", cleanest)
        self.archive.add_bound(self.system_cap, result.lower_bound)
        if result.status == "optimal" and not self.stopped:
            self._break_tie(cleanest)
        return result

    def _break_tie(self, cleanest: Solution) -> None:
        """Of the dispatches that share the least cost, keep the cleanest. A small price finds it."""
        cheapest = self._cheapest()
        # However loose the gap, a real difference in cost is no tie.
        if cleanest.cost - cheapest.cost <= DEFAULT_GAP * abs(cheapest.cost) and self._is_least_cost(
            cleanest
        ):
            self.archive.drop_higher_emissions(cleanest)
            return
        if cheapest.emission <= cleanest.emission:
            return
        price = _price(_SMALL_PRICE, cleanest, cheapest)
        self._solve_priced(price, "least emission at the least cost", cheapest)
        found = self.archive.dispatches[-1]
        is_tie = found.cost - cheapest.cost < _TIE_SHARE * price * (cheapest.emission - found.emission)
        if is_tie and self._is_least_cost(found):
            self.archive.drop_higher_emissions(found)

    def _bound_first_point(self, cleanest: Solution) -> None:
        """Under a cap at the least emission, a day's own bound closes slowly. A large price is quick."""
        price = _price(_LARGE_PRICE, cleanest, self._cheapest())
        result = self._solve_priced(price, "a bound at the least emission", cleanest)
        if result.lower_bound is not None:
            self.archive.add_priced_bound(cleanest.emission, price, result.lower_bound)

    def _solve_priced(self, price: float, work: str, start: Solution) -> Result:
        priced = self._problem.modified(emission_price=price)
        return self.solve(priced, work, start, min(self._gap, DEFAULT_GAP) / _PRICED_GAP_FACTOR)

    def _is_least_cost(self, found: Solution) -> bool:
        bound = self.archive.bound(found.emission)
        return bound is not None and relative_gap(found.cost, bound) <= self._gap


def _price(multiple: float, cleanest: Solution, cheapest: Solution) -> float:
    saved = cheapest.emission - cleanest.emission
    return min(multiple * (cleanest.cost - cheapest.cost) / saved, MAX_MAGNITUDE) if saved > 0 else 0.0
