"""The problem around a table's units: its demand and settings, and a report of how it was read."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from edmodel.errors import InputError
from edmodel.formats.csv_format import unescaped
from edmodel.formats.csv_lists import Lists
from edmodel.formats.headings import (
    COEFFICIENTS,
    EMISSION_TERMS,
    GREEK,
    LABELS,
    LOSS_TERMS,
    VALVE_TERMS,
    describes_units,
    names_other_data,
    read_heading,
)
from edmodel.formats.loss_rows import in_megawatts
from edmodel.formats.numerals import is_number, parse_number
from edmodel.formats.omissions import fields_in, lack_of_availability, leave_out
from edmodel.formats.rows import Row
from edmodel.formats.tables.roles.storage import STORE, WEATHER, is_about
from edmodel.formats.tables.roles.table import Column, Table
from edmodel.formats.text import counted, located, quoted, some_of, warn
from edmodel.hourly import Hourly, as_tuple
from edmodel.limits import check_unit_count
from edmodel.losses import Losses
from edmodel.problem import RESERVES, Problem
from edmodel.units import Segment, Unit

_TEXTS = ("name", "source", "notes", "emission_unit", "minimize")
_FIGURES = (*RESERVES, "emission_price", "emission_cap")


class NoDemand(InputError):
    """The table states no single demand, and none was given."""


def build_problem(table: Table, units: list[Unit], records: list[Row], lists: Lists) -> Problem:
    """`records` has the first of each unit, and `lists` the hours and constraints of a saved table."""
    hourly, key = lists.of_system, table.column("unit")
    units, constraints = lists.applied(units, [record.cells[key.index] for record in records] if key else [])
    fields: dict[str, Any] = {name: _setting(table, f"system_{name}") for name in _TEXTS}
    for name in _FIGURES:
        fields[name] = (text := _setting(table, f"system_{name}")) and parse_number(text, table.decimal)
    fields["valve_origin"] = (_setting(table, "valve_origin") or "segment").lower()
    fields |= fields_in(fields["notes"])
    if not table.is_ours:
        fields["emission_unit"] = _emission_unit(table)
    fields = {"demand": hourly.get("demand") or _demand(table), **fields, **hourly}
    problem = Problem(
        units, constraints=constraints, **{name: value for name, value in fields.items() if value is not None}
    )
    if table.with_role(*LOSS_TERMS) and (table.options.reads_losses or table.is_ours):
        check_unit_count(len(units), with_losses=True)
        losses = _losses(table, records)
        if table.column("loss_quadratic") or table.options.base_mva is not None:
            losses = in_megawatts(table.place, losses, problem, table.options.base_mva)
        problem = replace(problem, losses=losses)
    _report_what_was_left_out(table)
    if not table.is_ours:
        _report_plain_resources(table, problem, records)
    return problem


def _setting(table: Table, role: str) -> str | None:
    """The one value in a column that describes the whole system."""
    column = table.column(role)
    stated = [record for record in table.records if record.cells[column.index]] if column else []
    if not column or not stated:
        return None
    for record in stated:
        if record.cells[column.index] != stated[0].cells[column.index]:
            cause = f"a system has one {role}, but this column has several"
            if role == "demand":
                raise NoDemand(str(table.error(record, column, cause)))
            raise table.error(record, column, cause)
    return unescaped(stated[0].cells[column.index])


def _demand(table: Table) -> Hourly:
    column = table.column("demand")
    # What we saved is read as it was, since its limits go with its own demand.
    if table.options.demand is not None and not (table.is_ours and column):
        if column and len(set(table.cells(column)) - {""}) > 1:
            column.role = None  # Loads by bus, perhaps: they are not what the given demand replaces.
        return table.options.demand
    demands = set()
    for row, kind, label, figure in table.layout.remarks.stated:
        if kind == "demand":
            with located(f"row {row.number}"):
                if fault := read_heading(label).foreign_measure:
                    raise InputError(f"the demand {fault}")
                demands.add(parse_number(figure, table.decimal))
    if column and _setting(table, "demand"):
        demands.update(number for number in table.optional_numbers(column) if number is not None)
    if len(demands) != 1:
        raise NoDemand(f"it states {'several demands' if demands else 'no demand'}")
    return demands.pop()


def _emission_unit(table: Table) -> str | None:
    """The mass an hour, from a heading such as "b (lb/MWh)"."""
    headings = " ".join(column.heading.measure for column in table.with_role(*EMISSION_TERMS))
    masses = set(re.findall(r"\b(kg|lb|ton|tonne|t)s? ?(?:/|per\b)", headings))
    return f"{masses.pop()}/h" if len(masses) == 1 else None


def _losses(table: Table, records: list[Row]) -> Losses:
    firsts = Table(table.place, table.layout, table.columns, records, table.options, table.decimal)
    matrix = np.zeros((len(records), len(records)))
    if diagonal := table.column("loss_quadratic"):
        matrix += np.diag(firsts.numbers(diagonal))
    if columns := table.with_role("loss_b"):
        matrix += np.transpose([firsts.numbers(column) for column in _in_unit_order(firsts, columns)])
    shares = None
    if linear := table.column("loss_b0"):
        in_percent = "%" in linear.heading.text or all(cell.endswith("%") for cell in firsts.cells(linear))
        for record in records if in_percent else ():
            record.cells[linear.index] = record.cells[linear.index].removesuffix("%")
        shares = np.array(firsts.numbers(linear)) / (100 if in_percent else 1)
    return Losses(matrix, shares, parse_number(_setting(table, "loss_b00") or "0", table.decimal))


def _in_unit_order(table: Table, columns: list[Column]) -> list[Column]:
    """Columns of B are matched to units by number, so that rows and columns may have been sorted since."""
    by_number = {column.loss_number: column for column in columns}
    if len(by_number) < len(columns) == len(table.records):
        return columns
    unit = table.column("unit")
    labels = table.cells(unit) if unit else [str(number + 1) for number in range(len(table.records))]
    numbers = [re.sub(r"\D", "", label.removesuffix(".0")) for label in labels]
    for label, number in zip(labels, numbers, strict=True):
        if number not in by_number:
            raise InputError(f"it has losses, but no column {quoted('loss_b_' + label)} for that unit")
    return [by_number[number] for number in numbers]


def _report_what_was_left_out(table: Table) -> None:
    if ignored := [column for column in table.with_role(None) if not column.is_quiet]:
        warn(table.place, f"ignored {', '.join(map(table.name_of, ignored))}")
    remarks = table.layout.remarks
    if skipped := [*remarks.skipped, *remarks.notes]:
        warn(table.place, f"ignored {_row_list(skipped)}")
    if columns := [table.name_of(column) for column in ignored if _may_bear(table, column)]:
        leave_out(some_of(columns))
    stating = [row for row in (*remarks.titles, *remarks.notes) if re.search(r"\d", row.text)]
    if rows := [row for row in stating if names_other_data(row.text)]:
        leave_out(_row_list(rows))


def _report_plain_resources(table: Table, problem: Problem, records: list[Row]) -> None:
    """Sun, wind and stores that were read as units that can run whenever they like."""
    for index, (unit, record) in enumerate(zip(problem.units, records, strict=True)):
        if unit.storage is None and unit.pmin < unit.pmax and is_about(STORE, record):
            if table.options.uses_storage:
                label = problem.label(index)
                warn(
                    table.place,
                    f"{label} never runs empty; a store needs storage_capacity and storage_initial",
                )
                leave_out(f"how much {label} can store")
        elif problem.hours > 1 and is_about(WEATHER, record):
            leave_out(lack_of_availability(problem.label(index)))


def _row_list(rows: list[Row]) -> str:
    return some_of([f"row {row.number} ({quoted(row.text)})" for row in rows], 5)


def _may_bear(table: Table, column: Column) -> bool:
    """Whether an ignored column could change the answer: it has figures, and is not known to be unrelated."""
    heading = column.heading
    if heading.is_suspicious or names_other_data(heading.text):
        return any(cell.strip("0.") for cell in table.cells(column))
    if heading.role in ("unrelated", "emission", *GREEK, *LABELS, *EMISSION_TERMS):
        return False
    if heading.is_about_losses and not table.options.reads_losses:
        return False
    is_unknown = describes_units(heading.role) or not column.is_listed
    return is_unknown and any(is_number(cell) and cell.strip("0.") for cell in table.cells(column))


def reading(table: Table, problem: Problem) -> str:
    """The formula in the table's own headings, the first unit's figures in it, and the constraints."""

    def symbol(role: str) -> str:
        column = table.column(role)
        if column is None:
            return "0"
        text = column.heading.text.split("(")[0].split("[")[0].strip()[:30] or f"column {column.index + 1}"
        return text if text.isalnum() else f"[{text}]"

    def term(role: str) -> str:
        return (
            f"{symbol('fuel_price')}·{symbol(role)}"
            if is_mixed and table.column(role) in table.priced
            else symbol(role)
        )

    is_mixed = 0 < len(table.priced) < len(table.with_role(*COEFFICIENTS, "polynomial", "valve_amplitude"))
    constant, linear, quadratic, amplitude, frequency = map(term, COEFFICIENTS + VALVE_TERMS)
    formula = (
        term("polynomial") if table.column("polynomial") else f"{constant} + {linear}·P + {quadratic}·P²"
    )
    if table.column("valve_amplitude"):
        by_fuel = "fuels" in problem.features and problem.valve_origin == "segment"
        formula += f" + |{amplitude}·sin({frequency}·({'start of the fuel' if by_fuel else 'Pmin'} − P))|"
    if table.column("fuel_price") and not is_mixed:
        formula = f"{symbol('fuel_price')}·({formula})"
    if table.with_role(*EMISSION_TERMS) and not table.is_ours:
        constant, linear, quadratic, amplitude, rate = map(symbol, EMISSION_TERMS)
        formula += f", emission = {constant} + {linear}·P + {quadratic}·P²"
        if table.column("emission_exp_rate"):
            formula += f" + {amplitude}·exp({rate}·P)"
    first = problem.units[0].segments[0]
    extras = [feature for feature in problem.features if feature != "valve-points"]
    units = counted(len(problem.units), "unit") + (f" with {', '.join(extras)}" if extras else "")
    demands = as_tuple(problem.demand if table.options.demand is None else table.options.demand)
    demand = f"demands for {len(demands):,} hours" if demands[1:] else f"demand {demands[0]:.12g} MW"
    return (
        f"read {units}, {demand}, "
        f"cost = {formula}. The first costs {_curve_text(first)} from {first.lo:.12g} to {first.hi:.12g} MW."
    )


def _curve_text(segment: Segment) -> str:
    text = f"{segment.constant:.12g} + {segment.linear:.12g}·P + {segment.quadratic:.12g}·P²".replace(
        "+ -", "− "
    )
    if segment.has_valve_points:
        text += (
            f" + |{segment.valve_amplitude:.12g}·sin({segment.valve_frequency:.12g}·({segment.lo:.12g} − P))|"
        )
    return text
