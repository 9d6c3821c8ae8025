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
from edmodel.files import PathLike, is_same_input, write_table, write_text
from edmodel.formats.csv_format import csv_text, is_our_csv, sheet_rows
from edmodel.formats.json_format import from_checked_document, from_document, json_text, read_json
from edmodel.formats.omissions import collecting, lack_of_availability
from edmodel.formats.tables.options import Options
from edmodel.formats.text import located, notify, quoted, some_of, warn
from edmodel.hourly import HourlyLike, ReserveLike, as_tuple, checked_hourly
from edmodel.limits import check_constraint_count
from edmodel.problem import Problem, annotated
from edmodel.resources import Over
from edmodel.units import ramp_without_start

Data = Any
"""A pandas or Polars table, a dict of columns, or an array."""
HourlyFields = dict[int, dict[str, Any]]
"""Fields such as `hourly_pmax`, by the index of their unit."""


def load(
    system: PathLike | Problem | Data,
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
    available: PathLike | Data | None = None,
    prices: PathLike | Data | None = None,
    limit: str | Iterable[str] = (),
    day_limit: str | Iterable[str] = (),
    network: bool = False,
) -> Problem:
    """Read a bundled system, a file or a table in memory, and apply the modifiers of `Problem.modified`.

    The file is JSON, a table as text or xlsx, saved arrays (.mat, .npz), a script, a MATPOWER case or
    PyPSA's folder. A table in memory is one of pandas or Polars, or a dict of columns. `columns` lists each
    column's role in a table, `sheet` names a workbook's sheet, and `block` one of several blocks of figures.
    `profile` is a file, table or array of hourly demands, in which `profile_block` chooses likewise.
    `losses` is a file or dict with B, and optionally B0 and B00, or the array B. Loss coefficients are per
    unit if `base_mva` is given.

    `available` and `prices` are files or tables whose columns, headed by units' names, give their
    `hourly_pmax` and `hourly_price`. `limit` and `day_limit` are constraints such as "P1 + 0.5 P3 <= 680".
    `network` holds a MATPOWER case to its line ratings. A `Problem` may stand for the file.
    """
    if base_mva is not None and checked_number("--base-mva", base_mva) <= 0:
        raise InputError(f"--base-mva must be above 0, not {base_mva:g}")
    if profile is not None and demand is not None:
        raise InputError("--demand and --profile both set the demand; give only one")
    if profile is None and profile_block is not None:
        raise InputError("--profile-block chooses in the file of --profile, and there is none")
    if network and copies != 1:
        raise InputError("a network cannot be copied: no line would join the copies")
    hours = None
    with collecting() as unread_hours:
        if profile is not None:
            from edmodel.formats.profiles.reader import read_profile

            hours = read_profile(profile, profile_block)
            demand = hours.demands
    dropped = _listed(without)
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
        uses_storage="storage" not in dropped,
        has_hourly_columns=is_same_input(system, available) or is_same_input(system, prices),
        network=network,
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
    by_unit: HourlyFields = {}
    with collecting() as unread_series:
        if hours or available is not None or prices is not None:
            from edmodel.formats.profiles.by_unit import read_by_unit

            count = problem.hours if demand is None else len(as_tuple(demand))
            by_unit = read_by_unit(problem.units, count, available, prices, hours, (system, profile))
    with located(place):
        # Lists that the options replace may be for another number of hours.
        problem = _with_fields(problem, {index: dict.fromkeys(own) for index, own in by_unit.items()})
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
    problem = _with_fields(problem, by_unit, copies)
    problem = _with_limits(problem, {"hour": _listed(limit), "day": _listed(day_limit)})
    unread += [*unread_hours, *unread_series]
    if hours or unread or by_unit:
        left_out = _still_left_out(place, problem, [*problem.unread, *unread], "availability" not in dropped)
        problem = annotated(problem, hour_labels=(hours or problem).hour_labels, unread=left_out)
    is_idle = not (stated.is_day or problem.is_day or "reserves" in (*stated.features, *problem.features))
    if is_idle and any(map(ramp_without_start, problem.units)):
        warn(place, "ramps with no previous output limit nothing in one hour; they bind in a day (--profile)")
    return problem


def _listed(words: str | Iterable[str]) -> list[str]:
    return [words] if isinstance(words, str) else list(words or ())


def _with_fields(problem: Problem, by_unit: HourlyFields, copies: int = 1) -> Problem:
    """`by_unit` counts the units of the first copy."""
    units = list(problem.units)
    for index, fields in by_unit.items():
        with located(problem.label(index)):
            units[index :: len(units) // copies] = [replace(units[index], **fields)] * copies
    return annotated(problem, units=units) if by_unit else problem


def _still_left_out(place: str, problem: Problem, unread: list[str], needs_weather: bool) -> tuple[str, ...]:
    """A table's sun and wind count as left out until they have hourly limits."""
    left_out = dict.fromkeys(unread)
    always_there = []
    for index, unit in enumerate(problem.units) if left_out else ():
        if (lack := lack_of_availability(problem.label(index))) not in left_out:
            continue
        if unit.hourly_pmax or not needs_weather:
            del left_out[lack]
        else:
            always_there.append(problem.label(index))
    if always_there:
        warn(
            place,
            f"{some_of(always_there)} may give full output in every hour, even at midnight; give the MW of "
            "each hour under the unit's name, with --available FILE",
        )
    return tuple(left_out)


def _with_limits(problem: Problem, texts: dict[Over, list[str]]) -> Problem:
    if not any(texts.values()):
        return problem
    from edmodel.formats.inequalities import parse_constraint
    from edmodel.formats.unit_names import UnitNames

    constraints, names = list(problem.constraints), UnitNames(problem.units)
    check_constraint_count(len(constraints) + sum(map(len, texts.values())), len(problem.units))
    for over, own in texts.items():
        for text in map(str, own):
            with located(f"{'--day-limit' if over == 'day' else '--limit'} {quoted(text)}"):
                constraints.append(parse_constraint(text, names, over))
    return annotated(problem, constraints=constraints)


def save(problem: Problem, path: PathLike) -> None:
    """Write a problem as JSON (.json) or as a table (.csv, .xlsx). `load` reads each back unchanged."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".json", ".csv", ".xlsx"):
        raise InputError(f"{path}: the name must end in .json, .csv or .xlsx")
    if suffix == ".xlsx":
        write_table(path, sheet_rows(problem))
    else:
        write_text(path, json_text(problem) if suffix == ".json" else csv_text(problem))


def _read(system: PathLike | Data, options: Options) -> tuple[str, Problem]:
    """What messages call the system, and the problem that it states."""
    of_tables = {"columns": options.columns, "block": options.block, "base-mva": options.base_mva}
    of_cases = {"network": options.network or None}
    if isinstance(system, Problem):
        _refuse_options("the system", "no file", sheet=options.sheet, **of_tables, **of_cases)
        return system.name or "the system", system
    if isinstance(system, str) and system in instances.names():
        _refuse_options(system, "a bundled system", sheet=options.sheet, **of_tables, **of_cases)
        # The tests check these files, which spares each start the import of Pydantic.
        return system, from_checked_document(json.loads(instances.path(system).read_bytes()))
    if isinstance(system, str | os.PathLike) and not os.path.exists(place := os.fspath(system)):
        raise InputError(f"{place}: no such file or bundled system{suggestion(place, _known_names(place))}")
    if isinstance(system, Mapping) and "format" in system:
        _refuse_options("the dict", "a JSON document", sheet=options.sheet, **of_tables, **of_cases)
        return "the dict", from_document(dict(system))

    # These are imported late too: compiling their patterns takes longer than solving a bundled system.
    from edmodel.formats import foreign, matpower, pypsa
    from edmodel.formats.opening import open_input
    from edmodel.formats.tables.reader import read_table

    folder = pypsa.folder_of(system) if isinstance(system, str | os.PathLike) else None
    if folder and (os.path.isdir(str(system)) or (options.columns is None and options.block is None)):
        from edmodel.formats.pypsa.reader import read_folder

        _refuse_options(str(folder), "a folder of PyPSA's", sheet=options.sheet, **of_tables, **of_cases)
        return str(folder), read_folder(folder, options)
    opened = open_input(system, "units")
    place, text = opened.place, opened.text
    if opened.book is None:
        _refuse_options(place, "not a workbook", sheet=options.sheet)
    if options.block is None:
        with located(place):
            foreign.refuse_known_format(text)
    if opened.is_json or (text and place.lower().endswith(".json")):
        _refuse_options(place, "JSON", **of_tables, **of_cases)
        with located(place):
            return place, read_json(text)
    if options.block is None and not is_our_csv(text) and matpower.is_case(text):
        _refuse_options(place, "a MATPOWER case", **of_tables)
        with located(place):
            return place, matpower.read_case(place, text, with_network=options.network)
    _refuse_options(place, "not a MATPOWER case", **of_cases)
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
