"""Water evaporation optimisation: Venkadesh and Anandhakumar, section 3."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.kernels import kernel
from metaheuristics.parameters import (
    ITERATIONS,
    MAX_POPULATION,
    Advance,
    Algorithm,
    Number,
    Parameter,
    Settings,
    Whole,
    check_order,
)
from metaheuristics.population import Population, empty_population, random_population, select
from metaheuristics.randomness import Random, draw_next, uniform
from metaheuristics.search import Search, evaluate, fittest, least_fit, next_iteration, progress

PARAMETERS: dict[str, Parameter] = {
    "population": Whole(10, least=2, most=MAX_POPULATION),
    "iterations": ITERATIONS,
    "energy_min": Number(-3.5, -100, 0),
    "energy_max": Number(-0.5, -100, 0),
    "angle_min": Number(-50, -90, -1),
    "angle_max": Number(-20, -90, -1),
}
PRESETS = {system: {"iterations": 100} for system in ("chiang-10", "chiang-10-smooth")}


class Surface(NamedTuple):
    """The ranges of substrate energy and of contact angle, in degrees."""

    energy_min: float
    energy_max: float
    angle_min: float
    angle_max: float


class Water(NamedTuple):
    molecules: Population
    evaporated: Population
    first_permutation: Ints
    second_permutation: Ints


@kernel
def evaporation_flux(angle: float) -> float:
    """Eq. 3.3, with the exponent −2/3 and the constant 1/2.6 that the paper leaves out."""
    cosine = math.cos(math.radians(angle))
    return math.pow(2 / 3 + cosine * cosine * cosine / 3 - cosine, -2 / 3) * (1 - cosine) / 2.6


@kernel
def evaporation_probability(
    surface: Surface, fitness: float, best: float, worst: float, elapsed: float
) -> float:
    """Eqs. 3.1 and 3.2 in the first half of the run (monolayer), eqs. 3.4 and 3.5 in the second (droplet)."""
    scaled = (fitness - best) / (worst - best) if worst > best else 0.0
    if elapsed <= 0.5:
        return math.exp(surface.energy_min + (surface.energy_max - surface.energy_min) * scaled)
    return evaporation_flux(surface.angle_min + (surface.angle_max - surface.angle_min) * scaled)


@kernel
def evaporate(
    random: Random, molecule: Floats, one: Floats, other: Floats, chance: float, new: Floats
) -> None:
    """Eqs. 3.6 and 3.7: with this chance, each output moves by a share of two molecules' difference."""
    share = uniform(random)
    for j in range(len(molecule)):
        new[j] = molecule[j] + share * (one[j] - other[j]) * (uniform(random) < chance)


@kernel
def _advance(search: Search, surface: Surface, water: Water) -> None:
    members, fitness = water.molecules
    while next_iteration(search):
        best = fitness[fittest(fitness)]
        worst = fitness[least_fit(fitness)]
        elapsed = progress(search.counters)
        for i in range(len(members)):
            chance = evaporation_probability(surface, fitness[i], best, worst, elapsed)
            one = members[draw_next(search.random, water.first_permutation, i)]
            other = members[draw_next(search.random, water.second_permutation, i)]
            evaporate(search.random, members[i], one, other, chance, water.evaporated.members[i])
            water.evaporated.fitness[i] = evaluate(search, water.evaporated.members[i])
        select(water.molecules, water.evaporated)


def _start(search: Search, settings: Settings) -> Advance:
    size = settings["population"]
    order = np.arange(size, dtype=np.int64)
    water = Water(random_population(search, size), empty_population(search, size), order, order.copy())
    return partial(_advance, search, Surface(*(settings[name] for name in Surface._fields)), water)


def _check(settings: Settings, units: int | None) -> None:
    check_order(settings, "energy_min", "energy_max")
    check_order(settings, "angle_min", "angle_max")


ALGORITHM = Algorithm(PARAMETERS, PRESETS, _start, _check)
