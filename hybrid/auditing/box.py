"""The box of dispatches that a printed one stands for, and what no point in it can do.

Every test here encloses a set of values from outside. "No" is therefore a proof about the whole box, and
"yes" means that the enclosure does not rule it out.
"""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from edmodel import Problem
from edmodel.arrays import Curves, Floats, Ints
from edmodel.evaluation import TOLERANCE
from edmodel.problem import arrays_of, single_demand
from hybrid.auditing.printed import output_steps

# Relative to the size of the terms, and thousands of times what double precision loses in these sums.
_FLOAT_ERROR = 1e-12
_CELLS = 16
_MOST_INTERVALS = 256


class Box(NamedTuple):
    centre: Floats
    steps: Floats

    @classmethod
    def around(cls, outputs: Sequence[Decimal]) -> "Box":
        return cls(np.array([float(output) for output in outputs]), np.array(output_steps(outputs)))

    @property
    def radius(self) -> Floats:
        """Widened for the conversion to binary, so that an edge on a limit or a break includes it."""
        return np.asarray(self.steps + 4 * np.spacing(np.abs(self.centre) + self.steps))


class Intervals(NamedTuple):
    """Closed intervals, each owned by a unit, in the order of the units. A unit may own none or several."""

    unit: Ints
    lo: Floats
    hi: Floats


def stuck_units(problem: Problem, box: Box) -> list[int]:
    """The units that break a limit, a ramp or a zone everywhere in the box."""
    owners = _allowed(problem, box).unit
    return np.flatnonzero(np.bincount(owners, minlength=len(problem.units)) == 0).tolist()


def can_balance(problem: Problem, box: Box) -> bool:
    """Whether the box may hold a point that meets demand plus losses.

    Each unit keeps to its allowed outputs, or has its whole side of the box if it has none. With
    P = centre + d, the mismatch is exactly mismatch(centre) + gradient·d − dᵀBd, and for any B,
    |dᵀBd| ≤ radiusᵀ|B|radius.
    """
    centre, radius = box.centre, box.radius
    gradient, loss, slack = np.ones(len(centre)), 0.0, TOLERANCE
    size = np.abs(centre).sum() + radius.sum() + abs(single_demand(problem))
    if problem.losses is not None:
        B, B0 = problem.losses.B, problem.losses.B0
        gradient -= B @ centre + centre @ B + B0
        loss = problem.losses.at(centre)
        slack += float(radius @ np.abs(B) @ radius)
        reach = np.abs(centre) + radius
        size += reach @ np.abs(B) @ reach + np.abs(B0) @ reach + abs(problem.losses.B00)
    slack += _FLOAT_ERROR * size

    allowed, stuck = _allowed(problem, box), np.array(stuck_units(problem, box), dtype=np.int64)
    unit = np.concatenate([allowed.unit, stuck])
    below = np.concatenate([allowed.lo - centre[allowed.unit], -radius[stuck]]) * gradient[unit]
    above = np.concatenate([allowed.hi - centre[allowed.unit], radius[stuck]]) * gradient[unit]
    order = np.argsort(unit, kind="stable")
    lo, hi = _sums(Intervals(unit[order], np.minimum(below, above)[order], np.maximum(below, above)[order]))
    needed = single_demand(problem) + loss - centre.sum()
    return bool(((lo - slack <= needed) & (needed <= hi + slack)).any())


def cost_ranges(problem: Problem, box: Box, *, sine_sign: int = 0) -> tuple[Floats, Floats]:
    """Sorted intervals that hold the cost of every point in the box, feasible or not.

    Each segment that meets a unit's side of the box contributes, so a fuel break inside it gives both costs.
    A `sine_sign` of 1 or −1 puts that sign on the valve term in place of its absolute value.
    """
    curves = arrays_of(problem).segments
    start, end = curves.lo.copy(), curves.hi.copy()
    # As in the evaluation, an output beyond the segments is costed on the nearest ones.
    counts = np.diff(curves.first)
    start[curves.lo == curves.lo[curves.first[:-1]].repeat(counts)] = -np.inf
    end[curves.hi == curves.hi[curves.first[1:] - 1].repeat(counts)] = np.inf
    rows, parts = _within(curves.first, start, end, box)

    signs = None
    if sine_sign:
        stated = [
            part.valve_amplitude * part.valve_frequency for unit in problem.units for part in unit.segments
        ]
        signs = sine_sign * np.sign(stated)[rows]
    # Adding the ranges of the quadratic and of the ripple over-estimates, the less so the smaller the cell.
    edges = np.linspace(parts.lo, parts.hi, _CELLS + 1)
    least, most = _curve_range(curves, rows, edges[:-1], edges[1:], signs)
    return _sums(Intervals(parts.unit, least.min(axis=0), most.max(axis=0)))


def distance(ranges: tuple[Floats, Floats], low: float, high: float) -> float:
    """How far the interval from low to high lies from the nearest of the ranges: zero if it meets one."""
    return max(0.0, float(np.maximum(ranges[0] - high, low - ranges[1]).min()))


def _allowed(problem: Problem, box: Box) -> Intervals:
    """The outputs in the box that limits, ramps and zones allow, within the evaluation's tolerance."""
    spans = arrays_of(problem).spans
    return _within(spans.first, spans.lo - TOLERANCE, spans.hi + TOLERANCE, box)[1]


def _within(first: Ints, start: Floats, end: Floats, box: Box) -> tuple[Ints, Intervals]:
    """The rows that meet the box, and their parts inside it."""
    unit = np.arange(len(box.centre)).repeat(np.diff(first))
    lo = np.maximum(start, (box.centre - box.radius)[unit])
    hi = np.minimum(end, (box.centre + box.radius)[unit])
    rows = np.flatnonzero(lo <= hi)
    return rows, Intervals(unit[rows], lo[rows], hi[rows])


def _curve_range(
    curves: Curves, rows: Ints, lo: Floats, hi: Floats, signs: Floats | None
) -> tuple[Floats, Floats]:
    """Bounds on each row's cost between lo and hi: the range of its quadratic plus that of its ripple."""
    constant, linear, quadratic = curves.constant[rows], curves.linear[rows], curves.quadratic[rows]
    amplitude, frequency, origin = curves.amplitude[rows], curves.frequency[rows], curves.origin[rows]
    # A parabola is extreme at an end or at its vertex.
    with np.errstate(over="ignore"):
        vertex = np.clip(-linear / np.where(quadratic == 0, 1, 2 * quadratic), lo, hi)
    smooth = [constant + output * (linear + quadratic * output) for output in (lo, hi, vertex)]

    least, most = _sine_range(frequency * (origin - hi), frequency * (origin - lo))
    if signs is None:
        least, most = np.maximum(0, np.maximum(least, -most)), np.maximum(most, -least)
    else:
        least, most = np.minimum(signs * least, signs * most), np.maximum(signs * least, signs * most)

    reach = np.maximum(np.abs(lo), np.abs(hi))
    size = np.abs(constant) + reach * (np.abs(linear) + np.abs(quadratic) * reach)
    error = _FLOAT_ERROR * (size + amplitude * (1 + frequency * (reach + np.abs(origin))))
    return np.min(smooth, axis=0) + amplitude * least - error, np.max(
        smooth, axis=0
    ) + amplitude * most + error


def _sine_range(start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """The sine is extreme at an end, or is ±1 where the interval holds a crest or a trough."""

    def holds(phase: float) -> Floats:
        turns = np.floor((end - phase) / (2 * np.pi)) - np.ceil((start - phase) / (2 * np.pi))
        return np.asarray(turns >= 0)

    ends = np.sin([start, end])
    return np.where(holds(-np.pi / 2), -1, ends.min(axis=0)), np.where(holds(np.pi / 2), 1, ends.max(axis=0))


def _sums(parts: Intervals) -> tuple[Floats, Floats]:
    """Sorted intervals that hold every sum of one value from each unit's intervals."""
    alone = np.bincount(parts.unit)[parts.unit] == 1
    lo, hi = np.array([parts.lo[alone].sum()]), np.array([parts.hi[alone].sum()])
    several = np.flatnonzero(~alone)
    for rows in np.split(several, np.flatnonzero(np.diff(parts.unit[several])) + 1) if len(several) else ():
        lo, hi = _merged(np.add.outer(lo, parts.lo[rows]).ravel(), np.add.outer(hi, parts.hi[rows]).ravel())
    return lo, hi


def _merged(lo: Floats, hi: Floats) -> tuple[Floats, Floats]:
    """The union, with only its widest gaps kept open. Closing a gap adds values and loses none."""
    order = np.argsort(lo)
    lo, hi = lo[order], np.maximum.accumulate(hi[order])
    gaps = lo[1:] - hi[:-1]
    widest = np.argsort(-gaps)[: _MOST_INTERVALS - 1]
    kept = np.sort(widest[gaps[widest] > 0])
    return lo[np.append(0, kept + 1)], hi[np.append(kept, -1)]
