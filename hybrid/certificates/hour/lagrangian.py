"""The Lagrangian bound of a box and the cuts that it justifies (reduced-cost range reduction), in Arb."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from flint import arb, arb_mat, fmpq

from hybrid.certificates.arithmetic import LEEWAY, exact
from hybrid.certificates.curves import Curve
from hybrid.certificates.hour.enclosures import NEVER, least_value
from hybrid.certificates.hour.reuse import Chord
from hybrid.certificates.losses import SplitLosses, tangent_of
from hybrid.certificates.replay import BAD_CUT, BAD_LEAF, Range, Rejected, Step, side_multipliers

_MOST_CHORDS = 200_000
_NO_CHORD = Chord()


class Added(NamedTuple):
    """What a price adds to a unit's objective: linear·P + quadratic·P², and multiples of its side terms."""

    linear: arb
    quadratic: arb
    sides: Sequence[tuple[int, fmpq]] = ()


class Relaxation(NamedTuple):
    """Any feasible dispatch in the box costs at least `bound`, plus each unit's excess over its `least`."""

    price: float
    added: list[Added]
    least: list[arb]
    bound: arb


class Lagrangian:
    """The `Bounds` of one hour, whose side terms sum to at most `limits`. Equal curves may be one object."""

    def __init__(
        self,
        curves: Sequence[Curve],
        demand: float,
        losses: SplitLosses | None,
        limits: Sequence[fmpq],
        claim: arb,
    ) -> None:
        self._curves, self._demand, self._losses, self._limits = curves, demand, losses, limits
        self._claim, self._rest = claim, cache(SplitLosses.rest)
        self._chords: dict[tuple[int, Range], Chord] = {}
        self._reached: list[tuple[Range | None, float]] = [(None, 0.0)] * len(curves)

    def price(self, box: list[Range], step: Step) -> Relaxation:
        constant, added = self.dualised(box, step)
        # Without losses or sides what is added depends on the price alone, so minima outlast the node.
        is_plain = self._losses is None and not added[0].sides
        least = self._minima(box, added, step["multiplier"] if is_plain else None)
        return Relaxation(step["multiplier"], added, least, constant + sum(least))

    def cut(
        self, number: int, bound: Relaxation | None, unit: int, whole: Range, kept: Range, dropped: Range
    ) -> None:
        curve = self._curves[unit]
        if bound is not None:
            # A cut at a price on a chord keeps the cheapest place, so that chord still loses nothing.
            chord = self._chords.get((id(curve), whole), _NO_CHORD)
            if chord.low <= bound.price <= chord.high:
                self._chords[id(curve), kept] = chord
            needed = self._claim - bound.bound + bound.least[unit]
            if least_on(curve, dropped, bound.added[unit], needed) >= needed:
                return
        if curve.parts(dropped):
            raise Rejected(BAD_CUT.format(number))

    def leaf(self, number: int, bound: Relaxation | None, box: list[Range]) -> None:
        is_closed = bound is not None and bound.bound >= self._claim
        if not is_closed and all(curve.parts(own) for curve, own in zip(self._curves, box, strict=True)):
            raise Rejected(BAD_LEAF.format(number))

    def dualised(self, box: list[Range], step: Step) -> tuple[arb, list[Added]]:
        """A constant and what each unit gains, whose sum is not positive for a feasible dispatch in the box.

        Adding λ·(demand + loss − Σ P) leaves its cost as it is, and μ·(Σ terms − limit) does not raise it.
        """
        price, count, losses = arb(step["multiplier"]), len(box), self._losses
        sides = [(k, exact(own)) for k, own in side_multipliers(step, len(self._limits)).items()]
        constant = price * self._demand - sum(multiplier * self._limits[k] for k, multiplier in sides)
        added = [Added(-price, arb(0), sides)] * count
        if losses is not None and price != 0:
            tangent, sign = tangent_of(step, count), 1 if price > 0 else -1
            diagonal, rest = losses.diagonal(sign), self._rest(losses, sign)
            pull = (rest * arb_mat(count, 1, tangent)).entries()
            constant += price * (losses.B00 - sum(p * t for p, t in zip(pull, tangent, strict=True)))
            added = [
                Added(price * (2 * pull[i] + float(losses.B0[i]) - 1), price * diagonal[i], sides)
                for i in range(count)
            ]
        leeway = math.fsum([abs(self._demand), *self._reaches(box)]) * LEEWAY
        return constant - abs(price) * leeway, added

    def _reaches(self, box: list[Range]) -> list[float]:
        """For each unit, the largest size of an output in the box."""
        for unit, places in enumerate(box):
            if self._reached[unit][0] is not places:
                ends = (abs(end) for _, *both in self._curves[unit].parts(places) for end in both)
                self._reached[unit] = places, max(ends, default=0.0)
        return [reach for _, reach in self._reached]

    def _minima(self, box: list[Range], added: list[Added], price: float | None) -> list[arb]:
        if len(self._chords) > _MOST_CHORDS:
            self._chords.clear()
        least: list[arb] = []
        computed: dict[object, arb] = {}  # Equal curves gain the same, but for losses.
        for curve, places, own in zip(self._curves, box, added, strict=True):
            key = id(curve), places
            chord = self._chords.get(key, _NO_CHORD)
            if price is not None and chord.low <= price <= chord.high:
                least.append(chord.intercept + chord.slope * price)
                continue
            if (key, id(own)) not in computed:
                computed[key, id(own)] = least_on(curve, places, own)
                if price is not None:
                    self._chords[key] = chord.adding(price, computed[key, id(own)])
            least.append(computed[key, id(own)])
        return least


def least_on(curve: Curve, places: Range, added: Added, enough: arb = NEVER) -> arb:
    """An exact number that the objective plus what is added is not below at these places, or infinity.

    A bound that reaches `enough` is not refined.
    """
    parts = [(curve.spans[index], lo, hi) for index, lo, hi in curve.parts(places)]
    if not (added.sides or curve.emission_weight or curve.price):
        values = (least_value(*part, added.linear, added.quadratic, enough=enough) for part in parts)
        return min(values, default=NEVER)
    terms = curve.added(added.sides)
    own, weight, found = curve.emission, arb(curve.emission_weight) + terms.emission, NEVER
    quadratic, exponential = added.quadratic + weight * own.quadratic, weight * own.exp_amplitude
    for span, lo, hi in parts:
        for start, end, intercept, slope in terms.lines_on(lo, hi):
            constant, linear = weight * own.constant + intercept, added.linear + weight * own.linear + slope
            rest = least_value(
                span, start, end, linear, quadratic, exponential, own.exp_rate, enough - constant
            )
            found = min(found, (constant + rest).lower() if (constant + rest).is_finite() else arb.neg_inf())
    return found
