"""Days that leave almost no freedom: how many small ones are closed, and how soon large ones have a schedule.

python benchmarks/tight_days.py [--only PART ...] [--days 1000] [--first 0] [--gap 1e-6] [--seconds 10]
[--verify]
"""

import argparse
import os
import statistics
from dataclasses import replace
from pathlib import Path

import numpy as np
from exact import duration, gap_of, row

import edmodel
import hybrid
from edmodel import Emission, Losses, Problem, Segment, Unit
from hybrid.methods import Request
from hybrid.solving import run_request

HARD_CASES = Path(__file__).parents[1] / "tests" / "data" / "tight"


def large_day(seed: int) -> Problem:
    """30 to 45 units and 24 hours. It is feasible: the demands are those of a walk at the ramps' limits."""
    rng = np.random.default_rng(seed)
    return _day_and_walk(rng, int(rng.integers(30, 46)), 24)[0]


def _day_and_walk(rng: np.random.Generator, count: int, hours: int) -> tuple[Problem, np.ndarray]:
    units: list[Unit] = []
    for _ in range(count):
        units.append(units[-1] if units and rng.random() < 0.15 else _unit(rng))
    walk = _walk(rng, units, hours)
    losses = _losses(rng, count) if rng.random() < 0.6 else None
    demands = [outputs.sum() - (losses.at(outputs) if losses else 0.0) for outputs in walk]
    return Problem(units, tuple(round(demand, 10) for demand in demands), losses=losses), walk


def tight_day(seed: int) -> Problem:
    """Likewise up to 4 units and 5 hours, some with reserves and a cap that the walk just meets or misses."""
    rng = np.random.default_rng(seed)
    day, walk = _day_and_walk(rng, int(rng.integers(2, 5)), int(rng.integers(2, 6)))
    units, hours = day.units, day.hours
    room = np.array([unit.pmax for unit in units]) - walk
    ramps = np.array([unit.ramp_up for unit in units])
    emitted = edmodel.evaluate(day, walk).emission
    choices = {
        "emission_cap": emitted + abs(emitted) * rng.choice([1e-4, 1e-3, 0.02, -0.01]),
        "reserve": (np.minimum(room, ramps).sum(axis=1) * rng.uniform(0.8, 1, hours)).round(4),
        "quick_reserve": (np.minimum(room, ramps / 6).sum(axis=1) * rng.uniform(0.8, 1, hours)).round(4),
        **[{"minimize": "emission"}, {"emission_price": round(rng.uniform(0.1, 3), 2)}][seed % 2],
    }
    return day.modified(**{name: value for name, value in choices.items() if rng.random() < 0.3})


def _unit(rng: np.random.Generator) -> Unit:
    pmin = round(rng.uniform(-15, 120), 1)
    pmax = round(pmin + rng.uniform(40, 220), 1)
    breaks = sorted(rng.uniform(pmin, pmax, rng.choice([0, 0, 1, 2])).round(1))
    segments = [
        Segment(
            lo,
            hi,
            constant=round(rng.uniform(0, 500), 1),
            linear=round(rng.uniform(6, 14), 2),
            quadratic=round(rng.uniform(0.0005, 0.016), 5),
            valve_amplitude=round(rng.uniform(20, 400)) if rng.random() < 0.4 else 0,
            valve_frequency=round(rng.uniform(0.03, 0.25), 3),
        )
        for lo, hi in zip([pmin, *breaks], [*breaks, pmax], strict=True)
    ]
    up, down = (0.0 if rng.random() < 0.08 else round(rng.uniform(3, 70), 1) for _ in range(2))
    zone = round(rng.uniform(pmin + 5, pmax - 20), 1)
    figures = rng.uniform([0, -1.5, 0.003, 0, 0.005], [300, 1.5, 0.03, 0.6, 0.02]).round(4)
    unit = Unit(pmin, pmax, segments, ramp_up=up, ramp_down=down, emission=Emission(*figures.tolist()))
    return replace(unit, zones=[(zone, zone + 12)]) if rng.random() < 0.2 else unit


def _walk(rng: np.random.Generator, units: list[Unit], hours: int) -> np.ndarray:
    """In most hours all units move the same way, and most of them as far as they can."""
    walk = [[_allowed(unit, unit.pmin, round(rng.uniform(unit.pmin, unit.pmax), 1)) for unit in units]]
    for _ in range(hours - 1):
        rising, together, outputs = rng.random() < 0.5, rng.random() < 0.7, []
        for unit, before in zip(units, walk[-1], strict=True):
            ramp = unit.ramp_up if (rising if together else rng.random() < 0.5) else -unit.ramp_down
            share = 1.0 if rng.random() < 0.75 else rng.random()
            outputs.append(_allowed(unit, before, round(before + share * ramp, 1)))
        walk.append(outputs)
    return np.array(walk)


def _allowed(unit: Unit, before: float, output: float) -> float:
    output = min(max(output, unit.pmin), unit.pmax)
    for lo, hi in unit.zones:
        if lo < output < hi:
            return lo if before <= lo else hi
    return output


def _losses(rng: np.random.Generator, count: int) -> Losses:
    root = rng.normal(size=(count, count))
    matrix = root @ root.T / count if rng.random() < 0.7 else 0.3 * root + np.eye(count)
    return Losses((matrix * 1e-4).round(8), (rng.normal(size=count) * 0.01).round(4), 0.5)


def hard_cases(arguments: argparse.Namespace) -> None:
    row("System", "Objective", "Gap", "Time")
    row(*["---"] * 4)
    for file in sorted(HARD_CASES.glob("*.json")):
        result = hybrid.solve(edmodel.load(file), gap=1e-7, time_limit=arguments.seconds)
        row(file.stem, f"{result.objective:.5f}", gap_of(result), duration(result.seconds))


def seeded_days(arguments: argparse.Namespace) -> None:
    results, rejected = [], 0
    for seed in range(arguments.first, arguments.first + arguments.days):
        problem = tight_day(seed)
        result = hybrid.solve(
            problem, "exact", arguments.gap, arguments.seconds, certificate=arguments.verify
        )
        results.append(replace(result, certificate=None))
        if result.status not in ("optimal", "infeasible"):
            print(f"seed {seed}: {result.status}, gap {gap_of(result)}; {result.message}", flush=True)
        if arguments.verify and (reason := hybrid.verify(problem, result.certificate).reason):
            rejected += 1
            print(f"seed {seed}: {reason}", flush=True)
    statuses, times = [result.status for result in results], sorted(result.seconds for result in results)
    print(
        f"Of {len(results):,} days, {statuses.count('optimal')} optimal and {statuses.count('infeasible')} "
        f"infeasible. Median {duration(statistics.median(times))}, 99% within "
        f"{duration(times[int(0.99 * (len(times) - 1))])}, slowest {duration(times[-1])}."
        + (f" {rejected} certificates rejected." if arguments.verify else "")
    )


def first_schedules(arguments: argparse.Namespace) -> None:
    times = []
    for seed in range(arguments.first, arguments.first + arguments.large_days):
        request = Request("exact", 1e-9, arguments.seconds, enough=lambda cost, _: cost is not None)
        result = run_request(large_day(seed), request)
        times.append(result.seconds if result.cost is not None else float("inf"))
        if times[-1] > 3:
            print(f"seed {seed}: {result.status} after {duration(result.seconds)}", flush=True)
    print(
        f"Of {len(times)} large days, {sum(time <= 3 for time in times)} have a schedule within 3 s. "
        f"Median {duration(statistics.median(times))}, slowest {duration(max(times))}."
    )


PARTS = {"hard": hard_cases, "small": seeded_days, "large": first_schedules}

if __name__ == "__main__":
    os.environ["EDHYBRID_COMPILE"] = "always"
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--large-days", type=int, default=100)
    parser.add_argument("--days", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--gap", type=float, default=1e-6)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--verify", action="store_true", help="also check each certificate")
    arguments = parser.parse_args()
    for part in arguments.only:
        PARTS[part](arguments)
