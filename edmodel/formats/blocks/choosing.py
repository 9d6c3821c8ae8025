"""Which blocks hold the units. One is left out unasked only if it cannot be more of them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

from edmodel.errors import InputError
from edmodel.formats.blocks import grids
from edmodel.formats.blocks.block import Block, Source
from edmodel.formats.blocks.header_rows import recognised
from edmodel.formats.blocks.joining import join, start_joining
from edmodel.formats.blocks.keys import named_blocks
from edmodel.formats.blocks.layout import Layout
from edmodel.formats.blocks.remarks import NotOneTable, stated_figure
from edmodel.formats.headings import COEFFICIENTS, GREEK, LIMITS, describes_units, read_heading
from edmodel.formats.numerals import is_number
from edmodel.formats.rows import Row

Listed = list[str | None]
_ESSENTIAL = ("pmin", *LIMITS, *COEFFICIENTS, "polynomial", *"abc", *GREEK, "c0", "c1", "c2")
# A mistyped row has up to this many cells too many or too few. More would take other blocks for units.
_CELLS_IN_A_SLIP = 2
# Units need two limits and a cost. A narrower block is a list, or part of another table.
_NARROWEST_TABLE = 3
# A count of the units may come with their demand and a number of hours.
_MOST_FIGURES_IN_A_COUNT = 3


@dataclass
class Choice:
    layout: Layout
    listed: Listed
    """The roles of --columns that belong to its columns."""
    used: list[Block]
    others: list[Block]
    key: str
    """The value of --block that picks the same."""
    is_told: bool = False
    """Whether the user picked it."""

    @property
    def has_rivals(self) -> bool:
        """Whether another block may be the units of another system, and own the file's demand or losses."""
        widths = {block.width for block in self.used if block.width >= _NARROWEST_TABLE}
        rest = (block for block in self.others if block.height > 1 and not block.is_losses)
        return any(block.has_limits or block.width in widths for block in rest)


def choose(source: Source, listed: Listed, key: str | int | None, beyond: Sequence[Block] = ()) -> Choice:
    """`beyond` are blocks on other sheets, which may add columns."""
    if key is not None:
        return _as_told(source, listed, str(key))
    if source.whole is not None:
        return _in_grid(source, source.whole, listed, beyond)
    return _in_script(source, listed)


def _as_told(source: Source, listed: Listed, key: str) -> Choice:
    first, *rest = blocks = named_blocks(source, key)
    layout = first.layout([] if rest else listed)
    if rest:
        layout, entries = start_joining(layout, first)
        for block in rest:
            join(layout, entries, block)
    used = [*blocks, *(each for block in blocks for each in block.covers)]
    choice = Choice(layout, listed, used, [block for block in source.blocks if block not in used], key, True)
    seen = {row.number for block in blocks for row in (*block.above, *block.rows)}
    for row in source.whole.rows if source.whole else ():
        stated = row.number not in seen and stated_figure(row)
        if stated and (stated.kind == "losses" or not choice.has_rivals):
            layout.remarks.stated.append(stated)
    return choice


def _in_grid(source: Source, whole: Block, listed: Listed, beyond: Sequence[Block]) -> Choice:
    if outranked := _outranked(source.blocks, listed):
        remaining = replace(
            source, blocks=[], whole=replace(whole, rows=grids.without(whole.rows, outranked))
        )
        remaining.blocks = [
            block for block in source.blocks if block not in outranked
        ]  # They keep their keys.
        choice = choose(remaining, listed, None, beyond)
        return replace(choice, others=[*choice.others, *outranked])
    main = _main_block(source.blocks, listed)
    if main is None or _lists_every_block(source.blocks, listed):
        return Choice(whole.layout(listed), listed, source.blocks, [], "")
    rest = [block for block in source.blocks if block is not main and not block.has_limits]
    if rest and (main.runs_down(listed) or whole.runs_down(listed)):
        others = [block for block in rest if _is_foreign_to_columns(block, main)]
    else:
        others = [block for block in rest if _is_foreign(block, main, listed)]
        for block in rest if main.height > 1 and not main.roles else ():
            if (
                block not in others
                and block.is_apart
                and (block.height, block.width) == (main.height, main.width)
            ):
                raise NotOneTable(f"cannot tell whether {block.place} are more units, or other figures")
    used = [block for block in source.blocks if block not in others]
    if not any(_is_beside(block, main) for block in used if block is not main):
        listed = _without_neighbours(listed, main, others)
    table = Block(grids.without(whole.rows, others), whole.separator, more=whole.more) if others else whole
    is_split = any(block.size > _MOST_FIGURES_IN_A_COUNT for block in used if block is not main)
    span = f"{min(row.number for row in (*used[0].above, *used[0].rows))}-{used[-1].rows[-1].number}"
    choice = Choice(table.layout(listed), listed, used, others, span if is_split else main.key)
    new = [block for block in beyond if main.has_limits and not (block.roles & main.roles)]
    _add(choice, main, [block for block in (*others, *new) if adds_to_units(block)])
    return choice


def _outranked(blocks: list[Block], listed: Listed) -> list[Block]:
    """The tables that are headed as units and cannot be what --columns lists, if another block can."""

    def may_fit(block: Block) -> bool:
        beside = sum(each.width for each in blocks if _is_beside(each, block))
        return len(listed) in (
            block.width,
            block.width - 1,
            len(block.headings),
            len(block.headings) - 1,
            beside,
        )

    rivals = [block for block in blocks if block.has_limits and not may_fit(block)]
    fitting = [
        block
        for block in blocks
        if len(listed) == block.width
        and block.is_apart
        and (block.height > 1 or block.has_limits)
        and not (block in rivals or block.is_losses or block.is_hourly)
    ]
    return rivals if fitting and set(listed) & {*LIMITS} else []


def _lists_every_block(blocks: list[Block], listed: Listed) -> bool:
    """Whether --columns gives units' roles to all of a rectangle that we cut, as at a heading "Load"."""
    rows = [row for block in blocks for row in block.rows]
    if len({(block.rows[0].number, block.height) for block in blocks}) == 1:
        sizes = [block.width for block in blocks]
    elif len({len(row.cells) for row in rows}) == 1 and not any(
        recognised(row.cells) > 2 for row in blocks[0].above
    ):
        is_labelled = not any(block.is_apart for block in blocks[1:]) and not is_number(rows[0].cells[0])
        sizes = [block.height for block in blocks] if is_labelled else []
    else:
        return False
    edges = pairwise(accumulate(sizes, initial=0))
    is_for_units = all(any(map(describes_units, listed[start:end])) for start, end in edges)
    return len(sizes) > 1 and sum(sizes) == len(listed) and is_for_units


def _main_block(blocks: list[Block], listed: Listed) -> Block | None:
    """The first that is headed as units, or else fits --columns, or else the largest."""
    if len(blocks) < 2:
        return next(iter(blocks), None)
    headed = [block for block in blocks if block.has_limits]
    rest = [block for block in blocks if not block.is_losses and not block.is_hourly]
    fitting = [block for block in rest if block.width == len(listed)]
    largest = sorted(
        rest, key=lambda block: (block.height > 1 and block.width >= _NARROWEST_TABLE, block.size)
    )[-1:]
    return next(iter(headed or sorted(fitting, key=lambda block: block.height == 1) or largest), None)


def _is_foreign(block: Block, main: Block, listed: Listed) -> bool:
    """Whether the block is surely no part of the table that `main` belongs to, with units in rows."""
    if _is_beside(block, main):
        is_unlisted = len(listed) == main.width and block.rows[0].number == main.rows[0].number
        is_longer = block.rows[-1].number > main.rows[-1].number
        return block.is_hourly or block.is_losses or (block.size > 0 and (is_unlisted or is_longer))
    first = block.rows[0].cells[0]
    is_like_a_unit = block.height == 1 and block.width == main.width and is_number(first)
    if block.is_losses or (block.is_hourly and not is_like_a_unit):  # "Peak load" may be a title over a unit.
        return True
    if block.height == 1 and block.size < _NARROWEST_TABLE and not is_number(first):
        return False  # A title or a note.
    is_above = block.rows[0].number < main.rows[0].number
    if is_above and block.size <= _MOST_FIGURES_IN_A_COUNT and str(main.height) in block.rows[0].cells:
        return True  # A count of the units, perhaps with their demand.
    if is_above and block.size == 1:
        return first.isdecimal()  # Any other number may be a factor.
    upper, lower = (block, main) if is_above else (main, block)
    if not lower.is_apart and lower.rows[0].number - upper.rows[-1].number == 1:
        return not _may_be_damaged_units(block, main)
    return _has_own_headings(block, main) or not _is_as_wide_as_units(block, main, listed)


def _may_be_damaged_units(block: Block, main: Block) -> bool:
    """Whether a slip in typing explains another width: it adds or loses a few cells, or joins two rows."""
    if block.width > main.width + _CELLS_IN_A_SLIP:
        is_two_rows = block.width in range(2 * main.width - 1, 2 * main.width + 2)
        return is_two_rows or bool(main.roles)
    is_a_list = block.height > 1 and block.width < _NARROWEST_TABLE
    return not is_a_list or main.width < _NARROWEST_TABLE + _CELLS_IN_A_SLIP


def _has_own_headings(block: Block, main: Block) -> bool:
    known = sum(describes_units(heading.role) for heading in block.headings)
    return block.roles != main.roles and known > (block.width == main.width)


def _is_as_wide_as_units(block: Block, main: Block, listed: Listed) -> bool:
    """More units would have a cell for each cost and limit, but for one that a slip has lost."""
    is_listed = abs(len(listed) - main.width) < 2
    roles = listed if is_listed else [heading.role for heading in main.headings if main.has_limits]
    needed = max((roles.index(role) + 1 for role in _ESSENTIAL if role in roles), default=main.width)
    longest = block.width if "zones" in roles else max(main.width, len(main.headings)) + 1
    return needed - 1 <= block.width + max(block.left - main.left, 0) <= longest


def _is_foreign_to_columns(block: Block, main: Block) -> bool:
    """With units in columns, any row with a label may be one of theirs."""
    has_labels = not is_number(block.rows[-1].cells[0])
    if block.rows[0].cells[0] in ("B0", "B00"):
        return True
    if block.is_hourly or (block.is_losses and (block.is_square or bool(block.above))):
        return not (has_labels and block.roles - {"demand", "b"} and not block.is_named_losses)
    return (
        not has_labels
        and block.is_apart
        and not _is_beside(block, main)
        and block.rows[0].number > main.rows[0].number
    )


def _is_beside(block: Block, main: Block) -> bool:
    return block.rows[0].number <= main.rows[-1].number and main.rows[0].number <= block.rows[-1].number


def _without_neighbours(listed: Listed, main: Block, others: list[Block]) -> Listed:
    """The user may have listed the hourly columns beside the units too."""
    width = max(main.width, len(main.headings))
    beside = [block for block in others if _is_beside(block, main)]
    if not beside or len(listed) <= width:
        return listed
    start = 0 if all(block.left > main.left for block in beside) else len(listed) - width
    surplus = listed[:start] + listed[start + width :]
    return listed[start : start + width] if set(surplus) <= {None, "demand"} else listed


def adds_to_units(block: Block) -> bool:
    return (
        not block.is_losses
        and not block.is_hourly
        and not block.has_limits
        and any(map(describes_units, block.roles))
    )


def _add(choice: Choice, main: Block, blocks: list[Block]) -> None:
    """Join those that fit. One that does not is refused later, if it bears on the problem."""
    if not blocks:
        return
    choice.layout, entries = start_joining(choice.layout, main)
    for block in blocks:
        if _is_a_copy(block, choice.layout, entries):
            choice.used.append(block)
            choice.others = [each for each in choice.others if each is not block]
            continue
        with suppress(InputError):
            join(choice.layout, entries, block)
            choice.used.append(block)
            if block in choice.others:
                choice.others.remove(block)
                choice.key += f",{block.key}"


def _is_a_copy(block: Block, layout: Layout, entries: list[Row]) -> bool:
    """Whether a vector only repeats a column, as the bounds for some solver do."""
    figures = tuple(row.cells[-1] for row in block.rows)
    columns = zip(layout.headings, zip(*(entry.cells for entry in entries), strict=True), strict=True)
    if not block.is_vector or block.code or not block.title.role:
        return False
    roles = [
        read_heading(heading).role if heading else "" for heading, column in columns if column == figures
    ]
    # An unheaded column may be its source only if it is a limit, or was saved after the program ran.
    return block.title.role in roles or (
        "" in roles and (block.has_limits or block.title.role == "pmin" or not block.has_lines)
    )


def _in_script(source: Source, listed: Listed) -> Choice:
    has_matrix_b = any(block.is_losses and block.is_square for block in source.blocks)

    def is_losses(block: Block) -> bool:
        """A vector B may be a term of the cost, and a matrix B that fits --columns may be the units."""
        if block.is_vector:
            return block.is_losses and has_matrix_b
        return block.is_losses and (block.is_square or block.width != len(listed))

    blocks = [block for block in source.blocks if block.height * block.width > 1 and not is_losses(block)]
    vectors = [block for block in blocks if block.is_vector and (block.roles or not block.code)]
    matrices = [block for block in blocks if not block.is_vector and not block.is_hourly]
    main = _main_variable(matrices, vectors, listed)
    if main in vectors:  # They are read in the order of the file, known or not.
        fellows = [block for block in vectors if block.height == main.height or block.title.role == "zones"]
        main = next(block for block in fellows if block.height == main.height)
    else:
        fellows = [block for block in vectors if block.is_losses or any(map(describes_units, block.roles))]
    fellows += [block for block in matrices if adds_to_units(block)]
    if main.is_vector and len(listed) == main.height and len(blocks) == 1:
        cells = [row.cells[0] for row in main.rows]
        layout = Block([Row(main.rows[0].number, cells)]).layout(listed)  # One unit.
    else:
        layout = main.layout(listed)
    choice = Choice(layout, listed, [main], [block for block in source.blocks if block is not main], main.key)
    _add(choice, main, [block for block in fellows if block is not main])
    return choice


def _main_variable(matrices: list[Block], vectors: list[Block], listed: Listed) -> Block:
    headed = [block for block in matrices if block.has_limits]
    limits = [block for block in vectors if block.has_limits]
    fitting = [block for block in matrices if block.width == len(listed)]
    heights = [block.height for block in vectors]
    counted = [block for block in vectors if heights.count(block.height) == len(listed)]
    if limits and not headed and (not fitting or limits[0] in counted):
        if len({block.height for block in limits}) > 1:
            raise NotOneTable("it gives the limits of several sets of units")
        if (
            not any(block.height == limits[0].height and not block.roles for block in matrices)
            or heights.count(limits[0].height) > 2
        ):
            return limits[0]
    # A matrix of two columns may hold the limits of another's units, but is no table by itself.
    wide = {block.height for block in matrices if block.width >= _NARROWEST_TABLE}
    matrices = [block for block in matrices if block.height in wide or (not wide and len(vectors) < 2)]
    unknown = [block for block in matrices if not adds_to_units(block) and block.title.role != "emission"]
    for candidates in (
        [block for block in headed if block in fitting],
        [block for block in headed if block.width >= _NARROWEST_TABLE or not fitting],
        [block for block in fitting if block in unknown],
        fitting,
        counted[:1],
        unknown,
        matrices,
    ):
        if len(candidates) == 1:
            return candidates[0]
        if candidates:
            raise NotOneTable("cannot tell which of its matrices hold the units")
    if not vectors:
        raise NotOneTable("it holds no matrix or vectors of units as plain figures, and code is never run")
    return max(vectors, key=lambda block: heights.count(block.height))
