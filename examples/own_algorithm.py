"""A particle swarm written from scratch, measured beside differential evolution and the proven optimum.

From the command line: edhybrid compare sinha-13 --methods de,examples/own_algorithm.py:particle_swarm
"""

import numpy as np
from numpy.typing import NDArray

import hybrid
from metaheuristics import Objective


def particle_swarm(
    objective: Objective, bounds: NDArray[np.float64], rng: np.random.Generator, size: int = 40
) -> NDArray[np.float64]:
    lower, upper = bounds.T
    positions = objective.repair(rng.uniform(lower, upper, (size, len(bounds))))
    velocities = np.zeros_like(positions)
    memories, costs = positions.copy(), objective(positions)
    while objective.remaining >= size:
        leader = memories[costs.argmin()]
        own_pull, leader_pull = 1.5 * rng.random((2, *positions.shape))
        velocities = (
            0.73 * velocities + own_pull * (memories - positions) + leader_pull * (leader - positions)
        )
        positions = objective.repair(positions + velocities)
        new_costs = objective(positions)
        improved = new_costs < costs
        memories[improved], costs[improved] = positions[improved], new_costs[improved]
    return memories[costs.argmin()]


if __name__ == "__main__":
    print(hybrid.compare("sinha-13", [particle_swarm, "de", "exact"], runs=8, evaluations=10_000))
