"""SciPy's differential evolution, measured beside the built-in one."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import differential_evolution

import hybrid
from metaheuristics import Objective


def scipy_de(
    objective: Objective, bounds: NDArray[np.float64], rng: np.random.Generator
) -> NDArray[np.float64]:
    """When the budget ends this early, the best dispatch that the objective has seen is the answer."""
    return differential_evolution(
        lambda columns: objective(columns.T),  # SciPy passes one candidate a column.
        bounds,
        popsize=4,
        maxiter=objective.budget,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=rng,
    ).x


if __name__ == "__main__":
    print(hybrid.compare("sinha-13", [scipy_de, "de"], runs=5, evaluations=5_000))
