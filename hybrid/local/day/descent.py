"""From any start to a feasible schedule, and from there to a local optimum."""

import math

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.kernels import concurrent, kernel, subroutine
from hybrid.local.day.exchange import (
    NOBODY,
    Bench,
    Move,
    Penalties,
    make_move,
    no_penalties,
    on_landmark,
    uniform,
)
from hybrid.local.day.model import SLACK, Day, objective_of, shortfalls, spare_reserves, within_ramps
from hybrid.local.day.smooth import Settled, settle
from hybrid.local.day.turns import Steps

MOST_OUTPUTS_TO_SETTLE = 15_000
"""Beyond this many hours × units the linear programmes take longer than they are worth."""

# Up to this many units, a round of exchanges tries every pair over the whole day.
_FEW_UNITS = 15
_LONGEST_MOVE = 12
_MOVES_PER_STEP = 2_000
_OUTPUTS_PER_STEP = 20_000


def repairing(day: Day, bench: Bench, start: Floats) -> Steps[Floats]:
    """A schedule near the start that is feasible, if this finds one."""
    schedule = (yield from settle(day, start)).schedule
    if objective_of(day, schedule) == math.inf:
        # Zones and breaks between fuels stop the smooth problem, and a unit that moves alone jumps them.
        schedule = within_ramps(day, schedule)
        prices = np.full(len(schedule), day.price)
        yield from balancing(day, bench, schedule, prices, np.zeros_like(day.reserves), 0.0, softest=100.0)
        schedule = (yield from settle(day, schedule)).schedule
    return schedule


def balancing(
    day: Day,
    bench: Bench,
    schedule: Floats,
    prices: Floats,
    reserve_prices: Floats,
    cap_price: float,
    *,
    softest: float,
    growth: float = 3.0,
) -> Steps[None]:
    """Units that obey their ramps answer the prices in turn, under a penalty that stiffens to a balance.

    `softest` is the first penalty's rise of the price, as a share, when a unit's range is missing.
    """
    stiffness, prices = softest * day.price / day.power, prices.copy()
    hours, count = schedule.shape
    while stiffness * SLACK < 1e3 * day.price:
        penalties = Penalties(shortfalls(day, schedule), prices, reserve_prices, stiffness)
        order = np.random.default_rng(bench.random).permutation(count)
        for units in np.array_split(order, 1 + hours * count // _OUTPUTS_PER_STEP):
            _answer_prices(day, bench, schedule, units, day.emission_weight + cap_price, penalties)
            yield work_done(bench)
        spare = spare_reserves(day, schedule)
        if np.abs(penalties.short).max() <= SLACK and (spare >= -SLACK).all():
            return
        if stiffness * day.power < 100.0 * day.price:
            prices += 0.3 * stiffness * penalties.short
            reserve_prices = np.maximum(reserve_prices - 0.3 * stiffness * spare, 0.0)
            stiffness *= growth
        else:
            stiffness *= 100.0


@kernel
def _answer_prices(
    day: Day, bench: Bench, schedule: Floats, units: Ints, emission_weight: float, penalties: Penalties
) -> None:
    for unit in units:
        make_move(day, bench, schedule, Move(unit, NOBODY, 0, len(schedule), emission_weight, 0.0), penalties)


def descending(day: Day, bench: Bench, start: Floats, cap_price: float) -> Steps[Settled]:
    """Exchanges until they save little, then the smooth problem. They see a cap only by its price."""
    schedule, weight = start.copy(), day.emission_weight + cap_price
    for _ in range(30):
        saving = yield from exchanging(day, bench, schedule, weight)
        if saving <= 1e-5 * day.price * day.power * schedule.size:
            break
    if schedule.size > MOST_OUTPUTS_TO_SETTLE and objective_of(day, schedule) < math.inf:
        return Settled(schedule, np.zeros_like(schedule[1:]), cap_price)
    return (yield from settle(day, schedule))


def exchanging(day: Day, bench: Bench, schedule: Floats, emission_weight: float) -> Steps[float]:
    """One round of exchanges, in place. Returns what it saved."""
    (hours, count), saving, none = schedule.shape, 0.0, no_penalties(day)
    if count <= _FEW_UNITS:
        for unit in range(count):
            for partner in range(unit):
                saving += make_move(
                    day, bench, schedule, Move(unit, partner, 0, hours, emission_weight, 0.0), none
                )
            yield work_done(bench)
        return saving
    for _ in range(1 + schedule.size // _MOVES_PER_STEP):
        saving += exchange_at_random(
            day, bench, schedule, np.arange(count), 0, hours, _MOVES_PER_STEP, emission_weight, 0.0, none
        )
        yield work_done(bench)
    return saving


@concurrent
def exchange_at_random(
    day: Day,
    bench: Bench,
    schedule: Floats,
    units: Ints,
    start: int,
    end: int,
    moves: int,
    emission_weight: float,
    noise: float,
    none: Penalties,
) -> float:
    """Exchanges among these units within these hours, as the noise fades to nothing. Returns the saving."""
    saving = 0.0
    for number in range(moves):
        hour = start + int(uniform(bench) * (end - start))
        unit = _drawn(day, bench, schedule[hour], units, True)
        partner = _drawn(day, bench, schedule[hour], units, uniform(bench) < 0.3)
        first = max(start, hour - int(uniform(bench) * 0.5 * _LONGEST_MOVE))
        last = min(end - 1, hour + int(uniform(bench) * 0.5 * _LONGEST_MOVE))
        fading = noise * max(1.0 - 1.2 * number / moves, 0.0)
        if unit != partner:
            move = Move(unit, partner, first, last + 1, emission_weight, fading)
            saving += make_move(day, bench, schedule, move, none)
    return saving


@subroutine
def _drawn(day: Day, bench: Bench, outputs: Floats, units: Ints, unsettled: bool) -> int:
    """A unit at random. Those between landmarks have most to gain, and are preferred if `unsettled`."""
    unit = 0
    for _ in range(2 + min(len(units) // 2, 50) if unsettled else 1):
        unit = units[int(uniform(bench) * len(units))]
        if not on_landmark(day, unit, outputs[unit]):
            break
    return unit


def work_done(bench: Bench) -> int:
    work, bench.work[0] = int(bench.work[0]), 0
    return 2 * work + 20_000
