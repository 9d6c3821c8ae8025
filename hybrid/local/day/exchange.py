"""The neighbourhood of the local search: one unit, or two against each other, move over many hours at once.

It is dynamic programming by successive approximation, on a set of outputs that is ours.
With all other units fixed, the mover's output decides the hour, so its best path within the ramps is a
shortest path. Optima put outputs on breakpoints (valve points and ends of spans) or whole ramps away from
them, and those are the outputs tried. The present path is always among them, so no move is for the worse.
"""

import math
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import on_valve_point, step_delivering
from edmodel.compiled.kernels import kernel, subroutine
from edmodel.compiled.problem import CompiledProblem
from edmodel.compiled.schedules import ALLOWED_MISS, delivery, hourly_slack, priced_cost, span_at, term_in
from edmodel.compiled.terms import line_value

# Outputs tried in an hour. More find better paths, in a time that grows with their square.
_MOST_BREAKPOINTS = 24
_MOST_CHOICES = 200
# How many hours away a breakpoint may be that an output is whole ramps from.
_RAMPS_AWAY = 2
NOBODY = -1

_HOUR = np.dtype(
    [
        *((name, "f8") for name in ("lo", "hi", "partner_lo", "partner_hi", "gain", "partner_gain")),
        *((name, "i8") for name in ("breakpoints", "choices")),
    ],
    align=True,
)


class Workspace(NamedTuple):
    """Working memory. The last axis of each pair of arrays holds an hour's breakpoints or choices."""

    hours: np.ndarray[tuple[int], np.dtype[np.void]]
    unit_breakpoint: Floats
    partner_breakpoint: Floats
    output: Floats
    partner_output: Floats
    value: Floats
    path_value: Floats
    """The least value of a path up to each choice."""
    slacks: Floats
    """Hours × hourly constraints."""
    random: np.ndarray[tuple[int], np.dtype[np.uint64]]
    work: Ints


class Penalties(NamedTuple):
    """What a unit that moves alone pays for each hour's shortfalls: an augmented Lagrangian."""

    shortfall: Floats
    """Demand + losses − output, kept up to date."""
    prices: Floats
    hourly_prices: Floats
    """Hourly constraints × hours, for a MW."""
    weight: float
    """Of the squared shortfalls."""


def workspace_for(day: CompiledProblem, seed: int = 0) -> Workspace:
    hours = len(day.demands)
    unit_breakpoint, partner_breakpoint = np.empty((2, hours, 2 * _MOST_BREAKPOINTS + 2))
    output, partner_output, value, path_value = np.empty((4, hours, _MOST_CHOICES))
    random = np.random.SeedSequence(seed).generate_state(1, np.uint64) | np.uint64(1)
    slacks = np.empty((hours, len(day.hourly_limits)))
    states, work = np.zeros(hours, _HOUR), np.zeros(1, np.int64)
    return Workspace(
        states,
        unit_breakpoint,
        partner_breakpoint,
        output,
        partner_output,
        value,
        path_value,
        slacks,
        random,
        work,
    )


def no_penalties(day: CompiledProblem) -> Penalties:
    return Penalties(np.empty(0), np.empty(0), np.empty_like(day.hourly_limits), 0.0)


@subroutine
def uniform(workspace: Workspace) -> float:
    """Marsaglia's xorshift, in (0, 1)."""
    state = workspace.random[0]
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    workspace.random[0] = state
    return (float(state >> np.uint64(11)) + 0.5) * 2.0**-53


@subroutine
def on_breakpoint(day: CompiledProblem, unit: int, output: float) -> bool:
    span = day.spans[span_at(day, unit, output)]
    return bool(min(output - span.lo, span.hi - output) <= ALLOWED_MISS or on_valve_point(span, output))


class Move(NamedTuple):
    unit: int
    partner: int
    """NOBODY if the unit moves alone, against penalties."""
    start: int
    end: int
    """The hours that may change are start to end − 1."""
    daily_weights: Floats
    """A move sees the daily constraints only by these prices."""
    noise: float
    """The scale of the random amounts that are taken off the choices' values."""


@kernel
def make_move(
    day: CompiledProblem, workspace: Workspace, schedule: Floats, move: Move, penalties: Penalties
) -> float:
    """Take the best path. Returns what that saves, noise included."""
    for hour in range(move.start, move.end):
        _prepare_hour(day, workspace, schedule, move, penalties, hour)
    # The same steps in every hour keep a run of binding ramps binding.
    stride = day.typical_range * 10.0 ** (-4.0 * uniform(workspace) ** 2 - 0.7)
    present = least = 0.0
    for hour in range(move.start, move.end):
        _list_choices(day, workspace, schedule, move, penalties, hour, stride)
        present += workspace.value[hour, 0]
        least += _least(workspace.value[hour], workspace.hours[hour].choices)
    if not present - least > 0.0:
        return 0.0
    for hour in range(move.start, move.end):
        _drop_dear_choices(workspace, hour, present - least)
        _extend_paths(day, workspace, move, hour)
    saving: float = present - _least(
        workspace.path_value[move.end - 1], workspace.hours[move.end - 1].choices
    )
    if not saving > 1e-12 * (abs(present) + day.typical_price * day.typical_range):
        return 0.0
    _take_path(day, workspace, schedule, move, penalties)
    return saving


@subroutine
def _least(values: Floats, count: int) -> float:
    least = math.inf
    for index in range(count):
        least = min(least, values[index])
    return least


@subroutine
def _window(day: CompiledProblem, schedule: Floats, move: Move, unit: int, hour: int) -> tuple[float, float]:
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
def _prepare_hour(
    day: CompiledProblem, workspace: Workspace, schedule: Floats, move: Move, penalties: Penalties, hour: int
) -> None:
    """Note the hour's ranges, loss factors and slacks, and list its breakpoints."""
    state, outputs = workspace.hours[hour], schedule[hour]
    state.lo, state.hi = _window(day, schedule, move, move.unit, hour)
    state.gain, state.breakpoints = delivery(day, move.unit, outputs), 0
    for constraint in range(len(day.hourly_limits)):
        workspace.slacks[hour, constraint] = hourly_slack(day, constraint, hour, outputs)
    sums = len(day.hourly_limits) + (1 if len(day.loss_matrix) > 0 else 0)
    workspace.work[0] += 100 + len(outputs) * sums
    if move.partner == NOBODY:
        _add_breakpoint(
            day,
            workspace,
            outputs,
            move,
            hour,
            True,
            _balancing_output(day, workspace, outputs, move, penalties, hour),
        )
    else:
        state.partner_lo, state.partner_hi = _window(day, schedule, move, move.partner, hour)
        state.partner_gain = delivery(day, move.partner, outputs)
        _list_breakpoints(day, workspace, outputs, move, hour, False)
    _list_breakpoints(day, workspace, outputs, move, hour, True)


@subroutine
def _balancing_output(
    day: CompiledProblem, workspace: Workspace, outputs: Floats, move: Move, penalties: Penalties, hour: int
) -> float:
    change = step_delivering(penalties.shortfall[hour], workspace.hours[hour].gain, _own_loss(day, move.unit))
    output: float = outputs[move.unit] + change
    return output


@subroutine
def _list_breakpoints(
    day: CompiledProblem, workspace: Workspace, outputs: Floats, move: Move, hour: int, own: bool
) -> None:
    state, unit = workspace.hours[hour], move.unit if own else move.partner
    lo, hi = (state.lo, state.hi) if own else (state.partner_lo, state.partner_hi)
    most = state.breakpoints + _MOST_BREAKPOINTS
    for row in range(day.first[unit], day.first[unit + 1]):
        span = day.spans[row]
        start, end = max(span.lo, lo), min(span.hi, hi)
        if start > end or state.breakpoints + 2 > most:
            continue
        _add_breakpoint(day, workspace, outputs, move, hour, own, start)
        _add_breakpoint(day, workspace, outputs, move, hour, own, end)
        if span.amplitude * day.cost_weight > 0.0:
            # Where valve points are many, those around the present output.
            around = min(max(outputs[unit], start), end) - 0.3 * _MOST_BREAKPOINTS * span.period
            index = np.floor((max(start, around) - span.origin) / span.period) + 1.0
            for _ in range(most - state.breakpoints):
                if span.origin + index * span.period >= end:
                    break
                _add_breakpoint(day, workspace, outputs, move, hour, own, span.origin + index * span.period)
                index += 1.0


@subroutine
def _add_breakpoint(
    day: CompiledProblem,
    workspace: Workspace,
    outputs: Floats,
    move: Move,
    hour: int,
    own: bool,
    output: float,
) -> None:
    """`own` says whose output it is: the unit's, or the partner's."""
    state, other = workspace.hours[hour], _counter_output(day, workspace, outputs, move, hour, own, output)
    workspace.unit_breakpoint[hour, state.breakpoints] = output if own else other
    workspace.partner_breakpoint[hour, state.breakpoints] = other if own else output
    state.breakpoints += 1


@subroutine
def _own_loss(day: CompiledProblem, unit: int) -> float:
    return float(day.loss_matrix[unit, unit]) if len(day.loss_matrix) > 0 else 0.0


@subroutine
def _counter_output(
    day: CompiledProblem,
    workspace: Workspace,
    outputs: Floats,
    move: Move,
    hour: int,
    own: bool,
    output: float,
) -> float:
    """The other one's output that leaves the balance as it is."""
    if move.partner == NOBODY:
        return 0.0
    mover, other = (move.unit, move.partner) if own else (move.partner, move.unit)
    change: float = output - outputs[mover]
    if len(day.loss_matrix) == 0:
        return float(outputs[other] - change)
    state = workspace.hours[hour]
    gain, other_gain = (state.gain, state.partner_gain) if own else (state.partner_gain, state.gain)
    supplied = change * (gain - day.loss_matrix[mover, mover] * change)
    other_gain -= 2.0 * day.loss_matrix[mover, other] * change
    return float(outputs[other] + step_delivering(-supplied, other_gain, day.loss_matrix[other, other]))


@subroutine
def _list_choices(
    day: CompiledProblem,
    workspace: Workspace,
    schedule: Floats,
    move: Move,
    penalties: Penalties,
    hour: int,
    stride: float,
) -> None:
    """The present outputs come first."""
    state, outputs = workspace.hours[hour], schedule[hour]
    state.choices = 0
    present = outputs[move.partner] if move.partner != NOBODY else 0.0
    _add(day, workspace, outputs, move, penalties, hour, outputs[move.unit], present)
    for index in range(state.breakpoints):
        _try(
            day,
            workspace,
            outputs,
            move,
            penalties,
            hour,
            workspace.unit_breakpoint[hour, index],
            workspace.partner_breakpoint[hour, index],
        )
    for steps in (-3.0, -1.0, 1.0, 3.0):
        output = outputs[move.unit] + steps * stride
        _try(
            day,
            workspace,
            outputs,
            move,
            penalties,
            hour,
            output,
            _counter_output(day, workspace, outputs, move, hour, True, output),
        )
    for away in range(1, _RAMPS_AWAY + 1):
        for other_hour in (hour - away, hour + away):
            if move.start <= other_hour < move.end:
                _try_ramps_from(day, workspace, schedule, move, penalties, hour, other_hour)
    workspace.work[0] += 40 * state.choices + 60 * state.breakpoints


@subroutine
def _try_ramps_from(
    day: CompiledProblem,
    workspace: Workspace,
    schedule: Floats,
    move: Move,
    penalties: Penalties,
    hour: int,
    other_hour: int,
) -> None:
    state, outputs, steps = workspace.hours[hour], schedule[hour], hour - other_hour
    for side in range(1 if move.partner == NOBODY else 2):
        own = side == 0
        unit, breakpoints = (
            (move.unit, workspace.unit_breakpoint) if own else (move.partner, workspace.partner_breakpoint)
        )
        lo, hi = (state.lo, state.hi) if own else (state.partner_lo, state.partner_hi)
        for index in range(-1, workspace.hours[other_hour].breakpoints):
            origin = schedule[other_hour, unit] if index < 0 else breakpoints[other_hour, index]
            for output in (origin + steps * day.ramp_up[unit], origin - steps * day.ramp_down[unit]):
                if lo < output < hi:
                    other = _counter_output(day, workspace, outputs, move, hour, own, output)
                    pair = (output, other) if own else (other, output)
                    _try(day, workspace, outputs, move, penalties, hour, pair[0], pair[1])


@subroutine
def _try(
    day: CompiledProblem,
    workspace: Workspace,
    outputs: Floats,
    move: Move,
    penalties: Penalties,
    hour: int,
    output: float,
    partner_output: float,
) -> None:
    state = workspace.hours[hour]
    if state.choices == _MOST_CHOICES or not state.lo <= output <= state.hi:
        return
    if move.partner != NOBODY:
        if not state.partner_lo <= partner_output <= state.partner_hi:
            return
        for constraint in range(len(day.hourly_limits)):
            slack, other = (
                workspace.slacks[hour, constraint],
                term_in(day.hourly_terms, constraint, hour, move.partner),
            )
            freed = _freed(day, constraint, hour, move.unit, outputs, output)
            freed = freed - line_value(other, partner_output) + line_value(other, outputs[move.partner])
            if slack + freed < min(slack, -ALLOWED_MISS * day.hourly_scales[constraint]):
                return
    _add(day, workspace, outputs, move, penalties, hour, output, partner_output)


@subroutine
def _add(
    day: CompiledProblem,
    workspace: Workspace,
    outputs: Floats,
    move: Move,
    penalties: Penalties,
    hour: int,
    output: float,
    partner_output: float,
) -> None:
    state = workspace.hours[hour]
    value = priced_cost(day, hour, move.unit, output, move.daily_weights)
    if move.partner != NOBODY:
        value += priced_cost(day, hour, move.partner, partner_output, move.daily_weights)
    else:
        shortfall = _shortfall_at(day, workspace, outputs, move, penalties, hour, output)
        value += shortfall * (penalties.prices[hour] + 0.5 * penalties.weight * shortfall)
        for constraint in range(len(day.hourly_limits)):
            slack = workspace.slacks[hour, constraint] + _freed(
                day, constraint, hour, move.unit, outputs, output
            )
            scale = day.hourly_scales[constraint]
            price = max(penalties.hourly_prices[constraint, hour] - penalties.weight * slack / scale, 0.0)
            value += 0.5 * price * price / penalties.weight
    if move.noise > 0.0:
        value -= move.noise * uniform(workspace)
    if value < math.inf or state.choices == 0:
        index = state.choices
        workspace.output[hour, index], workspace.partner_output[hour, index] = output, partner_output
        workspace.value[hour, index] = value
        state.choices += 1


@subroutine
def _freed(
    day: CompiledProblem, constraint: int, hour: int, unit: int, outputs: Floats, output: float
) -> float:
    """The slack that an hourly constraint gains if the unit moves to this output."""
    term = term_in(day.hourly_terms, constraint, hour, unit)
    return line_value(term, outputs[unit]) - line_value(term, output)


@subroutine
def _shortfall_at(
    day: CompiledProblem,
    workspace: Workspace,
    outputs: Floats,
    move: Move,
    penalties: Penalties,
    hour: int,
    output: float,
) -> float:
    change = output - outputs[move.unit]
    shortfall: float = penalties.shortfall[hour] - change * (
        workspace.hours[hour].gain - _own_loss(day, move.unit) * change
    )
    return shortfall


@subroutine
def _drop_dear_choices(workspace: Workspace, hour: int, allowance: float) -> None:
    """A choice dearer than the hour's best by more than the whole move can save is on no better path."""
    state = workspace.hours[hour]
    dearest, kept = _least(workspace.value[hour], state.choices) + allowance, 1
    for index in range(1, state.choices):
        if workspace.value[hour, index] < dearest:
            workspace.output[hour, kept] = workspace.output[hour, index]
            workspace.partner_output[hour, kept] = workspace.partner_output[hour, index]
            workspace.value[hour, kept] = workspace.value[hour, index]
            kept += 1
    state.choices = kept


@subroutine
def _ramps(day: CompiledProblem, unit: int) -> tuple[float, float]:
    """The least and the greatest change in an hour."""
    return (
        (0.0, 0.0)
        if unit == NOBODY
        else (-day.ramp_down[unit] - 2 * ALLOWED_MISS, day.ramp_up[unit] + 2 * ALLOWED_MISS)
    )


@subroutine
def _extend_paths(day: CompiledProblem, workspace: Workspace, move: Move, hour: int) -> None:
    count, path_value = workspace.hours[hour].choices, workspace.path_value[hour]
    outputs, partner_outputs = workspace.output[hour], workspace.partner_output[hour]
    (down, up), (partner_down, partner_up) = _ramps(day, move.unit), _ramps(day, move.partner)
    for index in range(count):
        path_value[index] = 0.0 if hour == move.start else math.inf
    for earlier in range(0 if hour == move.start else workspace.hours[hour - 1].choices):
        so_far = workspace.path_value[hour - 1, earlier]
        before, partner_before = (
            workspace.output[hour - 1, earlier],
            workspace.partner_output[hour - 1, earlier],
        )
        for index in range(count):  # Without branches, so that it runs on vectors.
            change, partner_change = outputs[index] - before, partner_outputs[index] - partner_before
            better = (down <= change) & (change <= up) & (so_far < path_value[index])
            better &= (partner_down <= partner_change) & (partner_change <= partner_up)
            path_value[index] = so_far if better else path_value[index]
    for index in range(count):
        path_value[index] += workspace.value[hour, index]
    workspace.work[0] += count * count // 2


@subroutine
def _take_path(
    day: CompiledProblem, workspace: Workspace, schedule: Floats, move: Move, penalties: Penalties
) -> None:
    (down, up), (partner_down, partner_up) = _ramps(day, move.unit), _ramps(day, move.partner)
    after = partner_after = 0.0
    for hour in range(move.end - 1, move.start - 1, -1):
        chosen, least = 0, math.inf
        for index in range(workspace.hours[hour].choices):
            change, partner_change = (
                after - workspace.output[hour, index],
                partner_after - workspace.partner_output[hour, index],
            )
            allowed = down <= change <= up and partner_down <= partner_change <= partner_up
            if (allowed or hour == move.end - 1) and workspace.path_value[hour, index] < least:
                chosen, least = index, workspace.path_value[hour, index]
        after, partner_after = workspace.output[hour, chosen], workspace.partner_output[hour, chosen]
        if move.partner == NOBODY:
            penalties.shortfall[hour] = _shortfall_at(
                day, workspace, schedule[hour], move, penalties, hour, after
            )
        else:
            schedule[hour, move.partner] = partner_after
        schedule[hour, move.unit] = after
