"""The repair of a whole candidate: each hour in turn within its windows, and then the daily constraints.

It is ours: a forward pass with backtracking, and repair towards a reference point as in GENOCOP III. The
reference is an *anchor*, a schedule that is known to be feasible. When an hour fails, the last hours move
towards the anchor and are repaired again. Each attempt moves further and goes back further, and the last
takes the anchor itself. So a feasible candidate stays as it is, a nearly feasible one hardly moves, and none
fails if there is an anchor.
"""

import math

from edmodel.arrays import Floats, Ints
from edmodel.compiled.kernels import kernel, subroutine
from metaheuristics.randomness import Random
from metaheuristics.repair.coupling import CENTRE, DAILY_ANCHOR, Coupling
from metaheuristics.repair.daily_sums import share_excesses
from metaheuristics.repair.hour import balancing_output, confine, mismatch_of, move, nearest_allowed, repair
from metaheuristics.repair.projection import hourly_violation, project
from metaheuristics.repair.tuning import (
    ACCEPTABLE,
    DAILY_ATTEMPTS,
    HOURS_BACK,
    LEAST_LINEAR_SHARE,
    OVERSHOOT,
    PASSES,
    PASSES_BEFORE_BACKTRACKING,
    PASSES_WITHOUT_ZONES,
    SWEEPS,
)
from metaheuristics.repair.violations import daily_sum, daily_violation, unsafe_by
from metaheuristics.repair.windows import hour_space, narrow_by_running_sums, open_windows
from metaheuristics.space import SearchSpace


@kernel
def repair_all(space: SearchSpace, coupling: Coupling, outputs: Floats, random: Random, order: Ints) -> float:
    """Make the outputs feasible if it can, and return the MW by which they still miss."""
    if not coupling.is_needed:
        return abs(repair(space, outputs, random, order, PASSES))
    for attempt in range(DAILY_ATTEMPTS + 1):
        for sweep in range(SWEEPS + 1):
            missed = _repair_hours(space, coupling, outputs, random, order)
            if missed > ACCEPTABLE:
                return missed
            if sweep == SWEEPS or not share_excesses(space, coupling, coupling.projection, outputs):
                break
        share = _share_within_daily_limits(coupling, outputs)
        if share == 1.0:
            return missed
        if attempt == DAILY_ATTEMPTS or math.isnan(share):
            break
        # The share's root is about right where a sum is quadratic about the anchor, so that is tried first.
        kept = share ** (0.5 * 2.0**attempt) if attempt + 1 < DAILY_ATTEMPTS else 0.0
        _move_towards(outputs, coupling.anchors[DAILY_ANCHOR], kept)
    return 1 + daily_violation(coupling, outputs)


@subroutine
def _share_within_daily_limits(coupling: Coupling, outputs: Floats) -> float:
    """How much of the distance from the anchor may be kept: 1 if all hold, and NaN if the anchor cannot help.

    The sums are convex, so this share is enough, but for losses and zones.
    """
    share = 1.0
    for constraint in range(len(coupling.daily)):
        own = coupling.daily[constraint]
        limit, at_anchor = own.limit + (ACCEPTABLE if own.row >= 0 else 0.0), own.anchor_sum
        total = daily_sum(coupling.daily_terms, coupling.emission, constraint, outputs)
        if total <= limit:
            continue
        if not at_anchor <= limit:
            return math.nan
        enough = (limit - at_anchor) / (total - at_anchor) * (1 - 1e-12)
        share = min(share, max(enough, LEAST_LINEAR_SHARE) if own.row >= 0 else enough)
    return share


@subroutine
def _repair_hours(
    space: SearchSpace, coupling: Coupling, outputs: Floats, random: Random, order: Ints
) -> float:
    """Meet all but the daily constraints. Returns 0, or the MW by which the hours that it gave up miss."""
    n, centre = space.unit_count, coupling.anchors[CENTRE]
    passes = PASSES_WITHOUT_ZONES if len(space.spans) == n else PASSES_BEFORE_BACKTRACKING
    hour, furthest, attempt, given_up = 0, -1, 0, 0.0
    while hour < len(coupling.demands):
        now, alone = outputs[hour * n : (hour + 1) * n], hour_space(space, coupling, hour)
        open_windows(space, coupling.windows, outputs, hour)
        narrow_by_running_sums(space.spans, coupling.running, coupling.windows, outputs, hour)
        mismatch, excess = abs(repair(alone, now, random, order, passes)), 0.0
        projects = coupling.projection is not None and mismatch <= ACCEPTABLE
        if not (projects and project(alone, coupling.projection, now, hour)):
            excess = hourly_violation(coupling.hourly_terms, coupling.hourly_limits, now, hour)
            if projects:
                mismatch = abs(mismatch_of(alone, now))
        missed = mismatch + excess + unsafe_by(coupling.running, now, hour)
        if missed <= ACCEPTABLE:
            hour += 1
            continue
        if hour > furthest and given_up == 0:
            furthest, attempt = hour, 0
        if attempt > len(HOURS_BACK):
            hour, given_up = hour + 1, given_up + missed
            continue
        first, kept = 0, 0.0
        if attempt < len(HOURS_BACK):
            # A side constraint can be met within its own hour, but a failed balance needs the one before.
            first = max(0, hour - HOURS_BACK[attempt] - (1 if mismatch > ACCEPTABLE else 0))
            distance = _distance(outputs[first * n : (hour + 1) * n], centre[first * n : (hour + 1) * n])
            kept = max(0.0, 1 - OVERSHOOT[attempt] * missed * (hour + 1 - first) / distance)
        _move_towards(outputs[first * n : (furthest + 1) * n], centre[first * n : (furthest + 1) * n], kept)
        hour, attempt = first, attempt + 1
    return given_up


@subroutine
def balance_by_slack_unit(space: SearchSpace, coupling: Coupling, outputs: Floats, slack: int) -> float:
    """In each hour one unit takes what it may of the mismatch. Returns the MW by which the outputs miss.

    It ignores running sums.
    """
    n, missed = space.unit_count, 0.0
    for hour in range(len(coupling.demands)):
        now, alone = outputs[hour * n : (hour + 1) * n], hour_space(space, coupling, hour)
        open_windows(space, coupling.windows, outputs, hour)
        confine(alone, now)
        mismatch = mismatch_of(alone, now)
        wanted = balancing_output(alone, now, slack, mismatch)
        mismatch += move(alone, now, slack, nearest_allowed(space.spans, coupling.windows[slack], wanted))
        missed += abs(mismatch) + hourly_violation(coupling.hourly_terms, coupling.hourly_limits, now, hour)
    return missed + daily_violation(coupling, outputs)


@subroutine
def _distance(outputs: Floats, anchor: Floats) -> float:
    """Never zero."""
    total = 1e-300
    for i in range(len(outputs)):
        total += abs(outputs[i] - anchor[i])
    return total


@subroutine
def _move_towards(outputs: Floats, anchor: Floats, kept: float) -> None:
    """Keep this share of the distance."""
    for i in range(len(outputs)):
        outputs[i] = anchor[i] + kept * (outputs[i] - anchor[i])
