"""Compiling the days' local solver ahead of a timed run."""

from functools import cache

import numpy as np

from edmodel import Problem, Unit
from edmodel.compiled.problem import compiled_problem
from edmodel.compiled.schedules import within_ramps
from hybrid.local.day.annealing import anneal
from hybrid.local.day.descent import balance_by_penalties, first_prices, local_search, repair_schedule
from hybrid.local.day.exchange import workspace_for
from hybrid.running.compiling import Parts
from hybrid.running.turns import finish


@cache
def compile_day_polish() -> None:
    day = compiled_problem(Problem([Unit.single_fuel(0, 2, linear=1)] * 2, (2, 2)))
    schedule, workspace = within_ramps(day, np.ones((2, 2))), workspace_for(day)
    finish(balance_by_penalties(day, workspace, schedule.copy(), first_prices(day), first_weight=1e6))
    finish(repair_schedule(day, workspace, schedule))
    finish(local_search(day, workspace, schedule, np.zeros(0)))
    finish(anneal(day, workspace, schedule, np.zeros(0), np.random.default_rng(0)))


DAY_POLISH: Parts = {"the polish of days": compile_day_polish}
