"""Systems with hourly limits, prices, stores and linear constraints: known optima, and seeded random ones."""

import json
from dataclasses import replace

import numpy as np

from edmodel import Constraint, Problem, Storage, Unit
from edmodel.formats.json_format import from_document
from tests.systems import DATA, random_emission, random_problem

ATTRIBUTES = ("hourly_pmax", "hourly_pmin", "hourly_price", "storage", "hour", "day")


def awkward_resources():
    """(problem, SCIP's optimum to about 1e-3, or None if infeasible)."""
    lines = [json.loads(line) for line in (DATA / "awkward-resources.jsonl").read_text().splitlines()]
    return [(from_document(line["system"]), line["optimum"]) for line in lines]


def random_resources(seed, *, hours=3, units=3, losses=False):
    """The first two units are twins but for one new attribute. Other new features come at random."""
    rng, base = np.random.default_rng([seed, 3]), random_problem(seed, units=units, losses=losses)
    ramps = {
        "previous": None,
        "ramp_up": rng.choice([None, 40.0, 70.0]),
        "ramp_down": rng.choice([None, 50.0]),
    }
    fleet = [replace(unit, emission=random_emission(rng), **ramps) for unit in base.units]
    fleet[1], attribute = fleet[0], ATTRIBUTES[seed % len(ATTRIBUTES)]
    if attribute == "storage" or (units > 2 and rng.random() < 0.3):
        store = Unit.single_fuel(-40, 50, linear=rng.choice([0, 1.5]), emission=fleet[0].emission)
        for index in (0, 1) if attribute == "storage" else (2,):
            fleet[index] = replace(store, storage=_storage(rng))
    lo, hi = (np.array([getattr(unit, end) for unit in fleet]) for end in ("pmin", "pmax"))
    walk = lo + (hi - lo) * np.clip(rng.uniform(0.3, 0.7, units) + rng.normal(0, 0.1, (hours, units)), 0, 1)
    walk[:, [unit.storage is not None for unit in fleet]] = 0.0

    for index, name in [
        (1, attribute),
        *((units - 1, name) for name in ATTRIBUTES[:3] if rng.random() < 0.2),
    ]:
        figures = {
            "hourly_pmax": np.minimum(walk[:, index] + rng.uniform(0, 30, hours), hi[index]),
            "hourly_pmin": np.maximum(walk[:, index] - rng.uniform(0, 30, hours), lo[index]),
            "hourly_price": rng.uniform(-8, 8, hours),
        }
        if name in figures:
            fleet[index] = replace(fleet[index], **{name: figures[name].tolist()})
    scopes = [over for over in ("hour", "hour", "day") if over == attribute or rng.random() < 0.2]
    demands = [round(row.sum() - (base.losses.at(row) if losses else 0), 1) for row in walk]
    problem = Problem(
        fleet,
        demands if hours > 1 else demands[0],
        losses=base.losses,
        constraints=[_constraint(rng, walk, over) for over in scopes],
    )
    options = {"reserve": 15.0, "emission_price": 0.5}
    return problem.modified(**{name: value for name, value in options.items() if rng.random() < 0.2})


def _storage(rng):
    capacity = float(rng.choice([15, 40, 120]))
    initial, final = (capacity * rng.uniform(0.2, 0.8, 2)).round(1).tolist()
    efficiencies = dict(
        zip(("charge_efficiency", "discharge_efficiency"), rng.choice([1, 0.9, 0.7], 2), strict=True)
    )
    return Storage(
        capacity,
        initial,
        minimum=rng.choice([0, 0.1 * capacity]),
        final=rng.choice([None, final]),
        **efficiencies,
    )


def _constraint(rng, walk, over):
    weights = rng.choice([0, 1, 1, -1, 0.35], walk.shape[1])
    weights[:2] = 1, rng.choice([0, -1, 0.5])
    sums = walk @ weights
    middle, width = (sums if over == "hour" else sums.sum()).round(1), rng.choice([0, 5, 25])
    limits = {"min": (middle - width).tolist(), "max": (middle + width).tolist()}
    sides = [["min"], ["max"], ["min", "max"]][rng.integers(3)]
    return Constraint(weights.tolist(), over=over, **{side: limits[side] for side in sides})
