"""A pasted schedule as rectangular blocks of cells, whichever way its hours run.

A table that a page was too small for continues in further blocks, each under its own headings.
"""

import re
from statistics import median
from typing import NamedTuple

from edmodel.errors import InputError
from edmodel.formats.blocks.grids import bands
from edmodel.formats.dispatches.labels import CAPTION, MARKUP, UNIT_PREFIX
from edmodel.formats.grid import split_grid
from edmodel.formats.numerals import is_number
from edmodel.formats.rows import WHITESPACE, Row

Block = list[list[str]]
"""Rows of equal length. The first may hold headings."""

HOUR_WORD = r"(?:t|h|hrs?|hours?|time|period|interval)"
_LABEL = re.compile(
    rf"(?<![\w.])(?:(?P<unit>{UNIT_PREFIX})|{HOUR_WORD})(?P<gap>(?: no\.?)?[ _#=-]{{0,2}})"
    r"(?:\((?P<inner>\d{1,6})\)|(?P<number>\d{1,6}))(?:_?mw)?(?![^\W_]|[.:]\d)"
    r"(?: ?:)?(?=(?: +(?P<next>\d{1,6})\s)?)",
    re.IGNORECASE,
)
_MEASURE = re.compile(r"(?<![^\W\d])MW\b|\((?:[^\W\d_]|[/€£ ]){0,12}\)|\[ ?(?:MW|h) ?\]", re.IGNORECASE)
_INNER_LIST = re.compile(r"\[([^\[\]]*)\]")


class _Part(NamedTuple):
    headings: list[str]
    rows: list[Row]


def blocks_of(text: str) -> list[Block]:
    """In the cells, the label of a unit reads as P3 does, and that of an hour as t3."""
    text = _MEASURE.sub("", _LABEL.sub(_short_label, MARKUP.sub("", _without_brackets(text))))
    rows, separator = split_grid(text)
    rows = [row for row in rows if not CAPTION.match(row.cells[0]) or _count(row.cells, "P") > 1]
    spaced = separator == WHITESPACE
    return [_rectangle(part, spaced) for part in _parts(rows, separator) if part.rows]


def label_number(cell: str, letter: str) -> int | None:
    """3 for P3 or t3, if that is its letter."""
    return whole_number(cell[1:]) if cell[:1] == letter else None


def whole_number(cell: str) -> int | None:
    if not re.fullmatch(r"[0-9]{1,6}(?:[.,][0-9]{0,30})?(?:[eE]\+?0{0,2}[0-5])?", cell):
        return None
    number = float(cell.replace(",", "."))
    return int(number) if number.is_integer() else None


def numbering(cells: list[str]) -> list[int]:
    """The cells' numbers if they count up by one, as a row of hours or of units does; otherwise nothing."""
    numbers = [whole_number(cell) for cell in cells if is_number(cell)]
    first = numbers[0] if len(numbers) > 1 else None
    run = [] if first is None else list(range(first, first + len(numbers)))
    return run if numbers == run else []


def _short_label(label: re.Match[str]) -> str:
    number = int(label["inner"] or label["number"])
    if " " in label["gap"] and label["next"] and int(label["next"]) == number + 1:
        return label[0]  # "Hour 1 2 3" heads a row of hours.
    return f"{'P' if label['unit'] else 't'}{number}"


def _without_brackets(text: str) -> str:
    """Nested lists, or a MATLAB matrix, as one line for each row."""
    lists: list[str] = _INNER_LIST.findall(text)
    if len(lists) > 1 and re.search(r"\[\s*\[", text):
        return "\n".join(" ".join(row.split()) for row in lists)
    if len(lists) == 1 and len(re.findall(r"\d+", text)) <= len(re.findall(r"\d+", lists[0])) + 2:
        return re.sub(r"\.\.\..*\n", " ", lists[0]).replace(";", "\n") if re.search(r"\d", lists[0]) else text
    return text


def _count(cells: list[str], letters: str) -> int:
    return sum(label_number(cell, letter) is not None for cell in cells for letter in letters)


def _parts(rows: list[Row], separator: str) -> list[_Part]:
    """A row of labels, or one that numbers the columns, starts a new part. Other text parts nothing."""
    usual = median([count for row in rows if (count := sum(map(is_number, row.cells)))] or [0])
    parts = [_Part([], [])]
    numbered_to = 0
    for text, band in bands(rows, separator):
        worded = [row for row in text if _count(row.cells, "Pt") or not any(map(is_number, row.cells))]
        labelled = max(reversed(worded), key=lambda row: _count(row.cells, "Pt"), default=Row(0, [])).cells
        if _count(labelled, "Pt") or not (parts[-1].rows or numbering(parts[-1].headings)):
            parts.append(_Part(labelled, []))
        for row in band:
            count = sum(map(is_number, row.cells))
            cells = _with_one_stub(row.cells) if separator == WHITESPACE and count else row.cells
            if (run := numbering(cells)) and run[0] in (0, 1, numbered_to + 1):
                numbered_to = run[-1]
                parts.append(_Part(cells, []))
            # Words and a few figures are a title or a note, such as "Total cost 1016276".
            elif is_number(cells[0]) or _count(cells[:1], "Pt") or 2 * count > usual:
                parts[-1].rows.append(Row(row.number, cells))
    return parts


def _with_one_stub(cells: list[str]) -> list[str]:
    """Spaces split the words that start a row, as in "Total cost"."""
    words = next(at for at, cell in enumerate(cells) if is_number(cell))
    labels = [cell for cell in cells[:words] if _count([cell], "Pt")]
    return [labels[0] if len(labels) == 1 else " ".join(cells[:words]), *cells[words:]] if words else cells


def _rectangle(part: _Part, spaced: bool) -> Block:
    rows = [row.cells for row in part.rows]
    width = max(map(len, rows))
    if spaced:
        rows = _with_stubs_in_line(rows)
        # Spaces cannot mark an empty cell, so a short row of outputs would shift the rest.
        usual = sorted(map(len, rows))[len(rows) // 2]
        for row, cells in zip(part.rows, rows, strict=True):
            if len(cells) != usual and (not cells[0] or is_number(cells[0]) or _count(cells[:1], "Pt")):
                if (
                    row is part.rows[-1]
                    and len(cells) == usual - 1
                    and numbering([row[0] for row in rows[:-1]])
                ):
                    cells.insert(0, "")  # Totals under a column of numbers, or else found missing later.
                elif not (len(cells) < usual and 2 * len(cells) >= usual and _is_side_by_side(part.headings)):
                    raise InputError(
                        f"line {row.number} has {len(cells)} entries, and the others have {usual}"
                    )
        width = usual
    block = [(cells + [""] * width)[:width] for cells in rows]
    headings = _aligned(part.headings, block, spaced)
    return [headings, *block] if headings else block


def _with_stubs_in_line(rows: list[list[str]]) -> list[list[str]]:
    """Where only a row such as "Total" has a stub, the others get an empty one."""
    bare = [len(row) for row in rows if is_number(row[0])]
    if bare and any(not is_number(row[0]) and len(row) == bare[0] + 1 for row in rows):
        return [["", *row] if is_number(row[0]) else row for row in rows]
    return rows


def _is_side_by_side(headings: list[str]) -> bool:
    labels = [cell for cell in headings if label_number(cell, "P") is not None]
    return len(set(labels)) < len(labels)


def _aligned(headings: list[str], body: Block, spaced: bool) -> list[str]:
    """A heading for each column. Where spaces split headings, the column of stubs places the labels."""
    width, first_column = len(body[0]), [row[0] for row in body]
    has_stubs = bool(numbering(first_column)) or not any(map(is_number, first_column))
    labels = [at for at, cell in enumerate(headings) if _count([cell], "Pt") or is_number(cell)]
    lacks_a_corner = has_stubs and labels[:1] == [0]
    if not spaced:
        corner = [""] if lacks_a_corner and len(headings) < width else []
        return (corner + headings + [""] * width)[:width] if headings else []
    if len(headings) == width and not lacks_a_corner:
        return headings
    if not labels:
        return []
    lead = " ".join(headings[: labels[0]]).lower()
    skipped = [has_stubs, bool(re.search(r"\b(?:demand|load|p_?d)\b", lead))].count(True)
    if re.search(r"cost|loss|total|emission|min|max", lead) or labels != list(
        range(labels[0], labels[-1] + 1)
    ):
        raise InputError("its headings do not line up with its columns; separate them by tabs or commas")
    return ([""] * skipped + headings[labels[0] : labels[-1] + 1] + [""] * width)[:width]
