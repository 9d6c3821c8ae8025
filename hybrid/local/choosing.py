"""Which of the two local solvers polishes a problem."""

from collections.abc import Callable
from functools import partial

from edmodel import Problem
from edmodel.compiled.problem import compiled_problem
from edmodel.compiled.uncompiled.policy import is_attempting
from edmodel.constraints import side_constraints
from edmodel.problem import arrays_of, objective_weights
from hybrid.local.day.compiling import DAY_POLISH, compile_day_polish
from hybrid.local.hour.solver import HourSolver, compile_polish
from hybrid.local.schedule_solver import ScheduleSolver
from hybrid.running.compiling import Parts
from metaheuristics.space import search_space

DISCOUNT = "the polish reads the coefficients, and pays less than it would to ask for each cost"

Polisher = Callable[[int, Callable[[], bool]], HourSolver | ScheduleSolver]
"""Makes a solver from its allowance, in evaluations of single outputs, and a test of whether to stop."""

HOUR_POLISH: Parts = {"the polish": compile_polish}


def polish_parts(problem: Problem) -> Parts:
    return DAY_POLISH if _needs_schedules(problem) else HOUR_POLISH


def polisher_for(problem: Problem) -> Polisher:
    """It compiles, so call it before any clock starts."""
    if _needs_schedules(problem):
        compile_day_polish()
        return partial(ScheduleSolver, compiled_problem(problem))
    if not is_attempting():
        compile_polish()
    return partial(HourSolver, search_space(problem))


def _needs_schedules(problem: Problem) -> bool:
    """It calls no kernel, since it decides what to compile."""
    _, emission_weight = objective_weights(problem)
    has_exponentials = emission_weight != 0.0 and arrays_of(problem).emission.exp_amplitude.any()
    return bool(problem.hours > 1 or side_constraints(problem) or has_exponentials)
