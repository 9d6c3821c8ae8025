"""The dispatch files of `edhybrid solve --output`. `edmodel.formats.written` reads them."""

from collections.abc import Sequence
from typing import Any

from edmodel import Problem
from edmodel.files import PathLike
from edmodel.formats.written import DAY_HEADER
from edmodel.problem import uses_emissions
from hybrid.reports.data_files import write_csv
from hybrid.reports.hour_rows import schedule_of
from hybrid.reports.unit_rows import unit_rows
from hybrid.wording.text import one_line

_HEADER = ("unit", "name", "output_mw", "fuel", "cost", "held_by")


def write_dispatch_csv(problem: Problem, dispatch: tuple[Any, ...], path: PathLike) -> None:
    """A row for each unit or, for a day, for each hour."""
    table: dict[str, Sequence[object]]
    if problem.is_day:
        day = schedule_of(problem, dispatch)
        hours = range(1, problem.hours + 1)
        table = dict(zip(DAY_HEADER, (hours, problem.demands, day.losses, day.costs), strict=True))
        if day.emissions is not None:
            table["emission"] = day.emissions
        table |= {f"P{number}": outputs for number, outputs in enumerate(day.outputs.T.tolist(), 1)}
        # The user's own names come last, so that no other column moves.
        if problem.hour_labels:
            table["hour_label"] = problem.hour_labels
        for number, unit in enumerate(problem.units, 1):
            if unit.name:
                table[f"unit {number}: {one_line(unit.name)}"] = table[f"P{number}"]
    else:
        rows = unit_rows(problem, dispatch)
        cells = ((row.number, row.name, row.output, row.fuel, row.cost, row.held_by) for row in rows)
        table = dict(zip(_HEADER, zip(*cells, strict=True), strict=True))
        if uses_emissions(problem):
            table["emission"] = [row.emission for row in rows]
    write_csv(path, table, zip(*table.values(), strict=True))
