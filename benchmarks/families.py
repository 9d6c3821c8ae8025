"""Larger and harder systems, built from a bundled one, a number of copies and a seed."""

from dataclasses import replace

import numpy as np

import edmodel
from edmodel import Losses, Problem

_ALL_FOUR = ("linear", "quadratic", "valve_amplitude", "valve_frequency")


def _perturbed(base: str, copies: int, seed: int, coefficients: tuple[str, ...], spread: float) -> Problem:
    problem = edmodel.load(base, copies=copies)
    factors = np.random.default_rng(seed).uniform(
        1 - spread, 1 + spread, (len(problem.units), len(coefficients))
    )
    units = []
    for unit, own in zip(problem.units, factors.tolist(), strict=True):
        segments = [
            replace(
                segment,
                **{name: getattr(segment, name) * by for name, by in zip(coefficients, own, strict=True)},
            )
            for segment in unit.segments
        ]
        units.append(replace(unit, segments=segments))
    return replace(problem, units=units)


def mixed(base: str, copies: int, seed: int) -> Problem:
    """Each unit's linear, quadratic, amplitude and frequency times its own factor in 1 ± 5%."""
    return _perturbed(base, copies, seed, _ALL_FOUR, 0.05)


def near_twins(base: str, copies: int, seed: int) -> Problem:
    """Each unit's linear term times its own factor in 1 ± 0.1%."""
    return _perturbed(base, copies, seed, ("linear",), 0.001)


def unordered_twins(base: str, copies: int, seed: int) -> Problem:
    """All four coefficients times factors in 1 ± 0.1%, so that no two units can be ordered."""
    return _perturbed(base, copies, seed, _ALL_FOUR, 0.001)


def lossy(base: str, copies: int, seed: int) -> Problem:
    """Units at random places on a line, losing 3% of the demand at three quarters of their ranges."""
    problem = edmodel.load(base, copies=copies)
    places = np.random.default_rng(seed).uniform(size=len(problem.units))
    matrix = np.exp(-5 * np.abs(places[:, None] - places)) + np.eye(len(places))
    outputs = np.array([unit.pmin + 0.75 * (unit.pmax - unit.pmin) for unit in problem.units])
    return replace(problem, losses=Losses(matrix * 0.03 * problem.demand / (outputs @ matrix @ outputs)))
