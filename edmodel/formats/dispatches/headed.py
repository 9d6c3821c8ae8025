"""A table of results with a row for each unit, in which a heading says which column is the outputs."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from edmodel.errors import InputError
from edmodel.formats.blocks.grids import bands
from edmodel.formats.blocks.header_rows import spaced_headings
from edmodel.formats.blocks.totals import is_summary
from edmodel.formats.dispatches.labels import UNIT_PREFIX
from edmodel.formats.dispatches.schedules import PrintedDispatch, numeric_series
from edmodel.formats.grid import split_grid
from edmodel.formats.headings import LABELS, is_measure, read_heading
from edmodel.formats.numerals import decimal_mark, is_number
from edmodel.formats.rows import WHITESPACE
from edmodel.formats.text import quoted
from edmodel.problem import Problem

_OUTPUTS = re.compile(
    r"(?:opt(?:imal|imum)?|best|final|unit|gen|active|real|scheduled|dispatch(?:ed)?|out(?:put)?|generat(?:ion|ed)"
    r"|power|production|setpoint|solution|result|pg?i?|in|mw){1,5}"
)


def headed_dispatch(text: str, problem: Problem) -> PrintedDispatch | None:
    """None for any other layout, and for a damaged table: the reader of pasted text names its fault."""
    try:
        columns = _columns(text, len(problem.units))
    except InputError:
        return None
    outputs = [cells for heading, cells in columns if _heads_outputs(heading) and all(map(is_number, cells))]
    labels = [cells for heading, cells in columns if read_heading(heading).role in LABELS]
    if len(outputs) != 1:
        return None
    order = _order(labels or [cells for _, cells in columns[:1] if not any(map(is_number, cells))], problem)
    if order is None:
        return None
    mark = decimal_mark(cell for _, cells in columns for cell in cells)
    others = [cells for _, cells in columns if cells is not outputs[0] and cells not in labels]
    own, beside = (
        numeric_series([[cells[row] for row in order] for cells in each], mark) for each in (outputs, others)
    )
    return PrintedDispatch(own, other_figures=beside) if own else None


def _columns(text: str, count: int) -> list[tuple[str, list[str]]]:
    """Those of the only table, if it has a row for each unit, with their headings."""
    rows, separator = split_grid(text)
    found = list(bands(rows, separator))
    records = [row.cells for _, band in found for row in band if not is_summary(row.cells[0])]
    above = (
        [row.cells for row in found[0][0] if not all(map(is_measure, filter(None, row.cells)))]
        if found
        else []
    )
    if len(records) != count or not above:
        return []
    headings = above[-1]
    if separator == WHITESPACE:
        headings = spaced_headings(headings, [], len(records[0]))
    if separator == WHITESPACE and any(len(cells) != len(headings) for cells in records):
        return []
    columns = [
        (heading, cells) for heading, *cells in zip_longest(headings, *records, fillvalue="") if any(cells)
    ]
    # A blank heading may lie under a merged one, such as "Output" over several methods.
    return columns if all(heading for heading, _ in columns[1:]) else []


def _heads_outputs(heading: str) -> bool:
    is_output = _OUTPUTS.fullmatch(re.sub(r"[\W_]", "", heading.lower()))
    return bool(is_output) and read_heading(heading).role not in (*LABELS, "pmin", "pmax", "previous")


def _order(labels: Sequence[list[str]], problem: Problem) -> list[int] | None:
    """The row of each unit: by its name, or by its number, or else as they stand under unknown names."""
    rows = list(range(len(problem.units)))
    names = [(unit.name or "").casefold() for unit in problem.units]
    for cells in labels:
        row_of = {cell.casefold(): row for row, cell in enumerate(cells)}
        if all(names) and len(row_of) == len(rows) and row_of.keys() == set(names):
            return [row_of[name] for name in names]
    for cells in labels:
        matches = [re.fullmatch(rf"(?:{UNIT_PREFIX}[ _-]?)?([0-9]{{1,6}})", cell.lower()) for cell in cells]
        if any(matches):
            numbers = [int(match[1]) if match else -1 for match in matches]
            is_whole = sorted(numbers) in (rows, [row + 1 for row in rows])
            return sorted(rows, key=numbers.__getitem__) if is_whole else None
    for cells in labels:
        for cell, name in zip(cells, names, strict=True):
            if cell and cell.casefold() in names and cell.casefold() != name:
                raise InputError(f"{quoted(cell)} is out of order, and not all the names are the system's")
    return rows
