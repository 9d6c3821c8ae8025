"""The rows and columns of figures in a file, each with its heading and its hours."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import zip_longest

from edmodel.errors import InputError
from edmodel.formats.blocks import grids
from edmodel.formats.blocks.block import Block, Source
from edmodel.formats.blocks.header_rows import spaced_headings, stacked_headings, uncommented
from edmodel.formats.blocks.totals import is_summary
from edmodel.formats.grid import is_comment, split_grid
from edmodel.formats.headings import LABELS, Heading, is_measure, names_other_data, read_heading
from edmodel.formats.numerals import is_number
from edmodel.formats.profiles.hours import counts_hours, is_date
from edmodel.formats.rows import WHITESPACE, WORKBOOK
from edmodel.formats.text import quoted
from edmodel.limits import check_hours

_Lines = list[tuple[str, list[str]]]


@dataclass(eq=False)
class Series:
    block: Block
    key: str
    """What picks it in --profile-block."""
    heading: Heading
    cells: list[str]
    places: list[str]
    hours: list[str] | None
    dates: list[str] | None = None
    """If they stand apart from the hours."""

    @property
    def sketch(self) -> str:
        name = (
            f"{quoted(self.heading.text)} in " if self.heading.text not in ("", self.block.title.text) else ""
        )
        return (
            f"{name}{self.block.place}, {len(self.cells):,} figures starting "
            f"{quoted(' '.join(self.cells[:4]))}"
        )


def as_profile(source: Source) -> Source:
    """The source with its blocks joined where one goes on from another, so that no slip cuts a day short."""
    source = _with_whole_lines(source)
    if source.whole is None:
        return source
    blocks: list[Block] = []
    for block in source.blocks:
        before = next((each for each in reversed(blocks) if each.left == block.left), None)
        if before and _goes_on(before, block):
            blocks[blocks.index(before)] = replace(before, rows=before.rows + block.rows)
        else:
            blocks.append(block)
    return replace(source, blocks=blocks)


def separator_under_headings(text: str) -> str | None:
    """That of a first row such as "Time,Load". Below it, the spaces in dates may outnumber it."""
    first = text[:2000].partition("\n")[0]
    return next(
        (
            mark
            for mark in "\t;,"
            if mark in first and any(read_heading(cell).is_hour for cell in first.split(mark))
        ),
        None,
    )


def _goes_on(before: Block, block: Block) -> bool:
    is_units = (
        before.has_limits
        or before.is_losses
        or (before.width > 4 and before.height > 2 and not before.is_hourly)
    )
    is_count = before.size == 1 and block.height == 1 < block.size
    if is_units or is_count or block.above or block.rows[0].number <= before.rows[-1].number:
        return False
    return block.rows[0].number == before.rows[-1].number + 1 or block.width == before.width


def _with_whole_lines(source: Source) -> Source:
    """In a single column, a comma or a space is part of a figure, as in 410,5 or 1 036."""
    if not (source.whole and source.text and source.whole.separator in (",", WHITESPACE) and source.blocks):
        return source
    rows = [row for block in source.blocks for row in block.rows]
    lines = [source.whole.separator.join(row.cells) for row in rows]
    lengths = {len(row.cells) for row in rows}
    if (
        len({row.number for row in rows}) < max(len(rows), 2)
        or max(lengths) != 2
        or not all(map(is_number, lines))
    ):
        return source
    headings = [
        cell for row in source.blocks[0].above[-1:] if not is_comment(row.cells[0]) for cell in row.cells
    ]
    has_two = source.whole.separator == "," and len(headings) == 2
    has_hours = any(counts_hours([row.cells[index] for row in rows]) for index in (0, -1))
    if has_two or has_hours or (len(lengths) == 1 and any(read_heading(text).is_hour for text in headings)):
        return source
    if len(lengths) == 1 and not headings:
        raise InputError(
            f"row {rows[0].number}: {quoted(lines[0])} may be one figure or two; put a heading over "
            "each column"
        )
    whole = split_grid(source.text, "\t").rows
    return Source(source.place, grids.find_blocks(whole, "\t"), Block(whole, "\t"), source.text)


def sums_up(label: str) -> bool:
    """Among units, "Peak" would be a name."""
    return is_summary(label) or label.lower() == "peak"


def is_plain_matrix(block: Block) -> bool:
    """Whether it may be one list of demands in several rows."""
    has_hours = counts_hours([row.cells[0] for row in block.rows]) or counts_hours(block.rows[0].cells)
    is_numeric = all(is_number(cell) for row in block.rows[:50] for cell in row.cells)
    return (
        block.height > 1 and block.width > 1 and is_numeric and not has_hours and not block.roles - {"demand"}
    )


def row_by_row(block: Block) -> Series:
    cells = [cell for row in block.rows for cell in row.cells]
    return Series(
        block,
        block.key,
        block.title,
        cells,
        [f"row {row.number}" for row in block.rows for _ in row.cells],
        None,
    )


def series_in(block: Block, is_data: Callable[[str], object] = names_other_data) -> Iterator[Series]:
    """Each row or column of figures, with the nearest one before it that gives the hours.

    Figures such as 3, 4, 5 are not taken for hours under a heading that `is_data`.
    """
    if _runs_across(block, is_data):
        lines = _rows_of(block)
        places = [f"figure {number}" for number in range(1, len(lines[0][1]) + 1)]
    else:
        columns = [list(column) for column in zip_longest(*(row.cells for row in block.rows), fillvalue="")]
        lines = list(zip(_headings(block, len(columns)), columns, strict=True))
        places = [f"row {row.number}" for row in block.rows]
    if not block.has_limits:
        check_hours(len(places) - 1)  # One may be a count or a total.
    are_hours = [
        read_heading(text).is_hour or (len(lines) > 1 and not is_data(text) and _counts_hours(text, cells))
        for text, cells in lines
    ]
    dates = next((cells for _, cells in lines if is_date(cells[0])), None)
    hours = lines[1][1] if are_hours == [False, True] else None
    for index, (text, cells) in enumerate(lines):
        if are_hours[index]:
            hours = hours if hours and "date" in text.lower() else cells
        elif any(map(is_number, cells)):
            end = max(k for k, pair in enumerate(zip(cells, hours or cells, strict=True)) if any(pair)) + 1
            key = f"{block.key}.{index + 1}" if len(lines) > 1 else block.key
            yield Series(
                block,
                key,
                read_heading(text),
                cells[:end],
                places[:end],
                hours and hours[:end],
                dates and dates[:end],
            )


def _counts_hours(text: str, cells: list[str]) -> bool:
    labels = [cell for cell in cells if cell and not sums_up(cell)]
    return read_heading(text).role in (None, *LABELS, "t", "h") and counts_hours(labels)


def _label_size(cells: list[str]) -> int:
    """How many cells are words before a row's figures."""
    return next((k for k, cell in enumerate(cells[:5]) if re.match(r"[-+.]?\d", cell)), 0)


def _runs_across(block: Block, is_data: Callable[[str], object]) -> bool:
    first = block.rows[0].cells
    figures = first[_label_size(first) :]
    if block.stated_headings or len(figures) < 2:
        return False
    labels = [read_heading(" ".join(row.cells[: _label_size(row.cells)])) for row in block.rows[:9]]
    if any(label.role == "demand" or label.is_hour for label in labels):
        return True
    words = block.above[-1].cells if block.above else []
    has_headings = len(words) == len(first) and not counts_hours(words[1:])
    if has_headings and (read_heading(words[0]).is_hour or any(map(is_data, words))):
        return False  # A few hours under "Hour, Load, Solar".
    if block.height == 1:
        return not (0 < len(words) < 4 and read_heading(words[0]).is_hour)
    return block.height < block.width and block.height < 4 and counts_hours(figures)


def _rows_of(block: Block) -> _Lines:
    sizes = [_label_size(row.cells) for row in block.rows]
    if block.separator != WHITESPACE:  # A blank first figure stays a cell.
        sizes = [min(sizes)] * len(sizes)
    lines = [
        (" ".join(filter(None, row.cells[:size])), row.cells[size:])
        for row, size in zip(block.rows, sizes, strict=True)
    ]
    count = max(len(cells) for _, cells in lines)
    times = block.above[-1].cells if block.above else []
    if times and read_heading(times[0]).is_hour:
        times = times[1:]
    if counts_hours(times) and len(times) >= count:
        lines.insert(0, ("hour", times[-count:] if not times[0] else times))
    elif block.height == 1 and not lines[0][0]:
        lines = [(block.name or " ".join(row.text for row in block.above[-1:]).lstrip("#% "), lines[0][1])]
    count = max(len(cells) for _, cells in lines)
    return [(text, cells + [""] * (count - len(cells))) for text, cells in lines]


def _headings(block: Block, width: int) -> list[str]:
    if block.stated_headings:
        return [*block.stated_headings, *[""] * width][:width]
    rows = [words for row in block.above[-2:] if (words := uncommented(row.cells, block.separator))]
    has_measures = len(rows) == 2 and all(
        is_measure(cell) or cell.strip("-()[]") in ("", "h") for cell in rows[1]
    )
    for words in rows[:1] if has_measures else rows[-1:]:
        names = words
        if block.separator == WHITESPACE:
            names = [" ".join(words)] if width == 1 else spaced_headings(words, [], width)
        if len(names) == width - 1 and block.separator != WORKBOOK:
            names = ["", *names]
        if len(names) == width or (block.separator != WHITESPACE and len(names) > 1):
            measures = rows[1:] if has_measures else []
            if measures and block.separator == WHITESPACE:  # The first columns may have none.
                measures = [[""] * (len(names) - len(rows[1])) + rows[1]]
            return [*stacked_headings([], names, measures), *[""] * width][:width]
    return (
        ["", block.title.text]
        if width == 2 and counts_hours([row.cells[0] for row in block.rows])
        else [""] * width
    )
