"""Rows of text cells, which every kind of table is reduced to."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from edmodel.errors import InputError
from edmodel.limits import MAX_CELLS, MAX_ROWS, MAX_UNITS, check_count

WHITESPACE = " "
WORKBOOK = ""
# Room for the titles, headings and labels around the most units that a table may hold.
MAX_WIDTH = MAX_UNITS + 100
# The share of a cell that an empty one counts for, since it takes little memory.
_EMPTY_CELL = 0.1


class Row(NamedTuple):
    number: int
    """Its line in the file or its row in the sheet, from 1."""
    cells: list[str]

    @property
    def text(self) -> str:
        return " ".join(filter(None, self.cells))


class Grid(NamedTuple):
    rows: list[Row]
    """The rows that are not empty."""
    separator: str
    """A character, `WHITESPACE` or `WORKBOOK`. Whitespace cannot mark an empty cell."""


def within_limits(rows: Iterable[Row]) -> Iterator[Row]:
    """The rows that are not empty, until a limit is passed."""
    cells = 0.0
    for count, row in enumerate(rows, 1):
        check_count(count, MAX_ROWS, "rows")
        check_width(row.number, len(row.cells))
        if any(row.cells):
            cells += len(row.cells) - (1 - _EMPTY_CELL) * row.cells.count("")
            check_count(int(cells), MAX_CELLS, "cells")
            yield row


def check_width(number: int, cells: int) -> None:
    if cells > MAX_WIDTH:
        raise InputError(f"row {number} has more cells than the limit of {MAX_UNITS:,} units")


def transposed(rows: list[Row]) -> Iterator[Row] | None:
    if len({len(row.cells) for row in rows}) > 1:
        return None
    return (Row(rows[0].number, list(cells)) for cells in zip(*(row.cells for row in rows), strict=True))


def column_index(letters: str) -> int:
    """The index of a spreadsheet's column: 0 for "A", 26 for "AA"."""
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1])) - 1
