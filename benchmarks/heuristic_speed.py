"""Time per evaluation of each metaheuristic on sinha-40, beside SciPy's vectorised differential evolution."""

import argparse
import os
import time

import numpy as np
from scipy.optimize import differential_evolution

import edmodel
import hybrid
from edmodel.arrays import Floats
from edmodel.evaluation import curve_costs
from edmodel.problem import arrays_of
from metaheuristics.catalogue import NAMES


def scipy_microseconds(problem: edmodel.Problem, evaluations: int, seed: int) -> float:
    """With the settings of our `de`, and the cheapest NumPy repair: one proportional step to the balance."""
    arrays, spent = arrays_of(problem), 0

    def cost(columns: Floats) -> Floats:
        nonlocal spent
        outputs = columns.T
        spent += len(outputs)
        shortfall = problem.demand - outputs.sum(axis=1, keepdims=True)
        room = np.where(shortfall > 0, arrays.ceiling - outputs, outputs - arrays.floor)
        outputs = outputs + shortfall * room / room.sum(axis=1, keepdims=True)
        costs: Floats = curve_costs(arrays.segments, slice(None), outputs).sum(axis=1)
        return costs

    random = np.random.default_rng(seed)
    started = time.perf_counter()
    differential_evolution(
        cost,
        list(zip(arrays.floor, arrays.ceiling, strict=True)),
        strategy="rand1bin",
        init=random.uniform(arrays.floor, arrays.ceiling, (50, len(problem.units))),
        mutation=0.8,
        recombination=0.6,
        maxiter=evaluations // 50 - 1,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=random,
    )
    return 1e6 * (time.perf_counter() - started) / spent


def our_microseconds(problem: edmodel.Problem, method: str, evaluations: int, seed: int) -> float:
    result = hybrid.solve(problem, method, evaluations=evaluations, seed=seed)
    return 1e6 * result.seconds / (result.evaluations or 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--evaluations", type=int, default=150_000)
    arguments = parser.parse_args()
    problem, budget = edmodel.load("sinha-40"), arguments.evaluations
    # Each seed times every method in turn, so that a change in the machine's speed reaches them all.
    runs = [
        [
            *(our_microseconds(problem, name, budget, seed) for name in NAMES),
            scipy_microseconds(problem, budget, seed),
        ]
        for seed in range(arguments.runs)
    ]
    medians = dict(zip([*NAMES, "SciPy"], np.median(runs, axis=0), strict=True))
    print("| Method | µs an evaluation | Times `de` |\n|---|---:|---:|")
    for name, median in medians.items():
        print(f"| {name} | {median:.2f} | {median / medians['de']:.1f} |")


if __name__ == "__main__":
    os.environ["EDHYBRID_COMPILE"] = "always"
    main()
