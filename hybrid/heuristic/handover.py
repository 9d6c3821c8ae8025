"""When a search hands its candidates to the polish, and how the two share one budget."""

import math
from collections.abc import Callable

from edmodel.arrays import Floats
from hybrid.local.choosing import Polisher
from metaheuristics.run import Run
from metaheuristics.search import UNLIMITED

# In evaluations. The gaps double, since a search's candidates differ most while it is young.
_FIRST_GAP = 250
_LONGEST_GAP = 8_000
# The final polish is left a twentieth of the budget or this many evaluations, but at most half of the budget.
# More lets it finish on large systems, but may stay unspent.
_FINAL_FRACTION, _FINAL_EVALUATIONS = 20, 2_000


class Handover:
    """Polishes copies: the search goes on from its own points, exactly as its paper has it."""

    def __init__(self, run: Run, polisher: Polisher, must_stop: Callable[[], bool]) -> None:
        self._run, self._polisher, self._must_stop = run, polisher, must_stop
        self._budget = int(run.counters["limit"])
        final = min(self._budget // 2, max(self._budget // _FINAL_FRACTION, _FINAL_EVALUATIONS * run.size))
        # The search always has its first evaluation.
        run.counters["limit"] = max(self._budget - final, run.size)
        self._gap = _FIRST_GAP * run.size
        self.due = self._gap
        """The count of single outputs at which the next candidate is wanted."""
        self._spent = 0
        self._handed_cost = math.inf
        self._best_is_next = True
        self._polished: Floats | None = None
        self._polished_cost = math.inf
        self._trace: list[tuple[float, float]] = []

    @property
    def best(self) -> tuple[Floats | None, float | None]:
        """The cheapest dispatch that either has found, and its cost."""
        if self._polished_cost < self._run.counters["best_cost"]:
            return self._polished, self._polished_cost
        return self._run.best, self._run.best_cost

    @property
    def trace(self) -> tuple[tuple[float, float], ...]:
        merged: list[tuple[float, float]] = []
        for evaluations, cost in sorted([*self._run.trace, *self._trace]):
            if not merged or cost < merged[-1][1]:
                merged.append((evaluations, cost))
        return tuple(merged)

    def polish_if_due(self) -> None:
        """Take the search's best, if it is new, and its latest candidate in turn."""
        counters, search = self._run.counters, self._run.search
        if counters["spent"] < self.due or self._run.finished:
            return
        before = int(counters["spent"])
        if self._run.best_cost is not None:
            take_best = self._best_is_next and counters["best_cost"] < self._handed_cost
            self._best_is_next = not take_best
            if take_best:
                self._handed_cost = float(counters["best_cost"])
            # Over a run, this leaves the search at least as many evaluations as the polish.
            allowance = min(int(counters["limit"]) - before, int(counters["limit"]) // 2 - self._spent)
            self._polish(search.best if take_best else search.latest, allowance)
        self._gap = min(2 * self._gap, _LONGEST_GAP * self._run.size)
        spent = int(counters["spent"])
        self.due = min(spent + max(self._gap, spent - before), UNLIMITED)

    def polish_at_end(self) -> None:
        counters = self._run.counters
        if counters["best_cost"] < self._handed_cost:
            self._polish(self._run.search.best, self._budget - int(counters["spent"]))

    def _polish(self, candidate: Floats, allowance: int) -> None:
        counters = self._run.counters
        solver = self._polisher(allowance, self._must_stop)
        outputs = solver.polish(candidate)
        for spent, cost in solver.trace:
            if cost < self._polished_cost:
                self._polished, self._polished_cost = outputs, cost
                self._trace.append(((int(counters["spent"]) + spent) / self._run.size, cost))
        counters["spent"] += solver.spent
        self._spent += solver.spent
