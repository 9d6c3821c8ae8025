"""Moving one unit, or two against each other, over many hours at once.

With all other units fixed, the mover's output decides the hour, so its best path within the ramps is a
shortest path. Optima put outputs on landmarks (valve points and ends of spans) or whole ramps away from
them, and those are the outputs tried. The present path is always among them, so no move is for the worse.
"""

import math
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import on_valve_point, step_delivering
from edmodel.compiled.kernels import kernel, subroutine
from hybrid.local.day.model import (
    SLACK,
    Day,
    delivery,
    held,
    span_at,
    spare_reserve,
    unit_value,
)

_MOST_MARKS = 24
_MOST_CHOICES = 200
# How many hours away a landmark may be that an output is whole ramps from.
_RAMPS_AWAY = 2
NOBODY = -1

_HOUR = np.dtype(
    [
        *((name, "f8") for name in ("lo", "hi", "partner_lo", "partner_hi", "gain", "partner_gain")),
        ("spare", "f8", 2),
        *((name, "i8") for name in ("marks", "choices")),
    ],
    align=True,
)


class Bench(NamedTuple):
    """Working memory. The last axis of each pair of arrays holds an hour's landmarks or choices."""

    hours: np.ndarray[tuple[int], np.dtype[np.void]]
    mark: Floats
    partner_mark: Floats
    output: Floats
    partner_output: Floats
    value: Floats
    reaching: Floats
    """The least value of a path up to each choice."""
    random: np.ndarray[tuple[int], np.dtype[np.uint64]]
    work: Ints


class Penalties(NamedTuple):
    """What a unit that moves alone pays for each hour's shortfalls: an augmented Lagrangian."""

    short: Floats
    """Demand + losses − output, kept up to date."""
    prices: Floats
    reserve_prices: Floats
    stiffness: float


def bench_for(day: Day, seed: int = 0) -> Bench:
    hours = len(day.demands)
    mark, partner_mark = np.empty((2, hours, 2 * _MOST_MARKS + 2))
    output, partner_output, value, reaching = np.empty((4, hours, _MOST_CHOICES))
    random = np.random.SeedSequence(seed).generate_state(1, np.uint64) | np.uint64(1)
    states, work = np.zeros(hours, _HOUR), np.zeros(1, np.int64)
    return Bench(states, mark, partner_mark, output, partner_output, value, reaching, random, work)


def no_penalties(day: Day) -> Penalties:
    return Penalties(np.empty(0), np.empty(0), np.empty_like(day.reserves), 0.0)


@subroutine
def uniform(bench: Bench) -> float:
    """Marsaglia's xorshift, in (0, 1)."""
    state = bench.random[0]
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    bench.random[0] = state
    return (float(state >> np.uint64(11)) + 0.5) * 2.0**-53


@subroutine
def on_landmark(day: Day, unit: int, output: float) -> bool:
    span = day.spans[span_at(day, unit, output)]
    return bool(min(output - span.lo, span.hi - output) <= SLACK or on_valve_point(span, output))


class Move(NamedTuple):
    unit: int
    partner: int
    """NOBODY if the unit moves alone, against penalties."""
    start: int
    end: int
    """The hours that may change are start to end − 1."""
    emission_weight: float
    noise: float
    """The scale of the random amounts that are taken off the choices' values."""


@kernel
def make_move(day: Day, bench: Bench, schedule: Floats, move: Move, penalties: Penalties) -> float:
    """Take the best path. Returns what that saves, noise included."""
    for hour in range(move.start, move.end):
        _survey(day, bench, schedule, move, penalties, hour)
    # The same steps in every hour keep a run of binding ramps binding.
    stride = day.power * 10.0 ** (-4.0 * uniform(bench) ** 2 - 0.7)
    present = least = 0.0
    for hour in range(move.start, move.end):
        _list_choices(day, bench, schedule, move, penalties, hour, stride)
        present += bench.value[hour, 0]
        least += _least(bench.value[hour], bench.hours[hour].choices)
    if not present - least > 0.0:
        return 0.0
    for hour in range(move.start, move.end):
        _drop_dear_choices(bench, hour, present - least)
        _extend_paths(day, bench, move, hour)
    saving: float = present - _least(bench.reaching[move.end - 1], bench.hours[move.end - 1].choices)
    if not saving > 1e-12 * (abs(present) + day.price * day.power):
        return 0.0
    _take_path(day, bench, schedule, move, penalties)
    return saving


@subroutine
def _least(values: Floats, count: int) -> float:
    least = math.inf
    for index in range(count):
        least = min(least, values[index])
    return least


@subroutine
def _window(day: Day, schedule: Floats, move: Move, unit: int, hour: int) -> tuple[float, float]:
    """The unit's range in this hour, given the hours that do not change."""
    lo, hi = day.floor[hour, unit], day.ceiling[hour, unit]
    up, down = day.ramp_up[unit], day.ramp_down[unit]
    if move.start > 0:
        before, steps = schedule[move.start - 1, unit], hour - move.start + 1
        lo, hi = max(lo, before - steps * down), min(hi, before + steps * up)
    if move.end < len(schedule):
        after, steps = schedule[move.end, unit], move.end - hour
        lo, hi = max(lo, after - steps * up), min(hi, after + steps * down)
    return lo, hi


@subroutine
def _survey(day: Day, bench: Bench, schedule: Floats, move: Move, penalties: Penalties, hour: int) -> None:
    """Note the hour's ranges, loss factors and spare reserves, and list its landmarks."""
    state, outputs = bench.hours[hour], schedule[hour]
    state.lo, state.hi = _window(day, schedule, move, move.unit, hour)
    state.gain, state.marks = delivery(day, move.unit, outputs), 0
    for kind in range(len(day.reserves)):
        state.spare[kind] = spare_reserve(day, kind, hour, outputs)
    bench.work[0] += 100 + len(outputs) * (len(day.reserves) + (len(day.loss_matrix) > 0))
    if move.partner == NOBODY:
        _mark(day, bench, outputs, move, hour, True, _balancing(day, bench, outputs, move, penalties, hour))
    else:
        state.partner_lo, state.partner_hi = _window(day, schedule, move, move.partner, hour)
        state.partner_gain = delivery(day, move.partner, outputs)
        _mark_unit(day, bench, outputs, move, hour, False)
    _mark_unit(day, bench, outputs, move, hour, True)


@subroutine
def _balancing(day: Day, bench: Bench, outputs: Floats, move: Move, penalties: Penalties, hour: int) -> float:
    change = step_delivering(penalties.short[hour], bench.hours[hour].gain, _own_loss(day, move.unit))
    output: float = outputs[move.unit] + change
    return output


@subroutine
def _mark_unit(day: Day, bench: Bench, outputs: Floats, move: Move, hour: int, own: bool) -> None:
    state, unit = bench.hours[hour], move.unit if own else move.partner
    lo, hi = (state.lo, state.hi) if own else (state.partner_lo, state.partner_hi)
    most = state.marks + _MOST_MARKS
    for row in range(day.first[unit], day.first[unit + 1]):
        span = day.spans[row]
        start, end = max(span.lo, lo), min(span.hi, hi)
        if start > end or state.marks + 2 > most:
            continue
        _mark(day, bench, outputs, move, hour, own, start)
        _mark(day, bench, outputs, move, hour, own, end)
        if span.amplitude * day.cost_weight > 0.0:
            # Where valve points are many, those around the present output.
            around = min(max(outputs[unit], start), end) - 0.3 * _MOST_MARKS * span.period
            index = np.floor((max(start, around) - span.origin) / span.period) + 1.0
            for _ in range(most - state.marks):
                if span.origin + index * span.period >= end:
                    break
                _mark(day, bench, outputs, move, hour, own, span.origin + index * span.period)
                index += 1.0


@subroutine
def _mark(day: Day, bench: Bench, outputs: Floats, move: Move, hour: int, own: bool, output: float) -> None:
    """`own` says whose output it is: the unit's, or the partner's."""
    state, other = bench.hours[hour], _answer(day, bench, outputs, move, hour, own, output)
    bench.mark[hour, state.marks] = output if own else other
    bench.partner_mark[hour, state.marks] = other if own else output
    state.marks += 1


@subroutine
def _own_loss(day: Day, unit: int) -> float:
    return float(day.loss_matrix[unit, unit]) if len(day.loss_matrix) > 0 else 0.0


@subroutine
def _answer(
    day: Day, bench: Bench, outputs: Floats, move: Move, hour: int, own: bool, output: float
) -> float:
    """The other one's output that leaves the balance as it is."""
    if move.partner == NOBODY:
        return 0.0
    mover, other = (move.unit, move.partner) if own else (move.partner, move.unit)
    change: float = output - outputs[mover]
    if len(day.loss_matrix) == 0:
        return float(outputs[other] - change)
    state = bench.hours[hour]
    gain, other_gain = (state.gain, state.partner_gain) if own else (state.partner_gain, state.gain)
    supplied = change * (gain - day.loss_matrix[mover, mover] * change)
    other_gain -= 2.0 * day.loss_matrix[mover, other] * change
    return float(outputs[other] + step_delivering(-supplied, other_gain, day.loss_matrix[other, other]))


@subroutine
def _list_choices(
    day: Day, bench: Bench, schedule: Floats, move: Move, penalties: Penalties, hour: int, stride: float
) -> None:
    """The present outputs come first."""
    state, outputs = bench.hours[hour], schedule[hour]
    state.choices = 0
    present = outputs[move.partner] if move.partner != NOBODY else 0.0
    _add(day, bench, outputs, move, penalties, hour, outputs[move.unit], present)
    for index in range(state.marks):
        _try(
            day,
            bench,
            outputs,
            move,
            penalties,
            hour,
            bench.mark[hour, index],
            bench.partner_mark[hour, index],
        )
    for steps in (-3.0, -1.0, 1.0, 3.0):
        output = outputs[move.unit] + steps * stride
        _try(
            day,
            bench,
            outputs,
            move,
            penalties,
            hour,
            output,
            _answer(day, bench, outputs, move, hour, True, output),
        )
    for away in range(1, _RAMPS_AWAY + 1):
        for other_hour in (hour - away, hour + away):
            if move.start <= other_hour < move.end:
                _try_ramps_from(day, bench, schedule, move, penalties, hour, other_hour)
    bench.work[0] += 40 * state.choices + 60 * state.marks


@subroutine
def _try_ramps_from(
    day: Day, bench: Bench, schedule: Floats, move: Move, penalties: Penalties, hour: int, other_hour: int
) -> None:
    state, outputs, steps = bench.hours[hour], schedule[hour], hour - other_hour
    for side in range(1 if move.partner == NOBODY else 2):
        own = side == 0
        unit, marks = (move.unit, bench.mark) if own else (move.partner, bench.partner_mark)
        lo, hi = (state.lo, state.hi) if own else (state.partner_lo, state.partner_hi)
        for index in range(-1, bench.hours[other_hour].marks):
            origin = schedule[other_hour, unit] if index < 0 else marks[other_hour, index]
            for output in (origin + steps * day.ramp_up[unit], origin - steps * day.ramp_down[unit]):
                if lo < output < hi:
                    other = _answer(day, bench, outputs, move, hour, own, output)
                    pair = (output, other) if own else (other, output)
                    _try(day, bench, outputs, move, penalties, hour, pair[0], pair[1])


@subroutine
def _try(
    day: Day,
    bench: Bench,
    outputs: Floats,
    move: Move,
    penalties: Penalties,
    hour: int,
    output: float,
    partner_output: float,
) -> None:
    state = bench.hours[hour]
    if state.choices == _MOST_CHOICES or not state.lo <= output <= state.hi:
        return
    if move.partner != NOBODY:
        if not state.partner_lo <= partner_output <= state.partner_hi:
            return
        for kind in range(len(day.reserves)):
            more = held(day, kind, move.unit, output) - held(day, kind, move.unit, outputs[move.unit])
            more += held(day, kind, move.partner, partner_output)
            more -= held(day, kind, move.partner, outputs[move.partner])
            if state.spare[kind] + more < min(state.spare[kind], -SLACK):
                return
    _add(day, bench, outputs, move, penalties, hour, output, partner_output)


@subroutine
def _add(
    day: Day,
    bench: Bench,
    outputs: Floats,
    move: Move,
    penalties: Penalties,
    hour: int,
    output: float,
    partner_output: float,
) -> None:
    state = bench.hours[hour]
    value = unit_value(day, move.unit, output, move.emission_weight)
    if move.partner != NOBODY:
        value += unit_value(day, move.partner, partner_output, move.emission_weight)
    else:
        short = _shortfall_at(day, bench, outputs, move, penalties, hour, output)
        value += short * (penalties.prices[hour] + 0.5 * penalties.stiffness * short)
        for kind in range(len(day.reserves)):
            more = held(day, kind, move.unit, output) - held(day, kind, move.unit, outputs[move.unit])
            price = max(
                penalties.reserve_prices[kind, hour] - penalties.stiffness * (state.spare[kind] + more), 0.0
            )
            value += 0.5 * price * price / penalties.stiffness
    if move.noise > 0.0:
        value -= move.noise * uniform(bench)
    if value < math.inf or state.choices == 0:
        index = state.choices
        bench.output[hour, index], bench.partner_output[hour, index] = output, partner_output
        bench.value[hour, index] = value
        state.choices += 1


@subroutine
def _shortfall_at(
    day: Day, bench: Bench, outputs: Floats, move: Move, penalties: Penalties, hour: int, output: float
) -> float:
    change = output - outputs[move.unit]
    short: float = penalties.short[hour] - change * (
        bench.hours[hour].gain - _own_loss(day, move.unit) * change
    )
    return short


@subroutine
def _drop_dear_choices(bench: Bench, hour: int, allowance: float) -> None:
    """A choice dearer than the hour's best by more than the whole move can save is on no better path."""
    state = bench.hours[hour]
    dearest, kept = _least(bench.value[hour], state.choices) + allowance, 1
    for index in range(1, state.choices):
        if bench.value[hour, index] < dearest:
            bench.output[hour, kept] = bench.output[hour, index]
            bench.partner_output[hour, kept] = bench.partner_output[hour, index]
            bench.value[hour, kept] = bench.value[hour, index]
            kept += 1
    state.choices = kept


@subroutine
def _ramps(day: Day, unit: int) -> tuple[float, float]:
    """The least and the greatest change in an hour."""
    return (0.0, 0.0) if unit == NOBODY else (-day.ramp_down[unit] - 2 * SLACK, day.ramp_up[unit] + 2 * SLACK)


@subroutine
def _extend_paths(day: Day, bench: Bench, move: Move, hour: int) -> None:
    count, reaching = bench.hours[hour].choices, bench.reaching[hour]
    outputs, partner_outputs = bench.output[hour], bench.partner_output[hour]
    (down, up), (partner_down, partner_up) = _ramps(day, move.unit), _ramps(day, move.partner)
    for index in range(count):
        reaching[index] = 0.0 if hour == move.start else math.inf
    for earlier in range(0 if hour == move.start else bench.hours[hour - 1].choices):
        so_far = bench.reaching[hour - 1, earlier]
        before, partner_before = bench.output[hour - 1, earlier], bench.partner_output[hour - 1, earlier]
        for index in range(count):  # Without branches, so that it runs on vectors.
            change, partner_change = outputs[index] - before, partner_outputs[index] - partner_before
            better = (down <= change) & (change <= up) & (so_far < reaching[index])
            better &= (partner_down <= partner_change) & (partner_change <= partner_up)
            reaching[index] = so_far if better else reaching[index]
    for index in range(count):
        reaching[index] += bench.value[hour, index]
    bench.work[0] += count * count // 2


@subroutine
def _take_path(day: Day, bench: Bench, schedule: Floats, move: Move, penalties: Penalties) -> None:
    (down, up), (partner_down, partner_up) = _ramps(day, move.unit), _ramps(day, move.partner)
    after = partner_after = 0.0
    for hour in range(move.end - 1, move.start - 1, -1):
        chosen, least = 0, math.inf
        for index in range(bench.hours[hour].choices):
            change, partner_change = (
                after - bench.output[hour, index],
                partner_after - bench.partner_output[hour, index],
            )
            allowed = down <= change <= up and partner_down <= partner_change <= partner_up
            if (allowed or hour == move.end - 1) and bench.reaching[hour, index] < least:
                chosen, least = index, bench.reaching[hour, index]
        after, partner_after = bench.output[hour, chosen], bench.partner_output[hour, chosen]
        if move.partner == NOBODY:
            penalties.short[hour] = _shortfall_at(day, bench, schedule[hour], move, penalties, hour, after)
        else:
            schedule[hour, move.partner] = partner_after
        schedule[hour, move.unit] = after
