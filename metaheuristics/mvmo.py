"""Mean-variance mapping optimisation: Khoa et al. 2015, section 3. `mvmos` runs a swarm of these particles.

An iteration is one evaluation. Variables are outputs scaled to [0, 1].
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from edmodel import InputError
from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Record, Table
from edmodel.compiled.kernels import kernel
from metaheuristics.parameters import (
    ITERATIONS,
    Advance,
    Algorithm,
    Choice,
    Number,
    Parameter,
    Settings,
    Whole,
    check_order,
)
from metaheuristics.randomness import Random, below, draw_next, either, uniform
from metaheuristics.search import Search, evaluate, evaluate_with_slack, next_iteration, progress
from metaheuristics.space import copy

PARAMETERS: dict[str, Parameter] = {
    "iterations": ITERATIONS,
    "archive": Whole(5, least=2, most=1000),
    "mode": Whole(4, least=1, most=4),
    "mutated": Whole(None, least=1),
    "mutated_min": Whole(None, least=1),
    "fs_initial": Number(0.9, 0, 1000),
    "fs_final": Number(3, 0, 1000),
    "d_initial": Number(5, 1e-9, 1e6),
    "delta_d_initial": Number(0.4, 0, 10),
    "delta_d_final": Number(0.02, 0, 10),
    "constraints": Choice(("repair", "slack")),
    "slack_unit": Whole(None, least=1),
    "slack_penalty": Number(1000, 0, 1e15),
}
PRESETS: dict[str, Settings] = {
    "sinha-3": {
        "iterations": 10_000,
        "mutated": 2,
        "mutated_min": 2,
        "d_initial": 1,
        "delta_d_initial": 0.3,
        "delta_d_final": 0.01,
        "constraints": "slack",
    },
    "sinha-13": {
        "iterations": 70_000,
        "mutated": 5,
        "mutated_min": 4,
        "fs_initial": 0.95,
        "d_initial": 1,
        "constraints": "slack",
    },
    "sinha-40": {"iterations": 150_000, "mutated": 20, "mutated_min": 10, "constraints": "slack"},
}

MEMORY = np.dtype((np.record, [("mean", np.float64), ("shape", np.float64), ("d", np.float64)]))
"""What a particle knows of one variable. `shape` is −ln(variance), and `d` the smoothed shape."""

_NO_SLACK = -1


class Rules(NamedTuple):
    mode: int
    mutated: int
    mutated_min: int
    fs_initial: float
    fs_final: float
    delta_d_initial: float
    delta_d_final: float
    slack: int
    slack_penalty: float


class Particles(NamedTuple):
    """The first four have one row a particle."""

    archives: Floats
    """Each particle's best points, the best first."""
    fitness: Floats
    """Of those points; infinite where there is none yet."""
    memories: Table
    cursors: Ints
    """The variable whose turn it is, in modes 3 and 4."""
    units: Ints
    """The output of each variable. The slack unit and units with one possible output have none."""
    selection: Ints
    offspring: Floats
    outputs: Floats


@kernel
def mapping(mean: float, s1: float, s2: float, x: float) -> float:
    """Eqs. 13 to 15: takes [0, 1] onto [0, 1], crowding it round the mean as the shapes grow."""
    h_x = mean * (1 - math.exp(-x * s1)) + (1 - mean) * math.exp(-(1 - x) * s2)
    h_0 = (1 - mean) * math.exp(-s2)
    h_1 = mean * (1 - math.exp(-s1)) + (1 - mean)
    return h_x + (1 - h_1 + h_0) * x - h_0


@kernel
def scheduled(initial: float, final: float, elapsed: float) -> float:
    """Eqs. 18 and 19."""
    return initial + elapsed * elapsed * (final - initial)


@kernel
def shapes(random: Random, memory: Record, least_fs: float, delta_d0: float) -> tuple[float, float]:
    """Eqs. 16 and 17, and the listing after them: d steps towards s, and takes one side of the mapping."""
    s = memory.shape * least_fs * (1 + uniform(random))
    if not s > 0:
        return s, s
    delta_d = 1 + delta_d0 + 2 * delta_d0 * (uniform(random) - 0.5)
    memory.d = either(s > memory.d, memory.d * delta_d, memory.d / delta_d)
    s_first = uniform(random) >= 0.5
    return either(s_first, s, memory.d), either(s_first, memory.d, s)


@kernel
def mutation_count(random: Random, rules: Rules, elapsed: float) -> int:
    """Drawn between the minimum and a ceiling that falls linearly to it."""
    ceiling = int(rules.mutated - elapsed * (rules.mutated - rules.mutated_min) + 0.5)
    return rules.mutated_min + below(random, ceiling - rules.mutated_min + 1)


@kernel
def select_variables(random: Random, mode: int, cursor: int, count: int, selection: Ints) -> None:
    """Put the variables to mutate first.

    Mode 1 draws them all, 2 a block of neighbours, 3 the block at the cursor, and 4 all but the one at it.
    """
    size = len(selection)
    start = below(random, size) if mode == 2 else cursor
    for place in range(size):
        selection[place] = start + place if start + place < size else start + place - size
    if mode == 1 or mode == 4:
        for drawn in range(0 if mode == 1 else 1, count):
            draw_next(random, selection, drawn)


@kernel
def _is_repeat(archive: Floats, row: int, j: int) -> bool:
    repeat = False
    for earlier in range(row):
        repeat |= archive[earlier, j] == archive[row, j]
    return repeat


@kernel
def learn(archive: Floats, memories: Table) -> None:
    """Eqs. 11 and 12, over each variable's distinct values. Without variance, the last shape stays."""
    for j in range(len(memories)):
        # Offsets from the best point keep the digits of a tiny variance.
        count, total, squares = 1, 0.0, 0.0
        for row in range(1, len(archive)):
            if not _is_repeat(archive, row, j):
                offset = archive[row, j] - archive[0, j]
                count, total, squares = count + 1, total + offset, squares + offset * offset
        memories[j].mean = archive[0, j] + total / count
        variance = (squares - total * total / count) / count
        if variance > 0:
            memories[j].shape = -math.log(variance)


@kernel
def store(archive: Floats, archive_fitness: Floats, memories: Table, point: Floats, fitness: float) -> None:
    """Section 3.3.3: a point enters the sorted archive only by beating its worst."""
    place = size = len(archive)
    while place > 0 and fitness < archive_fitness[place - 1]:
        place -= 1
        if place + 1 < size:
            copy(archive[place], archive[place + 1])
            archive_fitness[place + 1] = archive_fitness[place]
    if place < size:
        copy(point, archive[place])
        archive_fitness[place] = fitness
        while archive_fitness[size - 1] == math.inf:
            size -= 1
        learn(archive[:size], memories)


@kernel
def _create_offspring(
    random: Random, elapsed: float, rules: Rules, particles: Particles, k: int, parent: Floats
) -> None:
    """Section 3.3.5: selection, mutation, and crossover with the parent."""
    count = mutation_count(random, rules, elapsed)
    select_variables(random, rules.mode, particles.cursors[k], count, particles.selection)
    particles.cursors[k] = particles.cursors[k] + 1 if particles.cursors[k] + 1 < len(parent) else 0
    least_fs = scheduled(rules.fs_initial, rules.fs_final, elapsed)
    delta_d0 = scheduled(rules.delta_d_initial, rules.delta_d_final, elapsed)
    copy(parent, particles.offspring)
    for place in range(count):
        j = particles.selection[place]
        memory = particles.memories[k, j]
        s1, s2 = shapes(random, memory, least_fs, delta_d0)
        particles.offspring[j] = mapping(memory.mean, s1, s2, uniform(random))


@kernel
def _evaluate_offspring(search: Search, rules: Rules, particles: Particles) -> float:
    """Eq. 9, then the fitness. What the repair changes is carried back to the variables."""
    offspring, outputs = particles.offspring, particles.outputs
    for j in range(len(offspring)):
        unit = search.space.units[particles.units[j]]
        outputs[particles.units[j]] = unit.lo + (unit.hi - unit.lo) * offspring[j]
    if rules.slack != _NO_SLACK:
        return evaluate_with_slack(search, outputs, rules.slack, rules.slack_penalty)
    fitness = evaluate(search, outputs)
    for j in range(len(offspring)):
        unit, output = search.space.units[particles.units[j]], outputs[particles.units[j]]
        if output != unit.lo + (unit.hi - unit.lo) * offspring[j]:
            offspring[j] = (output - unit.lo) / (unit.hi - unit.lo)
    return fitness


@kernel
def step(search: Search, rules: Rules, particles: Particles, k: int, guide: int) -> None:
    """Particle k makes, evaluates and stores an offspring of the guide's best point. Its first is random."""
    if particles.fitness[k, 0] == math.inf:
        for j in range(len(particles.offspring)):
            particles.offspring[j] = uniform(search.random)
    else:
        _create_offspring(
            search.random, progress(search.counters), rules, particles, k, particles.archives[guide, 0]
        )
    fitness = _evaluate_offspring(search, rules, particles)
    store(particles.archives[k], particles.fitness[k], particles.memories[k], particles.offspring, fitness)


@kernel
def _advance(search: Search, rules: Rules, particles: Particles, only: int) -> None:
    while next_iteration(search):
        step(search, rules, particles, only, only)


def prepare(search: Search, settings: Settings, count: int) -> tuple[Rules, Particles]:
    widths = search.space.units["hi"] - search.space.units["lo"]
    slack, n = _NO_SLACK, search.space.unit_count
    if settings["constraints"] == "slack":
        slack = int(widths[-n:].argmax()) if settings["slack_unit"] is None else settings["slack_unit"] - 1
    units = np.flatnonzero((widths > 0) & (np.arange(len(widths)) % n != slack)).astype(np.int64)
    size = len(units)
    # Unless they are set, half and a quarter of the variables, as the paper has them for 40 units.
    mutated = min(settings["mutated"] or max(math.ceil(size / 2), settings["mutated_min"] or 0), size)
    mutated_min = min(settings["mutated_min"] or math.ceil(size / 4), mutated)
    decided = {**settings, "mutated": mutated, "mutated_min": mutated_min, "slack": slack}
    memories = np.zeros((count, size), MEMORY)
    memories["d"] = settings["d_initial"]
    return Rules(*(decided[name] for name in Rules._fields)), Particles(
        archives=np.zeros((count, settings["archive"], size)),
        fitness=np.full((count, settings["archive"]), np.inf),
        memories=memories,
        cursors=np.zeros(count, np.int64),
        units=units,
        selection=np.zeros(size, np.int64),
        offspring=np.zeros(size),
        outputs=np.array(search.space.units["lo"]),
    )


def check(settings: Settings, units: int | None) -> None:
    check_order(settings, "mutated_min", "mutated")
    if settings["slack_unit"] is None:
        return
    if settings["constraints"] != "slack":
        raise InputError("slack_unit needs constraints=slack")
    if units is not None and settings["slack_unit"] > units:
        raise InputError(f"slack_unit is {settings['slack_unit']}, but the system has {units} units")


def _start(search: Search, settings: Settings) -> Advance:
    return partial(_advance, search, *prepare(search, settings, 1), 0)


ALGORITHM = Algorithm(PARAMETERS, PRESETS, _start, check)
