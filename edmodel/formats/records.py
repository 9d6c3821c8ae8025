"""The rows of a table that we wrote, whose headings are known."""

from collections.abc import Iterable, Sequence

from edmodel.errors import InputError
from edmodel.formats.numerals import parse_number
from edmodel.formats.rows import Row
from edmodel.formats.text import located

Records = dict[int, dict[str, str]]
"""Each row's filled cells by their headings, under the row's number."""


def records_under(headings: Sequence[str], rows: Iterable[Row]) -> Records:
    return {
        number: {heading: cell for heading, cell in zip(headings, cells, strict=False) if cell}
        for number, cells in rows
    }


def in_counted_order(records: Records, counter: str) -> Records:
    """By the column that counts 1, 2, 3 and so on, since a spreadsheet may have sorted the rows."""
    lines: dict[float, int] = {}
    for line, record in records.items():
        with located(f"row {line}"):
            count = parse_number(record.get(counter, ""))
            if lines.setdefault(count, line) != line:
                raise InputError(f"{counter} {count:g} appears twice")
    for count in range(1, len(lines) + 1):
        if count not in lines:
            raise InputError(f"there is no row for {counter} {count}")
    return {lines[count]: records[lines[count]] for count in sorted(lines)}
