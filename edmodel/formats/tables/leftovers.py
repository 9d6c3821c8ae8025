"""What the file holds beside the table. It is refused if it may change the problem, and else named."""

import re

from edmodel.formats.blocks.block import Block, Source
from edmodel.formats.blocks.choosing import Choice, adds_to_units
from edmodel.formats.blocks.remarks import NotOneTable, Stated
from edmodel.formats.headings import (
    COEFFICIENTS,
    RAMPS,
    VALVE_TERMS,
    ZONES,
    describes_units,
    names_other_data,
    read_heading,
)
from edmodel.formats.numerals import printed_values
from edmodel.formats.omissions import leave_out
from edmodel.formats.tables.roles.table import Table
from edmodel.formats.text import quoted, some_of, warn


def take_scalar_demands(choice: Choice) -> None:
    """A variable such as `Pd = 420` states the demand, and outranks any comment."""
    scalars = [
        block for block in choice.others if block.title.role == "demand" and block.height * block.width < 2
    ]
    if not scalars:
        return
    remarks = choice.layout.remarks
    remarks.stated = [each for each in remarks.stated if each.kind != "demand"]
    if not choice.has_rivals and not any(
        block.code or (block.unseen_code and not choice.is_told) for block in scalars
    ):
        remarks.stated += [
            Stated(each.rows[0], "demand", each.title.text, each.rows[0].cells[0]) for each in scalars
        ]


def check_leftovers(table: Table, choice: Choice) -> None:
    """With --block the user has said what to read, so each cause is only a warning."""
    causes = [
        f"{code}, and code is never run" for block in choice.used if (code := block.code or block.unseen_code)
    ]
    if scale := table.layout.remarks.scale():
        causes.append(f"{scale}; convert the figures to MW and cost per hour")
    loose = {block.title.role for block in choice.others if block.height > 1}
    for block in () if table.doubts else choice.others:
        if role := _lacking_role(table, block, loose):
            what = (
                f"{block.place} seems to give {role}, but does not fit the table"
                if block.rows
                else block.code
            )
            causes.append(f"{what}{'' if block.rows else f', so {role} cannot be read'}")
    if causes and not choice.is_told:
        key = choice.key or f"{table.records[0].number}-{table.records[-1].number}"
        command = f"--block {key}{f' {table.command()}' if table.doubts else table.demand_option()}"
        also = f", with a role or 'ignore' for each ? ({table.doubts[0]})" if table.doubts else ""
        raise NotOneTable(f"{causes[0]}. To read the table as it is written{also}, give {command}")
    for cause in dict.fromkeys(causes):
        warn(table.place, f"read as it is written, though {cause}")
        leave_out(cause)


def name_unread(table: Table, source: Source, blocks: list[Block]) -> None:
    unread = [block for block in blocks if block.size > 1 and not _is_given_apart(table, block)]
    if unread:
        places = [
            f"{block.place} (hourly demands, for --profile)" if block.is_hourly else block.place
            for block in unread
        ]
        warn(table.place, f"ignored {some_of(places)}")
    bearing = [
        block.place if block.rows else f"{block.name} ({block.code})"
        for block in blocks
        if may_bear(table, block)
    ]
    if bearing:
        leave_out(some_of(bearing))
    if constraints := [f"line {code.line} ({quoted(code.text)})" for code in source.constraints]:
        warn(table.place, f"ignored the constraints in {some_of(constraints)}")
        leave_out(f"the constraints in {some_of(constraints)}")


def may_bear(table: Table, block: Block) -> bool:
    """Whether a block that was not read could bear on the answer. One figure can only by its name."""
    if block.is_hourly and table.options.has_hourly_columns:
        return False
    if block.rows and not block.name and adds_to_units(block):
        return True
    if block.is_hourly or block.size < 2:
        words = [block.name, *(row.text for row in (*block.above[-1:], *block.rows[:3]))]
        return any(map(names_other_data, words))
    is_unrelated = block.title.role == "unrelated"
    return not is_unrelated and not _is_given_apart(table, block)


def _is_given_apart(table: Table, block: Block) -> bool:
    """Whether the options have read it, or have replaced it."""
    if block.is_losses and not table.options.reads_losses:
        return True
    demand = table.options.demand
    if not isinstance(demand, tuple):
        return False
    figures = (printed_values(cell).values() for row in block.figures for cell in row)
    is_profile = block.size == len(demand) and all(
        hour in map(float, readings) for hour, readings in zip(demand, figures, strict=True)
    )
    return block.is_hourly or is_profile


def _lacking_role(table: Table, block: Block, loose: set[str | None]) -> str | None:
    """What a block that was not read would add to the problem. `loose` has the roles of all such vectors."""
    if block.is_losses or block.is_hourly or block.has_limits or re.fullmatch(r"[zZ]\d+", block.name):
        return None
    texts = [] if block.name else [text for row in block.above[-2:] for text in (row.text, *row.cells[:20])]
    words = [block.title, *map(read_heading, texts)]
    roles = {*block.roles, block.title.role, *(word.role for word in words if word.role in (*ZONES, *RAMPS))}
    together = roles | (loose if block.height > 1 else set())
    ramps = RAMPS[1:]
    wanted = ("pmin",) if table.column("polynomial") else ("pmin", *COEFFICIENTS)
    terms = [role for role in wanted if not table.column(role)]
    is_unknown = block.height == len(table.records) > 1 and not block.roles
    is_listed = any(column.is_listed for column in table.columns)
    lacking = {
        "valve points": ("valve_amplitude" in roles or ("e" in roles and together & {"d", "f"}))
        and not table.with_role(*VALVE_TERMS, "polynomial"),
        "zones": roles & {*ZONES} and not table.with_role(*ZONES),
        "ramps": roles & {*ramps}
        and not table.with_role(*ramps)
        and (table.ramps_bind or "previous" in together),
        "the previous outputs": "previous" in roles
        and table.with_role(*ramps)
        and not table.column("previous"),
        "a fuel price": "fuel_price" in roles and block.rows and not table.column("fuel_price"),
        **{term: term in roles or (is_unknown and not is_listed) for term in terms},
        "a constraint or a cost": block.size > 1
        and not block.roles
        and any(word.is_suspicious and not describes_units(word.role) for word in words),
    }
    return next((what for what, is_lacking in lacking.items() if is_lacking), None)
