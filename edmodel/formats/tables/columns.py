"""From a layout to a table in which every column has one role, or is ignored."""

import re
from collections.abc import Sequence
from itertools import chain, islice

from edmodel.errors import InputError, unknown_name
from edmodel.formats.numerals import counts_up, decimal_mark, is_number
from edmodel.formats.rows import Row
from edmodel.formats.tables.checks import EXAMPLE, check_columns, check_curve
from edmodel.formats.tables.headings import (
    COEFFICIENTS,
    LABELS,
    RAMPS,
    VALVE_TERMS,
    ZONES,
    read_heading,
)
from edmodel.formats.tables.layout import Layout, is_label_column
from edmodel.formats.tables.letters import listed_roles, resolve_letters
from edmodel.formats.tables.records import (
    TEXT_ROLES,
    collect_records,
    drop_total,
    filled_cells,
    fit_records,
    refuse_statistics,
    stack_blocks,
)
from edmodel.formats.tables.table import Column, Table

ROLES = (
    *("unit", "name", "pmin", "pmax", *COEFFICIENTS, *VALVE_TERMS, "fuel", "lo", "hi", *RAMPS, *ZONES),
    *("polynomial", "fuel_price", "status", "demand", "ignore"),
)
_IGNORE = ("ignore", "skip", "-", "_", "")


def checked_roles(columns: str | Sequence[str]) -> list[str | None]:
    """The roles in a value of --columns. Any heading that would be recognised may stand for its role."""
    words = (
        re.split("," if "," in columns else r"[;\s]+", columns.strip())
        if isinstance(columns, str)
        else columns
    )
    roles = []
    for word in (str(word).strip() for word in words):
        role = read_heading(word).role
        if role is None and word.lower() not in _IGNORE:
            raise InputError(f"--columns: {unknown_name('role', word, ROLES)}")
        roles.append(role)
    return roles


def build_table(place: str, layout: Layout, listed: list[str | None] | None) -> Table:
    first = list(islice(layout.records, 1000))
    if not first:
        raise InputError("it holds no rows of units")
    if not listed and not any(read_heading(text).role for text in layout.headings):
        raise InputError(f"no row of headings was recognised; list each column's role in order, {EXAMPLE}")
    _add_missing_label_heading(layout, first)
    width = len(layout.headings) or max(len(record.cells) for record in first)
    headings = [read_heading(text) for text in layout.headings or [""] * width]
    table = Table(
        place, layout, [Column(index, each, each.role) for index, each in enumerate(headings)], first
    )
    if listed:
        _apply_listed(table, listed)
    collect_records(table)
    if not listed:
        _settle_by_contents(table)
        stack_blocks(table)
    fit_records(table)
    check_columns(table, by_headings=not listed)
    numeric = [column.index for column in table.columns if column.role not in TEXT_ROLES]
    cells = (record.cells[index] for record in table.records for index in numeric)
    table.decimal = decimal_mark(chain(cells, _numbers_in_curves(table)))
    drop_total(table)
    refuse_statistics(table)
    resolve_letters(table)
    check_curve(table, by_headings=not listed)
    return table


def _add_missing_label_heading(layout: Layout, records: list[Row]) -> None:
    """R writes no heading over its row names."""
    if layout.headings and all(len(record.cells) == len(layout.headings) + 1 for record in records):
        taken = read_heading(layout.headings[0]).role in LABELS
        if all(is_label_column([record.cells[index] for record in records]) for index in range(1 + taken)):
            layout.headings.insert(0, "")


def _apply_listed(table: Table, listed: list[str | None]) -> None:
    filled = {index for record in table.records for index, cell in enumerate(record.cells) if cell}
    present = [column for column in table.columns if column.heading.text or column.index in filled]
    for column in table.columns:
        column.role = None
    if (
        table.layout.row_numbers
        and len(listed) == len(present) - 1
        and is_label_column(table.cells(present[0]))
    ):
        listed = ["unit", *listed]
    if len(listed) != len(table.columns):
        ends_in_zones = listed[-1] == "zones" and not table.layout.headings and len(listed) < len(present)
        if len(listed) != len(present) and not ends_in_zones:
            kind = "rows" if table.layout.row_numbers else "columns"
            raise InputError(
                f"--columns lists {len(listed)} roles, but the table has {len(present)} {kind}; "
                "write 'ignore' for each that is not to be read"
            )
        table.columns = present[: len(listed)]
    for column, role in zip(table.columns, listed, strict=True):
        column.role = role


def _are_ranges(cells: list[str]) -> bool:
    return all(
        re.match(r"[\[(]\d[\d.]*[-–, ]+\d|\d[\d.]* ?[-–] ?\d[\d.]*(?:[,; ]|$)", cell) for cell in cells
    )


def _settle_by_contents(table: Table) -> None:
    """Decide the roles that a heading alone leaves open, and drop the columns that hold nothing."""
    kept: list[Column] = []
    for column in table.columns:
        is_open = column.role in (None, "polynomial", "fuel_price", "zone?", "fuel")
        cells = filled_cells(table, column) if is_open else []
        all_numbers = all(map(is_number, cells))
        if not column.heading.text:
            if kept and kept[-1].role == "zones":
                column.role = "zones"  # Under a merged heading.
            elif not cells:
                continue
            elif not kept and (is_label_column(cells) or all(map(str.isdecimal, cells))):
                column.role = "index" if all_numbers else "name"
            elif any(map(is_number, cells)) and not counts_up(cells):
                raise InputError(
                    f"{table.name_of(column)} has figures but no heading; add one, or use --columns"
                )
        elif column.role in ("polynomial", "fuel_price"):
            is_curve = any(re.search(r"[\d*] ?[PpXx]", cell) for cell in cells)
            column.role = "polynomial" if is_curve else "fuel_price" if column.role == "fuel_price" else None
        elif column.role == "zone?":  # A market zone is a name or a whole number.
            column.role = "zones" if any(re.search(r"\d\D+\d", cell) for cell in cells) else None
        elif (
            column.role == "fuel"
            and all_numbers
            and not all(map(str.isdecimal, cells))
            and not table.column("edhybrid_format")
        ):
            raise InputError(
                f"{table.name_of(column)} may hold fuel prices or labels; say which with --columns"
            )
        elif column.role is None and cells and (column.heading.is_suspicious or _are_ranges(cells)):
            raise InputError(
                f"{table.name_of(column)} seems to change the problem, but it is not understood; rename it, "
                "or list "
                f"the roles with --columns {listed_roles(table, unknown=[column])}"
            )
        kept.append(column)
    table.columns = kept


def _numbers_in_curves(table: Table) -> list[str]:
    cells = (cell for column in table.with_role("polynomial") for cell in table.cells(column)[:1000])
    return [number for cell in cells for number in re.findall(r"\d+[.,]\d+", cell[:1000])]
