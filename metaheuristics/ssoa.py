"""Simplified swarm optimisation: Azizipanah-Abarghooee et al. 2013, section 3.1."""

import math
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats
from edmodel.compiled.kernels import kernel
from metaheuristics.parameters import (
    ITERATIONS,
    MAX_POPULATION,
    Advance,
    Algorithm,
    Choice,
    Number,
    Parameter,
    Settings,
    Whole,
)
from metaheuristics.population import Population, random_population, replace, select
from metaheuristics.randomness import Random, uniform
from metaheuristics.search import Search, evaluate, fittest, next_iteration, scatter, spend
from metaheuristics.space import copy, total_cost

PARAMETERS: dict[str, Parameter] = {
    "population": Whole(100, least=1, most=MAX_POPULATION),
    "iterations": ITERATIONS,
    "random_share": Number(0.15, 0, 1),
    "selection": Choice(("none", "greedy")),
}

_COLUMNS = ("iterations", "gradient_steps", "population", "learning_period", "alpha", "lambda")
TABLE_3 = {
    system: dict(zip(_COLUMNS, row, strict=True))
    for system, row in {
        "chiang-10": (8, 4, 30, 2, 0.001, 10),
        "chiang-10-smooth": (8, 4, 30, 2, 0.001, 10),
        "gaing-15": (13, 8, 60, 3, 0.01, 15),
        "sinha-40": (30, 20, 100, 5, 0.01, 8),
        "sinha-80": (60, 40, 200, 10, 0.01, 14),
    }.items()
}

_OWN, _PERSONAL, _GLOBAL, _RANDOM = range(4)


def presets_for(parameters: Mapping[str, Parameter]) -> dict[str, Settings]:
    """The part of the paper's table 3 that an algorithm with these parameters uses."""
    return {
        system: {name: value for name, value in row.items() if name in parameters}
        for system, row in TABLE_3.items()
    }


class Swarm(NamedTuple):
    particles: Population
    bests: Population
    """Each particle's Pbest."""
    sources: Floats
    """The four points that a particle draws its outputs from."""
    floor_cost: float
    """F_min: the cost with every unit at its lowest output."""
    random_share: float
    greedy: bool


@kernel
def weight(fitness: float, floor_cost: float) -> float:
    """Eq. 11."""
    return fitness / (fitness - floor_cost)


@kernel
def thresholds(
    own: float, personal: float, best: float, fresh: float, share: float
) -> tuple[float, float, float]:
    """Cw, Cp and Cg from the four sources' weights: eqs. 12 to 15, with 15 read by analogy with 14.

    Eq. 11 assumes costs above F_min and above 0. Where it gives no usable weights, they are equal.
    """
    total = own + personal + best + fresh
    if not (own > 0 and personal > 0 and best > 0 and fresh > 0 and total < math.inf):
        own, personal, best, fresh, total = 1.0, 1.0, 1.0, 1.0, 4.0
    c_g = 1 - max(fresh / total, share)
    return own * c_g / (total - fresh), (own + personal) * c_g / (total - fresh), c_g


@kernel
def blend(random: Random, sources: Floats, c_w: float, c_p: float, c_g: float, particle: Floats) -> None:
    """Eq. 10: each output comes from the particle itself, its Pbest, Gbest or the random point."""
    for i in range(len(particle)):
        draw = uniform(random)
        particle[i] = sources[(draw >= c_w) + (draw >= c_p) + (draw >= c_g), i]


@kernel
def remember(swarm: Swarm, n: int) -> None:
    """Update particle n's Pbest."""
    if swarm.particles.fitness[n] < swarm.bests.fitness[n]:
        replace(swarm.bests, n, swarm.particles.members[n], swarm.particles.fitness[n])


@kernel
def move_swarm(search: Search, swarm: Swarm) -> None:
    """Move every particle. The random point of eq. 12 takes an evaluation, and the new position another."""
    particles, bests, sources, floor_cost = swarm.particles, swarm.bests, swarm.sources, swarm.floor_cost
    leader = fittest(bests.fitness)
    copy(bests.members[leader], sources[_GLOBAL])
    best = weight(bests.fitness[leader], floor_cost)
    for n in range(len(particles.members)):
        copy(particles.members[n], sources[_OWN])
        copy(bests.members[n], sources[_PERSONAL])
        scatter(search, sources[_RANDOM])
        fresh = weight(evaluate(search, sources[_RANDOM]), floor_cost)
        own, personal = weight(particles.fitness[n], floor_cost), weight(bests.fitness[n], floor_cost)
        c_w, c_p, c_g = thresholds(own, personal, best, fresh, swarm.random_share)
        blend(search.random, sources, c_w, c_p, c_g, particles.members[n])
        particles.fitness[n] = evaluate(search, particles.members[n])
        remember(swarm, n)


@kernel
def keep_better(swarm: Swarm) -> None:
    """Section 4, step 8: under greedy selection, a particle that has got worse goes back."""
    if swarm.greedy:
        select(swarm.particles, swarm.bests)


@kernel
def _advance(search: Search, swarm: Swarm) -> None:
    while next_iteration(search):
        move_swarm(search, swarm)
        keep_better(swarm)


def swarm_for(search: Search, settings: Settings) -> Swarm:
    particles = random_population(search, settings["population"])
    lowest = np.array(search.space.units["lo"])
    return Swarm(
        particles=particles,
        bests=Population(particles.members.copy(), particles.fitness.copy()),
        sources=np.zeros((4, len(lowest))),
        floor_cost=total_cost(search.space, lowest) if spend(search.counters, len(lowest)) else 0.0,
        random_share=settings["random_share"],
        greedy=settings["selection"] == "greedy",
    )


def _start(search: Search, settings: Settings) -> Advance:
    return partial(_advance, search, swarm_for(search, settings))


ALGORITHM = Algorithm(PARAMETERS, presets_for(PARAMETERS), _start)
