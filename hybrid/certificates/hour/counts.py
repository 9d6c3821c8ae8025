"""Replays a proof that branches on counts, trusting none of it. docs/certificates.md gives the argument.

Give each unit of a dispatch one piece that holds its output. A box lists the pieces that a unit may have, and
limits each group's count: the sum of its pieces' levels. Every step must leave out only dispatches that
cost at least the claim.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from flint import arb

from hybrid.certificates.hour.enclosures import Parabola, chord_parabola, parabola_floor
from hybrid.certificates.hour.lagrangian import Lagrangian
from hybrid.certificates.replay import BAD_LEAF, EVERYWHERE, Rejected, place_of
from hybrid.certificates.spans import MOST_PIECES, Span, count_pieces, half_arches


class _Piece(NamedTuple):
    number: int
    """Of its span."""
    span: Span
    level: int
    lo: float
    hi: float
    under: Parabola
    """Nowhere above the cost on lo..hi."""

    def within(self, lo: float, hi: float) -> "_Piece":
        if (lo, hi) == (self.lo, self.hi):
            return self
        return _Piece(self.number, self.span, self.level, lo, hi, chord_parabola(self.span, lo, hi))


class _Priced(NamedTuple):
    """A piece, a parabola below its term of the Lagrangian, and an exact number below that."""

    piece: _Piece
    term: Parabola
    least: arb


class _Box(NamedTuple):
    pieces: list[list[_Piece]]
    limits: list[tuple[int, int]]
    closed: bool = False
    """Whether a price has shown that all of it costs at least the claim."""


def check_counts(
    lagrangian: Lagrangian, units: Sequence[Sequence[Span]], proof: Mapping[str, Any], claim: arb
) -> None:
    """Raise Rejected unless the proof shows that no dispatch costs less. Its shape must be right."""
    steps, box, waiting = proof["steps"], _everything(units, proof["groups"], proof["levels"]), []
    priced, bound = None, arb.neg_inf()
    for number, step in enumerate(steps, start=1):
        if step["step"] == "price" and not box.closed:
            priced, bound = _relax(lagrangian, box, step, proof)
            box = box._replace(closed=bool(bound >= claim))
            continue
        if step["step"] == "narrow" and not box.closed:
            if priced is None:
                raise Rejected(f"step {number} narrows a box, but does not follow a price")
            box = box._replace(pieces=[_narrowed(own, claim - bound) for own in priced])
        elif step["step"] in ("count", "split"):
            box, other = _count_halves(box, step) if step["step"] == "count" else _unit_halves(box, step)
            waiting.append(other)
        elif step["step"] == "leaf":
            if not box.closed:
                raise Rejected(BAD_LEAF.format(number))
            if not waiting:
                if number < len(steps):
                    raise Rejected(f"the tree ends at step {number}, but more steps follow")
                return
            box = waiting.pop()
        priced, box = None, box._replace(closed=box.closed or not all(box.pieces))
    raise Rejected("the leaves do not cover every dispatch")


def _everything(units: Sequence[Sequence[Span]], groups: list[int], levels: list[list[int]]) -> _Box:
    if count_pieces(units) > MOST_PIECES or not all(units):
        raise Rejected(f"counts need an output for each unit, and at most {MOST_PIECES:,} arches")
    pieces: list[list[_Piece]] = []
    most = [0] * (max(groups) + 1)
    for spans, group, own in zip(units, groups, levels, strict=True):
        halves = list(half_arches(spans))
        if len(own) != len(halves):
            raise Rejected(f"unit {len(pieces) + 1} needs a level for each of its {len(halves)} pieces")
        pieces.append(
            [
                _Piece(number, spans[number], level, lo, hi, chord_parabola(spans[number], lo, hi))
                for (number, lo, hi), level in zip(halves, own, strict=True)
            ]
        )
        most[group] += max(own)
    return _Box(pieces, [(0, count) for count in most])


def _relax(
    lagrangian: Lagrangian, box: _Box, step: Mapping[str, Any], proof: Mapping[str, Any]
) -> tuple[list[list[_Priced]], arb]:
    """The Lagrangian bound. Each group adds weight·(count − limit), with the limit that keeps that ≤ 0."""
    weights = [arb(weight) for weight in step["counts"]]
    if len(weights) != len(box.limits):
        raise Rejected("a price needs one multiplier for each group")
    bound, all_added = lagrangian.dualised([EVERYWHERE] * len(box.pieces), step)
    for weight, (fewest, most) in zip(weights, box.limits, strict=True):
        bound -= weight * (most if weight > 0 else fewest)
    priced: list[list[_Priced]] = []
    for pieces, added, group in zip(box.pieces, all_added, proof["groups"], strict=True):
        priced.append([])
        for piece in pieces:
            a, b, c = piece.under
            term = a + added.quadratic, b + added.linear, c + weights[group] * piece.level
            priced[-1].append(_Priced(piece, term, parabola_floor(*term, arb(piece.lo), arb(piece.hi))[0]))
        bound += min(own.least for own in priced[-1])
    return priced, bound


def _narrowed(priced: list[_Priced], allowance: arb) -> list[_Piece]:
    """One unit's pieces, without outputs whose term exceeds its least by enough to reach the claim."""
    highest, kept = min(own.least for own in priced) + allowance, []
    for piece, (a, b, c), least in priced:
        if not least >= highest:
            lo = min(_positive_until((a, b, c - highest), piece.lo), piece.hi)
            hi = max(-_positive_until((a, -b, c - highest), -piece.hi), lo)
            kept.append(piece.within(lo, hi))
    return kept


def _positive_until(parabola: Parabola, start: float) -> float:
    """An output, no lower than `start`, such that the parabola is positive from `start` to just before it."""
    a, b, c = parabola
    value, slope = c + start * (b + a * start), b + 2 * a * start
    if not value > 0:
        return start
    # The first zero is 2·value / divisor ahead. Without real zeros, any distance will do.
    divisor = max((slope * slope - 4 * a * value).upper(), arb(0)).sqrt() - slope
    if not divisor > 0:
        return start
    return max(start, math.nextafter(float((start + 2 * value / divisor).lower()), -math.inf))


def _count_halves(box: _Box, step: Mapping[str, Any]) -> tuple[_Box, _Box]:
    """A count is a whole number, so it is at most `most` or at least one more."""
    fewest, most = box.limits[step["group"]]
    below, above = box.limits.copy(), box.limits.copy()
    below[step["group"]], above[step["group"]] = (fewest, step["most"]), (step["most"] + 1, most)
    return box._replace(limits=below), box._replace(limits=above)


def _unit_halves(box: _Box, step: Mapping[str, Any]) -> tuple[_Box, _Box]:
    """The half that the step keeps, and the other. Each piece goes to one, or is cut in two."""
    unit, (span, at) = step["unit"], place_of(step)
    below, above = box.pieces.copy(), box.pieces.copy()
    below[unit], above[unit] = [], []
    for piece in box.pieces[unit]:
        if (piece.number, piece.hi) <= (span, at):
            below[unit].append(piece)
        elif (piece.number, piece.lo) >= (span, at):
            above[unit].append(piece)
        else:
            below[unit].append(piece.within(piece.lo, at))
            above[unit].append(piece.within(at, piece.hi))
    halves = box._replace(pieces=below), box._replace(pieces=above)
    return halves if step["keep"] == "below" else halves[::-1]
