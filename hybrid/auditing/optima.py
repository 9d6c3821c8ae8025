"""The solves that an audit needs, and how a printed cost stands against one."""

from collections.abc import Callable
from typing import Literal

from edmodel import Problem
from edmodel.evaluation import TOLERANCE
from edmodel.problem import single_demand
from hybrid.auditing.printed import PrintedCost
from hybrid.interrupts import Interrupt
from hybrid.methods import Progress
from hybrid.result import Result
from hybrid.solving import DEFAULT_GAP, check_stopping, solve

Verdict = Literal["impossible", "optimal", "suboptimal", "undecided", "not comparable"]

_CLOSE_GAP = 1e-11
_SECONDS_ASIDE = 2.0
_SECONDS_WASTED = 6.0


class Optima:
    """Solves each problem once, however many claims refer to it."""

    def __init__(
        self, time_limit: float, interrupt: Interrupt, progress: Callable[[Progress], None] | None = None
    ) -> None:
        check_stopping(DEFAULT_GAP, time_limit)
        self._time_limit = time_limit
        self._interrupt = interrupt
        self._progress = progress
        self._wasted = 0.0
        self._results: dict[tuple[Problem, float, float], Result] = {}

    @property
    def interrupted(self) -> bool:
        return self._interrupt.requested

    def stated(self, problem: Problem, *, certificate: bool = False) -> Result:
        """The solve that a verdict rests on. It starts a new claim's allowance for solves aside."""
        self._wasted = 0.0
        return self._solved(problem, DEFAULT_GAP, self._time_limit, certificate)

    def aside(self, problem: Problem, gap: float = DEFAULT_GAP) -> Result | None:
        """A short solve that only sharpens or explains a verdict. None unless it proves an optimum."""
        if self.interrupted or self._wasted >= min(self._time_limit, _SECONDS_WASTED):
            return None
        result = self._solved(problem, gap, min(self._time_limit, _SECONDS_ASIDE), False)
        if result.status in ("feasible", "unknown"):
            self._wasted += result.seconds
        return result if result.status == "optimal" else None

    def sharpened(self, problem: Problem, result: Result, cost: PrintedCost) -> Result:
        """A closer solve, if the cost has digits enough to lie between an optimum and its bound."""
        if (
            result.status != "optimal"
            or result.cost is None
            or verdict_on(cost, problem, result) != "optimal"
        ):
            return result
        return (cost.high < result.cost and self.aside(problem, _CLOSE_GAP)) or result

    def _solved(self, problem: Problem, gap: float, seconds: float, certificate: bool) -> Result:
        key = (problem, gap, seconds)
        if certificate or key not in self._results:
            self._results[key] = solve(
                problem, "exact", gap, seconds, certificate=certificate, progress=self._progress
            )
        return self._results[key]


def verdict_on(cost: PrintedCost, problem: Problem, result: Result) -> Verdict:
    """`impossible` needs every value that the cost stands for to lie below a proven bound.

    Likewise `suboptimal` needs them all to lie above the cost of a feasible dispatch.
    """
    if result.status == "infeasible":
        return "impossible"
    bound, best = result.lower_bound, result.cost
    margin = _margin(problem, result)
    if bound is not None and cost.high < bound - margin:
        return "impossible"
    if best is not None and cost.low > best + margin:
        return "suboptimal"
    holds_the_gap = bound is not None and best is not None and cost.low <= bound and best <= cost.high
    return "optimal" if result.status == "optimal" or holds_the_gap else "undecided"


def _margin(problem: Problem, result: Result) -> float:
    """What an honest computation may differ by: float sums, and the balance's tolerance at its price."""
    size = max(1.0, abs(result.cost or result.lower_bound or 0.0))
    price = max(abs(result.marginal_price or 0.0), size / max(1.0, abs(single_demand(problem))))
    return 1e-12 * size + TOLERANCE * price
