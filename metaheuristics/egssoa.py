"""Enhanced gradient-based simplified swarm optimisation: Azizipanah-Abarghooee et al. 2013, section 4."""

from functools import partial
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.kernels import kernel
from metaheuristics import essoa, gm, ssoa
from metaheuristics.essoa import Mutation, mutate_swarm
from metaheuristics.gm import Descent, begin, gradient_step
from metaheuristics.parameters import Advance, Algorithm, Choice, Parameter, Settings, Whole
from metaheuristics.population import replace, select
from metaheuristics.search import Search, must_return, next_iteration
from metaheuristics.ssoa import Swarm, keep_better, move_swarm, remember

PARAMETERS: dict[str, Parameter] = {
    **essoa.PARAMETERS,
    **gm.PARAMETERS,
    "gradient_steps": Whole(20, least=0, most=10_000),
    "alpha_memory": Choice(("particle", "none")),
    "move_selection": Choice(("none", "greedy")),
}
_FIRST_READING = {**gm.FIRST_READING, "alpha_memory": "none", "move_selection": "none"}


class Descents(NamedTuple):
    descent: Descent
    steps: int
    alphas: Floats
    """The α with which each particle's next descent begins."""
    keeps_alpha: bool
    turn: Ints
    """One number: the next particle to descend, so that a long iteration can pause between two."""


@kernel
def descend(search: Search, swarm: Swarm, n: int, descents: Descents) -> None:
    """Step 4: particle n moves to the cheapest point on its descent."""
    particles, descent = swarm.particles, descents.descent
    begin(descent, particles.members[n], particles.fitness[n], descents.alphas[n])
    for _ in range(descents.steps):
        cost = gradient_step(search, descent)
        if cost < particles.fitness[n]:
            replace(particles, n, descent.outputs, cost)
    if descents.keeps_alpha:
        descents.alphas[n] = descent.state.alpha
    remember(swarm, n)


@kernel
def _advance(search: Search, swarm: Swarm, mutation: Mutation, descents: Descents, greedy_move: bool) -> None:
    turn = descents.turn
    while not must_return(search) and (turn[0] > 0 or next_iteration(search)):
        descend(search, swarm, turn[0], descents)
        turn[0] += 1
        if turn[0] == len(swarm.particles.members):
            move_swarm(search, swarm)
            if greedy_move:
                select(swarm.particles, swarm.bests)
            mutate_swarm(search, swarm, mutation)
            keep_better(swarm)
            turn[0] = 0


def descents_for(search: Search, settings: Settings) -> Descents:
    return Descents(
        descent=gm.descent_for(search, settings),
        steps=settings["gradient_steps"],
        alphas=np.full(settings["population"], settings["alpha"]),
        keeps_alpha=settings["alpha_memory"] == "particle",
        turn=np.zeros(1, np.int64),
    )


def _start(search: Search, settings: Settings) -> Advance:
    swarm, mutation = ssoa.swarm_for(search, settings), essoa.mutation_for(search, settings)
    greedy_move = settings["move_selection"] == "greedy"
    return partial(_advance, search, swarm, mutation, descents_for(search, settings), greedy_move)


ALGORITHM = Algorithm(
    PARAMETERS, ssoa.presets_for(PARAMETERS), _start, discount=gm.DISCOUNT, first_reading=_FIRST_READING
)
