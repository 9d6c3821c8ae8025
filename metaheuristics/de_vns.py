"""Differential evolution with variable neighbourhood search: Jasper and Victoire, sections 4 and 5.

The paper defines neither the neighbourhoods nor the local search. Here the k-th neighbourhood moves power
among k + 1 random units in one hour, and the local search trades power among them in ever smaller steps.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Record
from edmodel.compiled.kernels import kernel
from metaheuristics import de
from metaheuristics.de import Evolution, breed
from metaheuristics.parameters import (
    Advance,
    Algorithm,
    Choice,
    Number,
    Parameter,
    Settings,
    Whole,
    check_order,
)
from metaheuristics.population import Population, empty_population, replace, select
from metaheuristics.randomness import Random, draw_next, uniform
from metaheuristics.repair.hour import clip, counter_step, nearest_allowed
from metaheuristics.repair.violations import violation
from metaheuristics.repair.windows import open_random_hour, window_space
from metaheuristics.search import Search, evaluate, fittest, must_return, next_iteration, scatter, spend
from metaheuristics.space import SearchSpace, copy, total_cost, unit_cost

PARAMETERS: dict[str, Parameter] = de.PARAMETERS | {
    "neighbourhoods": Whole(3, least=1, most=1000),
    "first_step": Number(0.1, 1e-9, 1),
    "last_step": Number(1e-5, 1e-15, 1),
    "constraints": Choice(("repair", "penalty")),
    "balance_penalty": Number(1, 0, 1e15),
    "zone_penalty": Number(1000, 0, 1e15),
}


class Penalty(NamedTuple):
    used: bool
    balance: float
    zone: float
    lowest: Floats
    """One number: the best penalised fitness so far."""
    repaired: Floats


class Neighbourhoods(NamedTuple):
    hour: SearchSpace
    """The hour whose units are being moved."""
    k_max: int
    k: Ints
    """One number: the next neighbourhood. It is above `k_max` when a generation of DE is next."""
    first_step: float
    last_step: float
    units: Ints
    """The first k + 1 are those being moved."""
    costs: Floats
    """Of those units, in the same order."""
    neighbour: Floats


@kernel
def penalised_cost(search: Search, outputs: Floats, balance_penalty: float, zone_penalty: float) -> float:
    """Eqs. 14 and 15, with the losses of eq. 3 in the mismatch. The outputs are within their limits."""
    space, in_zones = search.space, 0
    for i in range(len(outputs)):
        if nearest_allowed(space.spans, space.units[i], outputs[i]) != outputs[i]:
            in_zones += 1
    mismatch = violation(space, search.coupling, outputs)
    return total_cost(space, outputs) + balance_penalty * mismatch * mismatch + zone_penalty * in_zones


@kernel
def _fitness(search: Search, penalty: Penalty, outputs: Floats) -> float:
    if not penalty.used:
        return evaluate(search, outputs)
    if not spend(search.counters, len(outputs)):
        return math.inf
    for i in range(len(outputs)):
        outputs[i] = clip(outputs[i], search.space.units[i].lo, search.space.units[i].hi)
    fitness = penalised_cost(search, outputs, penalty.balance, penalty.zone)
    if fitness < penalty.lowest[0]:
        # A penalty never lands on the balance, so each new best is offered as a repaired copy.
        penalty.lowest[0] = fitness
        copy(outputs, penalty.repaired)
        evaluate(search, penalty.repaired)
    return fitness


@kernel
def shake(space: SearchSpace, random: Random, outputs: Floats, units: Ints) -> None:
    """Step (a): each unit in turn passes a random amount, within what both can take, to the next."""
    for place in range(1, len(units)):
        i, j = units[place - 1], units[place]
        giver, taker = space.units[i], space.units[j]
        least = max(giver.lo - outputs[i], outputs[j] - taker.hi)
        most = min(giver.hi - outputs[i], outputs[j] - taker.lo)
        first = nearest_allowed(space.spans, giver, outputs[i] + least + uniform(random) * (most - least))
        second = outputs[j] + counter_step(space, outputs, i, first - outputs[i], j)
        if nearest_allowed(space.spans, taker, second) == second:
            outputs[i], outputs[j] = first, second


@kernel
def _trade(
    space: SearchSpace, counters: Record, outputs: Floats, units: Ints, costs: Floats, step: float
) -> bool:
    """Try raising each unit by the step against each other one, and keep every trade that saves."""
    saved = False
    for a in range(len(units)):
        for b in range(len(units)):
            i, j = units[a], units[b]
            first = nearest_allowed(space.spans, space.units[i], outputs[i] + step)
            if a == b or first == outputs[i]:
                continue
            second = outputs[j] + (
                counter_step(space, outputs, i, first - outputs[i], j)
                if len(space.loss_matrix)
                else outputs[i] - first
            )
            if nearest_allowed(space.spans, space.units[j], second) != second or not spend(counters, 2):
                continue
            first_cost = unit_cost(space.segments, space.units[i], first)
            second_cost = unit_cost(space.segments, space.units[j], second)
            if first_cost + second_cost < costs[a] + costs[b]:
                outputs[i], outputs[j], costs[a], costs[b] = first, second, first_cost, second_cost
                saved = True
    return saved


@kernel
def _cost_of(space: SearchSpace, counters: Record, outputs: Floats, units: Ints, costs: Floats) -> float:
    if not spend(counters, len(units)):
        return math.inf
    total = 0.0
    for place in range(len(units)):
        i = units[place]
        costs[place] = unit_cost(space.segments, space.units[i], outputs[i])
        total += costs[place]
    return total


@kernel
def local_search(counters: Record, state: Neighbourhoods, outputs: Floats, units: Ints) -> float:
    """Step (b): halve the step whenever no trade saves. Returns the cost of the moved units."""
    space = state.hour
    _cost_of(space, counters, outputs, units, state.costs)
    width = 0.0
    for place in range(len(units)):
        width = max(width, space.units[units[place]].hi - space.units[units[place]].lo)
    share = state.first_step
    while share >= state.last_step and not counters.ended:
        if not _trade(space, counters, outputs, units, state.costs, share * width):
            share /= 2
    total = 0.0
    for place in range(len(units)):
        total += state.costs[place]
    return total


@kernel
def _neighbourhood_saves(
    search: Search, population: Population, state: Neighbourhoods, penalty: Penalty, k: int
) -> bool:
    """Section 4, steps (a) to (c), on the best member. Step (c) compares with the incumbent."""
    best = fittest(population.fitness)
    for drawn in range(k + 1):
        draw_next(search.random, state.units, drawn)
    units = state.units[: k + 1]
    copy(population.members[best], state.neighbour)
    start = open_random_hour(search.space, search.coupling, state.neighbour, search.random)
    outputs = state.neighbour[start : start + len(state.units)]
    incumbent = _cost_of(state.hour, search.counters, outputs, units, state.costs)
    shake(state.hour, search.random, outputs, units)
    # Only the moved units have changed, so the whole dispatch is evaluated only if they cost less.
    if not local_search(search.counters, state, outputs, units) < incumbent:
        return False
    fitness = _fitness(search, penalty, state.neighbour)
    if not fitness < population.fitness[best]:
        return False
    replace(population, best, state.neighbour, fitness)
    return True


@kernel
def _advance(search: Search, evolution: Evolution, state: Neighbourhoods, penalty: Penalty) -> None:
    population, trials, k = evolution.population, evolution.trials, state.k
    while not must_return(search):
        if k[0] <= state.k_max:
            k[0] = 1 if _neighbourhood_saves(search, population, state, penalty, k[0]) else k[0] + 1
        elif next_iteration(search):
            for i in range(len(trials.members)):
                breed(search.random, evolution, i, i)
                trials.fitness[i] = _fitness(search, penalty, trials.members[i])
            select(population, trials)
            k[0] = 1


def neighbourhoods_for(search: Search, settings: Settings) -> Neighbourhoods:
    count = search.space.unit_count
    return Neighbourhoods(
        hour=window_space(search.space, search.coupling),
        k_max=min(settings["neighbourhoods"], count - 1),
        k=np.full(1, count, np.int64),
        first_step=settings["first_step"],
        last_step=settings["last_step"],
        units=np.arange(count, dtype=np.int64),
        costs=np.zeros(count),
        neighbour=np.zeros(len(search.best)),
    )


def _start(search: Search, settings: Settings) -> Advance:
    penalty = Penalty(
        used=settings["constraints"] == "penalty",
        balance=settings["balance_penalty"],
        zone=settings["zone_penalty"],
        lowest=np.full(1, np.inf),
        repaired=np.zeros(len(search.best)),
    )
    population = empty_population(search, settings["population"])
    for i, member in enumerate(population.members):
        scatter(search, member)
        population.fitness[i] = _fitness(search, penalty, member)
    evolution = de.evolution(search, settings, population)
    return partial(_advance, search, evolution, neighbourhoods_for(search, settings), penalty)


def _check(settings: Settings, units: int | None) -> None:
    de.check_population(settings, units)
    check_order(settings, "last_step", "first_step")


_DISCOUNT = "its local search pays only for the two outputs that a trial moves"

ALGORITHM = Algorithm(PARAMETERS, de.PRESETS, _start, _check, discount=_DISCOUNT)
