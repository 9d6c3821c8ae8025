"""How often a metaheuristic comes within 1e-6 of the proven optimum, with the polish and without it.

The last row of each system is a control: the polish alone, once, from a random dispatch.
† marks discounted evaluations, which are not comparable with the others.
"""

import argparse
import os

import numpy as np

import edmodel
import hybrid
from hybrid.heuristic.runner import discounts
from metaheuristics import Objective

TOLERANCE = 1e-6


def row(system: str, name: str, results: list[hybrid.Result], bound: float) -> str:
    def gap(cost: float | None) -> float:
        return np.inf if cost is None else (cost - bound) / abs(bound)

    gaps = np.array([gap(result.cost) for result in results])
    arrivals = [
        next(spent for spent, cost in result.trace or () if gap(cost) <= TOLERANCE)
        for result in results
        if gap(result.cost) <= TOLERANCE
    ]
    arrival = f"{np.median(arrivals):,.0f}" if arrivals else "–"
    seconds = np.median([result.seconds for result in results])
    cells = [
        system,
        name,
        f"{len(arrivals)} of {len(results)}",
        f"{gaps.max():.0e}",
        arrival,
        f"{seconds:.3f}",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--systems", nargs="+", default=["sinha-13", "sinha-40", "chiang-10", "gaing-15"])
    parser.add_argument("--methods", nargs="+", default=["sde", "egssoa", "de-vns"])
    parser.add_argument("--runs", type=int, default=30)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--evaluations", type=int, default=150_000)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.runs)
    print("| System | Method | Within 1e-6 | Worst gap | Median evaluations to get there | Median seconds |")
    print("|---|---|---:|---:|---:|---:|")
    for system in arguments.systems:
        problem = edmodel.load(system)
        exact = hybrid.solve(problem, gap=1e-11)
        if exact.status != "optimal" or exact.lower_bound is None:
            raise SystemExit(f"{system} has no proven optimum to compare with")
        for method in arguments.methods:
            for polish in (False, True):
                results = [
                    hybrid.solve(problem, method, seed=seed, evaluations=arguments.evaluations, polish=polish)
                    for seed in seeds
                ]
                name = method + "+polish" * polish + " †" * bool(discounts(method, polish))
                print(row(system, name, results, exact.lower_bound), flush=True)
        lower, upper = Objective(problem, evaluations=1).bounds.T
        starts = [np.random.default_rng(seed).uniform(lower, upper) for seed in seeds]
        results = [hybrid.polish_dispatch(problem, start) for start in starts]
        print(row(system, "polish alone †", results, exact.lower_bound), flush=True)


if __name__ == "__main__":
    os.environ["EDHYBRID_COMPILE"] = "always"
    main()
