"""From PyPSA's generators, loads and storage units to a problem. What cannot be modelled is refused."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path
from typing import Any

from edmodel.errors import InputError
from edmodel.formats.pypsa.components import Component, read_components, read_file
from edmodel.formats.tables.options import Options
from edmodel.formats.text import counted, located, notify, quoted, some_of
from edmodel.hourly import Hourly, times
from edmodel.limits import check_constraint_count, check_hours
from edmodel.problem import Problem
from edmodel.resources import Constraint, Storage
from edmodel.units import Segment, Unit

# The files of what cannot be modelled.
_FOREIGN = {
    "lines": "lines between buses",
    "transformers": "transformers",
    "links": "links",
    "processes": "processes",
    "stores": "stores, unlike storage units,",
    "global_constraints": "global constraints",
    "investment_periods": "investment periods",
}
# Attributes that must keep their defaults, and what they stand for.
_OF_UNITS = {"p_nom_extendable": (0, "choosing its size"), "sign": (1, "another sign")}
_UNCHANGED: dict[str, dict[str, tuple[float | None, str]]] = {
    "generators": {
        **_OF_UNITS,
        "committable": (0, "switching it on and off"),
        "maintainable": (0, "planning its maintenance"),
    },
    "storage_units": {
        **_OF_UNITS,
        "cyclic_state_of_charge": (0, "a cyclic level"),
        "standing_loss": (0, "a standing loss"),
        "inflow": (0, "an inflow"),
        "marginal_cost_storage": (0, "a cost of holding energy"),
        "state_of_charge_set": (None, "a set level"),
        "p_dispatch_set": (None, "a set discharge"),
        "p_store_set": (None, "a set charge"),
    },
    "loads": {"sign": (-1, "another sign")},
}
_SERIES = re.compile(
    r"p_m(?:in|ax)_pu|(?:p|p_store|p_dispatch|state_of_charge)_set|marginal_cost(?:_quadratic|_storage)?"
    r"|ramp_limit_(?:up|down)|efficiency_(?:store|dispatch)|standing_loss|inflow"
)


def read_folder(folder: Path, options: Options) -> Problem:
    if not (folder / "generators.csv").exists():
        raise InputError(f"{folder}: it is a folder, and not one of PyPSA's, which has a generators.csv")
    _refuse_other_components(folder)
    labels = _snapshots(folder)
    generators, stores, loads = (_active(folder, kind, len(labels)) for kind in _UNCHANGED)
    with located(folder):
        check_hours(len(labels), len(generators) + len(stores))
        buses = sorted({each.cells.get("bus", "") for each in (*generators, *stores, *loads)})
        if buses[1:]:
            raise InputError(
                f"it uses several buses ({some_of(list(map(quoted, buses)))}), and here all units feed one"
            )
        if not loads and options.demand is None:
            raise InputError("it has no loads; give --demand MW or --profile FILE")
    is_old = any(
        row.get("pypsa_version", "").startswith("0.") for row in read_file(folder / "network.csv").records()
    )
    units: list[Unit] = []
    for component in (*generators, *stores):
        with located(component.place):
            if is_old and "p_set" not in component.series and component.optional("p_set") is not None:
                raise InputError(
                    "its p_set may mean another thing before PyPSA 1.0; delete it, or export it anew"
                )
            units.append(_generator(component) if len(units) < len(generators) else _store(component))
    constraints = _energy_limits(generators, len(units))
    demand = _demand(loads, len(labels))
    with located(folder):
        problem = Problem(
            units, demand, name=folder.resolve().name, constraints=constraints, hour_labels=labels
        )
        if stores and options.uses_storage:
            from edmodel.formats.pypsa.simultaneous import check_one_way  # SciPy is slow to import.

            check_one_way(problem, is_as_exported=options.demand is None)
    parts: dict[str, list[Any]] = {
        "generator": generators,
        "storage unit": stores,
        "load": loads,
        "snapshot": labels,
    }
    notify(
        folder,
        f"read as PyPSA's: {', '.join(counted(len(own), noun) for noun, own in parts.items() if own)}.",
    )
    return problem


def _refuse_other_components(folder: Path) -> None:
    for kind, what in _FOREIGN.items():
        file = read_file(folder / f"{kind}.csv")
        with located(file.path):
            if any(file.value(cells.get("active", "")) != 0 for cells in file.records()):
                raise InputError(f"{what} cannot be modelled")
    for path in folder.glob("*-marginal_cost-pw.csv"):
        raise InputError(
            f"{path}: PyPSA's piecewise costs are not read; write the units as a table, a row a piece"
        )


def _snapshots(folder: Path) -> list[str]:
    """Their labels. Each counts for one hour, whatever its time, as in PyPSA with weights of 1."""
    file = read_file(folder / "snapshots.csv")
    with located(file.path):
        if "period" in file.headings:
            raise InputError("investment periods cannot be modelled")
        for cells in file.records():
            for weight in cells.keys() & {"objective", "stores", "generators", "weightings"}:
                if file.value(cells[weight]) != 1:
                    raise InputError(
                        f"snapshot weights other than 1 cannot be modelled ({weight} {quoted(cells[weight])})"
                    )
    if not file.rows:
        series = (
            path for path in sorted(folder.glob("*-*.csv")) if _SERIES.fullmatch(path.stem.partition("-")[2])
        )
        file = next(map(read_file, series), file)
    check_hours(len(file.rows))
    return [cells.get("snapshot", row[0]) for row, cells in zip(file.rows, file.records(), strict=True)] or [
        "now"
    ]


def _active(folder: Path, kind: str, hours: int) -> list[Component]:
    """PyPSA leaves the others out too."""
    active: list[Component] = []
    inactive = []
    for component in read_components(folder, kind, hours, _SERIES):
        check_hours(hours, len(active))
        with located(component.place):
            if kind != "loads" and component.optional("p_nom") is None:
                raise InputError("it has no p_nom")
            if not component.fixed("active", 1):
                inactive.append(quoted(component.name))
                continue
            for attribute, (default, what) in _UNCHANGED[kind].items():
                if set(component.values(attribute, default)) != {default}:
                    raise InputError(f"{what} ({attribute}) cannot be modelled")
        active.append(component)
    if inactive:
        notify(
            folder / f"{kind}.csv",
            f"as in PyPSA, these are not active and take no part: {some_of(inactive)}.",
        )
    return active


def _demand(loads: list[Component], hours: int) -> Hourly:
    totals = [Decimal(0)] * hours
    for load in loads:
        with located(load.place):
            totals = [
                total + Decimal(repr(own)) for total, own in zip(totals, load.hourly("p_set", 0), strict=True)
            ]
    return tuple(map(float, totals)) if hours > 1 else float(totals[0])


def _megawatts(component: Component, shares: Iterable[float]) -> list[float]:
    size = component.fixed("p_nom", 0)
    return [times(share, size) + 0.0 for share in shares]


def _limits(component: Component, least: float) -> dict[str, Any]:
    """The fields of a unit that `p_min_pu`, whose default is `least`, `p_max_pu` and `p_set` give."""
    lows = _megawatts(component, component.hourly("p_min_pu", least))
    highs = _megawatts(component, component.hourly("p_max_pu", 1))
    if least and (max(lows) > 0 or min(highs) < 0):
        raise InputError("a storage unit's p_min_pu must be at most 0, and its p_max_pu at least 0")
    # Under a time series, the unit keeps its whole size, and the series becomes its hourly limit.
    pmin = min(lows + _megawatts(component, [least] if "p_min_pu" in component.series else []))
    pmax = max(highs + _megawatts(component, [1] if "p_max_pu" in component.series else []))
    for hour, output in enumerate(component.values("p_set")):
        if output is not None and not lows[hour] <= output <= highs[hour]:
            raise InputError(f"its p_set {output:.12g} in snapshot {hour + 1} is beyond its limits")
        if output is not None:
            lows[hour] = highs[hour] = output
    if "p_set" not in component.series and component.optional("p_set") is not None:
        pmin = pmax = lows[0]
    return {
        "pmin": pmin,
        "pmax": pmax,
        "hourly_pmin": None if set(lows) == {pmin} else lows,
        "hourly_pmax": None if set(highs) == {pmax} else highs,
    }


def _generator(component: Component) -> Unit:
    ramps: dict[str, Any] = {}
    for way, switching in (("up", "start_up"), ("down", "shut_down")):
        share = component.optional(f"ramp_limit_{way}")
        if share is None and component.optional(f"ramp_limit_{switching}") is not None:
            share = 1.0  # PyPSA fills in this, once either limit is given.
        if share is not None and share != math.inf:
            ramps[f"ramp_{way}"] = _megawatts(component, [share])[0]
    prices = component.hourly("marginal_cost", 0)
    is_fixed = len(set(prices)) == 1
    return Unit.single_fuel(
        **_limits(component, 0),
        **ramps,
        linear=prices[0] if is_fixed else 0.0,
        hourly_price=None if is_fixed else prices,
        quadratic=component.fixed("marginal_cost_quadratic", 0),
        previous=component.optional("p_init") if ramps else None,
        name=component.name,
    )


def _store(component: Component) -> Unit:
    """Its marginal cost is on what it gives alone, and it may end at any level."""
    limits = _limits(component, -1)
    pmin, pmax = limits["pmin"], limits["pmax"]
    linear, quadratic = (component.fixed(name, 0) for name in ("marginal_cost", "marginal_cost_quadratic"))
    segments = [Segment(pmin, pmax, constant=0, linear=0, quadratic=0)]
    if (linear or quadratic) and pmax > 0:
        segments = [Segment(pmin, 0, constant=0, linear=0, quadratic=0)] if pmin < 0 else []
        segments.append(Segment(max(pmin, 0), pmax, constant=0, linear=linear, quadratic=quadratic))
    storage = Storage(
        _megawatts(component, [component.fixed("max_hours", 1)])[0],
        component.fixed("state_of_charge_initial", 0),
        final=0.0,
        charge_efficiency=component.fixed("efficiency_store", 1),
        discharge_efficiency=component.fixed("efficiency_dispatch", 1),
    )
    return Unit(**limits, segments=segments, storage=storage, name=component.name)


def _energy_limits(generators: list[Component], units: int) -> list[Constraint]:
    constraints: list[Constraint] = []
    for index, component in enumerate(generators):
        with located(component.place):
            for side, none in (("min", -math.inf), ("max", math.inf)):
                if (limit := component.optional(f"e_sum_{side}", none)) != none:
                    check_constraint_count(len(constraints) + 1, units)
                    weights = [float(each == index) for each in range(units)]
                    bound: dict[str, Any] = {side: limit}
                    constraints.append(
                        Constraint(weights, **bound, name=f"e_sum_{side} of {component.name}", over="day")
                    )
    return constraints
