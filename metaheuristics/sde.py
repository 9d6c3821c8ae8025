"""Stud differential evolution: Naila et al. 2018, section 4, algorithms 1 and 2."""

from functools import partial

from edmodel.compiled.kernels import kernel
from metaheuristics import de
from metaheuristics.de import Evolution, breed, generation
from metaheuristics.parameters import (
    MAX_POPULATION,
    Advance,
    Algorithm,
    Choice,
    Number,
    Parameter,
    Settings,
    Whole,
)
from metaheuristics.population import random_population, select
from metaheuristics.search import Search, evaluate, fittest, next_iteration

PARAMETERS: dict[str, Parameter] = de.PARAMETERS | {
    "population": Whole(200, least=5, most=MAX_POPULATION),
    "F": Number(0.5, 0, 2),
    "forced": Choice(("last", "none", "random")),
}
PRESETS = {
    "chiang-10": {"population": 200, "iterations": 800},
    "chiang-10-smooth": {"population": 100, "iterations": 200},
}


@kernel
def stud_crossover(search: Search, state: Evolution) -> None:
    """Eq. 13: every trial has the best member, the stud, as its parent. The stud is never a donor."""
    stud = fittest(state.population.fitness)
    for i in range(len(state.trials.members)):
        breed(search.random, state, i, stud)
        state.trials.fitness[i] = evaluate(search, state.trials.members[i])
    select(state.population, state.trials)


@kernel
def _advance(search: Search, state: Evolution) -> None:
    while next_iteration(search):
        generation(search, state)
        stud_crossover(search, state)


def _start(search: Search, settings: Settings) -> Advance:
    population = random_population(search, settings["population"])
    return partial(_advance, search, de.evolution(search, settings, population))


ALGORITHM = Algorithm(PARAMETERS, PRESETS, _start, partial(de.check_population, set_aside=2))
