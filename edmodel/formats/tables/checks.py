"""Checks that the columns' roles describe one whole problem, in MW and per hour."""

from edmodel.errors import InputError
from edmodel.formats.numerals import counts_up, is_number
from edmodel.formats.tables.headings import (
    COEFFICIENTS,
    LABELS,
    RAMPS,
    VALVE_TERMS,
    ZONES,
)
from edmodel.formats.tables.letters import curvature, listed_roles
from edmodel.formats.tables.table import Column, Table
from edmodel.formats.text import quoted, warn

EXAMPLE = "such as --columns unit,pmin,pmax,constant,linear,quadratic"


def check_columns(table: Table, *, by_headings: bool) -> None:
    """Settle the roles that depend on which others are there, and check that each is there once."""
    for column in table.with_role("unrelated"):
        column.role = None
    for column in table.with_role("zone?"):
        column.role = "zones"
    for column in table.with_role("capacity"):
        column.role = None if table.column("pmax") else "pmax"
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
    seen: dict[str, Column] = {}
    for column in table.columns:
        if column.role in (None, *LABELS, "loss_b"):
            continue
        if column.role in seen and column.role not in ZONES:
            raise InputError(
                f"{table.name_of(seen[column.role])} and {table.name_of(column)} are both read as "
                f"{column.role}; "
                "rename one, or list the roles with --columns"
            )
        seen[str(column.role)] = column
    for limit in ("pmin", "pmax"):
        if limit not in seen:
            raise _missing(table, limit, by_headings=by_headings)


def _missing(table: Table, role: str, *, by_headings: bool) -> InputError:
    if not by_headings:
        return InputError(f"--columns has no {role}")
    unknown = ", ".join(
        quoted(column.heading.text) for column in table.with_role(None)[:8] if not column.heading.role
    )
    return InputError(
        f"no column is headed {role}{f' (not recognised: {unknown})' if unknown else ''}; add or rename one, "
        f"or list each column's role in order, {EXAMPLE}"
    )


def check_curve(table: Table, *, by_headings: bool) -> None:
    """Check that the roles make one cost curve and whole constraints, in MW and per hour."""
    unknown = [
        column
        for column in table.with_role(None)
        if column.heading.role is None and any(map(is_number, table.cells(column)))
    ]
    in_doubt = by_headings and bool(unknown)
    terms = table.with_role(*COEFFICIENTS)
    if terms and table.column("polynomial"):
        raise InputError("the cost is given both as text and as coefficients; 'ignore' one with --columns")
    for role in () if table.column("polynomial") else COEFFICIENTS:
        if not table.column(role) and (role == "linear" or in_doubt):
            raise _missing(table, role, by_headings=by_headings)
    for pair in (VALVE_TERMS, ("zone_lo", "zone_hi")):
        counts = [len(table.with_role(role)) for role in pair]
        if counts[0] != counts[1]:
            raise _missing(table, pair[counts[0] > counts[1]], by_headings=by_headings)
    if table.column("ramp") and table.with_role("ramp_up", "ramp_down"):
        raise InputError("there are two sets of ramp limits; 'ignore' one with --columns")
    if table.with_role(*RAMPS) and not table.column("previous"):
        if in_doubt or not by_headings:
            raise _missing(table, "previous (the output that ramps start from)", by_headings=by_headings)
        warn(table.place, "ramp limits do not apply, because no column gives the previous output")
        for column in table.with_role(*RAMPS):
            column.role = None
    if table.column("previous") and not table.with_role(*RAMPS[1:]) and in_doubt:
        raise _missing(table, "ramp_up", by_headings=by_headings)
    _check_measures(table, by_headings=by_headings)


def _check_measures(table: Table, *, by_headings: bool) -> None:
    for column in table.columns:
        if column.role not in (None, *LABELS) and (fault := column.heading.foreign_measure):
            raise InputError(f"{table.name_of(column)} {fault}")
    curve = table.with_role(*COEFFICIENTS, "polynomial")
    price = table.column("fuel_price")
    if price and by_headings:
        valve = table.column("valve_amplitude")
        is_cost = any(column.heading.in_currency for column in curve) or bool(price.heading.measured_term)
        # Figures this large are more likely each unit's cost at some dispatch.
        is_cost = is_cost or (not price.heading.in_heat and min(table.numbers(price)) > 100)
        if is_cost or (valve and not valve.heading.in_heat):
            raise InputError(
                f"cannot tell whether {table.name_of(price)} multiplies the "
                f"{'costs' if is_cost else 'valve term'}; "
                f"with --columns {listed_roles(table)} it multiplies the whole curve, or write 'ignore' in "
                "its place"
            )
    if not price and any(column.heading.in_heat or "heat" in column.heading.text.lower() for column in curve):
        warn(
            table.place, "the curves give heat and no column gives a fuel price, so the cost is in heat units"
        )
    for column in curve if by_headings else ():
        if (
            column.role == column.heading.role
            and column.heading.measured_term not in (None, column.role)
            and column.role != "polynomial"
        ):
            raise InputError(
                f"{table.name_of(column)} is not in the units of a {column.role} term; use --columns"
            )
    quadratic, linear = table.column("quadratic"), table.column("linear")
    is_ours = table.column("edhybrid_format")
    if quadratic and linear and not is_ours and (ratio := curvature(table, quadratic, linear) or 0) > 200:
        warn(
            table.place,
            f"the quadratic term is {ratio:,.0f} times the linear one at full output; check the roles",
        )
