"""Populations of dispatches: the random start and the one-to-one selection that the papers share."""

from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats
from edmodel.compiled.kernels import kernel
from metaheuristics.search import Search, evaluate, scatter
from metaheuristics.space import copy


class Population(NamedTuple):
    members: Floats
    """One dispatch a row."""
    fitness: Floats
    """Lower is better."""


def empty_population(search: Search, size: int) -> Population:
    return Population(np.zeros((size, len(search.best))), np.full(size, np.inf))


def random_population(search: Search, size: int) -> Population:
    """Uniform in the units' ranges, then repaired and evaluated."""
    population = empty_population(search, size)
    _populate(search, population)
    return population


@kernel
def _populate(search: Search, population: Population) -> None:
    for i in range(len(population.members)):
        scatter(search, population.members[i])
        population.fitness[i] = evaluate(search, population.members[i])


@kernel
def replace(population: Population, i: int, member: Floats, fitness: float) -> None:
    copy(member, population.members[i])
    population.fitness[i] = fitness


@kernel
def select(population: Population, trials: Population) -> None:
    """Each trial replaces its own target if it is cheaper."""
    for i in range(len(population.members)):
        if trials.fitness[i] < population.fitness[i]:
            replace(population, i, trials.members[i], trials.fitness[i])
