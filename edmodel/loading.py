"""From a bundled name or a file to a problem, and back to a file."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import instances
from edmodel.checking import checked_number
from edmodel.errors import InputError, suggestion
from edmodel.files import PathLike, write_text
from edmodel.formats.csv_format import csv_text, is_our_csv
from edmodel.formats.json_format import from_checked_document, from_document, json_text, read_json
from edmodel.formats.omissions import collecting
from edmodel.formats.tables.options import Options
from edmodel.formats.text import located, notify, warn
from edmodel.hourly import HourlyLike, ReserveLike, checked_hourly
from edmodel.problem import Problem, annotated
from edmodel.units import ramp_without_start

Data = Any
"""A pandas or Polars table, a dict of columns, or an array."""

_WRITERS = {".json": json_text, ".csv": csv_text}


def load(
    system: PathLike | Data,
    *,
    demand: HourlyLike | None = None,
    profile: PathLike | Data | None = None,
    copies: int = 1,
    without: str | Iterable[str] = (),
    valve_origin: str | None = None,
    columns: str | Sequence[str] | None = None,
    sheet: str | int | None = None,
    block: str | int | None = None,
    profile_block: str | int | None = None,
    losses: PathLike | Data | None = None,
    base_mva: float | None = None,
    reserve: ReserveLike | None = None,
    quick_reserve: ReserveLike | None = None,
    emission_price: float | None = None,
    emission_cap: float | None = None,
    minimize: str | None = None,
) -> Problem:
    """Read a bundled system, a file or a table in memory, and apply the modifiers of `Problem.modified`.

    The file is JSON, a table as text or xlsx, saved arrays (.mat, .npz), a script or a MATPOWER case. A table
    in memory is one of pandas or Polars, or a dict of columns. `columns` lists each column's role in a table,
    `sheet` names a workbook's sheet, and `block` one of several blocks of figures. `profile` is a file, table
    or array of hourly demands, in which `profile_block` chooses likewise. `losses` is a file or dict with B,
    and optionally B0 and B00, or the array B. Loss coefficients are per unit if `base_mva` is given.
    """
    if base_mva is not None and checked_number("--base-mva", base_mva) <= 0:
        raise InputError(f"--base-mva must be above 0, not {base_mva:g}")
    if profile is not None and demand is not None:
        raise InputError("--demand and --profile both set the demand; give only one")
    if profile is None and profile_block is not None:
        raise InputError("--profile-block chooses in the file of --profile, and there is none")
    hour_labels: tuple[str, ...] = ()
    with collecting() as unread_hours:
        if profile is not None:
            from edmodel.formats.profiles.reader import read_profile

            demand, hour_labels = read_profile(profile, profile_block)
    dropped = [without] if isinstance(without, str) else list(without)
    demand = None if demand is None else checked_hourly("demand", demand)
    has_reserve = reserve is not None or quick_reserve is not None
    options = Options(
        columns=columns,
        sheet=sheet,
        block=block,
        demand=demand,
        base_mva=base_mva if losses is None else None,
        reads_losses=losses is None and "losses" not in dropped,
        uses_ramps=(isinstance(demand, tuple) or has_reserve) and "ramps" not in dropped,
        uses_emissions=bool(emission_price) or emission_cap is not None or minimize == "emission",
        uses_valve_points="valve-points" not in dropped,
    )
    with collecting() as unread:
        place, stated = _read(system, options)
    problem = stated
    if losses is not None:
        from edmodel.formats.loss_file import read_losses

        if problem.losses is not None:
            notify(place, "its own losses give way to those of --losses.")
        problem = replace(problem, losses=read_losses(losses, problem, base_mva))
    elif base_mva is not None and problem.losses is None and options.reads_losses:
        raise InputError(
            "--base-mva describes loss coefficients, and there are none; give them with --losses"
        )
    with located(place):
        problem = problem.modified(
            demand=demand,
            copies=copies,
            without=dropped,
            valve_origin=valve_origin,
            reserve=reserve,
            quick_reserve=quick_reserve,
            emission_price=emission_price,
            emission_cap=emission_cap,
            minimize=minimize,
        )
    if hour_labels or unread or unread_hours:
        unread = [*dict.fromkeys([*problem.unread, *unread, *unread_hours])]
        problem = annotated(problem, hour_labels=hour_labels, unread=tuple(unread))
    is_idle = not (stated.is_day or problem.is_day or "reserves" in (*stated.features, *problem.features))
    if is_idle and any(map(ramp_without_start, problem.units)):
        warn(place, "ramps with no previous output limit nothing in one hour; they bind in a day (--profile)")
    return problem


def save(problem: Problem, path: PathLike) -> None:
    """Write a problem as JSON (.json) or as a table (.csv). `load` reads either back unchanged."""
    writer = _WRITERS.get(Path(path).suffix.lower())
    if writer is None:
        raise InputError(f"{path}: the name must end in .json or .csv")
    write_text(path, writer(problem))


def _read(system: PathLike | Data, options: Options) -> tuple[str, Problem]:
    """What messages call the system, and the problem that it states."""
    of_tables = {"columns": options.columns, "block": options.block, "base-mva": options.base_mva}
    if isinstance(system, str) and system in instances.names():
        _refuse_options(system, "a bundled system", sheet=options.sheet, **of_tables)
        # The tests check these files, which spares each start the import of Pydantic.
        return system, from_checked_document(json.loads(instances.path(system).read_bytes()))
    if isinstance(system, str | os.PathLike) and not os.path.exists(place := os.fspath(system)):
        raise InputError(f"{place}: no such file or bundled system{suggestion(place, _known_names(place))}")
    if isinstance(system, Mapping) and "format" in system:
        _refuse_options("the dict", "a JSON document", sheet=options.sheet, **of_tables)
        return "the dict", from_document(dict(system))

    # These are imported late too: compiling their patterns takes longer than solving a bundled system.
    from edmodel.formats import foreign, matpower
    from edmodel.formats.opening import open_input
    from edmodel.formats.tables.reader import read_table

    opened = open_input(system, "units")
    place, text = opened.place, opened.text
    if opened.book is None:
        _refuse_options(place, "not a workbook", sheet=options.sheet)
    if options.block is None:
        with located(place):
            foreign.refuse_known_format(text)
    if opened.is_json or (text and place.lower().endswith(".json")):
        _refuse_options(place, "JSON", **of_tables)
        with located(place):
            return place, read_json(text)
    if options.block is None and not is_our_csv(text) and matpower.is_case(text):
        _refuse_options(place, "a MATPOWER case", **of_tables)
        with located(place):
            return place, matpower.read_case(place, text)
    return place, read_table(opened, options)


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
