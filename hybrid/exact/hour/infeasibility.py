"""Why no outputs meet the constraints, in the user's terms.

A deletion filter finds side constraints that cannot hold together, and if there is time, a minimal set.
Minimising the first one's sum under the others then says how far out of reach it is.
"""

import math

import numpy as np

from edmodel import Problem
from edmodel.constraints import minimising, side_constraints
from edmodel.problem import arrays_of, single_demand
from hybrid.exact.hour import tuning
from hybrid.exact.hour.constraint_generation import HourSolver
from hybrid.exact.hour.task import Task, task_of

_MOST_NAMED = 3


def why_infeasible(problem: Problem) -> str:
    """The reason to give once the search has proved that no outputs are feasible. Its figures are proven."""
    task = task_of(problem, 0.5)
    if not (conflict := _conflicting_rows(task)):
        return _unmet_demand(problem)
    constraints = side_constraints(problem)
    first, *others = (constraints[row] for row in conflict)
    at_demand = f"at a demand of {task.demand:.15g} MW"
    described = " and ".join(own.described() for own in others[:_MOST_NAMED])
    if len(others) > _MOST_NAMED:
        described += f", among {len(others):,} other limits"
    shares = first.terms_in(0)["emission"]
    spans = task_of(minimising(problem, first), 0.0).spans
    least = _solved(task._replace(spans=spans, emission_weights=shares.copy(), gap=1e-12), conflict[1:])
    if least.infeasible or least.bound <= first.limit_in(0):
        return f"no outputs keep to {first.described()}{' and ' if others else ''}{described} {at_demand}"
    # Rounding would show a sum of zero as some tiny figure.
    figure = 0.0 if abs(least.bound) < 0.01 * first.tolerance else least.bound
    return f"{first.out_of_reach(figure)} {at_demand}{' with ' if others else ''}{described}"


def _conflicting_rows(task: Task) -> list[int]:
    if task.rows is None:
        return []
    conflict = list(range(len(task.rows.limits)))
    if _solved(task, []).infeasible:
        return []
    if (whole := _solved(task, conflict)).infeasible:
        conflict = whole.included.tolist() or conflict
    work = 0
    for row in conflict[::-1]:
        if work > tuning.MOST_FILTER_WORK:
            break
        if row in conflict and (fewer := [other for other in conflict if other != row]):
            solver = _solved(task, fewer)
            work += solver.work
            if solver.infeasible and len(solver.included):
                conflict = [fewer[position] for position in solver.included]
    return conflict


def _solved(task: Task, rows: list[int]) -> HourSolver:
    """With these rows alone."""
    assert task.rows is not None
    solver = HourSolver(task._replace(rows=task.rows.take(np.array(rows, np.int64))))
    solver.run(tuning.MOST_EXPLAINING_WORK)
    return solver


def _unmet_demand(problem: Problem) -> str:
    spans = arrays_of(problem).spans
    lowest, highest = spans.lo[spans.first[:-1]], spans.hi[spans.first[1:] - 1]
    least, most = math.fsum(lowest), math.fsum(highest)
    demand = f"demand {single_demand(problem):.15g} MW"
    ramped = any(unit.ramp_window != (-math.inf, math.inf) for unit in problem.units)
    within = " within their ramps" if ramped else ""
    if problem.losses is None:
        if single_demand(problem) > most:
            return f"{demand} is above the {most:.15g} MW that the units can give{within}"
        if single_demand(problem) < least:
            return f"{demand} is below the {least:.15g} MW that the units must give{within}"
        return (
            f"{demand} is between {least:.15g} and {most:.15g} MW, but no outputs outside the zones sum to it"
        )
    least -= problem.losses.at(lowest)
    most -= problem.losses.at(highest)
    # The two figures are the extremes only if more output always delivers more.
    matrix = problem.losses.B + problem.losses.B.T
    steepest_loss = np.maximum(matrix * lowest, matrix * highest).sum(axis=1) + problem.losses.B0
    if (steepest_loss > 1).any():
        return f"no allowed outputs meet {demand} plus the losses that they cause"
    net = f"{within}, net of losses"
    if single_demand(problem) > most:
        return f"{demand} is above the {most:.10g} MW that the units give at full output{net}"
    if single_demand(problem) < least:
        return f"{demand} is below the {least:.10g} MW that the units give at their lowest{net}"
    return f"no outputs outside the zones meet {demand} plus losses"
