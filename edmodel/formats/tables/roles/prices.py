"""Which terms a fuel price multiplies: those in heat, and never one that is in money already."""

import re
from statistics import median

from edmodel.errors import InputError
from edmodel.formats.headings import COEFFICIENTS
from edmodel.formats.tables.roles.table import Column, Table
from edmodel.formats.text import warn

_HEAT_UNIT = re.compile(r"\b(m{0,2}btu|[kmg]?cal|[kmg]j)\b")
# A heat rate in MBtu/MWh is near 10. In Btu/kWh or kcal/kWh it is thousands.
_CREDIBLE_HEAT_RATE = 1000
# Larger figures are more likely each unit's cost at some dispatch.
_CREDIBLE_PRICE = 100


def settle_price(table: Table) -> None:
    terms = table.with_role(*COEFFICIENTS, "polynomial", "valve_amplitude")
    heat, money = ([term for term in terms if _kind(table, term) == kind] for kind in ("heat", "money"))
    price = table.column("fuel_price")
    if price is None:
        if heat and not table.doubts:
            warn(
                table.place,
                "the curves give heat and no column gives a fuel price, so the cost is in heat units",
            )
        return
    table.priced = [term for term in terms if term not in money] if heat else terms
    if set(table.numbers(price)) == {1}:
        return
    _check_heat_units(table, price, heat)
    if not heat and any(_in_currency(table, term) for term in money):
        price.role = None
        table.doubt(f"the costs are in money already, so {table.name_of(price)} multiplies nothing")
    elif price.is_listed:
        if money and not heat:
            warn(
                table.place,
                f"{table.name_of(price)} multiplies {table.name_of(money[0])}, though that seems to be money",
            )
    elif doubtful := _doubtful_part(table, price, heat, money):
        table.doubt(
            f"cannot tell whether {table.name_of(price)} multiplies {doubtful}: 'fuel_price' says "
            "that it does, "
            "and 'ignore' that it does not",
            price,
        )


def _doubtful_part(table: Table, price: Column, heat: list[Column], money: list[Column]) -> str | None:
    is_cost = price.heading.measured_term or (
        not price.heading.in_heat and min(table.numbers(price)) > _CREDIBLE_PRICE
    )
    if is_cost or (money and not heat):
        return "the costs"
    unknown = [term for term in table.priced if term not in heat]
    if any(term.role == "valve_amplitude" for term in unknown):
        return "the valve term"
    return table.name_of(unknown[0]) if unknown and money else None


def _in_currency(table: Table, term: Column) -> bool:
    return term.heading.in_currency or (term.role == "polynomial" and "$" in table.cells(term)[0])


def _kind(table: Table, term: Column) -> str | None:
    """A unit of measure says more than a word."""
    words = term.heading.text.lower()
    if _in_currency(table, term):
        return "money"
    if term.heading.in_heat or "heat" in words or "btu" in table.cells(term)[0].lower():
        return "heat"
    return "money" if re.search(r"cost|price|marginal", words) else None


def _check_heat_units(table: Table, price: Column, heat: list[Column]) -> None:
    def unit(column: Column) -> str | None:
        match = _HEAT_UNIT.search(column.heading.measure)
        return match and match[1].replace("mm", "m")

    for term in heat:
        if unit(term) and unit(price) and unit(term) != unit(price):
            raise InputError(
                f"{table.name_of(term)} and {table.name_of(price)} measure heat differently; "
                "convert one of them"
            )
        if term.role == "linear" and not unit(term) and median(table.numbers(term)) > _CREDIBLE_HEAT_RATE:
            cause = f"{table.name_of(term)} seems to be in Btu/kWh, and is taken as it stands"
            if term.is_listed:
                warn(table.place, cause)
            else:
                table.doubt(f"{cause} only if you say so")
