"""A bound on one unit's cheapest path through a day, by dynamic programming on any grid.

Each node has a value such that the straight lines between nodes lie below the unit's curve. docs/days.md says
why the cheapest path on the nodes is then no dearer than any true one.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise

import numpy as np
from scipy.ndimage import minimum_filter1d

from hybrid.certificates.arithmetic import ROUNDING, rounded
from hybrid.certificates.curves import Curve
from hybrid.certificates.day.pieces import Floats, costs_and_emissions
from hybrid.certificates.day.units import DayUnit, Ranges
from hybrid.certificates.piecewise import Piecewise
from hybrid.certificates.replay import Rejected


def least_path(
    unit: DayUnit, ranges: Ranges, grid: list[float], added: Sequence[tuple[float, float, Piecewise]]
) -> float:
    """No path in the ranges and ramps has a lower sum. Each hour adds linear·P + quadratic·P² + its terms."""
    lo, hi = min(places[0][1] for places in ranges), max(places[1][1] for places in ranges)
    if not grid or grid[0] > lo or grid[-1] < hi or any(left >= right for left, right in pairwise(grid)):
        raise Rejected("a grid must rise, and cover its unit's outputs")
    outputs, reach = np.array(grid), max(abs(grid[0]), abs(grid[-1]))
    objective_under = cache(partial(_objective_under, unit.curves[0], outputs, lo, hi))
    sag = _at_nodes(np.diff(outputs) ** 2 / 4)
    rise, fall = _nodes_passed(grid, unit.ramp_up), _nodes_passed(grid, unit.ramp_down)

    reaching, size = np.zeros(len(grid)), np.float64(0.0)
    for ((_, lowest), (_, highest)), (linear, quadratic, terms) in zip(ranges, added, strict=True):
        objective, objective_size = objective_under(rounded(terms.emission))
        lines, lines_size = _lines_under(terms, outputs)
        hourly = objective + lines + outputs * (linear + quadratic * outputs) - max(quadratic, 0.0) * sag
        size += objective_size + lines_size + reach * (abs(linear) + 2 * reach * abs(quadratic))
        hourly[: bisect_right(grid, lowest) - 1] = hourly[bisect_left(grid, highest) + 1 :] = math.inf
        # A node is reached from `rise` nodes below it up to `fall` nodes above it.
        width, padded = rise + fall + 1, np.full(rise + len(grid) + fall, math.inf)
        padded[rise : rise + len(grid)] = reaching
        reaching = minimum_filter1d(padded, width)[width // 2 : width // 2 + len(grid)] + hourly
    if not math.isfinite(4 * size):
        return -math.inf
    return float(reaching.min() - size * ROUNDING * (1 + len(ranges) / 16))


def _at_nodes(of_cells: Floats) -> Floats:
    """For each node, the greater of its two cells' figures."""
    return np.asarray(np.maximum(np.append(of_cells, 0.0), np.append(0.0, of_cells)))


def _nodes_passed(grid: list[float], ramp: float) -> int:
    """The most that the position among the nodes changes over a ramp. It does so from or to a node."""
    if ramp == math.inf:
        return len(grid) - 1
    # Exact, in whole multiples of a power of two. The ramp counts both in binary and as it was written.
    ratios = [node.as_integer_ratio() for node in grid]
    scale = max(denominator for _, denominator in ratios)
    nodes = [numerator * (scale // denominator) for numerator, denominator in ratios]
    step = math.ceil(max(Fraction(ramp), Fraction(repr(ramp))) * scale)
    above = (min(bisect_left(nodes, node + step), len(nodes) - 1) - k for k, node in enumerate(nodes))
    below = (k - max(bisect_right(nodes, node - step) - 1, 0) for k, node in enumerate(nodes))
    return max(*above, *below)


def _lines_under(terms: Piecewise, outputs: Floats) -> tuple[Floats, float]:
    """Values whose straight lines are below the terms, and their size. Only kinks need a look."""
    values, drops, size, corners = np.full(len(outputs), math.inf), np.zeros(len(outputs)), 0.0, []
    for lo, hi, *line in terms.lines_on(outputs[0], outputs[-1]):
        intercept, slope = map(rounded, line)
        nodes = slice(outputs.searchsorted(lo), outputs.searchsorted(hi, "right"))
        values[nodes] = np.minimum(values[nodes], intercept + slope * outputs[nodes])
        size = max(size, abs(intercept) + abs(slope) * max(abs(lo), abs(hi)))
        corners += [(at, intercept + slope * at) for at in (lo, hi) if outputs[0] < at < outputs[-1]]
    for at, value in corners:
        right = outputs.searchsorted(at)
        cell = slice(right - 1, right + 1)
        share = (at - outputs[right - 1]) / (outputs[right] - outputs[right - 1])
        drops[cell] = np.maximum(drops[cell], (1 - share) * values[right - 1] + share * values[right] - value)
    return values - drops, size + drops.max()


def _objective_under(
    curve: Curve, outputs: Floats, lo: float, hi: float, share: float
) -> tuple[Floats, float]:
    """Values whose straight lines are below the objective plus a share of the emission, and their size."""
    values, size = np.full(len(outputs), math.inf), 0.0
    for span in curve.spans:
        start, end = max(span.lo, lo), min(span.hi, hi)
        if start > end:
            continue
        nodes = slice(outputs.searchsorted(start, "right") - 1, outputs.searchsorted(end) + 1)
        own = outputs[nodes]
        cost, emission = costs_and_emissions([span], [curve.emission], own[:1], own[-1:])
        piece = cost.plus(curve.emission_weight + share, emission)
        (smooth, curvature), phase = piece.smooth(own), piece.phase(own)
        ripple = piece.ripple(phase - np.floor(phase))
        sag = np.maximum(np.maximum(curvature[:-1], curvature[1:]), 0.0) * np.diff(own) ** 2 / 4
        # Between valve points the ripple is concave, so its chord is furthest above it at a valve point.
        valve = np.floor(phase[:-1]) + 1
        has_one, has_more = phase[1:] > valve, phase[1:] > valve + 1
        way = np.where(has_one, valve - phase[:-1], 0.0) / np.where(has_one, np.diff(phase), 1.0)
        chord = np.where(has_one, ripple[:-1] + way * np.diff(ripple), 0.0)
        left, right = (sag + np.where(has_more, height, chord) for height in (ripple[:-1], ripple[1:]))
        drop = np.maximum(np.append(left, 0.0), np.append(0.0, right))
        values[nodes] = np.minimum(values[nodes], smooth + ripple - drop)
        size = max(size, piece.size[0] + drop.max())
    return values, size
