"""A problem as one rectangular CSV table, which the table reader takes back unchanged."""

import csv
import io
from dataclasses import asdict
from itertools import zip_longest

from edmodel.errors import InputError
from edmodel.files import spreadsheet_text
from edmodel.formats.json_format import beyond_format_2, check_version, format_of
from edmodel.formats.omissions import saved_notes
from edmodel.formats.rows import Row
from edmodel.formats.text import located
from edmodel.hourly import Hourly
from edmodel.limits import check_hours
from edmodel.problem import Problem
from edmodel.units import Emission, Unit

_BY_THE_HOUR = ("demand", "reserve", "quick_reserve")
_Cells = dict[str, str]


def csv_text(problem: Problem) -> str:
    """A row for each fuel. A unit's figures are in its first row, and the system's in the very first.

    A day's hours stand beside the units, a row each.
    """
    if reason := beyond_format_2(problem):
        raise InputError(f"{reason} JSON")
    plain = all(
        (part.lo, part.hi) == (unit.pmin, unit.pmax) for unit in problem.units for part in unit.segments
    )
    rows: list[_Cells] = []
    for index, unit in enumerate(problem.units):
        own = _unit_rows(index, unit, with_ranges=not plain or "fuels" in problem.features)
        if problem.losses is not None:
            own[0]["loss_b0"] = _number(problem.losses.B0[index])
            own[0] |= {
                f"loss_b_{k}": _number(value) for k, value in enumerate(problem.losses.B[index].tolist(), 1)
            }
        rows += own
    rows[0] |= {
        "loss_b00": _number(None if problem.losses is None else problem.losses.B00),
        "demand": "" if problem.is_day else _number(problem.demands[0]),
        "valve_origin": problem.valve_origin,
        "system_name": _escaped(problem.name),
        "system_source": _escaped(problem.source),
        "system_notes": _escaped(saved_notes(problem)),
        "system_emission_unit": _escaped(problem.emission_unit),
        "system_emission_price": _number(problem.emission_price or None),
        "system_emission_cap": _number(problem.emission_cap),
        "system_minimize": "" if problem.minimize == "cost" else problem.minimize,
    }
    rows += [{} for _ in range(problem.hours - len(rows))]
    for name in _BY_THE_HOUR:
        figures = getattr(problem, name)
        if isinstance(figures, tuple):
            for hour, (row, figure) in enumerate(zip(rows, figures, strict=False), 1):
                row |= {"hour": str(hour), f"hourly_{name}": _number(figure)}
        elif name != "demand":
            rows[0][f"system_{name}"] = _number(figures)
    rows[0]["edhybrid_format"] = str(format_of(problem))
    used = {heading for row in rows for heading, cell in row.items() if cell}
    buffer = io.StringIO()
    writer = csv.DictWriter(
        buffer, [heading for heading in rows[0] if heading in used], extrasaction="ignore"
    )
    writer.writeheader()
    writer.writerows(rows)
    text = buffer.getvalue()
    return text if text.isascii() else "\ufeff" + text  # Excel takes UTF-8 only with the mark.


def is_our_csv(text: str) -> bool:
    """Whether `csv_text` wrote it, so that nothing in its names and notes need be taken for layout."""
    return text[:100_000].partition("\n")[0].endswith(",edhybrid_format")


def our_headings(rows: list[Row]) -> Row | None:
    """The row of headings of a table that `csv_text` wrote, as they were written."""
    for number, cells in rows[:20]:
        headings = [cell.lower().replace(" ", "_") for cell in cells]
        if "edhybrid_format" in headings:
            return Row(number, headings)
    return None


def split_off_hours(rows: list[Row]) -> dict[str, Hourly]:
    """Check the version of a table that `csv_text` wrote, and take its hourly columns out of its rows."""
    # This is slow to import, and saving does not need it.
    from edmodel.formats.numerals import decimal_mark, is_number, parse_number

    found = our_headings(rows)
    if found is None:
        return {}
    headings = found.cells
    records = [row for row in rows if row.number > found.number and any(map(is_number, row.cells))]
    places = {heading: index for index, heading in enumerate(headings)}

    def cell(row: Row, heading: str) -> str:
        return row.cells[places[heading]] if places[heading] < len(row.cells) else ""

    for version in {cell(row, "edhybrid_format") for row in records} - {""}:
        check_version(parse_number(version))
    names = [name for name in _BY_THE_HOUR if f"hourly_{name}" in headings]
    if "hour" not in headings or not names:
        return {}
    own = ["hour", *(f"hourly_{name}" for name in names)]
    hours = [row for row in records if any(cell(row, heading) for heading in own)]
    check_hours(len(hours))
    mark = decimal_mark(cell(row, heading) for row in hours for heading in own)
    figures = []
    for row in hours:
        with located(f"row {row.number}"):
            figures.append([parse_number(cell(row, heading), mark) for heading in own])
    figures.sort()  # The rows may have been sorted since.
    if [each[0] for each in figures] != list(range(1, len(figures) + 1)):
        raise InputError("its column 'hour' must count 1, 2, 3 and so on, with none missing or repeated")
    for row in (row for row in rows if row.number >= found.number):
        row.cells[:] = [
            text for heading, text in zip_longest(headings, row.cells, fillvalue="") if heading not in own
        ]
    rows[:] = [row for row in rows if any(row.cells)]
    return {name: tuple(each[index] for each in figures) for index, name in enumerate(names, 1)}


def unescaped(cell: str) -> str:
    """Text without the apostrophe that kept a spreadsheet from running it."""
    return cell[1:] if cell.startswith("'") and _escaped(cell[1:]) == cell else cell


def _escaped(text: str | None) -> str:
    core = (text or "").lstrip("'")
    return f"'{text}" if spreadsheet_text(core) != core else text or ""


def _number(value: float | None) -> str:
    return "" if value is None else repr(float(value)).removesuffix(".0")


def _unit_rows(index: int, unit: Unit, *, with_ranges: bool) -> list[_Cells]:
    rows = []
    for segment in unit.segments:
        has_valve = bool(segment.valve_amplitude or segment.valve_frequency)
        rows.append(
            {
                "unit": str(index + 1),
                "name": _escaped(unit.name),
                "pmin": _number(unit.pmin),
                "pmax": _number(unit.pmax),
                "fuel": _escaped(segment.fuel),
                "lo": _number(segment.lo if with_ranges else None),
                "hi": _number(segment.hi if with_ranges else None),
                "constant": _number(segment.constant),
                "linear": _number(segment.linear),
                "quadratic": _number(segment.quadratic),
                "valve_amplitude": _number(segment.valve_amplitude if has_valve else None),
                "valve_frequency": _number(segment.valve_frequency if has_valve else None),
            }
        )
    rows[0] |= {
        # Brackets keep a spreadsheet from taking 10-12 for a date.
        "zones": " ".join(f"[{_number(lo)}, {_number(hi)}]" for lo, hi in unit.zones),
        "previous": _number(unit.previous),
        "ramp_up": _number(unit.ramp_up),
        "ramp_down": _number(unit.ramp_down),
    }
    terms = asdict(unit.emission or Emission())
    rows[0] |= {
        f"emission_{term}": _number(value if unit.emission else None) for term, value in terms.items()
    }
    return rows
