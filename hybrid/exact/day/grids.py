"""A grid of outputs for each kind of unit, with values whose straight lines stay under the unit's curves.

Any grid gives a valid bound (unit_lagrangian.py). A good one holds the valve points and the ends of the
spans, and repeats after a period that divides the ramps, so that a ramp is a whole number of points.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from edmodel import Problem
from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Record, Table, ripple, smooth_cost
from edmodel.compiled.kernels import kernel, subroutine
from edmodel.compiled.problem import CompiledProblem
from edmodel.compiled.terms import emission_at, exponential, line_value
from edmodel.constraints import Terms
from edmodel.symmetry import unit_kinds
from hybrid.running.turns import Steps

POINT = np.dtype([(name, "f8") for name in ("output", "cost", "emission", "sag")], align=True)
"""`sag` is how far P² may lie under its chord nearby."""

# Points are whole multiples of a power of two that is this much smaller than the outputs, so sums are exact.
_TICKS = 2.0**40


class Grids(NamedTuple):
    """Grid g has points first[g] to first[g + 1], and is that of unit units[g] and of those just like it."""

    points: Table
    term_values: Floats
    """Side constraints, the hourly ones first, × hours (or 1, for all) × points: under-estimates too."""
    first: Ints
    units: Ints
    grid_of: Ints
    """Each unit's."""
    rise: Ints
    """How many points the ramp up may pass, rounded outward."""
    fall: Ints


def grid_owners(problem: Problem) -> tuple[Ints, Ints]:
    """One unit of each kind, and each unit's kind. With losses, each unit is of its own."""
    kinds = unit_kinds(problem) if problem.losses is None else np.arange(len(problem.units))
    return np.unique(kinds, return_index=True)[1], kinds


def grids_of(day: CompiledProblem, units: Ints, grid_of: Ints, size: int) -> Steps[Grids]:
    """With about this many points each."""
    hours = max(day.hourly_terms.shape[1], day.daily_terms.shape[1])
    terms = np.concatenate(
        [np.broadcast_to(own, (len(own), hours, len(grid_of))) for own in (day.hourly_terms, day.daily_terms)]
    )
    parts, term_values, windows = [], [], []
    for unit in units.tolist():
        lo, hi = day.floor[:, unit].min(), day.ceiling[:, unit].max()
        tick = 2.0 ** math.frexp(max(abs(lo), abs(hi), 1e-100))[1] / _TICKS
        ramps = [_ticks_of(ramp, tick) for ramp in (day.ramp_up[unit], day.ramp_down[unit])]
        ticks = _points(day, unit, np.unique(terms["kink"][:, :, unit]), tick, ramps, size)
        points, values = np.zeros(len(ticks), POINT), np.full((len(terms), hours, len(ticks)), np.inf)
        points["output"] = ticks * tick
        _under_estimate(day, unit, lo, hi, points)
        _under_estimate_terms(np.ascontiguousarray(terms[:, :, unit]), points, values)
        parts.append(points)
        term_values.append(values)
        windows.append([_points_passed(ticks, ramp) for ramp in ramps])
        yield 200_000 + 200 * len(points)
    first = np.cumsum([0, *map(len, parts)])
    rise, fall = np.array(windows).T.copy()
    return Grids(
        np.concatenate(parts), np.concatenate(term_values, axis=2), first, units, grid_of, rise, fall
    )


def _ticks_of(ramp: float, tick: float) -> int:
    """Rounded up, whether it is read in binary or as it was written."""
    ramp = float(min(ramp, 4 * _TICKS * tick))
    return math.ceil(max(Fraction(ramp), Fraction(repr(ramp))) / Fraction(tick))


def _points(day: CompiledProblem, unit: int, kinks: Floats, tick: float, ramps: list[int], size: int) -> Ints:
    """The ramps and the answer are in ticks."""
    lo, hi = day.floor[:, unit].min() / tick, day.ceiling[:, unit].max() / tick
    start: int = math.floor(lo)
    end: int = math.ceil(hi)
    spans, width = day.spans[day.first[unit] : day.first[unit + 1]], end - start + 1
    breaks = spans["lo"][1:][spans["lo"][1:] == spans["hi"][:-1]] / tick
    ends = [spans["lo"], day.floor[:1, unit], spans["hi"], day.ceiling[:1, unit]]
    breakpoints = [
        *(np.floor(each / tick) for each in ends[:2]),
        *(np.ceil(each / tick) for each in ends[2:]),
    ]
    breakpoints += [np.floor(breaks) - 1, np.ceil(breaks) + 1]
    breakpoints += [np.floor(kinks / tick)]
    for span in spans[spans["amplitude"] * day.cost_weight > 0]:
        first, last = (
            (each - span["origin"]) / span["period"]
            for each in (max(span["lo"], lo * tick), min(span["hi"], hi * tick))
        )
        if last - first < size:
            breakpoints.append(
                np.floor((span["origin"] + span["period"] * np.arange(math.ceil(first), last)) / tick)
            )
    inside = np.concatenate(breakpoints)
    inside = np.unique([start, end, *inside[(start < inside) & (inside < end)]]).astype(np.int64) - start

    period = _period([ramp for ramp in ramps if 0 < ramp < width], width, len(inside), size)
    count = math.ceil(size * period / width)
    offsets = np.unique([*(inside % period), *(np.arange(count) * period // count)])
    if len(offsets) * (width // period + 1) > 4 * size:
        # Ramps this slow, or breakpoints this many, leave only the breakpoints themselves and even steps.
        even: Ints = np.union1d(inside, (np.arange(size) * (width / size)).astype(np.int64))
        return even + start
    points: Ints = (offsets + period * np.arange(width // period + 1)[:, None]).ravel()
    return points[points < width] + start


def _period(ramps: list[int], width: int, breakpoints: int, size: int) -> int:
    """The share of the smaller ramp that rounds the other up least, and leaves room for the breakpoints."""
    if not ramps:
        return width
    shares = range(1, 1 + max(1, min(ramps) * size // (width * breakpoints)))
    periods = [-(-min(ramps) // share) for share in shares]
    return min(periods, key=lambda period: sum(-ramp % period for ramp in ramps) // 1000)


def _points_passed(ticks: Ints, ramp: int) -> int:
    """The most that the position among the points changes over a ramp. It does so from or to a point."""
    each = np.arange(len(ticks))
    above = np.minimum(np.searchsorted(ticks, ticks + ramp), len(ticks) - 1) - each
    below = each - np.maximum(np.searchsorted(ticks, ticks - ramp, "right") - 1, 0)
    return int(max(above.max(), below.max()))


@kernel
def _under_estimate(day: CompiledProblem, unit: int, lo: float, hi: float, points: Table) -> None:
    """Each end of a cell is lowered by as much as the curve can sag under its chord there.

    A function whose second derivative is at most c sags by at most c·width²/8. A point that no allowed output
    lies beside costs infinity.
    """
    curve = day.emission[unit]
    for point in points:
        point.cost = point.emission = math.inf
    for index in range(max(len(points) - 1, 1)):
        left, right = points[index], points[min(index + 1, len(points) - 1)]
        sag = 0.25 * (right.output - left.output) ** 2
        peak = max(exponential(curve, left.output), exponential(curve, right.output))
        emission_sag = sag * (curve.quadratic + 0.5 * curve.exp_rate * curve.exp_rate * peak)
        for point in (left, right):
            point.sag = max(point.sag, sag)
            point.emission = min(point.emission, emission_at(curve, point.output) - emission_sag)
        for row in range(day.first[unit], day.first[unit + 1]):
            span = day.spans[row]
            start, end = max(span.lo, lo), min(span.hi, hi)
            if start <= end and start < right.output and left.output < end:
                at_left, at_right = _ripple_floor(span, left.output, right.output)
                lowered = sag * max(span.quadratic, 0.0)
                left.cost = min(left.cost, smooth_cost(span, left.output) + at_left - lowered)
                right.cost = min(right.cost, smooth_cost(span, right.output) + at_right - lowered)
            for point in (left, right):
                if start <= point.output <= end:
                    point.cost = min(point.cost, smooth_cost(span, point.output) + ripple(span, point.output))


@kernel
def _under_estimate_terms(terms: Terms, points: Table, values: Floats) -> None:
    """Likewise. A convex term's lines are furthest under their chord at the kink, if the cell has that."""
    for constraint in range(terms.shape[0]):
        for hour in range(terms.shape[1]):
            term, own = terms[constraint, hour], values[constraint, hour]
            for left in range(max(len(points) - 1, 1)):
                right = min(left + 1, len(points) - 1)
                lo, hi, depth = points[left].output, points[right].output, 0.0
                if lo < term.kink < hi:
                    depth = (
                        (term.right_slope - term.left_slope) * (term.kink - lo) * (hi - term.kink) / (hi - lo)
                    )
                for end in (left, right):
                    value = term.emission * points[end].emission + line_value(term, points[end].output)
                    own[end] = min(own[end], value - max(depth, 0.0))


@subroutine
def _ripple_floor(span: Record, left: float, right: float) -> tuple[float, float]:
    """The ends of a line under the ripple. That is concave between valve points, and zero at them."""
    first = np.floor((left - span.origin) / span.period) + 1.0
    valve, following = span.origin + first * span.period, span.origin + (first + 1.0) * span.period
    if span.amplitude == 0.0 or following < right:
        return 0.0, 0.0
    at_left, at_right = ripple(span, left), ripple(span, right)
    chord = at_left + (at_right - at_left) * (valve - left) / (right - left) if valve < right else 0.0
    return at_left - chord, at_right - chord
