"""Replays the steps of one hour's proof, trusting none of them. docs/certificates.md gives the argument.

A place on a unit's curve is (span, output), and places are compared in that order. A box gives each unit
a lowest and a highest place. Every step must leave out only dispatches that cost at least the claim.
"""

import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple, Protocol, Self

from flint import arb, arb_mat, ctx

from edmodel import Losses
from hybrid.certificates.enclosures import NEVER, is_positive_definite
from hybrid.certificates.reuse import Known

Place = tuple[int, float]
Range = tuple[Place, Place]
EVERYWHERE: Range = ((0, -math.inf), (sys.maxsize, math.inf))

_MOST_KNOWN = 200_000
_NOTHING = Known()


class Rejected(Exception):
    """The certificate does not prove its claim."""


class Terms(NamedTuple):
    """What a price adds to a unit's cost: linear·P + quadratic·P², and each side's weight times its term."""

    linear: arb
    quadratic: arb
    sides: Sequence[float] = ()
    enough: arb = NEVER
    """A bound that reaches this need not be refined."""


class Curve(Protocol):
    """All that the replay asks of a unit. Identical units may share one, which saves time."""

    def least(self, places: Range, terms: Terms) -> arb:
        """An exact number that cost + terms is not below at these places; infinity if there are none."""

    def is_empty(self, places: Range) -> bool:
        """True only if the unit may run at none of these places."""

    def reach(self, places: Range) -> float:
        """The largest size of an output at these places, or 0."""

    def may_run_above(self, lower: Self) -> bool:
        """True only if, whenever this unit runs lower, exchanging the two raises no cost or side's sum."""


class Relaxation(NamedTuple):
    """Any feasible dispatch in the box costs at least `bound`, plus each unit's excess over its `least`."""

    price: float
    terms: list[Terms]
    least: list[arb]
    bound: arb


@contextmanager
def precise() -> Iterator[None]:
    """Arb at 256 bits. Build curves and claims, and replay, within it."""
    precision = ctx.prec
    ctx.prec = 256
    try:
        yield
    finally:
        ctx.prec = precision


class Replay:
    """Units whose outputs meet a demand and its losses, and whose side terms sum to at most `limits`."""

    def __init__(
        self, curves: Sequence[Curve], demand: float, losses: Losses | None, limits: Sequence[arb] = ()
    ) -> None:
        self.curves, self.demand, self.losses, self.limits = curves, demand, losses, limits
        self.known: dict[tuple[int, Range], Known] = {}
        self.reached: list[tuple[Range | None, float]] = [(None, 0.0)] * len(curves)
        self.splits: dict[int, tuple[list[float], arb_mat]] = {}

    def check(self, proof: Mapping[str, Any], claim: arb) -> None:
        """Raise Rejected unless the proof shows that no dispatch costs less. Its shape must be right."""
        steps, self.splits = proof["steps"], {}
        self.check_orders({(step["upper"], step["lower"]) for step in steps if step["step"] == "order"})
        box = [EVERYWHERE] * len(self.curves)
        relaxation: Relaxation | None = None
        waiting: list[tuple[list[Range], Relaxation | None]] = []
        for number, step in enumerate(steps, start=1):
            if step["step"] == "price":
                relaxation = self.relax(box, step, proof)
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
                whole = box[unit]
                box[unit], dropped = _halves(whole, step)
                if relaxation is None or not self.may_drop(unit, dropped, relaxation, claim):
                    raise Rejected(f"step {number} cuts off outputs that may cost less than the claim")
                # A cut at a price on a chord keeps the cheapest place, so that chord still loses nothing.
                known = self.known.get((id(self.curves[unit]), whole), _NOTHING)
                if known.low <= relaxation.price <= known.high:
                    self.known[id(self.curves[unit]), box[unit]] = known
            else:
                if not ((relaxation is not None and relaxation.bound >= claim) or self.is_empty(box)):
                    raise Rejected(f"the bound of the leaf at step {number} is below the claim")
                if not waiting:
                    if number < len(steps):
                        raise Rejected(f"the tree ends at step {number}, but more steps follow")
                    return
                box, relaxation = waiting.pop()
        raise Rejected("the leaves do not cover every dispatch")

    def relax(self, box: list[Range], step: Mapping[str, Any], proof: Mapping[str, Any]) -> Relaxation:
        constant, terms = self.lagrangian(box, step, proof)
        # Without losses or sides the terms depend on the price alone, so minima outlast the node.
        plain = self.losses is None and not step.get("sides")
        least = self.minima(box, terms, step["multiplier"] if plain else None)
        return Relaxation(step["multiplier"], terms, least, constant + sum(least))

    def lagrangian(
        self, box: list[Range], step: Mapping[str, Any], proof: Mapping[str, Any]
    ) -> tuple[arb, list[Terms]]:
        """A constant and each unit's terms, whose sum is not positive for a feasible dispatch in the box.

        Adding multiplier·(demand + loss − Σ P) leaves a feasible dispatch's cost as it is, and adding
        weight·(a side's sum − its limit) does not raise it.
        """
        price, count, losses = arb(step["multiplier"]), len(box), self.losses
        sides = step.get("sides", ())
        if len(sides) != len(self.limits) or any(weight < 0 for weight in sides):
            raise Rejected("a price needs one multiplier of at least 0 for each side constraint")
        constant = price * self.demand - sum(w * limit for w, limit in zip(sides, self.limits, strict=True))
        terms = [Terms(-price, arb(0), sides)] * count
        if losses is not None and price != 0:
            tangent = step.get("tangent")
            if tangent is None or len(tangent) != count:
                raise Rejected("with losses, a price needs a tangent point with one number a unit")
            # PᵀRP = 2(Rt)·P − tᵀRt + (P − t)ᵀR(P − t), and the last term times the price is not negative.
            diagonal, rest = self.split_losses(losses, proof, 1 if price > 0 else -1)
            pull = (rest * arb_mat(count, 1, tangent)).entries()
            constant += price * (losses.B00 - sum(p * t for p, t in zip(pull, tangent, strict=True)))
            terms = [
                Terms(price * (2 * pull[i] + float(losses.B0[i]) - 1), price * diagonal[i], sides)
                for i in range(count)
            ]

        # Decimal figures that balance exactly may miss by this much in binary, and must still count.
        leeway = math.fsum([abs(self.demand), *self.reaches(box)]) * 2.0**-51
        return constant - abs(price) * leeway, terms

    def reaches(self, box: list[Range]) -> list[float]:
        for unit, places in enumerate(box):
            if self.reached[unit][0] is not places:
                self.reached[unit] = places, self.curves[unit].reach(places)
        return [reach for _, reach in self.reached]

    def minima(self, box: list[Range], terms: list[Terms], price: float | None) -> list[arb]:
        if len(self.known) > _MOST_KNOWN:
            self.known.clear()
        least: list[arb] = []
        computed: dict[object, arb] = {}  # Identical units share their terms, but for losses.
        for curve, places, own in zip(self.curves, box, terms, strict=True):
            key = id(curve), places
            known = self.known.get(key, _NOTHING)
            if price is not None and known.low <= price <= known.high:
                least.append(known.intercept + known.slope * price)
                continue
            if (key, id(own)) not in computed:
                computed[key, id(own)] = curve.least(places, own)
                if price is not None:
                    self.known[key] = known.adding(price, computed[key, id(own)])
            least.append(computed[key, id(own)])
        return least

    def split_losses(
        self, losses: Losses, proof: Mapping[str, Any], sign: int
    ) -> tuple[list[float], arb_mat]:
        """The diagonal for this sign of the price, and R: the symmetric part of B without it."""
        if sign not in self.splits:
            name = "diagonal_under" if sign > 0 else "diagonal_over"
            diagonal = proof.get(name) or []
            if len(diagonal) != len(self.curves):
                raise Rejected(f"{name} needs one number a unit")
            matrix = arb_mat(losses.B.tolist())
            rest = (matrix + matrix.transpose()) / 2
            for unit, entry in enumerate(diagonal):
                rest[unit, unit] -= entry
            if not is_positive_definite((rest * sign).tolist()):
                raise Rejected(f"B without {name} is not {'positive' if sign > 0 else 'negative'} definite")
            self.splits[sign] = diagonal, rest
        return self.splits[sign]

    def is_empty(self, box: list[Range]) -> bool:
        return any(curve.is_empty(places) for curve, places in zip(self.curves, box, strict=True))

    def may_drop(self, unit: int, places: Range, relaxation: Relaxation, claim: arb) -> bool:
        if self.curves[unit].is_empty(places):
            return True
        needed = claim - relaxation.bound + relaxation.least[unit]
        return bool(self.curves[unit].least(places, relaxation.terms[unit]._replace(enough=needed)) >= needed)

    def check_orders(self, pairs: set[tuple[int, int]]) -> None:
        """Exchanges within justified pairs cost nothing, and they end if the pairs form no cycle."""
        graph: TopologicalSorter[int] = TopologicalSorter()
        for upper, lower in sorted(pairs):
            if not (self.curves[upper].may_run_above(self.curves[lower]) and self.lose_alike(upper, lower)):
                raise Rejected(f"nothing shows that unit {upper + 1} need run no lower than unit {lower + 1}")
            graph.add(upper, lower)
        try:
            graph.prepare()
        except CycleError:
            raise Rejected("the orderings form a cycle") from None

    def lose_alike(self, first: int, second: int) -> bool:
        losses = self.losses
        if losses is None:
            return True
        B, others = losses.B, [unit for unit in range(len(self.curves)) if unit not in (first, second)]
        same_own = B[first, first] == B[second, second] and losses.B0[first] == losses.B0[second]
        return same_own and all(B[first, k] == B[second, k] and B[k, first] == B[k, second] for k in others)


def _halves(places: Range, step: dict[str, Any]) -> tuple[Range, Range]:
    """The half that the step keeps, and the other. Both hold the dividing place, so nothing is lost."""
    place = (step["span"], math.inf if step["at"] is None else step["at"])
    below, above = (places[0], min(places[1], place)), (max(places[0], place), places[1])
    return (below, above) if step["keep"] == "below" else (above, below)
