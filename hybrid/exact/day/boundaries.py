"""Where to cut a day into segments, and how to price the ramps across those boundaries.

A boundary is named by the hour before it. Any choice here gives a valid bound.
"""

from itertools import pairwise

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.problem import CompiledProblem
from edmodel.compiled.schedules import ALLOWED_MISS
from hybrid.exact.day import tuning
from hybrid.exact.day.bands import BAND, Multipliers, band_terms, earlier_hours
from hybrid.exact.day.symmetry import Groups


def quiet_boundaries(day: CompiledProblem, multipliers: Multipliers) -> Ints:
    """Those whose bands can add least to a bound, unless they would leave a segment too short."""
    (hours, units), bands = day.floor.shape, multipliers.bands
    shortest = max(tuning.MOST_OUTPUTS_FOR_SIMPLEX // units + 1, tuning.SHORTEST_SEGMENT)
    worth = np.bincount(
        earlier_hours(bands), multipliers.of_bands * (bands["end"] - bands["start"]), hours - 1
    )
    cuts = [-1, hours - 1]
    for hour in np.argsort(worth, kind="stable").tolist():
        is_quiet = worth[hour] <= tuning.QUIET_BOUNDARY * worth.mean()
        if is_quiet and all(abs(hour - cut) >= shortest for cut in cuts):
            cuts.append(hour)
    return np.array(sorted(cuts[2:]), np.int64)


def misfits(day: CompiledProblem, multipliers: Multipliers, schedule: Floats) -> Floats:
    """After each hour but the last: what the bands take off the objective, or infinity at a broken ramp."""
    bands, changes = multipliers.bands, np.diff(schedule, axis=0)
    terms = band_terms(bands, np.arange(len(schedule)), schedule).sum(axis=0) * multipliers.of_bands
    is_broken = (np.maximum(changes - day.ramp_up, -changes - day.ramp_down) > ALLOWED_MISS).any(axis=1)
    return np.where(is_broken, np.inf, -np.bincount(earlier_hours(bands), terms, len(changes)))


def without_slack(groups: Groups, old: Multipliers, schedule: Floats) -> Multipliers:
    """Complementary slackness: only those parts of the bands that the schedule meets with equality."""
    parts, prices = [], []
    for (unit, higher, lower, ramp, start, end), price in zip(old.bands.tolist(), old.of_bands, strict=True):
        members = groups.members_of(groups.group_of[unit])
        held, holding = schedule[higher, members] - ramp, schedule[lower, members]
        for lo, hi in pairwise(np.unique(np.clip([start, end, *held, *holding], start, end))):
            if np.sum(held >= hi) >= np.sum(holding >= hi) or hi - lo <= ALLOWED_MISS:
                parts.append((unit, higher, lower, ramp, lo, hi))
                prices.append(price)
    return Multipliers(np.array(parts, BAND), np.array(prices), old.of_daily)
