"""`edhybrid list`."""

from typing import Any

import edmodel
import instances
from hybrid.cli.terminal import SUCCESS, JsonFlag, print_json
from hybrid.methods import METHODS
from hybrid.reports.numbers import megawatts
from hybrid.reports.text import columns


def command(*, sources: bool = False, json: JsonFlag = False) -> int:
    """Show the bundled systems and the methods.

    Parameters
    ----------
    sources
        Also show where each system's data comes from, and the notes on it.
    """
    systems = [_described(name) for name in instances.names()]
    if json:
        methods = [
            {"name": name, "summary": method.summary, "stochastic": method.stochastic}
            for name, method in METHODS.items()
        ]
        print_json({"systems": systems, "methods": methods})
        return SUCCESS
    rows = [
        (system["name"], str(system["units"]), megawatts(system["peak"]), ", ".join(system["features"]))
        for system in systems
    ]
    print(columns([("System", "Units", "Demand MW", "Features"), *rows], "<>><"), end="\n\n")
    print(columns([("Method", "What it is"), *((name, way.summary) for name, way in METHODS.items())], "<<"))
    if sources:
        for system in systems:
            print(f"\n{system['name']}: {system['source']}.\n{system['notes']}")
    return SUCCESS


def _described(name: str) -> dict[str, Any]:
    problem = edmodel.load(instances.path(name))
    return {
        "name": name,
        "units": len(problem.units),
        "demand": problem.demand,
        "hours": problem.hours,
        "peak": max(problem.demands),
        "features": list(problem.features),
        "source": problem.source,
        "notes": problem.notes,
    }
