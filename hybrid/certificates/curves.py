"""All that the checker knows of one unit in one hour, and when two units may be ordered."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

from flint import arb, fmpq

from edmodel import Emission, Problem
from hybrid.certificates.arithmetic import exact
from hybrid.certificates.identity import uses_emissions
from hybrid.certificates.piecewise import Hinge, Piecewise
from hybrid.certificates.replay import Range
from hybrid.certificates.sides import SideConstraint, Term
from hybrid.certificates.spans import Span


@dataclass(frozen=True)
class Curve:
    """The unit's objective is its span's cost + `price` × its output + `emission_weight` × its emission."""

    spans: tuple[Span, ...]
    """Their costs are zero if only emission counts."""
    emission: Emission
    emission_weight: float
    terms: tuple[Term, ...]
    """One for each side constraint."""
    price: float = 0.0

    def added(self, multipliers: Iterable[tuple[int, fmpq]], hinges: Iterable[Hinge] = ()) -> Piecewise:
        """Its price, multiples of the terms with these numbers, and any other hinges."""
        terms = ((multiplier, self.terms[index]) for index, multiplier in multipliers)
        return Piecewise(terms, [Hinge(-math.inf, fmpq(0), exact(self.price)), *hinges])

    def parts(self, places: Range) -> list[tuple[int, float, float]]:
        """The spans at these places: each one's number, and its lowest and highest output there."""
        found = []
        for index, span in enumerate(self.spans):
            start, end = max((index, span.lo), places[0]), min((index, span.hi), places[1])
            if start <= end:
                found.append((index, start[1], end[1]))
        return found

    def largest_objective(self, places: Range) -> arb:
        """An exact number that the size of the objective is not above at these places."""
        own, sizes = self.emission, [arb(0)]
        for index, lo, hi in self.parts(places):
            span, reach = self.spans[index], arb(max(abs(lo), abs(hi)))
            linear = arb(span.linear) + self.price  # They may cancel, and the solver sees only their sum.
            cost = abs(span.constant) + reach * (abs(linear) + reach * abs(span.quadratic))
            emitted = abs(own.constant) + reach * (abs(own.linear) + reach * abs(own.quadratic))
            emitted += (arb(own.exp_rate) * lo).max(arb(own.exp_rate) * hi).exp() * abs(own.exp_amplitude)
            sizes.append((cost + span.amplitude + self.emission_weight * emitted).upper())
        return max(sizes)

    def may_run_above(self, lower: Self) -> bool:
        """True only if, whenever this unit runs lower, exchanging the two raises no cost, emission or term.

        The records must be equal but for their parabolas, so a new field keeps two units apart.
        """
        if self._without_parabolas() != lower._without_parabolas():
            return False
        costs = list(zip(self.spans, lower.spans, strict=True))
        emissions = [(self.emission, lower.emission)] * len(costs)
        return self._difference_never_rises(costs) and self._difference_never_rises(emissions)

    def _without_parabolas(self) -> Self:
        spans = tuple(span._replace(constant=0.0, linear=0.0, quadratic=0.0) for span in self.spans)
        own = replace(self.emission, constant=0.0, linear=0.0, quadratic=0.0)
        return replace(self, spans=spans, emission=own if own.exp_amplitude and own.exp_rate else Emission())

    def _difference_never_rises(self, pairs: Sequence[tuple[Span | Emission, Span | Emission]]) -> bool:
        """Of two parabolas on each span, in exact fractions: within a span, or from one to the next."""
        values = []
        for span, (one, other) in zip(self.spans, pairs, strict=True):
            constant = exact(one.constant) - exact(other.constant)
            linear = exact(one.linear) - exact(other.linear)
            quadratic = exact(one.quadratic) - exact(other.quadratic)
            for output in (exact(span.lo), exact(span.hi)):
                if linear + 2 * quadratic * output > 0:
                    return False
                values.append(constant + output * (linear + quadratic * output))
        return values == sorted(values, reverse=True)


def curves_of(
    problem: Problem, spans: Sequence[tuple[Span, ...]], sides: Sequence[SideConstraint], hour: int
) -> list[Curve]:
    """Each unit's, on the given spans."""
    curves, counts_emission = [], uses_emissions(problem)
    for index, (unit, own) in enumerate(zip(problem.units, spans, strict=True)):
        emission, weight = (unit.emission if counts_emission else None) or Emission(), problem.emission_price
        price = 0.0 if unit.hourly_price is None else unit.hourly_price[hour]
        if problem.minimize == "emission":
            own, price, weight = tuple(Span(span.lo, span.hi, *[0.0] * 6) for span in own), 0.0, 1.0
        curves.append(Curve(own, emission, weight, tuple(side.terms[hour][index] for side in sides), price))
    return curves
