"""Compiling or loading the day solver's kernels, on a tiny day, so that no solve is timed with it."""

from functools import cache

import numpy as np

from edmodel import Problem, Unit
from hybrid.exact.day import tuning
from hybrid.exact.day.bands import no_multipliers
from hybrid.exact.day.bundle_master import solve_bundle_master
from hybrid.exact.day.columns import ColumnPool, WarmStart
from hybrid.exact.day.elementary_bands import merged_bands
from hybrid.exact.day.search import DaySearch, has_convex_costs
from hybrid.exact.hour.compiling import PLAIN_SEARCH, tree_parts
from hybrid.local.day.compiling import DAY_POLISH
from hybrid.running.compiling import Parts
from hybrid.running.turns import finish

# Hours × units. A larger day would use up the time that uncompiled code is allowed.
_MOST_UNCOMPILED_OUTPUTS = 250


def day_parts(problem: Problem) -> Parts:
    """An hour is searched without its side constraints until one binds."""
    return {**tree_parts(problem), **PLAIN_SEARCH, **DAY_POLISH, **DAY_SEARCH}


def may_be_small(problem: Problem) -> bool:
    """With convex costs, the multipliers of the first local optimum mostly close the gap at the root."""
    return has_convex_costs(problem) and problem.hours * len(problem.units) <= _MOST_UNCOMPILED_OUTPUTS


def _tiny_search() -> DaySearch:
    return DaySearch(Problem([Unit.single_fuel(0, 2, linear=1)], (1, 1)), 0.5)


@cache
def _compile_master() -> None:
    search = _tiny_search()
    start = WarmStart(ColumnPool(np.arange(2), np.ones((2, 1)), np.ones(2)), no_multipliers(search.day))
    step = finish(solve_bundle_master(search.day, search.box, start, 1.0, 1.0))
    assert step is not None
    merged_bands(search.day, search.box.groups, step.bands, step.of_daily, 1.0)


@cache
def _compile_unit_lagrangian() -> None:
    finish(_tiny_search().unit_lagrangian.maximise(tuning.SMOOTHING_STAGES[:1]))


@cache
def _compile_rest() -> None:
    search = _tiny_search()
    finish(search.steps(), lambda: search.closed)


DAY_SEARCH: Parts = {
    "the master problem of days": _compile_master,
    "the first bound of days": _compile_unit_lagrangian,
    "days": _compile_rest,
}
"""The last calls on the search of an hour and on the polish too, so it comes after them."""
