"""Results of every method on many problems, to show that a change leaves them as they were.

python benchmarks/snapshot.py FILE [--only PART ...] records them if FILE is new, and otherwise compares.
Seeded metaheuristics and the polish must agree to the last bit, and optima to the gap.
"""

import argparse
import hashlib
import json
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import edmodel
import hybrid
from edmodel import Problem

sys.path.append(str(Path(__file__).parents[1]))
from tests.days import awkward_days, random_day
from tests.systems import awkward_hours_with_sides, awkward_systems, random_sided_problem

Cases = Iterator[tuple[str, Any]]
METAHEURISTICS = ("de", "sde", "de-vns", "weo", "mvmo", "mvmos", "ssoa", "essoa", "gm", "egssoa")
EVENING = [1036, 1258, 1480, 1776, 1554]


def bundled() -> dict[str, Problem]:
    cases: list[tuple[str, dict[str, Any]]] = [
        *((name, {}) for name in ("sinha-13", "sinha-40", "gaing-6", "gaing-15", "chiang-10", "soroudi-4")),
        ("basu-10", {"emission_cap": 4100}),
        ("basu-10", {"emission_price": 5}),
        ("basu-10", {"minimize": "emission"}),
        ("gaing-15", {"reserve": 420, "quick_reserve": 60}),
        ("panigrahi-5", {"demand": [410, 475, 558, 626, 580], "emission_cap": 3200}),
        ("panigrahi-5", {"demand": [410, 475, 558], "reserve": "15%", "emission_price": 1}),
        ("attaviriyanupap-10", {"demand": EVENING, "reserve": "12%", "quick_reserve": "3%"}),
        ("attaviriyanupap-10-losses", {"demand": EVENING[:3]}),
    ]
    return {f"{name} {options}": edmodel.load(name, **options) for name, options in cases}


def generated() -> dict[str, Problem]:
    hours = {f"hour {seed}": random_sided_problem(seed, losses=seed % 2 == 1) for seed in range(16)}
    days = {f"day {seed}": random_day(seed, sides=seed % 4 > 0, losses=seed % 3 == 0) for seed in range(16)}
    return hours | days


def digest(result: hybrid.Result) -> str:
    figures = (result.status, result.cost, result.dispatch, result.trace, result.evaluations)
    return f"{result.cost} {hashlib.sha256(repr(figures).encode()).hexdigest()[:16]}"


def metaheuristics() -> Cases:
    for number, (name, problem) in enumerate((bundled() | generated()).items()):
        for index, method in enumerate(METAHEURISTICS):
            if name.startswith(("hour", "day")) and (number + index) % 3:
                continue
            polish = (number + index) % 2 == 0
            options = {"seed": number, "evaluations": 4000 if polish else 600, "polish": polish}
            result = hybrid.solve(problem, method, time_limit=600, **options)
            yield f"{name}, {method}, polish {polish}", digest(result)


def polish() -> Cases:
    for name, problem in (bundled() | generated()).items():
        start = [0.5 * (unit.pmin + unit.pmax) for unit in problem.units] * problem.hours
        yield name, digest(hybrid.polish_dispatch(problem, start, evaluations=20_000))


def exact() -> Cases:
    awkward = [problem for problem, _ in (*awkward_systems(), *awkward_hours_with_sides(), *awkward_days())]
    for name, problem in (bundled() | generated() | dict(enumerate(awkward))).items():
        result = hybrid.solve(problem, gap=1e-8, time_limit=600)
        yield str(name), result.objective if result.status == "optimal" else result.status


def algebraic() -> Cases:
    for name, problem in list(generated().items())[::3]:
        for method in ("miqp", "milp", "scip"):
            result = hybrid.solve(problem, method, gap=1e-7, time_limit=600)
            yield f"{name}, {method}", result.objective if result.status == "optimal" else result.status


PARTS: dict[str, Callable[[], Cases]] = {
    part.__name__: part for part in (metaheuristics, polish, exact, algebraic)
}


def agree(before: Any, now: Any, part: str) -> bool:
    if isinstance(before, float) and isinstance(now, float):
        return abs(before - now) <= (2e-8 if part == "exact" else 1e-6) * max(abs(before), 1.0)
    return bool(before == now)


if __name__ == "__main__":
    os.environ["EDHYBRID_COMPILE"] = "always"
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    arguments = parser.parse_args()
    results = {part: dict(PARTS[part]()) for part in arguments.only}
    if not arguments.file.exists():
        arguments.file.write_text(json.dumps(results, indent=1))
        sys.exit(0)
    recorded, changed = json.loads(arguments.file.read_text()), 0
    for part, found in results.items():
        for name, now in found.items():
            if not agree(before := recorded[part][name], now, part):
                changed += 1
                print(f"{part}, {name}: was {before}, is {now}")
    print(f"{changed} of {sum(map(len, results.values()))} results changed.")
    sys.exit(min(changed, 1))
