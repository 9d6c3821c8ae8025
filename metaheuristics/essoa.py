"""Enhanced simplified swarm optimisation: Azizipanah-Abarghooee et al. 2013, section 3.2."""

from functools import partial
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.kernels import kernel
from metaheuristics import ssoa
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
from metaheuristics.population import Population, replace
from metaheuristics.randomness import Random, draw_others, either, uniform
from metaheuristics.search import Search, evaluate, fittest, least_fit, next_iteration
from metaheuristics.space import copy
from metaheuristics.ssoa import Swarm, keep_better, move_swarm, remember

PARAMETERS: dict[str, Parameter] = ssoa.PARAMETERS | {
    "population": Whole(100, least=3, most=MAX_POPULATION),
    "selection": Choice(("greedy", "none")),
    "learning_period": Whole(5, least=1, most=100_000),
    "mutation": Choice(("adaptive", "1", "2", "3")),
    "learning_factor": Choice(("ratio", "random")),
    "crossover": Number(0.5, 0, 1),
    "epsilon": Number(0.01, 1e-12, 1),
}


class Landmarks(NamedTuple):
    """Of the swarm, as its mutation begins."""

    best: Floats
    worst: Floats
    pull: Floats
    """Gbest − learning factor · Mean."""


class Strategies(NamedTuple):
    adaptive: bool
    epsilon: float
    probabilities: Floats
    trials: Ints
    """One row for each of the last S iterations, and one column a method."""
    successes: Ints


class Mutation(NamedTuple):
    landmarks: Landmarks
    strategies: Strategies
    random_factor: bool
    crossover: float
    others: Ints
    trial: Floats


@kernel
def survey(random: Random, swarm: Swarm, random_factor: bool, landmarks: Landmarks) -> None:
    """The learning factor is Mean/Gbest, as the paper proposes, or the usual round(1 + rand)."""
    members = swarm.particles.members
    copy(swarm.bests.members[fittest(swarm.bests.fitness)], landmarks.best)
    copy(members[least_fit(swarm.particles.fitness)], landmarks.worst)
    for i in range(len(landmarks.best)):
        best, mean = landmarks.best[i], 0.0
        for n in range(len(members)):
            mean += members[n, i]
        mean /= len(members)
        ratio = mean / best if best != 0 else 1.0
        factor = 1.0 + (uniform(random) >= 0.5) if random_factor else ratio
        landmarks.pull[i] = best - factor * mean


@kernel
def choose_method(probabilities: Floats, draw: float) -> int:
    """Eq. 21, the roulette wheel. Methods count from 0 here."""
    return 0 if draw < probabilities[0] else 1 if draw < probabilities[0] + probabilities[1] else 2


@kernel
def mutate(
    random: Random,
    method: int,
    particles: Population,
    n: int,
    landmarks: Landmarks,
    others: Ints,
    mutant: Floats,
) -> None:
    """Eqs. 16, 17 and 18."""
    particle, share = particles.members[n], uniform(random)
    if method == 0:
        for i in range(len(mutant)):
            mutant[i] = particle[i] + share * landmarks.pull[i]
    elif method == 1:
        best, worst, second_share = landmarks.best, landmarks.worst, uniform(random)
        for i in range(len(mutant)):
            mutant[i] = particle[i] + share * (best[i] - particle[i]) + second_share * (best[i] - worst[i])
    else:
        draw_others(random, len(particles.members), n, n, others)
        one, other = particles.members[others[0]], particles.members[others[1]]
        towards_cheaper = share if particles.fitness[others[0]] < particles.fitness[others[1]] else -share
        for i in range(len(mutant)):
            mutant[i] = particle[i] + towards_cheaper * (one[i] - other[i])


@kernel
def update_probabilities(strategies: Strategies) -> None:
    """Eqs. 19 and 20. A method that was not tried has the rate ε."""
    total = 0.0
    for method in range(3):
        trials, successes = 0, 0
        for row in range(len(strategies.trials)):
            trials += strategies.trials[row, method]
            successes += strategies.successes[row, method]
        strategies.probabilities[method] = successes / max(trials, 1) + strategies.epsilon
        total += strategies.probabilities[method]
    for method in range(3):
        strategies.probabilities[method] /= total


@kernel
def mutate_swarm(search: Search, swarm: Swarm, mutation: Mutation) -> None:
    random, particles, strategies, trial = search.random, swarm.particles, mutation.strategies, mutation.trial
    period, iteration = len(strategies.trials), search.counters.iteration
    if strategies.adaptive and iteration > period:
        update_probabilities(strategies)
    trials, successes = strategies.trials[iteration % period], strategies.successes[iteration % period]
    for method in range(3):
        trials[method] = successes[method] = 0
    survey(random, swarm, mutation.random_factor, mutation.landmarks)
    for n in range(len(particles.members)):
        method = choose_method(strategies.probabilities, uniform(random))
        mutate(random, method, particles, n, mutation.landmarks, mutation.others, trial)
        for i in range(len(trial)):  # eq. 22
            trial[i] = either(uniform(random) < mutation.crossover, trial[i], particles.members[n, i])
        fitness = evaluate(search, trial)
        trials[method] += 1
        if fitness <= particles.fitness[n]:  # eq. 23
            successes[method] += 1
            replace(particles, n, trial, fitness)
            remember(swarm, n)


@kernel
def _advance(search: Search, swarm: Swarm, mutation: Mutation) -> None:
    while next_iteration(search):
        move_swarm(search, swarm)
        mutate_swarm(search, swarm, mutation)
        keep_better(swarm)


def mutation_for(search: Search, settings: Settings) -> Mutation:
    adaptive, count = settings["mutation"] == "adaptive", len(search.best)
    return Mutation(
        landmarks=Landmarks(*np.zeros((3, count))),
        strategies=Strategies(
            adaptive=adaptive,
            epsilon=settings["epsilon"],
            probabilities=np.full(3, 1 / 3) if adaptive else np.eye(3)[int(settings["mutation"]) - 1],
            trials=np.zeros((settings["learning_period"], 3), np.int64),
            successes=np.zeros((settings["learning_period"], 3), np.int64),
        ),
        random_factor=settings["learning_factor"] == "random",
        crossover=settings["crossover"],
        others=np.zeros(2, np.int64),
        trial=np.zeros(count),
    )


def _start(search: Search, settings: Settings) -> Advance:
    return partial(_advance, search, ssoa.swarm_for(search, settings), mutation_for(search, settings))


ALGORITHM = Algorithm(PARAMETERS, ssoa.presets_for(PARAMETERS), _start)
