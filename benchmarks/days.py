"""The exact solver on days: a minute beside SCIP and the adaptive MILP, and proofs with their certificates.

python benchmarks/days.py [--only PART ...] [--days NAME ...] [--seconds 60] [--proof-seconds 480]
                          [--jobs 1] [--save FOLDER]
"""

import argparse
import multiprocessing
import os
import re
import resource
import tempfile
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from exact import duration, gap_of, row
from families import mixed

import edmodel
import hybrid
from edmodel import Problem
from hybrid.reports.dispatch_files import write_dispatch_csv

TEN, LOSSY, FIVE, BASU = "attaviriyanupap-10", "attaviriyanupap-10-losses", "panigrahi-5", "basu-10-dynamic"
RENEWABLES = "attaviriyanupap-10-renewables"


def week(problem: Problem) -> Problem:
    return problem.modified(demand=problem.demands * 7)


def perturbed(name: str, seed: int) -> Problem:
    """Each unit's coefficients within 5% of the system's, and each hour's demand up to 2% lower."""
    day = edmodel.load(name)
    demands = np.array(day.demands) * np.random.default_rng(seed).uniform(0.98, 1, day.hours)
    return replace(day, units=mixed(name, 1, seed).units, demand=tuple(demands.round(1).tolist()))


# Each day, with the cost and the gap that it should reach in a minute.
MINUTE = {
    TEN: (lambda: edmodel.load(TEN), 1016276, 0.0010),
    LOSSY: (lambda: edmodel.load(LOSSY), 1037487, 0.0012),
    f"{FIVE} without losses": (lambda: edmodel.load(FIVE, without="losses"), 42525, 0.0025),
    FIVE: (lambda: edmodel.load(FIVE), 43018, 0.006),
    BASU: (lambda: edmodel.load(BASU), 2466860, 0.003),
    RENEWABLES: (lambda: edmodel.load(RENEWABLES), 914611.18, 0.0005),
    **{f"{TEN} × {n}": (lambda n=n: edmodel.load(TEN, copies=n), np.inf, 0.0005) for n in (3, 10, 50)},
    f"{TEN}, seven days": (lambda: week(edmodel.load(TEN)), np.inf, 0.0025),
}
OTHERS = {
    "soroudi-4": (lambda: edmodel.load("soroudi-4"), 647964.47, 1e-9),
    f"{TEN}, 5% reserve": (lambda: edmodel.load(TEN, reserve="5%"), 1016276, 0.0015),
    f"{LOSSY}, 3.5% reserve": (lambda: edmodel.load(LOSSY, reserve="3.5%"), 1037487, 0.0015),
    f"mixed {TEN} × 50, seven days": (lambda: week(mixed(TEN, 50, 100)), np.inf, 0.0025),
}


def solved(problem: Problem, method: str, gap: float, seconds: float, certify: bool) -> dict[str, Any]:
    """One solve in a fresh process, so that the peak memory is its own."""
    first: list[float] = []

    def watch(progress: hybrid.Progress) -> None:
        if not first and progress.cost is not None and progress.lower_bound is not None:
            first.append(progress.seconds)

    options = {"certificate": True} if certify else {}
    result = hybrid.solve(problem, method, gap, seconds, progress=watch, **options)
    found = {"result": replace(result, certificate=None), "first": min([*first, result.seconds])}
    found["memory"] = f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"
    if certify:
        with tempfile.TemporaryDirectory() as folder:
            hybrid.write_certificate(result.certificate, file := Path(folder, "proof.json"))
            began = time.perf_counter()
            verification = hybrid.verify(problem, file)
            verdict = (
                f"in {duration(time.perf_counter() - began)}" if verification.valid else verification.reason
            )
            found["verified"] = f"{file.stat().st_size / 1e6:.1f} MB, {verdict}"
    return found


def each(jobs: int, tasks: Iterable[tuple[Any, ...]]) -> Iterable[dict[str, Any]]:
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        yield from (future.result() for future in [pool.submit(solved, *task) for task in tasks])


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def figures(found: dict[str, Any]) -> list[str]:
    result = found["result"]
    return [
        f"{result.cost:.2f}",
        f"{np.floor(100 * result.lower_bound) / 100:.2f}",
        gap_of(result),
        duration(result.seconds),
    ]


def chosen(arguments: argparse.Namespace, days: dict[str, Any]) -> dict[str, Any]:
    return {name: day for name, day in days.items() if name in (arguments.days or days)}


def save(arguments: argparse.Namespace, name: str, problem: Problem, result: hybrid.Result) -> None:
    if arguments.save:
        file = re.sub(r"[ ,%×]+", "-", name) + ".csv"
        write_dispatch_csv(problem, result.dispatch, arguments.save / file)


def minute(arguments: argparse.Namespace, days: dict[str, Any] = MINUTE) -> None:
    days = chosen(arguments, days)
    heading("Day", "Cost", "Bound", "Gap", "Time", "First answer", "Memory", "Certificate verifies", "Target")
    tasks = [(load(), "exact", 1e-9, arguments.seconds, True) for load, _, _ in days.values()]
    for (name, (load, cost, gap)), found in zip(days.items(), each(arguments.jobs, tasks), strict=True):
        met = found["result"].cost <= cost and found["result"].gap <= gap
        row(
            name,
            *figures(found),
            duration(found["first"]),
            found["memory"],
            found["verified"],
            "met" if met else "MISSED",
        )
        save(arguments, name, load(), found["result"])


def peers(arguments: argparse.Namespace) -> None:
    heading("Day", "Method", "Cost", "Gap", "Message")
    cases = [(name, method) for name in chosen(arguments, MINUTE) for method in ("scip", "milp")]
    tasks = [(MINUTE[name][0](), method, 1e-7, arguments.seconds, False) for name, method in cases]
    for case, found in zip(cases, each(arguments.jobs, tasks), strict=True):
        result = found["result"]
        row(*case, "none" if result.cost is None else f"{result.cost:.0f}", gap_of(result), result.message)


def to_a_millionth(arguments: argparse.Namespace, days: dict[str, Problem]) -> None:
    heading("Day", "Cost", "Bound", "Gap", "Time", "Nodes", "Certificate verifies", "Message")
    tasks = [(problem, "exact", 1e-6, arguments.proof_seconds, True) for problem in days.values()]
    for (name, problem), found in zip(days.items(), each(arguments.jobs, tasks), strict=True):
        result = found["result"]
        row(name, *figures(found), result.nodes, found["verified"], result.message)
        save(arguments, name, problem, result)


def proofs(arguments: argparse.Namespace) -> None:
    days = {name: MINUTE[name][0]() for name in list(MINUTE)[:5]} | {"soroudi-4": edmodel.load("soroudi-4")}
    days |= {name: OTHERS[name][0]() for name in OTHERS if "reserve" in name}
    to_a_millionth(arguments, days)


def thirty_units(arguments: argparse.Namespace) -> None:
    """The longer run has no certificate, whose size would stop it."""
    heading("Gap asked", "Cost", "Bound", "Gap", "Time", "Nodes", "Memory", "Certificate verifies")
    problem = edmodel.load(TEN, copies=3)
    for gap, certify in ((5e-5, True), (1e-6, False)):
        (found,) = each(1, [(problem, "exact", gap, arguments.proof_seconds, certify)])
        row(gap, *figures(found), found["result"].nodes, found["memory"], found.get("verified", ""))
        save(arguments, f"{TEN} × 3 to {gap}", problem, found["result"])


def perturbed_days(arguments: argparse.Namespace) -> None:
    cases = [(TEN, 100), (LOSSY, 100), (TEN, 101), *((FIVE, seed) for seed in (100, 101, 102)), (BASU, 100)]
    days = {f"{name}, seed {seed}": perturbed(name, seed) for name, seed in cases}
    to_a_millionth(arguments, days)


def cores(arguments: argparse.Namespace) -> None:
    heading("Day", "Cores", "Cost", "Bound", "Gap", "Time", "Nodes")
    for count in (1, 2):
        with mock.patch.dict(os.environ, NUMBA_NUM_THREADS=str(count)):
            (found,) = each(1, [(edmodel.load(LOSSY), "exact", 1e-6, arguments.proof_seconds, False)])
        row(LOSSY, count, *figures(found), found["result"].nodes)


PARTS: dict[str, Callable[[argparse.Namespace], None]] = {
    "minute": minute,
    "others": lambda arguments: minute(arguments, OTHERS),
    "peers": peers,
    "proofs": proofs,
    "thirty": thirty_units,
    "perturbed": perturbed_days,
    "cores": cores,
}

if __name__ == "__main__":
    os.environ["EDHYBRID_COMPILE"] = "always"
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--days", nargs="+", choices=[*MINUTE, *OTHERS], help="for minute, others and peers")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--proof-seconds", type=float, default=480)
    parser.add_argument("--jobs", type=int, default=1, help="solves at a time")
    parser.add_argument("--save", type=Path, help="a folder for the exact solver's schedules")
    arguments = parser.parse_args()
    for part in arguments.only:
        PARTS[part](arguments)
