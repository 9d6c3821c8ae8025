"""From a table or a program to a problem: find the blocks, give the columns their roles, build the units."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from edmodel.errors import InputError
from edmodel.formats.blocks.block import FEW_ROWS, MOST_ROWS, Block, Source
from edmodel.formats.blocks.choosing import Choice, choose
from edmodel.formats.blocks.layout import HEAD_ROWS, heading_score
from edmodel.formats.blocks.remarks import NotOneTable
from edmodel.formats.csv_lists import Lists, split_off_lists
from edmodel.formats.loss_file import own_losses
from edmodel.formats.omissions import leave_out
from edmodel.formats.opening import Opened
from edmodel.formats.programs import formulas
from edmodel.formats.sources import sheet_source, text_source, warn_of_hidden_cells
from edmodel.formats.tables.building.fleet import read_units
from edmodel.formats.tables.building.system import NoDemand, build_problem, reading
from edmodel.formats.tables.leftovers import check_leftovers, may_bear, name_unread, take_scalar_demands
from edmodel.formats.tables.listing import block_listing, shown_blocks
from edmodel.formats.tables.options import Options
from edmodel.formats.tables.roles.columns import checked_roles, give_roles
from edmodel.formats.tables.roles.records import unit_column
from edmodel.formats.tables.roles.storage import WEATHER
from edmodel.formats.tables.roles.table import Table
from edmodel.formats.text import TEMPLATE, located, notify, quoted, warn
from edmodel.formats.workbook import Workbook
from edmodel.limits import too_many_units
from edmodel.problem import Problem

_MOST_LINES_SHOWN = 6
# A sheet with this many known headings is taken for the units'.
_HEADINGS_OF_UNITS = 4


def read_table(opened: Opened, options: Options) -> Problem:
    try:
        with opened.advising():
            if opened.book:
                return _read_workbook(opened.place, opened.book, options)
            with located(opened.place):
                source = opened.arrays or text_source(opened.place, opened.text, options.block)
                return _read(opened.place, source, {}, options)
    except InputError as error:
        if opened.language or TEMPLATE in str(error):
            raise
        raise InputError(f"{error}. For a table to fill in, run {TEMPLATE}") from None


def _read_workbook(path: str, book: Workbook, options: Options) -> Problem:
    with located(path):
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
    lists = split_off_lists(source.whole.rows) if source.whole else Lists()
    beyond = [block for each in sheets.values() for block in each.blocks if options.sheet is None]
    with _showing_blocks(source, options, len(listed)):
        choice = choose(source, listed, options.block, beyond)
        take_scalar_demands(choice)
        table = give_roles(source.place, choice.layout, choice.listed, options)
        check_leftovers(table, choice)
        table.ask()
        units, records = read_units(table)
    _check_formula(source, choice, table)
    try:
        problem = build_problem(table, units, records, lists)
    except NoDemand as error:
        raise InputError(f"{error}; {_demand_advice(path, [*source.blocks, *beyond])}") from None
    read = list(choice.used)
    if options.reads_losses and problem.losses is None:
        losses, blocks = own_losses(path, source, choice, sheets, problem, options.base_mva)
        problem, read = replace(problem, losses=losses) if losses else problem, [*read, *blocks]
    name_unread(table, source, [block for block in choice.others if block not in read])
    is_day = isinstance(options.demand, tuple)
    unread = [
        name
        for name, each in sheets.items()
        if not any(block in read or (block.is_hourly and is_day) for block in each.blocks)
    ]
    if unread and options.sheet is None:
        warn(path, f"these sheets were not read: {', '.join(map(quoted, unread))}")
    for name, each in sheets.items():
        is_another_system = options.sheet is not None and any(block.has_limits for block in each.blocks)
        rest = [block for block in each.blocks if block not in read and may_bear(table, block)]
        if rest and not is_another_system:
            leave_out(f"sheet {quoted(name)}" if name in unread else f"sheet {quoted(name)}, {rest[0].place}")
    notify(source.place, reading(table, problem))
    for code in formulas.cost_lines(source)[:_MOST_LINES_SHOWN]:
        notify(source.place, f"compare its line {code.line}, which is not run: {code.text[:200]!r}")
    return problem


def _check_formula(source: Source, choice: Choice, table: Table) -> None:
    """No option gets round this: the figures were found, but they mean something else."""
    if fault := formulas.difference(source, choice.used, with_sines=table.options.uses_valve_points):
        raise InputError(
            f"{fault}, but here the cost is constant + linear·P + quadratic·P² + "
            "|amplitude·sin(frequency·(Pmin − P))|. If that form can state your cost, put the coefficients "
            "into it, also before you save them"
        )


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
    if any(WEATHER.search(row.text) for block in blocks if block.is_hourly for row in block.above[-1:]):
        advice += f" --available {shlex.quote(path)}"
    return advice


def _sheet_of_units(names: list[str], sheets: dict[str, Source], options: Options) -> str:
    """The only one that is headed as units, or else the only one that has a block to fit --columns."""
    width = len(checked_roles(options.columns))
    scored = [
        name
        for name, each in sheets.items()
        if each.whole and heading_score(each.whole.rows[:HEAD_ROWS]) >= _HEADINGS_OF_UNITS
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
