"""The methods `miqp`, `milp` and `scip`."""

from functools import partial

import numpy as np

from edmodel import InputError, Problem
from edmodel.formulations.plain import plain_statement
from edmodel.formulations.statement import Statement
from edmodel.stuck import why_stuck
from hybrid.algebraic.budget import Budget, OutOfTime
from hybrid.algebraic.families import Kind, is_large_day
from hybrid.algebraic.search import Search
from hybrid.algebraic.solvers import Ending, Solver
from hybrid.algebraic.worker import Worker
from hybrid.methods import Outcome, Request
from hybrid.running.interrupts import Interrupt
from hybrid.wording.numbers import gap_text

# A larger QP is left to MILP refinement, which keeps to the time limit.
_MOST_QP_COLUMNS = 2_000


def run(problem: Problem, request: Request) -> Outcome:
    solver = solver_for(problem, request.method, request.solver)
    with Interrupt() as interrupt:
        budget = Budget(request.time_limit, interrupt)
        if reason := why_stuck(problem):
            return Outcome(seconds=budget.elapsed, infeasible=True, message=reason)
        search = Search(statement_for(problem, request.method), solver, request.gap, budget, request.progress)
        run_search(search, request.method)
        return outcome_of(search, request.method)


def statement_for(problem: Problem, method: str) -> Statement:
    """Valve points do not matter to the least emission."""
    return plain_statement(problem, ripple=method != "miqp" and problem.minimize == "cost")


def solver_for(problem: Problem, method: str, name: str | None) -> Solver:
    default = "scip_direct" if method == "scip" else "highs"
    return Solver(default if name is None else name, problem)


def run_search(search: Search, method: str) -> None:
    statement, solver, kind = search.statement, search.solver, _kind(search.statement)
    if method == "scip" and solver.is_known and solver.takes < kind:
        raise InputError(
            f"{solver.label} cannot solve the nonlinear model; use it with the method milp or miqp"
        )
    if is_large_day(statement.problem):
        with Worker() as worker:
            search.find_first_schedule()
            worker.run(partial(_solve, method=method, kind=kind), search)
        return
    if statement.layout.hours > 1:
        search.find_first_schedule()
    _solve(search, method, kind)


def _solve(search: Search, method: str, kind: Kind) -> None:
    """Hand over the method's own model if the solver takes it, and otherwise refine MILPs."""
    solver = search.solver
    is_qp = method == "miqp" and kind is Kind.CONVEX_MIQP and _is_small_qp(search.statement)
    takes_whole = method == "scip" or (method == "miqp" and solver.takes >= kind)
    try:
        if takes_whole or (is_qp and solver.name == "highs"):
            search.solve_whole(kind, convex_qp=is_qp)
        if not (takes_whole or search.closed):
            search.refine()
    except OutOfTime:
        search.ending = Ending.STOPPED


def _kind(statement: Statement) -> Kind:
    """The class of the statement's whole model."""
    rows, curves = [statement.objective, *statement.general_rows], statement.curves
    if curves.amplitude.any() or any(
        row.remainder or any(term.shape != "square" for term in row.terms) for row in rows
    ):
        return Kind.MINLP
    concave = (curves.quadratic < 0).any() or any(term.sign < 0 for term in statement.objective.terms)
    costs = statement.layout.cost_columns
    curved_rows = any(row.terms or any(column in costs for column in row.linear) for row in rows[1:])
    return Kind.NONCONVEX_MIQCP if concave or curved_rows else Kind.CONVEX_MIQP


def _is_small_qp(statement: Statement) -> bool:
    """HiGHS's QP solver is dense, ignores Ctrl-C, and never ends on an unbounded model."""
    own = list(statement.own_variables)
    is_bounded = np.isfinite([statement.lower[own], statement.upper[own]]).all()
    no_choice = all(len(own) == 1 for own in statement.spans) and not statement.own_integers
    no_choice &= not statement.charging_switches
    return no_choice and bool(is_bounded) and len(statement.lower) <= _MOST_QP_COLUMNS


def outcome_of(search: Search, method: str) -> Outcome:
    best, statement = search.best, search.statement
    notes = [_why_open(search)] if not search.closed else []
    if (
        best is not None
        and best is search.first_schedule
        and not search.closed
        and search.ending is not Ending.SOLVED
    ):
        notes.append(f"this is the first schedule, from before {search.solver.label} ran")
    rippled = "valve-points" in statement.problem.features
    if best is not None and method == "miqp" and rippled and statement.cost_weights.any():
        notes.append(
            "miqp leaves out the valve points: its bound is for the problem without them, and its dispatch "
            "is costed with them"
        )
    return Outcome(
        seconds=search.budget.elapsed,
        dispatch=None if best is None else statement.layout.as_dispatch(best.point.values),
        lower_bound=search.bound,
        bound_tolerance=search.solver.family.tolerance,
        infeasible=search.ending is Ending.INFEASIBLE,
        interrupted=search.budget.interrupted,
        message="; ".join(notes),
        marginal_price=None if best is None else best.marginal_price,
        nodes=search.nodes or None,
    )


def _why_open(search: Search) -> str:
    label = search.solver.label
    if search.ending is Ending.INFEASIBLE:
        return f"{label} proved that no dispatch meets the demand within the constraints"
    if search.ending is Ending.UNBOUNDED:
        return (
            f"{label} found no least objective: the model is unbounded, or a variable of a nonlinear term "
            "needs bounds"
        )
    if search.ending is Ending.FAILED:
        return f"{label} failed: {search.detail}"
    if search.ending is Ending.STOPPED:
        return why_stopped(search.budget)
    if search.best is None:
        return (
            f"{label}'s solution is feasible within its own tolerances, but could not be made so within ours"
        )
    if search.bound is None:
        return f"{label} gives no bound that is known to be global"
    return f"{label}'s tolerances stop progress at a gap of {gap_text(search.open_gap)}"


def why_stopped(budget: Budget) -> str:
    return "interrupted" if budget.interrupted else "stopped at the time limit"
