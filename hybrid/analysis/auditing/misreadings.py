"""The other ways in which the literature reads a system's data."""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any, Literal, NamedTuple

import edmodel
import instances
from edmodel import Losses, Problem, Unit
from edmodel.constraints import SIDE_FEATURES
from edmodel.problem import stores_of

Aspect = Literal["cost", "ranges", "balance", "sides", "emission"]

# Per-unit coefficients on 100 MVA go wrong by this factor.
_BASE_MVA = 100


class Misreading(NamedTuple):
    name: str
    """It follows the word "with" in a sentence."""
    aspect: Aspect
    """Which check of a dispatch it bears on."""
    apply: Callable[[Problem], Problem]
    sine_sign: int = 0
    """As in `cost_ranges`. No `Problem` can state a signed sine, so its optimum is not computed."""


def misreadings_of(problem: Problem) -> list[Misreading]:
    """Those that make a difference to this problem, the commonest first."""
    found = [
        Misreading(variant["name"], variant["aspect"], partial(_varied, variant))
        for variant in _known_variants(problem)
    ]
    features = problem.features
    if any(
        part.has_valve_points and part.lo != unit.pmin for unit in problem.units for part in unit.segments
    ):
        origin = "unit" if problem.valve_origin == "segment" else "segment"
        other = partial(Problem.modified, valve_origin=origin)
        found.insert(0, Misreading(f"the {origin} valve origin", "cost", other))
    if "valve-points" in features:
        signed = "the sine without its absolute value"
        found += [
            Misreading(signed, "cost", Problem.modified, 1),
            Misreading(f"{signed}, and its sign reversed", "cost", Problem.modified, -1),
            _ignoring("cost", "valve-points"),
        ]
    if "prices" in features:
        found.append(_ignoring("cost", "prices"))
    found += [_ignoring("ranges", name) for name in ("availability", "ramps", "zones") if name in features]
    if "ramps" in features and "zones" in features:
        found.append(_ignoring("ranges", "ramps", "zones"))
    found += [_ignoring("sides", feature) for feature in SIDE_FEATURES if feature in features]
    if any(store.charge_efficiency * store.discharge_efficiency < 1 for store in stores_of(problem).values()):
        found.append(Misreading("storage that loses nothing", "sides", _with_lossless_stores))
    if problem.losses is not None:
        found += [*_loss_misreadings(problem.losses), _ignoring("balance", "losses")]
    return found


def _known_variants(problem: Problem) -> list[Mapping[str, Any]]:
    """The recorded variants of a bundled system, if the problem has its units under any name."""
    return [
        variant
        for system, variants in _variants().items()
        # A variant's other pmin could contradict hourly limits.
        if _has_units_of(problem, _bundled(system)) and "availability" not in problem.features
        for variant in variants
        if ("losses" not in variant or problem.losses == _bundled(system).losses)
        and ("data" not in variant or _same_data(problem, _bundled(system)))
    ]


def _ignoring(aspect: Aspect, *features: str) -> Misreading:
    name = " and ".join(features).replace("-", " ")
    return Misreading(f"{name} ignored", aspect, partial(Problem.modified, without=features))


def _with_lossless_stores(problem: Problem) -> Problem:
    units = list(problem.units)
    for index, store in stores_of(problem).items():
        lossless = replace(store, charge_efficiency=1.0, discharge_efficiency=1.0)
        units[index] = replace(units[index], storage=lossless)
    return replace(problem, units=units)


def _loss_misreadings(losses: Losses) -> Iterator[Misreading]:
    scalings = {
        "B0 and B00 dropped": (0, 0),
        "B00 dropped": (1, 0),
        "B0 dropped": (0, 1),
        f"B00 divided by {_BASE_MVA}": (1, 1 / _BASE_MVA),
        f"B00 multiplied by {_BASE_MVA}": (1, _BASE_MVA),
        f"B0 divided by {_BASE_MVA}": (1 / _BASE_MVA, 1),
        f"B0 multiplied by {_BASE_MVA}": (_BASE_MVA, 1),
        f"B0 and B00 divided by {_BASE_MVA}": (1 / _BASE_MVA, 1 / _BASE_MVA),
        f"B0 and B00 multiplied by {_BASE_MVA}": (_BASE_MVA, _BASE_MVA),
    }
    for name, (linear, constant) in scalings.items():
        if (linear == 1 or losses.B0.any()) and (constant == 1 or losses.B00):
            yield Misreading(name, "balance", partial(_with_scaled_losses, linear, constant))


def _with_scaled_losses(linear: float, constant: float, problem: Problem) -> Problem:
    assert problem.losses is not None
    losses = problem.losses
    return replace(problem, losses=Losses(losses.B, losses.B0 * linear, losses.B00 * constant))


def _varied(variant: Mapping[str, Any], problem: Problem) -> Problem:
    if "data" in variant:
        return replace(
            problem, units=_bundled(variant["data"]).units, losses=_bundled(variant["data"]).losses
        )
    if "losses" in variant:
        return _with_scaled_losses(variant["losses"]["B0_factor"], variant["losses"]["B00_factor"], problem)
    size = len(_bundled(variant["system"]).units)
    units = [
        _varied_unit(variant, unit) if index % size == variant["unit"] - 1 else unit
        for index, unit in enumerate(problem.units)
    ]
    return replace(problem, units=units)


def _varied_unit(variant: Mapping[str, Any], unit: Unit) -> Unit:
    first, *others = unit.segments
    pmin = variant.get("pmin", unit.pmin)
    first = replace(first, lo=pmin, valve_amplitude=variant.get("valve_amplitude", first.valve_amplitude))
    return replace(unit, pmin=pmin, segments=[first, *others])


def _has_units_of(problem: Problem, bundled: Problem) -> bool:
    copies, rest = divmod(len(problem.units), len(bundled.units))
    return not rest and all(
        (unit.pmin, unit.pmax, unit.segments[0].linear) == (known.pmin, known.pmax, known.segments[0].linear)
        for unit, known in zip(problem.units, [*bundled.units] * copies, strict=True)
    )


def _same_data(problem: Problem, bundled: Problem) -> bool:
    units, known = (
        [replace(unit, name=None, emission=None) for unit in own.units] for own in (problem, bundled)
    )
    return not problem.has_emissions and (units, problem.losses) == (known, bundled.losses)


@cache
def _bundled(system: str) -> Problem:
    return edmodel.load(system)


@cache
def _variants() -> dict[str, list[dict[str, Any]]]:
    document = json.loads(instances.VARIANTS.read_text(encoding="utf-8"))
    return {
        system: [{"system": system, **entry} for entry in entries] for system, entries in document.items()
    }
