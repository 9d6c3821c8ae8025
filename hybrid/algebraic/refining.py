"""The `milp` model after refinement, for export."""

from edmodel import Problem
from edmodel.formulations.frame import Model
from edmodel.formulations.relaxation import Relaxation
from edmodel.formulations.statement import plain_statement
from hybrid.algebraic.budget import Budget
from hybrid.algebraic.runner import outcome_of
from hybrid.algebraic.search import Search
from hybrid.algebraic.solvers import Solver
from hybrid.interrupts import Interrupt
from hybrid.result import Result, judge


def refined_milp(problem: Problem, gap: float, time_limit: float) -> tuple[Model, Result]:
    """The last MILP of a solve. If the gap closed, it gave the result's bound. It orders identical units."""
    statement = plain_statement(problem, ripple=True)
    relaxation = Relaxation(statement)
    with Interrupt() as interrupt:
        search = Search(
            statement, Solver("highs"), gap, Budget(time_limit, interrupt), latest_bound_only=True
        )
        search.refine(relaxation)
    return relaxation.model(), judge(problem, outcome_of(search, "milp"), method="milp", gap=gap)
