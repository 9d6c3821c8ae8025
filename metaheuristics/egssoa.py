"""Enhanced gradient-based simplified swarm optimisation: Azizipanah-Abarghooee et al. 2013, section 4."""

from functools import partial

from edmodel.compiling import kernel
from metaheuristics import essoa, gm, ssoa
from metaheuristics.essoa import Mutation, mutate_swarm
from metaheuristics.gm import Descent, begin, gradient_step
from metaheuristics.parameters import Advance, Algorithm, Settings, Whole
from metaheuristics.population import replace
from metaheuristics.search import Search, next_iteration
from metaheuristics.ssoa import Swarm, move_swarm, remember

PARAMETERS = essoa.PARAMETERS | gm.PARAMETERS | {"gradient_steps": Whole(20, least=0, most=10_000)}


@kernel
def _descend_swarm(search: Search, swarm: Swarm, descent: Descent, steps: int) -> None:
    """Step 4: each particle moves to the cheapest point on its own descent."""
    particles = swarm.particles
    for n in range(len(particles.members)):
        begin(descent, particles.members[n], particles.fitness[n])
        for _ in range(steps):
            cost = gradient_step(search, descent)
            if cost < particles.fitness[n]:
                replace(particles, n, descent.outputs, cost)
        remember(swarm, n)


@kernel
def _advance(search: Search, swarm: Swarm, mutation: Mutation, descent: Descent, steps: int) -> None:
    while next_iteration(search):
        _descend_swarm(search, swarm, descent, steps)
        move_swarm(search, swarm)
        mutate_swarm(search, swarm, mutation)


def _start(search: Search, settings: Settings) -> Advance:
    swarm, mutation = ssoa.swarm_for(search, settings), essoa.mutation_for(search, settings)
    return partial(
        _advance, search, swarm, mutation, gm.descent_for(search, settings), settings["gradient_steps"]
    )


ALGORITHM = Algorithm(PARAMETERS, ssoa.presets_for(PARAMETERS), _start)
