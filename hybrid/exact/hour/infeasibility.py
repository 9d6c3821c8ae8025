"""Why no outputs meet the constraints, in the user's terms."""

import math

import numpy as np

from edmodel import Problem
from edmodel.arrays import Curves, Floats
from edmodel.problem import QUICK_PERIODS, arrays_of, single_demand
from hybrid.exact.hour.searching import Searcher
from hybrid.exact.hour.task import Task, task_of

# For each search that looks for the cause: about a tenth of a second.
_MOST_WORK = 3_000_000


def why_infeasible(problem: Problem) -> str:
    """The reason to give once the search has proved that no outputs are feasible. Its figures are proven."""
    task = task_of(problem, 1e-12)
    if task.sides is None or not task.sides.constraints:
        return _unmet_demand(problem)
    sides, cap = task.sides, task.sides.emission_cap
    free = sides._replace(emission_cap=None, reserve=None, quick_reserve=None)
    if _searched(task._replace(sides=free, gap=0.5)).infeasible:
        return _unmet_demand(problem)
    at_demand = f"at a demand of {task.demand:.15g} MW"
    asked = []
    for name, needed, periods in (
        ("reserve", sides.reserve, 1),
        ("quick reserve", sides.quick_reserve, QUICK_PERIODS),
    ):
        if needed is not None:
            asked.append(f"the {name} of {needed:.15g} MW")
            spans = _unheld(task.spans, sides.pmax, sides.ramp_up / periods)
            most = -_searched(task._replace(spans=spans, sides=free._replace(weights=(1.0, 0.0)))).bound
            if most < needed:
                held = f"the {round(most, 8) + 0.0:.12g} MW that the units can hold"
                return f"{asked[-1]} is above {held} {at_demand}"
    if cap is not None:
        least = _searched(task._replace(sides=sides._replace(weights=(0.0, 1.0), emission_cap=None)))
        if not least.infeasible:
            holding = f" with {' and '.join(asked)}" if asked else ""
            asked.append(f"the emission cap of {cap:.15g}")
            if least.bound > cap:
                emitted = f"the {least.bound:.12g} that the units must emit"
                return f"{asked[-1]} is below {emitted} {at_demand}{holding}"
    return f"no outputs keep to {' and '.join(asked)} {at_demand}"


def _searched(task: Task) -> Searcher:
    searcher = Searcher(task)
    searcher.run(_MOST_WORK)
    return searcher


def _unheld(spans: Curves, pmax: Floats, most: Floats) -> Curves:
    """The same outputs, with −min(pmax − P, most) as their cost: each span is cut in two at its knee."""
    unit = np.arange(len(pmax)).repeat(2 * np.diff(spans.first))
    above, knee = np.arange(len(unit)) % 2 == 1, (pmax - most)[unit]
    lo, hi = spans.lo.repeat(2), spans.hi.repeat(2)
    lo, hi = np.where(above, np.maximum(lo, knee), lo), np.where(above, hi, np.minimum(hi, knee))
    kept = lo <= hi
    constant = -np.where(above, pmax[unit], most[unit])
    first = np.searchsorted(unit[kept], np.arange(len(pmax) + 1))
    return Curves(first, lo[kept], hi[kept], constant[kept], 1.0 * above[kept], *np.zeros((4, kept.sum())))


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
