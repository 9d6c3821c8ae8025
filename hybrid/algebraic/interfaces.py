"""Pyomo's interfaces to HiGHS, SCIP, Gurobi and CPLEX, each changed so that it stops when it should."""

from collections.abc import Callable
from typing import Any

import highspy
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.gurobi.gurobi_direct_minlp import GurobiDirectMINLP
from pyomo.contrib.solver.solvers.gurobi.gurobi_persistent import GurobiPersistent
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.contrib.solver.solvers.scip.scip_direct import ScipDirect
from pyomo.opt import TerminationCondition as LegacyCondition
from pyomo.solvers.plugins.solvers.cplex_direct import CPLEXDirect

from hybrid.algebraic.budget import Budget

# For a finer gap than this, SCIP gets only so many nodes more.
_SCIP_FINEST_GAP = 1e-6
_SCIP_EXTRA_NODES = 500
# More rows pass to a solver more quickly, and overrun the time limit by more.
_ROWS_BETWEEN_CHECKS = 2_000


def interface_for(name: str, budget: Budget, on_bound: Callable[[float], None] | None = None) -> Any:
    """SCIP calls `on_bound` with its dual bound when half of the time has gone."""
    if name not in _CHANGED:
        return SolverFactory(name) if name in SolverFactory else pyo.SolverFactory(name)
    solver: Any = _CHANGED[name]()
    solver.budget, solver.on_bound = budget, on_bound
    return solver


class _StoppableHighs(Highs):  # type: ignore[misc]
    """On Ctrl-C, Pyomo's own interface loses the incumbent and the bound. This one asks HiGHS to stop."""

    budget: Budget

    def add_constraints(self, rows: list[Any]) -> None:
        for first in range(0, len(rows), _ROWS_BETWEEN_CHECKS):
            self.budget.check()
            super().add_constraints(rows[first : first + _ROWS_BETWEEN_CHECKS])

    def _solve(self) -> Any:
        highs = self._solver_model
        for callback in (highs.cbMipInterrupt, highs.cbSimplexInterrupt):
            callback.subscribe(self._stop_if_asked)
        # Passing the model has taken some of the time.
        self._active_config.time_limit = self.budget.remaining
        results = super()._solve()
        if highs.getModelStatus() == highspy.HighsModelStatus.kInterrupt:
            results.termination_condition = TerminationCondition.interrupted
        return results

    def _stop_if_asked(self, event: Any) -> None:
        if self.budget.interrupted:
            event.interrupt()


class _Scip:
    """A SCIP model that lets go of Python's lock as it solves.

    Otherwise its LP solver's warnings can fill the pipe that Pyomo reads them from, and stop it for good.
    """

    def __init__(self, scip: Any, on_bound: Callable[[float], None] | None) -> None:
        self._scip, self._on_bound = scip, on_bound

    def __getattr__(self, name: str) -> Any:
        return getattr(self._scip, name)

    def optimize(self) -> None:
        scip = self._scip
        if self._on_bound is not None:
            # Read while SCIP runs, its dual bound can be above the optimum. So it is read at a stop.
            seconds = scip.getParam("limits/time")
            scip.setParam("limits/time", seconds / 2)
            scip.optimizeNogil()
            if scip.getStatus() != "timelimit":
                return
            self._on_bound(scip.getDualbound())
            scip.setParam("limits/time", seconds)
        scip.optimizeNogil()


class _NodeLimitedScip(ScipDirect):  # type: ignore[misc]
    """Asked for a gap below its tolerances, SCIP may branch for ever. This one tries for a few more nodes."""

    budget: Budget
    on_bound: Callable[[float], None] | None

    def _add_constraint(self, row: Any) -> None:
        self.budget.check()
        super()._add_constraint(row)

    def _create_solver_model(self, model: Any, config: Any) -> Any:
        scip, *others = super()._create_solver_model(model, config)
        config.time_limit = self.budget.remaining
        self._wanted_gap, config.rel_gap = config.rel_gap, max(config.rel_gap, _SCIP_FINEST_GAP)
        return _Scip(scip, self.on_bound), *others

    def _populate_results(self, scip: Any, *others: Any) -> Any:
        if scip.getStatus() == "gaplimit" and scip.getGap() > self._wanted_gap:
            scip.setParam("limits/gap", self._wanted_gap)
            scip.setParam("limits/totalnodes", 3 * scip.getNTotalNodes() // 2 + _SCIP_EXTRA_NODES)
            scip.optimizeNogil()
        results = super()._populate_results(scip, *others)
        if scip.getStatus() == "totalnodelimit":
            results.termination_condition = TerminationCondition.convergenceCriteriaSatisfied
        return results


class _PunctualGurobi:
    """Passing the model counts against the time limit."""

    budget: Budget

    def _create_solver_model(self, model: Any, config: Any) -> Any:
        created = super()._create_solver_model(model, config)  # type: ignore[misc]
        config.time_limit = self.budget.remaining
        return created


class _QuadraticGurobi(_PunctualGurobi, GurobiPersistent):  # type: ignore[misc]
    def __del__(self) -> None:
        # Pyomo's own gives back a licence even if it never took one, and then warns on standard output.
        if self._solver_model is not None:
            super().__del__()


class _NonlinearGurobi(_PunctualGurobi, GurobiDirectMINLP):  # type: ignore[misc]
    pass


class _PunctualCplex(CPLEXDirect):  # type: ignore[misc]
    """To Pyomo's own interface, Ctrl-C is an error, and so is running out of time without a solution."""

    budget: Budget

    def _add_constraint(self, *arguments: Any) -> None:
        self.budget.check()
        super()._add_constraint(*arguments)

    def _apply_solver(self) -> Any:
        self.options["timelimit"] = self.budget.remaining
        return super()._apply_solver()

    def _postsolve(self) -> Any:
        solution = self._solver_model.solution
        status, codes = solution.get_status(), solution.status
        results = super()._postsolve()
        if status in (codes.abort_user, codes.MIP_abort_feasible, codes.MIP_abort_infeasible):
            self.budget.interrupt()
        if self.budget.interrupted or status == codes.MIP_time_limit_infeasible:
            results.solver.status = pyo.SolverStatus.aborted
            results.solver.termination_condition = LegacyCondition.maxTimeLimit
        if not solution.is_primal_feasible():
            results.solution.clear()
        # Only a tree search has a bound before it ends. Otherwise Pyomo gives the objective in its place.
        kind = self._solver_model.problem_type[self._solver_model.get_problem_type()]
        if kind.startswith("MI"):
            results.problem.proven_bound = solution.MIP.get_best_objective()
        elif kind == "LP" and status == codes.optimal:
            results.problem.proven_bound = solution.get_objective_value()
        return results


_CHANGED = {
    "highs": _StoppableHighs,
    "scip_direct": _NodeLimitedScip,
    "gurobi_persistent": _QuadraticGurobi,
    "gurobi_direct_minlp": _NonlinearGurobi,
    "cplex_direct": _PunctualCplex,
}
