"""Systems with known optima, and seeded random ones, for every test module."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np

import edmodel
from edmodel import Emission, Losses, Problem, Segment, Unit
from edmodel.evaluation import held_reserves
from edmodel.formats.json_format import from_document

DATA = Path(__file__).parent / "data"


def load_with_flags(system, flags):
    words = flags.split()
    types = {"--demand": float, "--copies": int, "--without": str, "--valve-origin": str, "--reserve": str}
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


def awkward_hours_with_sides():
    """Likewise for single hours with emissions or reserves. SCIP's optima are good to about 1e-3."""
    lines = [json.loads(line) for line in (DATA / "awkward-emissions.jsonl").read_text().splitlines()]
    cases = [(from_document(line["system"]).modified(**line["options"]), line["optimum"]) for line in lines]
    return [case for case in cases if not case[0].is_day]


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


def random_emission(rng, scale=1.0):
    rate = round(rng.uniform(0.005, 0.025), 4) * rng.choice([1, 1, 1, -1])
    figures = (
        rng.integers(0, 300),
        round(rng.uniform(-2, 2), 2),
        round(rng.uniform(0.003, 0.03), 4) * (rng.random() < 0.85),
        rng.choice([0, 0.25, 0.6, 5]),
    )
    return Emission(*(float(figure * scale) for figure in figures), float(rate))


def random_sided_problem(seed, *, emission_scale=1.0, **options):
    """`random_problem` with some of an emission price or objective, a cap and reserves, which often bind.

    Twins mostly stay twins, or differ only in the slope of their emission or in their ramp.
    """
    problem, rng = random_problem(seed, **options), np.random.default_rng([seed, 1])
    units = []
    for unit, before in zip(problem.units, [None, *problem.units], strict=False):
        ramp = unit.ramp_up or [None, 30.0, 90.0][rng.integers(3)]
        own = replace(unit, emission=random_emission(rng, emission_scale), ramp_up=ramp)
        if unit is before:
            emission = units[-1].emission
            steeper = replace(emission, linear=emission.linear + rng.normal() * emission_scale)
            changes = [{}, {}, {"emission": steeper}, {"ramp_up": ramp}, {"emission": own.emission}]
            own = replace(units[-1], **changes[rng.integers(5)])
        units.append(own)
    problem = replace(problem, units=units)
    # The limits are those of some outputs that meet the demand.
    lo, hi = np.array([[unit.pmin, unit.pmax] for unit in units]).T
    shares = rng.uniform(0.5, 1, len(units)) * (hi - lo)
    outputs = np.minimum(lo + shares * (problem.demand - lo.sum()) / (shares.sum() or 1), hi)
    reserve, quick = (held[0] * rng.uniform(0.9, 1.05) for held in held_reserves(problem, outputs))
    cap = edmodel.evaluate(problem, outputs).emission
    choices = {
        "emission_cap": cap + abs(cap) * rng.uniform(-0.08, 0.03),
        "reserve": reserve,
        "quick_reserve": quick,
        **[{"minimize": "emission"}, {"emission_price": rng.uniform(0.1, 5) / emission_scale}][seed % 3 > 0],
    }
    picks = rng.integers(1, 16)
    return replace(problem, **{key: choices[key] for bit, key in enumerate(choices) if picks >> bit & 1})


def in_currency(problem, factor):
    """The problem with every cost, and the price of emission, times a factor."""
    money = ("constant", "linear", "quadratic", "valve_amplitude")
    units = [
        replace(
            unit,
            segments=[
                replace(part, **{name: getattr(part, name) * factor for name in money})
                for part in unit.segments
            ],
            hourly_price=unit.hourly_price and [price * factor for price in unit.hourly_price],
        )
        for unit in problem.units
    ]
    return replace(problem, units=units, emission_price=problem.emission_price * factor)
