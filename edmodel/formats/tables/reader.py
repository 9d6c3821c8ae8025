"""From the rows of a table to a problem, with a report of how they were read."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import cast

from edmodel.errors import InputError
from edmodel.formats.csv_format import unescaped
from edmodel.formats.json_format import check_version
from edmodel.formats.numerals import parse_number
from edmodel.formats.rows import WORKBOOK, Row
from edmodel.formats.tables.columns import build_table, checked_roles
from edmodel.formats.tables.fleet import read_units
from edmodel.formats.tables.headings import COEFFICIENTS, VALVE_TERMS
from edmodel.formats.tables.layout import HEAD_ROWS, find_layout, heading_score
from edmodel.formats.tables.records import unit_column
from edmodel.formats.tables.table import Table
from edmodel.formats.text import located, notify, quoted, warn
from edmodel.formats.workbook import Workbook
from edmodel.limits import MAX_UNITS, too_many_units
from edmodel.losses import Losses
from edmodel.problem import Problem, ValveOrigin, single_demand
from edmodel.units import Segment

Columns = str | Sequence[str] | None


def read_table(
    place: str, rows: Iterator[Row], separator: str, columns: Columns, demand: float | None
) -> Problem:
    """`place` starts each notice. `demand`, if given, stands in for the table's own."""
    table = _table(place, rows, separator, columns)
    if version := _setting(table, "edhybrid_format"):
        check_version(parse_number(version))
    units, records = read_units(table)
    if demand is not None and (stated := table.column("demand")) and len(set(table.cells(stated)) - {""}) > 1:
        stated.role = None  # Loads by bus, perhaps: they are not what `demand` replaces.
    _report_what_was_left_out(table)
    problem = Problem(
        units,
        _stated_demand(table) if demand is None else demand,
        losses=_losses(table, records),
        name=_setting(table, "system_name"),
        source=_setting(table, "system_source"),
        notes=_setting(table, "system_notes"),
        valve_origin=cast(ValveOrigin, (_setting(table, "valve_origin") or "segment").lower()),
    )
    notify(place, _reading(table, problem))
    return problem


def read_sheet(
    path: str, content: bytes, sheet: str | int | None, columns: Columns, demand: float | None
) -> Problem:
    with located(path):
        book = Workbook(content)
        name = _sheet_of_units(path, book) if sheet is None else book.sheet_named(sheet)
    place = f"{path}, sheet {quoted(name)}"
    with located(place):
        if book.least_rows > MAX_UNITS + HEAD_ROWS:
            _refuse_if_rows_are_units(place, book.rows(name), columns)
        return read_table(place, book.rows(name), WORKBOOK, columns, demand)


def _refuse_if_rows_are_units(place: str, rows: Iterator[Row], columns: Columns) -> None:
    """Judge a sheet of very many rows by its first thousands, since parsing it all takes long."""
    table = _table(place, islice(rows, 2000), WORKBOOK, columns)
    key = unit_column(table)
    if not table.with_role("fuel", "lo") and (not key or len(set(table.cells(key))) == len(table.records)):
        raise too_many_units()


def _table(place: str, rows: Iterator[Row], separator: str, columns: Columns) -> Table:
    listed = None if columns is None else checked_roles(columns)
    return build_table(place, find_layout(rows, separator, listed_roles=len(listed or ())), listed)


def _sheet_of_units(path: str, book: Workbook) -> str:
    names = book.filled_sheets()
    if len(names) == 1:
        return names[0]
    tables = [name for name in names if heading_score(list(islice(book.rows(name), HEAD_ROWS))) >= 4]
    if len(tables) != 1:
        raise InputError(f"choose one of its sheets with --sheet: {', '.join(map(quoted, names))}")
    warn(
        path, f"these sheets were not read: {', '.join(quoted(name) for name in names if name not in tables)}"
    )
    return tables[0]


def _setting(table: Table, role: str) -> str | None:
    """The one value in a column that describes the whole system."""
    column = table.column(role)
    stated = [record for record in table.records if record.cells[column.index]] if column else []
    if not column or not stated:
        return None
    for record in stated:
        if record.cells[column.index] != stated[0].cells[column.index]:
            advice = "; give the one to use with --demand" if role == "demand" else ""
            raise table.error(record, column, f"a system has one {role}, but this column has several{advice}")
    return unescaped(stated[0].cells[column.index])


def _stated_demand(table: Table) -> float:
    demands = set()
    for row, text in table.layout.remarks.demands:
        with located(f"row {row}"):
            demands.add(parse_number(text, table.decimal))
    if (column := table.column("demand")) and _setting(table, "demand"):
        demands.update(number for number in table.optional_numbers(column) if number is not None)
    if len(demands) != 1:
        raise InputError(
            f"it states {'several demands' if demands else 'no demand'}; give one with --demand MW"
        )
    return demands.pop()


def _losses(table: Table, records: list[Row]) -> Losses | None:
    if not table.with_role("loss_b", "loss_b0", "loss_b00"):
        return None
    firsts = Table(table.place, table.layout, table.columns, records, table.decimal)
    # Columns are matched to units by number, so that rows and columns may have been sorted since.
    by_number = {re.sub(r"\D", "", column.heading.text): column for column in table.with_role("loss_b")}
    unit = table.column("unit")
    labels = firsts.cells(unit) if unit else map(str, range(1, len(records) + 1))
    columns = []
    for label in labels:
        if label.removesuffix(".0") not in by_number:
            raise InputError(f"it has losses, but no column {quoted('loss_b_' + label)} for that unit")
        columns.append(firsts.numbers(by_number[label.removesuffix(".0")]))
    matrix = list(zip(*columns, strict=True))
    linear = table.column("loss_b0")
    constant = parse_number(_setting(table, "loss_b00") or "0", table.decimal)
    return Losses(matrix, firsts.numbers(linear) if linear else None, constant)


def _report_what_was_left_out(table: Table) -> None:
    if ignored := table.with_role(None):
        warn(table.place, f"ignored {', '.join(map(table.name_of, ignored))}")
    if skipped := table.layout.remarks.skipped:
        rows = ", ".join(f"row {row.number} ({quoted(row.text)})" for row in skipped[:5])
        warn(table.place, f"ignored {rows}" + (f" and {len(skipped) - 5:,} more" if skipped[5:] else ""))


def _reading(table: Table, problem: Problem) -> str:
    """The formula in the table's own headings, the first unit's figures in it, and the constraints."""

    def symbol(role: str) -> str:
        column = table.column(role)
        if column is None:
            return "0"
        text = column.heading.text.split("(")[0].split("[")[0].strip()[:30] or f"column {column.index + 1}"
        return text if text.isalnum() else f"[{text}]"

    constant, linear, quadratic, amplitude, frequency = map(symbol, COEFFICIENTS + VALVE_TERMS)
    formula = (
        symbol("polynomial") if table.column("polynomial") else f"{constant} + {linear}·P + {quadratic}·P²"
    )
    if table.column("valve_amplitude"):
        by_fuel = "fuels" in problem.features and problem.valve_origin == "segment"
        formula += f" + |{amplitude}·sin({frequency}·({'start of the fuel' if by_fuel else 'Pmin'} − P))|"
    if table.column("fuel_price"):
        formula = f"{symbol('fuel_price')}·({formula})"
    first = problem.units[0]
    count = len(problem.units)
    extras = [feature for feature in problem.features if feature != "valve-points"]
    return (
        f"read {count:,} unit{'s' * (count != 1)}{' with ' + ', '.join(extras) if extras else ''}, "
        f"demand {single_demand(problem):.12g} MW, cost = {formula}. The first costs "
        f"{_curve_text(first.segments[0])} "
        f"from {first.segments[0].lo:.12g} to {first.segments[0].hi:.12g} MW."
    )


def _curve_text(segment: Segment) -> str:
    text = f"{segment.constant:.12g} + {segment.linear:.12g}·P + {segment.quadratic:.12g}·P²".replace(
        "+ -", "− "
    )
    if segment.has_valve_points:
        text += (
            f" + |{segment.valve_amplitude:.12g}·sin({segment.valve_frequency:.12g}·({segment.lo:.12g} − P))|"
        )
    return text
