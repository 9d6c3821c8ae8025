"""A dispatch or a schedule from a file, from pasted text or from a list."""

import os
import re
from collections.abc import Iterable
from typing import Any

from edmodel.errors import InputError
from edmodel.files import PathLike
from edmodel.formats.dispatches.headed import headed_dispatch
from edmodel.formats.dispatches.pasted import Column, checked_outputs, pasted_dispatch, wrong_count
from edmodel.formats.dispatches.saved import saved_dispatch
from edmodel.formats.dispatches.schedules import (
    PrintedDispatch,
    Rows,
    pasted_schedule,
)
from edmodel.formats.numerals import Figure, as_decimal
from edmodel.formats.opening import open_input
from edmodel.formats.text import counted, located
from edmodel.problem import Problem

Dispatch = PathLike | Iterable[Figure] | Iterable[Iterable[Figure]]


def printed_dispatch(dispatch: Dispatch, problem: Problem) -> PrintedDispatch:
    """Read pasted text, a `Path` to it, or a list of numbers or of rows."""
    if isinstance(dispatch, os.PathLike):
        return read_printed(dispatch, problem)
    if isinstance(dispatch, str):
        if os.path.isfile(dispatch) or names_a_file(dispatch):
            return read_printed(dispatch, problem)
        return parse_printed(dispatch, problem, "the dispatch")
    entries = _listed(dispatch)
    if entries is None:
        raise InputError(f"a dispatch must be text, a path or a list of numbers, not {dispatch!r:.40}")
    rows = [_listed(entry) for entry in entries]
    if not problem.is_day or (problem.hours == 1 and rows[:1] == [None]):
        return PrintedDispatch([_listed_outputs(entries, problem, "the dispatch")])
    if len(rows) != problem.hours or None in rows:
        raise InputError(
            f"the dispatch must have a list of outputs for each of {counted(problem.hours, 'hour')}"
        )
    return PrintedDispatch(
        [
            _listed_outputs(row or [], problem, f"hour {hour} of the dispatch")
            for hour, row in enumerate(rows, 1)
        ]
    )


def _listed(items: Any) -> list[Any] | None:
    try:
        return None if isinstance(items, str | bytes | dict | set) else list(items)
    except TypeError:
        return None


def _listed_outputs(entries: list[Any], problem: Problem, place: str) -> Column:
    if len(entries) != len(problem.units):
        raise wrong_count(len(entries), problem, f"{place} has")
    with located(place):
        if all(isinstance(entry, str) for entry in entries):
            return pasted_dispatch("\n".join(entries), problem).outputs[0]
        return [as_decimal(f"the output of {problem.label(at)}", entry) for at, entry in enumerate(entries)]


def names_a_file(text: str) -> bool:
    return bool(re.fullmatch(r".{1,1000}\.[a-z]{2,4}", text, re.IGNORECASE))


def read_dispatch(path: PathLike, problem: Problem) -> list[Any]:
    """The outputs in a file, with their printed digits: one a unit, or for a day a row of them an hour."""
    rows = read_printed(path, problem).outputs
    return rows if problem.is_day else rows[0]


def read_printed(path: PathLike, problem: Problem) -> PrintedDispatch:
    opened = open_input(path, "dispatch")
    with located(path):
        rows = () if opened.text else opened.only_grid(as_typed=True).rows
    text = opened.text or "\n".join("\t".join(" ".join(cell.split()) for cell in row.cells) for row in rows)
    return parse_printed(text, problem, str(path))


def parse_printed(text: str, problem: Problem, place: str) -> PrintedDispatch:
    with located(place):
        if saved := saved_dispatch(text, place):
            return saved._replace(outputs=_fitting(saved.outputs, problem))
        if len(text) > 100_000 + (500 + 60 * (problem.hours - 1)) * len(problem.units) + 500 * problem.hours:
            raise InputError(f"it is too long for a dispatch of {counted(len(problem.units), 'unit')}")
        if problem.hours > 1:
            return pasted_schedule(text, problem, place)
        try:
            return headed_dispatch(text, problem) or pasted_dispatch(text, problem)
        except InputError:
            if not problem.is_day:
                raise
        return pasted_schedule(text, problem, place)


def _fitting(rows: Rows, problem: Problem) -> Rows:
    if len(rows) != problem.hours:
        raise InputError(f"it has {counted(len(rows), 'hour')}, and the system has {problem.hours:,}")
    for row in rows:
        if len(row) != len(problem.units):
            raise wrong_count(len(row), problem)
    return [checked_outputs(row, problem) for row in rows]
