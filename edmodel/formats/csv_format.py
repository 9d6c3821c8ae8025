"""A problem as one rectangular table, in CSV or xlsx, which the table reader takes back unchanged."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import asdict, fields

from edmodel.errors import InputError
from edmodel.files import spreadsheet_text
from edmodel.formats.json_format import format_of
from edmodel.formats.omissions import saved_notes
from edmodel.formats.rows import MAX_WIDTH, Row
from edmodel.limits import MAX_CELLS
from edmodel.problem import RESERVES, Problem
from edmodel.resources import Storage
from edmodel.units import HOURLY_FIELDS, Emission, Unit

Cell = str | float | None
_Cells = dict[str, Cell]
_OUR_FIRST_LINE = re.compile(r"[^\n]*+(?<=,edhybrid_format)")


def table_rows(problem: Problem) -> list[list[Cell]]:
    """A row for each fuel. A unit's figures are in its first row, and the system's in the very first.

    Hours and constraints stand beside the units, a row each.
    """
    plain = all(
        (part.lo, part.hi) == (unit.pmin, unit.pmax) for unit in problem.units for part in unit.segments
    )
    with_ranges = not plain or "fuels" in problem.features
    rows: list[_Cells] = []
    for index, unit in enumerate(problem.units):
        own = _unit_rows(index, unit, with_ranges=with_ranges)
        if problem.losses is not None:
            own[0]["loss_b0"] = float(problem.losses.B0[index])
            own[0] |= {f"loss_b_{k}": value for k, value in enumerate(problem.losses.B[index].tolist(), 1)}
        rows += own
    rows[0] |= {
        "loss_b00": None if problem.losses is None else float(problem.losses.B00),
        "demand": None if problem.is_day else problem.demands[0],
        "valve_origin": problem.valve_origin,
        "system_name": problem.name,
        "system_source": problem.source,
        "system_notes": saved_notes(problem),
        "system_emission_unit": problem.emission_unit,
        "system_emission_price": problem.emission_price or None,
        "system_emission_cap": problem.emission_cap,
        "system_minimize": None if problem.minimize == "cost" else problem.minimize,
        **{f"system_{name}": _unless_listed(getattr(problem, name)) for name in RESERVES},
    }
    rows += [{} for _ in range(max(problem.hours, len(problem.constraints)) - len(rows))]
    for name, figures in _by_the_hour(problem):
        for hour, (row, figure) in enumerate(
            zip(rows, figures if isinstance(figures, tuple) else (), strict=False), 1
        ):
            row |= {"hour": hour, name: figure}
    for number, (row, own_limit) in enumerate(zip(rows, problem.constraints, strict=False), 1):
        row |= {"constraint": number, "constraint_name": own_limit.name, "constraint_over": own_limit.over}
        row |= {f"constraint_{side}": _unless_listed(getattr(own_limit, side)) for side in ("min", "max")}
        row |= {f"constraint_weight_{k}": weight for k, weight in enumerate(own_limit.weights, 1)}
    rows[0]["edhybrid_format"] = format_of(problem)
    filled = [heading for row in rows for heading, cell in row.items() if cell not in (None, "")]
    used = set(filled)
    headings = [heading for heading in rows[0] if heading in used]
    if len(headings) > MAX_WIDTH or len(rows) * len(headings) / 10 + len(filled) > MAX_CELLS:
        raise InputError(
            f"a table of {len(rows):,} × {len(headings):,} is too large to read back; write JSON"
        )
    return [list(headings), *([row.get(heading) for heading in headings] for row in rows)]


def csv_text(problem: Problem) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerows(
        [_escaped(cell) if isinstance(cell, str) else _number(cell) for cell in row]
        for row in table_rows(problem)
    )
    text = buffer.getvalue()
    return text if text.isascii() else "\ufeff" + text  # Excel takes UTF-8 only with the mark.


def sheet_rows(problem: Problem) -> list[list[Cell]]:
    """A workbook runs no text, so only an apostrophe that the reader would drop is doubled."""
    return [
        [_escaped(cell) if isinstance(cell, str) and cell.startswith("'") else cell for cell in row]
        for row in table_rows(problem)
    ]


def is_our_csv(text: str) -> bool:
    """Whether `csv_text` wrote it, so that nothing in its names and notes need be taken for layout."""
    return bool(_OUR_FIRST_LINE.match(text))


def our_headings(rows: list[Row]) -> Row | None:
    """The row of headings of a table that we saved, as they were written."""
    for number, cells in rows[:20]:
        headings = [cell.lower().replace(" ", "_") for cell in cells]
        if "edhybrid_format" in headings:
            return Row(number, headings)
    return None


def unescaped(cell: str) -> str:
    """Text without the apostrophe that kept a spreadsheet from running it."""
    return cell[1:] if cell.startswith("'") and _escaped(cell[1:]) == cell else cell


def _escaped(text: str) -> str:
    core = text.lstrip("'")
    return f"'{text}" if spreadsheet_text(core) != core else text


def _number(value: float | None) -> str:
    return "" if value is None else repr(float(value)).removesuffix(".0")


def _unless_listed(figures: float | tuple[float, ...] | None) -> float | None:
    return None if isinstance(figures, tuple) else figures


def _by_the_hour(problem: Problem) -> Iterator[tuple[str, object]]:
    """All that may be a list of hours, under its heading."""
    for name in ("demand", *RESERVES):
        yield f"hourly_{name}", getattr(problem, name)
    for number, unit in enumerate(problem.units, 1):
        yield from ((f"{name}_{number}", getattr(unit, name)) for name in HOURLY_FIELDS)
    for number, constraint in enumerate(problem.constraints, 1):
        yield from ((f"hourly_{side}_{number}", getattr(constraint, side)) for side in ("min", "max"))


def _unit_rows(index: int, unit: Unit, *, with_ranges: bool) -> list[_Cells]:
    rows: list[_Cells] = []
    for segment in unit.segments:
        has_valve = bool(segment.valve_amplitude or segment.valve_frequency)
        rows.append(
            {
                "unit": index + 1,
                "name": unit.name,
                "pmin": unit.pmin,
                "pmax": unit.pmax,
                "fuel": segment.fuel,
                "lo": segment.lo if with_ranges else None,
                "hi": segment.hi if with_ranges else None,
                "constant": segment.constant,
                "linear": segment.linear,
                "quadratic": segment.quadratic,
                "valve_amplitude": segment.valve_amplitude if has_valve else None,
                "valve_frequency": segment.valve_frequency if has_valve else None,
            }
        )
    rows[0] |= {
        # Brackets keep a spreadsheet from taking 10-12 for a date.
        "zones": " ".join(f"[{_number(lo)}, {_number(hi)}]" for lo, hi in unit.zones),
        "previous": unit.previous,
        "ramp_up": unit.ramp_up,
        "ramp_down": unit.ramp_down,
    }
    terms = asdict(unit.emission or Emission())
    rows[0] |= {f"emission_{term}": value if unit.emission else None for term, value in terms.items()}
    for own in fields(Storage):
        heading = own.name if own.name.endswith("efficiency") else f"storage_{own.name}"
        rows[0][heading] = getattr(unit.storage, own.name, None)
    return rows
