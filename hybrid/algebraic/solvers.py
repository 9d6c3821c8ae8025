"""One way to call every Pyomo solver, and what each can be trusted with."""

import logging
import math
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum, IntEnum, auto
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from edmodel import InputError
from edmodel.errors import suggestion
from edmodel.formulations.frame import Model
from hybrid.algebraic.budget import Budget
from hybrid.algebraic.interfaces import interface_for


class Kind(IntEnum):
    """Classes of model. A solver that takes one takes those before it."""

    MILP = auto()
    CONVEX_MIQP = auto()
    NONCONVEX_MIQCP = auto()
    MINLP = auto()


class Ending(Enum):
    SOLVED = auto()
    INFEASIBLE = auto()
    STOPPED = auto()
    """By the time limit or Ctrl-C."""
    FAILED = auto()


@dataclass(frozen=True)
class Answer:
    """With `has_point`, the solver's best point is in the model's variables."""

    ending: Ending
    has_point: bool = False
    bound: float | None = None
    nodes: int = 0
    detail: str = ""


@dataclass(frozen=True)
class Family:
    """What is known of a solver under any of its interfaces."""

    takes: Kind = Kind.MILP
    proves: bool = True
    """Whether its bounds and its verdicts of infeasibility are global."""
    tolerance: float = 1e-6
    """How far, relative to the cost, its tolerances may lift its bound."""
    feasibility: float = 1e-6
    """By how much its points may break a row."""
    options: Mapping[str, Any] = field(default_factory=dict)
    careful_options: Mapping[str, Any] = field(default_factory=dict)
    """For a second try, when an answer is in doubt."""
    time_option: str | None = None
    gap_option: str | None = None
    """The names that Pyomo's older interfaces need."""


_FAMILIES = {
    "highs": Family(
        tolerance=1e-7,
        feasibility=1e-8,
        options={
            "mip_feasibility_tolerance": 1e-8,
            "primal_feasibility_tolerance": 1e-8,
            "mip_abs_gap": 0.0,
            # On nearly linear costs the QP solver can cycle, above all when it regularises them.
            "qp_regularization_value": 0.0,
            "qp_iteration_limit": 10_000,
            # These MILPs take a few dozen nodes, which is quicker than a restart or a heuristic's own search.
            "mip_allow_restart": False,
            "mip_heuristic_run_feasibility_jump": False,
            "mip_heuristic_run_rens": False,
            "mip_heuristic_run_rins": False,
            "mip_heuristic_run_root_reduced_cost": False,
        },
        careful_options={"presolve": "off"},
        time_option="time_limit",
        gap_option="mip_rel_gap",
    ),
    # SCIP holds Python's lock while it runs, so a log that filled Pyomo's pipe would stop it for good.
    "scip": Family(
        Kind.MINLP, options={"display/verblevel": 0}, time_option="limits/time", gap_option="limits/gap"
    ),
    "cbc": Family(time_option="seconds", gap_option="ratioGap"),
    "glpk": Family(time_option="tmlim", gap_option="mipgap"),
    "gurobi": Family(Kind.NONCONVEX_MIQCP, time_option="TimeLimit", gap_option="MIPGap"),
    "cplex": Family(Kind.CONVEX_MIQP, time_option="timelimit", gap_option="mip_tolerances_mipgap"),
    "xpress": Family(Kind.CONVEX_MIQP, time_option="timelimit", gap_option="miprelstop"),
    "mosek": Family(
        Kind.CONVEX_MIQP, time_option="dparam.optimizer_max_time", gap_option="dparam.mio_tol_rel_gap"
    ),
    "baron": Family(Kind.NONCONVEX_MIQCP, time_option="MaxTime", gap_option="EpsR"),
    "ipopt": Family(Kind.MINLP, proves=False, time_option="max_cpu_time"),
    "knitro": Family(Kind.MINLP, proves=False),
}
_UNKNOWN_FAMILY = Family(proves=False)

# Pyomo redirects the whole process's output during a solve, which two threads cannot do at once.
_ONE_AT_A_TIME = threading.RLock()

_MISSING_SCIP = (
    'SCIP is not installed; in edhybrid\'s folder run: pip install ".[scip]" (or: pip install pyscipopt)'
)


class Solver:
    """An installed solver. Each solve gets a new instance, since options persist on an old one."""

    def __init__(self, name: str) -> None:
        if not isinstance(name, str):
            raise InputError(f"the solver must be given by its name in Pyomo, not as {name!r:.40}")
        self.name = name = name.lower() if name.lower() in pyo.SolverFactory else name
        with _quiet_pyomo():
            if name == "scip" and not _is_installed(name):
                name = "scip_direct"
            self._interface = name
            if not _is_installed(name):
                raise _not_installed(name)
        words = name.split("_")
        self.family = next((_FAMILIES[word] for word in words if word in _FAMILIES), _UNKNOWN_FAMILY)
        self.is_known = self.family is not _UNKNOWN_FAMILY
        self.label = "HiGHS" if "highs" in words else "SCIP" if "scip" in words else name

    def solve(self, model: Model, gap: float, budget: Budget, *, careful: bool = False) -> Answer:
        if not budget.remaining:
            return Answer(Ending.STOPPED)
        options = {**self.family.options, **(self.family.careful_options if careful else {})}
        call = self._solve_current if self._interface in SolverFactory else self._solve_legacy
        try:
            with _quiet_pyomo():
                answer = call(model, gap, budget, options)
        except Exception as error:  # Each interface has its own exceptions, and any of them is a failure.
            answer = Answer(Ending.FAILED, detail=" ".join(str(error).split())[:200] or type(error).__name__)
        if budget.interrupted and answer.ending is Ending.FAILED:
            return Answer(Ending.STOPPED, answer.has_point)
        if self.family.proves:
            return answer
        if answer.ending is Ending.INFEASIBLE:
            return Answer(Ending.FAILED, detail="it found no feasible point")
        return Answer(answer.ending, answer.has_point, detail=answer.detail)

    def _solve_current(self, model: Model, gap: float, budget: Budget, options: dict[str, Any]) -> Answer:
        solver = interface_for(self._interface, budget)
        if "rel_gap" in solver.config:
            solver.config.rel_gap = gap
        results = solver.solve(
            model,
            time_limit=budget.remaining,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            solver_options=options,
        )
        condition = results.termination_condition
        if condition is TerminationCondition.interrupted:
            budget.interrupt()
        ending = _ENDINGS.get(condition, Ending.FAILED)
        has_point = results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible)
        if has_point:
            results.solution_loader.load_vars()
        counts = [getattr(results.extra_info, name, None) for name in ("mip_node_count", "NNodes")]
        nodes = max(0, *(int(count or 0) for count in counts))
        bound = _finite(results.objective_bound) if ending in (Ending.SOLVED, Ending.STOPPED) else None
        return Answer(ending, has_point, bound, nodes, f"it ended with {condition.name!r}")

    def _solve_legacy(self, model: Model, gap: float, budget: Budget, options: dict[str, Any]) -> Answer:
        family = self.family
        if family.time_option:
            options[family.time_option] = math.ceil(budget.remaining)
        if family.gap_option:
            options[family.gap_option] = gap
        results = pyo.SolverFactory(self._interface).solve(model, load_solutions=False, options=options)
        condition = str(results.solver.termination_condition)
        ending = _LEGACY_ENDINGS.get(condition, Ending.FAILED)
        if ending is Ending.INFEASIBLE and not budget.remaining:
            ending = Ending.STOPPED  # CBC says "infeasible" when its time runs out in preprocessing.
        detail = f"it ended with {condition!r}"
        if ending not in (Ending.SOLVED, Ending.STOPPED) or not len(results.solution):
            return Answer(Ending.FAILED if ending is Ending.SOLVED else ending, detail=detail)
        model.solutions.load_from(results)
        bound = None
        # These interfaces read the bound from a log, rounded, or put the incumbent's objective in its place.
        # So it counts only after a finished solve, and only as far as the gap that the solver was given.
        if condition == "optimal" and family.gap_option:
            objective = pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))
            reported = _finite(results.problem.lower_bound)
            bound = None if reported is None else min(reported, objective - gap * abs(objective))
        return Answer(ending, True, bound, detail=detail)


_ENDINGS = {
    TerminationCondition.convergenceCriteriaSatisfied: Ending.SOLVED,
    TerminationCondition.provenInfeasible: Ending.INFEASIBLE,
    TerminationCondition.maxTimeLimit: Ending.STOPPED,
    TerminationCondition.interrupted: Ending.STOPPED,
}
_LEGACY_ENDINGS = {
    "optimal": Ending.SOLVED,
    "locallyOptimal": Ending.SOLVED,
    "feasible": Ending.SOLVED,
    "infeasible": Ending.INFEASIBLE,
    "maxTimeLimit": Ending.STOPPED,
    "intermediateNonInteger": Ending.STOPPED,
    "userInterrupt": Ending.STOPPED,
}


def _finite(bound: float | None) -> float | None:
    return bound if bound is not None and math.isfinite(bound) else None


def _is_installed(name: str) -> bool:
    try:
        if name in SolverFactory:
            return bool(SolverFactory(name).available())
        return bool(pyo.SolverFactory(name).available(exception_flag=False))
    except Exception:  # Some interfaces raise when their library or licence is missing.
        return False


def _not_installed(name: str) -> InputError:
    if name.startswith("scip_") and name in SolverFactory:
        return InputError(_MISSING_SCIP)
    if name in pyo.SolverFactory:
        return InputError(f"the solver {name!r} is not installed, or has no licence")
    return InputError(f"Pyomo knows no solver {name!r}{suggestion(name, pyo.SolverFactory)}")


@contextmanager
def _quiet_pyomo() -> Iterator[None]:
    """Pyomo logs to standard output, which is for results. What it would say is in the answer."""
    log = logging.getLogger("pyomo")
    with _ONE_AT_A_TIME:
        level = log.level
        log.setLevel(logging.CRITICAL)
        try:
            yield
        finally:
            log.setLevel(level)
