"""`edhybrid template`."""

import os
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from edmodel import InputError
from edmodel.files import write_table
from hybrid.cli.terminal import SUCCESS, printable

_NOTES = (
    "A system for edhybrid. Put your own units in place of these: a row for each unit.",
    "Cost per hour = constant + linear*P + quadratic*P^2 + |valve_amplitude*sin(valve_frequency*(pmin - P))|",
    "P and the limits are in MW. The columns after quadratic may be blank or deleted.",
    "zones are the outputs that a unit may not run between. previous is its output in the hour before.",
    "ramp_up and ramp_down are in MW an hour. demand is that of the whole system: give it once.",
    "For several fuels repeat the unit's name in further rows with each fuel's own pmin and pmax.",
    "A store charges below zero. Its levels are in MWh. It ends at storage_final or else as it began.",
    "For a day write a second file with the headings hour and load. Give that file to the option --profile.",
    "For sun or wind add a column of hourly MW to it under the unit's name. Give it to --available too.",
)
_HEADINGS = (
    *("unit", "pmin", "pmax", "constant", "linear", "quadratic", "valve_amplitude", "valve_frequency"),
    *("zones", "previous", "ramp_up", "ramp_down", "demand"),
    *("storage_capacity", "storage_initial", "storage_final", "charge_efficiency", "discharge_efficiency"),
)
_UNITS = (
    ("North", 76, 258, 319, 8.45, 0.0011, 150, 0.071, "[120 150] [185 205]", 210, 70, 90, 600),
    ("South", 57, 291, 117, 8.56, 0.00329, 100, 0.078),
    ("Harbour", 87, 342, 122, 8.26, 0.00197),
    ("Battery", -30, 30, 0, 0, 0, *[None] * 7, 120, 60, 40, 0.95, 0.95),
)


def command(out: Annotated[str, Parameter(help="The file to write: .xlsx or .csv.")], /) -> int:
    """Write a small system with notes, to fill in with your own units."""
    if Path(out).suffix.lower() not in (".xlsx", ".csv"):
        raise InputError(f"{out}: the name must end in .xlsx or .csv")
    if os.path.lexists(out):
        raise InputError(f"{out}: it exists already, and may hold your units; choose another name")
    units = [[*unit, *[None] * (len(_HEADINGS) - len(unit))] for unit in _UNITS]
    write_table(out, [*([f"# {note}"] for note in _NOTES), _HEADINGS, *units])
    print(printable(f"Wrote {out}. It solves as it stands: edhybrid solve {out}"))
    return SUCCESS
