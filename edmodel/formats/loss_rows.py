"""Loss coefficients in rows of cells: B, and optionally B0 and B00, labelled or in that order."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from edmodel.errors import InputError
from edmodel.formats.blocks.block import LOSS_LABEL, loss_label
from edmodel.formats.grid import is_comment
from edmodel.formats.numerals import (
    POWER_OF_TEN,
    SCALE_FACTOR,
    counts_up,
    decimal_mark,
    exponent_of,
    is_number,
    parse_number,
    plain_numbers,
    plain_text,
)
from edmodel.formats.rows import Row
from edmodel.formats.text import counted, located, notify, quoted, warn
from edmodel.hourly import times
from edmodel.limits import MAX_UNITS_WITH_LOSSES
from edmodel.losses import Losses
from edmodel.problem import Problem

# Shares of the output. Real systems lose a few per cent; a per-unit B read as 1/MW, 100 times that.
_ABSURD, _HIGH, _LOW = 0.25, 0.12, 0.0005
_FACTOR = rf"{POWER_OF_TEN}|[0-9.]+(?:[eE][-+]?[0-9]+)?"
PER_UNIT = re.compile(r"\bp\.?u\b|\bper.unit\b|\bmva\b", re.IGNORECASE)


@dataclass
class _Part:
    rows: list[Row] = field(default_factory=list)
    scale: Decimal = Decimal(1)


@dataclass
class _Contents:
    blocks: dict[str, _Part] = field(default_factory=dict)
    """By label. Rows before any label are under "B"."""
    labels: list[str] = field(default_factory=list)
    """What stands before each row of B."""
    says_per_unit: bool = False

    def start(self, label: str, number: int) -> _Part:
        if label in self.blocks and self.blocks[label].rows:
            raise InputError(f"row {number}: {label} is given twice")
        return self.blocks.setdefault(label, _Part())


def losses_in_rows(rows: Iterable[Row], problem: Problem, base_mva: float | None) -> Losses:
    """The figures as they are written."""
    contents = _from_rows(rows)
    if contents.says_per_unit and base_mva is None:
        raise InputError("it says that its figures are per unit; give their base, as in --base-mva 100")
    return _assembled(contents, problem)


def in_megawatts(place: object, losses: Losses, problem: Problem, base_mva: float | None) -> Losses:
    """The losses for outputs in MW, if they are credible. With `base_mva`, they are per unit on that base."""
    _check_size(len(losses.B), len(losses.B), problem)
    if base_mva is not None:
        losses = Losses(losses.B / base_mva, losses.B0, losses.B00 * base_mva)
    _check_magnitude(place, losses, problem, per_unit=base_mva is not None)
    return losses


def _scale(text: str, number: int) -> Decimal:
    """The factor in text such as "1e-4 *", "/ 100" or "(×10^-5)"."""
    core = plain_text(text).strip("=:() []")
    match = re.fullmatch(rf"(?:\.?(?P<operator>[*×x·/]) ?)?\(?(?P<factor>{_FACTOR})\)? ?(?:\.?[*×x·])?", core)
    if not core:
        return Decimal(1)
    if match and re.fullmatch(POWER_OF_TEN, match["factor"]):
        factor = Decimal(10) ** exponent_of(match["factor"])
    elif match and is_number(match["factor"]) and parse_number(match["factor"]):
        factor = Decimal(match["factor"])
    else:
        raise InputError(f"row {number}: {quoted(text)} is not a plain factor; multiply it into the figures")
    return 1 / factor if match["operator"] == "/" else factor


def _not_too_many(rows: Iterable[Row]) -> Iterator[Row]:
    for count, row in enumerate(rows):
        if max(count / 2, len(row.cells)) > MAX_UNITS_WITH_LOSSES + 100:
            raise InputError(f"B is larger than the limit of {MAX_UNITS_WITH_LOSSES:,} units with losses")
        yield row


def _from_rows(rows: Iterable[Row]) -> _Contents:
    contents = _Contents()
    label = "B"
    for number, cells in _not_too_many(rows):
        is_remark = is_comment(cells[0])
        cells = _without_margins([cells[0].lstrip("#%/ "), *cells[1:]] if is_remark else cells)
        if cells and loss_label(cells[0]) and not cells[0].isalnum():  # As in "B00 = 0.056".
            name, *value = re.split(r"\s*[=:]\s*|\s+(?=[-\d.]+$)", cells[0], maxsplit=1)
            cells = [name, *filter(None, value), *cells[1:]]
        size = len(cells) if is_remark or not cells else _size_of_text(cells)
        text, figures = " ".join(cells[:size]), cells[size:]
        contents.says_per_unit |= bool(PER_UNIT.search(text))
        named = loss_label(text)
        if named and (named != label or not figures):
            label = named
            contents.start(label, number)
        block = contents.blocks.setdefault(label, _Part())
        if SCALE_FACTOR.search(text):
            # "B × 10^4" above a table may mean that its figures were multiplied already.
            scale = _scale(LOSS_LABEL.sub("", text, count=1) if named else text, number)
            if scale > 1 or block.rows or block.scale != 1:
                raise InputError(
                    f"row {number}: cannot tell how {quoted(text)} applies; multiply it into the figures"
                )
            block.scale = scale
        if figures:
            block.rows.append(Row(number, figures))
            if label == "B" and text and not named:
                contents.labels.append(text)
    return contents


def _without_margins(cells: list[str]) -> list[str]:
    filled = [index for index, cell in enumerate(cells) if cell]
    return cells[filled[0] : filled[-1] + 1] if filled else []


def _size_of_text(cells: list[str]) -> int:
    """How many cells at a row's start are a label, a factor or a title, and so no coefficients."""
    if cells[-1] in ("*", "×", "x") or (cells[1:] and cells[-2] in ("*", "×", "x") and len(cells) <= 4):
        return len(cells)
    size = next((index for index, cell in enumerate(cells) if re.match(r"[-+−–.,\d]", cell)), len(cells))
    words = sum(cell.rstrip(".,:)").isalpha() and len(cell) > 1 for cell in cells[:20])
    is_title = size > 0 and (words > 2 or (words == 2 and not is_number(cells[-1])))
    return len(cells) if is_title else size


def _assembled(contents: _Contents, problem: Problem) -> Losses:
    count = len(problem.units)
    blocks = {label: block for label, block in contents.blocks.items() if block.rows}
    if "B" not in blocks:
        raise InputError("it holds no matrix B")
    if empty := contents.blocks.keys() - blocks.keys():
        raise InputError(f"no figures follow the label {min(empty)}")
    matrix = blocks["B"]
    if count > 1 and len(matrix.rows) > count and matrix.rows[0].cells in ([str(count)], [str(count)] * 2):
        del matrix.rows[0]  # It states B's size.
    if not _is_symmetric(matrix.rows[:count], count):
        _drop_numbering(matrix)
    _check_order(contents.labels[:count], problem)
    rest = matrix.rows[count:]
    width = max(len(row.cells) for row in matrix.rows)
    for label, size in (("B0", count), ("B00", 1)):
        if rest and label not in blocks and len(rest[0].cells) == size and width == count:
            if matrix.scale != 1:
                raise InputError(
                    f"row {rest[0].number}: cannot tell whether B's factor applies here; label it {label}"
                )
            blocks[label] = _Part([rest.pop(0)])
    _check_size(len(matrix.rows) if rest else len(matrix.rows[:count]), width, problem)
    shifted = matrix.rows[1 : count + 1]
    del matrix.rows[count:]
    for row in matrix.rows:
        if len(row.cells) != count:
            raise InputError(
                f"row {row.number} has {len(row.cells)} figures, but each row of B needs {count}"
            )
    mark = decimal_mark(cell for block in blocks.values() for row in block.rows for cell in row.cells)
    figures = {label: _figures(block, mark) for label, block in blocks.items()}
    for label, size in (("B0", count), ("B00", 1)):
        if label in figures and len(figures[label]) != size:
            raise InputError(
                f"row {blocks[label].rows[0].number}: {label} has {len(figures[label])} figures, not {size}"
            )
    square = figures["B"].reshape(count, count)
    if not np.array_equal(square, square.T) and _is_symmetric(shifted, count):
        raise InputError("its first row seems to be B0; put B first, or label the rows B, B0 and B00")
    return Losses(square, figures.get("B0"), float(figures["B00"][0]) if "B00" in figures else 0.0)


def _is_symmetric(rows: list[Row], count: int) -> bool:
    cells = [tuple(row.cells) for row in rows]
    return len(cells) == count and cells == list(zip(*cells, strict=False))


def _drop_numbering(matrix: _Part) -> None:
    """Remove a row and a column that only number the units."""
    if len(matrix.rows) > 1 and counts_up(matrix.rows[0].cells):
        del matrix.rows[0]
    numbered = [row for row in matrix.rows if len(row.cells) == len(matrix.rows[0].cells)]
    if counts_up([row.cells[0] for row in numbered]):
        for row in numbered:
            del row.cells[0]


def _check_order(labels: list[str], problem: Problem) -> None:
    names = [unit.name or "" for unit in problem.units]
    numbers = [int(match[0]) for label in labels if (match := re.search(r"\d{1,9}$", label))]
    if labels != names and (sorted(labels) == sorted(names) or numbers != sorted(numbers)):
        raise InputError(
            "the labels of B's rows are not in the order of the units; reorder its rows and columns"
        )


def _check_size(rows: int, columns: int, problem: Problem) -> None:
    count = len(problem.units)
    if (rows, columns) != (count, count):
        raise InputError(f"B is {rows} × {columns}, but the system has {counted(count, 'unit')}")


def _figures(block: _Part, mark: str | None) -> NDArray[np.float64]:
    rows = []
    for row in block.rows:
        figures = plain_numbers(row.cells, mark) or []
        for column, cell in enumerate([] if figures else row.cells, 1):
            with located(f"row {row.number}, figure {column}"):
                figures.append(parse_number(cell, mark))
        if block.scale != 1:  # In decimal, so that 1.7 × 1e-4 is the same number as 1.7e-4.
            figures = [times(figure, block.scale) for figure in figures]
        rows.append(np.array(figures))
    return np.concatenate(rows)


def _check_magnitude(path: object, losses: Losses, problem: Problem, *, per_unit: bool) -> None:
    outputs = np.array([0.25 * unit.pmin + 0.75 * unit.pmax for unit in problem.units])
    total = float(np.abs(outputs).sum())
    loss = losses.at(outputs)
    size = f"with every unit at three quarters of its range, the losses are {loss:,.4g} MW of {total:,.6g} MW"
    if abs(loss) > _ABSURD * total:
        hint = (
            "check --base-mva"
            if per_unit
            else "if the figures are per unit, give their base, as in --base-mva 100"
        )
        raise InputError(f"{size}, which is absurd; {hint}, and look for a missing factor such as 1e-4")
    if abs(loss) > _HIGH * total or loss < 0:
        warn(path, f"{size}; check the scale, and --base-mva")
    elif per_unit and abs(outputs @ losses.B @ outputs) < _LOW * total:
        warn(path, f"{size}; if B is in 1/MW already, leave out --base-mva")
    else:
        notify(path, f"{size}.")
    numbers = [
        int(unit.name) for unit in problem.units if re.fullmatch("[0-9]{1,9}", unit.name or "") and unit.name
    ]
    if numbers != sorted(numbers):
        warn(path, "its rows were matched to the units in the order of their rows, not of their numbers")
    if not np.allclose(losses.B, losses.B.T, rtol=1e-9, atol=0):
        row, column = np.unravel_index(np.abs(losses.B - losses.B.T).argmax(), losses.B.shape)
        warn(path, f"B is not symmetric, most at row {row + 1}, column {column + 1}; it is used as written")
