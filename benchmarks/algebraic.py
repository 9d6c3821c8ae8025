"""Times the Pyomo methods on the bundled systems, and checks each result against the exact solver."""

import argparse
import os
from typing import Any

import edmodel
import hybrid

GAPS = {"miqp": 1e-7, "milp": 1e-6}
SMOOTH: dict[str, Any] = {"without": "valve-points"}
CASES: dict[str, list[tuple[str, dict[str, Any]]]] = {
    "miqp": [
        *(("chiang-10", SMOOTH | {"demand": demand}) for demand in (2400, 2500, 2600, 2700)),
        ("gaing-6", {}),
        ("gaing-15", {}),
        ("gaing-15", {"without": "ramps"}),
        ("korea-140", SMOOTH),
    ],
    "milp": [
        ("sinha-3", {}),
        ("sinha-13", {}),
        ("sinha-13", {"demand": 2520}),
        ("sinha-40", {}),
        ("chiang-10", {}),
        ("basu-10", {}),
        ("korea-140", {}),
    ],
}
DAY_GAP = 1e-4
DAYS: list[tuple[str, str, dict[str, Any]]] = [
    ("miqp", "soroudi-4", {}),
    ("milp", "basu-10-dynamic", {}),
    ("milp", "panigrahi-5", {"reserve": "5%"}),
    ("milp", "attaviriyanupap-10-losses", {"reserve": "3.5%"}),
    ("milp", "attaviriyanupap-10", {"copies": 50}),
    ("scip", "attaviriyanupap-10", {"copies": 50}),
]


def row(method: str, system: str, modifiers: dict[str, Any], time_limit: float) -> str:
    problem = edmodel.load(system, **modifiers)
    rounds: list[hybrid.Progress] = []
    result = hybrid.solve(
        problem, method, DAY_GAP if problem.is_day else GAPS[method], time_limit, progress=rounds.append
    )
    name = " ".join([system, *(f"--{flag} {value}" for flag, value in modifiers.items())])
    if result.lower_bound is None or result.gap is None:
        ending = f"{result.status}: {result.message} | {result.cost or ''}"
        return f"| `{method}` | {name} | {ending} | | | {result.seconds:.2f} |"
    feasible_cost = hybrid.solve(problem, time_limit=2).cost
    if feasible_cost is not None and result.lower_bound > feasible_cost * (1 + 1e-9):
        raise SystemExit(f"{name}: the bound {result.lower_bound} is above the feasible cost {feasible_cost}")
    count = rounds[-1].work.split()[0]
    figures = f"{result.cost:.6f} | {result.gap:.0e} | {count} | {result.seconds:.2f}"
    return f"| `{method}` | {name} | {result.status} | {figures} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", choices=[*CASES, "scip"], help="run only this method")
    parser.add_argument("--time-limit", type=float, default=60.0, help="seconds for each solve")
    parser.add_argument("--days", action="store_true", help="run days instead, to see the time limit kept")
    options = parser.parse_args()
    print(f"| Method | System | Status | Cost ({'$' if options.days else '$/h'}) | Gap | Rounds | Seconds |")
    print("|---|---|---|--:|--:|--:|--:|")
    hours = [(method, *case) for method, cases in CASES.items() for case in cases]
    for method, system, modifiers in DAYS if options.days else hours:
        if options.method in (None, method):
            print(row(method, system, modifiers, options.time_limit), flush=True)


if __name__ == "__main__":
    os.environ["EDHYBRID_COMPILE"] = "always"
    main()
