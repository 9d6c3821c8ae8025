"""The methods `miqp`, `milp` and `scip`."""

from collections.abc import Callable

from edmodel import InputError, Problem
from edmodel.formulations.builders import BUILDERS
from edmodel.formulations.frame import Model
from edmodel.formulations.relaxation import Relaxation
from edmodel.formulations.statement import Statement, plain_statement
from edmodel.stuck import why_stuck
from hybrid.algebraic.budget import Budget
from hybrid.algebraic.search import Search
from hybrid.algebraic.solvers import Ending, Kind, Solver
from hybrid.interrupts import Interrupt
from hybrid.methods import Outcome, Request
from hybrid.reports.numbers import gap_text


def run(problem: Problem, request: Request) -> Outcome:
    solver = solver_for(request)
    with Interrupt() as interrupt:
        budget = Budget(request.time_limit, interrupt)
        if reason := why_stuck(problem):
            return Outcome(seconds=budget.elapsed, infeasible=True, message=reason)
        statement = plain_statement(problem, ripple=request.method != "miqp")
        search = Search(statement, solver, request.gap, budget, request.progress)
        conduct(search, request.method, lambda: BUILDERS[request.method](problem))
        return outcome_of(search, request.method)


def solver_for(request: Request) -> Solver:
    default = "scip_direct" if request.method == "scip" else "highs"
    solver = Solver(default if request.solver is None else request.solver)
    if request.method == "scip" and solver.is_known and solver.family.takes is Kind.MILP:
        raise InputError(
            f"{solver.label} cannot solve the nonlinear model; use it with the method milp or miqp"
        )
    return solver


def conduct(search: Search, method: str, written_model: Callable[[], Model]) -> None:
    """Hand over the method's own model if the solver takes it, and otherwise refine MILPs."""
    statement, solver = search.statement, search.solver
    if method == "scip" or (
        method == "miqp" and solver.family.takes >= max(_kind(statement), Kind.CONVEX_MIQP)
    ):
        search.hand_over(written_model())
        return
    if method == "miqp" and solver.name == "highs" and _is_small_convex_qp(statement):
        search.hand_over(written_model(), convex_qp=True)
        if search.closed:
            return
    search.refine(Relaxation(statement))


def _kind(statement: Statement) -> Kind:
    """The class of the statement's `miqp` model."""
    rows = [statement.objective, *statement.rows]
    if any(row.remainder or any(term.shape != "square" for term in row.terms) for row in rows):
        return Kind.MINLP
    concave = any(span.quadratic < 0 for own in statement.spans for span in own)
    concave |= any(term.sign < 0 for term in statement.objective.terms)
    costs = range(statement.unit_count, 2 * statement.unit_count)
    curved_rows = any(row.terms or any(column in costs for column in row.linear) for row in statement.rows)
    return Kind.NONCONVEX_MIQCP if concave or curved_rows else Kind.CONVEX_MIQP


def _is_small_convex_qp(statement: Statement) -> bool:
    """HiGHS's QP solver is dense and deaf to Ctrl-C, so large models are better off with cuts."""
    no_choice = all(len(own) == 1 for own in statement.spans) and not statement.own_integers
    return no_choice and len(statement.lower) <= 2_000 and _kind(statement) is Kind.CONVEX_MIQP


def outcome_of(search: Search, method: str) -> Outcome:
    best, statement = search.best, search.statement
    notes = [_why_open(search)] if not search.closed else []
    if best is not None and method == "miqp" and "valve-points" in statement.problem.features:
        notes.append(
            "miqp leaves out the valve points: its bound is for the problem without them, and its dispatch "
            "is costed with them"
        )
    return Outcome(
        seconds=search.budget.elapsed,
        dispatch=None if best is None else best.point.values[: statement.unit_count],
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
    if search.ending is Ending.FAILED:
        return f"{label} failed: {search.detail}"
    if search.ending is Ending.STOPPED:
        return "interrupted" if search.budget.interrupted else "stopped at the time limit"
    if search.best is None:
        return (
            f"{label}'s solution is feasible within its own tolerances, but could not be made so within ours"
        )
    if search.bound is None:
        return f"{label} gives no bound that is known to be global"
    return f"{label}'s tolerances stop progress at a gap of {gap_text(search.open_gap)}"
