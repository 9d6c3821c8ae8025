"""From a layout to a table in which every column has one role, or is ignored."""

import math
import re
from collections.abc import Sequence
from itertools import chain, islice

from edmodel.errors import InputError, unknown_name
from edmodel.formats.numerals import counts_up, decimal_mark, is_number, parse_number
from edmodel.formats.rows import WHITESPACE, WORKBOOK, Row
from edmodel.formats.tables.cells import is_blank
from edmodel.formats.tables.headings import (
    COEFFICIENTS,
    LABELS,
    RAMPS,
    SETTINGS,
    VALVE_TERMS,
    ZONES,
    read_heading,
)
from edmodel.formats.tables.layout import Layout, is_label_column
from edmodel.formats.tables.letters import curvature, listed_roles, resolve_letters
from edmodel.formats.tables.table import Column, Table
from edmodel.formats.text import quoted, warn
from edmodel.limits import MAX_CELLS, MAX_UNITS, check_count

ROLES = (
    *("unit", "name", "pmin", "pmax", *COEFFICIENTS, *VALVE_TERMS, "fuel", "lo", "hi", *RAMPS, *ZONES),
    *("polynomial", "fuel_price", "status", "demand", "ignore"),
)
_IGNORE = ("ignore", "skip", "-", "_", "")
_TEXT = (*LABELS, "fuel", "zones", "status", *SETTINGS[3:], "unrelated", None)
_EXAMPLE = "such as --columns unit,pmin,pmax,constant,linear,quadratic"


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
        raise InputError(f"no row of headings was recognised; list each column's role in order, {_EXAMPLE}")
    _add_missing_label_heading(layout, first)
    width = len(layout.headings) or max(len(record.cells) for record in first)
    headings = [read_heading(text) for text in layout.headings or [""] * width]
    table = Table(
        place, layout, [Column(index, each, each.role) for index, each in enumerate(headings)], first
    )
    if listed:
        _apply_listed(table, listed)
    _collect_records(table)
    if not listed:
        _settle_by_contents(table)
        _stack_blocks(table)
    _fit_records(table)
    _check_columns(table, by_headings=not listed)
    numeric = [column.index for column in table.columns if column.role not in _TEXT]
    cells = (record.cells[index] for record in table.records for index in numeric)
    table.decimal = decimal_mark(chain(cells, _numbers_in_curves(table)))
    _drop_total(table)
    resolve_letters(table)
    _check_curve(table, by_headings=not listed)
    return table


def unit_column(table: Table) -> Column | None:
    """The column whose repeated or blank cells join rows into one unit."""
    return table.column("unit") or table.column("name") or table.column("index")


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


def _collect_records(table: Table) -> None:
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
                raise InputError(f"it holds more than the limit of {MAX_UNITS:,} units")
    check_count(len(table.records) * len(table.columns), 2 * MAX_CELLS, "cells")


def _filled_cells(table: Table, column: Column) -> list[str]:
    cells = (record.cells[column.index] for record in table.records if column.index < len(record.cells))
    return [cell for cell in cells if not is_blank(cell)]


def _settle_by_contents(table: Table) -> None:
    """Decide the roles that a heading alone leaves open, and drop the columns that hold nothing."""
    kept: list[Column] = []
    for column in table.columns:
        cells = _filled_cells(table, column)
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
        elif column.role is None and cells and column.heading.is_suspicious:
            raise InputError(
                f"{table.name_of(column)} seems to change the problem, but it is not understood; rename it, or list "
                f"the roles with --columns {listed_roles(table, unknown=[column])}"
            )
        kept.append(column)
    table.columns = kept


def _stack_blocks(table: Table) -> None:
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
        table.columns, table.records = table.columns[:size], stacked


def _fit_records(table: Table) -> None:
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
            raise InputError(
                f"{table.layout.record_place(record)} has {len(cells)} cells, but the table has {stated} columns"
            )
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
        is_text = column.role in _TEXT and not any(map(is_number, _filled_cells(table, column)))
        if not is_text and column.role not in (*ZONES, *SETTINGS, "loss_b", "loss_b0"):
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


def _check_columns(table: Table, *, by_headings: bool) -> None:
    for column in table.with_role("unrelated"):
        column.role = None
    for column in table.with_role("zone?"):
        column.role = "zones"
    for column in table.with_role("capacity"):
        column.role = None if table.column("pmax") else "pmax"
    for edge, limit in (("lo", "pmin"), ("hi", "pmax")):
        if not (table.column("pmin") and table.column("pmax") and table.column("lo") and table.column("hi")):
            for column in table.with_role(edge):
                column.role = limit
    for role in LABELS:
        for column in table.with_role(role)[1:]:
            column.role = None
    seen: dict[str, Column] = {}
    for column in table.columns:
        if column.role in (None, *LABELS, "loss_b"):
            continue
        if column.role in seen and column.role not in ZONES:
            raise InputError(
                f"{table.name_of(seen[column.role])} and {table.name_of(column)} are both read as {column.role}; "
                "rename one, or list the roles with --columns"
            )
        seen[str(column.role)] = column
    for limit in ("pmin", "pmax"):
        if limit not in seen:
            raise _missing(table, limit, by_headings=by_headings)


def _missing(table: Table, role: str, *, by_headings: bool) -> InputError:
    if not by_headings:
        return InputError(f"--columns has no {role}")
    unknown = ", ".join(quoted(column.heading.text) for column in table.with_role(None)[:8])
    return InputError(
        f"no column is headed {role}{f' (not recognised: {unknown})' if unknown else ''}; add or rename one, "
        f"or list each column's role in order, {_EXAMPLE}"
    )


def _numbers_in_curves(table: Table) -> list[str]:
    cells = (cell for column in table.with_role("polynomial") for cell in table.cells(column)[:1000])
    return [number for cell in cells for number in re.findall(r"\d+[.,]\d+", cell[:1000])]


def _is_total(record: Row) -> bool:
    label = next(filter(None, record.cells), "").lower()
    return bool(re.fullmatch(r"(?:grand )?(?:totals?|sum|summe|gesamt|σ)(?: capacity)?:?", label))


def _drop_total(table: Table) -> None:
    """Leave out a last row of totals. A unit that is merely named "Total" stays."""
    *others, last = table.records
    if not others or not _is_total(last):
        return
    costs = [column for column in table.columns if column.role in (*COEFFICIENTS, "polynomial", "b", "beta")]
    top = table.with_role("pmax")[0].index
    try:
        total = sum(parse_number(record.cells[top] or "0", table.decimal) for record in others)
        is_sum = math.isclose(total, parse_number(last.cells[top], table.decimal), rel_tol=1e-4)
    except InputError:
        is_sum = True
    if any(is_blank(last.cells[column.index]) for column in costs) or (
        is_sum and not table.column("edhybrid_format")
    ):
        table.layout.remarks.skipped.append(table.records.pop())


def _check_curve(table: Table, *, by_headings: bool) -> None:
    """Check that the roles make one cost curve and whole constraints, in MW and per hour."""
    unknown = [
        column
        for column in table.with_role(None)
        if column.heading.role is None and any(map(is_number, table.cells(column)))
    ]
    in_doubt = by_headings and bool(unknown)
    terms = table.with_role(*COEFFICIENTS)
    if terms and table.column("polynomial"):
        raise InputError("the cost is given both as text and as coefficients; 'ignore' one with --columns")
    for role in () if table.column("polynomial") else COEFFICIENTS:
        if not table.column(role) and (role == "linear" or in_doubt):
            raise _missing(table, role, by_headings=by_headings)
    for pair in (VALVE_TERMS, ("zone_lo", "zone_hi")):
        counts = [len(table.with_role(role)) for role in pair]
        if counts[0] != counts[1]:
            raise _missing(table, pair[counts[0] > counts[1]], by_headings=by_headings)
    if table.column("ramp") and table.with_role("ramp_up", "ramp_down"):
        raise InputError("there are two sets of ramp limits; 'ignore' one with --columns")
    if table.with_role(*RAMPS) and not table.column("previous"):
        if in_doubt or not by_headings:
            raise _missing(table, "previous (the output that ramps start from)", by_headings=by_headings)
        warn(table.place, "ramp limits do not apply, because no column gives the previous output")
        for column in table.with_role(*RAMPS):
            column.role = None
    if table.column("previous") and not table.with_role(*RAMPS[1:]) and in_doubt:
        raise _missing(table, "ramp_up", by_headings=by_headings)
    _check_measures(table, by_headings=by_headings)


def _check_measures(table: Table, *, by_headings: bool) -> None:
    for column in table.columns:
        if column.role not in (None, *LABELS) and (fault := column.heading.foreign_measure):
            raise InputError(f"{table.name_of(column)} {fault}")
    curve = table.with_role(*COEFFICIENTS, "polynomial")
    price = table.column("fuel_price")
    if price and by_headings:
        valve = table.column("valve_amplitude")
        is_cost = any(column.heading.in_currency for column in curve) or price.heading.measured_term
        # Figures this large are more likely each unit's cost at some dispatch.
        is_cost = is_cost or (not price.heading.in_heat and min(table.numbers(price)) > 100)
        if is_cost or (valve and not valve.heading.in_heat):
            raise InputError(
                f"cannot tell whether {table.name_of(price)} multiplies the {'costs' if is_cost else 'valve term'}; "
                f"with --columns {listed_roles(table)} it multiplies the whole curve, or write 'ignore' in its place"
            )
    if not price and any(column.heading.in_heat or "heat" in column.heading.text.lower() for column in curve):
        warn(
            table.place, "the curves give heat and no column gives a fuel price, so the cost is in heat units"
        )
    for column in curve if by_headings else ():
        if (
            column.role == column.heading.role
            and column.heading.measured_term not in (None, column.role)
            and column.role != "polynomial"
        ):
            raise InputError(
                f"{table.name_of(column)} is not in the units of a {column.role} term; use --columns"
            )
    quadratic, linear = table.column("quadratic"), table.column("linear")
    is_ours = table.column("edhybrid_format")
    if quadratic and linear and not is_ours and (ratio := curvature(table, quadratic, linear) or 0) > 200:
        warn(
            table.place,
            f"the quadratic term is {ratio:,.0f} times the linear one at full output; check the roles",
        )
