"""PyPSA's generators.csv, whose limits and ramps are shares of `p_nom` and whose blank cells are defaults."""

import re
from pathlib import Path

from edmodel.formats.headings import Heading
from edmodel.formats.omissions import leave_out
from edmodel.formats.tables.roles.table import Column, Table
from edmodel.formats.text import notify, some_of, warn
from edmodel.hourly import times

_SHARES = {"p_min_pu": "pmin", "p_max_pu": "pmax", "ramp_limit_up": "ramp_up", "ramp_limit_down": "ramp_down"}
_DEFAULTS = {"p_min_pu": "0", "p_max_pu": "1", "marginal_cost": "0", "marginal_cost_quadratic": "0"}
_DEFAULTS |= {"stand_by_cost": "0", "active": "true"}
_UNRELATED = (
    *("control", "type", "carrier", "efficiency", "weight", "p_set", "q_set", "committable", "sign"),
    *("p_nom_mod", "p_nom_min", "p_nom_max", "p_nom_opt", "p_nom_set", "p_nom_extendable"),
    *("up_time_before", "down_time_before", "ramp_limit_start_up", "ramp_limit_shut_down"),
    *("e_sum_min", "e_sum_max", "overnight_cost", "discount_rate", "fom_cost"),
)
# Of an export, the time series that are inputs, and the other components that shape a dispatch.
_OTHER_FILES = re.compile(
    r"generators-(?:p_m\w+|p_set|marginal\w+|ramp\w+)|storage_units|stores|links|lines|transformers|global_constraints"
)
_TRUE = ("true", "1", "1.0")


def name_columns(table: Table) -> None:
    columns = _by_name(table)
    roles = {**_SHARES, "stand_by_cost": "constant", **dict.fromkeys(_UNRELATED, "unrelated")}
    for name in columns.keys() & roles.keys():
        columns[name].role = roles[name]
        columns[name].heading = Heading(columns[name].heading.text, roles[name], "")


def convert(table: Table) -> None:
    """Fill in the defaults, and turn shares into MW."""
    columns = _by_name(table)
    if not columns:
        return
    for name, column in columns.items():
        for record in table.records:
            if record.cells[column.index].lower() in ("", "nan"):
                record.cells[column.index] = _DEFAULTS.get(name, "")
    shares = [column for name, column in columns.items() if name in _SHARES and column.role]
    for column in shares:
        pairs = zip(table.optional_numbers(column), table.numbers(columns["p_nom"]), strict=True)
        table.set_numbers(column, [share and times(share, size) for share, size in pairs])
    if shares:
        columns["p_nom"].is_quiet = True
        notify(
            table.place,
            f"as in PyPSA, these are shares of p_nom: {', '.join(each.heading.text for each in shares)}.",
        )
    _check_dispatch_alone(table, columns)


def _check_dispatch_alone(table: Table, columns: dict[str, Column]) -> None:
    def marked(name: str) -> list[bool]:
        cells = table.cells(columns[name]) if name in columns else [""] * len(table.records)
        return [cell.lower() in _TRUE for cell in cells]

    if any(marked("committable")):
        warn(table.place, "PyPSA may switch committable generators off, but here every unit runs")
        leave_out("that PyPSA may switch committable generators off")
    if (stand_by := columns.get("stand_by_cost")) and stand_by.role:  # PyPSA charges it to those alone.
        pairs = zip(table.numbers(stand_by), marked("committable"), strict=True)
        table.set_numbers(stand_by, [cost if is_committable else 0.0 for cost, is_committable in pairs])
    if any(marked("p_nom_extendable")):
        leave_out("that PyPSA may extend generators beyond p_nom")
        if not columns["p_nom"].is_listed:
            table.doubt("PyPSA may extend some generators beyond p_nom, and capacities are fixed here")
    usual = {"sign": ("", *_TRUE), "e_sum_min": ("", "-inf"), "e_sum_max": ("", "inf"), "p_set": ("",)}
    for name in sorted(usual.keys() & columns.keys()):
        if set(table.cells(columns[name])) <= set(usual[name]):
            continue
        leave_out(table.name_of(columns[name]))
        if not columns[name].is_listed and name != "p_set":  # Older releases of PyPSA do not hold to it.
            table.doubt(f"{table.name_of(columns[name])} changes the problem, and cannot be modelled")
    beside = Path(table.place).parent.glob("*.csv") if Path(table.place).name == "generators.csv" else ()
    if files := sorted(each.name for each in beside if _OTHER_FILES.fullmatch(each.stem)):
        warn(table.place, f"these files beside it were not read: {some_of(files)}")
        leave_out(some_of(files))


def _by_name(table: Table) -> dict[str, Column]:
    columns = {column.heading.text.lower().replace(" ", "_"): column for column in table.columns}
    return columns if "p_nom" in columns else {}
