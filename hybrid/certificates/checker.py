"""Replays a certificate's steps, trusting none of them. docs/certificates.md gives the argument.

A place on a unit's curve is (span, output), and places are compared in that order. A box gives each unit
a lowest and a highest place. Every step must leave out only dispatches that cost at least the claim.
"""

import math
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from flint import arb, arb_mat, ctx

from edmodel import Problem
from edmodel.problem import single_demand
from hybrid.certificates.enclosures import is_positive_definite, least_value
from hybrid.certificates.spans import Span, spans_of

Place = tuple[int, float]
Range = tuple[Place, Place]


class Rejected(Exception):
    """The certificate does not prove its claim."""


class Relaxation(NamedTuple):
    """Any balanced dispatch in the box costs at least `bound`, plus each unit's excess over its `least`."""

    terms: list[tuple[arb, arb]]
    least: list[arb]
    bound: arb


def check(problem: Problem, certificate: dict[str, Any]) -> None:
    """Raise Rejected unless the steps prove the claim. The certificate's shape must be right."""
    precision = ctx.prec
    ctx.prec = 256
    try:
        _Checker(problem, certificate).replay(certificate["steps"])
    finally:
        ctx.prec = precision


class _Checker:
    def __init__(self, problem: Problem, certificate: dict[str, Any]) -> None:
        self.problem, self.certificate = problem, certificate
        self.spans = [spans_of(unit, problem.valve_origin) for unit in problem.units]
        self.rests: dict[int, arb_mat] = {}
        claim = certificate["lower_bound"]
        # No dispatch at all is claimed by claiming more than any could cost.
        self.claim = self.dearest_cost() + 0.5 if claim is None else arb(claim)

    def replay(self, steps: list[dict[str, Any]]) -> None:
        self.check_orders({(step["upper"], step["lower"]) for step in steps if step["step"] == "order"})
        box: list[Range] = [((0, -math.inf), (len(spans), math.inf)) for spans in self.spans]
        relaxation: Relaxation | None = None
        waiting: list[tuple[list[Range], Relaxation | None]] = []
        for number, step in enumerate(steps, start=1):
            if step["step"] == "price":
                relaxation = self.relax(box, step["multiplier"], step.get("tangent"))
            elif step["step"] == "order":
                upper, lower = step["upper"], step["lower"]
                box[upper] = max(box[upper][0], box[lower][0]), box[upper][1]
                box[lower] = box[lower][0], min(box[lower][1], box[upper][1])
            elif step["step"] == "split":
                other = box.copy()
                box[step["unit"]], other[step["unit"]] = _halves(box[step["unit"]], step)
                waiting.append((other, relaxation))
            elif step["step"] == "cut":
                unit = step["unit"]
                box[unit], dropped = _halves(box[unit], step)
                if relaxation is None or not self.may_drop(unit, dropped, relaxation):
                    raise Rejected(f"step {number} cuts off outputs that may cost less than the claim")
            else:
                if not ((relaxation is not None and relaxation.bound >= self.claim) or self.is_empty(box)):
                    raise Rejected(f"the bound of the leaf at step {number} is below the claim")
                if not waiting:
                    if number < len(steps):
                        raise Rejected(f"the tree ends at step {number}, but more steps follow")
                    return
                box, relaxation = waiting.pop()
        raise Rejected("the leaves do not cover every dispatch")

    def relax(self, box: list[Range], multiplier: float, tangent: list[float] | None) -> Relaxation:
        """The Lagrangian bound: adding multiplier·(demand + loss − Σ P) leaves a balanced cost as it is."""
        price, count, losses = arb(multiplier), len(box), self.problem.losses
        constant = price * single_demand(self.problem)
        terms = [(-price, arb(0))] * count
        if losses is not None and multiplier != 0:
            if tangent is None or len(tangent) != count:
                raise Rejected("with losses, a price needs a tangent point with one number a unit")
            # PᵀRP = 2(Rt)·P − tᵀRt + (P − t)ᵀR(P − t), and the last term times the price is not negative.
            diagonal, rest = self.split_losses(1 if multiplier > 0 else -1)
            pull = (rest * arb_mat(count, 1, tangent)).entries()
            constant += price * (losses.B00 - sum(p * t for p, t in zip(pull, tangent, strict=True)))
            terms = [
                (price * (2 * pull[i] + float(losses.B0[i]) - 1), price * diagonal[i]) for i in range(count)
            ]

        known: dict[object, tuple[arb, float]] = {}
        least, size = [], arb(abs(single_demand(self.problem)))
        for unit in range(count):
            key = (self.spans[unit], box[unit]) if losses is None else unit
            if key not in known:
                ends = [abs(end) for _, *both in self.pieces(unit, box[unit]) for end in both]
                known[key] = self.least(unit, box[unit], terms[unit]), max(ends, default=0.0)
            least.append(known[key][0])
            size += known[key][1]
        # Decimal figures that balance exactly may miss by this much in binary, and must still count.
        return Relaxation(terms, least, constant + sum(least) - abs(price) * size * 2.0**-51)

    def split_losses(self, sign: int) -> tuple[list[float], arb_mat]:
        """The diagonal for this sign of the price, and R: the symmetric part of B without it."""
        name = "diagonal_under" if sign > 0 else "diagonal_over"
        diagonal = self.certificate.get(name) or []
        if sign not in self.rests and self.problem.losses is not None:
            if len(diagonal) != len(self.spans):
                raise Rejected(f"{name} needs one number a unit")
            matrix = arb_mat(self.problem.losses.B.tolist())
            rest = (matrix + matrix.transpose()) / 2
            for unit, entry in enumerate(diagonal):
                rest[unit, unit] -= entry
            if not is_positive_definite((rest * sign).tolist()):
                raise Rejected(f"B without {name} is not {'positive' if sign > 0 else 'negative'} definite")
            self.rests[sign] = rest
        return diagonal, self.rests[sign]

    def pieces(self, unit: int, places: Range) -> list[tuple[Span, float, float]]:
        found = []
        for index, span in enumerate(self.spans[unit]):
            start, end = max((index, span.lo), places[0]), min((index, span.hi), places[1])
            if start <= end:
                found.append((span, start[1], end[1]))
        return found

    def is_empty(self, box: list[Range]) -> bool:
        return not all(self.pieces(unit, places) for unit, places in enumerate(box))

    def least(self, unit: int, places: Range, terms: tuple[arb, arb]) -> arb:
        return min(
            (least_value(*piece, *terms) for piece in self.pieces(unit, places)), default=arb.pos_inf()
        )

    def may_drop(self, unit: int, places: Range, relaxation: Relaxation) -> bool:
        excess = self.least(unit, places, relaxation.terms[unit]) - relaxation.least[unit]
        return not self.pieces(unit, places) or bool(relaxation.bound + excess >= self.claim)

    def dearest_cost(self) -> arb:
        total = arb(0)
        for spans in self.spans:
            sizes = [arb(0)]
            for span in spans:
                reach = arb(max(abs(span.lo), abs(span.hi)))
                parabola = abs(span.constant) + reach * (abs(span.linear) + reach * abs(span.quadratic))
                sizes.append((parabola + span.amplitude).upper())
            total += max(sizes)
        return total

    def check_orders(self, pairs: set[tuple[int, int]]) -> None:
        """Exchanges within justified pairs cost nothing, and they end if the pairs form no cycle."""
        graph: TopologicalSorter[int] = TopologicalSorter()
        for upper, lower in sorted(pairs):
            if not (
                _difference_never_rises(self.spans[upper], self.spans[lower])
                and self.lose_alike(upper, lower)
            ):
                raise Rejected(f"nothing shows that unit {upper + 1} need run no lower than unit {lower + 1}")
            graph.add(upper, lower)
        try:
            graph.prepare()
        except CycleError:
            raise Rejected("the orderings form a cycle") from None

    def lose_alike(self, first: int, second: int) -> bool:
        losses = self.problem.losses
        if losses is None:
            return True
        B, others = losses.B, [unit for unit in range(len(self.spans)) if unit not in (first, second)]
        same_own = B[first, first] == B[second, second] and losses.B0[first] == losses.B0[second]
        return same_own and all(B[first, k] == B[second, k] and B[k, first] == B[k, second] for k in others)


def _halves(places: Range, step: dict[str, Any]) -> tuple[Range, Range]:
    """The half that the step keeps, and the other. Both hold the dividing place, so nothing is lost."""
    place = (step["span"], math.inf if step["at"] is None else step["at"])
    below, above = (places[0], min(places[1], place)), (max(places[0], place), places[1])
    return (below, above) if step["keep"] == "below" else (above, below)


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
