"""The metaheuristics on days: how often the repair succeeds, what an evaluation takes, and where runs end.

The rows "polish alone" are a control: the polish alone, once, from a random schedule.
† marks discounted evaluations, which are not comparable with the others.
"""

import argparse
import math
import os
import time

import numpy as np
from joblib import Parallel, delayed

import edmodel
import hybrid
import instances
from edmodel.problem import hour_of
from hybrid.heuristic.runner import discounts, search
from hybrid.methods import Request
from hybrid.reports.table import Table
from hybrid.result import judge
from metaheuristics import Objective

METHODS = ("sde", "egssoa", "de-vns")
# The most that the mean of polished runs may be above the best known.
TARGETS = {"attaviriyanupap-10": 0.0015, "attaviriyanupap-10-renewables": 0.002}
# The cheapest schedules that the exact solver has found. The last two are proven optimal.
BEST_KNOWN = {
    "attaviriyanupap-10": 1016119.03,
    "attaviriyanupap-10-losses": 1037184.72,
    "panigrahi-5": 42984.48,
    "attaviriyanupap-10-renewables": 911901.31,
}
ALONE = "polish alone"


def sampled(problem: edmodel.Problem, count: int) -> tuple[float, float]:
    """The share of uniformly random candidates that end feasible, and the CPU seconds for one."""
    objective = Objective(problem, evaluations=count + 1)
    candidates = np.random.default_rng(0).uniform(*objective.bounds.T, (count, len(objective.bounds)))
    objective(candidates[0])
    started = time.process_time()
    costs = objective(candidates)
    seconds = (time.process_time() - started) / count
    for candidate, cost in zip(candidates[:50], costs, strict=False):
        if edmodel.evaluate(problem, objective.repair(candidate)).feasible != (cost < 1e100):
            raise SystemExit(f"the repair and the evaluation disagree on {problem.name}")
    return float(np.mean(costs < 1e100)), seconds


def repair_table(count: int) -> Table:
    rows = []
    for problem in map(edmodel.load, instances.names()):
        if problem.is_day:
            share, day = sampled(problem, count)
            hour = np.mean([sampled(hour_of(problem, hour), count)[1] for hour in range(problem.hours)])
            rows.append(
                (problem.name, f"{share:.2%}", f"{day * 1e6:.1f}", f"{hour * 1e6:.2f}", f"{day / hour:.0f}")
            )
    header = ("System", "Made feasible (target 99%)", "µs a day", "µs an hour", "Ratio (target 50)")
    return Table(header, rows, "<>>>>")


def run(system: str, method: str, polish: bool, seed: int, evaluations: int) -> hybrid.Result:
    """What `solve` returns, without the time that its bound takes."""
    problem = edmodel.load(system)
    if method == ALONE:
        start = np.random.default_rng(seed).uniform(*Objective(problem, evaluations=1).bounds.T)
        return hybrid.polish_dispatch(problem, start, evaluations=evaluations)
    request = Request(method, 0.0, math.inf, seed=seed, evaluations=evaluations, polish=polish)
    return judge(problem, search(problem, request), method=method, gap=0.0)


def runs_table(systems: list[str], seeds: int, evaluations: int, jobs: int) -> Table:
    cases = [(system, method, False) for system in systems for method in METHODS]
    cases += [
        (system, method, True) for system in systems if system in TARGETS for method in (*METHODS, ALONE)
    ]
    for case in cases[-4:]:
        run(*case, 0, 1)  # Compile once for all the workers.
    results = Parallel(jobs)(
        delayed(run)(*case, seed, evaluations) for case in cases for seed in range(seeds)
    )
    rows = []
    for number, (system, method, polish) in enumerate(cases):
        own = results[number * seeds : (number + 1) * seeds]
        costs = np.array([result.cost for result in own if result.cost is not None])
        name = method if method == ALONE else f"{method}+polish" if polish else method
        if method == ALONE or discounts(method, polish):
            name += " †"
        figures = (costs.min(), costs.mean(), costs.max()) if len(costs) else (math.nan,) * 3
        target = f" (target {TARGETS[system]:.2%})" if polish and method != ALONE else ""
        rows.append(
            (
                *(system, name, f"{len(costs)} of {seeds}", *(f"{figure:.2f}" for figure in figures)),
                f"{figures[1] / BEST_KNOWN[system] - 1:.3%}" + target,
                f"{np.median([result.seconds for result in own]):.2f}",
            )
        )
    header = (
        "System",
        "Method",
        "Feasible",
        "Best",
        "Mean",
        "Worst",
        "Mean above the best known",
        "Median seconds",
    )
    return Table(header, rows, "<<>>>>>>")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--systems", nargs="+", choices=BEST_KNOWN, default=list(BEST_KNOWN))
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--evaluations", type=int, default=150_000)
    parser.add_argument("--candidates", type=int, default=10_000)
    arguments = parser.parse_args()
    print(repair_table(arguments.candidates).markdown(), end="\n\n", flush=True)
    print(runs_table(arguments.systems, arguments.seeds, arguments.evaluations, arguments.jobs).markdown())


if __name__ == "__main__":
    os.environ["EDHYBRID_COMPILE"] = "always"
    main()
