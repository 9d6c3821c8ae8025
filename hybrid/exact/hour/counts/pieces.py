"""A box as a table of pieces, in order of unit and output. Unlike the tree's boxes, it may have holes.

A piece is half an arch or less, where the ripple is concave and so above its chord. The parabola plus that
chord is therefore below the cost, and comes closer to it as the piece is narrowed.
"""

import math
from collections.abc import Sequence

import numpy as np

from edmodel.arrays import Floats
from edmodel.compiled.curves import Table, curve_cost, ripple
from edmodel.compiled.kernels import kernel
from hybrid.certificates.spans import Span, half_arches
from hybrid.exact.hour.records import Search, record
from hybrid.exact.hour.tightening import first_zero

# At lo + s, the cost is at least cost + slope·s + quadratic·s². groups.py explains corners and levels.
PIECE = record(floats="lo hi cost slope quadratic", ints="unit span corner level")

# A piece's cost − price·supply in the same form, and its least value with the output that has it.
PRICED = record(floats="cost slope quadratic least output")


def all_pieces(units: Sequence[Sequence[Span]], search: Search) -> Table:
    rows = [
        (lo, hi, 0.0, 0.0, 0.0, unit, first + span, span + (position + 1) // 2, 0)
        for unit, (spans, first) in enumerate(zip(units, search.units["first"].tolist(), strict=True))
        for position, (span, lo, hi) in enumerate(half_arches(spans))
    ]
    return with_chords(np.array(rows, PIECE), search.spans)


def with_chords(pieces: Table, spans: Table) -> Table:
    _fit_chords(pieces, spans)
    return pieces


@kernel
def _fit_chords(pieces: Table, spans: Table) -> None:
    for index in range(len(pieces)):
        piece = pieces[index]
        span = spans[piece.span]
        piece.cost, piece.quadratic = curve_cost(span, piece.lo), span.quadratic
        piece.slope = span.linear + 2.0 * span.quadratic * piece.lo
        if piece.hi > piece.lo:
            piece.slope += (ripple(span, piece.hi) - ripple(span, piece.lo)) / (piece.hi - piece.lo)


def halves(pieces: Table, spans: Table, unit: int, span: int, output: float) -> tuple[Table, Table]:
    """The box with the unit below a place, and with it above."""
    own, later = pieces["unit"] == unit, pieces["span"] > span
    here = own & (pieces["span"] == span)
    ends_above = later | (here & (pieces["hi"] > output))
    across = ends_above & here & (pieces["lo"] < output)
    below, above = pieces.copy(), pieces.copy()
    below["hi"][across] = above["lo"][across] = output
    below, above = below[~own | ~ends_above | across], above[~own | ends_above]
    return with_chords(below, spans), with_chords(above, spans)


@kernel
def narrow(pieces: Table, priced: Table, allowances: Floats) -> float:
    """Move each piece's ends in, past all that exceeds its least value by more than its allowance.

    If nothing is left, hi < lo. Returns the mean share that has gone. The chords must be fitted again.
    """
    gone = 0.0
    for index in range(len(pieces)):
        piece, own = pieces[index], priced[index]
        width, over = piece.hi - piece.lo, own.cost - own.least - allowances[index]
        if allowances[index] < 0.0:
            piece.hi = -math.inf
            gone += 1.0
        elif width > 0.0:
            over_at_hi = over + width * (own.slope + own.quadratic * width)
            rise = first_zero(over, own.slope, own.quadratic)
            fall = first_zero(over_at_hi, -own.slope - 2.0 * own.quadratic * width, own.quadratic)
            piece.lo, piece.hi = min(piece.lo + rise, own.output), max(piece.hi - fall, own.output)
            gone += 1.0 - (piece.hi - piece.lo) / width
    return gone / len(pieces)
