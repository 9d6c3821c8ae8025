"""Emissions and reserves as the checker sees them: each constraint is Σ term ≤ limit over the units."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple, Self

from flint import arb

from edmodel import Emission, Problem, Unit
from hybrid.certificates.enclosures import NEVER, least_value
from hybrid.certificates.replay import Terms
from hybrid.certificates.spans import Span, uses_emissions

# Decimal figures that meet a limit exactly may miss it by this share in binary, and must still count.
_LEEWAY = 2.0**-51


class UnitSides(NamedTuple):
    """A unit's terms: its emission if that is `capped`, then −min(pmax − P, ramp_up / n) for each reserve.

    Its objective gains `price` times its emission.
    """

    emission: Emission
    price: float
    capped: bool
    reserves: tuple[tuple[float, float, int], ...]
    """pmax, ramp_up and n."""

    def least(self, span: Span, lo: float, hi: float, terms: Terms, enough: arb = NEVER) -> arb:
        """An exact number that the objective plus all terms is not below on lo..hi."""
        own, weight = self.emission, arb(self.price) + (terms.sides[0] if self.capped else 0)
        reserves = list(zip(terms.sides[self.capped :], self.reserves, strict=True))
        knees = {pmax - ramp / n for multiplier, (pmax, ramp, n) in reserves if multiplier}
        found = arb.pos_inf()
        for start, end in pairwise([lo, *sorted(knee for knee in knees if lo < knee < hi), hi]):
            constant, linear = weight * own.constant, terms.linear + weight * own.linear
            # A reserve's term is the greater of two lines, so either is safe. The knees only choose well.
            for multiplier, (pmax, ramp, n) in reserves:
                if start < pmax - ramp / n:
                    constant -= multiplier * _widened(ramp) / n
                else:
                    constant, linear = constant - multiplier * _widened(pmax), linear + multiplier
            quadratic, amplitude = terms.quadratic + weight * own.quadratic, weight * own.exp_amplitude
            added = (linear, quadratic, amplitude, own.exp_rate)
            value = constant + least_value(span, start, end, *added, enough=enough - constant)
            found = min(found, value.lower() if value.is_finite() else arb.neg_inf())
        return found

    def may_run_above(self, lower: Self, spans: Sequence[Span]) -> bool:
        """In exact fractions: the same reserves and exponential, and a difference that never rises."""
        own, other = self.emission, lower.emission
        linear = Fraction(own.linear) - Fraction(other.linear)
        quadratic = Fraction(own.quadratic) - Fraction(other.quadratic)
        ends = [Fraction(end) for span in spans for end in (span.lo, span.hi)]
        alike = self[1:] == lower[1:] and _exponential(own) == _exponential(other)
        return alike and all(linear + 2 * quadratic * end <= 0 for end in ends)

    def dearest(self, span: Span) -> arb:
        """No less than the priced emission anywhere on the span."""
        own, reach = self.emission, arb(max(abs(span.lo), abs(span.hi)))
        peak = (arb(own.exp_rate) * span.lo).max(arb(own.exp_rate) * span.hi).exp() * abs(own.exp_amplitude)
        return self.price * (
            abs(own.constant) + reach * (abs(own.linear) + reach * abs(own.quadratic)) + peak
        )


def unit_sides(problem: Problem, unit: Unit) -> UnitSides:
    ramp = math.inf if unit.ramp_up is None else unit.ramp_up
    asked = ((problem.reserve, 1), (problem.quick_reserve, 6))
    return UnitSides(
        (unit.emission if uses_emissions(problem) else None) or Emission(),
        1.0 if problem.minimize == "emission" else problem.emission_price,
        problem.emission_cap is not None,
        tuple((unit.pmax, ramp, n) for needed, n in asked if needed is not None),
    )


def side_limits(cap: float | None, reserve: float | None, quick_reserve: float | None) -> list[arb]:
    stated = [cap, *(None if needed is None else -needed for needed in (reserve, quick_reserve))]
    return [_widened(limit) for limit in stated if limit is not None]


def _widened(number: float) -> arb:
    return arb(number) + abs(number) * _LEEWAY


def _exponential(emission: Emission) -> tuple[float, float] | None:
    """None if the term is a constant."""
    return (
        (emission.exp_amplitude, emission.exp_rate) if emission.exp_amplitude and emission.exp_rate else None
    )
