"""Certificates as files: writing one, and verifying one against a problem."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

from edmodel import InputError, Problem
from edmodel.files import PathLike, write_text
from edmodel.formats.json_format import parse_json
from edmodel.formats.text import located, read_text
from hybrid.certificates.spans import fingerprint, side_keys

FORMAT = 2
"""The newest. A certificate that needs nothing of it is written as format 1."""
KIND = "edhybrid certificate"

# How a message says that a key is absent, and what it holds.
_SIDE_WORDS = {
    "minimize": ("cost as the objective", "emission as the objective"),
    "emission_price": ("no emission price", "an emission price of {:.15g}"),
    "emission_cap": ("no emission cap", "an emission cap of {!r}"),
    "reserve": ("no reserve", "a reserve of {:.15g} MW"),
    "quick_reserve": ("no quick reserve", "a quick reserve of {:.15g} MW"),
}


@dataclass(frozen=True)
class Verification:
    """A valid certificate proves `lower_bound`, or else that the problem is `infeasible`."""

    valid: bool
    lower_bound: float | None = None
    infeasible: bool = False
    reason: str | None = None
    """Why it is not valid."""
    arithmetic: str | None = field(default=None, compare=False)
    """The arithmetic in which a valid certificate was checked, in words."""


def heading(problem: Problem) -> dict[str, Any]:
    """The keys that tie a certificate to its problem."""
    return {
        "format": 2 if side_keys(problem) or problem.hours > 1 else 1,
        "kind": KIND,
        "system": problem.name,
        "units": len(problem.units),
        "demand": list(problem.demands) if problem.hours > 1 else problem.demands[0],
        **side_keys(problem),
        "fingerprint": fingerprint(problem),
    }


def write_certificate(certificate: Mapping[str, Any] | None, path: PathLike) -> None:
    """Write `Result.certificate` as JSON, one step a line."""
    if certificate is None:
        raise InputError("there is no certificate to write; solve with certificate=True")
    lines = [
        f" {json.dumps(key)}: {json.dumps(value)}," for key, value in certificate.items() if key != "steps"
    ]
    steps = ",\n".join(f"  {json.dumps(step)}" for step in certificate["steps"])
    write_text(path, "\n".join(["{", *lines, ' "steps": [', steps, " ]", "}", ""]))


def verify(problem: Problem, certificate: Mapping[str, Any] | PathLike) -> Verification:
    """Check a certificate, or the file that holds one, without the solver and allowing for all rounding."""
    from hybrid.certificates.checker import check
    from hybrid.certificates.day_shape import well_formed_day
    from hybrid.certificates.replay import Rejected
    from hybrid.certificates.shape import well_formed

    document = _opened(certificate)
    try:
        document = (well_formed_day if isinstance(document.get("demand"), list) else well_formed)(document)
    except ValueError as fault:
        return Verification(False, reason=f"it is malformed: {fault}")
    if (mismatch := _other_subject(problem, document)) is not None:
        return Verification(False, reason=mismatch)
    try:
        if problem.hours == 1:
            check(problem, document)
        else:
            from hybrid.certificates.day import check_day  # It alone needs SciPy.

            check_day(problem, document)
    except Rejected as fault:
        return Verification(False, reason=str(fault))
    bound = document["lower_bound"]
    return Verification(True, bound, infeasible=bound is None, arithmetic=_arithmetic(problem, document))


def _arithmetic(problem: Problem, document: Mapping[str, Any]) -> str:
    if problem.hours > 1 or "convolution" in document:
        return "interval arithmetic for the curves, and double precision with error margins for their sums"
    return "interval arithmetic"


def _opened(certificate: Mapping[str, Any] | PathLike) -> dict[str, Any]:
    if isinstance(certificate, Mapping):
        return _checked_version(dict(certificate))
    text = read_text(certificate)
    with located(certificate):
        return _checked_version(parse_json(text))


def _checked_version(document: object) -> dict[str, Any]:
    if not isinstance(document, dict) or document.get("kind") != KIND:
        raise InputError("this is not a certificate; `edhybrid solve --certificate FILE` writes one")
    version = document.get("format")
    if version not in (1, FORMAT):
        advice = "; a newer edhybrid wrote it" if isinstance(version, int) and version > FORMAT else ""
        raise InputError(f"certificate format {version!r:.20} is not format 1 or {FORMAT}{advice}")
    return document


def _other_subject(problem: Problem, document: dict[str, Any]) -> str | None:
    if document["units"] != len(problem.units):
        return f"it is for {document['units']} units, and this system has {len(problem.units)}"
    is_day, asked = isinstance(document["demand"], list), side_keys(problem)
    if (hours := len(document["demand"]) if is_day else 1) != problem.hours or is_day != (hours > 1):
        return f"it is for {hours:,} hour{'s' * (hours != 1)}, and this problem has {problem.hours:,}"
    if document["demand"] != (demand := heading(problem)["demand"]):
        when, made, given = _first_difference(document["demand"], demand)
        return f"it is for a demand of {made:.15g} MW{when}, not {given:.15g} MW"
    for key, words in _SIDE_WORDS.items():
        if document.get(key) != asked.get(key):
            when, *both = _first_difference(document.get(key), asked.get(key))
            made, given = (words[0] if own is None else words[1].format(own) for own in both)
            return f"it is for {made}{when}, and this problem has {given}"
    if asked and document["format"] == 1:
        return "format 1 knows no emissions or reserves"
    if document["fingerprint"] != fingerprint(problem):
        return "it is for other units or losses; give the options that it was made with"
    return None


def _first_difference(made: Any, given: Any) -> tuple[str, Any, Any]:
    """Words for the hour, if either has a figure an hour, and the two figures there."""
    if not (isinstance(made, list) or isinstance(given, list)):
        return "", made, given
    pairs = enumerate(zip_longest(made or [], given or []), start=1)
    return next(((f" in hour {hour}", *pair) for hour, pair in pairs if pair[0] != pair[1]), ("", None, None))
