"""Checks one hour's certificate: the problem's units as curves, and the replay of the steps over them."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

from flint import arb

from edmodel import Problem, Unit
from hybrid.certificates.convolution import Convolution
from hybrid.certificates.counts import check_counts
from hybrid.certificates.enclosures import least_value
from hybrid.certificates.replay import Range, Rejected, Replay, Terms, precise
from hybrid.certificates.sides import UnitSides, side_limits, unit_sides
from hybrid.certificates.spans import Span, side_keys, spans_of


def check(problem: Problem, certificate: dict[str, Any]) -> None:
    """Raise Rejected unless the steps prove the claim. The certificate's shape must be right."""
    if "convolution" in certificate:
        _check_convolution(problem, certificate)
        return
    with precise():
        alike: dict[UnitCurve, UnitCurve] = {}
        curves = [alike.setdefault(own, own) for own in (unit_curve(problem, unit) for unit in problem.units)]
        claim = certificate["lower_bound"]
        # No dispatch at all is claimed by claiming more than any could cost.
        claim = sum(curve.dearest() for curve in curves) + 0.5 if claim is None else arb(claim)
        asked = side_keys(problem)
        limits = side_limits(asked.get("emission_cap"), asked.get("reserve"), asked.get("quick_reserve"))
        replay = Replay(curves, problem.demands[0], problem.losses, limits)
        if "groups" not in certificate:
            replay.check(certificate, claim)
        elif asked or certificate["format"] == 1:
            raise Rejected("a proof by counts is of format 2, and knows no emissions or reserves")
        else:
            check_counts(replay, [curve.spans for curve in curves], certificate, claim)


def _check_convolution(problem: Problem, certificate: dict[str, Any]) -> None:
    claim, given = certificate["lower_bound"], certificate["convolution"]
    if certificate["format"] == 1 or certificate["steps"] or claim is None:
        raise Rejected("a convolution is of format 2, has no steps, and claims a bound")
    if problem.losses is not None or side_keys(problem):
        raise Rejected("a convolution knows no losses, emissions or reserves")
    units = [spans_of(unit, problem.valve_origin) for unit in problem.units]
    convolution = Convolution(units, problem.demands[0], given["multiplier"], given["slope"], claim)
    for _ in convolution.steps():
        pass
    if not convolution.bound >= claim:
        raise Rejected("the bound of the convolution is below the claim")


def unit_curve(problem: Problem, unit: Unit) -> "UnitCurve":
    spans = spans_of(unit, problem.valve_origin)
    if problem.minimize == "emission":
        spans = tuple(Span(span.lo, span.hi, *[0.0] * 6) for span in spans)
    return UnitCurve(spans, unit_sides(problem, unit) if side_keys(problem) else None)


@dataclass(frozen=True)
class UnitCurve:
    spans: tuple[Span, ...]
    sides: UnitSides | None = None

    def pieces(self, places: Range) -> list[tuple[Span, float, float]]:
        found = []
        for index, span in enumerate(self.spans):
            start, end = max((index, span.lo), places[0]), min((index, span.hi), places[1])
            if start <= end:
                found.append((span, start[1], end[1]))
        return found

    def is_empty(self, places: Range) -> bool:
        return not self.pieces(places)

    def reach(self, places: Range) -> float:
        return max((abs(end) for _, *ends in self.pieces(places) for end in ends), default=0.0)

    def least(self, places: Range, terms: Terms) -> arb:
        if self.sides is None:
            values = [
                least_value(*piece, terms.linear, terms.quadratic, enough=terms.enough)
                for piece in self.pieces(places)
            ]
        else:
            values = [self.sides.least(*piece, terms, terms.enough) for piece in self.pieces(places)]
        return min(values, default=arb.pos_inf())

    def may_run_above(self, lower: Self) -> bool:
        if self.sides is None or lower.sides is None:
            allowed = self.sides is lower.sides
        else:
            allowed = self.sides.may_run_above(lower.sides, self.spans)
        return allowed and _difference_never_rises(self.spans, lower.spans)

    def dearest(self) -> arb:
        sizes = [arb(0)]
        for span in self.spans:
            reach = arb(max(abs(span.lo), abs(span.hi)))
            parabola = abs(span.constant) + reach * (abs(span.linear) + reach * abs(span.quadratic))
            emitted = 0 if self.sides is None else self.sides.dearest(span)
            sizes.append((parabola + span.amplitude + emitted).upper())
        return max(sizes)


def _difference_never_rises(upper: tuple[Span, ...], lower: tuple[Span, ...]) -> bool:
    """In exact fractions: the same places and ripple, and upper's cost minus lower's never rises."""

    def shape(spans: tuple[Span, ...]) -> list[tuple[float, ...]]:
        return [(span.lo, span.hi, span.amplitude, span.frequency, span.origin) for span in spans]

    if shape(upper) != shape(lower):
        return False
    values = []
    for one, other in zip(upper, lower, strict=True):
        constant = Fraction(one.constant) - Fraction(other.constant)
        linear = Fraction(one.linear) - Fraction(other.linear)
        quadratic = Fraction(one.quadratic) - Fraction(other.quadratic)
        for output in (Fraction(one.lo), Fraction(one.hi)):
            if linear + 2 * quadratic * output > 0:
                return False
            values.append(constant + output * (linear + quadratic * output))
    return values == sorted(values, reverse=True)
