"""A grid of outputs for each kind of unit, with values whose straight lines stay under the unit's curves.

Any grid gives a valid bound (paths.py). A good one holds the valve points and the ends of the spans, and
repeats after a period that divides the ramps, so that a ramp is a whole number of nodes.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Ints
from edmodel.compiled.curves import Record, Table, ripple, smooth_cost
from edmodel.compiled.kernels import kernel, subroutine
from hybrid.local.day.model import Day, held, unit_emission
from hybrid.local.day.turns import Steps

NODE = np.dtype(
    [*((name, "f8") for name in ("output", "cost", "emission", "sag")), ("lack", "f8", 2)], align=True
)
"""`lack` is minus each reserve that the unit holds. `sag` is how far P² may lie under its chord nearby."""

# Nodes are whole multiples of a power of two that is this much smaller than the outputs, so sums are exact.
_TICKS = 2.0**40


class Grids(NamedTuple):
    """Grid g has nodes first[g] to first[g + 1], and is that of unit units[g] and of those just like it."""

    nodes: Table
    first: Ints
    units: Ints
    grid_of: Ints
    """Each unit's."""
    rise: Ints
    """How many nodes the ramp up may pass, rounded outward."""
    fall: Ints


def kinds_of(day: Day) -> tuple[Ints, Ints]:
    """One unit of each kind, and each unit's kind. With losses no two units are alike."""
    figures = np.vstack(
        [day.floor, day.ceiling, day.ramp_up, day.ramp_down, day.pmax, *day.emission]
    ).T.copy()
    known: dict[object, int] = {}
    kinds = [
        known.setdefault(
            unit if len(day.loss_matrix) else (day.spans[first:last].tobytes(), own.tobytes()), len(known)
        )
        for unit, (first, last, own) in enumerate(zip(day.first[:-1], day.first[1:], figures, strict=True))
    ]
    return np.unique(kinds, return_index=True)[1], np.array(kinds)


def grids_of(day: Day, units: Ints, grid_of: Ints, size: int) -> Steps[Grids]:
    """With about this many nodes each."""
    parts, windows = [], []
    for unit in units.tolist():
        lo, hi = day.floor[:, unit].min(), day.ceiling[:, unit].max()
        tick = 2.0 ** math.frexp(max(abs(lo), abs(hi), 1e-100))[1] / _TICKS
        ramps = [_ticks_of(ramp, tick) for ramp in (day.ramp_up[unit], day.ramp_down[unit])]
        ticks = _nodes(day, unit, lo / tick, hi / tick, tick, ramps, size)
        nodes = np.zeros(len(ticks), NODE)
        nodes["output"] = ticks * tick
        _under_estimate(day, unit, lo, hi, nodes)
        parts.append(nodes)
        windows.append([_nodes_passed(ticks, ramp) for ramp in ramps])
        yield 200_000 + 200 * len(nodes)
    first = np.cumsum([0, *map(len, parts)])
    rise, fall = np.array(windows).T.copy()
    return Grids(np.concatenate(parts), first, units, grid_of, rise, fall)


def _ticks_of(ramp: float, tick: float) -> int:
    """Rounded up, whether it is read in binary or as it was written."""
    ramp = float(min(ramp, 4 * _TICKS * tick))
    return math.ceil(max(Fraction(ramp), Fraction(repr(ramp))) / Fraction(tick))


def _nodes(day: Day, unit: int, lo: float, hi: float, tick: float, ramps: list[int], size: int) -> Ints:
    """All in ticks."""
    start, end = math.floor(lo), math.ceil(hi)
    spans, width = day.spans[day.first[unit] : day.first[unit + 1]], end - start + 1
    breaks = spans["lo"][1:][spans["lo"][1:] == spans["hi"][:-1]] / tick
    ends = [spans["lo"], day.floor[:1, unit], spans["hi"], day.ceiling[:1, unit]]
    marks = [*(np.floor(each / tick) for each in ends[:2]), *(np.ceil(each / tick) for each in ends[2:])]
    marks += [np.floor(breaks) - 1, np.ceil(breaks) + 1]
    marks += [np.floor((day.pmax[unit] - day.reserve_limits[:, unit]) / tick)]
    for span in spans[spans["amplitude"] * day.cost_weight > 0]:
        first, last = (
            (each - span["origin"]) / span["period"]
            for each in (max(span["lo"], lo * tick), min(span["hi"], hi * tick))
        )
        if last - first < size:
            marks.append(
                np.floor((span["origin"] + span["period"] * np.arange(math.ceil(first), last)) / tick)
            )
    inside = np.concatenate(marks)
    inside = np.unique([start, end, *inside[(start < inside) & (inside < end)]]).astype(np.int64) - start

    period = _period([ramp for ramp in ramps if 0 < ramp < width], width, len(inside), size)
    count = math.ceil(size * period / width)
    offsets = np.unique([*(inside % period), *(np.arange(count) * period // count)])
    if len(offsets) * (width // period + 1) > 4 * size:
        # Ramps this slow, or marks this many, leave only the marks themselves and even steps.
        even: Ints = np.union1d(inside, (np.arange(size) * (width / size)).astype(np.int64))
        return even + start
    nodes: Ints = (offsets + period * np.arange(width // period + 1)[:, None]).ravel()
    return nodes[nodes < width] + start


def _period(ramps: list[int], width: int, marks: int, size: int) -> int:
    """The share of the smaller ramp that rounds the other up least, and leaves room for the marks."""
    if not ramps:
        return width
    shares = range(1, 1 + max(1, min(ramps) * size // (width * marks)))
    periods = [-(-min(ramps) // share) for share in shares]
    return min(periods, key=lambda period: sum(-ramp % period for ramp in ramps) // 1000)


def _nodes_passed(ticks: Ints, ramp: int) -> int:
    """The most that the position among the nodes changes over a ramp. It does so from or to a node."""
    each = np.arange(len(ticks))
    above = np.minimum(np.searchsorted(ticks, ticks + ramp), len(ticks) - 1) - each
    below = each - np.maximum(np.searchsorted(ticks, ticks - ramp, "right") - 1, 0)
    return int(max(above.max(), below.max()))


@kernel
def _under_estimate(day: Day, unit: int, lo: float, hi: float, nodes: Table) -> None:
    """Each end of a cell is lowered by as much as the curve can sag under its chord there.

    A function whose second derivative is at most c sags by at most c·width²/8. A node that no allowed output
    lies beside costs infinity.
    """
    for node in nodes:
        node.cost = node.emission = node.lack[0] = node.lack[1] = math.inf
    for index in range(max(len(nodes) - 1, 1)):
        left, right = nodes[index], nodes[min(index + 1, len(nodes) - 1)]
        sag = 0.25 * (right.output - left.output) ** 2
        rate = day.emission.exp_rate[unit]
        steepest = day.emission.exp_amplitude[unit] * math.exp(max(rate * left.output, rate * right.output))
        emission_sag = sag * (day.emission.quadratic[unit] + 0.5 * rate * rate * steepest)
        for node in (left, right):
            node.sag = max(node.sag, sag)
            node.emission = min(node.emission, unit_emission(day, unit, node.output) - emission_sag)
            for kind in range(len(day.reserves)):
                kink, bend = day.pmax[unit] - day.reserve_limits[kind, unit], 0.0
                if left.output < kink < right.output:
                    bend = (kink - left.output) * (right.output - kink) / (right.output - left.output)
                node.lack[kind] = min(node.lack[kind], -held(day, kind, unit, node.output) - bend)
        for row in range(day.first[unit], day.first[unit + 1]):
            span = day.spans[row]
            start, end = max(span.lo, lo), min(span.hi, hi)
            if start <= end and start < right.output and left.output < end:
                at_left, at_right = _ripple_floor(span, left.output, right.output)
                lowered = sag * max(span.quadratic, 0.0)
                left.cost = min(left.cost, smooth_cost(span, left.output) + at_left - lowered)
                right.cost = min(right.cost, smooth_cost(span, right.output) + at_right - lowered)
            for node in (left, right):
                if start <= node.output <= end:
                    node.cost = min(node.cost, smooth_cost(span, node.output) + ripple(span, node.output))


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
