"""The columns of stores. A heading such as "Capacity" is theirs only in a table that has a store."""

import re

from edmodel.formats.blocks.totals import is_total
from edmodel.formats.headings import COEFFICIENTS, STORAGE_TERMS
from edmodel.formats.rows import Row
from edmodel.formats.tables.cells import is_blank
from edmodel.formats.tables.roles.table import Column, Table
from edmodel.hourly import times

STORE = re.compile(r"(?<![a-z])(?:batter(?:y|ies)|storage|b?ess)(?![a-z])", re.IGNORECASE)
WEATHER = re.compile(r"(?<![a-z])(?:solar|pv|photovoltaic|wind)(?:farm|park)?(?![a-z])", re.IGNORECASE)

_LEVEL = r"(?:storage|stored?|battery|energy|level|stateofcharge|charge|soc|e|[kmg]wh)"
_EFFICIENCY = r"(?:eff|efficiency|eta|η)"
_PATTERNS = {
    "storage_capacity": rf"{_LEVEL}*(?:capacity|cap|size){_LEVEL}*|{_LEVEL}+max|max{_LEVEL}+"
    r"|(?:storage|energy)mwh",
    "storage_initial": rf"{_LEVEL}*(?:initial|init|ini|start|starting){_LEVEL}*|{_LEVEL}+0(?:mwh)?",
    "storage_minimum": rf"{_LEVEL}*min(?:imum)?{_LEVEL}*",
    "storage_final": rf"{_LEVEL}*(?:final|end){_LEVEL}*",
    "charge_efficiency": rf"charg(?:e|ing){_EFFICIENCY}|{_EFFICIENCY}(?:c|ch|in|charg(?:e|ing)|store)",
    "discharge_efficiency": rf"discharg(?:e|ing){_EFFICIENCY}"
    rf"|{_EFFICIENCY}(?:d|dis|out|discharg(?:e|ing)|dispatch)",
}


def is_about(kind: re.Pattern[str], record: Row) -> bool:
    """Whether a name or a type in the row is that of a `STORE`, or of a plant that needs the `WEATHER`."""
    return any(kind.search(cell) for cell in record.cells[:100] if len(cell) < 40 and cell[:1].isalpha())


def name_columns(table: Table) -> None:
    found = {
        column: role for column in table.columns if not column.is_listed and (role := _role(table, column))
    }
    capacities = [column for column, role in found.items() if role == "storage_capacity"]
    if not table.column("storage_capacity") and not any(_is_of_stores(table, each) for each in capacities):
        return
    for column, role in found.items():
        if role != "storage_capacity" or _is_of_stores(table, column):
            column.role = role
    stores = [record for record in table.records if _cell(record, table.column("storage_capacity"))]
    for column in table.columns if not table.with_role("charge_efficiency", "discharge_efficiency") else ():
        is_efficiency = re.search(rf"(?<![a-z]){_EFFICIENCY}(?![a-z])", column.heading.text.lower())
        if is_efficiency and not column.is_listed and any(_cell(record, column) for record in stores):
            table.doubt(
                f"{table.name_of(column)} may hold for each way or for the round trip: give "
                "charge_efficiency and discharge_efficiency a column each, or take it for the first alone",
                column,
            )


def _role(table: Table, column: Column) -> str | None:
    key = "".join(filter(str.isalnum, column.heading.text.lower()))
    is_the_limit = (
        column.role in ("pmin", "pmax") and table.column(column.role) is column and "mwh" not in key
    )
    if is_the_limit or (column.role == "capacity" and not table.with_role("pmax", "capacity")[1:]):
        return None
    return next((role for role, pattern in _PATTERNS.items() if re.fullmatch(pattern, key)), None)


def _is_of_stores(table: Table, capacity: Column) -> bool:
    """Whether it is filled in only for rows that can charge or are named as stores."""
    filled = [record for record in table.records if _cell(record, capacity) and not is_total(record.cells[0])]
    pmin = table.column("pmin")
    return bool(filled) and all(
        _cell(record, pmin).startswith(("-", "−", "–")) or is_about(STORE, record) for record in filled
    )


def _cell(record: Row, column: Column | None) -> str:
    """Empty if it is blank or zero."""
    cell = "".join(record.cells[column.index :][:1]) if column else ""
    return "" if is_blank(cell) or cell.lower().strip("0.,") in ("", "nan") else cell


def convert(table: Table) -> None:
    """Turn percentages into shares or MWh, and take the blank costs of a store, sun or wind for zeros."""
    costs = [column for column in table.columns if column.role in (*COEFFICIENTS, *"abc")]
    capacity = table.column("storage_capacity")
    for record in table.records if costs else ():
        is_free = all(is_blank(record.cells[column.index]) for column in costs)
        if is_free and (_cell(record, capacity) or is_about(WEATHER, record)):
            for column in costs:
                record.cells[column.index] = "0"
    for column in table.with_role(*STORAGE_TERMS):
        in_percent = ["%" in column.heading.text or cell.endswith("%") for cell in table.cells(column)]
        for record in table.records:  # A matrix has no blanks, so other units have zeros or NaN.
            cell = record.cells[column.index].removesuffix("%").strip()
            is_other = capacity and not table.is_ours and not _cell(record, capacity)
            record.cells[column.index] = (
                "" if cell.lower() == "nan" or (is_other and not _cell(record, column)) else cell
            )
        is_level = column is not capacity and str(column.role).startswith("storage")
        words = column.heading.text.lower()
        if (
            is_level
            and re.search("soc|state", words)
            and not (any(in_percent) or "mwh" in words or column.is_listed)
        ):
            table.doubt(f"{table.name_of(column)} may be in MWh or a share: add (MWh) or (%) to it", column)
        if any(in_percent) and capacity and column is not capacity:
            wholes = table.optional_numbers(capacity) if is_level else [1.0] * len(in_percent)
            figures = list(table.optional_numbers(column))
            for row, (figure, whole) in enumerate(zip(figures, wholes, strict=True)):
                if figure and whole and in_percent[row]:
                    figures[row] = times(times(figure, 0.01), whole)
            table.set_numbers(column, figures)
            column.heading = column.heading._replace(measure=column.heading.measure.replace("%", ""))
