"""Days with known optima, and seeded random ones."""

import json
from dataclasses import replace

import numpy as np

import edmodel
from edmodel.formats.json_format import from_document
from tests.systems import DATA, random_emission, random_problem


def awkward_days():
    """(problem, SCIP's optimum to about 1e-3, or None if infeasible) for small days made to trip solvers."""
    files = (DATA / "awkward-periods.jsonl", DATA / "awkward-emissions.jsonl")
    lines = [json.loads(line) for file in files for line in file.read_text().splitlines()]
    cases = [(from_document(line["system"]).modified(**line["options"]), line["optimum"]) for line in lines]
    return [(problem, optimum) for problem, optimum in cases if problem.is_day]


def random_day(seed, *, units=3, hours=3, sides=False, **options):
    """Any of the model's features, with one-way, fractional and zero ramps. Some are infeasible."""
    rng, hour = np.random.default_rng([seed, hours]), random_problem(seed, units=units, **options)
    changed = {}
    for unit in hour.units:
        up, down = (rng.choice([None, 0.0, 20.0, *np.round(rng.uniform(8, 70, 7), 1)]) for _ in range(2))
        ramps = {"ramp_up": up, "ramp_down": up if rng.random() < 0.3 else down}
        previous = round(rng.uniform(unit.pmin, unit.pmax), 1) if rng.random() < 0.2 else None
        emission = random_emission(rng) if sides else None
        changed.setdefault(unit, replace(unit, previous=previous, emission=emission, **ramps))
    fleet = [changed[unit] for unit in hour.units]

    # The demands are those of a walk that obeys most ramps, so that they bind and mostly can be met.
    lowest, highest = (np.array([getattr(unit, end) for unit in fleet]) for end in ("pmin", "pmax"))
    rise, fall = (np.array([getattr(u, ramp) for u in fleet], float) for ramp in ("ramp_up", "ramp_down"))
    walk = [np.array([rng.uniform(u.pmin, u.pmax) if u.previous is None else u.previous for u in fleet])]
    for _ in range(hours - 1):
        step = np.nan_to_num(rise if rng.random() < 0.5 else -fall, nan=30.0) * rng.uniform(0.3, 1.15, units)
        walk.append(np.clip(walk[-1] + step, lowest, highest))
    lost = [0.0 if hour.losses is None else hour.losses.at(row) for row in walk]
    day = replace(hour, units=fleet, demand=np.round(np.sum(walk, axis=1) - lost, 1).tolist())
    return _with_sides(day, np.array(walk), rng) if sides else day


def _with_sides(day, walk, rng):
    emitted = edmodel.evaluate(day, walk).emission
    ramps = np.array([np.inf if unit.ramp_up is None else unit.ramp_up for unit in day.units])
    room = np.array([unit.pmax for unit in day.units]) - walk
    choices = {
        "emission_price": round(rng.uniform(0.1, 3), 2),
        "emission_cap": round(emitted - abs(emitted) * rng.uniform(-0.02, 0.03), 1),
        "reserve": np.round(np.minimum(room, ramps).sum(axis=1) * rng.uniform(0.8, 1), 1).tolist(),
        "quick_reserve": round(np.minimum(room, ramps / 6).sum(axis=1).min() * rng.uniform(0.9, 1), 1),
        "minimize": "emission",
    }
    names = list(rng.choice(list(choices), rng.integers(1, 4), replace=False))
    return day.modified(**{n: choices[n] for n in names if n != "emission_price" or "minimize" not in names})
