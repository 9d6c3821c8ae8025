"""What the file holds beside the table. It is refused if it may change the problem, and else named."""

import re

from edmodel.formats.tables.blocks.block import Block
from edmodel.formats.tables.blocks.choosing import Choice
from edmodel.formats.tables.blocks.remarks import NotOneTable, Stated
from edmodel.formats.tables.headings import (
    COEFFICIENTS,
    RAMPS,
    VALVE_TERMS,
    ZONES,
    describes_units,
    read_heading,
)
from edmodel.formats.tables.roles.table import Table
from edmodel.formats.text import warn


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


def name_unread(table: Table, blocks: list[Block]) -> None:
    hours = len(table.options.demand) if isinstance(table.options.demand, tuple) else 0
    unread = [
        block
        for block in blocks
        if block.size > 1
        and not (hours and (block.is_hourly or block.size == hours))
        and (table.options.reads_losses or not block.is_losses)
    ]
    if unread:
        places = [f"{block.place}{' (hourly demands, for --profile)' * block.is_hourly}" for block in unread]
        more = f" and {len(places) - 8} more blocks" if places[8:] else ""
        warn(table.place, f"ignored {', '.join(places[:8])}{more}")


def _lacking_role(table: Table, block: Block, loose: set[str | None]) -> str | None:
    """What a block that was not read would add to the problem. `loose` has the roles of all such vectors."""
    if block.is_losses or block.is_hourly or block.has_limits or re.fullmatch(r"[zZ]\d+", block.name):
        return None
    texts = [] if block.name else [text for row in block.above[-2:] for text in (row.text, *row.cells[:20])]
    words = [block.title, *map(read_heading, texts)]
    roles = {*block.roles, block.title.role, *(word.role for word in words if word.role in (*ZONES, *RAMPS))}
    together = roles | (loose if block.height > 1 else set())
    ramps = RAMPS[1:]
    terms = [
        role for role in ("pmin", *COEFFICIENTS) if not table.with_role(role, "polynomial" * (role != "pmin"))
    ]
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
