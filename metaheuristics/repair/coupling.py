"""The constraints that couple outputs beyond one hour's balance: ramps and side constraints.

A unit's *window* is the range that they leave it in one hour, given its outputs in other hours.
"""

import math
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats
from edmodel.compiled.curves import Table
from edmodel.compiled.kernels import inlined, kernel, subroutine
from edmodel.compiled.problem import CompiledProblem
from edmodel.compiled.terms import emission_parabola, exponential, line_value
from edmodel.constraints import Terms
from metaheuristics.randomness import Random, below
from metaheuristics.repair.hour import mismatch_of
from metaheuristics.space import SearchSpace

_DAILY = np.dtype((np.record, [("limit", np.float64), ("anchor_sum", np.float64)]))

CENTRE, DAILY_ANCHOR = range(2)


class Coupling(NamedTuple):
    """The tables of the `CompiledProblem` that the repair reads, and its working memory."""

    is_needed: bool
    demands: Floats
    """With the constant loss."""
    emission: Table
    hourly_terms: Terms
    hourly_limits: Floats
    daily_terms: Terms
    daily: Table
    """Each daily constraint's limit, and its sum at the daily anchor: infinite if there is none."""
    windows: Table
    """The units in the present hour, with their windows as their ranges."""
    anchors: Floats
    """Two schedules. The centre meets all but the daily constraints, and the other meets those too."""


def is_coupled(day: CompiledProblem) -> bool:
    return len(day.demands) > 1 or len(day.hourly_limits) > 0 or len(day.daily_limits) > 0


def coupling_of(day: CompiledProblem, space: SearchSpace) -> Coupling:
    """With its anchors still to be found."""
    daily = np.zeros(len(day.daily_limits), _DAILY)
    daily["limit"], daily["anchor_sum"] = day.daily_limits, math.inf
    return Coupling(
        is_needed=is_coupled(day),
        demands=day.demands + day.loss_constant,
        emission=day.emission,
        hourly_terms=day.hourly_terms,
        hourly_limits=day.hourly_limits,
        daily_terms=day.daily_terms,
        daily=daily,
        windows=space.units[: space.unit_count].copy(),
        anchors=np.zeros((2, len(space.units))),
    )


def window_space(space: SearchSpace, coupling: Coupling) -> SearchSpace:
    """Whichever hour's windows are open, for trades between its units. Its demand means nothing."""
    return space._replace(units=coupling.windows)


@subroutine
def hour_space(space: SearchSpace, coupling: Coupling, hour: int) -> SearchSpace:
    """One hour as a problem of its own, within the open windows."""
    demand, count = coupling.demands[hour], space.unit_count
    return SearchSpace(coupling.windows, space.segments, space.spans, space.loss_matrix, demand, count, False)


@inlined
def open_windows(space: SearchSpace, windows: Table, outputs: Floats, hour: int) -> None:
    """Set the windows to what the ramps allow after the hour before."""
    n = space.unit_count
    units = space.units[hour * n : (hour + 1) * n]
    if hour == 0:
        for i in range(n):
            windows[i].lo, windows[i].hi = units[i].lo, units[i].hi
    else:
        before = outputs[(hour - 1) * n : hour * n]
        for i in range(n):
            windows[i].lo = max(units[i].lo, before[i] - units[i].ramp_down)
            windows[i].hi = min(units[i].hi, before[i] + units[i].ramp_up)
    if len(space.spans) > n:
        _trim_zones(space.spans, windows)


@kernel
def _trim_zones(spans: Table, windows: Table) -> None:
    """With both ends of a window allowed, the nearest edge of a zone is always in it."""
    for i in range(len(windows)):
        window = windows[i]
        for row in range(window.first_span, window.last_span):
            zone_lo, zone_hi = spans[row].hi, spans[row + 1].lo
            window.lo = zone_hi if zone_lo < window.lo < zone_hi else window.lo
            window.hi = zone_lo if zone_lo < window.hi < zone_hi else window.hi


@subroutine
def open_random_hour(space: SearchSpace, coupling: Coupling, outputs: Floats, random: Random) -> int:
    """Open the windows of a random hour, between both its neighbours. Returns where its outputs start."""
    hours, n = len(coupling.demands), space.unit_count
    if hours == 1:
        return 0
    hour = below(random, hours)
    open_windows(space, coupling.windows, outputs, hour)
    if hour + 1 < hours:
        for i in range(n):
            window, after = coupling.windows[i], outputs[(hour + 1) * n + i]
            window.lo = max(window.lo, after - window.ramp_up)
            window.hi = max(window.lo, min(window.hi, after + window.ramp_down))
    _trim_zones(space.spans, coupling.windows)
    return hour * n


@subroutine
def hour_mismatch(space: SearchSpace, coupling: Coupling, outputs: Floats, hour: int) -> float:
    n = space.unit_count
    return mismatch_of(hour_space(space, coupling, hour), outputs[hour * n : (hour + 1) * n])


@subroutine
def mean_mismatch(space: SearchSpace, coupling: Coupling, outputs: Floats) -> float:
    total = 0.0
    for hour in range(len(coupling.demands)):
        total += hour_mismatch(space, coupling, outputs, hour)
    return total / len(coupling.demands)


@inlined
def hourly_violation(all_terms: Terms, limits: Floats, outputs: Floats, hour: int) -> float:
    """The most by which an hourly constraint is broken. `outputs` are that hour's."""
    worst = 0.0
    for constraint in range(len(limits)):
        terms, excess = all_terms[constraint, min(hour, all_terms.shape[1] - 1)], -limits[constraint, hour]
        for i in range(len(outputs)):
            excess += line_value(terms[i], outputs[i])
        worst = max(worst, excess)
    return worst


@kernel
def daily_sum(all_terms: Terms, curves: Table, constraint: int, outputs: Floats) -> float:
    total, n = 0.0, len(curves)
    for hour in range(len(outputs) // n):
        terms = all_terms[constraint, min(hour, all_terms.shape[1] - 1)]
        for i in range(n):
            term, output = terms[i], outputs[hour * n + i]
            total += term.emission * emission_parabola(curves[i], output) + line_value(term, output)
            total += term.emission * exponential(curves[i], output)
    return total


@subroutine
def daily_violation(coupling: Coupling, outputs: Floats) -> float:
    """In MW, so that a penalty can weigh it: each excess counts as the same share of all the outputs."""
    missed = 0.0
    for constraint in range(len(coupling.daily)):
        limit = coupling.daily[constraint].limit
        total = daily_sum(coupling.daily_terms, coupling.emission, constraint, outputs)
        if total > limit:
            power = 1.0
            for i in range(len(outputs)):
                power += abs(outputs[i])
            missed += power * (total - limit) / max(abs(total), abs(limit))
    return missed


@kernel
def violation(space: SearchSpace, coupling: Coupling, outputs: Floats) -> float:
    """The Euclidean norm of the MW by which balances, ramps and side constraints are missed."""
    if not coupling.is_needed:
        return abs(mismatch_of(space, outputs))
    n, squares = space.unit_count, daily_violation(coupling, outputs) ** 2
    for hour in range(len(coupling.demands)):
        now = outputs[hour * n : (hour + 1) * n]
        excess = hourly_violation(coupling.hourly_terms, coupling.hourly_limits, now, hour)
        squares += hour_mismatch(space, coupling, outputs, hour) ** 2 + excess**2
        if hour > 0:
            for i in range(n):
                unit, rise = space.units[i], now[i] - outputs[(hour - 1) * n + i]
                squares += max(rise - unit.ramp_up, -rise - unit.ramp_down, 0.0) ** 2
    return math.sqrt(squares)
