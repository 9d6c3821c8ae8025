"""The dispatch in a file that `solve --output` wrote."""

import re
from decimal import Decimal
from typing import Any

from edmodel.checking import checked_number
from edmodel.errors import InputError
from edmodel.formats.dispatches.schedules import PrintedDispatch, Rows, numeric_series
from edmodel.formats.grid import split_grid
from edmodel.formats.json_format import parse_json
from edmodel.formats.numerals import decimal_mark, parse_printed_number, plain_text
from edmodel.formats.records import Records, in_counted_order, records_under
from edmodel.formats.rows import Row
from edmodel.formats.text import located, warn
from edmodel.formats.written import DAY_HEADER, check_written_version

_MARK = "(?:output_mw|losses_mw)"


def saved_dispatch(text: str, place: str) -> PrintedDispatch | None:
    """The outputs as printed, with any costs and emissions beside them. None for any other text."""
    if text.lstrip().startswith("{") and '"dispatch"' in text:
        return PrintedDispatch(_from_json(parse_json(text)))
    # A spreadsheet may have saved it again, with another separator or under a title.
    found = re.search(rf"([,;\t])[\"' ]*{_MARK}\b|\b{_MARK}[\"' ]*([,;\t])", text, re.IGNORECASE)
    if found is None:
        return None
    is_hour = "output_mw" in found[0].lower()
    needed = {"unit", "output_mw"} if is_hour else {*DAY_HEADER, "p1"}
    grid = split_grid(text, found[1] or found[2])
    rows = [Row(number, [plain_text(cell).lower() for cell in cells]) for number, cells in grid.rows]
    header = next((row.cells for row in rows if needed <= set(row.cells)), None)
    if header is None:
        return None
    below = rows[[row.cells for row in rows].index(header) :]
    records = records_under(header, (row for row in below if row.cells != header))
    if (
        is_hour
        and records
        and not any(re.fullmatch(r"['\d.,]+", row.get("unit", "")) for row in records.values())
    ):
        return None  # Another program's table, with names under "unit".
    headings = ["output_mw"] if is_hour else _unit_headings(header, records, place)
    records = in_counted_order(records, "unit" if is_hour else "hour")
    mark = decimal_mark(row.get(name, "") for row in records.values() for name in (*headings, "cost"))
    outputs = []
    for line, record in records.items():
        with located(f"row {line}"):
            outputs.append([parse_printed_number(record.get(heading, ""), mark) for heading in headings])
    others = [
        [row.get(name, "") for row in records.values()] for name in ("cost", "emission") if name in header
    ]
    return PrintedDispatch(
        [[output for (output,) in outputs]] if is_hour else outputs,
        other_figures=numeric_series(others, mark),
    )


def _from_json(document: dict[str, Any]) -> Rows:
    check_written_version(document)
    outputs = document.get("dispatch")
    if outputs is None:
        raise InputError("it holds no dispatch")
    if not isinstance(outputs, list):
        raise InputError("its dispatch must be a list of numbers")
    if not outputs or not all(isinstance(row, list) for row in outputs):
        return [_json_outputs(outputs, "")]
    if len(set(map(len, outputs))) > 1:
        raise InputError("the hours of its dispatch do not all have the same number of outputs")
    return [_json_outputs(row, f" of hour {hour}") for hour, row in enumerate(outputs, start=1)]


def _json_outputs(outputs: list[Any], when: str) -> list[Decimal]:
    numbered = enumerate(outputs, 1)
    return [Decimal(repr(checked_number(f"output {number}{when}", output))) for number, output in numbered]


def _unit_headings(header: list[str], records: Records, place: str) -> list[str]:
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
    return headings
