"""Checks that the columns' roles describe one whole problem, in MW and per hour."""

import re

from edmodel.errors import InputError
from edmodel.formats.headings import (
    COEFFICIENTS,
    EMISSION_TERMS,
    LABELS,
    LIMITS,
    LOSS_TERMS,
    RAMPS,
    VALVE_TERMS,
    ZONES,
)
from edmodel.formats.numerals import counts_up, is_number
from edmodel.formats.tables.roles.letters import ABSURD_CURVATURE, curvature
from edmodel.formats.tables.roles.table import ASKED, Column, Table
from edmodel.formats.text import quoted, warn


def check_columns(table: Table) -> None:
    """Settle the roles that depend on which others are there, and check that each is there once."""
    for column in table.with_role("unrelated"):
        column.role = None
    for column in table.with_role("zone?"):
        column.role = "zones"
    for column in table.with_role("capacity"):
        column.role = None if table.column("pmax") else "pmax"
    for column in (
        table.with_role(None) if table.with_role("pmin", "lo") and not table.with_role(*LIMITS) else ()
    ):
        if re.fullmatch(r"(?:p_?)?up", column.heading.text.lower()):  # Beside Pmax it would be a ramp.
            column.role = "pmax"
    for edge, limit in (("lo", "pmin"), ("hi", "pmax")):
        if not (table.column("pmin") and table.column("pmax") and table.column("lo") and table.column("hi")):
            for column in table.with_role(edge):
                column.role = limit
    for role in LABELS:
        for column in table.with_role(role)[1:]:
            column.role = None
    for column in table.with_role("index") if table.with_role("unit", "name") else ():
        cells = table.cells(column)
        if all(cells) and len(cells) > 1 and not counts_up(cells):
            column.role = None  # It does not number the rows, so it is named as ignored.
    for each in dict.fromkeys(column.role for column in table.columns):
        if (
            each not in (None, ASKED, *LABELS, *ZONES, "loss_b", "emission")
            and (same := table.with_role(each))[1:]
        ):
            table.doubt(
                f"{table.name_of(same[0])} and {table.name_of(same[1])} are both read as {each}", *same
            )
    if not table.column("pmax"):
        _missing(table, "pmax")


def check_curve(table: Table) -> None:
    """Check that the roles make one cost curve and whole constraints."""
    unknown = [
        column
        for column in table.with_role(None)
        if column.heading.role is None and not column.is_listed and any(map(is_number, table.cells(column)))
    ]
    if (terms := table.with_role(*COEFFICIENTS)) and (text := table.with_role("polynomial")):
        table.doubt(
            "the cost is given both as text and as coefficients, so one must be ignored", *terms, *text
        )
    for role in () if table.column("polynomial") else COEFFICIENTS:
        if not table.column(role) and (role == "linear" or unknown):
            _missing(table, role)
    for pair in (VALVE_TERMS, ("zone_lo", "zone_hi")):
        counts = [len(table.with_role(role)) for role in pair]
        if counts[0] != counts[1]:
            _missing(table, pair[counts[0] > counts[1]], *table.with_role(*pair))
    if not table.column("pmin") and any(_may_be_pmin(table, column) for column in unknown):
        _missing(table, "pmin")
    _check_ramps(table, unknown)
    _check_measures(table)


def _missing(table: Table, role: str, *partners: Column) -> None:
    """Ask which of the columns that have no role it is."""
    if all(column.is_listed for column in table.columns) and not table.doubts:
        raise InputError(f"--columns has no {role}")
    spare = [
        column
        for column in table.with_role(None, "emission")
        if column.heading.role != "unrelated"
        and any(character.isdigit() for character in "".join(table.cells(column)[:50]))
    ]
    names = ", ".join(quoted(column.heading.text) for column in spare[:8] if not column.heading.role)
    cause = f"no column is headed {role}{f' (not recognised: {names})' if names else ''}"
    if not (spare or partners or table.doubts):
        raise InputError(f"{cause}; add one, or give each column's role with --columns")
    table.doubt(cause, *spare, *partners)


def _may_be_pmin(table: Table, column: Column) -> bool:
    top = table.column("pmax")
    try:
        pairs = zip(table.optional_numbers(column), table.numbers(top), strict=True) if top else ()
        return all((low or 0) <= high for low, high in pairs)
    except InputError:
        return True


def _may_be_previous(table: Table, column: Column) -> bool:
    """Whether most of its figures are outputs that their units can have."""
    low, high = table.column("pmin"), table.column("pmax")
    try:
        if low and high:
            rows = zip(table.numbers(low), table.optional_numbers(column), table.numbers(high), strict=True)
            return 2 * sum(lo <= (figure or 0) <= hi for lo, figure, hi in rows) >= len(table.records)
    except InputError:
        pass
    return True


def _check_ramps(table: Table, unknown: list[Column]) -> None:
    previous = table.column("previous")
    ramps = table.with_role(*RAMPS[1:])
    # In one hour, ramps are of no use without it, so any unknown column may be it.
    starts = [each for each in unknown if not table.options.uses_ramps or _may_be_previous(table, each)]
    if starts and ramps and not previous:
        _missing(table, "previous (the output that ramps start from)")
    if unknown and previous and not ramps:
        _missing(table, "ramp_up")
    if table.column("ramp") and table.with_role("ramp_up", "ramp_down"):
        table.doubt("there are two sets of ramp limits, so one must be ignored", *ramps)
    for column in table.with_role(*RAMPS):  # A matrix has no blanks, so these stand for "none".
        for record in table.records:
            if record.cells[column.index].lower() in (
                ("nan",) if column is previous else ("nan", "inf", "∞")
            ):
                record.cells[column.index] = ""
    try:
        for column in ramps:
            _check_measure(table, column)
            figures = table.optional_numbers(column)
            if column.role == "ramp_down" and all((figure or 0) <= 0 for figure in figures):
                table.set_numbers(column, [figure and -figure for figure in figures])  # Written as a change.
            elif (least := min(figure or 0 for figure in figures)) < 0:
                raise table.error(
                    table.records[figures.index(least)], column, "it is negative; give its size"
                )
    except InputError as error:
        if table.ramps_bind:
            raise
        warn(table.place, f"ramps were not read, and do not bind one hour without a previous output: {error}")
        for column in ramps:
            column.role = None


def _check_measure(table: Table, column: Column) -> None:
    is_stated = "%" in column.heading.measure if column.role == "loss_b0" else False
    is_stated |= column.role in LOSS_TERMS and table.options.base_mva is not None
    if not is_stated and (fault := column.heading.foreign_measure):
        raise InputError(f"{table.name_of(column)} {fault}")


def _check_measures(table: Table) -> None:
    for column in table.columns:
        if column.role not in (None, ASKED, *LABELS, "emission", *EMISSION_TERMS):
            _check_measure(table, column)
    for column in table.with_role(*COEFFICIENTS):
        is_named = column.role == column.heading.role and not column.is_listed
        if is_named and column.heading.measured_term not in (None, column.role):
            table.doubt(f"{table.name_of(column)} is not in the units of a {column.role} term", column)
    quadratic, linear = table.column("quadratic"), table.column("linear")
    if (
        quadratic
        and linear
        and not table.is_ours
        and (ratio := curvature(table, quadratic, linear) or 0) > ABSURD_CURVATURE
    ):
        warn(
            table.place,
            f"the quadratic term is {ratio:,.0f} times the linear one at full output; check the roles",
        )
