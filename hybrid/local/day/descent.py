"""Local search for a day: from any start to a feasible schedule, and from there to a local optimum."""

import math
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.kernels import concurrent, kernel, subroutine
from edmodel.compiled.problem import CompiledProblem
from edmodel.compiled.schedules import (
    ALLOWED_MISS,
    daily_weights,
    hourly_slacks,
    objective_of,
    shortfalls,
    within_ramps,
)
from hybrid.local.day.exchange import (
    NOBODY,
    Move,
    Penalties,
    Workspace,
    make_move,
    no_penalties,
    on_breakpoint,
    uniform,
)
from hybrid.local.day.slp import MOST_OUTPUTS_FOR_SLP, SlpSolution, solve_slp, unpriced
from hybrid.running.turns import Steps

# Up to this many units, a round of exchanges tries every pair over the whole day. Beyond, pairs are drawn.
_FEW_UNITS = 15
# Hours. Longer moves follow longer runs of binding ramps, but each takes longer.
_LONGEST_MOVE = 12
# Rounds end when one saves less than this share of a typical unit's range of cost, for each output.
_LEAST_SAVING, _MOST_ROUNDS = 1e-5, 30
# Work between two looks at the time limit.
_MOVES_PER_STEP, _OUTPUTS_PER_STEP = 2_000, 20_000
# The share of the usual step that the augmented Lagrangian's prices take. Whole steps make them oscillate.
_PRICE_STEP = 0.3


def repair_schedule(day: CompiledProblem, workspace: Workspace, start: Floats) -> Steps[Floats]:
    """A schedule near the start that is feasible, if this finds one."""
    schedule = (yield from solve_slp(day, start)).schedule
    if objective_of(day, schedule) == math.inf:
        # SLP stops at zones and at breaks between fuels. A unit that moves alone can jump them.
        schedule = within_ramps(day, schedule)
        yield from balance_by_penalties(day, workspace, schedule, first_prices(day), first_weight=100.0)
        schedule = (yield from solve_slp(day, schedule)).schedule
    return schedule


class Prices(NamedTuple):
    """Multipliers of all that joins the units."""

    of_balance: Floats
    of_hourly: Floats
    """Constraints × hours."""
    of_daily: Floats


def first_prices(day: CompiledProblem) -> Prices:
    of_balance = np.full(len(day.demands), day.typical_price)
    return Prices(of_balance, np.zeros_like(day.hourly_limits), np.zeros_like(day.daily_limits))


def balance_by_penalties(
    day: CompiledProblem,
    workspace: Workspace,
    schedule: Floats,
    prices: Prices,
    *,
    first_weight: float,
    growth: float = 3.0,
) -> Steps[None]:
    """The augmented Lagrangian method, in place: each unit in turn takes its best path within its ramps.

    At `first_weight` = 1, a shortfall of a typical range raises an hour's price by a typical price.
    """
    weight = first_weight * day.typical_price / day.typical_range
    of_balance, of_hourly = prices.of_balance, prices.of_hourly * day.hourly_scales[:, None]
    weights, (hours, count) = daily_weights(day, prices.of_daily), schedule.shape
    while weight * ALLOWED_MISS < 1e3 * day.typical_price:
        penalties = Penalties(shortfalls(day, schedule), of_balance, of_hourly, weight)
        order = np.random.default_rng(workspace.random).permutation(count)
        for units in np.array_split(order, 1 + hours * count // _OUTPUTS_PER_STEP):
            _move_alone(day, workspace, schedule, units, weights, penalties)
            yield work_done(workspace)
        slacks = hourly_slacks(day, schedule)
        if np.abs(penalties.shortfall).max() <= ALLOWED_MISS and (slacks >= -ALLOWED_MISS).all():
            return
        if weight * day.typical_range < 100.0 * day.typical_price:
            of_balance = of_balance + _PRICE_STEP * weight * penalties.shortfall
            of_hourly = np.maximum(of_hourly - _PRICE_STEP * weight * slacks, 0.0)
            weight *= growth
        else:
            weight *= 100.0  # Costs no longer count, and only feasibility is left to reach.


@kernel
def _move_alone(
    day: CompiledProblem,
    workspace: Workspace,
    schedule: Floats,
    units: Ints,
    weights: Floats,
    penalties: Penalties,
) -> None:
    for unit in units:
        make_move(day, workspace, schedule, Move(unit, NOBODY, 0, len(schedule), weights, 0.0), penalties)


def local_search(
    day: CompiledProblem, workspace: Workspace, start: Floats, daily_prices: Floats
) -> Steps[SlpSolution]:
    """Exchanges until they save little, and then SLP, which also meets the daily constraints again."""
    schedule = start.copy()
    for _ in range(_MOST_ROUNDS):
        saving = yield from exchange_round(day, workspace, schedule, daily_prices)
        if saving <= _LEAST_SAVING * day.typical_price * day.typical_range * schedule.size:
            break
    if schedule.size > MOST_OUTPUTS_FOR_SLP and objective_of(day, schedule) < math.inf:
        return unpriced(day, schedule)._replace(daily_prices=daily_prices)
    return (yield from solve_slp(day, schedule))


def exchange_round(
    day: CompiledProblem, workspace: Workspace, schedule: Floats, daily_prices: Floats
) -> Steps[float]:
    """One round of exchanges, in place. Returns what it saved."""
    (hours, count), saving, none = schedule.shape, 0.0, no_penalties(day)
    weights = daily_weights(day, daily_prices)
    if count <= _FEW_UNITS:
        for unit in range(count):
            for partner in range(unit):
                saving += make_move(
                    day, workspace, schedule, Move(unit, partner, 0, hours, weights, 0.0), none
                )
            yield work_done(workspace)
        return saving
    for _ in range(1 + schedule.size // _MOVES_PER_STEP):
        saving += exchange_at_random(
            day, workspace, schedule, np.arange(count), 0, hours, _MOVES_PER_STEP, weights, 0.0, none
        )
        yield work_done(workspace)
    return saving


@concurrent
def exchange_at_random(
    day: CompiledProblem,
    workspace: Workspace,
    schedule: Floats,
    units: Ints,
    start: int,
    end: int,
    moves: int,
    weights: Floats,
    noise: float,
    none: Penalties,
) -> float:
    """Exchanges among these units within these hours, as the noise fades to nothing. Returns the saving."""
    saving = 0.0
    for number in range(moves):
        hour = start + int(uniform(workspace) * (end - start))
        unit = _drawn(day, workspace, schedule[hour], units, True)
        partner = _drawn(day, workspace, schedule[hour], units, uniform(workspace) < 0.3)
        first = max(start, hour - int(uniform(workspace) * 0.5 * _LONGEST_MOVE))
        last = min(end - 1, hour + int(uniform(workspace) * 0.5 * _LONGEST_MOVE))
        fading = noise * max(1.0 - 1.2 * number / moves, 0.0)
        if unit != partner:
            move = Move(unit, partner, first, last + 1, weights, fading)
            saving += make_move(day, workspace, schedule, move, none)
    return saving


@subroutine
def _drawn(
    day: CompiledProblem, workspace: Workspace, outputs: Floats, units: Ints, prefer_free: bool
) -> int:
    """A unit at random. With `prefer_free`, mostly one between breakpoints: those have most to gain."""
    unit = 0
    for _ in range(2 + min(len(units) // 2, 50) if prefer_free else 1):
        unit = units[int(uniform(workspace) * len(units))]
        if not on_breakpoint(day, unit, outputs[unit]):
            break
    return unit


def work_done(workspace: Workspace) -> int:
    work, workspace.work[0] = int(workspace.work[0]), 0
    return 2 * work + 20_000
