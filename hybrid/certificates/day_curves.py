"""One unit's curve in one hour of a day, with the bands' terms added.

A day's proof asks for very many minima, so the curve is tabulated at nodes: in Arb, and then rounded.
Floating point, with a margin for its errors, rules out the cells that cannot hold the minimum. Arb bounds the
others.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from flint import arb

from hybrid.certificates.checker import UnitCurve
from hybrid.certificates.day_units import DayUnit, down, up
from hybrid.certificates.replay import Place, Range, Terms
from hybrid.certificates.sides import UnitSides
from hybrid.certificates.spans import Span

ROUNDING = 2.0**-48
"""The share of its terms' sizes by which a result of up to 32 operations on doubles can be wrong."""

_CELLS_AN_ARCH = 12
_MOST_ARCHES = 40


class Fill(NamedTuple):
    """The term slope·(clip(P, start, end) − start)."""

    start: float
    end: float
    slope: float


@lru_cache(200_000)
def at_output(span: Span, sides: UnitSides, output: float) -> tuple[float, float, float, float, float]:
    """The objective, its ripple, half the rest's curvature, and the valve points' numbers around it."""
    phase, own = (arb(output) - span.origin) * span.frequency / arb.pi(), sides.emission
    ripple, growth = (
        span.amplitude * abs(phase.sin_pi()),
        own.exp_amplitude * (arb(output) * own.exp_rate).exp(),
    )
    cost = span.constant + output * (span.linear + arb(output) * span.quadratic) + ripple
    emission = own.constant + output * (own.linear + arb(output) * own.quadratic) + growth
    bend = span.quadratic + sides.price * (own.quadratic + growth * own.exp_rate * own.exp_rate / 2)
    arches = (
        (float(phase.lower().floor()), float(phase.upper().ceil()))
        if abs(phase) < 2**52
        else (-math.inf, math.inf)
    )
    return float(cost + sides.price * emission), up(float(ripple)), up(float(bend)), *arches


@lru_cache(10_000)
def _even_nodes(span: Span) -> list[float]:
    """Any nodes are valid. These are close on both sides of each valve point, and even between them."""
    period = math.pi / span.frequency if span.amplitude else math.inf
    if not 0 < (span.hi - span.lo) / period < _MOST_ARCHES:
        return [float(node) for node in np.linspace(span.lo, span.hi, 2 * _CELLS_AN_ARCH)]
    nodes = []
    for arch in range(
        math.floor((span.lo - span.origin) / period), math.ceil((span.hi - span.origin) / period) + 1
    ):
        valve = float(span.origin + arch * arb.pi() / span.frequency)
        nodes += [
            down(valve),
            up(valve),
            *(valve + period * k / _CELLS_AN_ARCH for k in range(1, _CELLS_AN_ARCH)),
        ]
    return nodes


def lacks_at(sides: UnitSides, outputs: np.ndarray) -> list[np.ndarray]:
    """Each reserve's term."""
    return [-np.minimum(pmax - outputs, ramp / share) for pmax, ramp, share in sides.reserves]


def lack_size(reserve: tuple[float, float, int], reach: float) -> float:
    """The size of a reserve's terms. A pmax that is more than the ramp above every output is none of them."""
    pmax, ramp, share = reserve
    return min(abs(pmax), 2 * (reach + ramp / share)) + reach


class HourCurve:
    def __init__(
        self, unit: DayUnit, sides: UnitSides, places: Range, fills: list[Fill], cuts: Iterable[Place]
    ) -> None:
        """`cuts` are places where ranges will end. They only make the minima closer."""
        self._unit, self._sides, self._range, self._plain = unit, sides, places, not fills
        kinks = [end for fill in fills for end in fill[:2]] + [
            pmax - ramp / n for pmax, ramp, n in sides.reserves
        ]
        self._places: list[Place] = []
        for index, lo, hi in unit.pieces(places):
            inside = (*_even_nodes(unit.spans[index]), *kinks, *(at for span, at in cuts if span == index))
            self._places += [(index, at) for at in sorted({lo, hi, *(at for at in inside if lo < at < hi)})]
        span, outputs = np.array(self._places).T
        table = np.array([at_output(unit.spans[index], sides, at) for index, at in self._places])
        value, ripple, bend, arch_start, arch_end = table.T

        start, end, slope = np.array(fills).reshape(-1, 3).T
        # The fills are straight between nodes, so a line through lowered values stays under them.
        error = ROUNDING * (1 + len(fills) / 16) * (np.abs(slope) @ (end - start))
        self._fill = (np.clip(outputs[:, None], start, end) - start) @ slope - error
        self._outputs, self._value, self._lacks = outputs, value + self._fill, lacks_at(sides, outputs)
        self._reach = float(np.abs(outputs).max())
        # Within an arch the ripple is at least its chord. Across a valve point it is at least zero.
        joined, crosses = span[1:] == span[:-1], arch_end[1:] - arch_start[:-1] > 1
        dip = np.where(joined & crosses, np.maximum(ripple[1:], ripple[:-1]), 0.0)
        square = np.where(joined, np.diff(outputs) ** 2, 0.0)
        sag = square * np.maximum(bend[1:], bend[:-1])
        self._cells = list(zip(sag.tolist(), square.tolist(), dip.tolist(), strict=True))
        self._deepest, self._widest = (
            float((np.abs(sag) + dip).max(initial=0.0)),
            float(square.max(initial=0.0)),
        )
        self._size = float((np.abs(value) + np.abs(self._fill) + ripple).max() + np.abs(sag).max(initial=0.0))

    def _nodes(self, places: Range) -> slice:
        """Those at these places, and the next ones where the range ends inside a cell."""
        nodes = self._places
        start, end = bisect_left(nodes, places[0]), bisect_right(nodes, places[1])
        if places[0] > places[1]:
            return slice(0, 0)
        start -= (
            0 < start < len(nodes) and nodes[start] != places[0] and nodes[start - 1][0] == nodes[start][0]
        )
        end += 0 < end < len(nodes) and nodes[end - 1] != places[1] and nodes[end - 1][0] == nodes[end][0]
        return slice(start, end)

    def is_empty(self, places: Range) -> bool:
        nodes = self._nodes(places)
        return bool(nodes.start >= nodes.stop)

    def reach(self, places: Range) -> float:
        return self._reach

    def may_run_above(self, lower: Self) -> bool:
        whole = (0, self._unit.spans[0].lo), (len(self._unit.spans) - 1, self._unit.spans[-1].hi)
        own, other = (UnitCurve(curve._unit.spans, curve._sides) for curve in (self, lower))
        return (
            self._plain and lower._plain and self._range == lower._range == whole and own.may_run_above(other)
        )

    def least(self, places: Range, terms: Terms) -> arb:
        nodes = self._nodes(places)
        if nodes.start >= nodes.stop:
            return arb.pos_inf()
        outputs, reach = self._outputs[nodes], self._reach
        linear, quadratic = float(terms.linear), float(terms.quadratic)
        values = self._value[nodes] + outputs * (linear + quadratic * outputs)
        size = self._size + reach * (abs(linear) + 2 * reach * abs(quadratic))
        for weight, lack, own in zip(terms.sides, self._lacks, self._sides.reserves, strict=True):
            values, size = values + weight * lack[nodes], size + weight * lack_size(own, reach)
        if not math.isfinite(4 * size):
            return arb.neg_inf()
        lowest = values.item(values.argmin()) - 0.25 * ROUNDING * size
        found = arb(lowest - ROUNDING * size)
        # No cell falls further than this below its lower end, so only those beside such nodes need a look.
        near = (values <= lowest + self._deepest + abs(quadratic) * self._widest).nonzero()[0].tolist()
        for cell in {cell for node in near for cell in (node - 1, node) if 0 <= cell < len(values) - 1}:
            left, right = values.item(cell), values.item(cell + 1)
            sag, square, dip = self._cells[nodes.start + cell]
            # A parabola with a·width² = sag falls at most (sag − |rise|) / 4 below the lower of its ends.
            fall = max(sag + quadratic * square - abs(right - left), 0.0)
            if not min(left, right) - 0.25 * fall - dip >= lowest:
                found = min(found, self._least_in_cell(nodes.start + cell, terms))
        return found

    def _least_in_cell(self, cell: int, terms: Terms) -> arb:
        (index, lo), (_, hi) = self._places[cell : cell + 2]
        at_lo, at_hi = (arb(float(fill)) for fill in self._fill[cell : cell + 2])
        slope = (at_hi - at_lo) / (arb(hi) - lo)
        rest = self._sides.least(self._unit.spans[index], lo, hi, terms._replace(linear=terms.linear + slope))
        total = rest + at_lo - slope * lo
        return total.lower() if total.is_finite() else arb.neg_inf()
