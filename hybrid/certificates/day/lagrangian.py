"""Dualises an hour's balance and side constraints at many prices at once, in double precision."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hybrid.certificates.arithmetic import LEEWAY, ROUNDING
from hybrid.certificates.day.pieces import Floats
from hybrid.certificates.losses import SplitLosses, tangent_of
from hybrid.certificates.replay import Step, side_multipliers


class Dualised(NamedTuple):
    """By price: constant + Σ (linear·P + quadratic·P² + sides·terms) is not positive if P is feasible."""

    constant: Floats
    linear: Floats
    """By price and unit, as is `quadratic`."""
    quadratic: Floats
    sides: dict[int, Floats]
    """The multipliers of the side constraints that have any, by their numbers."""


def dualised(
    steps: Sequence[Step], demand: Floats | float, limits: Floats, losses: SplitLosses | None, reach: Floats
) -> Dualised:
    """λ·(demand + loss − Σ P) + Σ μ·(Σ terms − limit), where no output's size is above its `reach`."""
    count, price = len(reach), np.array([step["multiplier"] for step in steps], np.float64)
    linear, quadratic = np.full((len(steps), count), -1.0), np.zeros((len(steps), count))
    needed = demand + np.zeros(len(steps))
    error = ROUNDING * np.abs(needed) + LEEWAY * (np.abs(needed) + reach.sum())
    for sign in (1, -1):
        if losses is not None and len(rows := np.flatnonzero(sign * price > 0)):
            B, B0, B00, diagonal = losses.B, losses.B0, losses.B00, np.array(losses.diagonal(sign))
            tangent = np.array([tangent_of(steps[row], count) for row in rows.tolist()])
            pull = tangent @ ((B + B.T) / 2 - np.diag(diagonal))
            needed[rows] += B00 - (pull * tangent).sum(axis=1)
            linear[rows], quadratic[rows] = 2 * pull + B0 - 1, diagonal
            pull_size = np.abs(tangent) @ ((np.abs(B) + np.abs(B.T)) / 2 + np.diag(np.abs(diagonal)))
            size = abs(B00) + np.abs(B0) @ reach + (pull_size * (np.abs(tangent) + 2 * reach)).sum(axis=1)
            error[rows] += ROUNDING * (1 + count / 16) * size
    given = [side_multipliers(step, limits.shape[-1]) for step in steps]
    sides = {k: np.array([own.get(k, 0.0) for own in given]) for k in sorted(set().union(*given))}
    limits = limits + ROUNDING * (1 + len(sides) / 32) * np.abs(limits)
    allowed = sum(multipliers * limits[..., k] for k, multipliers in sides.items())
    constant = price * needed - allowed - np.abs(price) * error
    return Dualised(constant, price[:, None] * linear, price[:, None] * quadratic, sides)
