"""Systems with known optima, and seeded random ones, for every test module."""

import csv
import json
from pathlib import Path

import numpy as np

import edmodel
from edmodel import Losses, Problem, Segment, Unit
from edmodel.formats.json_format import from_document

DATA = Path(__file__).parent / "data"


def load_with_flags(system, flags):
    words = flags.split()
    types = {"--demand": float, "--copies": int, "--without": str, "--valve-origin": str}
    pairs = zip(words[::2], words[1::2], strict=True)
    return edmodel.load(system, **{flag[2:].replace("-", "_"): types[flag](value) for flag, value in pairs})


def known_optima():
    """(system, flags, optimum) for the bundled systems, each confirmed by another solver or a paper."""
    with (DATA / "optima.csv").open() as file:
        return [(row["system"], row["options"], float(row["optimum"])) for row in csv.DictReader(file)]


def awkward_systems():
    """(problem, SCIP's optimum or None if infeasible) for small systems made to trip solvers."""
    lines = [json.loads(line) for line in (DATA / "awkward.jsonl").read_text().splitlines()]
    return [(from_document(line["system"]), line["optimum"]) for line in lines]


def random_unit(rng, *, valves=True):
    pmin = float(rng.integers(0, 150))
    pmax = pmin + float(rng.integers(20, 250)) * (rng.random() > 0.05)
    breaks = sorted(np.round(rng.uniform(pmin, pmax, rng.choice([0, 0, 1, 2])), 1))
    segments = []
    for lo, hi in zip([pmin, *breaks], [*breaks, pmax], strict=True):
        rippled = valves and rng.random() < 0.7
        segments.append(
            Segment(
                lo,
                hi,
                constant=float(rng.integers(0, 500)),
                linear=round(rng.uniform(6, 12) * rng.choice([1, 1, 1, 1, 1, -1]), 2),
                quadratic=round(rng.uniform(0.001, 0.015) * rng.choice([1, 1, 1, 1, 0, -1]), 5),
                valve_amplitude=float(rng.choice([2, 30, 150, -300])) * rippled,
                valve_frequency=round(rng.uniform(0.03, 0.1), 3) * rippled,
            )
        )
    edges = sorted(np.round(rng.uniform(pmin - 10, pmax + 10, 3)))
    zones = [[], [], [edges[:2]], [edges[:2], edges[1:]]][rng.integers(4)]
    ramps = {}
    if rng.random() < 0.25:
        ramps = {"previous": round(rng.uniform(pmin - 10, pmax + 10), 1), "ramp_up": 60.1, "ramp_down": 80.2}
    return Unit(pmin, pmax, segments, zones=zones, **ramps)


def random_problem(seed, *, units=4, losses=False, valves=True):
    """A small system with any of the model's features, twins included. A few are infeasible."""
    rng = np.random.default_rng(seed)
    fleet = []
    for _ in range(units):
        fleet.append(fleet[-1] if fleet and rng.random() < 0.2 else random_unit(rng, valves=valves))
    lowest, highest = sum(unit.pmin for unit in fleet), sum(unit.pmax for unit in fleet)
    kron = None
    if losses:
        root = rng.normal(size=(units, units))
        matrix = root @ root.T / units if rng.random() < 0.5 else root
        kron = Losses(matrix * 1e-4, rng.normal(size=units) * 0.01, rng.uniform(0, 2))
    return Problem(
        fleet,
        round(lowest + (highest - lowest) * rng.uniform(0.15, 0.8), 1),
        losses=kron,
        valve_origin=str(rng.choice(["segment", "unit"])),
    )
