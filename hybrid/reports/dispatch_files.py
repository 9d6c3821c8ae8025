"""The dispatch files of `edhybrid solve --output`. `edmodel.formats.dispatches.saved` reads them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from edmodel import Problem, evaluate
from edmodel.files import PathLike
from edmodel.formats.written import DAY_HEADER
from edmodel.problem import stores_of, uses_emissions
from edmodel.side_levels import binding_levels, names_of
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
        # The user's own names come after these, so that no other column moves.
        if problem.hour_labels:
            table["hour_label"] = problem.hour_labels
        for number, unit in enumerate(problem.units, 1):
            if unit.name:
                table[f"unit {number}: {one_line(unit.name)}"] = table[f"P{number}"]
        table |= {f"stored_mwh_{index + 1}": levels for index, levels in day.stored.items()}
        if day.curtailed is not None:
            table["curtailed_mw"] = day.curtailed.tolist()
    else:
        rows = unit_rows(problem, dispatch)
        cells = ((row.number, row.name, row.output, row.fuel, row.cost, row.held_by) for row in rows)
        table = dict(zip(_HEADER, zip(*cells, strict=True), strict=True))
        if uses_emissions(problem):
            table["emission"] = [row.emission for row in rows]
        if stored := dict(zip(stores_of(problem), evaluate(problem, dispatch).stored or (), strict=True)):
            table["stored_mwh"] = [stored.get(index) for index in range(len(rows))]
    if problem.constraints:
        table["binding"] = _binding_cells(problem, dispatch)
    write_csv(path, table, zip(*table.values(), strict=True))


def _binding_cells(problem: Problem, dispatch: tuple[Any, ...]) -> list[str]:
    """The constraints that bind in each hour of a day, or that bind and give each unit a weight."""
    levels, count = binding_levels(problem, dispatch), problem.hours if problem.is_day else len(problem.units)
    concerns = [
        np.broadcast_to(level.binds if problem.is_day else level.constraint.terms_in(0)["right_slope"], count)
        for level in levels
    ]
    rows = ([level for level, own in zip(levels, concerns, strict=True) if own[row]] for row in range(count))
    return [one_line(" | ".join(names_of(row))) for row in rows]
