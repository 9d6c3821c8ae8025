"""Lower bounds on many minima at once, by bisection with a parabola below each piece."""

import math

import numpy as np
from numpy.typing import NDArray

from hybrid.certificates.arithmetic import ROUNDING
from hybrid.certificates.day.pieces import Floats, Pieces

# These only decide how far to refine. The result is always the least of floors that cover every piece.
_MOST_ROUNDS, _MOST_PIECES = 100, 1_000_000
_LEAST_SHARE = 1 / 16
"""Of a piece that either side of a cut gets."""
_CLOSE = 0.25 * ROUNDING

_CURVATURE_ERROR = 1e-9
"""Far more than the relative error of a sag's two parts, and of the fall that comes from them."""


def least_values(pieces: Pieces, ends: Floats, owner: NDArray[np.intp], enough: Floats) -> Floats:
    """For each owner, a number that its pieces are not below between their `ends` (2 × pieces).

    It is nearly their least value, or else at least `enough`. Without pieces it is infinity.
    """
    proven, goal = np.full(len(enough), math.inf), enough.copy()
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        floor, attained, rise, sag = _floors(pieces, ends)
        np.minimum.at(goal, owner, attained - (ROUNDING + _CLOSE) * pieces.size)
        floor -= ROUNDING * pieces.size
        is_open = (floor < goal[owner]) & (rounds_left > 0 and len(owner) < _MOST_PIECES)
        np.minimum.at(proven, owner[~is_open], floor[~is_open])
        if not len(kept := np.flatnonzero(is_open)):
            break
        (lo, hi), both = ends[:, kept], np.concatenate([kept, kept])
        cut = _where_to_cut(pieces.take(kept), lo, hi, rise[kept], sag[kept])
        pieces, ends, owner = pieces.take(both), np.block([[lo, cut], [cut, hi]]), owner[both]
    return proven


def _floors(pieces: Pieces, ends: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Each piece's floor, a value that it attains, and its rise and sag.

    At a share s of the way from one end to the other, it is at least its chord − sag·s·(1 − s).
    """
    values, curvature = pieces.smooth(ends)
    sag = np.maximum(curvature.max(axis=0), 0.0) * (ends[1] - ends[0]) ** 2 * (1 + _CURVATURE_ERROR)

    phase = pieces.phase(ends)
    phase -= np.floor(0.5 * (phase[0] + phase[1]))
    # An end may pass a valve point by a rounding error, which the size allows for.
    slack = 0.25 * ROUNDING * (np.abs(ends).max(axis=0) + np.abs(pieces.origin)) / pieces.period
    in_one_arch = (phase[0] >= -slack) & (phase[1] <= 1 + slack)
    # Across a valve point the ripple is at least zero.
    phase = np.where(in_one_arch, np.clip(phase, 0.0, 1.0), 0.0)
    ripple = pieces.ripple(phase)
    values += ripple
    # Within an arch the ripple's second derivative in the phase is −π² times its height. It passes its chord
    # by half the mean of that under a hat function, whose centre is in the middle third of the piece. That
    # mean is at least the chord's, since the ripple is concave.
    height = (ripple[0] + ripple[1] + ripple.min(axis=0)) / 3
    sag -= 0.5 * (math.pi * (phase[1] - phase[0])) ** 2 * height * (1 - _CURVATURE_ERROR)

    lowest, rise = values.min(axis=0), values[1] - values[0]
    excess = np.maximum(sag - np.abs(rise), 0.0)
    fall = 0.25 * excess * (excess / np.where(excess > 0, sag, 1.0))
    return lowest - fall, np.where(in_one_arch | (pieces.amplitude == 0), lowest, math.inf), rise, sag


def _where_to_cut(pieces: Pieces, lo: Floats, hi: Floats, rise: Floats, sag: Floats) -> Floats:
    """Near the floor's lowest point, and at a valve point if there is one inside. Any cut is valid."""
    share = 0.5 - 0.5 * rise / np.maximum(np.maximum(sag, np.abs(rise)), math.ulp(0.0))
    cut = lo + (hi - lo) * np.clip(share, _LEAST_SHARE, 1 - _LEAST_SHARE)
    for whole in (np.floor, np.ceil, np.rint):
        valve = pieces.origin + whole(pieces.phase(cut)) * pieces.period
        cut = np.where((pieces.amplitude > 0) & (lo < valve) & (valve < hi), valve, cut)
    return np.clip(cut, lo, hi)
