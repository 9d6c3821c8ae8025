"""Finding the table in a grid: its titles, headings and data, and which way it runs."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, zip_longest

from edmodel.errors import InputError
from edmodel.formats.grid import is_comment
from edmodel.formats.numerals import SCALE_FACTOR, counts_up, is_number
from edmodel.formats.rows import WHITESPACE, WORKBOOK, Row
from edmodel.formats.tables.header_rows import (
    is_subheading,
    recognised,
    spaced_headings,
    spaced_out,
    stacked_headings,
    uncommented,
)
from edmodel.formats.tables.headings import LABELS, ZONES, read_heading
from edmodel.formats.text import quoted
from edmodel.limits import MAX_CELLS, check_count

# The headings must come within this many rows.
HEAD_ROWS = 200

_OTHER_UNITS = re.compile(r"(?:\bin |\()(?:p\.?u\b|per.unit\b|[kg]w\b)", re.IGNORECASE)
_NOTE = re.compile(r"[*†‡]|\w+ = |(?:notes?|sources?|ref(?:erence)?s?)\b", re.IGNORECASE)


@dataclass
class Remarks:
    """What stood around the data."""

    titles: list[Row] = field(default_factory=list)
    demands: list[tuple[int, str]] = field(default_factory=list)
    """Each row that states a demand, and the number in it."""
    skipped: list[Row] = field(default_factory=list)
    """Rows below the headings that are not units."""

    def takes_demand(self, row: Row) -> bool:
        if not 0 < len(row.cells) - row.cells.count("") <= 6 or len(text := row.text) > 80:
            return False
        match = re.fullmatch(r"[#%/ ]*([^\d=:]+?)[=: ]+(\d[\d.,' ]*?(?:e\+?\d+)?) ?(?:\(?MW\)?)?[.;]?", text)
        if not match or (heading := read_heading(match[1])).role != "demand":
            return False
        if heading.foreign_measure:
            raise InputError(f"row {row.number}: the demand {heading.foreign_measure}")
        self.demands.append((row.number, match[2]))
        return True


@dataclass
class Layout:
    """A table with a heading for each column and a record for each unit or fuel, whichever way it ran."""

    headings: list[str]
    """Empty if the table has none."""
    records: Iterator[Row]
    separator: str
    remarks: Remarks
    row_numbers: Sequence[int] | None = None
    """With units in columns, the row that each heading is in. Records are then numbered by column."""

    def record_place(self, record: Row) -> str:
        return f"{'row' if self.row_numbers is None else 'column'} {record.number}"

    def column_place(self, index: int) -> str:
        heading = self.headings[index] if index < len(self.headings) else ""
        place = f"column {index + 1}" if self.row_numbers is None else f"row {self.row_numbers[index]}"
        return f"{place} ({quoted(heading)})" if heading else place

    def cell_place(self, record: Row, index: int) -> str:
        places = [self.record_place(record), self.column_place(index)]
        return ", ".join(places if self.row_numbers is None else reversed(places))


def heading_score(head: Sequence[Row]) -> int:
    """How many different headings are recognised in the best row or column."""
    return max([*(recognised(row.cells) for row in head), _score_down(head)])


def find_layout(rows: Iterator[Row], separator: str, *, listed_roles: int = 0) -> Layout:
    """`listed_roles` is how many roles the user gave, in which case the headings may be unknown or absent."""
    remarks = Remarks()
    rows = (row for row in rows if not remarks.takes_demand(row))
    head = list(islice(rows, HEAD_ROWS))
    if separator != WORKBOOK:  # Typed headings may have spaces where the pasted figures have separators.
        head = [spaced_out(row) for row in head]
    across = max((recognised(row.cells) for row in head if not _is_data(row)), default=0)
    data = [row for row in head if _is_data(row)]

    fits_down = listed_roles in (len(data), len(data) + 1) and all(
        not is_number(row.cells[0]) and len(row.cells) != listed_roles for row in data
    )
    runs_down = _score_down(head) > max(across, 2) or (across < 3 and bool(data) and fits_down)
    row_numbers = None
    if runs_down:
        head, row_numbers = _transposed([*head, *rows], separator, remarks)
    headings, start = _find_headings(head, separator if not runs_down else WORKBOOK, remarks)
    _check_no_scale(remarks.titles)
    if start == len(head):
        raise InputError("it holds no rows of units, with figures set apart by commas, semicolons or spaces")
    marks_are_names = all(row.cells[0].startswith("#") for row in head[start:] if _is_data(row, comment=True))
    records = _records(chain(head[start:], rows), head[:start], separator, remarks, marks_are_names)
    return Layout(headings, records, separator, remarks, row_numbers)


def _check_no_scale(remarks: list[Row]) -> None:
    for row in remarks:
        if SCALE_FACTOR.search(row.text) or _OTHER_UNITS.search(row.text):
            raise InputError(
                f"row {row.number}: {quoted(row.text)} states a scale; convert the figures to MW and cost "
                "per hour, and remove it"
            )


def is_label_column(cells: Sequence[str]) -> bool:
    return counts_up(cells) or not any(map(is_number, cells))


def _score_down(head: Sequence[Row]) -> int:
    return recognised(
        [_label(row.cells)[0] for row in head if not _is_comment(row) and any(map(is_number, row.cells[:9]))]
    )


def _label(cells: list[str]) -> tuple[str, int]:
    """The text before a row's first number, and how many cells it takes."""
    size = next((index for index, cell in enumerate(cells[:6]) if is_number(cell)), 1)
    return " ".join(filter(None, cells[:size])), size


def _is_comment(row: Row) -> bool:
    return is_comment(row.cells[0])


def _is_data(row: Row, *, comment: bool = False) -> bool:
    cells = [cell for cell in row.cells[:60] if cell]
    numbers = sum(map(is_number, cells))
    return (comment or not _is_comment(row)) and (numbers >= 4 or 2 * numbers >= max(len(cells), 4))


def _find_headings(head: list[Row], separator: str, remarks: Remarks) -> tuple[list[str], int]:
    """The headings, and where in `head` the records start."""
    first_data = next((index for index, row in enumerate(head) if _is_data(row)), len(head))
    if first_data == len(head) or all(row.cells[0].startswith("#") for row in head[1:]):
        first_data = next((index for index, row in enumerate(head) if _is_data(row, comment=True)), len(head))
    above = head[:first_data]
    width = len(head[first_data].cells) if first_data < len(head) else 0
    scores = [recognised(row.cells) if sum(map(is_number, row.cells)) < 2 else 0 for row in above]
    if max(scores, default=0) < 2:
        if width > 3 and counts_up(list(filter(None, head[first_data].cells))):
            remarks.titles += above
            return [], first_data + 1  # Column numbers, as pandas writes them.
        # Unknown headings are the last row of words. Below them, even a row without numbers is a record.
        wordy = [index for index, row in enumerate(above) if not any(map(is_number, row.cells))]
        full = [
            index for index in wordy if len(above[index].cells) == width and not is_subheading(above[index])
        ]
        if not full:
            remarks.titles += above
            return [], _first_record(above, width, separator)
        main = full[-1]
    else:
        main = max(range(len(above)), key=lambda index: (scores[index], not _is_comment(above[index]), index))
    end = main + 1
    while end < first_data and is_subheading(above[end]):
        end += 1
    cells = uncommented(head[main].cells, separator)
    if separator == WHITESPACE:
        remarks.titles += above[:main]
        return spaced_headings(cells, above[main + 1 : end], width), end
    is_group = main > 0 and any(above[main - 1].cells[1:]) and not _is_comment(above[main - 1])
    remarks.titles += above[: main - is_group]
    groups = above[main - 1].cells if is_group else []
    return stacked_headings(groups, cells, [row.cells for row in above[main + 1 : end]]), end


def _first_record(above: list[Row], width: int, separator: str) -> int:
    """Without headings, a row as wide as the data and with a number in it is a record, however damaged."""
    least = 2 if separator == WHITESPACE else 1
    damaged = (
        index
        for index, row in enumerate(above)
        if len(row.cells) == width and sum(map(is_number, row.cells)) >= least and not _is_comment(row)
    )
    return next(damaged, len(above))


def _transposed(rows: list[Row], separator: str, remarks: Remarks) -> tuple[list[Row], list[int]]:
    """The columns of a table with units in columns, after a row of its labels."""
    numeric = [row for row in rows if not _is_comment(row) and any(map(is_number, row.cells[:9]))]
    sizes = [_label(row.cells)[1] for row in numeric if read_heading(_label(row.cells)[0]).role] or [1]
    count = max(
        len(row.cells) - _label(row.cells)[1]
        for row in numeric
        if recognised([_label(row.cells)[0]]) or sizes == [1]
    )
    kept: list[Row] = []
    for row in rows:
        label, size = _label(row.cells)
        if separator != WHITESPACE:
            size = min(sizes)
            label = " ".join(filter(None, row.cells[:size]))
        elif not any(map(is_number, row.cells[:9])) or read_heading(row.cells[0]).role in ZONES:
            size = max(len(row.cells) - count, 0)
            label = " ".join(row.cells[:size])
        values = row.cells[size:]
        is_title = (
            len(values) != count or (size > 1 and row not in numeric)
            if separator == WHITESPACE
            else not any(values)
        )
        if is_title and separator == WHITESPACE and read_heading(label).role not in (None, *LABELS):
            raise InputError(
                f"row {row.number}: {quoted(label)} has {len(values)} values, but there are {count} units"
            )
        if (_is_comment(row) and not kept) or is_title:
            (remarks.skipped if kept else remarks.titles).append(row)
        elif _is_comment(row):
            remarks.skipped.append(row)
        else:
            kept.append(Row(row.number, [label, *values]))
    check_count(len(kept) * count, MAX_CELLS, "cells")
    first = 1 if separator == WHITESPACE else min(sizes)
    columns = enumerate(zip_longest(*(row.cells for row in kept), fillvalue=""), first)
    return [Row(number, list(cells)) for number, cells in columns if any(cells)], [row.number for row in kept]


def _records(
    rows: Iterator[Row], above: list[Row], separator: str, remarks: Remarks, marks_are_names: bool
) -> Iterator[Row]:
    """The rows that are not comments, repeated headings or notes under the table."""
    repeated = [row.cells for row in above if len(row.cells) > 2]
    notes: list[Row] = []
    for row in rows:
        if row.cells in repeated:
            continue
        if _is_comment(row) and not (marks_are_names and _is_data(row, comment=True)):
            if _is_data(row, comment=True):
                remarks.skipped.append(row)
        elif _is_note(row, separator):
            notes.append(row)
        elif notes:
            raise InputError(
                f"row {notes[0].number}: {quoted(notes[0].text)} is not a unit, and more figures follow it; "
                "keep one table in a file or sheet"
            )
        else:
            yield row
    _check_no_scale([*notes, *(row for row in remarks.skipped if not _is_data(row, comment=True))])
    remarks.skipped += notes


def _is_note(row: Row, separator: str) -> bool:
    if is_number(row.cells[-1]) and len(row.cells) > 4 and is_number(row.cells[-2]):
        return False
    text = row.text
    numbers = len(re.findall(r"\d[\d.]*", text[:1000]))
    if _NOTE.match(text) and not _is_data(row):
        return True
    words = len(re.findall(r"[^\W\d_]{2,}", text[:1000]))
    filled = len(row.cells) - row.cells.count("")
    return text[0].isalpha() and words > numbers and numbers < 4 and (separator == WHITESPACE or filled <= 2)
