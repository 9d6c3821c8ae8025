"""The blocks in rows of cells: CSV, spaced text or a sheet.

Cuts are made wherever a block may end. `choosing` puts back together what may be one table, so a damaged row
is refused and never taken for the end of the units.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from edmodel.formats.blocks.block import Block, loss_label
from edmodel.formats.blocks.header_rows import recognised
from edmodel.formats.blocks.remarks import NOTE, stated_figure
from edmodel.formats.grid import is_comment
from edmodel.formats.headings import is_measure, read_heading
from edmodel.formats.numerals import is_number, is_range
from edmodel.formats.rows import WHITESPACE, Row

# A grid that falls into more pieces than this is read as one table.
_MOST_BLOCKS = 300
_MOST_HEADING_ROWS = 3
# Blank cells at a row's end change its length by less than this factor. More starts another block.
_RAGGEDNESS = 1.5
# Units have at least this many columns: two limits and three coefficients. Hours beside them have few.
_UNIT_COLUMNS, _MOST_HOURLY_COLUMNS = 5, 3


def find_blocks(rows: list[Row], separator: str) -> list[Block]:
    blocks: list[Block] = []
    step = _line_step(rows)
    for text, band in bands(rows, separator):
        for piece in _side_by_side(_heading_rows(text, step), band, separator):
            blocks += _stacked(piece)
        if len(blocks) > _MOST_BLOCKS:
            return []
    return blocks


def without(rows: list[Row], blocks: Sequence[Block]) -> list[Row]:
    """The rows with the cells of these blocks, and of their headings, left empty."""
    cleared: dict[int, list[slice]] = {}
    for block in blocks:
        # A title over a count is the table's.
        is_count = (
            block.size < 4 and block.height == 1 and not (block.roles or block.is_losses or block.is_hourly)
        )
        for row in block.rows if is_count else [*block.above, *block.rows]:
            cleared.setdefault(row.number, []).append(slice(block.left, block.left + len(row.cells)))
    kept = []
    widest = 0
    for row in rows:
        if row.number in cleared:
            cells = list(row.cells)
            for part in cleared[row.number]:
                cells[part] = [""] * len(cells[part])
            # Blank cells under the headings stay, or the row would seem to have lost them.
            filled = _trimmed(cells)
            row = Row(row.number, filled and cells[: max(len(filled), widest)])
            widest = max(widest, len(filled))
        if row.cells:
            kept.append(row)
    return kept


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells if end == len(cells) else cells[:end]


def _holds_figures(row: Row, separator: str) -> bool:
    cells = [cell for cell in row.cells[:200] if cell][:40]
    if not cells or is_comment(row.cells[0]) or (len(cells) < _UNIT_COLUMNS and cells[-1] in ("*", "×")):
        return False
    if is_number(cells[0]) and is_number(cells[-1]):
        return True
    numbers = sum(is_number(cell) or is_range(cell) for cell in cells)
    is_enough = 2 * numbers >= len(cells) or (
        numbers > 2 if separator == WHITESPACE else numbers and cells[2:]
    )
    is_dated = len(cells) < _UNIT_COLUMNS and cells[0][0].isdigit() and is_number(cells[-1])
    return bool(is_enough or is_dated) and not stated_figure(row)


def _line_step(rows: list[Row]) -> int:
    """2 where an empty line follows every row, and so parts nothing. Otherwise 1."""
    step = min((below.number - row.number for row, below in pairwise(rows[:1000])), default=1)
    return 2 if step == 2 and len(rows) > 2 else 1


def bands(rows: list[Row], separator: str) -> Iterator[tuple[list[Row], list[Row]]]:
    """Each run of rows with figures, after all the text since the run before. Every reader starts here."""
    step = _line_step(rows)
    above: list[Row] = []
    band: list[Row] = []
    text: list[Row] = []
    last = 0
    for row in rows:
        if not _holds_figures(row, separator):
            text.append(row)
        elif band and row.number - last <= step and all(map(_is_remark_within, text)):
            band.append(row)
            text = []
        elif band and not text and _is_under_hours(above, row):
            band.append(row)
        else:
            if band:
                yield above, band
            above, band, text = text, [row], []
        if text and band and row.number - last > step:
            yield above, band
            band = []
        last = row.number
    if band:
        yield above, band


def _is_under_hours(above: list[Row], row: Row) -> bool:
    """Whether the row, though an empty one stands before it, fills a table that ends in hourly demands."""
    heading = _trimmed(above[-1].cells) if above else [""]
    return len(_trimmed(row.cells)) == len(heading) and read_heading(heading[-1]).role == "demand"


def _is_remark_within(row: Row) -> bool:
    return is_comment(row.cells[0]) and not loss_label(row.text.lstrip("#%/ ")) and not recognised(row.cells)


def _heading_rows(text: list[Row], step: int) -> list[Row]:
    """The last rows of text, but not those that are footnotes to the block before or state a figure."""
    start = max(
        (index for index, pair in enumerate(pairwise(text), 1) if pair[1].number - pair[0].number > step),
        default=0,
    )
    is_alone = 0 < start == len(text) - 1 and not recognised(text[-1].cells)
    if is_alone and loss_label(text[start - 1].text):  # "B =", an empty line, and a factor.
        start -= 1
    own = [row for row in text[start:][-_MOST_HEADING_ROWS:] if not stated_figure(row)]
    return [row for row in own if not NOTE.match(row.text) or loss_label(row.text)]


def _side_by_side(above: list[Row], band: list[Row], separator: str) -> Iterator[Block]:
    """Cut at empty columns, and around hourly columns."""
    if separator == WHITESPACE:
        above, band = _aligned_hours(above, band)
    heading = above[-1].cells if above else []
    width = max(len(row.cells) for row in band)
    heights = [0] * width
    for height, row in reversed(list(enumerate(band, 1))):
        if 0 in heights[: len(row.cells)]:
            for index, cell in enumerate(row.cells):
                heights[index] = heights[index] or (height if cell else 0)
    hourly = _hourly_columns(heading, band, heights, separator)
    kinds = [
        index in hourly if height or any(heading[index : index + 1]) else None
        for index, height in enumerate(heights)
    ]
    spans = [
        [index for index, _ in run]
        for kind, run in groupby(enumerate(kinds), lambda pair: pair[1])
        if kind is not None
    ]
    for span in spans:
        part = slice(span[0], span[-1] + 1 if span is not spans[-1] else None)
        own = slice(0, None) if len(spans) == 1 and any(any(row.cells[: span[0]]) for row in above) else part
        rows, titles = (
            [Row(row.number, cells) for row in each if (cells := _trimmed(row.cells[own]))]
            for each in (band, above)
        )
        if rows:
            yield Block(rows, separator, titles, left=own.start)


def _aligned_hours(above: list[Row], band: list[Row]) -> tuple[list[Row], list[Row]]:
    """Spaces cannot mark the empty cells below the last unit, to the left of a longer column of demands.

    They are put into the grid's own rows, so that `without` finds each cell where its block has it.
    """
    words = [
        word for row in above[-1:] for word in row.cells if not is_measure(word) and not is_comment(word)
    ]
    width = len(band[0].cells)
    if len(words) != width or width < _UNIT_COLUMNS or read_heading(words[-1]).role != "demand":
        return above, band
    tail = 2 if read_heading(words[-2]).is_hour else 1
    if len(band[-1].cells) != tail:
        return above, band
    aligned = [
        Row(row.number, [""] * (width - tail) + row.cells) if len(row.cells) == tail else row for row in band
    ]
    for row, moved in zip([above[-1], *band], [Row(0, words), *aligned], strict=True):
        row.cells[:] = moved.cells
    return above, band


def _hourly_columns(heading: list[str], band: list[Row], heights: list[int], separator: str) -> set[int]:
    """A few columns beside the units that are headed as hours and demands, or go on below the others."""
    filled = [index for index, height in enumerate(heights) if height]
    if len(filled) < _UNIT_COLUMNS or (separator == WHITESPACE and len(heading) != len(heights)):
        return set()
    usual = sorted(heights[index] for index in filled)[len(filled) // 2]
    headings = dict(enumerate(map(read_heading, heading[: len(heights)][:200])))
    hours = {index for index, each in headings.items() if each.is_hour}
    demands = {
        index
        for index, each in headings.items()
        if each.role == "demand"
        and len({"".join(row.cells[index : index + 1]) for row in band} - {""}) > 1
        and (hours or heights[index] != usual)
    }
    longer = {index for index in filled if heights[index] > usual + 1}
    if recognised(heading) < 3 and heading and (demands or hours):
        return set()  # No units stand beside them.
    if demands:
        return demands | hours | {index for index in longer if index > min(demands | hours)}
    return (
        longer
        if separator != WHITESPACE
        and 0 < len(longer) <= _MOST_HOURLY_COLUMNS
        and min(longer) > filled[2]
        and not any(headings[index].role for index in longer if index in headings)
        else set()
    )


def _stacked(block: Block) -> Iterator[Block]:
    """Cut where the width changes by more than blank cells explain, or at a row of hourly figures."""
    start = 0
    width = len(block.rows[0].cells)
    heading = block.above[-1].cells if block.above and block.separator != WHITESPACE else []
    # Under units' headings, a labelled row with its limits is a unit, however many cells it leaves blank.
    unit_sizes = range(3, len(heading) + 1) if recognised(heading) > 3 else range(0)
    for index, row in enumerate(block.rows[1:], 1):
        size = len(row.cells)
        is_other = size != width and (
            not block.above or start or not width / _RAGGEDNESS < size < width * _RAGGEDNESS
        )
        starts_series = row.cells[0][:1].isalpha() and _is_series(row) != _is_series(block.rows[index - 1])
        labels = [block.rows[index - 1].cells[0], row.cells[0]]
        is_next = all(map(str.isdecimal, labels)) and labels[1] == str(int(labels[0][:9]) + 1)
        is_named = labels[1][:1].isalpha() and not loss_label(labels[1])
        is_unit = not start and size in unit_sizes and (is_named or is_next)
        if (is_other and not is_unit) or starts_series:
            yield _part(block, start, index)
            start, width = index, size
    yield _part(block, start, block.height)


def _is_series(row: Row) -> bool:
    if row.cells[0][:1].lower() not in "htdlps":  # No such heading starts otherwise, and this is far quicker.
        return False
    label = read_heading(row.cells[0])
    return (label.is_hour or label.role == "demand") and len(set(row.cells[1:]) - {""}) > 1


def _part(block: Block, start: int, end: int) -> Block:
    above = [] if start else block.above
    return Block(block.rows[start:end], block.separator, above, left=block.left, is_apart=not start)
