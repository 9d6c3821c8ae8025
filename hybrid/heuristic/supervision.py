"""What goes on around a running search: the clock, Ctrl-C, progress reports and the polish."""

import math
import time

from edmodel.arrays import Floats
from hybrid.heuristic.handover import Handover
from hybrid.local.choosing import polisher_for
from hybrid.methods import Outcome, Progress, Request
from hybrid.running.interrupts import Interrupt
from metaheuristics.parameters import Advance, Settings
from metaheuristics.run import Run
from metaheuristics.search import UNLIMITED

# Evaluations of single units between two looks at the clock: about ten milliseconds.
_SLICE = 1_000_000
_REPORT_SECONDS = 0.1


class Supervisor:
    """Checks a run between its iterations. Only the time limit and Ctrl-C can change where it ends."""

    def __init__(
        self, run: Run, request: Request, interrupt: Interrupt, lower_bound: float | None = None
    ) -> None:
        self._run, self._request, self._interrupt, self._lower_bound = run, request, interrupt, lower_bound
        polisher = polisher_for(run.problem) if request.polish else None
        self._started = time.perf_counter()
        self._next_report = 0.0
        self._cut_short = False
        self._handover = None if polisher is None else Handover(run, polisher, self.must_stop)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    def must_stop(self) -> bool:
        seconds = self.seconds
        if self._request.progress is not None and seconds >= self._next_report:
            self._next_report = seconds + _REPORT_SECONDS
            work = f"{self._run.evaluations:,.0f} evaluations"
            self._request.progress(Progress(seconds, self._best()[1], self._lower_bound, work))
        self._cut_short = self._interrupt.requested or seconds >= self._request.time_limit
        return self._cut_short

    def check(self) -> None:
        """Polish if that is due, and end the run if it must stop."""
        self._run.make_room()
        if self._handover is not None:
            self._handover.polish_if_due()
        if self.must_stop():
            self._run.counters["ended"] = True

    def drive(self, advance: Advance) -> None:
        """Carry a built-in algorithm to its end, a slice at a time."""
        counters = self._run.counters
        # With losses, the work of an evaluation grows with the square of the number of units.
        size = _SLICE // max(1, len(self._run.search.space.loss_matrix) // 10)
        while not self._run.finished:
            self.check()
            due = UNLIMITED if self._handover is None else self._handover.due
            counters["pause"] = min(counters["spent"] + size, max(due, counters["spent"] + 1))
            advance()

    def finish(self, seed: int, settings: Settings | None, discounts: tuple[str, ...]) -> Outcome:
        if self._handover is not None and not self._cut_short:
            self._handover.polish_at_end()
        dispatch = self._best()[0]
        evaluations = math.ceil(self._run.evaluations)
        notes = []
        if self._cut_short:
            notes.append("interrupted" if self._interrupt.requested else "the time limit ended the run early")
        if dispatch is None:
            kind = "schedule" if len(self._run.shape) > 1 else "dispatch"
            notes.append(f"no feasible {kind} was found in {evaluations:,} evaluations")
        return Outcome(
            seconds=self.seconds,
            dispatch=None if dispatch is None else dispatch.reshape(self._run.shape),
            interrupted=self._interrupt.requested,
            message="; ".join(notes),
            seed=seed,
            evaluations=evaluations,
            discounts=discounts,
            parameters=settings,
            trace=self._run.trace if self._handover is None else self._handover.trace,
        )

    def _best(self) -> tuple[Floats | None, float | None]:
        return (self._run.best, self._run.best_cost) if self._handover is None else self._handover.best
