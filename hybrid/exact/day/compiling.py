"""Compiling or loading the day solver's kernels, on a tiny day, so that no solve is timed with it."""

from functools import cache

import numpy as np

from edmodel import Problem, Unit
from hybrid.exact.day import tuning
from hybrid.exact.day.bands import no_multipliers
from hybrid.exact.day.bundle_master import solve_bundle_master
from hybrid.exact.day.columns import ColumnPool, WarmStart
from hybrid.exact.day.elementary_bands import merged_bands
from hybrid.exact.day.search import DaySearch
from hybrid.exact.hour.search import compile_hour, compile_search
from hybrid.local.day.compiling import compile_day_polish
from hybrid.running.turns import finish


def compile_day(problem: Problem) -> None:
    compile_days()
    compile_hour(problem)


@cache
def compile_days() -> None:
    """All but what side constraints and emissions add to the search of an hour."""
    compile_search()
    compile_day_polish()
    search = DaySearch(Problem([Unit.single_fuel(0, 2, linear=1)], (1, 1)), 0.5)
    finish(search.steps(), lambda: search.closed)
    finish(search.unit_lagrangian.maximise(tuning.SMOOTHING_STAGES[:1]))
    start = WarmStart(ColumnPool(np.arange(2), np.ones((2, 1)), np.ones(2)), no_multipliers(search.day))
    step = finish(solve_bundle_master(search.day, search.box, start, 1.0, 1.0))
    assert step is not None
    merged_bands(search.day, step.bands, step.of_daily, 1.0)
