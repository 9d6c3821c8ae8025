"""The two ways to solve a statement: hand its model over whole, or refine a MILP until the gap closes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from edmodel.formulations.frame import Model
from edmodel.formulations.relaxation import Relaxation
from edmodel.formulations.statement import Point, Statement
from hybrid.algebraic.budget import Budget
from hybrid.algebraic.local import LocalProblem
from hybrid.algebraic.polishing import Solution, polish
from hybrid.algebraic.solvers import Answer, Ending, Solver
from hybrid.methods import Progress
from hybrid.result import relative_gap

# Early MILPs only show where to refine, so they are not worth solving closely.
_FIRST_GAP = 1e-4


@dataclass
class Search:
    """The best solution and the best bound so far, both for the statement's objective."""

    statement: Statement
    solver: Solver
    gap: float
    budget: Budget
    progress: Callable[[Progress], None] | None = None
    latest_bound_only: bool = False
    """Close the gap with the last MILP's own bound. Splitting a piece can weaken its tangents a little."""
    best: Solution | None = None
    ending: Ending = Ending.SOLVED
    """How the last solve ended."""
    detail: str = ""
    nodes: int = 0
    rounds: int = 0
    _bounds: list[float] = field(default_factory=list)

    @property
    def bound(self) -> float | None:
        """The solver's best dual bound, among those that no feasible point has refuted."""
        return max((bound for bound in self._bounds if not self._refutes(bound)), default=None)

    @property
    def open_gap(self) -> float:
        bound = self.bound
        return math.inf if self.best is None or bound is None else relative_gap(self.best.objective, bound)

    @property
    def closed(self) -> bool:
        return self.open_gap <= self.gap

    def hand_over(self, model: Model, *, convex_qp: bool = False) -> None:
        """Let the solver take the model as it is written."""
        # Making the solver's point feasible may raise its cost, so a little of the gap is kept back.
        self._solve(model, self.statement.own_variables, 0.9 * self.gap, convex_qp=convex_qp)

    def refine(self, relaxation: Relaxation) -> None:
        """Solve the relaxation and tighten it where its solution lands, until nothing more can be gained."""
        # Half of the gap is the MILP's, and a quarter is for the errors that are left in its estimates.
        final_gap = self.gap / 2
        round_gap = max(final_gap, _FIRST_GAP)
        noise = 2 * self.solver.family.feasibility
        while self.budget.remaining:
            model = relaxation.model()
            points = self._solve(model, model.estimate.own, round_gap)
            if self.closed or self.ending is not Ending.SOLVED:
                return
            scale = max(1.0, abs(self.statement.objective.value(points[0].values)))
            cost_error = max(noise, min(self.gap, self.open_gap) * scale / (4 * self.statement.unit_count))
            if relaxation.refine(points, cost_error, noise):
                round_gap = max(final_gap, min(round_gap, self.open_gap / 10))
            elif round_gap > final_gap:
                round_gap = final_gap
            elif not relaxation.refine(points, noise, noise):
                return
        self.ending = Ending.STOPPED

    def _solve(
        self, model: Model, own_variables: Model, gap: float, *, convex_qp: bool = False
    ) -> list[Point]:
        """Solve and polish. Returns the solver's point, and the polished one if that is feasible."""
        self.rounds += 1
        for careful in (False, True):
            answer = self.solver.solve(model, gap, self.budget, careful=careful)
            points = [self.statement.point_in(model, own_variables)] if answer.has_point else []
            if points and (solution := polish(self.statement, points[0], self.budget)):
                points.append(solution.point)
                if self.best is None or solution.objective < self.best.objective:
                    self.best = solution
            if convex_qp and points:
                # What HiGHS calls a QP's bound is the objective at its point, which may be above the optimum.
                local = LocalProblem(self.statement, points[-1])
                answer = replace(answer, bound=local.dual_bound(local.clipped(points[-1].values)))
            self._record(answer)
            # A failure may be presolve's doing, and so may a verdict of infeasibility.
            if self.ending in (Ending.SOLVED, Ending.STOPPED) or not self.solver.family.careful_options:
                break
        if self.progress is not None:
            cost = None if self.best is None else self.best.objective
            work = "1 round" if self.rounds == 1 else f"{self.rounds} rounds"
            self.progress(Progress(self.budget.elapsed, cost, self.bound, work))
        return points

    def _record(self, answer: Answer) -> None:
        self.nodes += answer.nodes
        self.ending, self.detail = answer.ending, answer.detail
        if answer.ending is Ending.INFEASIBLE and self.best is not None:
            self.ending, self.detail = Ending.FAILED, "it called a feasible model infeasible"
        elif answer.ending is Ending.SOLVED and not answer.has_point:
            self.ending, self.detail = Ending.FAILED, "it gave no solution"
        elif answer.bound is not None and self._refutes(answer.bound):
            self.ending, self.detail = Ending.FAILED, f"its bound {answer.bound!r} is above a feasible cost"
        elif answer.bound is not None:
            self._bounds = [answer.bound] if self.latest_bound_only else [*self._bounds, answer.bound]

    def _refutes(self, bound: float) -> bool:
        tolerance = self.solver.family.tolerance
        return self.best is not None and relative_gap(self.best.objective, bound) < -tolerance
