"""A text or a sheet as a source of blocks, and the blocks that --block names in it."""

import re
from collections.abc import Iterator
from itertools import islice

from edmodel.errors import InputError
from edmodel.formats.csv_format import is_our_csv, our_headings
from edmodel.formats.grid import split_grid, stream_rows
from edmodel.formats.programs import literals, models, python, scripts
from edmodel.formats.rows import WORKBOOK, Row, column_index
from edmodel.formats.tables.blocks import grids
from edmodel.formats.tables.blocks.block import MOST_ROWS, Block, Source
from edmodel.formats.tables.blocks.remarks import NotOneTable
from edmodel.formats.text import quoted, warn
from edmodel.formats.workbook import Workbook

_RANGE = re.compile(r"(\d{1,7})[-:](\d{1,7})|([A-Z]{1,3})(\d{1,7})[-:]([A-Z]{1,3})(\d{1,7})", re.IGNORECASE)


_READERS = {"Python": python.read_python, "model": models.read_model, "MATLAB": scripts.read_script}


def language_of(place: str, text: str) -> str | None:
    """The language of a program, or None for a table."""
    if is_our_csv(text):
        return None
    if python.is_python(place, text):
        return "Python"
    return "model" if models.is_model(text) else "MATLAB" if scripts.is_script(text) else None


def text_source(
    place: str,
    text: str,
    key: str | int | None = None,
    most_rows: int = MOST_ROWS,
    separator: str | None = None,
) -> Source:
    """`key` is the value of --block. A range of lines is read even if the text around it is damaged."""
    try:
        if language := language_of(place, text):
            return _READERS[language](place, text)
        return grid_source(place, *stream_rows(text, "," if is_our_csv(text) else separator), most_rows, text)
    except InputError:
        if key is None or not names_cells(key):
            raise
        return Source(place, [], text=text)


def sheet_source(path: str, book: Workbook, name: str, most_rows: int = MOST_ROWS) -> Source:
    return grid_source(f"{path}, sheet {quoted(name)}", book.rows(name), WORKBOOK, most_rows)


def warn_of_hidden_cells(source: Source, book: Workbook, name: str) -> None:
    """A filter hides rows from the user, but not from a sum, nor from us."""
    rows, columns = book.hidden(name)
    filled = source.whole.rows if source.whole and (rows or columns) else []
    indices = sorted({index for row in filled[:200] for index, cell in enumerate(row.cells) if cell})
    numbers = {
        "rows": [row.number for row in filled if row.number in rows],
        "columns": [index + 1 for index in indices if any(index in each for each in columns)],
    }
    for kind, hidden in numbers.items():
        if hidden:
            shown = ", ".join(map(str, hidden[:10])) + (
                f" and {len(hidden) - 10:,} more" * (len(hidden) > 10)
            )
            warn(
                source.place,
                f"hidden {kind} were read like the others: {shown}; delete any that are not meant",
            )


def grid_source(
    place: str, rows: Iterator[Row], separator: str, most_rows: int = MOST_ROWS, text: str | None = None
) -> Source:
    head = list(islice(rows, most_rows))
    is_one_table = len(head) == MOST_ROWS or our_headings(head) is not None
    blocks = [] if is_one_table else grids.find_blocks(head, separator)
    return Source(place, blocks, Block(head, separator, more=rows), text)


def named_blocks(source: Source, key: str | int) -> list[Block]:
    """The blocks in a value such as "2", "cost,limits", "5-9", "B2:F4" or, turned on its side, "data.T"."""
    blocks = []
    for word in _keys(key):
        block = _named_block(source, word)
        if block is None and word.endswith(".T") and (block := _named_block(source, word[:-2])):
            if (rows := literals.transposed(block.rows)) is None:
                raise InputError(
                    f"the rows of block {quoted(word[:-2])} differ in length, so it cannot be turned"
                )
            block = Block(
                list(rows), block.separator, name=block.name, key=word, code=block.code, covers=block.covers
            )
        if block is None:
            raise NotOneTable(f"there is no block {quoted(word)}")
        blocks.append(block)
    return blocks


def names_cells(key: str | int) -> bool:
    """Whether the key is ranges of rows or of cells."""
    return all(map(_RANGE.fullmatch, _keys(key)))


def _keys(key: str | int) -> list[str]:
    return [word.strip() for word in str(key).split(",")]


def _named_block(source: Source, word: str) -> Block | None:
    numbered = [block for block in source.blocks if block.rows]
    for number, block in enumerate(numbered, 1):
        if word in (block.key, str(number)):
            return block
    match = _RANGE.fullmatch(word)
    if not match or (source.text is None and source.whole is None):
        return None
    top, bottom = int(match[1] or match[4]), int(match[2] or match[6])
    part = slice(column_index(match[3]), column_index(match[5]) + 1) if match[3] else slice(0, None)
    if source.text is None or (match[3] and source.whole):
        assert source.whole is not None
        rows, separator = source.whole.rows, source.whole.separator
    else:  # These lines may have a separator of their own, or the brackets of a matrix.
        lines = source.text.split("\n", bottom)[max(top - 1, 0) : bottom]
        text = "\n" * max(top - 1, 0) + "\n".join(lines)
        rows, separator = split_grid(text if source.whole else re.sub(r"(?m)^.*\[|\].*|;", "", text))
    cut = [Row(number, cells[part]) for number, cells in rows if top <= number <= bottom and any(cells[part])]
    if not cut:
        raise NotOneTable(f"{word} holds nothing")
    inside = [
        block
        for block in numbered
        if block.rows[0].number <= bottom
        and top <= block.rows[-1].number
        and (not match[3] or part.start - block.width < block.left < part.stop)
    ]
    code = next((block.code for block in inside if block.code), None)
    return Block(cut, separator, key=word, code=code, covers=inside)
