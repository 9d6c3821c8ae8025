"""From a bundled name or a file to a problem, and back to a file."""

import json
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import instances
from edmodel.errors import InputError, suggestion
from edmodel.files import PathLike, write_text
from edmodel.formats.csv_format import csv_text, is_our_csv
from edmodel.formats.json_format import from_checked_document, json_text, read_json
from edmodel.formats.text import decode, located, notify, read_bytes
from edmodel.hourly import HourlyLike, ReserveLike, as_tuple, checked_hourly
from edmodel.problem import Problem

_WRITERS = {".json": json_text, ".csv": csv_text}


def load(
    system: PathLike,
    *,
    demand: HourlyLike | None = None,
    copies: int = 1,
    without: str | Iterable[str] = (),
    valve_origin: str | None = None,
    columns: str | Sequence[str] | None = None,
    sheet: str | int | None = None,
    losses: PathLike | None = None,
    base_mva: float | None = None,
    reserve: ReserveLike | None = None,
    quick_reserve: ReserveLike | None = None,
    emission_price: float | None = None,
    emission_cap: float | None = None,
    minimize: str | None = None,
) -> Problem:
    """Read a bundled system or a file, and apply the modifiers of `Problem.modified`.

    The file is JSON, a table as text or xlsx, or a MATPOWER case. `columns` lists each column's role in a
    table, and `sheet` names a workbook's sheet. `losses` is a file with B, and optionally B0 and B00, which
    are per unit if `base_mva` is given.
    """
    if not isinstance(system, str | os.PathLike):
        raise InputError(f"a system is a bundled name or a path, not {system!r:.40}")
    if base_mva is not None and losses is None:
        raise InputError("--base-mva describes the file of --losses, and there is none")
    # A table needs some demand to be read; the whole list replaces it below.
    peak = None if demand is None else max(as_tuple(checked_hourly("demand", demand)))
    problem = _read(system, peak, columns, sheet)
    if losses is not None:
        from edmodel.formats.loss_file import read_losses

        if problem.losses is not None:
            notify(system, f"its own losses give way to those of {losses}.")
        problem = replace(problem, losses=read_losses(losses, problem, base_mva))
    with located(system):
        return problem.modified(
            demand=demand,
            copies=copies,
            without=without,
            valve_origin=valve_origin,
            reserve=reserve,
            quick_reserve=quick_reserve,
            emission_price=emission_price,
            emission_cap=emission_cap,
            minimize=minimize,
        )


def save(problem: Problem, path: PathLike) -> None:
    """Write a problem as JSON (.json) or as a table (.csv). `load` reads either back unchanged."""
    writer = _WRITERS.get(Path(path).suffix.lower())
    if writer is None:
        raise InputError(f"{path}: the name must end in .json or .csv")
    write_text(path, writer(problem))


def _read(
    system: PathLike, demand: float | None, columns: str | Sequence[str] | None, sheet: str | int | None
) -> Problem:
    place = os.fspath(system)
    if system in instances.names():
        _refuse_options(place, "a bundled system", columns=columns, sheet=sheet)
        # The tests check these files, which spares each start the import of Pydantic.
        return from_checked_document(json.loads(instances.path(place).read_bytes()))
    if not os.path.exists(place):
        raise InputError(f"{place}: no such file or bundled system{suggestion(place, _known_names(place))}")

    # These are imported late too: compiling their patterns takes longer than solving a bundled system.
    from edmodel.formats import grid, matpower, workbook
    from edmodel.formats.tables.reader import read_sheet, read_table

    content = read_bytes(place)
    if workbook.is_workbook(content):
        return read_sheet(place, content, sheet, columns, demand)
    text = decode(content, place)
    del content
    _refuse_options(place, "not a workbook", sheet=sheet)
    if place.lower().endswith(".json") or text[:1000].lstrip().startswith("{"):
        _refuse_options(place, "JSON", columns=columns)
        with located(place):
            return read_json(text)
    separator = "," if is_our_csv(text) else None
    if separator is None and matpower.is_case(text):
        _refuse_options(place, "a MATPOWER case", columns=columns)
        with located(place):
            return matpower.read_case(place, text)
    with located(place):
        return read_table(place, *grid.stream_rows(text, separator), columns, demand)


def _refuse_options(place: str, kind: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{place}: --{name} does not apply, because this is {kind}")


def _known_names(place: str) -> list[str]:
    folder = os.path.dirname(place)
    try:
        files = [os.path.join(folder, name) for name in os.listdir(folder or ".")[:2000]]
    except (OSError, ValueError):
        files = []
    return files if folder else [*files, *instances.names()]
