"""Pyomo's interfaces to HiGHS and SCIP, each changed so that it stops when it should."""

import io
from typing import Any

import highspy
from pyomo.common.tee import capture_output
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.contrib.solver.solvers.scip.scip_direct import ScipDirect

from hybrid.algebraic.budget import Budget

_SCIP_FINEST_GAP = 1e-6
_SCIP_EXTRA_NODES = 500


def interface_for(name: str, budget: Budget) -> Any:
    if name == "highs":
        solver: Any = _StoppableHighs()
    elif name == "scip_direct":
        solver = _ImpatientScip()
    else:
        return SolverFactory(name)
    solver.budget = budget
    return solver


class _StoppableHighs(Highs):  # type: ignore[misc]
    """On Ctrl-C, Pyomo's own interface loses the incumbent and the bound. This one asks HiGHS to stop."""

    budget: Budget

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


class _ImpatientScip(ScipDirect):  # type: ignore[misc]
    """Asked for a gap below its tolerances, SCIP may branch for ever. This one tries for a few more nodes."""

    budget: Budget

    def _create_solver_model(self, model: Any, config: Any) -> Any:
        created = super()._create_solver_model(model, config)
        config.time_limit = self.budget.remaining
        self._wanted_gap, config.rel_gap = config.rel_gap, max(config.rel_gap, _SCIP_FINEST_GAP)
        return created

    def _populate_results(self, scip: Any, *others: Any) -> Any:
        if scip.getStatus() == "gaplimit" and scip.getGap() > self._wanted_gap:
            scip.setParam("limits/gap", self._wanted_gap)
            scip.setParam("limits/totalnodes", 3 * scip.getNTotalNodes() // 2 + _SCIP_EXTRA_NODES)
            with capture_output(io.StringIO(), capture_fd=True):
                scip.optimize()
        results = super()._populate_results(scip, *others)
        if scip.getStatus() == "totalnodelimit":
            results.termination_condition = TerminationCondition.convergenceCriteriaSatisfied
        return results
