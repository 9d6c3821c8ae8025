"""The two ways to solve a statement: give a solver its whole model, or refine a MILP until the gap closes.

The second is a multi-tree method: a round solves a relaxation, polishes its solution and tightens it there.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from edmodel.formulations.frame import Model, point_in
from edmodel.formulations.relaxation import Relaxation
from edmodel.formulations.scales import objective_unit_at
from edmodel.formulations.statement import Point, Statement
from edmodel.formulations.whole import whole_model
from hybrid.algebraic.budget import Budget
from hybrid.algebraic.diving import first_schedule
from hybrid.algebraic.families import Kind, is_large_day
from hybrid.algebraic.local import LocalProblem
from hybrid.algebraic.polishing import Solution, polish
from hybrid.algebraic.solvers import Answer, Ending, Solver
from hybrid.methods import Progress
from hybrid.wording.numbers import counted

# Early MILPs only show where to refine, so they are not worth solving closely. A day's take far longer.
_FIRST_GAP = 1e-4
_FIRST_GAP_OF_A_DAY = 1e-2
# Each later MILP is solved to the open gap divided by this.
_GAP_REDUCTION = 10
# Making a solver's point feasible may raise its cost, so a whole model is solved to this share of the gap.
_WHOLE_MODEL_GAP_SHARE = 0.9
# More pieces at the start give a day fewer but larger MILPs.
_PIECES_PER_ARCH_OF_A_DAY = 3
# Rounds of LPs go on while each leaves less than this share of the gap.
_LP_GAIN = 0.8
# The least and the most of a day's time that is kept back to make the solver's last point feasible.
_POLISHING_SHARES = (0.03, 0.2)
# To a solver, an objective this low is minus infinity.
_UNBOUNDED_OBJECTIVE = 1e18
# A user's variable beyond this is followed further out, to see whether the model is unbounded.
_FAR_OUT = 1e6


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
    first_schedule: Solution | None = None
    """A day's first schedule, found without the solver."""
    relaxation: Relaxation | None = None
    ending: Ending = Ending.SOLVED
    """How the last solve ended."""
    detail: str = ""
    nodes: int = 0
    rounds: int = 0
    _bounds: list[float] = field(default_factory=list)
    _polishing_seconds: float = 0.0

    @property
    def bound(self) -> float | None:
        """The solver's best dual bound, among those that no feasible point has refuted."""
        return max((bound for bound in self._bounds if not self._refutes(bound)), default=None)

    @property
    def open_gap(self) -> float:
        bound = self.bound
        if self.best is None or bound is None:
            return math.inf
        # Never less than the result's gap, which turns absolute below 1, and so depends on the currency.
        size = max(abs(self.best.objective), min(1.0, self.statement.objective_unit))
        return (self.best.objective - bound) / size

    @property
    def closed(self) -> bool:
        return self.open_gap <= self.gap

    def state(self) -> dict[str, Any]:
        """What has been found, for `restore` in another process."""
        names = ["best", "first_schedule", "ending", "detail", "nodes", "rounds", "_bounds"]
        found = {name: getattr(self, name) for name in names}
        relaxation = self.relaxation if self.latest_bound_only else None
        return found | {"relaxation": relaxation, "unit": self.statement.objective_unit}

    def restore(self, state: dict[str, Any]) -> None:
        self.statement = replace(self.statement, objective_unit=state.pop("unit"))
        vars(self).update(state)

    def record_running_bound(self, bound: float) -> None:
        """Keep a bound from a solve that is still running, and may be ended without an answer."""
        if abs(bound) < _UNBOUNDED_OBJECTIVE:
            self._bounds.append(bound * self.statement.objective_unit)
            self.report()

    def report(self) -> None:
        if self.progress is not None:
            work = counted(self.rounds, "round") if self.rounds else "a first schedule"
            objective = None if self.best is None else self.best.objective
            self.progress(Progress(self.budget.elapsed, objective, self.bound, work))

    def find_first_schedule(self) -> None:
        """Find a day's first schedule. Polishing will take about as long again."""
        started, (least, most) = self.budget.elapsed, _POLISHING_SHARES
        limit = self.budget.remaining
        self.first_schedule = first_schedule(self.statement, self.budget)
        self._polishing_seconds = min(max(self.budget.elapsed - started, least * limit), most * limit)
        if self.first_schedule is not None:
            self._offer(self.first_schedule)
            self.report()

    def solve_whole(self, kind: Kind, *, convex_qp: bool = False) -> None:
        """Let the solver take the model as it is written."""
        solved = None
        while solved is not self.statement:
            solved = self.statement
            model = whole_model(solved, self._watch)
            self._solve(model, kind, _WHOLE_MODEL_GAP_SHARE * self.gap, convex_qp=convex_qp)

    def refine(self) -> None:
        solved = None
        while solved is not self.statement:
            solved = self.statement
            is_large = is_large_day(solved.problem)
            # On a large day these would only slow the root, which is as far as a solver gets.
            pieces = _PIECES_PER_ARCH_OF_A_DAY if solved.layout.hours > 1 and not is_large else 1
            self.relaxation = Relaxation(solved, self._watch, ordered=not is_large, pieces_per_arch=pieces)
            self._refine(solved, self.relaxation)

    def _refine(self, statement: Statement, relaxation: Relaxation) -> None:
        """Solve the relaxation and tighten it where its solution lands, until nothing more can be gained."""
        # Half of the gap is the MILP's, and a quarter is for the errors that are left in its estimates.
        final_gap = self.gap / 2
        round_gap = max(final_gap, _FIRST_GAP_OF_A_DAY if statement.layout.hours > 1 else _FIRST_GAP)
        noise = 2 * self.solver.family.feasibility
        # A large day's MILP may give nothing in the time, so rounds without its binaries come first.
        as_lp = is_large_day(statement.problem)
        while True:
            model, gap_before = relaxation.model(self._watch), self.open_gap
            if as_lp:
                pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
            points = self._solve(model, Kind.MILP, round_gap)
            if self.closed or self.ending is not Ending.SOLVED or self.statement is not statement:
                return
            size = max(1.0, abs(statement.scaled_objective.value(points[0].values)))
            cost_error = max(noise, min(self.gap, self.open_gap) * size / (4 * statement.layout.slot_count))
            if as_lp:
                as_lp = relaxation.refine(points, cost_error, noise) and self.open_gap < _LP_GAIN * gap_before
                round_gap = max(final_gap, min(round_gap, self.open_gap / _GAP_REDUCTION))
            elif relaxation.refine(points, cost_error, noise):
                round_gap = max(final_gap, min(round_gap, self.open_gap / _GAP_REDUCTION))
            elif round_gap > final_gap:
                round_gap = final_gap
            elif not relaxation.refine(points, noise, noise):
                return

    def _watch(self) -> None:
        self.budget.check(margin=self._polishing_seconds)

    def _solve(self, model: Model, kind: Kind, gap: float, *, convex_qp: bool = False) -> list[Point]:
        """Solve and polish. Returns the solver's point, and the polished one if that is feasible."""
        self.rounds += 1
        statement, unit = self.statement, self.statement.objective_unit
        if unit != 1:
            model.cost.set_value(model.cost.expr * (1 / unit))
        for careful in (False, True):
            answer = self.solver.solve(
                model, kind, gap, self.budget.less(self._polishing_seconds), careful=careful
            )
            if answer.ending is Ending.INFEASIBLE_OR_UNBOUNDED:
                answer = self._infeasible_or_unbounded(model, kind, careful)
            has_point = answer.has_point and answer.ending is not Ending.UNBOUNDED
            points = [point_in(model, statement)] if has_point else []
            if points and answer.bound is None and _seems_unbounded(statement, points[0]):
                answer, points = Answer(Ending.UNBOUNDED), []
            if points and (solution := polish(statement, points[0], self.budget)):
                points.append(solution.point)
                self._offer(solution)
            if convex_qp and points:
                # What solvers call a QP's bound is the objective at their point, which may be too high.
                local = LocalProblem(statement, points[-1])
                bound = local.dual_bound(local.clipped(points[-1].values), self.budget.remaining)
                answer = replace(answer, bound=bound)
            if answer.bound is not None:
                answer = replace(answer, bound=answer.bound * unit if self.statement is statement else None)
            self._record(answer)
            # A failure may be presolve's doing, and so may a verdict of infeasibility.
            if (
                self.ending not in (Ending.FAILED, Ending.INFEASIBLE)
                or not self.solver.family.careful_options
            ):
                break
        self.report()
        return points

    def _infeasible_or_unbounded(self, model: Model, kind: Kind, careful: bool) -> Answer:
        """Without its objective, a model cannot be unbounded."""
        objective = model.cost.expr
        model.cost.set_value(0 * next(iter(model.output.values())))
        answer = self.solver.solve(model, kind, 1.0, self.budget, careful=careful)
        model.cost.set_value(objective)
        if answer.ending is Ending.INFEASIBLE_OR_UNBOUNDED:
            return Answer(Ending.INFEASIBLE)
        return Answer(Ending.UNBOUNDED if answer.has_point else answer.ending, detail=answer.detail)

    def _offer(self, solution: Solution) -> None:
        if self.best is not None and solution.objective >= self.best.objective:
            return
        self.best = solution
        unit = objective_unit_at(self.statement, solution.point.values)
        if unit != self.statement.objective_unit:
            # In the old unit the solver's tolerances were out of proportion to the objective.
            self.statement, self._bounds = replace(self.statement, objective_unit=unit), []

    def _record(self, answer: Answer) -> None:
        self.nodes += answer.nodes
        self.ending, self.detail = answer.ending, answer.detail
        if answer.ending is Ending.UNBOUNDED and (self._bounds or not self.statement.own_variables):
            self.ending, self.detail = Ending.FAILED, "it called a bounded model unbounded"
        elif answer.ending is Ending.UNBOUNDED:
            self.best = None
        elif answer.ending is Ending.INFEASIBLE and self.best is not None:
            self.ending, self.detail = Ending.FAILED, "it called a feasible model infeasible"
        elif answer.ending is Ending.SOLVED and not answer.has_point:
            self.ending, self.detail = Ending.FAILED, "it gave no solution"
        elif answer.bound is not None and self._refutes(answer.bound):
            self.ending, self.detail = Ending.FAILED, f"its bound {answer.bound!r} is above a feasible cost"
        elif answer.bound is not None:
            self._bounds = [answer.bound] if self.latest_bound_only else [*self._bounds, answer.bound]

    def _refutes(self, bound: float) -> bool:
        if self.best is None:
            return False
        size = max(abs(self.best.objective), self.statement.objective_unit)
        return bound - self.best.objective > self.solver.family.tolerance * size


def _seems_unbounded(statement: Statement, point: Point) -> bool:
    """A solver that cannot prove a nonlinear model unbounded walks outward until its time is up.

    This follows the user's variables that are far out much further, to see if the objective has a floor.
    """
    values = point.values
    unlimited = np.where(values > 0, statement.upper == math.inf, statement.lower == -math.inf)
    far = [
        column for column in statement.own_variables if unlimited[column] and abs(values[column]) > _FAR_OUT
    ]
    if not far:
        return False
    local = LocalProblem(statement, point)
    further = local.projected(local.clipped(values))
    further[far] *= _UNBOUNDED_OBJECTIVE**2
    return local.objective(further) < -_UNBOUNDED_OBJECTIVE and local.meets_rows(further)
