"""What ties outputs together beyond one hour's balance: ramps between hours, reserves and an emission cap."""

import math
from typing import NamedTuple

import numpy as np

from edmodel import Problem
from edmodel.arrays import Emissions, Floats
from edmodel.compiled.curves import Table
from edmodel.compiled.kernels import inlined, kernel
from edmodel.problem import QUICK_PERIODS, arrays_of, hourly_reserves
from metaheuristics.model import Model, exponential
from metaheuristics.randomness import Random, below
from metaheuristics.repair import mismatch_of

_LIMITS = ("pmax", "ramp_up", "ramp_down")
_FLEET = np.dtype((np.record, [(name, np.float64) for name in (*_LIMITS, "quick_ramp", *Emissions._fields)]))
_HOUR = np.dtype((np.record, [(name, np.float64) for name in ("demand", "reserve", "quick_reserve")]))


class Ties(NamedTuple):
    binding: bool
    """False for one hour with neither reserve nor cap, which needs nothing here but its demand."""
    hours: Table
    """Each one's demand, with the constant loss, and its reserves."""
    fleet: Table
    """Each unit's ramps and emission curve."""
    windows: Table
    """The units of the hour in hand, with their ranges cut down by the ramps."""
    cap: float
    anchors: Floats
    """Two feasible schedules, if any is known: one with room to spare, and one of low emission."""
    least_emission: float
    """That of the second anchor."""


def has_ties(problem: Problem) -> bool:
    limits = (problem.reserve, problem.quick_reserve, problem.emission_cap)
    return problem.hours > 1 or any(limit is not None for limit in limits)


def ties_of(problem: Problem, model: Model) -> Ties:
    """With its anchors still to be found."""
    hours = np.zeros(problem.hours, _HOUR)
    hours["demand"] = np.array(problem.demands) + (0.0 if problem.losses is None else problem.losses.B00)
    for name, asked in zip(("reserve", "quick_reserve"), hourly_reserves(problem), strict=True):
        hours[name] = 0.0 if asked is None else asked
    binding = has_ties(problem)
    arrays, fleet = arrays_of(problem), np.zeros(model.width if binding else 0, _FLEET)
    if binding:
        for name in _LIMITS:
            fleet[name] = getattr(arrays, name)
        for name in Emissions._fields:
            fleet[name] = getattr(arrays.emission, name)
        fleet["quick_ramp"] = arrays.ramp_up / QUICK_PERIODS
    return Ties(
        binding=binding,
        hours=hours,
        fleet=fleet,
        windows=model.units[: model.width].copy(),
        cap=math.inf if problem.emission_cap is None else problem.emission_cap,
        anchors=np.zeros((2, len(model.units) if binding else 0)),
        least_emission=math.inf,
    )


@inlined
def open_windows(model: Model, ties: Ties, outputs: Floats, hour: int) -> None:
    """Set the windows to what the ramps allow after the hour before."""
    n = model.width
    units, windows = model.units[hour * n : (hour + 1) * n], ties.windows
    if hour == 0:
        for i in range(n):
            windows[i].lo, windows[i].hi = units[i].lo, units[i].hi
    else:
        before = outputs[(hour - 1) * n : hour * n]
        for i in range(n):
            windows[i].lo = max(units[i].lo, before[i] - ties.fleet[i].ramp_down)
            windows[i].hi = min(units[i].hi, before[i] + ties.fleet[i].ramp_up)
    if len(model.spans) > n:
        _trim_zones(model.spans, windows)


@kernel
def _trim_zones(spans: Table, windows: Table) -> None:
    """With both ends of a window allowed, the nearest edge of a zone is always in it."""
    for i in range(len(windows)):
        window = windows[i]
        for row in range(window.first_span, window.last_span):
            zone_lo, zone_hi = spans[row].hi, spans[row + 1].lo
            window.lo = zone_hi if zone_lo < window.lo < zone_hi else window.lo
            window.hi = zone_lo if zone_lo < window.hi < zone_hi else window.hi


def any_hour(model: Model, ties: Ties) -> Model:
    """The hour whose windows are open, for trades between its units. Its demand means nothing."""
    return model._replace(units=ties.windows)


@kernel
def open_random_hour(model: Model, ties: Ties, outputs: Floats, random: Random) -> int:
    """Make `any_hour` a random hour of this schedule, between its neighbours. Returns where it starts."""
    if len(ties.hours) == 1:
        return 0
    n, hour = model.width, below(random, len(ties.hours))
    open_windows(model, ties, outputs, hour)
    for i in range(n if hour + 1 < len(ties.hours) else 0):
        window, after = ties.windows[i], outputs[(hour + 1) * n + i]
        window.lo = max(window.lo, after - ties.fleet[i].ramp_up)
        window.hi = max(window.lo, min(window.hi, after + ties.fleet[i].ramp_down))
    _trim_zones(model.spans, ties.windows)
    return hour * n


@kernel
def hour_mismatch(model: Model, ties: Ties, outputs: Floats, hour: int) -> float:
    n, demand = model.width, ties.hours[hour].demand
    alone = Model(model.units, model.segments, model.spans, model.B, demand, n, False, model.passes)
    return mismatch_of(alone, outputs[hour * n : (hour + 1) * n])


@kernel
def mean_mismatch(model: Model, ties: Ties, outputs: Floats) -> float:
    total = 0.0
    for hour in range(len(ties.hours)):
        total += hour_mismatch(model, ties, outputs, hour)
    return total / len(ties.hours)


@inlined
def reserve_shortfall(ties: Ties, outputs: Floats, hour: int) -> float:
    """The larger of the two, in MW. `outputs` are that hour's."""
    short, quick_short = ties.hours[hour].reserve, ties.hours[hour].quick_reserve
    if short == 0 and quick_short == 0:
        return 0.0
    for i in range(len(outputs)):
        unit = ties.fleet[i]
        short -= min(unit.pmax - outputs[i], unit.ramp_up)
        quick_short -= min(unit.pmax - outputs[i], unit.quick_ramp)
    return float(max(short, quick_short, 0.0))


@kernel
def emission_of(ties: Ties, outputs: Floats) -> float:
    total, n = 0.0, len(ties.fleet)
    for start in range(0, len(outputs), n):
        for i in range(n):
            unit, output = ties.fleet[i], outputs[start + i]
            total += unit.constant + output * (unit.linear + unit.quadratic * output)
            total += exponential(unit, output)
    return total


@kernel
def cap_excess(ties: Ties, outputs: Floats) -> float:
    """In MW, so that a penalty can weigh it: the same share of all the outputs as it is of the emission."""
    emission = emission_of(ties, outputs) if ties.cap < math.inf else 0.0
    if emission <= ties.cap:
        return 0.0
    power = 1.0
    for i in range(len(outputs)):
        power += abs(outputs[i])
    return power * (emission - ties.cap) / max(abs(emission), abs(ties.cap))


@kernel
def violation(model: Model, ties: Ties, outputs: Floats) -> float:
    """The root of the summed squares of the MW by which balances, ramps, reserves and the cap are missed."""
    if not ties.binding:
        return abs(mismatch_of(model, outputs))
    n, squares = model.width, cap_excess(ties, outputs) ** 2
    for hour in range(len(ties.hours)):
        now = outputs[hour * n : (hour + 1) * n]
        squares += hour_mismatch(model, ties, outputs, hour) ** 2 + reserve_shortfall(ties, now, hour) ** 2
        for i in range(n if hour else 0):
            rise = now[i] - outputs[(hour - 1) * n + i]
            squares += max(rise - ties.fleet[i].ramp_up, -rise - ties.fleet[i].ramp_down, 0.0) ** 2
    return math.sqrt(squares)
