"""Finding loss coefficients: in the file of --losses, or beside the units in their own file."""

import re
import shlex
from collections.abc import Iterable, Sequence
from itertools import chain

from edmodel.errors import InputError
from edmodel.formats.blocks.block import FEW_ROWS, Block, Source, loss_label
from edmodel.formats.blocks.choosing import Choice
from edmodel.formats.blocks.remarks import stated_figure
from edmodel.formats.headings import read_heading
from edmodel.formats.json_format import losses_from_json
from edmodel.formats.loss_rows import PER_UNIT, in_megawatts, losses_in_rows
from edmodel.formats.numerals import is_number, printed_values
from edmodel.formats.opening import open_input
from edmodel.formats.rows import WHITESPACE, Row
from edmodel.formats.sources import sheet_source, text_source
from edmodel.formats.text import located, notify, quoted
from edmodel.formats.workbook import Workbook
from edmodel.limits import check_unit_count
from edmodel.losses import Losses
from edmodel.problem import Problem

_Found = tuple[list[Row], list[Block]]
"""Rows for `losses_in_rows`, and the blocks that they come from."""


def read_losses(given: object, problem: Problem, base_mva: float | None) -> Losses:
    """The losses in a file or in memory. With `base_mva`, its figures are per unit on that base."""
    count = len(problem.units)
    check_unit_count(count, with_losses=True)
    opened = open_input(
        {"B": given.B, "B0": given.B0, "B00": given.B00} if isinstance(given, Losses) else given, "B"
    )
    place = opened.place
    with opened.advising(), located(place):
        if opened.is_json:
            return in_megawatts(place, losses_from_json(opened.text), problem, base_mva)
        if opened.book:
            rows = _rows_of_workbook(place, opened.book, count)
        else:
            rows = _rows_of(opened.arrays or text_source(place, opened.text, most_rows=FEW_ROWS), count)
        return in_megawatts(place, losses_in_rows(rows, problem, base_mva), problem, base_mva)


def own_losses(
    path: str,
    source: Source,
    choice: Choice,
    sheets: dict[str, Source],
    problem: Problem,
    base_mva: float | None,
) -> tuple[Losses | None, list[Block]]:
    """The losses beside a table, and their blocks. What is plainly B is read, and any other sign stops us."""
    count = len(problem.units)
    has_rivals = choice.has_rivals or any(map(_has_units, sheets.values()))
    try:
        if source.whole is None:
            unknown = [
                block for block in choice.used if block.is_vector and not block.roles and not choice.listed
            ]
            rows, blocks = _among_variables(source, [*choice.others, *unknown], count, is_told=choice.is_told)
        else:
            rows, blocks = _among_blocks(source, choice.others, count)
        if not rows:
            rows, blocks = _among_sheets(sheets, count)
        is_named = any(block.is_named_losses for block in blocks) or (bool(rows) and rows[0].number == 0)
        if rows and has_rivals and not any(len(block.figures[0]) == count for block in blocks):
            return None, []
        if rows and (has_rivals or not is_named):
            raise InputError(
                f"{blocks[0].place} may be the units' loss coefficients; read them with --losses "
                f"{shlex.quote(path)}"
            )
        if not rows:
            _refuse_other_signs(choice, sheets, count)
            return None, []
        check_unit_count(count, with_losses=True)
        return in_megawatts(source.place, losses_in_rows(rows, problem, base_mva), problem, base_mva), blocks
    except InputError as error:
        raise InputError(
            f"its losses were not read: {error}; or leave them out with --without losses"
        ) from None


def _refuse_other_signs(choice: Choice, sheets: dict[str, Source], count: int) -> None:
    advice = "state them as coefficients with --losses FILE"
    beyond = (
        stated_figure(row)
        for each in sheets.values()
        if each.whole and not _has_units(each)
        for row in each.whole.rows[:100]
    )
    for row, kind, _, figure in chain(choice.layout.remarks.stated, filter(None, beyond)):
        if kind == "losses" and re.search(r"[1-9]", figure):
            raise InputError(f"row {row.number} says {quoted(row.text)}; {advice}; or add them to --demand")
    for block in choice.others:
        if block.is_named_losses and (block.code or any(re.search(r"[1-9]", row.text) for row in block.rows)):
            cause = block.code or f"{block.place} {_sign_of_losses(block, count) or 'is no matrix B'}"
            raise InputError(f"{cause}; {advice}")
    for name, blocks in {"": choice.others, **{name: each.blocks for name, each in sheets.items()}}.items():
        for block in blocks:
            if block.rows and block not in choice.used and (sign := _sign_of_losses(block, count)):
                raise InputError(f"{f'sheet {quoted(name)}, ' if name else ''}{block.place} {sign}; {advice}")


def _sign_of_losses(block: Block, count: int) -> str | None:
    """Why a block that is no plain matrix B may hold the units' losses."""
    if block.roles & {"pmax", "capacity"}:
        return None
    if block.is_losses and block.is_square and len(block.figures[0]) == count + 1:
        return "may be B, bordered by B0 and B00"
    if _lists_pairs(block, count):
        return "may list B, a pair of units at a time"
    headings = [*block.above[-1].cells] if block.above and not block.name else block.stated_headings or []
    for index, heading in enumerate(headings[: len(block.rows[0].cells)]):
        column = (cell for row in block.rows for cell in row.cells[index : index + 1])
        is_named = (
            len(headings) > 1 and block.separator != WHITESPACE and read_heading(heading).is_about_losses
        )
        if is_named and any(is_number(cell) and cell.strip("0.") for cell in column):
            return f"has a column {quoted(heading)}"
    return None


def _lists_pairs(block: Block, count: int) -> bool:
    """Whether there is an entry such as "G1 G1 0.00003" for each unit, as on the diagonal of B."""
    cells = (cell for row in block.rows for cell in row.cells)
    # GAMS joins the two labels with a point.
    words = [
        word for cell in cells for word in re.sub(r"^([1-9]\d*|[^\W\d]\w*)\.\1$", r"\1\n\1", cell).split("\n")
    ]
    diagonal = {
        first
        for first, second, figure in zip(words, words[1:], words[2:], strict=False)
        if first == second
        and (first.isdecimal() or not is_number(first))
        and any(0 < value < 1 for value in printed_values(figure).values())
    }
    return len(diagonal) >= count > 1


def _has_units(source: Source) -> bool:
    return any(block.has_limits for block in source.blocks)


def _rows_of(source: Source, count: int) -> Iterable[Row]:
    """All of a file that holds nothing else, so that a slip in it is refused."""
    if source.whole is None:
        rows, _ = _among_variables(source, source.blocks, count, is_told=False, is_loss_file=True)
        return rows
    has_more = any(block.has_limits or block.is_hourly for block in source.blocks) or (
        any(block.is_losses and block.is_square for block in source.blocks)
        and any(
            block.height > 1 and block.width > 2 and not (block.is_losses or block.is_small)
            for block in source.blocks
        )
    )
    return (
        _among_blocks(source, source.blocks, count)[0]
        if has_more
        else chain(source.whole.rows, source.whole.more)
    )


def _rows_of_workbook(path: str, book: Workbook, count: int) -> Iterable[Row]:
    sheets = {name: sheet_source(path, book, name, FEW_ROWS) for name in book.filled_sheets()}
    if len(sheets) == 1:
        return _rows_of(sheets.popitem()[1], count)
    rows, _ = _among_sheets(sheets, count)
    if not rows:
        raise InputError(
            f"put B, B0 and B00 on one sheet named 'losses'; its sheets are {', '.join(map(quoted, sheets))}"
        )
    return rows


def _among_sheets(sheets: dict[str, Source], count: int) -> _Found:
    """The sheets that are named for losses, each after a row 0 that labels it, or else blocks on any."""
    named = {
        name: source
        for name, source in sheets.items()
        if (loss_label(name) or read_heading(name).is_about_losses)
        and source.blocks
        and not _has_units(source)
    }
    fitting = {
        name: each
        for name, each in named.items()
        if any(block.is_square and len(block.figures[0]) == count for block in each.blocks)
    }
    if len(fitting) == 1:
        named = {
            name: each for name, each in named.items() if name in fitting or loss_label(name) in ("B0", "B00")
        }
    rows = [
        row
        for name, source in named.items()
        for row in (Row(0, [loss_label(name) or "B"]), *(source.whole.rows if source.whole else ()))
    ]
    if rows:
        return rows, [block for source in named.values() for block in source.blocks]
    found = [each for source in sheets.values() if (each := _among_blocks(source, source.blocks, count))[0]]
    if found[1:]:
        raise InputError("several sheets hold a matrix like B; name the right one 'losses'")
    return found[0] if found else ([], [])


def _the_matrix(blocks: Sequence[Block], count: int) -> Block | None:
    """B: the square of the right size, or else one that is named so, whose size is refused later."""
    squares = [block for block in blocks if block.is_losses and block.is_square]
    fitting = [block for block in squares if len(block.figures[0]) == count]
    named = [block for block in fitting if block.is_named_losses]
    if (found := named or fitting)[1:]:
        raise InputError(found[1].code or f"cannot tell whether {found[0].place} or {found[1].place} is B")
    return next(iter(found or [block for block in squares if block.is_named_losses]), None)


def _among_blocks(source: Source, blocks: Sequence[Block], count: int) -> _Found:
    """B, the blocks that are labelled or follow it as B0 and B00, and the rows of text that state either."""
    matrix = _the_matrix(blocks, count)
    if matrix is None or source.whole is None:
        return [], []
    parts = [block for block in blocks if block is matrix or (block.is_named_losses and not block.is_square)]
    following = [
        block for block in blocks[blocks.index(matrix) + 1 :] if block not in parts and not block.is_hourly
    ]
    if following and following[0].size == count and following[0].is_small:
        parts += [following[0], *(block for block in following[1:2] if block.size == 1)]
    elif following and following[0].size == 1 and following[0].is_small:
        parts.append(following[0])
    rows = {row.number: row for block in parts for row in (*block.above, *block.rows)}
    for row in source.whole.rows:
        if loss_label(row.text[:20]) in ("B0", "B00") and read_heading(row.cells[0]).role != "b":
            rows.setdefault(row.number, row)
    return sorted(rows.values()), parts


def _among_variables(
    source: Source, blocks: Sequence[Block], count: int, *, is_told: bool, is_loss_file: bool = False
) -> _Found:
    """A script's B, B0 and B00, which their shapes tell apart."""
    unnamed = [block for block in blocks if not block.name]
    labelled = [
        block for block in blocks if block.is_named_losses and loss_label(block.name.split(".")[-1]) == "B"
    ]
    matrix = _the_matrix(blocks, count)
    if matrix is None and is_loss_file:
        matrix = next(iter(unnamed or labelled), None)
    if matrix is None:
        return [], []
    parts = {"B": matrix}
    for block in blocks:
        label = loss_label(word := block.name.split(".")[-1])
        if block is matrix or block.is_square:
            continue
        if not block.is_named_losses:
            if (
                block.is_vector
                and block.size == count
                and not block.roles
                and block.is_small
                and not block.code
            ):
                raise InputError(f"{block.place} may be B0; name it so, or remove it")
            continue
        if label not in ("B0", "B00") or (label == "B0" and block.size == 1 < count):
            is_result = read_heading(word).is_about_losses and (block.code or block.size < 2)
            label = None if is_result or not (block.rows or label) else "B00" if block.size == 1 else "B0"
        if label and parts.setdefault(label, block) is not block:
            raise InputError(
                block.code or f"cannot tell whether {parts[label].place} or {block.place} is {label}"
            )
    for block in parts.values():
        if code := block.code or (None if is_told else block.unseen_code):
            raise InputError(f"{code}, and code is never run")
    notes = [row for row in matrix.above if PER_UNIT.search(row.text)][:1]
    rows = [Row(row.number, ["% per unit"]) for row in notes]
    for label, block in parts.items():
        start = 1 if (block.stated_headings or [""])[0] == "unit" else 0
        figures = [row.cells[start:] or [""] for row in block.rows]
        rows += [Row(block.rows[0].number, [label]), *map(Row, (row.number for row in block.rows), figures)]
    if renamed := [
        f"{block.name} as {label}"
        for label, block in parts.items()
        if block.name.split(".")[-1] not in (label, "")
    ]:
        notify(source.place, f"read {', '.join(renamed)}.")
    return rows, list(parts.values())
