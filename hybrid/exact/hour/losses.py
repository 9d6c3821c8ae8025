"""Making the balance with losses separable, by a diagonal shift as in αBB and a tangent plane.

Let S be the symmetric part of B, and write S = diag(d) + R. For any point t,

    PᵀRP = 2(Rt)·P − tᵀRt + (P − t)ᵀR(P − t).

Dropping the last term leaves a sum over units. The Lagrangian holds the loss times the price λ, so
dropping it can only lower the bound if λ·R is positive semidefinite. Hence two diagonals: one under S
for λ ≥ 0, one over S for λ ≤ 0. The point t is free, and is moved towards the relaxed optimum.
"""

from contextlib import suppress

import numpy as np

from edmodel import Losses
from edmodel.arrays import Floats
from edmodel.compiled.curves import Record
from edmodel.compiled.kernels import subroutine
from hybrid.exact.hour import tuning
from hybrid.exact.hour.records import Search


def loss_diagonals(losses: Losses) -> tuple[Floats, Floats]:
    return split_diagonals(0.5 * (losses.B + losses.B.T))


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
    least, greatest = _spectrum_bounds(scaled)
    # Far more than the eigenvalues' error, and enough for the certificate's checker to confirm the signs.
    safety = 1e-12 * len(diagonal) * (1 + greatest - least)
    return diagonal + (least - safety) * weights, diagonal + (greatest + safety) * weights


def _spectrum_bounds(matrix: Floats) -> tuple[float, float]:
    """Numbers below and above all eigenvalues of a symmetric matrix, up to rounding."""
    if len(matrix) <= tuning.LARGEST_FOR_EIGENVALUES:
        eigenvalues = np.linalg.eigvalsh(matrix)
        return float(eigenvalues[0]), float(eigenvalues[-1])
    radius = float(np.abs(matrix).sum(axis=1).max())  # Gershgorin's circles.
    for shift in (0.6, 1.001):
        with suppress(np.linalg.LinAlgError):
            np.linalg.cholesky(matrix + shift * np.eye(len(matrix)))
            return -min(shift, radius), radius
    return -radius, radius


@subroutine
def unit_diagonal(unit: Record, price_sign: int) -> float:
    entry: float = unit.diagonal_under if price_sign > 0 else unit.diagonal_over
    return entry


@subroutine
def set_price_sign(state: Record, positive: bool) -> None:
    """Choose the sign of the prices that the next `linearise` serves."""
    state.balance.price_sign = 1 if positive else -1


@subroutine
def add_product(search: Search) -> None:
    """Add B times `away` to `products`. By rows of the symmetric B, so that the inner loop is vectorised."""
    products, matrix = search.products, search.loss_matrix
    for index in range(len(products)):
        away = search.coupling[index].away
        if away != 0.0:
            for other in range(len(products)):
                products[other] += matrix[index, other] * away


@subroutine
def linearise(search: Search) -> None:
    """Set each unit's supply, and the target, from the tangent point and the sign of the price."""
    state, count = search.state[0], len(search.units)
    for index in range(count):
        unit, coupling = search.units[index], search.coupling[index]
        coupling.away = coupling.tangent = min(max(coupling.tangent, unit.floor.output), unit.ceiling.output)
        unit.bend = unit_diagonal(unit, state.balance.price_sign)
        search.products[index] = -unit.bend * coupling.tangent
    add_product(search)
    state.balance.target = state.given.demand + state.given.constant_loss
    for index in range(count):
        unit, rest = search.units[index], search.products[index]
        unit.gain = 1.0 - unit.linear_loss - 2.0 * rest
        state.balance.target -= rest * search.coupling[index].tangent
    state.work += count * count // 16


@subroutine
def tangent_error(search: Search) -> float:
    """What the dropped term is worth at `trial`, in $/h."""
    state, count = search.state[0], len(search.units)
    for index in range(count):
        search.coupling[index].away = search.units[index].trial.output - search.coupling[index].tangent
        search.products[index] = -search.units[index].bend * search.coupling[index].away
    add_product(search)
    dropped = 0.0
    for index in range(count):
        dropped += search.coupling[index].away * search.products[index]
    error: float = abs(state.dual.price * dropped)
    return error


@subroutine
def move_tangent(search: Search, share: float) -> None:
    for index in range(len(search.units)):
        coupling = search.coupling[index]
        coupling.tangent += share * (search.units[index].trial.output - coupling.tangent)
