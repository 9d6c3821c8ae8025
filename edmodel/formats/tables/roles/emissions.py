"""The terms of the emission curves. A doubt about them stops only a solve that uses them."""

import re

import numpy as np

from edmodel.errors import InputError
from edmodel.formats.headings import COEFFICIENTS, EMISSION_TERMS, GREEK, POLLUTANT, emission_term
from edmodel.formats.numerals import is_number
from edmodel.formats.tables.roles.letters import ABSURD_CURVATURE, curvature, quadratic_among
from edmodel.formats.tables.roles.table import ASKED, Column, Table
from edmodel.formats.text import warn

_NO_TERM = re.compile(r"price|cost|tax|penalty|\bcap\b|limit|max|total", re.IGNORECASE)
# Published curves keep exp_rate × pmax below 12. A rate that is per unit gives hundreds.
_CREDIBLE_EXPONENT = 25


def resolve_emissions(table: Table, letters: dict[str, Column]) -> None:
    """`letters` are the Greek ones that stand beside the costs."""
    named = [(emission_term(column.heading), column) for column in table.with_role("emission")]
    for _, column in named:
        column.role = None
    terms = [
        (term or _by_measure(column), column)
        for term, column in [*letters.items(), *named]
        if re.search(r"\d", "".join(table.cells(column)[:50]))
        and (term or any(map(is_number, table.cells(column))))
        and not _NO_TERM.search(column.heading.text)
    ]
    columns = [*table.with_role(*EMISSION_TERMS), *(column for _, column in terms)]
    if not columns:
        return
    try:
        _check_figures(table, columns)
    except InputError as error:  # No list of roles would mend this.
        return leave_emissions_out(table, columns, error)
    if cause := terms and (_name_terms(table, terms) or _incredible_scale(table)):
        for column in columns:
            column.role = ASKED
        cause += f"; its roles are {', '.join(EMISSION_TERMS)}, with P in MW"
        if table.options.uses_emissions:
            return table.doubt(cause)
        advice = InputError(f"{cause}; to read them, {table.suggestion()}")
        for column in columns:
            column.role = None
        if not table.doubts:
            leave_emissions_out(table, columns, advice)
    return None


def leave_emissions_out(table: Table, columns: list[Column], error: InputError) -> None:
    if table.options.uses_emissions:
        raise error
    for column in columns:
        column.role, column.is_quiet = None, True
    warn(table.place, f"emissions were not read: {error}")


def _check_figures(table: Table, columns: list[Column]) -> None:
    for column in columns:
        if fault := column.heading.foreign_measure:
            raise InputError(f"{table.name_of(column)} {fault}")
        if column.heading.in_heat:
            raise InputError(f"{table.name_of(column)} is for a unit of heat; convert it to one of output")
        table.optional_numbers(column)


def _by_measure(column: Column) -> str | None:
    """As in "CO2 (t/MWh)"."""
    return column.heading.measured_term if POLLUTANT.search(column.heading.text) else None


def _name_terms(table: Table, terms: list[tuple[str | None, Column]]) -> str | None:
    """Give each column its role, or say why that cannot be done."""
    rest = dict(terms)
    unclear = (
        f"cannot tell the emission terms in {', '.join(table.name_of(column) for _, column in terms[:8])}"
    )
    if len(rest) < len(terms) or table.with_role(*EMISSION_TERMS) or not table.column("pmax"):
        return unclear
    for term in rest.keys() & set(COEFFICIENTS):
        rest.pop(term).role = f"emission_{term}"
    numbered = sorted(term for term in rest if term and term[-1] in "012")
    trio = next(
        (each for each in (GREEK, "abc", "def", numbered) if len(each) == 3 and {*each} <= rest.keys()), ()
    )
    if trio and not table.with_role(*EMISSION_TERMS):
        first, middle, last = columns = [rest.pop(letter) for letter in trio]
        for letter, column in zip(trio, columns, strict=True):
            column.role = letter
        quadratic, _ = quadratic_among(table, first, middle, last)
        if quadratic is None:
            return (
                f"cannot tell whether {table.name_of(first)} or {table.name_of(last)} is the "
                "quadratic emission term"
            )
        for role, column in zip(
            EMISSION_TERMS, columns if quadratic is last else columns[::-1], strict=False
        ):
            column.role = role
    rate = next((letter for letter in ("lambda", "delta") if letter in rest), None)
    if rate and len(rest) == 2 and rest.keys() - {rate} <= {"zeta", "xi", "eta", "delta"}:
        rest.pop(rate).role = "emission_exp_rate"
        rest.popitem()[1].role = "emission_exp_amplitude"
    return unclear if rest or not table.with_role(*EMISSION_TERMS[:3]) else None


def _incredible_scale(table: Table) -> str | None:
    """Papers often give these per unit, or with a factor, beside limits in MW."""

    def figures(role: str) -> np.ndarray:
        column = table.column(role)
        return np.array([each or 0.0 for each in table.optional_numbers(column)] if column else [0.0])

    top = figures("pmax")
    constant, linear, quadratic, amplitude, rate = map(figures, EMISSION_TERMS)
    square, slope = table.column("emission_quadratic"), table.column("emission_linear")
    exponents = np.where(amplitude != 0, rate * top, 0.0)
    if (
        np.abs(exponents).max() > _CREDIBLE_EXPONENT
        or np.sum(constant + linear * top + quadratic * top**2 + amplitude * np.exp(exponents)) < 0
        or (square and slope and (curvature(table, square, slope) or 0) > ABSURD_CURVATURE)
    ):
        return (
            "the emission coefficients are not credible for outputs in MW, and may be per unit "
            "or have a factor"
        )
    return None
