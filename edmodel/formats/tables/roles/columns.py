"""From a layout to a table in which every column has one role, or is ignored."""

import re
from collections.abc import Sequence
from itertools import chain, islice

from edmodel.errors import InputError, unknown_name
from edmodel.formats.blocks.layout import Layout, add_label_heading, is_label_column
from edmodel.formats.blocks.remarks import NotOneTable
from edmodel.formats.headings import (
    COEFFICIENTS,
    EMISSION_TERMS,
    LABELS,
    RAMPS,
    STORAGE_TERMS,
    VALVE_TERMS,
    ZONES,
    read_heading,
)
from edmodel.formats.numerals import counts_up, decimal_mark, is_number
from edmodel.formats.rows import WORKBOOK, Row
from edmodel.formats.tables.options import Options
from edmodel.formats.tables.roles import pypsa, storage
from edmodel.formats.tables.roles.checks import check_columns, check_curve
from edmodel.formats.tables.roles.emissions import resolve_emissions
from edmodel.formats.tables.roles.letters import resolve_letters
from edmodel.formats.tables.roles.prices import settle_price
from edmodel.formats.tables.roles.records import (
    TEXT_ROLES,
    collect_records,
    drop_total,
    filled_cells,
    fit_records,
    refuse_statistics,
    stack_blocks,
)
from edmodel.formats.tables.roles.table import ASKED, Column, Table

ROLES = (
    *("unit", "name", "pmin", "pmax", *COEFFICIENTS, *VALVE_TERMS, "fuel", "lo", "hi", *RAMPS, *ZONES),
    *(
        "polynomial",
        "fuel_price",
        *EMISSION_TERMS,
        *STORAGE_TERMS,
        "loss_quadratic",
        "loss_linear",
        "status",
        "demand",
        "ignore",
    ),
)
_IGNORE = ("ignore", "skip", "-", "_", "", "unrelated")


def checked_roles(columns: str | Sequence[str] | None) -> list[str | None]:
    """The roles in a value of --columns. Any heading that would be recognised may stand for its role."""
    if isinstance(columns, str):
        columns = re.split("," if "," in columns else r"[;\s]+", columns.strip())
    roles = []
    for word in (str(word).strip() for word in columns or ()):
        heading = read_heading(word)
        if word == ASKED:
            raise InputError(f"--columns: put a role in place of each ?; choose from {', '.join(ROLES)}")
        if heading.role is None and word.lower() not in _IGNORE and not heading.is_hour:
            raise InputError(f"--columns: {unknown_name('role', word, ROLES)}")
        roles.append(heading.role)
    return roles


def give_roles(place: str, layout: Layout, listed: list[str | None], options: Options) -> Table:
    """The table may have doubts, which `Table.ask` turns into a refusal."""
    table = _headed_table(place, layout, options)
    pypsa.name_columns(table)
    if listed:
        _apply_listed(table, listed)
    if not any(column.role or column.is_listed for column in table.columns):
        return _with_all_in_doubt(table)
    collect_records(table)
    storage.name_columns(table)
    _settle_by_contents(table)
    stack_blocks(table)
    fit_records(table)
    check_columns(table)
    numeric = [column.index for column in table.columns if column.role not in TEXT_ROLES]
    cells = (record.cells[index] for record in table.records for index in numeric)
    table.decimal = decimal_mark(chain(cells, _numbers_in_curves(table)))
    drop_total(table)
    refuse_statistics(table)
    pypsa.convert(table)
    storage.convert(table)
    greek = resolve_letters(table)
    check_curve(table)
    settle_price(table)
    resolve_emissions(table, greek)
    return table


def _headed_table(place: str, layout: Layout, options: Options) -> Table:
    """The table's first records, under the roles that its headings give."""
    first = list(islice(layout.records, 1000))
    if not first:
        raise NotOneTable("it holds no rows of units")
    add_label_heading(layout, first)
    table = Table(place, layout, [], first, options)
    _set_columns(table)
    if len(table.listable) < 2:
        raise NotOneTable("it holds one column of figures; choose each role's rows, to set them side by side")
    return table


def _set_columns(table: Table) -> None:
    texts = table.layout.headings or [""] * max(len(record.cells) for record in table.records)
    table.columns = [Column(index, each, each.role) for index, each in enumerate(map(read_heading, texts))]
    filled = {index for record in table.records for index, cell in enumerate(record.cells) if cell}
    table.listable = [column for column in table.columns if column.heading.text or column.index in filled]


def _with_all_in_doubt(table: Table) -> Table:
    lengths = {len(record.cells) for record in table.records}
    if table.layout.headings and len(lengths) == 1 and lengths != {len(table.columns)}:
        _drop_headings(table)
    if len(lengths) > 1 and table.layout.separator != WORKBOOK:
        raise NotOneTable(
            f"no row of headings was recognised, and its rows have from {min(lengths)} to "
            f"{max(lengths)} cells, "
            "so --columns cannot name them"
        )
    table.doubt("no row of headings was recognised", *table.listable)
    return table


def _drop_headings(table: Table) -> None:
    """Words that do not fit the columns are a title."""
    table.layout.remarks.titles.append(Row(table.records[0].number - 1, table.layout.headings))
    table.layout.headings = []
    _set_columns(table)


def _apply_listed(table: Table, listed: list[str | None]) -> None:
    layout = table.layout
    if len(listed) not in (len(table.columns), len(table.listable)) and not layout.parts:
        if layout.headings and {len(record.cells) for record in table.records} == {len(listed)}:
            _drop_headings(table)
        elif len(listed) == len(table.listable) - 1 and _leaves_out_labels(table, listed):
            listed = ["unit", *listed]
        elif listed[-1] == "zones" and not layout.headings and len(listed) < len(table.listable):
            table.columns = table.listable = table.listable[: len(listed)]
    # Blocks that were joined to the first keep their headings' roles, unless they are listed too.
    own = [column for column in table.listable if column.index < (layout.own_width or 0)]
    columns = next((each for each in (table.columns, table.listable, own) if len(each) == len(listed)), None)
    if columns is None:
        kind = "rows" if layout.row_numbers else "columns"
        table.doubt(
            f"--columns lists {len(listed)} roles, but the table has {len(table.listable)} {kind}",
            *(column for column in table.listable if column.role is None),
        )
        return
    for column, role in zip(columns, listed, strict=True):
        column.role, column.is_listed = role, True
    if columns is table.listable:
        table.columns = columns


def _leaves_out_labels(table: Table, listed: list[str | None]) -> bool:
    """Whether a list that is one short starts after the units' labels."""
    first = table.listable[0]
    is_headed = first.role in LABELS and listed[0] is not None and not set(listed) & set(LABELS)
    return (is_headed or bool(table.layout.row_numbers)) and is_label_column(filled_cells(table, first))


def _are_ranges(cells: list[str]) -> bool:
    return all(
        re.match(r"[\[(]\d[\d.]*[-–, ]+\d|\d[\d.]* ?[-–] ?\d[\d.]*(?:[,; ]|$)", cell) for cell in cells
    )


def _settle_by_contents(table: Table) -> None:
    """Decide the roles that a heading alone leaves open, and drop the columns that hold nothing."""
    kept: list[Column] = []
    for column in table.columns:
        if column.is_listed or column.role == ASKED:
            kept.append(column)
            continue
        is_open = column.role in (None, "polynomial", "fuel_price", "zone?", "fuel")
        cells = filled_cells(table, column) if is_open else []
        all_numbers = all(map(is_number, cells))
        if not column.heading.text:
            if kept and kept[-1].role == "zones":
                column.role = "zones"  # Under a merged heading.
            elif not cells:
                column.role = None
                continue
            elif not kept and (is_label_column(cells) or all(map(str.isdecimal, cells))):
                column.role = "index" if all_numbers else "name"
            elif any(map(is_number, cells)) and not counts_up(cells):
                table.doubt(f"{table.name_of(column)} has figures but no heading", column)
        elif _holds_losses(table, column):
            table.doubt(
                f"{table.name_of(column)} holds losses, which are left out only with --without losses: it is "
                "loss_quadratic if it multiplies P², and loss_linear if it multiplies P",
                column,
            )
        elif column.role in ("polynomial", "fuel_price"):
            is_curve = any(re.search(r"[\d*] ?[PpXx]", cell) for cell in cells)
            column.role = "polynomial" if is_curve else "fuel_price" if column.role == "fuel_price" else None
        elif column.role == "zone?":  # A market zone is a name or a whole number.
            column.role = "zones" if any(re.search(r"\d\D+\d", cell) for cell in cells) else None
        elif (
            column.role == "fuel" and all_numbers and not all(map(str.isdecimal, cells)) and not table.is_ours
        ):
            table.doubt(f"{table.name_of(column)} may hold fuel prices or labels", column)
        elif column.role is None and cells and (column.heading.is_suspicious or _are_ranges(cells)):
            _doubt_unknown(table, column)
        kept.append(column)
    table.columns = kept


def _holds_losses(table: Table, column: Column) -> bool:
    is_open = column.role in (None, "unrelated") or column.heading.is_letter
    is_short = column.heading.text in ("PL", "P_L")  # Also the load, or the lower limit.
    if not (is_open and table.options.reads_losses and (column.heading.is_about_losses or is_short)):
        return False
    return any(
        re.search(r"^0[.,]0*[1-9]|e-" if is_short else r"[1-9]", cell) for cell in filled_cells(table, column)
    )


def _doubt_unknown(table: Table, column: Column) -> None:
    cause = f"{table.name_of(column)} seems to change the problem, but it is not understood"
    ramps = table.with_role(*RAMPS[1:]) if "ramp" in column.heading.text.lower() else None
    if ramps is None or table.ramps_bind:
        table.doubt(cause, column, *(ramps or ()))
        return
    for each in (column, *ramps):  # Without a previous output, no ramp binds one hour.
        each.role = None
        each.heading = each.heading._replace(role="unrelated")


def _numbers_in_curves(table: Table) -> list[str]:
    cells = (cell for column in table.with_role("polynomial") for cell in table.cells(column)[:1000])
    return [number for cell in cells for number in re.findall(r"\d+[.,]\d+", cell[:1000])]
