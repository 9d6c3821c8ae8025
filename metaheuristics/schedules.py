"""The repair of a whole candidate: each hour in turn within the ramps, then the emission cap.

An hour that the earlier ones have stranded, or that is short of reserve, sends the repair back. It leans the
last hours towards an anchor, a schedule that is known to be feasible, and takes them again. Each attempt
leans further and goes back further, and the last is the anchor itself. So a feasible candidate stays as it
is, a nearly feasible one hardly moves, and none fails if there is an anchor. No step looks at a cost.
"""

import math

from edmodel.arrays import Floats, Ints
from edmodel.compiled.kernels import kernel
from metaheuristics.model import Model
from metaheuristics.randomness import Random
from metaheuristics.repair import (
    ACCEPTABLE,
    balancing_output,
    confine,
    mismatch_of,
    move,
    nearest_allowed,
    repair,
)
from metaheuristics.ties import Ties, cap_excess, emission_of, open_windows, reserve_shortfall

CENTRE, CLEANEST = range(2)

# For each attempt, the hours to go back, and the MW to move in an hour for each MW that is lacking.
_HOURS_BACK = (0, 0, 1, 1, 2, 3, 4, 6, 10, 24, 100)
_OVERSHOOT = (2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 256.0, 1e3, 1e4, 1e6, 1e9)
_CAP_ATTEMPTS = 10


@kernel
def repair_all(model: Model, ties: Ties, outputs: Floats, random: Random, order: Ints) -> float:
    """Make the outputs feasible if it can, and return the MW by which they still miss."""
    if not ties.binding:
        return abs(repair(model, outputs, random, order))
    for attempt in range(_CAP_ATTEMPTS + 1):
        lacking = follow_hours(model, ties, outputs, random, order)
        if ties.cap == math.inf or lacking > ACCEPTABLE:
            return lacking
        emission = emission_of(ties, outputs)
        if emission <= ties.cap:
            return lacking
        if attempt == _CAP_ATTEMPTS or not ties.least_emission <= ties.cap:
            break
        # Emission is convex, so keeping this share of the distance is enough, but for losses and zones.
        # Its root is about right where emission is quadratic about the anchor, so that is tried first.
        share = (ties.cap - ties.least_emission) / (emission - ties.least_emission) * (1 - 1e-12)
        kept = share ** (0.5 * 2.0**attempt) if attempt + 1 < _CAP_ATTEMPTS else 0.0
        _lean(outputs, ties.anchors[CLEANEST], kept)
    return 1 + cap_excess(ties, outputs)


@kernel
def follow_hours(model: Model, ties: Ties, outputs: Floats, random: Random, order: Ints) -> float:
    """Meet all but the cap. Returns 0, or the MW by which the hours that it gave up miss."""
    n, centre = model.width, ties.anchors[CENTRE]
    hour, furthest, attempt, lacking = 0, -1, 0, 0.0
    while hour < len(ties.hours):
        now, demand = outputs[hour * n : (hour + 1) * n], ties.hours[hour].demand
        open_windows(model, ties, outputs, hour)
        # Without zones, a pass that fails has left every unit at the end of its window.
        passes = 2 if len(model.spans) == n else model.passes // 2
        alone = Model(ties.windows, model.segments, model.spans, model.B, demand, n, False, passes)
        mismatch = abs(repair(alone, now, random, order))
        short = mismatch + reserve_shortfall(ties, now, hour)
        if short <= ACCEPTABLE:
            hour += 1
            continue
        if hour > furthest and lacking == 0:
            furthest, attempt = hour, 0
        if attempt > len(_HOURS_BACK):
            hour, lacking = hour + 1, lacking + short
            continue
        first, kept = 0, 0.0
        if attempt < len(_HOURS_BACK):
            # A reserve can be met within its own hour, but a balance that failed needs the one before.
            first = max(0, hour - _HOURS_BACK[attempt] - (mismatch > ACCEPTABLE))
            distance = _distance(outputs[first * n : (hour + 1) * n], centre[first * n : (hour + 1) * n])
            kept = max(0.0, 1 - _OVERSHOOT[attempt] * short * (hour + 1 - first) / distance)
        _lean(outputs[first * n : (furthest + 1) * n], centre[first * n : (furthest + 1) * n], kept)
        hour, attempt = first, attempt + 1
    return lacking


@kernel
def balance_by_slack(model: Model, ties: Ties, outputs: Floats, slack: int) -> float:
    """In each hour one unit takes what it may of the mismatch. Returns the MW by which the outputs miss."""
    n, missed = model.width, 0.0
    for hour in range(len(ties.hours)):
        now, demand = outputs[hour * n : (hour + 1) * n], ties.hours[hour].demand
        open_windows(model, ties, outputs, hour)
        alone = Model(ties.windows, model.segments, model.spans, model.B, demand, n, False, model.passes)
        confine(alone, now)
        mismatch = mismatch_of(alone, now)
        wanted = balancing_output(alone, now, slack, mismatch)
        mismatch += move(alone, now, slack, nearest_allowed(model.spans, ties.windows[slack], wanted))
        missed += abs(mismatch) + reserve_shortfall(ties, now, hour)
    return missed + cap_excess(ties, outputs)


@kernel
def _distance(outputs: Floats, anchor: Floats) -> float:
    total = 1e-300
    for i in range(len(outputs)):
        total += abs(outputs[i] - anchor[i])
    return total


@kernel
def _lean(outputs: Floats, anchor: Floats, kept: float) -> None:
    for i in range(len(outputs)):
        outputs[i] = anchor[i] + kept * (outputs[i] - anchor[i])
