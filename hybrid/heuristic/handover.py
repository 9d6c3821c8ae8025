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
# The end is kept this many evaluations or a twentieth of the budget, whichever is more, but at most half.
_RESERVE = 2_000


class Handover:
    """Polishes copies: the search goes on from its own points, exactly as its paper has it."""

    def __init__(self, run: Run, polisher: Polisher, must_stop: Callable[[], bool]) -> None:
        self._run, self._polisher, self._must_stop = run, polisher, must_stop
        self._budget = int(run.ledger["limit"])
        reserve = min(self._budget // 2, max(self._budget // 20, _RESERVE * run.size))
        # The search always has its first evaluation.
        run.ledger["limit"] = max(self._budget - reserve, run.size)
        self._gap = _FIRST_GAP * run.size
        self.due = self._gap
        """The ledger's count at which the next candidate is wanted."""
        self._spent = 0
        self._handed_cost = math.inf
        self._best_is_next = True
        self._polished: Floats | None = None
        self._polished_cost = math.inf
        self._trace: list[tuple[float, float]] = []

    @property
    def best(self) -> tuple[Floats | None, float | None]:
        """The cheapest dispatch that either has found, and its cost."""
        if self._polished_cost < self._run.ledger["best_cost"]:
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
        ledger, search = self._run.ledger, self._run.search
        if ledger["spent"] < self.due or self._run.finished:
            return
        before = int(ledger["spent"])
        if self._run.best_cost is not None:
            take_best = self._best_is_next and ledger["best_cost"] < self._handed_cost
            self._best_is_next = not take_best
            if take_best:
                self._handed_cost = float(ledger["best_cost"])
            # Over a run, this leaves the search at least as many evaluations as the polish.
            allowance = min(int(ledger["limit"]) - before, int(ledger["limit"]) // 2 - self._spent)
            self._polish(search.best if take_best else search.latest, allowance)
        self._gap = min(2 * self._gap, _LONGEST_GAP * self._run.size)
        spent = int(ledger["spent"])
        self.due = min(spent + max(self._gap, spent - before), UNLIMITED)

    def polish_at_end(self) -> None:
        ledger = self._run.ledger
        if ledger["best_cost"] < self._handed_cost:
            self._polish(self._run.search.best, self._budget - int(ledger["spent"]))

    def _polish(self, candidate: Floats, allowance: int) -> None:
        ledger = self._run.ledger
        solver = self._polisher(allowance, self._must_stop)
        outputs = solver.polish(candidate)
        for spent, cost in solver.trace:
            if cost < self._polished_cost:
                self._polished, self._polished_cost = outputs, cost
                self._trace.append(((int(ledger["spent"]) + spent) / self._run.size, cost))
        ledger["spent"] += solver.spent
        self._spent += solver.spent
