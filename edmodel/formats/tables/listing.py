"""The blocks of a file for a message, each with the option that picks it."""

from edmodel.formats.blocks.block import Block, Source
from edmodel.formats.blocks.choosing import adds_to_units
from edmodel.formats.numerals import is_number
from edmodel.formats.tables.options import Options

_MOST_SHOWN = 16


def shown_blocks(source: Source) -> list[Block]:
    return [block for block in source.blocks if block.rows and block.size > 1]


def block_listing(source: Source, options: Options, roles_listed: int) -> str:
    blocks = shown_blocks(source)
    # Matrices of one height, with no headings, may each hold some of the units' columns.
    bare = [block for block in blocks if _may_be_units(block) and is_number(block.rows[0].cells[0])]
    parts = [block for block in bare if block.height == bare[0].height]
    parts = parts if len({block.width for block in parts}) > 1 else []

    def command(key: str, width: int | None) -> str:
        columns = f" --columns {','.join('?' * width)}" if width and width != roles_listed else ""
        return f"(--block {key}{columns}{' --demand ?' if options.demand is None else ''})"

    def entry(block: Block) -> str:
        if block.has_limits and not block.is_vector:
            further = [each for each in blocks if adds_to_units(each) and each.height == block.height]
            return f"{block.sketch} {command(','.join(each.key for each in (block, *further)), None)}"
        if _may_be_units(block) and block.width >= (5 if block in parts else 3):
            return f"{block.sketch} {command(block.key, block.width)}"
        kind = " (losses)" if block.is_losses else " (hourly demands)" if block.is_hourly else ""
        return f"{block.sketch}, block {block.key}{kind}"

    largest = sorted(blocks, key=lambda block: -block.size)[:_MOST_SHOWN]
    entries = [entry(block) for block in blocks if block in largest]
    if len(blocks) > len(entries):
        entries.append(f"and {len(blocks) - len(entries)} smaller ones")
    if parts:
        together = command(",".join(block.key for block in parts), sum(block.width for block in parts))
        entries.append(f"or those of {parts[0].height:,} rows side by side {together}")
    cells = ", or cells as in a spreadsheet" if source.whole else ""
    return (
        f"{'Its blocks of figures: ' + '; '.join(entries) + '. ' if entries else ''}--block takes a "
        "name or a "
        f"number, rows as FIRST-LAST{cells}; commas set several side by side"
    )


def _may_be_units(block: Block) -> bool:
    """Whether it is a matrix that nothing names."""
    return not (block.is_losses or block.is_hourly or block.is_vector or block.roles)
