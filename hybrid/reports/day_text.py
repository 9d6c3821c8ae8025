"""A day for people: the outputs by hour, as far as a terminal holds them, and then each hour's totals."""

import math
import shutil
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edmodel import Problem
from hybrid.reports.hour_rows import Schedule, schedule_of
from hybrid.reports.side_text import worth_showing
from hybrid.reports.table import Block, Table
from hybrid.wording.constraints import capitalised, subject_of, with_unit
from hybrid.wording.numbers import DECIMALS, fixed
from hybrid.wording.quantities import cost_of, emission_of
from hybrid.wording.text import one_line, text_width

MAX_HOURS_SHOWN = 200
MAX_OUTPUT_LINES = 200
_HOURS_OF_A_LONGER_DAY = 24
# More columns for side constraints would leave a terminal no room for the ramps.
_MOST_SIDE_COLUMNS = 4
_MOST_STORE_COLUMNS = 8
# In characters. A page scrolls sideways.
_PAGE_WIDTH = 2000

Column = list[str]
"""A heading, and then the cells."""


def day_tables(problem: Problem, dispatch: ArrayLike) -> list[str]:
    schedule = schedule_of(problem, dispatch)
    shown, width = _hours_shown(problem), shutil.get_terminal_size().columns
    totals = _totals_table(problem, schedule, shown, width)
    outputs = _output_tables(problem, schedule, shown, width)
    texts = [
        part if isinstance(part, str) else f"{part.title}\n{part.text()}".lstrip("\n") for part in outputs
    ]
    return [*texts, totals.text_with_gap()]


def day_blocks(problem: Problem, dispatch: ArrayLike) -> list[Block]:
    schedule, shown = schedule_of(problem, dispatch), _hours_shown(problem)
    return [
        *_output_tables(problem, schedule, shown, _PAGE_WIDTH),
        _totals_table(problem, schedule, shown, _PAGE_WIDTH),
    ]


def _hours_shown(problem: Problem) -> int:
    return problem.hours if problem.hours <= MAX_HOURS_SHOWN else _HOURS_OF_A_LONGER_DAY


def _hour_column(problem: Problem, shown: int) -> Column:
    return ["Hour", *(one_line(problem.hour_label(hour).removeprefix("hour "), 32) for hour in range(shown))]


def _unit_names(problem: Problem) -> list[str]:
    """Short names. Those that several units share are told apart by the units' numbers."""
    names = [one_line(unit.name or "", 12) or f"P{number}" for number, unit in enumerate(problem.units, 1)]
    uses = Counter(names)
    return [name if uses[name] == 1 else f"{name} #{number}" for number, name in enumerate(names, 1)]


def _output_tables(problem: Problem, schedule: Schedule, shown: int, width: int) -> Sequence[Block]:
    """With as many decimals as fit side by side. Failing that, in blocks of units."""
    hours, names = _hour_column(problem, shown), _unit_names(problem)
    too_many = [f"The outputs of {len(names):,} units are too many to show; --output FILE writes them all."]
    if len(names) * 3 * shown > width * MAX_OUTPUT_LINES:
        return too_many
    fewest = _decimals(schedule.outputs.ravel(), digits=4)
    for decimals in range(max(DECIMALS, fewest), fewest - 1, -1):
        outputs = [
            [name, *(fixed(output, decimals) for output in own)]
            for name, own in zip(names, schedule.outputs[:shown].T.tolist(), strict=True)
        ]
        blocks = _blocks(outputs, width - _width([hours]))
        if len(blocks) == 1:
            break
    if len(blocks) * shown > MAX_OUTPUT_LINES:
        return too_many
    first, *others = (_table([hours, *block]) for block in blocks)
    return [replace(first, title="Outputs in MW"), *others]


def _totals_table(problem: Problem, schedule: Schedule, shown: int, width: int) -> Table:
    def column(heading: str, figures: Sequence[float], digits: int, *, summed: bool = False) -> Column:
        decimals = max(2, _decimals(figures, digits))
        total = fixed(math.fsum(figures), decimals) if summed else ""
        return [heading, *(fixed(figure, decimals) for figure in figures[:shown]), total]

    table = [[*_hour_column(problem, shown), "Total"], column("Demand MW", problem.demands, 4)]
    if problem.losses is not None:
        table.append(column("Losses MW", schedule.losses, 3))
    if schedule.curtailed is not None:
        table.append(column("Curtailed MW", schedule.curtailed.tolist(), 3, summed=True))
    for index, levels in list(schedule.stored.items())[:_MOST_STORE_COLUMNS]:
        table.append(column(f"{_unit_names(problem)[index]} MWh", levels, 3))
    # A min and a max on the same sum share one column.
    sides = {
        each.owner or each.key: (each, sums)
        for each, sums in worth_showing(schedule.sides, _MOST_SIDE_COLUMNS)
    }
    for constraint, sums in list(sides.values())[:_MOST_SIDE_COLUMNS]:
        heading = with_unit(problem, constraint, one_line(capitalised(subject_of(constraint)), 20))
        table.append(column(heading, constraint.as_stated(sums).tolist(), 3))
    table.append(column(cost_of(problem).heading, schedule.costs, 5, summed=True))
    if schedule.emissions is not None:
        table.append(column(emission_of(problem).heading, schedule.emissions, 5, summed=True))
    ramps = []
    if "ramps" in problem.features:
        room = width - _width(table) - 2
        ramps.append(
            _ramp_column(_unit_names(problem), schedule.rising[:shown], schedule.falling[:shown], room)
        )
    more = f"... and {problem.hours - shown:,} more hours; --output FILE writes them all"
    return replace(_table(table, ramps), note=more if shown < problem.hours else "")


def _ramp_column(
    names: Sequence[str], rising: NDArray[np.bool_], falling: NDArray[np.bool_], room: int
) -> Column:
    """The units whose ramps bind, or their count if the lists are too long."""
    lists = [
        " ".join(
            sign + names[index] for sign, own in zip("+-", hour, strict=True) for index in own.nonzero()[0]
        )
        for hour in zip(rising, falling, strict=True)
    ]
    if max(map(len, lists)) <= room:
        return ["At ramp", *lists, ""]
    return [
        "At ramp",
        *(f"{count} units" if count != 1 else "1 unit" for count in (rising | falling).sum(axis=1)),
        "",
    ]


def _decimals(figures: Iterable[float], digits: int) -> int:
    """Enough to show this many digits of the largest figure, and at least one."""
    largest = max(map(abs, figures))
    return min(max(1, digits - 1 - math.floor(math.log10(largest or 1))), 12)


def _width(table: Sequence[Column]) -> int:
    return sum(max(map(text_width, column)) + 2 for column in table) - 2


def _blocks(table: Sequence[Column], room: int) -> list[list[Column]]:
    blocks: list[list[Column]] = []
    left = 0
    for column in table:
        needed = _width([column]) + 2
        if needed > left:
            blocks.append([])
            left = room
        blocks[-1].append(column)
        left -= needed
    return blocks


def _table(figures: Sequence[Column], words: Sequence[Column] = ()) -> Table:
    header, *rows = zip(*figures, *words, strict=True)
    return Table(header, rows, ">" * len(figures) + "<" * len(words))
