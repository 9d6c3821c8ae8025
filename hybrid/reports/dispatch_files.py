"""The dispatch files of `edhybrid solve --output`: writing them, and knowing them again."""

import re
from typing import Any

from edmodel import InputError, Problem
from edmodel.files import PathLike
from edmodel.formats.json_format import parse_json
from edmodel.formats.text import located
from edmodel.units import checked_number
from hybrid.reports.data_files import FORMAT, write_csv
from hybrid.reports.unit_rows import unit_rows

_HEADER = ("unit", "name", "output_mw", "fuel", "cost", "held_by")


def write_dispatch_csv(problem: Problem, dispatch: tuple[float, ...], path: PathLike) -> None:
    rows = unit_rows(problem, dispatch)
    write_csv(
        path, _HEADER, ((row.number, row.name, row.output, row.fuel, row.cost, row.held_by) for row in rows)
    )


def written_dispatch(text: str, place: str) -> list[str] | None:
    """The outputs as printed in a file that `solve` wrote, in the units' order. None for any other text."""
    with located(place):
        if text.lstrip().startswith("{") and '"dispatch"' in text:
            return _from_json(parse_json(text))
        # A spreadsheet may have saved it again, with another separator or under a title.
        header = re.search(r"([,;\t])[\"' ]*output_mw\b|\boutput_mw[\"' ]*([,;\t])", text, re.IGNORECASE)
        return _from_table(text, header[1] or header[2]) if header else None


def _from_json(document: dict[str, Any]) -> list[str]:
    version, outputs = document.get("format", FORMAT), document.get("dispatch")
    if isinstance(version, int | float) and version > FORMAT:
        raise InputError(f"format {version} is newer than this edhybrid's format {FORMAT}; upgrade it")
    if outputs is None:
        raise InputError("it holds no dispatch")
    if not isinstance(outputs, list):
        raise InputError("its dispatch must be a list of numbers")
    return [
        repr(checked_number(f"output {number}", output)) for number, output in enumerate(outputs, start=1)
    ]


def _from_table(text: str, separator: str) -> list[str] | None:
    from edmodel.formats.grid import split_grid  # Slow to import, and a plain solve only writes.
    from edmodel.formats.numerals import decimal_mark, parse_number, plain_text, printed_values

    header: list[str] = []
    records = {}
    for row in split_grid(text, separator).rows:
        cells = [plain_text(cell).lower() for cell in row.cells]
        if {"unit", "output_mw"} <= set(cells):
            header = cells
        elif header:
            records[row.number] = dict(zip(header, cells, strict=False))
    if not header:
        return None
    mark = decimal_mark(record.get(key, "") for record in records.values() for key in ("output_mw", "cost"))
    outputs: dict[float, str] = {}
    for line, record in records.items():
        with located(f"row {line}"):
            unit, cell = parse_number(record.get("unit", "")), record.get("output_mw", "")
            if unit in outputs:
                raise InputError(f"unit {unit:g} appears twice")
            value = parse_number(cell, mark)
            readings = (digits for digits in printed_values(cell).values() if float(digits) == value)
            outputs[unit] = str(next(readings, value))
    # By number, not by position: sorting the rows in a spreadsheet must not change the dispatch.
    numbers = range(1, len(outputs) + 1)
    for number in numbers:
        if number not in outputs:
            raise InputError(f"there is no row for unit {number}")
    return [outputs[number] for number in numbers]
