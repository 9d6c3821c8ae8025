"""A genetic algorithm from pymoo (`pip install pymoo`), measured beside differential evolution."""

import numpy as np
from numpy.typing import NDArray
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

import hybrid
from metaheuristics import Objective


def pymoo_ga(
    objective: Objective, bounds: NDArray[np.float64], rng: np.random.Generator
) -> NDArray[np.float64]:
    class Dispatch(Problem):
        def _evaluate(self, rows: NDArray[np.float64], out: dict[str, object], **_: object) -> None:
            out["F"] = objective(rows)

    problem = Dispatch(n_var=len(bounds), xl=bounds[:, 0], xu=bounds[:, 1])
    return minimize(problem, GA(pop_size=50), ("n_eval", objective.budget), seed=int(rng.integers(2**31))).X


if __name__ == "__main__":
    print(hybrid.compare("sinha-13", [pymoo_ga, "de"], runs=4, evaluations=1_500))
