"""The constraints that couple outputs beyond one hour's balance, in the tables that the repair reads."""

import math
from typing import NamedTuple

import numpy as np

from edmodel import Problem
from edmodel.arrays import Floats
from edmodel.compiled.curves import Table
from edmodel.compiled.problem import CompiledProblem, compiled_problem
from edmodel.constraints import TERM, Terms, line_values, side_constraints
from edmodel.evaluation import TOLERANCE
from metaheuristics.repair.projection import HourlyRows, hourly_rows
from metaheuristics.space import SearchSpace

_DAILY = np.dtype(
    (np.record, [("row", np.int64), *((name, np.float64) for name in ("limit", "anchor_sum", "excess"))])
)
"""A constraint on the whole day's sum. `anchor_sum` is infinite until there is an anchor.

One that is linear also has a `row` among the hourly ones, with no limit until one is set for an hour. Any
other has −1. `excess` is working memory.
"""
# The term is not first, or Numba would take the record for a subtype of it, and warn.
_RUNNING = np.dtype(
    (
        np.record,
        [("unit", np.int64), *TERM.descr, *((name, np.float64) for name in ("limit", "safe", "before"))],
    )
)
"""One hour of a constraint on a single unit's running sum, such as a store's level. Its term is monotone.

Up to the sum `safe`, the unit can still meet all later limits. `before` is the sum over the earlier hours.
"""

CENTRE, DAILY_ANCHOR = range(2)


class Coupling(NamedTuple):
    """A view of the `CompiledProblem`, with working memory. Linear constraints are scaled to MW."""

    is_needed: bool
    demands: Floats
    """With the constant loss."""
    hourly_terms: Terms
    hourly_limits: Floats
    projection: HourlyRows | None
    """None unless the problem `needs_projection`. Numba then leaves out its code, and that for `running`."""
    running: Table
    """Constraints × hours, or likewise None."""
    daily: Table
    daily_terms: Terms
    emission: Table
    windows: Table
    """The units in the present hour, with their windows as their ranges."""
    anchors: Floats
    """Two schedules. The centre meets all but the limits on emission, and the other meets those too."""


def is_coupled(day: CompiledProblem) -> bool:
    return len(day.demands) > 1 or len(day.hourly_limits) > 0 or len(day.daily_limits) > 0


def needs_projection(problem: Problem) -> bool:
    """Moving towards an anchor is enough for limits on headroom and on emission, but not for any other."""
    return not all(own.is_headroom or own.is_total_emission for own in side_constraints(problem))


def coupling_of(problem: Problem, space: SearchSpace) -> Coupling:
    """With its anchors still to be found."""
    day, constraints = compiled_problem(problem), side_constraints(problem)
    hourly = [own for own in constraints if own.scope == "hour"]
    summed = [own for own in constraints if own.scope != "hour"]
    is_daily = np.array([own.scope == "day" for own in summed], np.bool_)
    is_linear = ~day.daily_terms["emission"].any(axis=(1, 2))
    # Dividing by these gives every linear constraint the tolerance of the balance.
    hourly_scales = np.array([own.tolerance / TOLERANCE for own in hourly])
    daily_scales = np.where(is_linear, [own.tolerance / TOLERANCE for own in summed], 1.0)
    terms, has_row = _scaled(day.daily_terms, daily_scales), is_daily & is_linear
    limits = [own.limits / scale for own, scale in zip(summed, daily_scales, strict=True)]

    daily = np.zeros(len(summed), _DAILY)
    daily["row"] = np.where(has_row, len(hourly) + np.cumsum(has_row) - 1, -1)
    daily["limit"], daily["anchor_sum"] = [own[-1] for own in limits], math.inf
    running = np.zeros((len(summed) - is_daily.sum(), problem.hours), _RUNNING)
    for table, index in zip(running, np.flatnonzero(~is_daily).tolist(), strict=True):
        _fill_running(table, terms[index], limits[index], space)
    rows = hourly_rows(
        _joined(_scaled(day.hourly_terms, hourly_scales), terms[has_row]),
        np.vstack(
            [day.hourly_limits / hourly_scales[:, None], np.full((has_row.sum(), problem.hours), np.inf)]
        ),
    )
    projects = needs_projection(problem)
    return Coupling(
        is_needed=is_coupled(day),
        demands=day.demands + day.loss_constant,
        hourly_terms=rows.terms,
        hourly_limits=rows.limits,
        projection=rows if projects else None,
        running=running if projects else None,
        daily=daily[is_daily],
        daily_terms=terms[is_daily],
        emission=day.emission,
        windows=space.units[: space.unit_count].copy(),
        anchors=np.zeros((2, len(space.units))),
    )


def _scaled(terms: Terms, scales: Floats) -> Terms:
    scaled = terms.copy()
    for name in ("left_slope", "left_intercept", "right_slope", "right_intercept"):
        scaled[name] /= scales[:, None, None]
    return scaled


def _joined(first: Terms, second: Terms) -> Terms:
    joined = np.empty((len(first) + len(second), max(first.shape[1], second.shape[1]), first.shape[2]), TERM)
    joined[: len(first)], joined[len(first) :] = first, second
    return joined


def _fill_running(table: Table, terms: Terms, limits: Floats, space: SearchSpace) -> None:
    (unit,) = np.flatnonzero(terms["right_slope"].any(axis=0))
    for name in TERM.names or ():
        table[name] = terms[name][:, unit]
    ranges = space.units[unit :: space.unit_count]
    least = np.minimum(line_values(table, ranges["lo"]), line_values(table, ranges["hi"]))
    safe = limits.copy()
    for hour in range(len(limits) - 1, 0, -1):
        safe[hour - 1] = min(limits[hour - 1], safe[hour] - least[hour])
    table["unit"], table["limit"], table["safe"] = unit, limits, safe
