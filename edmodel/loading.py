"""From a bundled name or a file to a problem."""

import json
from collections.abc import Iterable
from pathlib import Path

import instances
from edmodel.errors import InputError, suggestion
from edmodel.files import PathLike
from edmodel.formats.json_format import from_document
from edmodel.problem import Problem


def load(
    system: PathLike,
    *,
    demand: float | None = None,
    copies: int = 1,
    without: str | Iterable[str] = (),
    valve_origin: str | None = None,
) -> Problem:
    """Read a bundled system or a file, and apply the modifiers of `Problem.modified`."""
    path = instances.path(str(system)) if system in instances.names() else Path(system)
    if not path.exists():
        raise InputError(
            f"{system}: no such file or bundled system{suggestion(str(system), instances.names())}"
        )
    problem = from_document(json.loads(path.read_bytes()))
    return problem.modified(demand=demand, copies=copies, without=without, valve_origin=valve_origin)
