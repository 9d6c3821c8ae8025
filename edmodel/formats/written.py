"""Knowing again the files that `--output` wrote."""

import re
from collections.abc import Mapping
from typing import Any

from edmodel.checking import checked_number
from edmodel.errors import InputError
from edmodel.formats.json_format import parse_json
from edmodel.formats.text import located, warn

FORMAT = 1
DAY_HEADER = ("hour", "demand_mw", "losses_mw", "cost")
_MARK = "(?:output_mw|losses_mw)"


def check_written_version(document: Mapping[str, Any]) -> None:
    version = document.get("format", FORMAT)
    if isinstance(version, int | float) and version > FORMAT:
        raise InputError(f"format {version} is newer than this edhybrid's format {FORMAT}; upgrade it")


def written_dispatch(text: str, place: str) -> list[Any] | None:
    """The outputs as printed in a file that `solve` wrote, in the units' order. None for any other text.

    Each is a string. A day gives a list of them for each hour.
    """
    with located(place):
        if text.lstrip().startswith("{") and '"dispatch"' in text:
            return _from_json(parse_json(text))
        # A spreadsheet may have saved it again, with another separator or under a title.
        found = re.search(rf"([,;\t])[\"' ]*{_MARK}\b|\b{_MARK}[\"' ]*([,;\t])", text, re.IGNORECASE)
        if found is None:
            return None
        separator = found[1] or found[2]
        if "output_mw" in found[0].lower():
            return _from_units(text, separator)
        return _from_hours(text, separator, place)


def _from_json(document: dict[str, Any]) -> list[Any]:
    check_written_version(document)
    outputs = document.get("dispatch")
    if outputs is None:
        raise InputError("it holds no dispatch")
    if not isinstance(outputs, list):
        raise InputError("its dispatch must be a list of numbers")
    if not outputs or not all(isinstance(row, list) for row in outputs):
        return _json_outputs(outputs, "")
    if len(set(map(len, outputs))) > 1:
        raise InputError("the hours of its dispatch do not all have the same number of outputs")
    return [_json_outputs(row, f" of hour {hour}") for hour, row in enumerate(outputs, start=1)]


def _json_outputs(outputs: list[Any], when: str) -> list[str]:
    return [
        repr(checked_number(f"output {number}{when}", output)) for number, output in enumerate(outputs, 1)
    ]


def _from_units(text: str, separator: str) -> list[Any] | None:
    header, records = _records(text, separator, {"unit", "output_mw"})
    if records and not any(re.fullmatch(r"['\d.,]+", record.get("unit", "")) for record in records.values()):
        return None  # Another program's table, with names under "unit".
    return [output for (output,) in _numbered_rows(records, "unit", ["output_mw"])] if header else None


def _from_hours(text: str, separator: str, place: str) -> list[Any] | None:
    header, records = _records(text, separator, {*DAY_HEADER, "p1"})
    count = sum(bool(re.fullmatch(r"p\d+", heading)) for heading in header)
    headings = [f"p{number}" for number in range(1, count + 1)]
    for heading in headings:
        if heading not in header:
            raise InputError(f"there is no column {heading.upper()}")
    for heading in header:
        named = re.match(r"unit (\d+): ", heading)
        if named and any(row.get(heading) != row.get(f"p{named[1]}") for row in records.values()):
            warn(
                place, f"the column P{named[1]} was read, and its copy under the unit's name differs from it"
            )
    return _numbered_rows(records, "hour", headings) if header else None


def _records(text: str, separator: str, needed: set[str]) -> tuple[list[str], dict[int, dict[str, str]]]:
    """The header that has these headings, if any, and the rows beneath it by their lines."""
    from edmodel.formats.grid import split_grid  # Slow to import, and a plain solve only writes.
    from edmodel.formats.numerals import plain_text

    header: list[str] = []
    records = {}
    for row in split_grid(text, separator).rows:
        cells = [plain_text(cell).lower() for cell in row.cells]
        if needed <= set(cells):
            header = cells
        elif header:
            records[row.number] = dict(zip(header, cells, strict=False))
    return header, records


def _numbered_rows(records: dict[int, dict[str, str]], key: str, headings: list[str]) -> list[list[str]]:
    """These columns' figures, in the order of the column `key`, which a spreadsheet may have sorted away."""
    from edmodel.formats.numerals import decimal_mark, parse_number, parse_printed_number

    mark = decimal_mark(record.get(name, "") for record in records.values() for name in (*headings, "cost"))

    rows: dict[float, list[str]] = {}
    for line, record in records.items():
        with located(f"row {line}"):
            number = parse_number(record.get(key, ""))
            if number in rows:
                raise InputError(f"{key} {number:g} appears twice")
            rows[number] = [str(parse_printed_number(record.get(heading, ""), mark)) for heading in headings]
    for number in range(1, len(rows) + 1):
        if number not in rows:
            raise InputError(f"there is no row for {key} {number}")
    return [rows[number] for number in sorted(rows)]
