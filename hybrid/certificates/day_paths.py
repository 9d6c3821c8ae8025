"""A bound on one unit's cheapest path through a day, on any grid. docs/days.md gives the argument."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np
from flint import arb
from scipy.ndimage import minimum_filter1d

from hybrid.certificates.day_curves import ROUNDING, at_output, lack_size, lacks_at
from hybrid.certificates.day_units import DayUnit, Path
from hybrid.certificates.replay import Rejected, Terms
from hybrid.certificates.sides import UnitSides
from hybrid.certificates.spans import Span


def least_path(unit: DayUnit, sides: UnitSides, path: Path, grid: list[float], terms: Sequence[Terms]) -> arb:
    """No path in the box within the ramps has a lower sum of the objective and each hour's terms."""
    lo, hi = min(places[0][1] for places in path), max(places[1][1] for places in path)
    if not grid or grid[0] > lo or grid[-1] < hi or any(left >= right for left, right in pairwise(grid)):
        raise Rejected("a grid must rise, and cover its unit's outputs")
    outputs, reach = np.array(grid), max(abs(grid[0]), abs(grid[-1]))
    values, largest = _values_under(unit, sides, grid, lo, hi)
    left, right = outputs[:-1], outputs[1:]
    sag, lacks = _beside((right - left) ** 2 / 4), lacks_at(sides, outputs)
    for lack, (pmax, ramp, share) in zip(lacks, sides.reserves, strict=True):
        knee = np.clip(pmax - ramp / share, left, right)
        lack -= _beside((knee - left) * (right - knee) / (right - left))
    rise, fall = _nodes_passed(grid, unit.ramp_up), _nodes_passed(grid, unit.ramp_down)

    reaching, size = np.zeros(len(grid)), 0.0
    for ((_, lowest), (_, highest)), term in zip(path, terms, strict=True):
        linear, quadratic = float(term.linear), float(term.quadratic)
        hourly = values + outputs * (linear + quadratic * outputs) - max(quadratic, 0.0) * sag
        size += largest + reach * (abs(linear) + 2 * reach * abs(quadratic))
        for weight, lack, own in zip(term.sides, lacks, sides.reserves, strict=True):
            hourly, size = hourly + weight * lack, size + weight * (lack_size(own, reach) + reach)
        hourly[: bisect_right(grid, lowest) - 1] = hourly[bisect_left(grid, highest) + 1 :] = math.inf
        # A node is reached from `rise` nodes below it up to `fall` nodes above it.
        width = rise + fall + 1
        window = minimum_filter1d(np.pad(reaching, (rise, fall), constant_values=math.inf), width)
        reaching = window[width // 2 : width // 2 + len(grid)] + hourly
    if not math.isfinite(4 * size):
        return arb.neg_inf()
    return arb(float(reaching.min())) - arb(size) * ROUNDING * (1 + len(path) / 16)


def _beside(of_cells: np.ndarray) -> np.ndarray:
    """For each node, the greater of its two cells' figures."""
    return np.asarray(np.maximum(np.append(of_cells, 0.0), np.append(0.0, of_cells)))


def _nodes_passed(grid: list[float], ramp: float) -> int:
    """The most that the position among the nodes changes over a ramp. It does so from or to a node."""
    if ramp == math.inf:
        return len(grid) - 1
    nodes, step = [Fraction(node) for node in grid], max(Fraction(ramp), Fraction(repr(ramp)))
    above = (min(bisect_left(nodes, node + step), len(nodes) - 1) - k for k, node in enumerate(nodes))
    below = (k - max(bisect_right(nodes, node - step) - 1, 0) for k, node in enumerate(nodes))
    return max(*above, *below)


def _values_under(
    unit: DayUnit, sides: UnitSides, grid: list[float], lo: float, hi: float
) -> tuple[np.ndarray, float]:
    """Values whose straight lines are under the objective wherever the unit may run, and their size."""
    values, largest = np.full(len(grid), math.inf), 0.0
    for span in unit.spans:
        start, end = max(span.lo, lo), min(span.hi, hi)
        if start > end:
            continue
        for node in range(bisect_right(grid, start) - 1, bisect_left(grid, end) + 1):
            value, _, bend, *_ = at_output(span, sides, grid[node])
            lowered = [0.0] if start <= grid[node] <= end else []
            for other in (node - 1, node + 1):
                ends = sorted((grid[node], grid[other])) if 0 <= other < len(grid) else None
                if ends is not None and start < ends[1] and ends[0] < end:
                    curvature = max(bend, at_output(span, sides, grid[other])[2], 0.0)
                    sag = curvature * (ends[1] - ends[0]) ** 2 / 4
                    lowered.append(sag + _ripple_drop(span, grid[node], grid[other]))
            drop = max(lowered, default=0.0)
            values[node], largest = min(values[node], value - drop), max(largest, abs(value) + drop)
            if not math.isfinite(value - drop):
                raise Rejected("a grid reaches too far beyond its unit's outputs")
    return values, largest


def _ripple_drop(span: Span, near: float, far: float) -> float:
    """How far the `near` end of a cell must be lowered for the chord to stay under the ripple.

    Between valve points the ripple is concave, so ripple − chord is least at an end or at a valve point.
    """
    if span.amplitude == 0:
        return 0.0
    here, there = ((arb(end) - span.origin) * span.frequency / arb.pi() for end in (near, far))
    valve, end = here.min(there).lower().floor() + 1, here.max(there).upper()
    height, other = (span.amplitude * abs(phase.sin_pi()) for phase in (here, there))
    if end <= valve:
        return 0.0
    if end <= valve + 1:
        return max(float(height + (other - height) * (valve - here) / (there - here)), 0.0)
    return float(height)
