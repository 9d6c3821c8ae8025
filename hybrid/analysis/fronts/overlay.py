"""A user's points scored against a front, by generational distance and the hypervolume ratio."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edmodel.arrays import Floats
from edmodel.formats.text import warn
from hybrid.analysis.auditing.printed import readings_of
from hybrid.analysis.fronts.archive import Archive
from hybrid.result import Result

REFERENCE = 1.1
"""The hypervolume's corner, where the front spans 0 to 1 in cost and in emission."""
# A figure must be this share below a bound to be beyond it, so that a front's own points are not.
_BOUND_TOLERANCE = 1e-9
# Warn if exchanging cost and emission brings the points this many times nearer to the front.
_EXCHANGE_FACTOR = 4


@dataclass(frozen=True)
class OwnPoint:
    cost: float
    emission: float
    distance: float
    """To the nearest known point of the front, with both axes scaled to the front's ranges."""
    front_cost: float | None
    """The least cost known at no more emission."""
    lower_bound: float | None
    beyond_bound: bool
    """Whether a bound rules out these very figures. Their rounding is not allowed for."""
    impossible: bool = False
    """Whether it is ruled out even with one more unit in the last digit of each figure, as in an audit."""


@dataclass(frozen=True)
class Overlay:
    """The two scores leave out impossible points, and count others beyond the bound as if they were on it."""

    points: tuple[OwnPoint, ...]
    mean_distance: float | None
    """None if every point is impossible."""
    hypervolume_ratio: float
    """The area that the points dominate, as a share of what the known front dominates."""


def overlay(
    points: Sequence[tuple[float, float]],
    results: Sequence[Result],
    archive: Archive,
    least_emission: float | None,
    cap: float,
) -> Overlay:
    """`least_emission` bounds any dispatch's emission from below. `cap` is the problem's own, or inf."""
    shown = np.array([(result.cost, result.emission) for result in results])
    ideal, ranges = shown.min(axis=0), np.ptp(shown, axis=0)
    # A front of one point has no range, and its own size must serve.
    scale = np.where(ranges > 0, ranges, np.where(ideal != 0, np.abs(ideal), 1))
    matches = [archive.cheapest(emission) for _, emission in points]
    known = _nondominated(
        np.vstack([shown, *((found.cost, found.emission) for found in matches if found is not None)])
    )
    known, scaled = (known - ideal) / scale, (np.array(points) - ideal) / scale

    measured, scored = [], []
    for (cost, emission), place, found in zip(points, scaled, matches, strict=True):
        bound = archive.bound(emission)
        most_cost, most_emission = upper_end(cost), upper_end(emission)
        impossible = (
            _is_below(most_cost, archive.bound(min(most_emission, cap)))
            or _is_below(most_emission, least_emission)
            or _is_below(cap, readings_of(emission)[0].low)
        )
        if not impossible:
            scored.append((_at_least(cost, bound), _at_least(emission, least_emission)))
        measured.append(
            OwnPoint(
                cost,
                emission,
                distance=_distance(place, known),
                front_cost=None if found is None else found.cost,
                lower_bound=bound,
                beyond_bound=_is_below(cost, bound) or _is_below(emission, least_emission),
                impossible=impossible,
            )
        )
    mean = float(np.mean([point.distance for point in measured]))
    exchanged = (np.array(points)[:, ::-1] - ideal) / scale
    if np.mean([_distance(place, known) for place in exchanged]) < mean / _EXCHANGE_FACTOR:
        warn(
            "--against",
            "the points lie much nearer the front with cost and emission exchanged; check their order",
        )
    if not scored:
        return Overlay(tuple(measured), None, 0.0)
    places = (np.array(scored) - ideal) / scale
    mean = float(np.mean([_distance(place, known) for place in places]))
    return Overlay(tuple(measured), mean, hypervolume(places) / hypervolume(known))


def upper_end(figure: float) -> float:
    """The most that a figure stands for, if it was rounded to the digits that it has."""
    return readings_of(figure)[0].high


def hypervolume(points: Floats) -> float:
    """The area between scaled points and the reference corner."""
    steps = _nondominated(np.minimum(points, REFERENCE))
    return float(np.diff(steps[:, 0], append=REFERENCE) @ (REFERENCE - steps[:, 1]))


def _nondominated(points: Floats) -> Floats:
    """By rising cost, each with less emission than all before it."""
    ordered = points[np.lexsort((points[:, 1], points[:, 0]))]
    least_before = np.minimum.accumulate(np.append(np.inf, ordered[:-1, 1]))
    return np.asarray(ordered[ordered[:, 1] < least_before])


def _distance(place: Floats, known: Floats) -> float:
    return float(np.hypot(*(known - place).T).min())


def _at_least(value: float, bound: float | None) -> float:
    return value if bound is None else max(value, bound)


def _is_below(value: float, bound: float | None) -> bool:
    return bound is not None and value < bound - _BOUND_TOLERANCE * abs(bound)
