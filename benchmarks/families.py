"""Larger and harder systems, built from a bundled one, a number of copies and a seed."""

from dataclasses import replace

import numpy as np

import edmodel
from edmodel import Constraint, Losses, Problem, Unit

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


def networked(problem: Problem, buses: int, seed: int, *, tight_share: float = 0.05) -> Problem:
    """The units and loads at random buses of a meshed DC network, with 1.4 lines a bus and a rating on each.

    A dispatch that loads all units alike is feasible. This share of the lines have only 5% to spare at it.
    """
    rng, lines = np.random.default_rng(seed), int(1.4 * buses)
    # The first lines form a tree. Each line joins a bus to one of the few before it.
    ends = np.concatenate([np.arange(1, buses), rng.integers(1, buses, lines - buses + 1)])
    starts = np.maximum(ends - rng.integers(1, 12, lines), 0)
    incidence = np.eye(buses)[starts] - np.eye(buses)[ends]
    admittances = rng.uniform(0.2, 1, (lines, 1)) * incidence
    shift_factors = (admittances @ np.linalg.pinv(incidence.T @ admittances)).round(12)
    weights = shift_factors[:, rng.integers(buses, size=len(problem.units))]
    drawn = shift_factors @ rng.dirichlet(np.ones(buses)) * problem.demand
    lo, hi = np.array([(unit.pmin, unit.pmax) for unit in problem.units]).T
    flows = np.abs(weights @ (lo + (hi - lo) * (problem.demand - lo.sum()) / (hi - lo).sum()) - drawn)
    ratings = np.where(rng.random(lines) < tight_share, 1.05 * flows + 1, 2 * flows + 3 * hi.mean())
    constraints = [
        Constraint(own.tolist(), min=load - rating, max=load + rating)
        for own, load, rating in zip(weights, drawn.tolist(), ratings.tolist(), strict=True)
    ]
    return replace(problem, constraints=constraints)


def smooth(count: int, seed: int, *, quadratic: float) -> Problem:
    """Random units without valve points, at 60% of their capacity. Quadratic terms are up to this size."""
    draws = np.random.default_rng(seed).uniform((50, 10, 0), (800, 50, quadratic), (count, 3)).tolist()
    units = [Unit.single_fuel(0, pmax, linear=linear, quadratic=own) for pmax, linear, own in draws]
    return Problem(units, 0.6 * sum(unit.pmax for unit in units))
