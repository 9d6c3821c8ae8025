"""A text or a sheet as a source of blocks."""

from collections.abc import Iterator
from itertools import islice

from edmodel.errors import InputError
from edmodel.formats.blocks import grids
from edmodel.formats.blocks.block import MOST_ROWS, Block, Source
from edmodel.formats.blocks.keys import names_cells
from edmodel.formats.csv_format import is_our_csv, our_headings
from edmodel.formats.grid import stream_rows
from edmodel.formats.programs import models, python, scripts
from edmodel.formats.rows import WORKBOOK, Row
from edmodel.formats.text import quoted, some_of, warn
from edmodel.formats.workbook import Workbook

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
            shown = some_of(list(map(str, hidden)), 10)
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
