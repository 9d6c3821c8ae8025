"""Checks the tree of one hour of a day, in double precision with error margins.

A day's proof asks for millions of minima. So the replay only lists what its steps assert, and the minima are
then bounded together.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from hybrid.certificates.arithmetic import ROUNDING, exact, rounded
from hybrid.certificates.curves import Curve
from hybrid.certificates.day.lagrangian import Dualised, dualised
from hybrid.certificates.day.minima import least_values
from hybrid.certificates.day.pieces import Floats, Pieces, costs_and_emissions
from hybrid.certificates.losses import SplitLosses, lose_alike
from hybrid.certificates.piecewise import Hinge, Piecewise
from hybrid.certificates.replay import BAD_CUT, BAD_LEAF, Range, Rejected, Step, check_orders, replay
from hybrid.certificates.spans import Span, count_pieces, half_arches

Ints = NDArray[np.intp]

_BATCH = 8_000
"""Pieces that are bounded together. Fewer waste calls, and more leave the processor's cache."""
_MOST_ARCHES = 40
"""A span with more is cut at its valve points only where a minimum needs it."""


class Fill(NamedTuple):
    """The term multiplier·(clip(P, start, end) − start)."""

    start: float
    end: float
    multiplier: float


class Hour(NamedTuple):
    """One hour of a box, with all that the day's multipliers add to its units."""

    curves: list[Curve]
    box: list[Range]
    demand: float
    losses: SplitLosses | None
    limits: Floats
    """Of the side constraints that hold in each hour."""
    hourly: list[int]
    """The numbers of those constraints."""
    daily: list[tuple[int, fmpq]]
    """The numbers and multipliers of the others."""
    fills: Mapping[int, list[Fill]]
    """By unit."""

    def may_run_above(self, upper: int, lower: int) -> bool:
        """Only this hour counts, and of the other side constraints only those that add to it."""
        in_use = [*self.hourly, *(k for k, _ in self.daily)]
        one, other = (
            replace(curve, terms=tuple(curve.terms[k] for k in in_use))
            for curve in (self.curves[upper], self.curves[lower])
        )
        # An exchange stays in the box if neither end of the upper one's range is below the other's.
        fits = all(own >= its for own, its in zip(self.box[upper], self.box[lower], strict=True))
        same = fits and self.fills.get(upper) == self.fills.get(lower)
        return same and one.may_run_above(other) and lose_alike(self.losses, upper, lower)

    def added_to(self, unit: int) -> Piecewise:
        hinges = []
        for start, end, multiplier in self.fills.get(unit, ()):
            slope = exact(multiplier)
            hinges += [Hinge(start, -slope * exact(start), slope), Hinge(end, slope * exact(end), -slope)]
        return self.curves[unit].added(self.daily, hinges)


class _Assertions:
    """The `Bounds` of a replay. A bound is the position of its price."""

    def __init__(self) -> None:
        self.prices: list[Step] = []
        self.boxes: list[Range] = []
        self.cuts: list[tuple[int, int, int, Range]] = []
        self.leaves: list[tuple[int, int, list[Range]]] = []

    def price(self, box: list[Range], step: Step) -> int:
        self.prices.append(step)
        self.boxes += box
        return len(self.prices) - 1

    def cut(
        self, number: int, bound: int | None, unit: int, whole: Range, kept: Range, dropped: Range
    ) -> None:
        self.cuts.append((number, -1 if bound is None else bound, unit, dropped))

    def leaf(self, number: int, bound: int | None, box: list[Range]) -> None:
        self.leaves.append((number, -1 if bound is None else bound, box.copy()))


def check_tree(hour: Hour, steps: list[Step], claim: float) -> None:
    """Raise Rejected unless the steps show that no dispatch of the hour costs less, with what is added."""
    check_orders(steps, hour.may_run_above)
    replay(steps, hour.box, asserted := _Assertions())
    closed, justified = _confirmed(hour, asserted, claim) if asserted.prices else (set(), set())
    # What no bound confirms must be empty.
    faults = [
        (number, BAD_CUT)
        for number, _, unit, dropped in asserted.cuts
        if number not in justified and hour.curves[unit].parts(dropped)
    ] + [
        (number, BAD_LEAF)
        for number, price, box in asserted.leaves
        if price not in closed and all(map(Curve.parts, hour.curves, box))
    ]
    if faults:
        number, message = min(faults)
        raise Rejected(message.format(number))


def _confirmed(hour: Hour, asserted: _Assertions, claim: float) -> tuple[set[int], set[int]]:
    """The prices whose bounds reach the claim, and the numbers of the cuts that their prices justify."""
    reach = np.array([max(abs(lowest[1]), abs(highest[1])) for lowest, highest in hour.box])
    dual = dualised(asserted.prices, hour.demand, hour.limits, hour.losses, reach)
    table, shape = _Table(hour, dual), dual.linear.shape
    price, unit = np.indices(shape).reshape(2, -1)
    least = table.minima(price, unit, asserted.boxes, np.full(len(unit), math.inf)).reshape(shape)
    # A box that leaves a unit no place holds no dispatch, so whatever is said of it is true.
    is_empty = (least == math.inf).any(axis=1)
    least[is_empty] = 0.0
    # The bound less the claim. It is rounded only once, so its sign is right.
    summands = np.column_stack([least, dual.constant, np.full(len(least), -claim)])
    surplus = np.array([math.fsum(row) for row in summands.tolist()])
    closed = set(np.flatnonzero(is_empty | (surplus >= 0)).tolist())

    if not (cuts := [cut for cut in asserted.cuts if cut[1] >= 0]):
        return closed, set()
    *columns, dropped = zip(*cuts, strict=True)
    number, price, unit = np.array(columns)
    own, rest = least[price, unit], surplus[price]
    needed = np.where(is_empty[price], -math.inf, own - rest + ROUNDING / 8 * (np.abs(own) + np.abs(rest)))
    return closed, set(number[table.minima(price, unit, list(dropped), needed) >= needed].tolist())


class _Table:
    """The hour's curves in order of unit and place, in pieces on which all that is added is straight."""

    def __init__(self, hour: Hour, dual: Dualised) -> None:
        self._dual = dual
        rows, spans, emissions, lines = [], [], [], []
        for unit, (curve, places) in enumerate(zip(hour.curves, hour.box, strict=True)):
            # What the day adds, and then the term of each side constraint that a price multiplies.
            sums = [hour.added_to(unit)]
            sums += [Piecewise([(fmpq(1), curve.terms[hour.hourly[k]])]) for k in dual.sides]
            shares = [rounded(own.emission) for own in sums]
            shares[0] += curve.emission_weight
            kinks = [kink for own in sums for kink in own.kinks]
            for index, start, end in curve.parts(places):
                inside = {at for at in (*_marks(curve.spans[index]), *kinks) if start < at < end}
                for lo, hi in pairwise([start, *sorted(inside), end]):
                    rows.append((unit, index, lo, hi))
                    spans.append(curve.spans[index])
                    emissions.append(curve.emission)
                    lines.append([(shares[k], *own.rounded_line(lo)) for k, own in enumerate(sums)])
        unit_of, self._span, *ends = np.array(rows).T
        self._ends, self._most_spans = np.array(ends), self._span.max() + 2
        self._keys = [self._key(unit_of, self._span, own) for own in self._ends]

        cost, emission = costs_and_emissions(spans, emissions, *self._ends)
        reach, none = np.abs(self._ends).max(axis=0), np.zeros(len(rows))
        parts = []
        for share, intercept, slope in np.array(lines).transpose(1, 2, 0):
            size = np.abs(intercept) + reach * np.abs(slope)
            line = emission._replace(constant=intercept, linear=slope, quadratic=none, exp_amplitude=none)
            parts.append(line._replace(size=size).plus(share, emission))
        added, *self._terms = parts
        self._pieces = cost.plus(1.0, added)

    def _key(self, unit: Ints | Floats, span: Floats, output: Floats) -> NDArray[np.complex128]:
        """NumPy orders complex numbers by real and then by imaginary part, as places are ordered."""
        key = np.array(unit * self._most_spans + np.minimum(span, self._most_spans - 1), np.complex128)
        key.imag = output
        return key

    def minima(self, price: Ints, unit: Ints, ranges: list[Range], enough: Floats) -> Floats:
        """For each price, unit and range, what `least_values` gives for the unit's term of the Lagrangian."""
        places = np.fromiter(chain.from_iterable(chain.from_iterable(ranges)), np.float64).reshape(-1, 4).T
        first = np.searchsorted(self._keys[1], self._key(unit, places[0], places[1]), "left")
        after = np.searchsorted(self._keys[0], self._key(unit, places[2], places[3]), "right")
        counts = np.maximum(after - first, 0)
        found = []
        for batch in np.array_split(np.arange(len(unit)), 1 + counts.sum() // _BATCH):
            # One entry for each piece that meets each range.
            owner = np.repeat(np.arange(len(batch)), counts[batch])
            asked = batch[owner]
            piece = first[asked] + np.arange(len(owner)) - (np.cumsum(counts[batch]) - counts[batch])[owner]
            span, (lo, hi) = self._span[piece], self._ends[:, piece]
            lo = np.where(span == places[0, asked], np.maximum(lo, places[1, asked]), lo)
            hi = np.where(span == places[2, asked], np.minimum(hi, places[3, asked]), hi)
            kept = np.flatnonzero(lo <= hi)
            ends, asked = np.array([lo[kept], hi[kept]]), asked[kept]
            pieces = self._at_prices(piece[kept], price[asked], unit[asked], np.abs(ends).max(axis=0))
            found.append(least_values(pieces, ends, owner[kept], enough[batch]))
        return np.concatenate(found)

    def _at_prices(self, piece: Ints, price: Ints, unit: Ints, reach: Floats) -> Pieces:
        pieces, dual = self._pieces.take(piece), self._dual
        for multipliers, terms in zip(dual.sides.values(), self._terms, strict=True):
            pieces = pieces.plus(multipliers[price], terms.take(piece))
        linear, quadratic = dual.linear[price, unit], dual.quadratic[price, unit]
        size = pieces.size + reach * (np.abs(linear) + reach * np.abs(quadratic))
        size *= 1 + len(dual.sides) / 32  # Each side constraint is one more rounding.
        linear, quadratic = pieces.linear + linear, pieces.quadratic + quadratic
        return pieces._replace(linear=linear, quadratic=quadratic, size=size)


@lru_cache(10_000)
def _marks(span: Span) -> list[float]:
    """The ends of its half arches. Any cuts are valid, and these spare most bisections."""
    is_cut = span.amplitude and count_pieces([[span]]) <= _MOST_ARCHES
    return [hi for _, _, hi in half_arches([span])] if is_cut else []
