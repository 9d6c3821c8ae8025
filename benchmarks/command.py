"""Times whole commands, from starting Python to its exit: first with an empty cache, and then warm."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from typing import Any

import edmodel
import instances
from hybrid.reports.table import Table

FIRST_SECONDS = 3.0
FIRST_SEARCH_SECONDS = 47 / 2
WARM_SECONDS = 2.0
FIRST_DAY_SECONDS = {"soroudi-4": 4.0, "panigrahi-5": 25.0}
COMPILE_SECONDS = 180 / 2


def timed(words: list[str], **variables: str) -> tuple[float, dict[str, Any]]:
    command = [sys.executable, "-m", "hybrid", *words, "--json"]
    environment = os.environ | {"EDHYBRID_COMPILE": "auto"} | variables
    began = time.perf_counter()
    run = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - began
    if run.returncode not in (0, 1):
        raise SystemExit(f"edhybrid {' '.join(words)} failed:\n{run.stderr}")
    return seconds, json.loads(run.stdout)


def first(*words: str) -> tuple[float, dict[str, Any]]:
    with tempfile.TemporaryDirectory() as empty_cache:
        return timed(list(words), NUMBA_CACHE_DIR=empty_cache)


def first_answers(names: list[str]) -> bool:
    """An impossible cost is the audit's longest way: it solves each misreading of the system too."""
    rows, slowest = [], 0.0
    for name in names:
        solving, result = first("solve", name)
        auditing, right = first("audit", name, "--cost", f"{result['cost']:.2f}")
        refuting, wrong = first("audit", name, "--cost", f"{0.999 * result['cost']:.2f}")
        if (result["status"], right["verdict"], wrong["verdict"]) != ("optimal", "optimal", "impossible"):
            print(f"{name}: {result['status']}; the verdicts are {right['verdict']} and {wrong['verdict']}")
        rows.append((name, *(f"{seconds:.2f}" for seconds in (solving, auditing, refuting))))
        slowest = max(slowest, solving, auditing, refuting)
    print(Table(("Empty cache, s", "solve", "audit the optimum", "audit 0.1% below"), rows, "<>>>").text())
    print(f"Slowest: {slowest:.2f} s (target {FIRST_SECONDS:g} s)")
    return slowest <= FIRST_SECONDS


def first_search() -> bool:
    seconds, result = first("solve", "sinha-40", "--method", "sde", "--polish", "--seed", "1")
    print(
        f"First sde with polish: {result['cost']:.4f} in {seconds:.1f} s (target {FIRST_SEARCH_SECONDS:g} s)"
    )
    return seconds <= FIRST_SEARCH_SECONDS


def first_days() -> bool:
    met = True
    for name, target in FIRST_DAY_SECONDS.items():
        seconds, result = first("solve", name)
        print(f"First {name}: {result['status']} in {seconds:.1f} s (target {target:g} s)")
        met &= seconds <= target and result["status"] == "optimal"
    return met


def first_compile() -> bool:
    seconds, _ = first("compile")
    print(f"compile: {seconds:.0f} s (target {COMPILE_SECONDS:g} s)")
    return seconds <= COMPILE_SECONDS


def warm(runs: int) -> bool:
    timed(["solve", "sinha-40"], EDHYBRID_COMPILE="always")
    seconds, results = zip(*(timed(["solve", "sinha-40"]) for _ in range(runs)), strict=True)
    if not all(result["compiled"] and round(result["cost"], 4) == 121412.5355 for result in results):
        raise SystemExit(f"The command did not find the optimum with compiled code: {results}")
    median = statistics.median(seconds)
    print(f"Warm: median {median:.2f} s, slowest {max(seconds):.2f} s (target {WARM_SECONDS:g} s)")
    return median <= WARM_SECONDS


def main() -> int:
    hours = [name for name in instances.names() if not edmodel.load(name).is_day]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=9, help="warm runs")
    parser.add_argument("--systems", nargs="+", choices=hours, default=hours)
    parser.add_argument("--only", nargs="+", choices=("answers", "search", "days", "compile", "warm"))
    options = parser.parse_args()
    parts = {
        "answers": lambda: first_answers(options.systems),
        "search": first_search,
        "days": first_days,
        "compile": first_compile,
        "warm": lambda: warm(options.runs),
    }
    met = [parts[name]() for name in options.only or parts]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
