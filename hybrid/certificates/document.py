"""Certificates as files: writing one, and verifying one against a problem."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from edmodel import InputError, Problem
from edmodel.files import PathLike, write_text
from edmodel.formats.json_format import parse_json
from edmodel.formats.text import located, read_text
from edmodel.scope import check_taken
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


def heading(problem: Problem) -> dict[str, Any]:
    """The keys that tie a certificate to its problem."""
    return {
        "format": 2 if side_keys(problem) else 1,
        "kind": KIND,
        "system": problem.name,
        "units": len(problem.units),
        "demand": problem.demand,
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
    """Check a certificate, or the file that holds one, in interval arithmetic and without the solver."""
    from hybrid.certificates.checker import check
    from hybrid.certificates.replay import Rejected
    from hybrid.certificates.shape import well_formed

    check_taken(problem, "verify", ("emissions", "reserves"))
    document = _opened(certificate)
    try:
        document = well_formed(document)
    except ValueError as fault:
        return Verification(False, reason=f"it is malformed: {fault}")
    if (mismatch := _other_subject(problem, document)) is not None:
        return Verification(False, reason=mismatch)
    try:
        check(problem, document)
    except Rejected as fault:
        return Verification(False, reason=str(fault))
    return Verification(True, document["lower_bound"], infeasible=document["lower_bound"] is None)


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
    if document["demand"] != problem.demands[0]:
        return f"it is for a demand of {document['demand']:.15g} MW, not {problem.demands[0]:.15g} MW"
    asked = side_keys(problem)
    for key, words in _SIDE_WORDS.items():
        if document.get(key) != asked.get(key):
            made, given = (
                words[0] if own.get(key) is None else words[1].format(own[key]) for own in (document, asked)
            )
            return f"it is for {made}, and this problem has {given}"
    if asked and document["format"] == 1:
        return "format 1 knows no emissions or reserves"
    if document["fingerprint"] != fingerprint(problem):
        return "it is for other units or losses; give the options that it was made with"
    return None
