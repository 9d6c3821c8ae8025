"""A day's schedule as it is pasted from a paper: hours by units, in either direction."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from edmodel.checking import checked_number
from edmodel.errors import InputError
from edmodel.evaluation import evaluate
from edmodel.formats.dispatches.labels import SUMMARY, with_plain_labels
from edmodel.formats.dispatches.schedule_blocks import (
    HOUR_WORD,
    Block,
    blocks_of,
    label_number,
    numbering,
    whole_number,
)
from edmodel.formats.numerals import (
    decimal_mark,
    is_number,
    parse_number,
    parse_printed_number,
    printed_values,
)
from edmodel.formats.text import counted, located, notify, warn
from edmodel.problem import Problem, hour_of

Rows = list[list[Decimal]]
_Item = TypeVar("_Item")

_MOST_OTHER_COLUMNS = 8
_SAMPLED_HOURS = 5
# Shares of the demand: a reading within the first balances, and one beyond the second clearly does not.
_BALANCES, _FAILS = 0.01, 0.03
# A column without a heading is the total, or the demand, if it is within these shares of the demand.
_NEAR, _EQUAL = 5e-3, 1e-4
# It is the cost or the emission if it is within this share of it.
_NEAR_COST = 0.1


class PrintedDispatch(NamedTuple):
    outputs: Rows
    """Hours × units."""
    hour_labels: tuple[str, ...] | None = None
    """The table's own numbers or names for its hours."""
    other_figures: Sequence[Sequence[Decimal]] = ()
    """The other series in the table that have one figure for each hour or for each unit, such as costs."""


class _Column(NamedTuple):
    heading: str
    cells: list[str]


class _Layout(NamedTuple):
    name: str
    """It follows "with" in a message."""
    blocks: list[Block]
    """With a row for each hour."""


def pasted_schedule(text: str, problem: Problem, place: str) -> PrintedDispatch:
    """Read the table in each way that it allows. If several give a schedule, the balance must decide."""
    blocks = blocks_of(with_plain_labels(text, problem))
    if not blocks:
        raise InputError(f"it has no table of outputs; give {_size(problem)}")
    cells = [cell for block in blocks for row in block for cell in row]
    mark = decimal_mark(cells)
    marks = [mark] if mark or not any("," in cell for cell in cells) else [",", "."]
    readings: list[tuple[str, PrintedDispatch, list[str]]] = []
    errors = []
    for layout in _layouts(blocks, problem):
        for mark in marks:
            name = layout.name + (" and decimal commas" if marks[1:] and mark == "," else "")
            skipped: list[str] = []
            try:
                table = _schedule(layout.blocks, problem, mark, skipped)
            except InputError as error:
                errors.append(error)
            else:
                if all(table.outputs != other.outputs for _, other, _ in readings):
                    readings.append((name, table, skipped))
    if not readings:
        raise errors[0]
    if len(readings) > 1:
        readings.sort(key=lambda reading: _imbalance(reading[1].outputs, problem))
        (name, best, _), (other, second, _) = readings[:2]
        if _imbalance(best.outputs, problem) > _BALANCES or _imbalance(second.outputs, problem) < _FAILS:
            raise InputError(
                f"it can be read with {name} or with {other}; label the units P1, P2 and so on, "
                "and use decimal points"
            )
        warn(place, f"it was read with {name}, because with {other} it is far from meeting the demand")
    if skipped := list(dict.fromkeys(readings[0][2])):
        notify(place, f"figures without a heading were taken for each hour's {', '.join(skipped)}")
    return readings[0][1]


def _size(problem: Problem) -> str:
    return f"{counted(problem.hours, 'hour')} by {counted(len(problem.units), 'unit')}"


def _imbalance(rows: Rows, problem: Problem) -> float:
    mismatch = np.abs(evaluate(problem, np.array(rows, dtype=np.float64)).mismatch).sum()
    return float(mismatch / max(1e-9, np.abs(problem.demands).sum()))


def _layouts(blocks: list[Block], problem: Problem) -> list[_Layout]:
    """The directions that the labels allow, the likelier first."""
    hours, units = problem.hours, len(problem.units)
    cells = [cell for block in blocks for row in block for cell in row]
    if min(hours, units) > 1 and len(cells) == hours * units and 1 in (len(blocks[0]), len(blocks[0][0])):
        return [
            _Layout(
                "one hour after another", [[cells[at : at + units] for at in range(0, len(cells), units)]]
            ),
            _Layout("one unit after another", [[cells[hour::hours] for hour in range(hours)]]),
        ]
    down = _Layout("a row for each hour", blocks)
    across = _Layout("a row for each unit", [list(map(list, zip(*block, strict=True))) for block in blocks])
    for layout, other in ((down, across), (across, down)):
        headings, stubs = layout.blocks[0][0], other.blocks[0][0]
        if any(label_number(cell, "P") is not None for cell in headings[1:]):
            return [layout]
        if any(label_number(cell, "t") is not None for cell in stubs[1:]):
            return [layout]
    rows = len(blocks[0])
    return [down, across] if abs(rows - hours) <= abs(rows - units) + 1 else [across, down]


def _schedule(blocks: list[Block], problem: Problem, mark: str | None, skipped: list[str]) -> PrintedDispatch:
    """Each column gives one unit's outputs: in the hours that are stated, or else in the next ones."""
    parts = [part for block in blocks for part in _parts(block, problem)]
    numbers = [number for hours, _ in parts for number in hours or ()]
    labels = [_number_of("P", column.heading) for _, columns in parts for column in columns]
    first_hour, first_unit = (0 if 0 in each else 1 for each in (numbers, labels))
    found: list[dict[int, str]] = [{} for _ in problem.units]
    # The cells of each other column by hour. Its heading and its place among the others identify it.
    others: dict[tuple[int, str], dict[int, str]] = {}
    for stated, columns in parts:
        start = len(found[0])
        hours = [number - first_hour for number in stated] if stated else None
        sample = hours or list(range(start, start + len(columns[0].cells) if columns else 0))
        of_units = _outputs(columns, first_unit, sample, problem, mark, skipped)
        taken = {id(column) for _, column in of_units}
        for position, column in enumerate(column for column in columns if id(column) not in taken):
            cells = others.setdefault((position, column.heading), {})
            following = range(len(cells), len(cells) + len(column.cells))
            cells.update(zip(hours or following, column.cells, strict=True))
        for unit, column in of_units:
            if unit >= len(found):
                raise InputError(
                    f"it has outputs for unit {unit + 1}, but the system has {counted(len(found), 'unit')}"
                )
            following = range(len(found[unit]), len(found[unit]) + len(column.cells))
            for hour, cell in zip(hours or following, column.cells, strict=True):
                if hour in found[unit]:
                    raise InputError(f"it has two outputs for unit {unit + 1} in hour {hour + first_hour}")
                found[unit][hour] = cell
    for unit, outputs in enumerate(found):
        if not outputs:
            raise InputError(f"it has no outputs for unit {unit + 1}; give {_size(problem)}")
        if missing := set(range(problem.hours)).difference(outputs):
            raise InputError(
                f"it has no output for unit {unit + 1} in hour {min(missing) + first_hour}; "
                f"give {_size(problem)}"
            )
        if len(outputs) > problem.hours:
            raise InputError(f"it has {counted(len(outputs), 'hour')}; give {_size(problem)}")
    every_hour = range(problem.hours)
    series = [[cells.get(hour, "") for hour in every_hour] for cells in others.values()]
    hour_labels = tuple(str(hour + first_hour) for hour in every_hour) if numbers else _hour_names(series)
    rows = [
        [
            _output(outputs[hour], mark, hour_labels[hour] if hour_labels else str(hour + 1), unit)
            for unit, outputs in enumerate(found)
        ]
        for hour in every_hour
    ]
    for row in (row for block in blocks for row in block if _is_summary(row[0])):
        series += runs_of([cell for cell in row if is_number(cell)], len(found))
    return PrintedDispatch(rows, hour_labels, numeric_series(series, mark))


def _hour_names(series: list[list[str]]) -> tuple[str, ...] | None:
    """The first column, if it has a different name, such as 01:00, for each hour."""
    names = series[0] if series else []
    if names and all(names) and len(set(names)) == len(names) and not any(map(is_number, names)):
        return tuple(names)
    return None


def runs_of(figures: list[_Item], length: int) -> list[list[_Item]]:
    """Each run of this length in a row that may hold a few other figures, such as a total."""
    spare = len(figures) - length
    return [figures[at : at + length] for at in range(spare + 1)] if spare <= _MOST_OTHER_COLUMNS else []


def numeric_series(series: list[list[str]], mark: str | None) -> Rows:
    """Those that hold nothing but numbers, with their printed digits."""
    numeric = []
    for cells in series:
        with suppress(InputError):
            numeric.append([_as_printed("a figure", cell, mark) for cell in cells])
    return numeric


def _output(cell: str, mark: str | None, hour: str, unit: int) -> Decimal:
    with located(f"hour {hour}, unit {unit + 1}"):
        return _as_printed("the output", cell, mark)


def _as_printed(name: str, cell: str, mark: str | None) -> Decimal:
    figure = parse_printed_number(cell, mark)
    checked_number(name, figure)
    return figure


def _number_of(letter: str, cell: str) -> int | None:
    """3 for a bare 3, or for the label P3 or t3 if that is its letter."""
    return whole_number(cell.removeprefix(letter))


def _parts(block: Block, problem: Problem) -> Iterator[tuple[list[int] | None, list[_Column]]]:
    """The block's hours and their columns. Parts that stand side by side each have a column of hours."""
    top = 0
    while top < len(block) - 1 and _holds_headings(block[top], top, problem):
        top += 1
    # A row of labels says more than a row of names, and so does a row of numbers.
    headings = max(
        block[:top],
        key=lambda row: sum(_number_of("P", cell) is not None for cell in row),
        default=[""] * len(block[0]),
    )
    columns = [_Column(heading, cells) for heading, *cells in zip(headings, *block[top:], strict=True)]
    indices = [at for at, column in enumerate(columns) if _holds_hours(column, at == 0, problem)]
    if not indices:
        yield None, _rows_kept(columns, _unnumbered_hours(columns, problem))
        return
    # Two columns of hours next to each other are one numbering, given twice.
    starts = [at for at in indices if at - 1 not in indices]
    for index, (start, end) in zip(starts, pairwise([0, *starts[1:], len(columns)]), strict=True):
        numbers = [_number_of("t", cell) for cell in columns[index].cells]
        kept = [row for row, number in enumerate(numbers) if number is not None]
        others = [columns[at] for at in range(start, end) if at not in indices]
        yield [number for number in numbers if number is not None], _rows_kept(others, kept)


def _holds_headings(row: list[str], position: int, problem: Problem) -> bool:
    run = numbering(row)
    if run and run[-1] <= max(len(problem.units), problem.hours):
        return True
    labels = sum(label_number(cell, "P") is not None for cell in row)
    return not any(map(is_number, row)) or (labels > 0 and position == 0)


def _holds_hours(column: _Column, is_first: bool, problem: Problem) -> bool:
    numbers = [number for cell in column.cells if (number := _number_of("t", cell)) is not None]
    if (
        not numbers
        or 2 * len(numbers) < sum(map(bool, column.cells)) - 2
        or _number_of("P", column.heading) is not None
    ):
        return False
    if re.fullmatch(HOUR_WORD, column.heading.lower()) or label_number(column.cells[0], "t") is not None:
        return True
    if is_first and min(numbers) <= 1 < len(numbers) == len(set(numbers)) and max(numbers) <= problem.hours:
        return True
    return bool(numbering(column.cells)) and numbers[0] <= problem.hours >= numbers[-1] - 1


def _unnumbered_hours(columns: list[_Column], problem: Problem) -> list[int]:
    """The rows that are not totals. Hours may have names, such as 01:00."""
    stubs = columns[0].cells
    named = 2 * sum(bool(stub) and not is_number(stub) for stub in stubs) > len(stubs)
    rows = [
        row
        for row, stub in enumerate(stubs)
        if (bool(stub) and not _is_summary(stub) if named else is_number(stub) or not stub)
    ]
    return rows[:-1] if len(rows) == problem.hours + 1 and _ends_in_sums(_rows_kept(columns, rows)) else rows


def _ends_in_sums(columns: list[_Column]) -> bool:
    """Under either reading of its decimal marks."""
    for pick in (max, min):
        table = np.array(
            [[pick(printed_values(cell).values(), default=0) for cell in cells] for _, cells in columns],
            float,
        )
        if 2 * np.isclose(table[:, :-1].sum(axis=1), table[:, -1], rtol=1e-2).sum() > len(columns):
            return True
    return False


def _rows_kept(columns: list[_Column], rows: list[int]) -> list[_Column]:
    return [_Column(heading, [cells[row] for row in rows]) for heading, cells in columns]


def _is_summary(text: str) -> bool:
    words = re.findall(r"[^\W\d_]+", text.lower())
    return any(
        len(word) > 1 and (SUMMARY.fullmatch(word) or re.fullmatch(r"p?m(?:in|ax)\w*|reserves?", word))
        for word in words
    )


def _outputs(
    columns: list[_Column],
    first_unit: int,
    hours: list[int],
    problem: Problem,
    mark: str | None,
    skipped: list[str],
) -> list[tuple[int, _Column]]:
    """The columns of outputs, each with its unit."""
    numbered = [(_number_of("P", column.heading), column) for column in columns]
    if labelled := [(number - first_unit, column) for number, column in numbered if number is not None]:
        return labelled
    count = len(problem.units)
    columns = [column for column in columns if any(map(is_number, column.cells))]
    if len(columns) > count:
        columns = [column for column in columns if not _is_summary(column.heading)]
    if len(columns) == count:
        return list(enumerate(columns))
    windows = []
    if count < len(columns) <= count + _MOST_OTHER_COLUMNS and max(hours) < problem.hours:
        rows = range(0, len(hours), max(1, len(hours) // _SAMPLED_HOURS))
        table = np.array([[_figure(column.cells[row], mark) for column in columns] for row in rows])
        for start in range(len(columns) - count + 1):
            if others := _other_figures(table, start, [hours[row] for row in rows], problem):
                windows.append((start, others))
    if len(windows) != 1:
        raise InputError(
            f"it has {counted(len(columns), 'figure')} for each of {counted(len(hours), 'hour')}; give "
            f"{_size(problem)}, and if there are other figures, label the units P1, P2 and so on"
        )
    start, others = windows[0]
    skipped += others
    return list(enumerate(columns[start : start + count]))


def _figure(cell: str, mark: str | None) -> float:
    return checked_number("a figure", parse_number(cell, mark)) if is_number(cell) else 0.0


def _other_figures(table: np.ndarray, start: int, hours: list[int], problem: Problem) -> list[str]:
    """What the other columns are if the outputs begin at this one; nothing, unless each is accounted for."""
    window = np.arange(start, start + len(problem.units))
    totals, demands = table[:, window].sum(axis=1), np.array(problem.demands)[hours]
    hourly = [
        evaluate(hour_of(problem, hour), row) for hour, row in zip(hours, table[:, window], strict=True)
    ]
    costs, emissions = np.array([[one.cost, one.emission or np.nan] for one in hourly]).T
    near = _NEAR * np.abs(demands)
    known = {
        "demand": (demands, _EQUAL * np.abs(demands)),
        "total": (totals, near),
        "losses": (totals - demands, near),
        "mismatch": (0 * demands, _EQUAL * np.abs(demands)),
        "cost": (costs, _NEAR_COST * np.abs(costs)),
        "emission": (emissions, _NEAR_COST * np.abs(emissions)),
    }
    names = []
    for column in np.delete(table, window, axis=1).T:
        fits = (
            name for name, (value, room) in known.items() if np.mean(np.abs(column - value) <= room) > 0.5
        )
        if (name := next(fits, None)) is None:
            return []
        names.append(name)
    return names
