"""Whatever a user brings, told apart by its contents: text, a workbook, saved arrays, or data in memory."""

import os
from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from edmodel.errors import InputError
from edmodel.formats.blocks.block import Source, title_of
from edmodel.formats.grid import stream_rows
from edmodel.formats.programs.workspaces import cell_text, read_arrays, saved_arrays
from edmodel.formats.rows import WORKBOOK, Grid, Row, within_limits
from edmodel.formats.sources import grid_source, language_of
from edmodel.formats.text import TEMPLATE, decode, located, quoted, read_bytes, some_of
from edmodel.formats.workbook import Workbook, is_workbook
from edmodel.limits import MAX_CELLS, MAX_ROWS, check_count

_SAVING = {
    "MATLAB": "add the line save('system.mat', '-v7') where its figures are final, run it, "
    "and read system.mat",
    "Python": 'add a line such as numpy.savez("system.npz", pmin=pmin, pmax=pmax, a=a, b=b, c=c, B=B, '
    "demand=demand) where its figures are final, run it, and read system.npz",
    "model": f"have it write its final figures as a table, like that of {TEMPLATE}",
}


class Opened(NamedTuple):
    """It has one of `text`, `book` and `arrays`."""

    place: str
    text: str = ""
    book: Workbook | None = None
    arrays: Source | None = None

    @property
    def language(self) -> str | None:
        return language_of(self.place, self.text)

    @property
    def is_json(self) -> bool:
        return self.text[:1000].lstrip().startswith("{") and self.language != "Python"

    def only_grid(self, most_rows: int = MAX_ROWS, *, as_typed: bool = False) -> Grid:
        """The first cells of a file that should hold one table. For `as_typed`, see `Workbook.rows`."""
        if self.arrays:
            _check_only_one([block.name for block in self.arrays.blocks], "variables")
            return Grid(self.arrays.blocks[0].rows[:most_rows], WORKBOOK)
        if self.book:
            _check_only_one(names := self.book.filled_sheets(), "sheets")
            rows, separator = self.book.rows(names[0], as_typed=as_typed), WORKBOOK
        else:
            rows, separator = stream_rows(self.text)
        return Grid(list(islice(rows, most_rows)), separator)

    @contextmanager
    def advising(self) -> Iterator[None]:
        """End the refusal of a program with the way round it."""
        try:
            yield
        except InputError as error:
            if self.is_json or (language := self.language) is None:
                raise
            language = "model" if self.place.lower().endswith(".jl") else language  # Julia has no `save`.
            raise InputError(f"{error}. Or let the program do the computing: {_SAVING[language]}") from None


def _check_only_one(names: list[str], things: str) -> None:
    if len(names) != 1:
        found = f"several {things} ({some_of(list(map(quoted, names)))})" if names else f"no {things}"
        raise InputError(f"it has {found}; keep only one")


def open_input(given: Any, name: str) -> Opened:
    """`name` is the variable that a bare array stands for, such as "B" or "demand"."""
    if not isinstance(given, str | os.PathLike):
        place = "the table" if name == "units" else f"the data for {name}"
        with located(place):
            return Opened(place, arrays=_in_memory(place, given, name))
    place, content = os.fspath(given), read_bytes(given)
    with located(place):
        if (arrays := saved_arrays(content)) is not None:
            return Opened(
                place, arrays=read_arrays(place, {key or name: each for key, each in arrays.items()})
            )
        if is_workbook(content):
            return Opened(place, book=Workbook(content))
    return Opened(place, decode(content, place))


def _in_memory(place: str, data: Any, name: str) -> Source:
    """Tables of pandas and Polars are known by their methods, so that neither need be installed."""
    if hasattr(data, "to_frame"):
        data = data.to_frame(name)
    if hasattr(data, "get_columns"):
        return _table(place, [(column.name, column) for column in data.get_columns()])
    if hasattr(data, "reset_index"):
        has_labels = data.index.name is not None or data.index.dtype.kind not in "iu"
        labels = [(data.index.name or "", data.index)] if has_labels else []
        return _table(place, [*labels, *data.items()])
    if isinstance(data, Mapping):
        is_table = all(map(_is_column, data, data.values())) and len(set(map(len, data.values()))) == 1
        return _table(place, list(data.items())) if is_table else read_arrays(place, data)
    if isinstance(data, list | tuple | range | np.ndarray):
        return read_arrays(place, {name: data})
    allowed = "a bundled name or a path" if name == "units" else "a path"
    raise InputError(f"it must be {allowed}, a table, a dict of columns or an array, not {data!r:.40}")


def _is_column(heading: object, values: Any) -> bool:
    if (
        isinstance(values, str | bytes | Mapping | Set)
        or not hasattr(values, "__len__")
        or getattr(values, "ndim", 1) != 1
    ):
        return False
    return title_of(str(heading)).role == "zones" or not isinstance(next(iter(values), None), list | tuple)


def _table(place: str, columns: Sequence[tuple[object, Any]]) -> Source:
    """It is read as a sheet is, with the headings in row 0."""
    check_count(sum(len(values) for _, values in columns), MAX_CELLS, "cells")
    headings = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name, _ in columns]
    top = Row(0, [name if isinstance(name, str) else "" for name in headings])
    cells = zip(*(map(cell_text, values) for _, values in columns), strict=True)
    rows = (Row(number, list(row)) for number, row in enumerate(cells, 1))
    return grid_source(place, within_limits(chain([top], rows)), WORKBOOK)
