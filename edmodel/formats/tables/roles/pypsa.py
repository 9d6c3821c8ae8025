"""PyPSA's generators.csv, whose limits and ramps are shares of `p_nom` and whose blank cells are defaults."""

from decimal import Decimal

from edmodel.formats.tables.headings import Heading
from edmodel.formats.tables.roles.table import Column, Table
from edmodel.formats.text import notify, warn

_SHARES = {"p_min_pu": "pmin", "p_max_pu": "pmax", "ramp_limit_up": "ramp_up", "ramp_limit_down": "ramp_down"}
_DEFAULTS = {"p_min_pu": "0", "p_max_pu": "1", "marginal_cost": "0", "marginal_cost_quadratic": "0"}
_DEFAULTS |= {"stand_by_cost": "0", "active": "true"}
_UNRELATED = frozenset(
    [
        "control",
        "type",
        "carrier",
        "efficiency",
        "weight",
        "p_set",
        "q_set",
        "p_nom_mod",
        "p_nom_min",
        "p_nom_max",
        "p_nom_opt",
        "p_nom_set",
        "up_time_before",
        "down_time_before",
        "ramp_limit_start_up",
        "ramp_limit_shut_down",
        "committable",
        "p_nom_extendable",
        "sign",
        "e_sum_min",
        "e_sum_max",
        "overnight_cost",
        "discount_rate",
        "fom_cost",
    ]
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
        table.set_numbers(
            column, [share and float(Decimal(repr(share)) * Decimal(repr(size))) for share, size in pairs]
        )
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
    if (stand_by := columns.get("stand_by_cost")) and stand_by.role:  # PyPSA charges it to those alone.
        pairs = zip(table.numbers(stand_by), marked("committable"), strict=True)
        table.set_numbers(stand_by, [cost * is_committable for cost, is_committable in pairs])
    if any(marked("p_nom_extendable")) and not columns["p_nom"].is_listed:
        table.doubt("PyPSA may extend some generators beyond p_nom, and capacities are fixed here")
    usual = {"sign": ("", *_TRUE), "e_sum_min": ("", "-inf"), "e_sum_max": ("", "inf")}
    for name in usual.keys() & columns.keys():
        if not columns[name].is_listed and not set(table.cells(columns[name])) <= set(usual[name]):
            table.doubt(f"{table.name_of(columns[name])} changes the problem, and cannot be modelled")


def _by_name(table: Table) -> dict[str, Column]:
    columns = {column.heading.text.lower().replace(" ", "_"): column for column in table.columns}
    return columns if "p_nom" in columns else {}
