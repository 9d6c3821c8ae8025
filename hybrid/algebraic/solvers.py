"""One way to call every Pyomo solver."""

import io
import logging
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.common.tee import capture_output
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from edmodel import InputError, Problem
from edmodel.errors import suggestion
from edmodel.formulations.frame import Model
from hybrid.algebraic.budget import Budget, OutOfTime
from hybrid.algebraic.families import FAMILIES, UNKNOWN_FAMILY, Kind, is_large_day
from hybrid.algebraic.interfaces import interface_for


class Ending(Enum):
    SOLVED = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    INFEASIBLE_OR_UNBOUNDED = auto()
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


_SOLVERS_INFINITY = 1e20

# Pyomo redirects the whole process's output during a solve, which two threads cannot do at once.
_ONE_AT_A_TIME = threading.RLock()

_MISSING_SCIP = (
    'SCIP is not installed; in edhybrid\'s folder run: pip install ".[scip]" (or: pip install pyscipopt)'
)


class Solver:
    """An installed solver. Each solve gets a new instance, since options persist on an old one."""

    def __init__(self, name: str, problem: Problem) -> None:
        if not isinstance(name, str):
            raise InputError(f"the solver must be given by its name in Pyomo, not as {name!r:.40}")
        self.name = name = name.lower() if name.lower() in pyo.SolverFactory else name
        known = [FAMILIES[word] for word in name.split("_") if word in FAMILIES]
        self.family = family = known[0] if known and name in pyo.SolverFactory else UNKNOWN_FAMILY
        self.is_known = family is not UNKNOWN_FAMILY
        self.on_bound: Callable[[float], None] | None = None
        self.label = family.label or name
        self._options = {
            **family.options,
            **(family.day_options if problem.hours > 1 else {}),
            **(family.large_day_options if is_large_day(problem) else {}),
        }
        candidates = ("scip", "scip_direct") if name == "scip" else family.interfaces or (name,)
        with _quiet_pyomo():
            interface = next(filter(_is_installed, candidates), None)
            if interface is None:
                raise _not_installed(name)
            self._interface = self._nonlinear_interface = interface
            self.takes = family.takes
            if family.nonlinear_interface and _is_installed(family.nonlinear_interface):
                self._nonlinear_interface, self.takes = family.nonlinear_interface, Kind.MINLP

    def solve(self, model: Model, kind: Kind, gap: float, budget: Budget, *, careful: bool = False) -> Answer:
        interface = self._nonlinear_interface if kind is Kind.MINLP else self._interface
        options = {**self._options, **(self.family.careful_options if careful else {})}
        call = self._solve_current if interface in SolverFactory else self._solve_legacy
        try:
            budget.check()
            with _quiet_pyomo(), PauseGC():
                answer = call(interface_for(interface, budget, self.on_bound), model, gap, budget, options)
        except OutOfTime:
            return Answer(Ending.STOPPED)
        except Exception as error:  # Each interface has its own exceptions, and any of them is a failure.
            answer = Answer(Ending.FAILED, detail=" ".join(str(error).split())[:200] or type(error).__name__)
        if budget.interrupted and answer.ending is Ending.FAILED:
            return Answer(Ending.STOPPED, answer.has_point)
        if self.family.proves:
            return answer
        if answer.ending in (Ending.INFEASIBLE, Ending.INFEASIBLE_OR_UNBOUNDED):
            return Answer(Ending.FAILED, detail="it found no feasible point")
        return Answer(answer.ending, answer.has_point, detail=answer.detail)

    def _solve_current(
        self, solver: Any, model: Model, gap: float, budget: Budget, options: dict[str, Any]
    ) -> Answer:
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
        counts = [
            getattr(results.extra_info, name, None) for name in ("mip_node_count", "NNodes", "NodeCount")
        ]
        nodes = max(0, *(int(count or 0) for count in counts))
        bound = _finite(results.objective_bound) if ending in (Ending.SOLVED, Ending.STOPPED) else None
        return Answer(ending, has_point, bound, nodes, f"it ended with {condition.name!r}")

    def _solve_legacy(
        self, solver: Any, model: Model, gap: float, budget: Budget, options: dict[str, Any]
    ) -> Answer:
        family = self.family
        if family.time_option:
            options[family.time_option] = math.ceil(budget.remaining)
        if family.gap_option:
            options[family.gap_option] = gap
        results = solver.solve(model, load_solutions=False, options=options)
        condition = str(results.solver.termination_condition)
        ending = _LEGACY_ENDINGS.get(condition, Ending.FAILED)
        if ending is Ending.INFEASIBLE and not budget.remaining:
            ending = Ending.STOPPED  # CBC says "infeasible" when its time runs out in preprocessing.
        detail = f"it ended with {condition!r}"
        if ending not in (Ending.SOLVED, Ending.STOPPED):
            return Answer(ending, detail=detail)
        bound = _finite(getattr(results.problem, "proven_bound", None))
        if not len(results.solution):
            return Answer(Ending.FAILED if ending is Ending.SOLVED else ending, False, bound, detail=detail)
        model.solutions.load_from(results)
        # These interfaces read the bound from a log, rounded, or put the incumbent's objective in its place.
        # So it counts only after a finished solve, and only as far as the gap that the solver was given.
        if bound is None and condition == "optimal" and family.gap_option:
            objective = pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))
            reported = _finite(results.problem.lower_bound)
            bound = None if reported is None else min(reported, objective - gap * abs(objective))
        return Answer(ending, True, bound, detail=detail)


_ENDINGS = {
    TerminationCondition.convergenceCriteriaSatisfied: Ending.SOLVED,
    TerminationCondition.provenInfeasible: Ending.INFEASIBLE,
    TerminationCondition.unbounded: Ending.UNBOUNDED,
    TerminationCondition.infeasibleOrUnbounded: Ending.INFEASIBLE_OR_UNBOUNDED,
    TerminationCondition.maxTimeLimit: Ending.STOPPED,
    TerminationCondition.interrupted: Ending.STOPPED,
}
_LEGACY_ENDINGS = {
    "optimal": Ending.SOLVED,
    "locallyOptimal": Ending.SOLVED,
    "feasible": Ending.SOLVED,
    "infeasible": Ending.INFEASIBLE,
    "unbounded": Ending.UNBOUNDED,
    "infeasibleOrUnbounded": Ending.INFEASIBLE_OR_UNBOUNDED,
    "maxTimeLimit": Ending.STOPPED,
    "intermediateNonInteger": Ending.STOPPED,
    "userInterrupt": Ending.STOPPED,
}


def _finite(bound: float | None) -> float | None:
    return bound if bound is not None and abs(bound) < _SOLVERS_INFINITY else None


def _is_installed(name: str) -> bool:
    try:
        solver = interface_for(name, Budget(0))
        return bool(solver.available() if name in SolverFactory else solver.available(exception_flag=False))
    except Exception:  # Some interfaces raise when their library or licence is missing.
        return False


def _not_installed(name: str) -> InputError:
    if name == "scip" or (name.startswith("scip_") and name in SolverFactory):
        return InputError(_MISSING_SCIP)
    if name in pyo.SolverFactory:
        return InputError(f"the solver {name!r} is not installed, or has no licence")
    return InputError(f"Pyomo knows no solver {name!r}{suggestion(name, pyo.SolverFactory)}")


@contextmanager
def _quiet_pyomo() -> Iterator[None]:
    """Pyomo and solvers write to standard output, which is for results. What they say is in the answer."""
    log = logging.getLogger("pyomo")
    with _ONE_AT_A_TIME:
        level = log.level
        log.setLevel(logging.CRITICAL)
        try:
            with capture_output(io.StringIO(), capture_fd=True):
                yield
        finally:
            log.setLevel(level)
