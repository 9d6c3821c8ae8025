"""Swarm mean-variance mapping optimisation, MVMO-S: Khoa et al. 2015, sections 3.3.2 and 3.4."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edmodel.arrays import Floats
from edmodel.compiled.curves import Record
from edmodel.compiled.kernels import kernel
from metaheuristics import mvmo
from metaheuristics.mvmo import Particles, Rules, step
from metaheuristics.parameters import MAX_POPULATION, Advance, Algorithm, Number, Parameter, Settings, Whole
from metaheuristics.search import Search, next_iteration

PARAMETERS: dict[str, Parameter] = mvmo.PARAMETERS | {
    "population": Whole(5, least=1, most=MAX_POPULATION),
    "independent_steps": Whole(2000, least=1, most=10**12),
    "min_distance": Number(0, 0, 1),
}
PRESETS = {
    "sinha-3": {**mvmo.PRESETS["sinha-3"], "population": 20, "independent_steps": 200},
    "sinha-13": {**mvmo.PRESETS["sinha-13"], "population": 20},
    "sinha-40": mvmo.PRESETS["sinha-40"],
}

_ROLES = np.dtype((np.record, [("turn", np.int64), ("leader", np.int64)]))


class Swarm(NamedTuple):
    independent_iterations: int
    """Until each particle has had its independent steps."""
    min_distance: float
    discarded: NDArray[np.bool_]
    roles: Record
    """The particle whose turn it is, and the one that holds the global best."""


@kernel
def distance(one: Floats, other: Floats) -> float:
    """Eq. 10."""
    squares = 0.0
    for j in range(len(one)):
        squares += (one[j] - other[j]) * (one[j] - other[j])
    return math.sqrt(squares / len(one))


@kernel
def _next_particle(particles: Particles, swarm: Swarm, communicating: bool) -> int:
    """Step 6: a particle whose best is too close to the global best is discarded when its turn comes."""
    roles = swarm.roles
    while True:
        k: int = roles.turn
        roles.turn = k + 1 if k + 1 < len(swarm.discarded) else 0
        if communicating and swarm.min_distance > 0 and k != roles.leader and not swarm.discarded[k]:
            apart = distance(particles.archives[k, 0], particles.archives[roles.leader, 0])
            swarm.discarded[k] = apart < swarm.min_distance
        if not swarm.discarded[k]:
            return k


@kernel
def _advance(search: Search, rules: Rules, particles: Particles, swarm: Swarm) -> None:
    roles = swarm.roles
    while next_iteration(search):
        communicating = search.counters.iteration > swarm.independent_iterations
        k = _next_particle(particles, swarm, communicating)
        step(search, rules, particles, k, roles.leader if communicating else k)
        if particles.fitness[k, 0] < particles.fitness[roles.leader, 0]:
            roles.leader = k


def _start(search: Search, settings: Settings) -> Advance:
    count = settings["population"]
    swarm = Swarm(
        independent_iterations=settings["independent_steps"] * count,
        min_distance=settings["min_distance"],
        discarded=np.zeros(count, np.bool_),
        roles=np.zeros(1, _ROLES)[0],
    )
    return partial(_advance, search, *mvmo.prepare(search, settings, count), swarm)


ALGORITHM = Algorithm(PARAMETERS, PRESETS, _start, mvmo.check)
