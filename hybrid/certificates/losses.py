"""What makes the losses separable by unit: B's symmetric part is a diagonal d plus a definite rest R.

At any tangent point t, PᵀRP = 2(Rt)·P − tᵀRt + (P − t)ᵀR(P − t). If λ·R is positive definite, dropping the
last term can only lower λ·loss.
"""

from collections.abc import Mapping
from typing import Any

from flint import arb, arb_mat

from edmodel import Losses
from hybrid.certificates.replay import Rejected, Step

_NAMES = {1: ("diagonal_under", "positive"), -1: ("diagonal_over", "negative")}


class SplitLosses:
    """The losses, and a certificate's diagonals for positive and for negative prices."""

    def __init__(self, losses: Losses, certificate: Mapping[str, Any]) -> None:
        self.B, self.B0, self.B00 = losses.B, losses.B0, losses.B00
        self._given = {sign: certificate.get(name, []) for sign, (name, _) in _NAMES.items()}
        self._proven: dict[int, list[float]] = {}

    def diagonal(self, sign: int) -> list[float]:
        """d for prices of this sign. Raises Rejected unless sign·R is positive definite."""
        if sign not in self._proven:
            (name, word), given = _NAMES[sign], self._given[sign]
            if len(given) != len(self.B):
                raise Rejected(f"{name} needs one number a unit")
            if not is_positive_definite((self.rest(sign) * sign).tolist()):
                raise Rejected(f"B without {name} is not {word} definite")
            self._proven[sign] = given
        return self._proven[sign]

    def rest(self, sign: int) -> arb_mat:
        matrix = arb_mat(self.B.tolist())
        rest = (matrix + matrix.transpose()) / 2
        for unit, entry in enumerate(self._given[sign]):
            rest[unit, unit] -= entry
        return rest


def tangent_of(step: Step, count: int) -> list[float]:
    tangent: list[float] = step.get("tangent", [])
    if len(tangent) != count:
        raise Rejected("with losses, a price needs a tangent point with one number a unit")
    return tangent


def lose_alike(losses: SplitLosses | None, first: int, second: int) -> bool:
    """True only if exchanging the two units' outputs leaves the loss as it is."""
    if losses is None:
        return True
    B, others = losses.B, [unit for unit in range(len(losses.B)) if unit not in (first, second)]
    same_own = B[first, first] == B[second, second] and losses.B0[first] == losses.B0[second]
    return same_own and all(B[first, k] == B[second, k] and B[k, first] == B[k, second] for k in others)


def is_positive_definite(rows: list[list[arb]]) -> bool:
    """A symmetric matrix is if its leading block and that block's Schur complement both are."""
    if len(rows) == 1:
        return bool(rows[0][0] > 0)
    half = len(rows) // 2
    leading = [row[:half] for row in rows[:half]]
    if not is_positive_definite(leading):
        return False
    coupling = arb_mat([row[half:] for row in rows[:half]])
    try:
        correction = coupling.transpose() * arb_mat(leading).solve(coupling)
    except ZeroDivisionError:
        return False
    return is_positive_definite((arb_mat([row[half:] for row in rows[half:]]) - correction).tolist())
