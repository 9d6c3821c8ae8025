"""Differential evolution, rand/1 and rand/2 with binomial crossover.

Jasper and Victoire, section 3; Naila et al. 2018, section 3.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from edmodel import InputError
from edmodel.arrays import Floats, Ints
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
from metaheuristics.population import Population, empty_population, random_population, select
from metaheuristics.randomness import Random, below, draw_others, either, uniform
from metaheuristics.search import Search, evaluate, next_iteration

_DONORS = {"rand/1": 3, "rand/2": 5}
_FORCED = ("none", "last", "random")
_NONE, _LAST, _RANDOM = range(3)

PARAMETERS: dict[str, Parameter] = {
    "population": Whole(50, least=4, most=MAX_POPULATION),
    "iterations": ITERATIONS,
    "F": Number(0.8, 0, 2),
    "CR": Number(0.6, 0, 1),
    "strategy": Choice(tuple(_DONORS)),
    "forced": Choice(_FORCED),
}
PRESETS = {system: {"iterations": 500} for system in ("jasper-3", "jasper-10", "gaing-15", "sinha-40")}


class Evolution(NamedTuple):
    population: Population
    trials: Population
    F: float
    CR: float
    forced: int
    """Which output a trial always takes from its mutant."""
    donors: Ints
    mutant: Floats


@kernel
def mutate(members: Floats, donors: Ints, F: float, mutant: Floats) -> None:
    """Jasper eq. 10: the first donor, plus F times the difference of each further pair."""
    base, plus, minus = members[donors[0]], members[donors[1]], members[donors[2]]
    for j in range(len(mutant)):
        mutant[j] = base[j] + F * (plus[j] - minus[j])
    if len(donors) == 5:
        plus, minus = members[donors[3]], members[donors[4]]
        for j in range(len(mutant)):
            mutant[j] += F * (plus[j] - minus[j])


@kernel
def crossover(random: Random, parent: Floats, mutant: Floats, CR: float, forced: int, trial: Floats) -> None:
    """Jasper eq. 12, which forces no output, and Naila eq. 11, which forces the last."""
    for j in range(len(trial)):
        trial[j] = either(uniform(random) < CR, mutant[j], parent[j])
    if forced != _NONE:
        j = len(trial) - 1 if forced == _LAST else below(random, len(trial))
        trial[j] = mutant[j]


@kernel
def breed(random: Random, state: Evolution, target: int, parent: int) -> None:
    """Make the target's trial: the parent, crossed with a mutant of members other than those two."""
    members = state.population.members
    draw_others(random, len(members), target, parent, state.donors)
    mutate(members, state.donors, state.F, state.mutant)
    crossover(random, members[parent], state.mutant, state.CR, state.forced, state.trials.members[target])


@kernel
def generation(search: Search, state: Evolution) -> None:
    for i in range(len(state.trials.members)):
        breed(search.random, state, i, i)
        state.trials.fitness[i] = evaluate(search, state.trials.members[i])
    select(state.population, state.trials)


@kernel
def _advance(search: Search, state: Evolution) -> None:
    while next_iteration(search):
        generation(search, state)


def evolution(search: Search, settings: Settings, population: Population) -> Evolution:
    return Evolution(
        population=population,
        trials=empty_population(search, settings["population"]),
        F=settings["F"],
        CR=settings["CR"],
        forced=_FORCED.index(settings["forced"]),
        donors=np.zeros(_DONORS[settings["strategy"]], np.int64),
        mutant=np.zeros(len(search.best)),
    )


def check_population(settings: Settings, units: int | None, *, set_aside: int = 1) -> None:
    """Donors are distinct from each other and from the members set aside."""
    least = _DONORS[settings["strategy"]] + set_aside
    if settings["population"] < least:
        raise InputError(f"the strategy {settings['strategy']} needs a population of at least {least}")


def _start(search: Search, settings: Settings) -> Advance:
    population = random_population(search, settings["population"])
    return partial(_advance, search, evolution(search, settings, population))


ALGORITHM = Algorithm(PARAMETERS, PRESETS, _start, check_population)
