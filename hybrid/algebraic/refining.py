"""The `milp` model after refinement, for export."""

from edmodel import Problem
from edmodel.formulations.frame import Model
from edmodel.formulations.relaxation import Relaxation
from hybrid.algebraic.budget import Budget
from hybrid.algebraic.runner import outcome_of, run_search, solver_for, statement_for
from hybrid.algebraic.search import Search
from hybrid.result import Result, judge
from hybrid.running.interrupts import Interrupt


def refined_milp(problem: Problem, gap: float, time_limit: float) -> tuple[Model, Result]:
    """The last MILP of a solve. If the gap closed, it gave the result's bound. It orders identical units."""
    statement, solver = statement_for(problem, "milp"), solver_for(problem, "milp", None)
    with Interrupt() as interrupt:
        search = Search(statement, solver, gap, Budget(time_limit, interrupt), latest_bound_only=True)
        run_search(search, "milp")
    result = judge(problem, outcome_of(search, "milp"), method="milp", gap=gap)
    return (search.relaxation or Relaxation(statement)).model(), result
