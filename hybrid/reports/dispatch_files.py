"""The dispatch files of `edhybrid solve --output`: writing them, and knowing them again."""

import csv
import io
import json
import re

from edmodel import InputError, Problem
from edmodel.files import PathLike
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
    if text.lstrip().startswith("{") and '"dispatch"' in text:
        return _from_json(text, place)
    # A spreadsheet may have saved it again, with another separator or with quotes.
    header = re.match(r'\s*"?unit"?([,;\t])[^\n]*\boutput_mw\b', text, re.IGNORECASE)
    return _from_csv(text.lstrip(), header[1], place) if header else None


class _Number(str):
    """A JSON number, with its digits as they were printed."""


def _from_json(text: str, place: str) -> list[str]:
    try:
        document = json.loads(text, parse_float=_Number, parse_int=_Number)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{place}: it is not valid JSON: {error}") from None
    version = document.get("format")
    if isinstance(version, _Number) and float(version) > FORMAT:
        raise InputError(
            f"{place}: format {version:.20} is newer than this edhybrid's format {FORMAT}; upgrade it"
        )
    outputs = document.get("dispatch")
    if outputs is None:
        raise InputError(f"{place}: it holds no dispatch")
    if not isinstance(outputs, list) or not all(isinstance(output, _Number) for output in outputs):
        raise InputError(f"{place}: its dispatch must be a list of numbers")
    return [str(output) for output in outputs]


def _from_csv(text: str, separator: str, place: str) -> list[str]:
    try:
        lines = csv.reader(io.StringIO(text, newline=None), delimiter=separator)
        header, *rows = [[cell.strip() for cell in row] for row in lines]
    except csv.Error as error:
        raise InputError(f"{place}: it is not valid CSV: {error}") from None
    outputs = {}
    for line, row in enumerate(rows, start=2):
        if not any(row):
            continue
        cells = dict(zip(map(str.lower, header), row, strict=False))
        unit, output = cells.get("unit", ""), cells.get("output_mw", "")
        if separator != ",":
            output = output.replace(",", ".")
        if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", output):
            raise InputError(f"{place}, row {line}: output_mw is {output!r:.40}, not a number")
        if unit in outputs:
            raise InputError(f"{place}, row {line}: unit {unit:.40} appears twice")
        outputs[unit] = output
    # By number, not by position: sorting the rows in a spreadsheet must not change the dispatch.
    numbers = [str(number) for number in range(1, len(outputs) + 1)]
    for number in numbers:
        if number not in outputs:
            raise InputError(f"{place}: there is no row for unit {number}")
    return [outputs[number] for number in numbers]
