"""Bringing a table's records into line with its columns."""

import math
import re
from itertools import chain

from edmodel.errors import InputError
from edmodel.formats.blocks.keys import names_cells
from edmodel.formats.blocks.remarks import NotOneTable
from edmodel.formats.blocks.totals import is_summary, is_total
from edmodel.formats.headings import (
    COEFFICIENTS,
    LABELS,
    RAMPS,
    SETTINGS,
    STORAGE_TERMS,
    TEXT_SETTINGS,
    VALVE_TERMS,
    ZONES,
)
from edmodel.formats.numerals import counts_up, is_number, parse_number
from edmodel.formats.rows import WHITESPACE, WORKBOOK, Row
from edmodel.formats.tables.cells import is_blank
from edmodel.formats.tables.roles.table import ASKED, Column, Table
from edmodel.formats.text import quoted
from edmodel.limits import MAX_CELLS, MAX_UNITS, check_count, too_many_units

TEXT_ROLES = (*LABELS, "fuel", "zones", "status", *TEXT_SETTINGS, "edhybrid_format", "unrelated", ASKED, None)


def unit_column(table: Table) -> Column | None:
    """The column whose repeated or blank cells join rows into one unit."""
    return table.column("unit") or table.column("name") or table.column("index")


def collect_records(table: Table) -> None:
    """Take the rest of the records, and stop as soon as they are too many units."""
    key = unit_column(table)
    units: set[str | int] = set()
    for record in chain(table.records[:], table.layout.records):
        if not units:
            table.records.clear()
        table.records.append(record)
        label = record.cells[key.index] if key and key.index < len(record.cells) else record.number
        if label or not units:
            units.add(label)
            if len(units) > MAX_UNITS + 1:  # One may be a row of totals.
                raise too_many_units()
    check_count(len(table.records) * len(table.columns), 10 * MAX_CELLS, "cells")


def filled_cells(table: Table, column: Column) -> list[str]:
    cells = (record.cells[column.index] for record in table.records if column.index < len(record.cells))
    return [cell for cell in cells if not is_blank(cell)]


def stack_blocks(table: Table) -> None:
    """Papers print a long table as blocks side by side. Put each under the one before."""
    count = len(table.with_role("pmax"))
    size = len(table.columns) // max(count, 1)
    roles = [column.role for column in table.columns]
    if count < 2 or roles[0] not in LABELS or roles != roles[:size] * count:
        return
    stacked = []
    for block in range(count):
        for record in table.records:
            padded = record.cells + [""] * (table.columns[-1].index + 1 - len(record.cells))
            cells = [""] * (table.columns[size - 1].index + 1)
            for target, source in zip(table.columns[:size], table.columns[block * size :], strict=False):
                cells[target.index] = padded[source.index]
            if not all(map(is_blank, cells)):
                stacked.append(Row(record.number, cells))
    numbers = [re.sub(r"\D", "", record.cells[table.columns[0].index]) for record in stacked]
    if counts_up(numbers) and all(
        not any(each.cells[table.columns[-1].index + 1 :]) for each in table.records
    ):
        table.listable = [
            table.columns[table.columns.index(each) % size] if each in table.columns else each
            for each in table.listable
        ]
        table.columns, table.records = table.columns[:size], stacked


def fit_records(table: Table) -> None:
    """Give each record a cell for every column, where that cannot put a figure under the wrong heading."""
    last = table.columns[-1]
    width = last.index + 1
    stated = max(width, len(table.layout.headings))
    safe_lengths = _safe_lengths(table)
    lost_labels = _may_lack_labels(table)
    for record in table.records:
        cells = record.cells
        if lost_labels and len(cells) == width - 1:
            cells.insert(0, "")  # If a figure is what is missing, the fuels' ranges will not meet.
        extra = list(filter(None, cells[width:]))
        if extra and last.role == "zones" and not all(map(is_number, [cells[last.index], *extra])):
            cells[last.index :] = [", ".join([cells[last.index], *extra]).replace(",,", ",")]
        elif extra or (len(cells) < width and len(cells) not in safe_lengths and not _is_total(record)):
            cause = (
                f"{table.layout.record_place(record)} has {len(cells)} cells, but the table has "
                f"{stated} columns"
            )
            if all(len(each.cells) == len(cells) for each in table.records) and not table.layout.parts:
                table.listable = [Column(index, last.heading, ASKED) for index in range(len(cells))]
                raise InputError(f"{cause}; mend its headings, or list the roles as in {table.command()}")
            raise NotOneTable(cause)
        cells += [""] * (width - len(cells))


def _may_lack_labels(table: Table) -> bool:
    """Whether a short row can be a further fuel, whose blank unit cell whitespace could not mark."""
    is_spaced = table.layout.separator == WHITESPACE and not table.with_role(*ZONES)
    return is_spaced and table.columns[0].role == "unit" and bool(table.column("fuel"))


def _safe_lengths(table: Table) -> set[int]:
    """The lengths at which a row may stop: before a whole optional group of columns."""
    if table.layout.separator == WORKBOOK:
        return set(range(table.columns[-1].index + 1))
    lengths = set()
    dropped: set[str | None] = set()
    for column in reversed(table.columns):
        is_text = column.role in TEXT_ROLES and not any(map(is_number, filled_cells(table, column)))
        if not is_text and column.role not in (*ZONES, *SETTINGS, *STORAGE_TERMS, "loss_b", "loss_b0"):
            if table.layout.separator == WHITESPACE or column.role not in (
                *VALVE_TERMS,
                *RAMPS,
                "d",
                "e",
                "f",
            ):
                break
            dropped.add(column.role)
        groups = ({*VALVE_TERMS, "d", "e", "f"}, set(RAMPS))
        if all(
            not dropped & group or not {each.role for each in table.with_role(*group)} - dropped
            for group in groups
        ):
            lengths.add(column.index)
    return lengths


def _is_total(record: Row) -> bool:
    return is_total(next(filter(None, record.cells), ""))


def drop_total(table: Table) -> None:
    """Leave out a last row of totals."""
    *others, last = table.records
    if not others or not _is_total(last) or not table.column("pmax"):
        return
    costs = [column for column in table.columns if column.role in (*COEFFICIENTS, "polynomial", "b", "beta")]
    top = table.with_role("pmax")[0].index
    try:
        total = sum(parse_number(record.cells[top] or "0", table.decimal) for record in others)
        is_sum = math.isclose(total, parse_number(last.cells[top], table.decimal), rel_tol=1e-4)
    except InputError:
        is_sum = True
    if any(is_blank(last.cells[column.index]) for column in costs) or (is_sum and not table.is_ours):
        table.layout.remarks.skipped.append(table.records.pop())


def refuse_statistics(table: Table) -> None:
    """A row of averages has every figure that a unit has."""
    block = table.options.block
    are_rows_stated = table.is_ours or (block is not None and names_cells(block))
    for column in [] if are_rows_stated else table.with_role(*LABELS):
        for record, label in zip(table.records, table.cells(column), strict=True):
            if is_summary(label) or label.lower() in ("demand", "hour"):
                raise table.error(record, column, f"{quoted(label)} seems to be no unit; remove or rename it")
