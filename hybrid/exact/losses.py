"""Making the balance with losses separable.

Let S be the symmetric part of B, and write S = diag(d) + R. For any point t,

    PᵀRP = 2(Rt)·P − tᵀRt + (P − t)ᵀR(P − t).

Dropping the last term leaves a sum over units. The Lagrangian holds the loss times the price λ, so
dropping it can only lower the bound if λ·R is positive semidefinite. Hence two diagonals: one under S
for λ ≥ 0, one over S for λ ≤ 0. The point t is free, and is moved towards the relaxed optimum.
"""

import numpy as np

from edmodel.arrays import Floats
from edmodel.compiling import subroutine
from hybrid.exact.records import Record, Search


def split_diagonals(symmetric: Floats) -> tuple[Floats, Floats]:
    """Diagonals with S − diag(under) positive definite and S − diag(over) negative definite.

    With W a positive diagonal and μ the extreme eigenvalues of W⁻¹(S − diag S)W⁻¹, diag S + μW² does it.
    Taking W² = diag S keeps `under` from being negative when S is semidefinite, so convex stays convex.
    """
    diagonal = symmetric.diagonal()
    sizes = np.abs(symmetric)
    weights = diagonal
    if (diagonal < 0).any() or (sizes * sizes > 2 * diagonal * diagonal[:, None]).any():
        weights = sizes.sum(axis=1)
    weights = weights + (1e-9 * weights.max() + 1e-100)
    scale = weights**-0.5
    scaled = symmetric * scale * scale[:, None]
    np.fill_diagonal(scaled, 0.0)
    eigenvalues = np.linalg.eigvalsh(scaled)
    least, greatest = float(eigenvalues[0]), float(eigenvalues[-1])
    # Far more than the eigenvalues' error, and enough for the certificate's checker to confirm the signs.
    safety = 1e-12 * len(diagonal) * (1 + greatest - least)
    return diagonal + (least - safety) * weights, diagonal + (greatest + safety) * weights


@subroutine
def _diagonal(unit: Record, side: int) -> float:
    entry: float = unit.diagonal_under if side > 0 else unit.diagonal_over
    return entry


@subroutine
def linearise(search: Search) -> None:
    """Set each unit's supply, and the target, from the tangent point and the side of the price."""
    state, count = search.state[0], len(search.units)
    for index in range(count):
        search.tangent[index] = min(
            max(search.tangent[index], search.floor[index].output), search.ceiling[index].output
        )
    state.target = state.demand + state.constant_loss
    for index in range(count):
        unit = search.units[index]
        unit.bend = _diagonal(unit, state.loss_side)
        rest = -unit.bend * search.tangent[index]
        for other in range(count):
            rest += search.loss_matrix[index, other] * search.tangent[other]
        unit.gain = 1.0 - unit.linear_loss - 2.0 * rest
        state.target -= rest * search.tangent[index]
    state.work += count * count // 16


@subroutine
def tangent_error(search: Search) -> float:
    """What the dropped term is worth at `trial`, in $/h."""
    state, count = search.state[0], len(search.units)
    dropped = 0.0
    for index in range(count):
        away = search.trial[index].output - search.tangent[index]
        if away != 0.0:
            rest = -search.units[index].bend * away
            for other in range(count):
                rest += search.loss_matrix[index, other] * (
                    search.trial[other].output - search.tangent[other]
                )
            dropped += away * rest
    error: float = abs(state.price * dropped)
    return error


@subroutine
def move_tangent(search: Search, share: float) -> None:
    for index in range(len(search.units)):
        search.tangent[index] += share * (search.trial[index].output - search.tangent[index])
