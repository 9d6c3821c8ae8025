"""Compiling the days' local solver ahead of a timed run."""

from functools import cache

import numpy as np

from edmodel import Problem, Unit
from hybrid.local.day.annealing import annealing
from hybrid.local.day.descent import balancing, descending, repairing
from hybrid.local.day.exchange import bench_for
from hybrid.local.day.model import day_of, within_ramps
from hybrid.local.day.turns import finish


@cache
def compile_day_polish() -> None:
    day = day_of(Problem([Unit.single_fuel(0, 2, linear=1)] * 2, (2, 2)))
    schedule, bench = within_ramps(day, np.ones((2, 2))), bench_for(day)
    finish(balancing(day, bench, schedule.copy(), np.ones(2), np.zeros_like(day.reserves), 0.0, softest=1e6))
    finish(repairing(day, bench, schedule))
    finish(descending(day, bench, schedule, 0.0))
    finish(annealing(day, bench, schedule, 0.0, np.random.default_rng(0)))
