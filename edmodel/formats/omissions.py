"""What a reader leaves out that could bear on the answer. It goes with the problem, and into a saved file.

A saved file lists it in its notes, which every format has and no fingerprint covers.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from edmodel.problem import Problem

_MARKS = {"omitted": "Constraint left out by edhybrid: ", "unread": "Left out by edhybrid: "}
_unread: ContextVar[list[str]] = ContextVar("unread")


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Gather what `leave_out` is told in the block."""
    unread: list[str] = []
    token = _unread.set(unread)
    try:
        yield unread
    finally:
        _unread.reset(token)


def leave_out(what: str) -> None:
    _unread.get([]).append(" ".join(what.split()))


def lack_of_availability(label: str) -> str:
    """For a unit that needs sun or wind. `load` withdraws it once the unit has hourly limits."""
    return " ".join(f"what {label} has available in each hour".split())


def saved_notes(problem: Problem) -> str | None:
    """Its notes, and then a line for each thing that was left out."""
    lines = [mark + what for field, mark in _MARKS.items() for what in getattr(problem, field)]
    return "\n".join([problem.notes, *lines] if problem.notes else lines) or problem.notes


def fields_in(notes: str | None) -> dict[str, Any]:
    """The fields of a problem that `saved_notes` joined."""
    lines = (notes or "").split("\n")
    own = [line for line in lines if not line.startswith(tuple(_MARKS.values()))]
    fields = {
        field: tuple(line.removeprefix(mark) for line in lines if line.startswith(mark))
        for field, mark in _MARKS.items()
    }
    return {**fields, "notes": notes if own == lines else "\n".join(own) or None}
