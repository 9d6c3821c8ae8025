"""The exact solver beside SCIP and the adaptive MILP on HiGHS, on the same systems in the same run.

python benchmarks/exact.py [--only PART ...] [--seeds 5] [--peer-limit 60]
"""

import argparse
import multiprocessing
import os
import resource
import statistics
import sys
import time
from dataclasses import replace
from functools import cache

import numpy as np
from families import lossy, mixed, near_twins, networked, smooth, unordered_twins

import edmodel
import hybrid
from edmodel import Problem

# The peers' own tolerances keep them from the exact solver's 1e-9, so they get an easier target.
PEER_GAP = 1e-7
PEERS = ("scip", "milp")


def timed(problem: Problem, gap: float = 1e-9, time_limit: float = 60) -> tuple[float, hybrid.Result]:
    """The median time of a whole `solve`, each on a copy of the problem that has nothing prepared."""
    times: list[float] = []
    while len(times) < 25 and sum(times) < 0.3:
        fresh = replace(problem)
        began = time.perf_counter()
        result = hybrid.solve(fresh, gap=gap, time_limit=time_limit)
        times.append(time.perf_counter() - began)
    return statistics.median(times), result


@cache
def peer(problem: Problem, method: str, limit: float) -> hybrid.Result:
    hybrid.solve(edmodel.load("sinha-3", without="valve-points"), method)  # Imports are not its time.
    return hybrid.solve(problem, method, PEER_GAP, limit)


def duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def gap_of(result: hybrid.Result) -> str:
    return "none" if result.gap is None else f"{result.gap:.1e}"


def peer_cell(result: hybrid.Result) -> str:
    closed = result.status == "optimal"
    return duration(result.seconds) if closed else f"gap {gap_of(result)} after {duration(result.seconds)}"


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def table(*headings: str) -> None:
    print()
    row(*headings)
    print("|" + "---|" * len(headings))


def beside_peers(name: str, problem: Problem, target: str, limit: float) -> None:
    seconds, result = timed(problem)
    others = [peer(problem, method, limit) for method in PEERS]
    for other in others:
        if other.cost is not None and result.lower_bound > other.cost + 1e-8 * abs(other.cost):
            sys.exit(f"{name}: the bound {result.lower_bound} is above {other.method}'s cost {other.cost}")
    closed = [other.seconds for other in others if other.status == "optimal"]
    ratio = f"{min(closed) / seconds:,.0f}" if closed else f"at least {limit / seconds:,.0f}"
    row(name, duration(seconds), gap_of(result), result.nodes, *map(peer_cell, others), ratio, target)


def peer_table() -> None:
    table("System", "Exact", "Gap", "Nodes", "SCIP", "MILP", "Faster peer ÷ exact", "Target")


def peers(options: argparse.Namespace) -> None:
    peer_table()
    for system, copies in (("sinha-13", 1), ("sinha-40", 1), ("sinha-40", 2), ("chiang-10", 1)):
        name = system if copies == 1 else f"{system} × {copies}"
        beside_peers(name, edmodel.load(system, copies=copies), "1,000", options.peer_limit)
    for system in ("gaing-6", "gaing-15", "basu-10", "korea-140"):
        beside_peers(system, edmodel.load(system), "30", options.peer_limit)


def with_losses(options: argparse.Namespace) -> None:
    peer_table()
    for system, target in (("sinha-13", "100"), ("sinha-40", "10 s")):
        beside_peers(f"lossy {system}", lossy(system, 1, options.first_seed), target, options.peer_limit)


def sweeps(_: argparse.Namespace) -> None:
    table("200 demands of", "Proven to 1e-9", "Median", "Slowest", "Slowest ÷ median (target 100)")
    for system in ("sinha-40", "chiang-10"):
        problem = edmodel.load(system)
        ends = [sum(getattr(unit, limit) for unit in problem.units) for limit in ("pmin", "pmax")]
        runs = [timed(problem.modified(demand=demand)) for demand in np.linspace(*ends, 200)]
        proven = sum(result.status == "optimal" for _, result in runs)
        median, slowest = statistics.median(t for t, _ in runs), max(t for t, _ in runs)
        row(system, proven, duration(median), duration(slowest), f"{slowest / median:.0f}")


def over_seeds(name: str, problems: list[Problem], gap: float, time_limit: float = 60) -> list[float]:
    runs = [timed(problem, gap, time_limit) for problem in problems]
    times = [seconds for seconds, _ in runs]
    proven = sum(result.status == "optimal" for _, result in runs)
    worst = max(
        (result for _, result in runs), key=lambda result: np.inf if result.gap is None else result.gap
    )
    spread = duration(statistics.median(times)), duration(max(times))
    row(name, len(problems[0].units), f"{gap:g}", f"{proven} of {len(runs)}", *spread, gap_of(worst))
    return times


def seed_table() -> None:
    table("System", "Units", "Gap asked", "Proven", "Median", "Slowest", "Worst gap")


def large(options: argparse.Namespace) -> None:
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    seed_table()
    for name, family, base, copies in (
        ("lossy sinha-13", lossy, "sinha-13", 1),
        ("lossy sinha-40", lossy, "sinha-40", 1),
        ("near-twins of sinha-13 × 10", near_twins, "sinha-13", 10),
        ("near-twins of sinha-40 × 25", near_twins, "sinha-40", 25),
        ("mixed sinha-40 × 25", mixed, "sinha-40", 25),
    ):
        over_seeds(name, [family(base, copies, seed) for seed in seeds], 1e-9)
    over_seeds("chiang-10 × 64", [edmodel.load("chiang-10", copies=64)], 1e-9)
    small, big = (
        over_seeds(f"mixed sinha-40 × {copies}", [mixed("sinha-40", copies, seed) for seed in seeds], 1e-8)
        for copies in (25, 250)
    )
    ratios = np.array(big) / small
    print(f"\n× 250 ÷ × 25 by seed (target 15): median {np.median(ratios):.1f}, worst {ratios.max():.1f}")
    print(f"SCIP on sinha-13: {peer_cell(peer(edmodel.load('sinha-13'), 'scip', options.peer_limit))}")


def _alone(copies: int, gap: float, seed: int) -> tuple[float, hybrid.Result, float]:
    hybrid.solve(edmodel.load("sinha-3"))
    seconds, result = timed(mixed("sinha-40", copies, seed), gap)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, result, peak / (1e6 if sys.platform == "darwin" else 1e3)


def huge(options: argparse.Namespace) -> None:
    table("System", "Gap asked", "Time", "Gap", "Peak memory of the process")
    for copies, gap in ((250, 1e-8), (2500, 1e-7), (2500, 1e-9)):
        # A process of its own, so that the peak is this system's.
        with multiprocessing.get_context("forkserver").Pool(1) as pool:
            seconds, result, megabytes = pool.apply(_alone, (copies, gap, options.first_seed))
        row(
            f"mixed sinha-40 × {copies:,}",
            f"{gap:g}",
            duration(seconds),
            gap_of(result),
            f"{megabytes:.0f} MB",
        )


def unordered(options: argparse.Namespace) -> None:
    seed_table()
    for base, sizes in (("sinha-13", (1, 2, 10)), ("sinha-40", (2, 5, 25))):
        for copies in sizes:
            problem = unordered_twins(base, copies, options.first_seed)
            over_seeds(f"unordered twins of {base} × {copies}", [problem], 1e-9, options.peer_limit)


def lossy_near_twins(options: argparse.Namespace) -> None:
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    families = {
        f"lossy sinha-13 × {copies}": [lossy("sinha-13", copies, seed) for seed in seeds]
        for copies in (2, 5, 10)
    }
    tens = families["lossy sinha-13 × 10"]
    families["the same at demands from 6000 to 28000"] = [
        replace(problem, demand=demand)
        for problem, demand in zip(tens, np.linspace(6_000, 28_000, len(tens)).tolist(), strict=True)
    ]
    families["unordered twins of sinha-13 × 10, with those losses"] = [
        replace(unordered_twins("sinha-13", 10, seed), losses=problem.losses)
        for seed, problem in zip(seeds, tens, strict=True)
    ]
    families["lossy sinha-40 × 5 at 42500"] = [
        replace(lossy("sinha-40", 5, seed), demand=42_500) for seed in seeds
    ]
    table(
        "System", "Proven to 1e-7", "Median", "Slowest", "Worst gap", "Valid", "Median to verify", "Slowest"
    )
    for name, problems in families.items():
        results = [hybrid.solve(problem, gap=1e-7, time_limit=10, certificate=True) for problem in problems]
        checks = [verified(problem, result) for problem, result in zip(problems, results, strict=True)]
        solving, checking = [result.seconds for result in results], [seconds for _, seconds in checks]
        row(
            name,
            f"{sum(result.status == 'optimal' for result in results)} of {len(results)}",
            duration(statistics.median(solving)),
            duration(max(solving)),
            gap_of(max(results, key=lambda result: np.inf if result.gap is None else result.gap)),
            sum(valid for valid, _ in checks),
            duration(statistics.median(checking)),
            duration(max(checking)),
        )


def verified(problem: Problem, result: hybrid.Result) -> tuple[bool, float]:
    began = time.perf_counter()
    return hybrid.verify(problem, result.certificate).valid, time.perf_counter() - began


def certificates(options: argparse.Namespace) -> None:
    table("System", "Steps", "Valid", "Bound below the optimum by", "Time to verify")
    seed = options.first_seed
    for name, problem in {
        "sinha-40": edmodel.load("sinha-40"),
        "sinha-40 × 16": edmodel.load("sinha-40", copies=16),
        "chiang-10 × 64": edmodel.load("chiang-10", copies=64),
        "gaing-15": edmodel.load("gaing-15"),
        "lossy sinha-40": lossy("sinha-40", 1, seed),
        "near-twins of sinha-13 × 10": near_twins("sinha-13", 10, seed),
        "mixed sinha-40 × 25": mixed("sinha-40", 25, seed),
        "unordered twins of sinha-40 × 25": unordered_twins("sinha-40", 25, seed),
        "sinha-40 under a cap of 200000": edmodel.load("sinha-40", emission_cap=200_000),
    }.items():
        result = hybrid.solve(problem, certificate=True)
        (valid, seconds), steps = verified(problem, result), len(result.certificate["steps"])
        row(name, f"{steps:,}", "yes" if valid else "NO", gap_of(result), duration(seconds))


def emissions(options: argparse.Namespace) -> None:
    table("System", "Exact", "Gap", "Nodes", "SCIP", "SCIP ÷ exact", "Target")
    for system, cap, target in (("basu-10", 4200, "100"), ("sinha-40", 200_000, "")):
        problem = edmodel.load(system, emission_cap=cap)
        (seconds, result), other = timed(problem), peer(problem, "scip", options.peer_limit)
        if other.cost is not None and result.lower_bound > other.cost * (1 + 1e-7):
            sys.exit(f"{system}: the bound {result.lower_bound} is above SCIP's cost {other.cost}")
        ratio = f"{'' if other.status == 'optimal' else 'at least '}{other.seconds / seconds:,.0f}"
        name = f"{system} under a cap of {cap}"
        row(name, duration(seconds), gap_of(result), result.nodes, peer_cell(other), ratio, target)

    table("101 caps from least emission to least cost", "Proven to 1e-9", "In all (target 10 s)", "Slowest")
    for system in ("sinha-40", "basu-10", "abido-6"):
        problem = edmodel.load(system)
        ends = [hybrid.solve(replace(problem, minimize=goal)).emission for goal in ("emission", "cost")]
        began = time.perf_counter()
        results = [hybrid.solve(replace(problem, emission_cap=cap)) for cap in np.linspace(*ends, 101)]
        seconds, slowest = time.perf_counter() - began, max(result.seconds for result in results)
        row(
            system,
            sum(result.status == "optimal" for result in results),
            duration(seconds),
            duration(slowest),
        )

    seed_table()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    for name, family, copies in (("lossy sinha-40", lossy, 1), ("mixed sinha-40 × 25", mixed, 25)):
        problems = [replace(family("sinha-40", copies, seed), emission_cap=3e5 * copies) for seed in seeds]
        over_seeds(f"{name}, capped at 300000 a copy", problems, 1e-9, options.peer_limit)


def networks(options: argparse.Namespace) -> None:
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    seed_table()
    for units, buses, tight_share in ((69, 300, 0.05), (69, 300, 1.0), (500, 1400, 0.03)):
        for costs, quadratic in (("linear", 0.0), ("quadratic", 0.02)):
            fleets = {seed: smooth(units, seed, quadratic=quadratic) for seed in seeds}
            problems = [networked(own, buses, seed, tight_share=tight_share) for seed, own in fleets.items()]
            over_seeds(f"{costs} costs, {buses} buses, {tight_share:.0%} of lines tight", problems, 1e-9)


def limits(options: argparse.Namespace) -> None:
    table("System", "Time limit", "Returned after", "Gap")
    for name, problem in {
        "unordered twins of sinha-40 × 2,500": unordered_twins("sinha-40", 2500, options.first_seed),
        "lossy sinha-40 × 50": lossy("sinha-40", 50, options.first_seed),
    }.items():
        for limit in (0, 2, 5):
            seconds, result = timed(problem, time_limit=limit)
            row(name, f"{limit} s", duration(seconds), gap_of(result))


PARTS = {
    "peers": peers,
    "sweeps": sweeps,
    "lossy": with_losses,
    "large": large,
    "huge": huge,
    "unordered": unordered,
    "lossy-near-twins": lossy_near_twins,
    "certificates": certificates,
    "emissions": emissions,
    "networks": networks,
    "limits": limits,
}

if __name__ == "__main__":
    os.environ["EDHYBRID_COMPILE"] = "always"
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--peer-limit", type=float, default=60, help="seconds; also for the unordered twins")
    arguments = parser.parse_args()
    hybrid.solve(edmodel.load("sinha-3"))
    hybrid.solve(edmodel.load("sinha-3", reserve=1))
    for part in arguments.only:
        PARTS[part](arguments)
