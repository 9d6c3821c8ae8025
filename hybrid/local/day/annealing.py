"""Leaving a local optimum: noisy exchanges among a few units over a few hours, kept where they gain."""

import numpy as np

from edmodel.arrays import Floats
from hybrid.local.day.descent import exchange_at_random, exchanging, work_done
from hybrid.local.day.exchange import Bench, no_penalties
from hybrid.local.day.model import SLACK, Day, hourly_totals
from hybrid.local.day.turns import Steps

_UNITS_SHAKEN = 12
_MOVES_AN_OUTPUT = 10


def annealing(
    day: Day, bench: Bench, start: Floats, cap_price: float, rng: np.random.Generator
) -> Steps[Floats]:
    """One round, over about each hour once. It sees a cap only by its price, and is otherwise never worse."""
    (hours, count), schedule, none = start.shape, start.copy(), no_penalties(day)
    ripple = day.cost_weight * float(day.spans["amplitude"].mean()) or 0.02 * day.price * day.power
    weight = day.emission_weight + cap_price
    if count > _UNITS_SHAKEN and rng.random() < 0.1:
        yield from exchanging(day, bench, schedule, weight)
    for _ in range(1 + hours // 8):
        length = int(rng.integers(3, 15))
        first = int(rng.integers(2 - length, max(hours - 1, 1)))
        first, end = max(first, 0), min(first + length, hours)
        units, noise = rng.permutation(count)[:_UNITS_SHAKEN], ripple * rng.uniform(0.5, 2.0)
        around = slice(max(first - 1, 0), end + 1)
        before, moves = schedule[around].copy(), _MOVES_AN_OUTPUT * (end - first) * len(units)
        exchange_at_random(day, bench, schedule, units, first, end, moves, weight, noise, none)
        schedule[around] = spliced(day, before, schedule[around], cap_price)
        yield work_done(bench) + 300_000 + 100 * before.size
    return schedule


def spliced(day: Day, one: Floats, other: Floats, cap_price: float) -> Floats:
    """The best that can be made of two schedules' hours within the ramps."""
    return cheapest_path(day, list(np.stack([one, other], axis=1)), cap_price, 1e15 * day.price)


def cheapest_path(day: Day, choices: list[Floats], cap_price: float, penalty: float) -> Floats:
    """One of each hour's dispatches, at least objective plus a penalty for each MW beyond the ramps."""
    objectives, emissions = hourly_totals(day, np.concatenate(choices))
    values = np.split(objectives + cap_price * emissions, np.cumsum([len(rows) for rows in choices]))
    reaching, links = values[0], []
    for earlier, later, value in zip(choices, choices[1:], values[1:], strict=False):
        change = later - earlier[:, None]
        beyond = np.maximum(change - day.ramp_up, -change - day.ramp_down) - 10 * SLACK
        totals = reaching[:, None] + penalty * np.maximum(beyond, 0.0).sum(axis=2)
        links.append(totals.argmin(axis=0))
        reaching = totals.min(axis=0) + value
    picks = [reaching.argmin()]
    for link in reversed(links):
        picks.append(link[picks[-1]])
    return np.array([rows[pick] for rows, pick in zip(choices, reversed(picks), strict=True)])
