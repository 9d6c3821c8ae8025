"""`edhybrid list`."""

from typing import Any

import edmodel
import instances
from edmodel.scope import NEEDS
from hybrid.cli.terminal import SUCCESS, JsonFlag, print_json
from hybrid.methods import METHODS
from hybrid.reports.table import Table
from hybrid.wording.quantities import range_text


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
            {
                "name": name,
                "summary": method.summary,
                "stochastic": method.stochastic,
                "takes": sorted(method.takes),
            }
            for name, method in METHODS.items()
        ]
        print_json({"systems": systems, "methods": methods})
        return SUCCESS
    rows = [
        (system["name"], str(system["units"]), range_text(system["demand"]), ", ".join(_traits(system)))
        for system in systems
    ]
    print(Table(("System", "Units", "Demand MW", "Features"), rows, "<>><").text(), end="\n\n")
    ways = [(name, way.summary) for name, way in METHODS.items()]
    print(Table(("Method", "What it is"), ways, "<<").text(), end="\n\n")
    for need in NEEDS:
        takers = ", ".join(name for name, way in METHODS.items() if need in way.takes)
        print(f"Methods for {need}: {takers or 'none'}")
    if sources:
        for system in systems:
            print(f"\n{system['name']}: {system['source']}.\n{system['notes']}")
    return SUCCESS


def _traits(system: dict[str, Any]) -> list[str]:
    hours = [f"{system['hours']} hours"] if system["hours"] > 1 else []
    emissions = ["emissions"] if system["emissions"] else []
    return [*hours, *system["features"], *emissions]


def _described(name: str) -> dict[str, Any]:
    problem = edmodel.load(instances.path(name))
    return {
        "name": name,
        "units": len(problem.units),
        "demand": problem.demand,
        "hours": problem.hours,
        "features": list(problem.features),
        "emissions": problem.has_emissions,
        "source": problem.source,
        "notes": problem.notes,
    }
