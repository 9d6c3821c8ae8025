"""Users' functions that hold our own objects. `functions.json` has the release's digests."""

from dataclasses import dataclass
from functools import partial

import edmodel
import hybrid
from metaheuristics import Objective


@dataclass(frozen=True)
class Region(edmodel.Problem):
    area: int = 0


def search(objective, bounds, rng, held=None):
    objective(rng.uniform(*bounds.T, size=(5, len(bounds))))


def closing_over(held):
    return lambda objective, bounds, rng: search(objective, bounds, rng, held)


def functions(demand=850):
    units = [
        edmodel.Unit.single_fuel(10, 600, linear=8, previous=400, ramp_up=90, emission=edmodel.Emission(1))
    ]
    problem = edmodel.Problem(units * 2, demand, losses=edmodel.Losses([[1e-5, 0], [0, 2e-5]]), reserve="5%")
    notebook = {"PROBLEM": problem, "evaluate": edmodel.evaluate, "Unit": edmodel.Unit}
    return {
        "closure": closing_over(problem),
        "partial": partial(search, held=problem),
        "global": eval("lambda objective, bounds, rng: (evaluate, PROBLEM, Unit)", notebook),
        "names": partial(search, held=[demand, hybrid.solve, hybrid.sweep, Objective, edmodel.load]),
        "method": closing_over(problem.modified),
        "class method": closing_over([demand, edmodel.Unit.single_fuel]),
        "objective": closing_over(Objective(problem, evaluations=demand)),
        "evaluation": closing_over(edmodel.evaluate(problem, [400, 400])),
        "subclass": closing_over(Region(units, 400, area=demand)),
    }
