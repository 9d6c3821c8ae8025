"""The parts of one table: its titles, headings and records, and which way it runs."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, zip_longest

from edmodel.errors import InputError
from edmodel.formats.blocks.header_rows import (
    MOST_HEADINGS,
    has_distinct_words,
    is_prose,
    is_subheading,
    recognised,
    spaced_headings,
    spaced_out,
    stacked_headings,
    uncommented,
)
from edmodel.formats.blocks.remarks import NOTE, NotOneTable, Remarks
from edmodel.formats.grid import is_comment
from edmodel.formats.headings import LABELS, ZONES, read_heading
from edmodel.formats.numerals import counts_up, is_number
from edmodel.formats.rows import WHITESPACE, WORKBOOK, Row
from edmodel.formats.text import quoted
from edmodel.limits import MAX_CELLS, check_count

# The headings must come within this many rows.
HEAD_ROWS = 200
# A row with fewer known headings may be a title.
_LEAST_KNOWN_HEADINGS = 2
# A row with this many numbers is a record, however many words it has.
_FIGURES_OF_A_UNIT = 4
# With units in columns, a row's label and its units of measure take fewer cells than this.
_CELLS_BEFORE_A_FIGURE = 9
_NUMBERED_UNIT = re.compile(r"(?:g|gen|generator|u|unit|plant)[ _-]?\d+", re.IGNORECASE)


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
    parts: Sequence[str] | None = None
    """If blocks were joined, where each column is from. Records are then numbered from 1."""
    own_width: int | None = None
    """How many of the joined columns are those of the first block."""

    def record_place(self, record: Row) -> str:
        return f"{'entry' if self.parts else 'row' if self.row_numbers is None else 'column'} {record.number}"

    def column_place(self, index: int) -> str:
        heading = self.headings[index] if index < len(self.headings) else ""
        place = f"column {index + 1}" if self.row_numbers is None else f"row {self.row_numbers[index]}"
        place = self.parts[index] if self.parts else place
        return f"{place} ({quoted(heading)})" if heading else place

    def cell_place(self, record: Row, index: int) -> str:
        places = [self.record_place(record), self.column_place(index)]
        return ", ".join(places if self.row_numbers is None else reversed(places))


def heading_score(head: Sequence[Row]) -> int:
    """How many different headings are recognised in the best row or column."""
    return max([*(recognised(row.cells) for row in head), _score_down(head)])


def find_layout(rows: Iterator[Row], separator: str, listed: Sequence[str | None] = ()) -> Layout:
    """`listed` are the roles that the user gave, in which case the headings may be unknown or absent."""
    remarks = Remarks()
    rows = (row for row in rows if not remarks.takes(row))
    head = list(islice(rows, HEAD_ROWS))
    if separator != WORKBOOK:  # Typed headings may have spaces where the pasted figures have separators.
        head = [spaced_out(row) for row in head]
    across = max((recognised(row.cells) for row in head if not _is_data(row)), default=0)
    data = [row for row in head if _is_data(row)]

    fits_down = len(listed) - len(data) in range(len(remarks.stated) + 2) and all(
        not (is_number(row.cells[0]) or _NUMBERED_UNIT.fullmatch(row.cells[0]))
        and len(row.cells) != len(listed)
        for row in data
    )
    runs_down = _score_down(head) > max(across, _LEAST_KNOWN_HEADINGS) or (
        across <= _LEAST_KNOWN_HEADINGS and bool(data) and bool(data[-1].cells[0]) and fits_down
    )
    if across < _LEAST_KNOWN_HEADINGS and not runs_down:
        runs_down = _names_limits_down(head) or _numbers_units_across(head, len(listed))
    row_numbers = None
    if runs_down:
        head, row_numbers = _transposed([*head, *rows], separator, remarks, listed)
    headings, start = _find_headings(head, separator if not runs_down else WORKBOOK, remarks)
    if start == len(head):
        raise NotOneTable("it holds no rows of units, with figures set apart by commas, semicolons or spaces")
    marks_are_names = all(row.cells[0].startswith("#") for row in head[start:] if _is_data(row, comment=True))
    records = _records(chain(head[start:], rows), head[:start], separator, remarks, marks_are_names)
    return Layout(headings, records, separator, remarks, row_numbers)


def add_label_heading(layout: Layout, records: list[Row]) -> None:
    """R writes no heading over its row names."""
    if layout.headings and all(len(record.cells) == len(layout.headings) + 1 for record in records):
        labels = (0, 1) if read_heading(layout.headings[0]).role in LABELS else (0,)
        if all(is_label_column([record.cells[index] for record in records]) for index in labels):
            layout.headings.insert(0, "")


def is_label_column(cells: Sequence[str]) -> bool:
    return counts_up(cells) or not any(map(is_number, cells))


def _score_down(head: Sequence[Row]) -> int:
    return recognised(
        [_label(row.cells)[0] for row in head if not _is_comment(row) and _starts_with_figures(row)]
    )


def _names_limits_down(head: Sequence[Row]) -> bool:
    labels = {read_heading(_label(row.cells)[0]).role for row in head if _is_data(row)}
    return {"pmin", "pmax"} <= labels


def _numbers_units_across(head: Sequence[Row], roles_listed: int) -> bool:
    """Whether "G1, G2, G3" heads rows that start with words."""
    start = next((index for index, row in enumerate(head) if _is_data(row)), 0)
    names = head[start - 1].cells[1:] if start else []
    labels = [row.cells[0] for row in head[start:] if _is_data(row)]
    is_worded = all(label[:1].isalpha() and not _NUMBERED_UNIT.fullmatch(label) for label in labels)
    return is_worded and 1 < len(names) != roles_listed - 1 and all(map(_NUMBERED_UNIT.fullmatch, names))


def _label(cells: list[str]) -> tuple[str, int]:
    """The text before a row's first number, and how many cells it takes."""
    size = next((index for index, cell in enumerate(cells[:6]) if is_number(cell)), 1)
    return " ".join(filter(None, cells[:size])), size


def _starts_with_figures(row: Row) -> bool:
    return any(map(is_number, row.cells[:_CELLS_BEFORE_A_FIGURE]))


def _is_comment(row: Row) -> bool:
    return is_comment(row.cells[0])


def _is_data(row: Row, *, comment: bool = False) -> bool:
    cells = [cell for cell in row.cells[:MOST_HEADINGS] if cell]
    numbers = sum(map(is_number, cells))
    return (comment or not _is_comment(row)) and (
        numbers >= _FIGURES_OF_A_UNIT or 2 * numbers >= max(len(cells), _FIGURES_OF_A_UNIT)
    )


def _find_headings(head: list[Row], separator: str, remarks: Remarks) -> tuple[list[str], int]:
    """The headings, and where in `head` the records start."""
    first_data = next((index for index, row in enumerate(head) if _is_data(row)), len(head))
    if first_data == len(head) or all(row.cells[0].startswith("#") for row in head[1:]):
        first_data = next((index for index, row in enumerate(head) if _is_data(row, comment=True)), len(head))
    above = head[:first_data]
    width = len(head[first_data].cells) if first_data < len(head) else 0
    prose = [separator == WHITESPACE and is_prose(row, width) for row in above]
    scores = [
        0 if is_sentence or sum(map(is_number, row.cells)) > 1 else recognised(row.cells)
        for row, is_sentence in zip(above, prose, strict=True)
    ]
    for index, row in enumerate(above):  # One heading is enough beside that of the labels: "Unit, Zones".
        if scores[index] == 1 and read_heading(row.cells[0]).role in LABELS and width <= len(row.cells) < 4:
            scores[index] = _LEAST_KNOWN_HEADINGS
    if max(scores, default=0) < _LEAST_KNOWN_HEADINGS:
        if width > 3 and counts_up(list(filter(None, head[first_data].cells))):
            remarks.titles += above
            return [], first_data + 1  # Column numbers, as pandas writes them.
        # Unknown headings are the last row of words. Below them, even a row without numbers is a record.
        wordy = [index for index, row in enumerate(above) if not any(map(is_number, row.cells))]
        full = [
            index
            for index in wordy
            if len(above[index].cells) == width and not is_subheading(above[index]) and not prose[index]
        ]
        if not full:
            remarks.titles += above
            return [], _first_record(above, width, separator)
        main = full[-1]
    else:
        main = max(range(len(above)), key=lambda index: (scores[index], not _is_comment(above[index]), index))
    end = main + 1
    while end < first_data and (
        is_subheading(above[end]) or (separator != WHITESPACE and has_distinct_words(above[end]))
    ):
        end += 1
    remarks.titles += [row for row in above[end:] if _is_comment(row)]
    cells = uncommented(head[main].cells, separator)
    if separator == WHITESPACE:
        remarks.titles += above[:main]
        return spaced_headings(cells, above[main + 1 : end], width), end
    is_group = main > 0 and any(above[main - 1].cells[1:]) and not _is_comment(above[main - 1])
    remarks.titles += above[: main - 1 if is_group else main]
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


def _transposed(
    rows: list[Row], separator: str, remarks: Remarks, listed: Sequence[str | None]
) -> tuple[list[Row], list[int]]:
    """The columns of a table with units in columns, after a row of its labels."""
    numeric = [row for row in rows if not _is_comment(row) and _starts_with_figures(row)]
    if not numeric:
        return [], []
    sizes = [_label(row.cells)[1] for row in numeric if read_heading(_label(row.cells)[0]).role] or [1]
    count = max(
        (
            len(row.cells) - _label(row.cells)[1]
            for row in numeric
            if recognised([_label(row.cells)[0]]) or sizes == [1]
        ),
        default=0,
    )
    kept: list[Row] = []
    for row in rows:
        label, size = _label(row.cells)
        if separator != WHITESPACE:
            size = min(sizes)
            label = " ".join(filter(None, row.cells[:size]))
        elif not _starts_with_figures(row) or read_heading(row.cells[0]).role in ZONES:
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
            (remarks.notes if kept else remarks.titles).append(row)
        elif _is_comment(row):
            remarks.skipped.append(row)
        else:
            kept.append(Row(row.number, [label, *values]))
    # The rows that state a demand or losses look like the others, so the user may have counted them.
    lacks_labels = (
        bool(kept and listed) and is_label_column(kept[0].cells[1:]) and listed[0] not in (None, *LABELS)
    )
    if listed:
        wanted = len(listed) + 1 if lacks_labels else len(listed)
        kept = sorted(kept + remarks.give_back(wanted - len(kept)))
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
            raise NotOneTable(
                f"row {notes[0].number}: {quoted(notes[0].text)} is not a unit, and more figures follow it; "
                "keep one table in a file or sheet, or choose one"
            )
        else:
            yield row
    remarks.notes += notes


def _is_note(row: Row, separator: str) -> bool:
    if is_number(row.cells[-1]) and len(row.cells) > 4 and is_number(row.cells[-2]):
        return False
    text = row.text
    numbers = len(re.findall(r"\d[\d.]*", text[:1000]))
    if NOTE.match(text) and not _is_data(row):
        return True
    words = len(re.findall(r"[^\W\d_]{2,}", text[:1000]))
    filled = len(row.cells) - row.cells.count("")
    return (
        text[0].isalpha()
        and words > numbers
        and numbers < _FIGURES_OF_A_UNIT
        and (separator == WHITESPACE or filled <= 2)
    )
