"""Which of the two local solvers polishes a problem."""

from collections.abc import Callable
from functools import partial

from edmodel import Problem
from edmodel.compiled.problem import compiled_problem
from edmodel.compiled.uncompiled.policy import is_attempting
from hybrid.local.day.compiling import compile_day_polish
from hybrid.local.hour.solver import HourSolver, compile_polish
from hybrid.local.schedule_solver import ScheduleSolver
from metaheuristics.repair.coupling import is_coupled
from metaheuristics.space import search_space

DISCOUNT = "the polish reads the coefficients, and pays less than it would to ask for each cost"

Polisher = Callable[[int, Callable[[], bool]], HourSolver | ScheduleSolver]
"""Makes a solver from its allowance, in evaluations of single outputs, and a test of whether to stop."""


def polisher_for(problem: Problem) -> Polisher:
    """It compiles, so call it before any clock starts."""
    day, space = compiled_problem(problem), search_space(problem)
    if is_coupled(day) or space.has_unit_terms:
        compile_day_polish()
        return partial(ScheduleSolver, day)
    if not is_attempting():
        compile_polish()
    return partial(HourSolver, space)
