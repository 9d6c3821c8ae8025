"""A user's own points measured against a front."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edmodel.arrays import Floats
from edmodel.formats.text import warn
from hybrid.analysis.auditing.printed import readings_of
from hybrid.analysis.fronts.findings import Findings
from hybrid.result import Result

REFERENCE = 1.1
"""The hypervolume's corner, where the front spans 0 to 1 in cost and in emission."""
_ROUNDING = 1e-9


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
    findings: Findings,
    least_emission: float | None,
    cap: float,
) -> Overlay:
    """`least_emission` bounds any dispatch's emission from below. `cap` is the problem's own, or inf."""
    shown = np.array([(result.cost, result.emission) for result in results])
    best, ranges = shown.min(axis=0), np.ptp(shown, axis=0)
    # A front of one point has no range, and its own size must serve.
    scale = np.where(ranges > 0, ranges, np.where(best != 0, np.abs(best), 1))
    matches = [findings.cheapest(emission) for _, emission in points]
    known = _undominated(np.vstack([shown, *(found[:2] for found in matches if found is not None)]))
    known, own = (known - best) / scale, (np.array(points) - best) / scale

    measured, scored = [], []
    for (cost, emission), place, found in zip(points, own, matches, strict=True):
        bound = findings.bound(emission)
        most_cost, most_emission = upper_end(cost), upper_end(emission)
        impossible = (
            _is_below(most_cost, findings.bound(min(most_emission, cap)))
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
    if np.mean([_distance(place, known) for place in (np.array(points)[:, ::-1] - best) / scale]) < mean / 4:
        warn(
            "--against",
            "the points lie much nearer the front with cost and emission exchanged; check their order",
        )
    if not scored:
        return Overlay(tuple(measured), None, 0.0)
    places = (np.array(scored) - best) / scale
    mean = float(np.mean([_distance(place, known) for place in places]))
    return Overlay(tuple(measured), mean, hypervolume(places) / hypervolume(known))


def upper_end(figure: float) -> float:
    """The most that a figure stands for, if it was rounded to the digits that it has."""
    return readings_of(figure)[0].high


def hypervolume(points: Floats) -> float:
    """The area between scaled points and the reference corner."""
    steps = _undominated(np.minimum(points, REFERENCE))
    return float(np.diff(steps[:, 0], append=REFERENCE) @ (REFERENCE - steps[:, 1]))


def _undominated(points: Floats) -> Floats:
    """By rising cost, each with less emission than all before it."""
    ordered = points[np.lexsort((points[:, 1], points[:, 0]))]
    least_before = np.minimum.accumulate(np.append(np.inf, ordered[:-1, 1]))
    return np.asarray(ordered[ordered[:, 1] < least_before])


def _distance(place: Floats, known: Floats) -> float:
    return float(np.hypot(*(known - place).T).min())


def _at_least(value: float, bound: float | None) -> float:
    return value if bound is None else max(value, bound)


def _is_below(value: float, bound: float | None) -> bool:
    return bound is not None and value < bound - _ROUNDING * abs(bound)
