"""From a text or a workbook to a problem: find the blocks, give the columns their roles, build the units."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from edmodel.errors import InputError
from edmodel.formats.csv_format import split_off_hours
from edmodel.formats.loss_file import own_losses
from edmodel.formats.tables.blocks.block import FEW_ROWS, MOST_ROWS, Block, Source
from edmodel.formats.tables.blocks.choosing import choose
from edmodel.formats.tables.blocks.layout import HEAD_ROWS, heading_score
from edmodel.formats.tables.blocks.listing import block_listing, shown_blocks
from edmodel.formats.tables.blocks.remarks import NotOneTable
from edmodel.formats.tables.blocks.sources import sheet_source, text_source, warn_of_hidden_cells
from edmodel.formats.tables.building.fleet import read_units
from edmodel.formats.tables.building.system import NoDemand, build_problem, reading
from edmodel.formats.tables.leftovers import check_leftovers, name_unread, take_scalar_demands
from edmodel.formats.tables.options import Options
from edmodel.formats.tables.roles.columns import checked_roles, give_roles
from edmodel.formats.tables.roles.records import unit_column
from edmodel.formats.text import located, notify, quoted, warn
from edmodel.formats.workbook import Workbook
from edmodel.limits import too_many_units
from edmodel.problem import Problem


def read_text_table(path: str, text: str, options: Options) -> Problem:
    with located(path):
        return _read(path, text_source(path, text, options.block), {}, options)


def read_workbook(path: str, content: bytes, options: Options) -> Problem:
    with located(path):
        book = Workbook(content)
        name = None if options.sheet is None else book.sheet_named(options.sheet)
        names = book.filled_sheets()
        sheets = {
            each: sheet_source(path, book, each, FEW_ROWS) for each in names if names[1:] and each != name
        }
        name = name or _sheet_of_units(names, sheets, options)
        sheets.pop(name, None)
    with located(f"{path}, sheet {quoted(name)}"):
        if book.least_rows > MOST_ROWS:
            _refuse_if_rows_are_units(sheet_source(path, book, name, 2000), options)
        source = sheet_source(path, book, name)
        warn_of_hidden_cells(source, book, name)
        return _read(path, source, sheets, options)


def _read(path: str, source: Source, sheets: dict[str, Source], options: Options) -> Problem:
    """`sheets` are the workbook's others."""
    listed = checked_roles(options.columns)
    hourly = split_off_hours(source.whole.rows) if source.whole else {}
    beyond = [block for each in sheets.values() for block in each.blocks if options.sheet is None]
    with _showing_blocks(source, options, len(listed)):
        choice = choose(source, listed, options.block, beyond)
        take_scalar_demands(choice)
        table = give_roles(source.place, choice.layout, choice.listed, options)
        check_leftovers(table, choice)
        table.ask()
        units, records = read_units(table)
    try:
        problem = build_problem(table, units, records, hourly)
    except NoDemand as error:
        raise InputError(f"{error}; {_demand_advice(path, [*source.blocks, *beyond])}") from None
    read = list(choice.used)
    if options.reads_losses and problem.losses is None:
        losses, blocks = own_losses(path, source, choice, sheets, problem, options.base_mva)
        problem, read = replace(problem, losses=losses) if losses else problem, [*read, *blocks]
    name_unread(table, [block for block in choice.others if block not in read])
    unread = [
        name
        for name, each in sheets.items()
        if not any(
            block in read or (block.is_hourly and isinstance(options.demand, tuple)) for block in each.blocks
        )
    ]
    if unread and options.sheet is None:
        warn(path, f"these sheets were not read: {', '.join(map(quoted, unread))}")
    notify(source.place, reading(table, problem))
    return problem


@contextmanager
def _showing_blocks(source: Source, options: Options, roles_listed: int) -> Iterator[None]:
    """Where another choice of block may get round a refusal, list the blocks after it."""
    try:
        yield
    except InputError as error:
        shown = shown_blocks(source)
        has_choice = options.block is None and len(shown) > 1 and not all(block.is_vector for block in shown)
        if not (has_choice or isinstance(error, NotOneTable)):
            raise
        raise InputError(f"{error}. {block_listing(source, options, roles_listed)}") from None


def _demand_advice(path: str, blocks: Sequence[Block]) -> str:
    codes = (block.code or block.unseen_code for block in blocks if block.title.role == "demand")
    code = next(filter(None, codes), None)
    advice = f"{code + ', so ' if code else ''}give one with --demand MW"
    if any(block.is_hourly for block in blocks):
        advice += f", or take its hourly demands with --profile {shlex.quote(path)}"
    return advice


def _sheet_of_units(names: list[str], sheets: dict[str, Source], options: Options) -> str:
    """The only one that is headed as units, or else the only one that has a block to fit --columns."""
    width = len(checked_roles(options.columns))
    scored = [
        name
        for name, each in sheets.items()
        if each.whole and heading_score(each.whole.rows[:HEAD_ROWS]) >= 4
    ]
    limited = [name for name, each in sheets.items() if any(block.has_limits for block in each.blocks)]
    fitting = [
        name
        for name, each in sheets.items()
        if any(block.width == width and not block.is_losses and not block.is_hourly for block in each.blocks)
    ]
    found = [name for name in scored if name in limited] or scored or limited or fitting or names
    if len(found) != 1:
        raise InputError(f"choose one of its sheets with --sheet: {', '.join(map(quoted, names))}")
    return found[0]


def _refuse_if_rows_are_units(start: Source, options: Options) -> None:
    """Judge a sheet of very many rows by its first thousands, since parsing it all takes long."""
    assert start.whole is not None
    listed = checked_roles(options.columns)
    table = give_roles(
        start.place, Block(start.whole.rows, start.whole.separator).layout(listed), listed, options
    )
    table.ask()
    key = unit_column(table)
    if not table.with_role("fuel", "lo") and (not key or len(set(table.cells(key))) == len(table.records)):
        raise too_many_units()
