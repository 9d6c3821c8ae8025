"""Certificates as files: writing one, and verifying one against a problem."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from edmodel import InputError, Problem
from edmodel.files import PathLike, write_text
from edmodel.formats.json_format import parse_json
from edmodel.formats.text import located, read_text
from hybrid.certificates.identity import KIND, mismatch

FORMAT = 3
"""The newest. A certificate is written in the earliest format that holds it."""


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


def write_certificate(certificate: Mapping[str, Any] | None, path: PathLike) -> None:
    """Write `Result.certificate` as JSON, one step a line."""
    if certificate is None:
        raise InputError("there is no certificate to write; solve with certificate=True")
    lines = [
        f" {json.dumps(key)}: {json.dumps(value)}," for key, value in certificate.items() if key != "steps"
    ]
    steps = ",\n".join(f"  {json.dumps(step)}" for step in certificate["steps"])
    write_text(path, "\n".join(["{", *lines, ' "steps": [', steps, " ]", "}", ""]))


def verify(
    problem: Problem,
    certificate: Mapping[str, Any] | PathLike,
    *,
    progress: Callable[[float], None] | None = None,
) -> Verification:
    """Check a certificate, or the file that holds one, without the solver and allowing for all rounding.

    For a day, `progress` is called now and then with the share that has been checked, from 0 to 1.
    """
    from hybrid.certificates.day.shape import well_formed_day
    from hybrid.certificates.hour.shape import well_formed_hour
    from hybrid.certificates.replay import Rejected

    document = _opened(certificate)
    try:
        document = (well_formed_day if isinstance(document.get("demand"), list) else well_formed_hour)(
            document
        )
    except ValueError as fault:
        return Verification(False, reason=f"it is malformed: {fault}")
    if (reason := mismatch(problem, document)) is not None:
        return Verification(False, reason=reason)
    try:
        if problem.hours == 1:
            from hybrid.certificates.hour.checker import check_hour

            check_hour(problem, document)
        else:
            from hybrid.certificates.day.checker import check_day

            check_day(problem, document, progress or (lambda share: None))
    except Rejected as fault:
        return Verification(False, reason=str(fault))
    bound = document["lower_bound"]
    return Verification(True, bound, infeasible=bound is None, arithmetic=_arithmetic(problem, document))


def _arithmetic(problem: Problem, document: Mapping[str, Any]) -> str:
    if problem.hours > 1:
        return "double precision with error margins"
    if "convolution" in document:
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
    if version not in range(1, FORMAT + 1):
        advice = "; a newer edhybrid wrote it" if isinstance(version, int) and version > FORMAT else ""
        raise InputError(f"certificate format {version!r:.20} is not one of 1 to {FORMAT}{advice}")
    return document
