"""Enhanced gradient-based simplified swarm optimisation: Azizipanah-Abarghooee et al. 2013, section 4."""

from functools import partial

import numpy as np

from edmodel.arrays import Ints
from edmodel.compiling import kernel
from metaheuristics import essoa, gm, ssoa
from metaheuristics.essoa import Mutation, mutate_swarm
from metaheuristics.gm import Descent, begin, gradient_step
from metaheuristics.parameters import Advance, Algorithm, Settings, Whole
from metaheuristics.population import replace
from metaheuristics.search import Search, must_return, next_iteration
from metaheuristics.ssoa import Swarm, keep_better, move_swarm, remember

PARAMETERS = essoa.PARAMETERS | gm.PARAMETERS | {"gradient_steps": Whole(20, least=0, most=10_000)}


@kernel
def descend(search: Search, swarm: Swarm, n: int, descent: Descent, steps: int) -> None:
    """Step 4: particle n moves to the cheapest point on its descent."""
    particles = swarm.particles
    begin(descent, particles.members[n], particles.fitness[n])
    for _ in range(steps):
        cost = gradient_step(search, descent)
        if cost < particles.fitness[n]:
            replace(particles, n, descent.outputs, cost)
    remember(swarm, n)


@kernel
def _advance(
    search: Search, swarm: Swarm, mutation: Mutation, descent: Descent, steps: int, turn: Ints
) -> None:
    """`turn` holds the next particle to descend, so that a long iteration can pause between two."""
    while not must_return(search) and (turn[0] > 0 or next_iteration(search)):
        descend(search, swarm, turn[0], descent, steps)
        turn[0] += 1
        if turn[0] == len(swarm.particles.members):
            move_swarm(search, swarm)
            mutate_swarm(search, swarm, mutation)
            keep_better(swarm)
            turn[0] = 0


def _start(search: Search, settings: Settings) -> Advance:
    swarm, mutation = ssoa.swarm_for(search, settings), essoa.mutation_for(search, settings)
    descent, turn = gm.descent_for(search, settings), np.zeros(1, np.int64)
    return partial(_advance, search, swarm, mutation, descent, settings["gradient_steps"], turn)


ALGORITHM = Algorithm(PARAMETERS, ssoa.presets_for(PARAMETERS), _start)
