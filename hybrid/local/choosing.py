"""Which of the two local solvers polishes a problem."""

from collections.abc import Callable
from functools import partial

from edmodel import Problem
from edmodel.compiled.problem import CompiledProblem, compiled_problem
from edmodel.compiled.uncompiled.policy import is_attempting
from hybrid.local.day.compiling import DAY_POLISH, compile_day_polish
from hybrid.local.hour.solver import HourSolver, compile_polish
from hybrid.local.schedule_solver import ScheduleSolver
from hybrid.running.compiling import Parts
from metaheuristics.repair.coupling import is_coupled
from metaheuristics.space import SearchSpace, search_space

DISCOUNT = "the polish reads the coefficients, and pays less than it would to ask for each cost"

Polisher = Callable[[int, Callable[[], bool]], HourSolver | ScheduleSolver]
"""Makes a solver from its allowance, in evaluations of single outputs, and a test of whether to stop."""

HOUR_POLISH: Parts = {"the polish": compile_polish}


def polish_parts(problem: Problem) -> Parts:
    return DAY_POLISH if _needs_schedules(compiled_problem(problem), search_space(problem)) else HOUR_POLISH


def polisher_for(problem: Problem) -> Polisher:
    """It compiles, so call it before any clock starts."""
    day, space = compiled_problem(problem), search_space(problem)
    if _needs_schedules(day, space):
        compile_day_polish()
        return partial(ScheduleSolver, day)
    if not is_attempting():
        compile_polish()
    return partial(HourSolver, space)


def _needs_schedules(day: CompiledProblem, space: SearchSpace) -> bool:
    return is_coupled(day) or space.has_unit_terms
