"""Leaving a local optimum by the noising method, a relative of simulated annealing.

A few units exchange power over a few hours, on costs with random noise that fades. Hours that gain are kept.
"""

import numpy as np

from edmodel.arrays import Floats
from edmodel.compiled.problem import CompiledProblem
from edmodel.compiled.schedules import ALLOWED_MISS, daily_weights, dispatch_totals
from hybrid.local.day.descent import exchange_at_random, exchange_round, work_done
from hybrid.local.day.exchange import Workspace, no_penalties
from hybrid.running.turns import Steps

# More units and moves leave deeper local optima, in fewer rounds a second.
_UNITS_MOVED = 12
_MOVES_AN_OUTPUT = 10


def anneal(
    day: CompiledProblem, workspace: Workspace, start: Floats, daily_prices: Floats, rng: np.random.Generator
) -> Steps[Floats]:
    """One round, over about each hour once. It is never worse, with the daily constraints priced."""
    (hours, count), schedule, none = start.shape, start.copy(), no_penalties(day)
    ripple = (
        day.cost_weight * float(day.spans["amplitude"].mean()) or 0.02 * day.typical_price * day.typical_range
    )
    weights = daily_weights(day, daily_prices)
    if count > _UNITS_MOVED and rng.random() < 0.1:
        yield from exchange_round(day, workspace, schedule, daily_prices)
    for _ in range(1 + hours // 8):
        length = int(rng.integers(3, 15))
        first = int(rng.integers(2 - length, max(hours - 1, 1)))
        first, end = max(first, 0), min(first + length, hours)
        units, noise = rng.permutation(count)[:_UNITS_MOVED], ripple * rng.uniform(0.5, 2.0)
        around = slice(max(first - 1, 0), end + 1)
        before, moves = schedule[around].copy(), _MOVES_AN_OUTPUT * (end - first) * len(units)
        exchange_at_random(day, workspace, schedule, units, first, end, moves, weights, noise, none)
        schedule[around] = splice(day, before, schedule[around], daily_prices, around.start)
        yield work_done(workspace) + 300_000 + 100 * before.size
    return schedule


def splice(
    day: CompiledProblem, one: Floats, other: Floats, daily_prices: Floats, first_hour: int = 0
) -> Floats:
    """The best that can be made of two schedules' hours within the ramps."""
    return cheapest_path(
        day, list(np.stack([one, other], axis=1)), daily_prices, 1e15 * day.typical_price, first_hour
    )


def cheapest_path(
    day: CompiledProblem, choices: list[Floats], daily_prices: Floats, penalty: float, first_hour: int = 0
) -> Floats:
    """A shortest path: one of each hour's dispatches, with a penalty for each MW beyond the ramps."""
    counts = [len(rows) for rows in choices]
    hours = np.repeat(first_hour + np.arange(len(choices)), counts)
    objectives, sums = dispatch_totals(day, hours, np.concatenate(choices))
    values = np.split(
        objectives + (daily_weights(day, daily_prices)[:, hours] * sums).sum(axis=0), np.cumsum(counts)
    )
    reaching, links = values[0], []
    for earlier, later, value in zip(choices, choices[1:], values[1:], strict=False):
        change = later - earlier[:, None]
        beyond = np.maximum(change - day.ramp_up, -change - day.ramp_down) - 10 * ALLOWED_MISS
        totals = reaching[:, None] + penalty * np.maximum(beyond, 0.0).sum(axis=2)
        links.append(totals.argmin(axis=0))
        reaching = totals.min(axis=0) + value
    picks = [reaching.argmin()]
    for link in reversed(links):
        picks.append(link[picks[-1]])
    return np.array([rows[pick] for rows, pick in zip(choices, reversed(picks), strict=True)])
