"""What ties a certificate to its problem: the heading, and the parts of a problem that the checker knows."""

import hashlib
import json
from dataclasses import astuple, fields
from itertools import zip_longest
from typing import Any

from edmodel import Emission, Problem
from hybrid.certificates.spans import spans_of, spans_within

KIND = "edhybrid certificate"

# The fields that the checker either states or knows to have no bearing on the answer.
_KNOWN_FIELDS = {
    "problem": "units demand losses valve_origin reserve quick_reserve emission_price emission_cap minimize "
    "constraints name source notes emission_unit",
    "unit": "pmin pmax segments zones previous ramp_up ramp_down emission name "
    "hourly_pmin hourly_pmax hourly_price storage",
    "storage": "capacity initial minimum final charge_efficiency discharge_efficiency",
    "constraint": "weights min max over name",
    "segment": "lo hi constant linear quadratic valve_amplitude valve_frequency fuel",
    "emission": "constant linear quadratic exp_amplitude exp_rate",
    "losses": "B B0 B00",
}
# How a message says that a key is absent, and what it holds.
_SIDE_WORDS = {
    "minimize": ("cost as the objective", "emission as the objective"),
    "emission_price": ("no emission price", "an emission price of {:.15g}"),
    "emission_cap": ("no emission cap", "an emission cap of {!r}"),
    "reserve": ("no reserve", "a reserve of {:.15g} MW"),
    "quick_reserve": ("no quick reserve", "a quick reserve of {:.15g} MW"),
}


def heading(problem: Problem) -> dict[str, Any]:
    """The keys that tie a certificate to its problem."""
    return {
        "format": earliest_format(problem),
        "kind": KIND,
        "system": problem.name,
        "units": len(problem.units),
        "demand": list(problem.demands) if problem.hours > 1 else problem.demands[0],
        **side_keys(problem),
        "fingerprint": fingerprint(problem),
    }


def uses_emissions(problem: Problem) -> bool:
    return problem.emission_price != 0 or problem.emission_cap is not None or problem.minimize == "emission"


def by_hour(figures: float | tuple[float, ...], hours: int) -> list[float]:
    return list(figures) if isinstance(figures, tuple) else [figures] * hours


def side_keys(problem: Problem) -> dict[str, Any]:
    """What is asked for beyond the balance and the least cost. In format 1 that is nothing."""
    asked: dict[str, Any] = {
        "minimize": None if problem.minimize == "cost" else problem.minimize,
        "emission_price": problem.emission_price or None,
        "emission_cap": problem.emission_cap,
    }
    for key, figures in (("reserve", problem.reserve), ("quick_reserve", problem.quick_reserve)):
        if figures is not None:
            hourly = by_hour(figures, problem.hours)
            asked[key] = hourly if problem.hours > 1 else hourly[0]
    return {key: value for key, value in asked.items() if value is not None}


def is_plain(problem: Problem) -> bool:
    """Whether its spans, its demand and its losses say all that there is to it."""
    return not (side_keys(problem) or _resources(problem))


def earliest_format(problem: Problem) -> int:
    return 3 if _resources(problem) else 2 if side_keys(problem) or problem.hours > 1 else 1


def _resources(problem: Problem) -> list[object]:
    """The data that format 3 adds, if there is any."""
    found: list[object] = []
    for index, unit in enumerate(problem.units):
        own = (unit.hourly_pmin, unit.hourly_pmax, unit.hourly_price, unit.storage and astuple(unit.storage))
        if any(own):
            found.append((index, *own))
    return found + [(own.weights, own.min, own.max, own.over) for own in problem.constraints]


def fingerprint(problem: Problem) -> str:
    """A hash of the spans, the losses, and the other data that is in use. Names and notes do not count."""
    # Adding zero turns −0.0 into 0.0.
    numbers: list[object] = [
        [[number + 0.0 for number in span] for span in spans_of(unit, problem.valve_origin)]
        for unit in problem.units
    ]
    if problem.losses is not None:
        numbers += [(problem.losses.B + 0.0).tolist(), (problem.losses.B0 + 0.0).tolist()]
        numbers.append(problem.losses.B00 + 0.0)
    if uses_emissions(problem):
        numbers.append([[n + 0.0 for n in astuple(unit.emission or Emission())] for unit in problem.units])
    if problem.reserve is not None or problem.quick_reserve is not None:
        numbers.append([[unit.pmax + 0.0, unit.ramp_up] for unit in problem.units])
    if problem.hours > 1:
        for unit in problem.units:
            numbers += [
                unit.ramp_up,
                unit.ramp_down,
                spans_within(unit, problem.valve_origin, unit.pmin, unit.pmax),
            ]
    numbers += _resources(problem)
    return hashlib.sha256(json.dumps(numbers).encode()).hexdigest()


def mismatch(problem: Problem, document: dict[str, Any]) -> str | None:
    """Why the certificate is not for this problem, if it is not."""
    if (name := _unknown_field(problem)) is not None:
        return f"the checker does not know this problem's {name}"
    if document["units"] != len(problem.units):
        return f"it is for {document['units']} units, and this system has {len(problem.units)}"
    is_day, asked = isinstance(document["demand"], list), side_keys(problem)
    if (hours := len(document["demand"]) if is_day else 1) != problem.hours or is_day != (hours > 1):
        return f"it is for {hours:,} hour{'s' * (hours != 1)}, and this problem has {problem.hours:,}"
    if document["demand"] != (demand := list(problem.demands) if is_day else problem.demands[0]):
        when, made, given = _first_difference(document["demand"], demand)
        return f"it is for a demand of {made:.15g} MW{when}, not {given:.15g} MW"
    for key, words in _SIDE_WORDS.items():
        if document.get(key) != asked.get(key):
            when, *both = _first_difference(document.get(key), asked.get(key))
            made, given = (words[0] if own is None else words[1].format(own) for own in both)
            return f"it is for {made}{when}, and this problem has {given}"
    if document["fingerprint"] != fingerprint(problem):
        return "it is for other units, losses or constraints; give the options that it was made with"
    if document["format"] < (needed := earliest_format(problem)):
        return f"this problem needs format {needed}"
    return None


def _first_difference(made: Any, given: Any) -> tuple[str, Any, Any]:
    """Words for the hour, if either has a figure an hour, and the two figures there."""
    if not (isinstance(made, list) or isinstance(given, list)):
        return "", made, given
    pairs = enumerate(zip_longest(made or [], given or []), start=1)
    return next(((f" in hour {hour}", *pair) for hour, pair in pairs if pair[0] != pair[1]), ("", None, None))


def _unknown_field(problem: Problem) -> str | None:
    """The name of one that is set. To pass over it would be to check a different problem."""
    records: dict[str, list[Any]] = {
        "problem": [problem],
        "unit": list(problem.units),
        "segment": [segment for unit in problem.units for segment in unit.segments],
        "emission": [unit.emission for unit in problem.units if unit.emission],
        "storage": [unit.storage for unit in problem.units if unit.storage],
        "constraint": list(problem.constraints),
        "losses": [problem.losses] if problem.losses else [],
    }
    for kind, own in records.items():
        known = _KNOWN_FIELDS[kind].split()
        for record in own:
            for field in fields(record):
                if field.compare and field.name not in known and getattr(record, field.name) != field.default:
                    return field.name
    return None
