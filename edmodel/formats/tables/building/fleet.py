"""From a table's records to units. A unit has one record, or one for each fuel."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from edmodel.errors import InputError
from edmodel.formats.csv_format import unescaped
from edmodel.formats.headings import COEFFICIENTS, EMISSION_TERMS, STORAGE_TERMS, VALVE_TERMS
from edmodel.formats.numerals import is_number, parse_number
from edmodel.formats.rows import Row
from edmodel.formats.tables.cells import has_no_zones, parse_curve, parse_zones
from edmodel.formats.tables.roles.emissions import leave_emissions_out
from edmodel.formats.tables.roles.records import unit_column
from edmodel.formats.tables.roles.table import Column, Table
from edmodel.formats.text import located, warn
from edmodel.hourly import times
from edmodel.limits import check_unit_count
from edmodel.resources import Storage
from edmodel.units import Emission, Interval, Segment, Unit, ramp_without_start

_DITTO = ('"', "〃", "''", "-", "–")
_IN_SERVICE = dict.fromkeys(("1", "1.0", "true", "yes", "y", "on"), True) | dict.fromkeys(
    ("0", "0.0", "false", "no", "n", "off"), False
)


def read_units(table: Table) -> tuple[list[Unit], list[Row]]:
    """The units in service, and the first record of each."""
    segments = _segments(table)
    groups = _in_service(table, _groups(table, segments))
    check_unit_count(len(groups))
    stated = _unit_columns(table)
    zones = _zones(table)
    names = _names(table, groups)
    # Where others have a previous output, a blank one is a slip, unless the ramp has another use.
    previous = stated.get("previous")
    needs_previous = (
        previous and any(table.cells(previous)) and not (table.options.uses_ramps or table.is_ours)
    )
    of_stores = table.with_role(*STORAGE_TERMS)
    units = []
    for rows, name in zip(groups, names, strict=True):
        own = [segments[row] for row in rows]
        fields: dict[str, Any] = {"pmin": min(part.lo for part in own), "pmax": max(part.hi for part in own)}
        for role, column in stated.items():
            if (value := _shared_value(table, column, rows)) is not None:
                fields[role] = value
        # Each fuel's row may repeat its unit's zones.
        fields["zones"] = [zone for listed in dict.fromkeys(zones[row] for row in rows) for zone in listed]
        stored = {str(column.role): _shared_value(table, column, rows) for column in of_stores}
        try:
            units.append(
                Unit(segments=own, name=name, storage=_storage(table, stored, fields["pmin"]), **fields)
            )
            if needs_previous and (ramp := ramp_without_start(units[-1])):
                raise InputError(f"{ramp} needs 'previous', the output that the unit ramps from")
        except InputError as error:
            place = table.layout.record_place(table.records[rows[0]])
            others = (
                f" (one unit with {table.layout.record_place(table.records[rows[-1]])})" if rows[1:] else ""
            )
            raise InputError(f"{place}{others}: {error}") from None
    try:
        units = _with_emissions(table, units, groups)
    except InputError as error:
        leave_emissions_out(table, table.with_role(*EMISSION_TERMS), error)
    return units, [table.records[rows[0]] for rows in groups]


def _storage(table: Table, cells: dict[str, float | None], pmin: float) -> Storage | None:
    stated = {role.removeprefix("storage_"): value for role, value in cells.items() if value is not None}
    if not stated.keys() - {"charge_efficiency", "discharge_efficiency"} and (pmin >= 0 or not stated):
        return None
    for level in ("capacity", "initial"):
        if level not in stated:
            raise InputError(f"a store needs a figure in MWh under 'storage_{level}'")
    storage = Storage(**stated)
    if pmin >= 0 and storage.least_final >= storage.initial and not table.is_ours:
        raise InputError(
            "this store could do nothing: to charge it needs a negative pmin, and to end below its initial "
            "level a 'storage_final'"
        )
    return storage


def _with_emissions(table: Table, units: list[Unit], groups: list[list[int]]) -> list[Unit]:
    columns = {
        str(column.role).removeprefix("emission_"): column for column in table.with_role(*EMISSION_TERMS)
    }
    if ("exp_rate" in columns) != ("exp_amplitude" in columns):
        raise InputError("the exponential term needs both emission_exp_amplitude and emission_exp_rate")
    emitting = []
    for unit, rows in zip(units, groups, strict=True) if columns else ():
        record = table.records[rows[0]]
        terms = {term: _shared_value(table, column, rows) for term, column in columns.items()}
        stated = {term: value for term, value in terms.items() if value is not None}
        lacks_half = bool(stated.get("exp_amplitude")) and "exp_rate" not in stated
        for term in terms.keys() - stated.keys() if stated else ():
            if term in COEFFICIENTS or lacks_half:
                raise table.error(record, columns[term], "a number is missing")
        with located(table.layout.record_place(record)):
            emitting.append(replace(unit, emission=Emission(**stated)) if stated else unit)
    return emitting or units


def _segments(table: Table) -> list[Segment]:
    edges = table.with_role("lo") + table.with_role("hi") or table.with_role("pmin") + table.with_role("pmax")
    highs = table.numbers(edges[-1])
    lows = table.numbers(edges[0]) if edges[1:] else [0.0] * len(highs)
    if not edges[1:]:
        warn(table.place, "no column gives pmin, so every unit may run down to 0 MW")
    curves = _curves(table, lows)
    fuel = table.column("fuel")
    fuels = table.cells(fuel) if fuel else [""] * len(lows)
    segments = []
    for record, lo, hi, curve, label in zip(table.records, lows, highs, curves, fuels, strict=True):
        try:
            if lo > hi:
                low = edges[0].role if edges[1:] else "pmin"
                raise InputError(f"{low} {lo:.12g} is above {edges[-1].role} {hi:.12g}")
            segments.append(Segment(lo, hi, fuel=unescaped(label) or None, **curve))
        except InputError as error:
            raise InputError(f"{table.layout.record_place(record)}: {error}") from None
    return segments


def _curves(table: Table, lows: list[float]) -> list[dict[str, float]]:
    curves = [dict.fromkeys(COEFFICIENTS, 0.0) for _ in lows]
    for column in table.with_role("polynomial"):
        for record, lo, curve in zip(table.records, lows, curves, strict=True):
            try:
                curve.update(parse_curve(record.cells[column.index], table.decimal, lo))
                if "valve_amplitude" in curve and table.column("valve_amplitude"):
                    raise InputError("it has a valve term, and so do other columns")
            except InputError as error:
                raise table.error(record, column, error) from None
    for column in table.with_role(*COEFFICIENTS):
        for curve, value in zip(curves, table.numbers(column), strict=True):
            curve[str(column.role)] = value
    if valves := [column for role in VALVE_TERMS for column in table.with_role(role)]:
        for record, curve, *pair in zip(
            table.records, curves, *map(table.optional_numbers, valves), strict=True
        ):
            if None in pair and any(pair):
                raise table.error(record, valves[pair.index(None)], "half of the valve term is missing")
            curve["valve_amplitude"], curve["valve_frequency"] = pair[0] or 0.0, pair[1] or 0.0
    priced = {term.role for term in table.priced}
    for column in table.with_role("fuel_price"):
        for record, curve, price in zip(table.records, curves, table.numbers(column), strict=True):
            if price < 0:
                raise table.error(record, column, "the price is negative")
            in_text = curve.keys() - {"valve_frequency", *(each.role for each in valves)}
            for term in (in_text if "polynomial" in priced else set()) | (curve.keys() & priced):
                curve[term] = times(curve[term], price)
    return curves


def _groups(table: Table, segments: list[Segment]) -> list[list[int]]:
    """The rows of each unit: those with its label, and the unlabelled ones after them."""
    key = unit_column(table)
    labels = ["" if cell in _DITTO else cell for cell in table.cells(key)] if key else []
    if not any(labels):
        labels = [str(row) for row in range(len(segments))]
    by_label: dict[str, list[int]] = {}
    current = ""
    for row, label in enumerate(labels):
        current = label or current
        by_label.setdefault(current, []).append(row)
    groups = list(by_label.values())
    has_fuels = bool(table.with_role("fuel", "lo"))
    if len(groups) == len(segments):
        _check_not_fuels(table, segments, key, has_fuels=has_fuels)
        return groups
    may_be_namesakes = all(labels) and not has_fuels and not any(_joined(segments, rows) for rows in groups)
    if key and key.role == "name" and may_be_namesakes:
        warn(table.place, f"{table.name_of(key)} repeats names; each row was read as a unit of its own")
        return [[row] for row in range(len(segments))]
    return groups


def _check_not_fuels(table: Table, segments: list[Segment], key: Column | None, *, has_fuels: bool) -> None:
    """Rows that each start where the one before ends may be one unit, though no label joins them."""
    joints = sum(left.lo < left.hi == right.lo < right.hi for left, right in pairwise(segments))
    if 3 * joints < len(segments) or (joints < 2 and not has_fuels):
        return
    if has_fuels and (key is None or key.role == "index"):
        raise InputError("its rows look like fuels of the same units; add a column 'unit' to say whose")
    warn(table.place, "each row was read as a unit; if some are fuels of one unit, give them one label")


def _joined(segments: list[Segment], rows: list[int]) -> bool:
    """Whether these rows may be parts of one range: two of them do not overlap."""
    return len(rows) > 1 and min(segments[row].hi for row in rows) <= max(segments[row].lo for row in rows)


def _in_service(table: Table, groups: list[list[int]]) -> list[list[int]]:
    column = table.column("status")
    if column is None:
        return groups
    kept = []
    for rows in groups:
        states = {
            _IN_SERVICE.get(cell.lower()) for row in rows if (cell := table.records[row].cells[column.index])
        }
        if states not in ({True}, {False}):
            cause = (
                "a unit's status must be 1 or 0; to leave the column out, write 'ignore' for it in --columns"
            )
            raise table.error(table.records[rows[0]], column, cause)
        if states == {True}:
            kept.append(rows)
    if len(kept) < len(groups):
        warn(
            table.place,
            f"left out the units that {table.name_of(column)} marks as off: {len(groups) - len(kept)}",
        )
    return kept


def _unit_columns(table: Table) -> dict[str, Column]:
    """The columns that describe a whole unit rather than one of its fuels."""
    roles = ["previous", "ramp_up", "ramp_down", *(["pmin", "pmax"] if table.column("lo") else [])]
    columns = {role: column for role in roles if (column := table.column(role))}
    if both := table.column("ramp"):
        columns |= {"ramp_up": both, "ramp_down": both}
    return columns


def _shared_value(table: Table, column: Column, rows: list[int]) -> float | None:
    numbers = table.optional_numbers(column)
    stated = [row for row in rows if numbers[row] is not None]
    for row in stated[1:]:
        if numbers[row] != numbers[stated[0]]:
            raise table.error(table.records[row], column, "it differs from the same unit's other row")
    return numbers[stated[0]] if stated else None


def _names(table: Table, groups: list[list[int]]) -> Sequence[str | None]:
    for column in table.with_role("name") + table.with_role("unit"):
        names = [unescaped(table.records[rows[0]].cells[column.index]) for rows in groups]
        if column.role == "name" or names != [str(number + 1) for number in range(len(names))]:
            return [name or None for name in names]
    return [None] * len(groups)


def _zones(table: Table) -> list[tuple[Interval, ...]]:
    """Each record's zones, from text or from pairs of columns."""
    listed = table.with_role("zones")
    starts, ends = table.with_role("zone_lo"), table.with_role("zone_hi")
    filled = (cell for column in listed for cell in table.cells(column) if not has_no_zones(cell))
    are_edges = len(listed) > 1 and len(listed) % 2 == 0 and all(map(is_number, filled))
    if are_edges:
        starts, ends, listed = starts + listed[::2], ends + listed[1::2], []
    zones = []
    for record in table.records:
        found: list[Interval] = []
        try:
            for column in listed:
                found += parse_zones(record.cells[column.index], table.decimal)
            for column, end in zip(starts, ends, strict=True):
                found += _zone_between(record.cells[column.index], record.cells[end.index], table.decimal)
                if are_edges and len(found) > 1 and found[-2][1] > found[-1][0]:
                    raise InputError("the zones' edges do not rise; head the columns 'zone_lo' and 'zone_hi'")
        except InputError as error:
            raise table.error(record, column, error) from None
        zones.append(tuple(found))
    return zones


def _zone_between(start: str, end: str, decimal: str | None) -> list[Interval]:
    lo, hi = (None if has_no_zones(cell) else parse_number(cell, decimal) for cell in (start, end))
    if not lo and not hi:
        return []
    if lo is None or hi is None:
        raise InputError("this zone has only one of its two edges")
    return [(lo, hi)]
