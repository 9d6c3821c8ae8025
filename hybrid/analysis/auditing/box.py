"""Interval analysis of the box of dispatches that a printed, rounded dispatch stands for.

Every test uses an outer enclosure, computed in doubles with a margin. A violation is therefore proven for the
whole box, and the lack of one means only that the enclosure does not rule the box out.
"""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edmodel import Problem
from edmodel.arrays import Curves, Emissions, Floats, Ints
from edmodel.constraints import SideConstraint, Terms, line_values, side_constraints
from edmodel.evaluation import TOLERANCE, curve_costs, unit_emissions
from edmodel.problem import arrays_of
from edmodel.side_levels import sums_of
from hybrid.analysis.auditing.printed import output_steps

Ranges = tuple[Floats, Floats]
"""The starts and the ends of sorted, closed intervals."""

# Relative to the size of the terms, and thousands of times what double precision loses in these sums.
_FLOAT_ERROR = 1e-12
# More cells for each output, and more intervals in a union, give tighter enclosures and take longer.
_CELLS = 16
_MOST_INTERVALS = 256


class Box(NamedTuple):
    """Both arrays are hours × units."""

    centre: Floats
    steps: Floats

    @classmethod
    def around(cls, rows: Sequence[Sequence[Decimal]], problem: Problem) -> "Box":
        limits = [
            {unit.pmin, unit.pmax, *(end for span in unit.allowed_ranges() for end in span)}
            for unit in problem.units
        ]
        return cls(np.array(rows, dtype=np.float64), np.array(output_steps(rows, limits)))

    @property
    def radius(self) -> Floats:
        """Widened for the conversion to binary, so that an edge on a limit or a break includes it."""
        return np.asarray(self.steps + 4 * np.spacing(np.abs(self.centre) + self.steps))

    def dispatch(self, problem: Problem) -> Floats:
        """The centre, in the shape that `evaluate` takes."""
        return self.centre if problem.is_day else np.asarray(self.centre[0])


class Intervals(NamedTuple):
    """Closed intervals, in the order of their owners. An owner may have none or several.

    An owner is a unit in an hour, as an index into the flattened box.
    """

    owner: Ints
    lo: Floats
    hi: Floats


def outputs_out_of_range(problem: Problem, box: Box) -> NDArray[np.bool_]:
    """Where, hours × units, a unit breaks a limit, a ramp or a zone everywhere in the box.

    Each hour keeps the outputs that the ramps can reach from those kept in the hour before, so steps that
    are each within the rounding, but not all together, are found too. After a breach it starts afresh.
    """
    arrays = arrays_of(problem)
    lo, hi, out_of_range = _hull(_allowed(problem, box), box)
    for hour in range(1, problem.hours):
        floor = np.maximum(lo[hour], lo[hour - 1] - arrays.ramp_down - 2 * TOLERANCE)
        ceiling = np.minimum(hi[hour], hi[hour - 1] + arrays.ramp_up + 2 * TOLERANCE)
        out_of_range[hour] |= floor > ceiling
        lo[hour], hi[hour] = np.where(out_of_range[hour], (lo[hour], hi[hour]), (floor, ceiling))
    return out_of_range


def allowed_hull(problem: Problem, box: Box) -> Ranges:
    """The lowest and the highest output in the box, hours × units, that limits and zones allow."""
    lo, hi, _ = _hull(_allowed(problem, box), box)
    return lo, hi


def linearised_balance(problem: Problem, box: Box) -> tuple[Floats, Floats, Floats]:
    """Each hour's gradient, needed and error: a balanced centre + d has gradient·d = needed ± error.

    With P = centre + d, the mismatch is exactly mismatch(centre) + gradient·d − dᵀBd, and for any B,
    |dᵀBd| ≤ radiusᵀ|B|radius.
    """
    centre, radius, demands = box.centre, box.radius, np.array(problem.demands)
    reach = np.abs(centre) + radius
    gradient, needed = np.ones(centre.shape), demands - centre.sum(axis=1)
    error, size = np.full(problem.hours, TOLERANCE), reach.sum(axis=1) + np.abs(demands)
    if problem.losses is not None:
        B, B0 = problem.losses.B, problem.losses.B0
        gradient -= centre @ (B + B.T) + B0
        needed += [problem.losses.at(outputs) for outputs in centre]
        error += (radius @ np.abs(B) * radius).sum(axis=1)
        size += (reach @ np.abs(B) * reach).sum(axis=1) + reach @ np.abs(B0) + abs(problem.losses.B00)
    return gradient, needed, error + _FLOAT_ERROR * size


def unbalanced_hours(problem: Problem, box: Box) -> list[int]:
    """The hours in which no point of the box meets demand plus losses.

    Each unit keeps to its allowed outputs, or has its whole side of the box if it has none.
    """
    centre, radius = box.centre, box.radius
    gradient, needed, error = linearised_balance(problem, box)
    allowed = _allowed(problem, box)
    out_of_range = np.flatnonzero(_hull(allowed, box)[2])
    owner = np.concatenate([allowed.owner, out_of_range])
    below = np.concatenate([allowed.lo - centre.flat[allowed.owner], -radius.flat[out_of_range]])
    above = np.concatenate([allowed.hi - centre.flat[allowed.owner], radius.flat[out_of_range]])
    least, most = np.sort([below * gradient.flat[owner], above * gradient.flat[owner]], axis=0)
    order = np.argsort(owner, kind="stable")
    later_hours = np.searchsorted(owner[order], np.arange(1, problem.hours) * len(problem.units))
    return [
        hour
        for hour, rows in enumerate(np.split(order, later_hours))
        if distance(
            _sums(Intervals(owner[rows], least[rows], most[rows])),
            needed[hour] - error[hour],
            needed[hour] + error[hour],
        )
    ]


def broken_sides(problem: Problem, box: Box) -> list[tuple[SideConstraint, int]]:
    """Each side constraint and hour that fails everywhere in the box. A day's total counts as hour 0.

    A sum of terms is at least the sum of the least that each term's lines and its emission can be.
    """
    constraints, broken = side_constraints(problem), []
    counts_emission = any(constraint.terms["emission"].any() for constraint in constraints)
    cleanest = _emission_ranges(problem, box)[0] if counts_emission else 0.0
    for constraint in constraints:
        least = sums_of(
            constraint, _least_lines(constraint.terms, box) + constraint.terms["emission"] * cleanest
        )
        hours = np.flatnonzero(least - constraint.limits > constraint.tolerance)
        broken += [(constraint, hour) for hour in hours.tolist()]
    return broken


def _least_lines(terms: Terms, box: Box) -> Floats:
    """Two lines that meet are least at an end of the unit's side of the box, or at the kink."""
    lo, hi = box.centre - box.radius, box.centre + box.radius
    places = np.array([lo, np.clip(terms["kink"], lo, hi), hi])
    values = line_values(terms, places)
    steepest = np.maximum(np.abs(terms["left_slope"]), np.abs(terms["right_slope"]))
    return np.asarray((values - _FLOAT_ERROR * (np.abs(values) + steepest * np.abs(places))).min(axis=0))


def cost_ranges(problem: Problem, box: Box, *, sine_sign: int = 0) -> Ranges:
    """Intervals that hold the cost of every point in the box, feasible or not.

    Each segment that meets a unit's side of the box contributes, so a fuel break inside it gives both costs.
    A `sine_sign` of 1 or −1 puts that sign on the valve term in place of its absolute value.
    """
    rows, parts = segment_parts(problem, box)
    edges = np.linspace(parts.lo, parts.hi, _CELLS + 1)
    least, most = cell_costs(problem, rows, hourly_prices(problem).flat[parts.owner], edges, sine_sign)
    return _sums(Intervals(parts.owner, least.min(axis=0), most.max(axis=0)))


def segment_parts(problem: Problem, box: Box) -> tuple[Ints, Intervals]:
    """The rows of the segments that meet the box, and their parts inside it. Every owner has at least one."""
    curves = arrays_of(problem).segments
    start, end = curves.lo.copy(), curves.hi.copy()
    # As in the evaluation, an output beyond the segments is costed on the nearest ones.
    counts = np.diff(curves.first)
    start[curves.lo == curves.lo[curves.first[:-1]].repeat(counts)] = -np.inf
    end[curves.hi == curves.hi[curves.first[1:] - 1].repeat(counts)] = np.inf
    return _within(curves.first, start, end, box)


def hourly_prices(problem: Problem) -> Floats:
    """Hours × units."""
    return np.broadcast_to(arrays_of(problem).hourly_price, (problem.hours, len(problem.units)))


def cell_costs(problem: Problem, rows: Ints, prices: Floats, edges: Floats, sine_sign: int = 0) -> Ranges:
    """Bounds on the cost of these segments, each with its price, in each cell between rows of `edges`."""
    signs = None
    if sine_sign:
        stated = [
            part.valve_amplitude * part.valve_frequency for unit in problem.units for part in unit.segments
        ]
        signs = sine_sign * np.sign(stated)[rows]
    # Adding the ranges of the quadratic and of the ripple over-estimates, the less so the smaller the cell.
    segments = arrays_of(problem).segments
    curves = Curves(segments.first, *(column[rows] for column in segments[1:]))
    return _curve_range(curves, prices, edges[:-1], edges[1:], signs)


def emission_range(problem: Problem, box: Box) -> tuple[float, float]:
    """Bounds on the emission of every point in the box."""
    least, most = _emission_ranges(problem, box)
    return float(least.sum()), float(most.sum())


def _emission_ranges(problem: Problem, box: Box) -> Ranges:
    """Hours × units."""
    edges = np.linspace(box.centre - box.radius, box.centre + box.radius, _CELLS + 1)
    least, most = cell_emissions(problem, np.arange(len(problem.units)), edges)
    return least.min(axis=0), most.max(axis=0)


def cell_emissions(problem: Problem, units: Ints, edges: Floats) -> Ranges:
    """Bounds on these units' emission in each cell: those of the parabola plus the exponential's."""
    curves = Emissions._make(coefficients[units] for coefficients in arrays_of(problem).emission)
    zero = np.zeros_like(curves.constant)
    lo, hi = edges[:-1], edges[1:]
    parabola = curves._replace(exp_amplitude=zero)
    smooth = [unit_emissions(parabola, at) for at in _extremes(curves.linear, curves.quadratic, lo, hi)]
    growth = [
        unit_emissions(curves._replace(constant=zero, linear=zero, quadratic=zero), at) for at in (lo, hi)
    ]
    terms = _term_sizes(curves.constant, curves.linear, curves.quadratic, lo, hi)
    error = _FLOAT_ERROR * (terms + np.abs(growth).max(axis=0))
    least = np.min(smooth, axis=0) + np.min(growth, axis=0) - error
    most = np.max(smooth, axis=0) + np.max(growth, axis=0) + error
    return least, most


def distance(ranges: Ranges, low: float, high: float) -> float:
    """How far the interval from low to high lies from the nearest of the ranges: zero if it meets one."""
    return max(0.0, float(np.maximum(ranges[0] - high, low - ranges[1]).min()))


def _allowed(problem: Problem, box: Box) -> Intervals:
    """The outputs in the box that limits, zones and `previous` allow, within the evaluation's tolerance."""

    def inside(spans: Curves, hours: slice) -> Intervals:
        part = Box(box.centre[hours], box.steps[hours])
        return _within(spans.first, spans.lo - TOLERANCE, spans.hi + TOLERANCE, part)[1]

    first = inside(arrays_of(problem).spans, slice(1))
    if problem.hours == 1:
        return first
    later = inside(arrays_of(problem).free_spans, slice(1, None))
    owner, shape = later.owner + len(problem.units), box.centre.shape
    lo = np.maximum(later.lo, np.broadcast_to(arrays_of(problem).hourly_pmin, shape).flat[owner] - TOLERANCE)
    hi = np.minimum(later.hi, np.broadcast_to(arrays_of(problem).hourly_pmax, shape).flat[owner] + TOLERANCE)
    later = Intervals(owner[lo <= hi], lo[lo <= hi], hi[lo <= hi])
    return Intervals._make(np.concatenate(both) for both in zip(first, later, strict=True))


def _hull(parts: Intervals, box: Box) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """Each owner's lowest and highest value, or else its side of the box; and which owners have none."""
    lo, hi = np.full(box.centre.shape, np.inf), np.full(box.centre.shape, -np.inf)
    np.minimum.at(lo.ravel(), parts.owner, parts.lo)
    np.maximum.at(hi.ravel(), parts.owner, parts.hi)
    none = lo > hi
    return np.where(none, box.centre - box.radius, lo), np.where(none, box.centre + box.radius, hi), none


def _within(first: Ints, start: Floats, end: Floats, box: Box) -> tuple[Ints, Intervals]:
    """The rows that meet the box, hour after hour, and their parts inside it."""
    count = box.centre.shape[1]
    unit = np.arange(count).repeat(np.diff(first))
    lo = np.maximum(start, (box.centre - box.radius)[:, unit])
    hi = np.minimum(end, (box.centre + box.radius)[:, unit])
    hours, rows = np.nonzero(lo <= hi)
    return rows, Intervals(hours * count + unit[rows], lo[hours, rows], hi[hours, rows])


def _curve_range(curves: Curves, prices: Floats, lo: Floats, hi: Floats, signs: Floats | None) -> Ranges:
    """Bounds on each row's cost between lo and hi: the range of its parabola plus that of its ripple."""
    zero, rows = np.zeros_like(curves.lo), slice(None)
    linear, quadratic = curves.linear + prices, curves.quadratic
    amplitude, frequency, origin = curves.amplitude, curves.frequency, curves.origin
    parabola = curves._replace(linear=linear, amplitude=zero)
    smooth = [curve_costs(parabola, rows, at) for at in _extremes(linear, quadratic, lo, hi)]

    # Counted in arches from the origin, the ripple is extreme at an end, a valve point or a crest.
    start, end = (frequency * (at - origin) / np.pi for at in (lo, hi))
    ripple = curves._replace(constant=zero, linear=zero, quadratic=zero)
    values = [curve_costs(ripple, rows, at) for at in (lo, hi)]
    turning_points = [(0.0, 0 * amplitude), (1.0, 0 * amplitude), (0.5, amplitude), (1.5, amplitude)]
    if signs is not None:
        # The sine of origin − P is negative on the even arches.
        values = [
            np.where(at % 2 < 1, -signs, signs) * one for at, one in zip((start, end), values, strict=True)
        ]
        turning_points = [(0.5, -signs * amplitude), (1.5, signs * amplitude)]
    for arch, height in turning_points:
        held = np.floor((end - arch) / 2) >= np.ceil((start - arch) / 2)
        values.append(np.where(held, height, values[0]))

    angle = frequency * (np.maximum(np.abs(lo), np.abs(hi)) + np.abs(origin))
    terms = _term_sizes(curves.constant, np.abs(curves.linear) + np.abs(prices), quadratic, lo, hi)
    error = _FLOAT_ERROR * (terms + amplitude * (1 + angle))
    least = np.min(smooth, axis=0) + np.min(values, axis=0) - error
    return least, np.max(smooth, axis=0) + np.max(values, axis=0) + error


def _extremes(linear: Floats, quadratic: Floats, lo: Floats, hi: Floats) -> tuple[Floats, Floats, Floats]:
    """A parabola is extreme at an end or at its vertex."""
    with np.errstate(over="ignore"):
        return lo, hi, np.clip(-linear / np.where(quadratic == 0, 1, 2 * quadratic), lo, hi)


def _term_sizes(constant: Floats, linear: Floats, quadratic: Floats, lo: Floats, hi: Floats) -> Floats:
    reach = np.maximum(np.abs(lo), np.abs(hi))
    return np.asarray(np.abs(constant) + reach * (np.abs(linear) + np.abs(quadratic) * reach))


def _sums(parts: Intervals) -> Ranges:
    """Sorted intervals that hold every sum of one value from each owner's intervals."""
    alone = np.bincount(owner := parts.owner - parts.owner[0])[owner] == 1
    lo, hi = np.array([parts.lo[alone].sum()]), np.array([parts.hi[alone].sum()])
    several = np.flatnonzero(~alone)
    for rows in np.split(several, np.flatnonzero(np.diff(parts.owner[several])) + 1) if len(several) else ():
        lo, hi = _merged(np.add.outer(lo, parts.lo[rows]).ravel(), np.add.outer(hi, parts.hi[rows]).ravel())
    return lo, hi


def _merged(lo: Floats, hi: Floats) -> Ranges:
    """The union, with only its widest gaps kept open. Closing a gap adds values and loses none."""
    order = np.argsort(lo)
    lo, hi = lo[order], np.maximum.accumulate(hi[order])
    gaps = lo[1:] - hi[:-1]
    widest = np.argsort(-gaps)[: _MOST_INTERVALS - 1]
    kept = np.sort(widest[gaps[widest] > 0])
    return lo[np.append(0, kept + 1)], hi[np.append(kept, -1)]
