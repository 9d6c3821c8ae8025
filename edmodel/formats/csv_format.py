"""A problem as one rectangular CSV table, which the table reader takes back unchanged."""

import csv
import io

from edmodel.errors import InputError
from edmodel.files import spreadsheet_text
from edmodel.formats.json_format import beyond_format_1
from edmodel.problem import Problem, single_demand
from edmodel.units import Unit

_Cells = dict[str, str]


def csv_text(problem: Problem) -> str:
    """A row for each fuel. A unit's figures are in its first row, and the system's in the very first."""
    if reason := beyond_format_1(problem):
        raise InputError(f"{reason} format 2, which is written only as .json")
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
        "demand": _number(single_demand(problem)),
        "valve_origin": problem.valve_origin,
        "system_name": _escaped(problem.name),
        "system_source": _escaped(problem.source),
        "system_notes": _escaped(problem.notes),
        "edhybrid_format": "1",
    }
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
    return rows
