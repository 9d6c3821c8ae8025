"""What the letters over a table's coefficients stand for. A reading is taken only if it is clearly right."""

import re
from collections.abc import Sequence
from statistics import median

import numpy as np

from edmodel.errors import InputError
from edmodel.formats.headings import COEFFICIENTS, GREEK, VALVE_TERMS
from edmodel.formats.tables.roles.table import ASKED, Column, Table

# At full output, no real quadratic term is this many times the linear one across a fleet,
# while a constant that is taken for it is hundreds of times.
_CREDIBLE_CURVATURE = 20.0
# A real constant is at least this many times the quadratic coefficient, and this share of the linear term.
_CLEAR_RATIO = 20.0
_CREDIBLE_CONSTANT = 1e-3
# It is also at least this share of the linear coefficient.
_LEAST_CONSTANT_TO_SLOPE = 0.2
# Roles that give this much are doubted even where headings or the user state them.
ABSURD_CURVATURE = 200.0
# In rad/MW. Figures in this range, and above the amplitudes, are amplitudes themselves.
_NO_FREQUENCY = (10, 1e4)


def resolve_letters(table: Table) -> dict[str, Column]:
    """Give each lettered column its role, or none, or a doubt. Returns the letters of an emission curve."""
    letters = {column.role or "": column for column in table.columns if _is_letter(column)}
    has_curve = bool(table.with_role(*COEFFICIENTS, "polynomial"))
    trio = [letters.pop(letter) for letter in ([] if has_curve else _cost_letters(letters))]
    if letters.keys() == {"b"} and not table.with_role("linear", "polynomial"):
        letters.pop("b").role = "linear"  # Every convention agrees on this one.
    valves = next((pair for pair in ("ef", "de") if all(letter in letters for letter in pair)), "")
    if valves and not table.with_role(*VALVE_TERMS) and not {"d", "f"} <= letters.keys():
        for letter, role in zip(valves, VALVE_TERMS, strict=True):
            letters.pop(letter).role = role
        _check_valves(table)
    # Beside other costs, a set of Greek letters is an emission curve, which may bring two more letters.
    greek = {letter: column for letter, column in letters.items() if len(letter) > 1 and letter.isalpha()}
    is_exponential = bool(table.column("emission")) and greek.keys() <= {"zeta", "xi", "eta", "lambda"}
    emissions = greek if {*GREEK} <= greek.keys() or is_exponential else {}
    doubtful = [
        column
        for letter, column in letters.items()
        if re.fullmatch(r"[a-hk]\d?", letter) or (letter in greek and not emissions and len(letter) > 2)
    ]
    for column in letters.values():
        column.role = None
    if doubtful:
        numbered = {"a1", "a2", "b1", "b2"} <= letters.keys()
        cause = f"cannot tell the role of {', '.join(map(table.name_of, doubtful[:8]))}: "
        if numbered:
            raise InputError(f"{cause}for several fuels, give each its own row")
        table.doubt(
            f"{cause}costs have three coefficients, no cubic term, and valve terms under e, f or d, e",
            *doubtful,
        )
    if trio:
        _order_terms(table, *trio)
    return emissions


def quadratic_among(table: Table, first: Column, middle: Column, last: Column) -> tuple[Column | None, str]:
    """The quadratic one of three lettered columns, or else why it is not known."""
    by_size = _quadratic_by_size(table, first, middle, last)
    by_words = _quadratic_by_words(table, first, last)
    if by_words is None and (first.role or "").endswith("0"):
        by_words = last  # The digit in c0, c1, c2 is the power.
    if not any(_figures(table, first)) and not any(_figures(table, last)):
        return last, ""
    if by_words and by_size and by_words is not by_size:
        return None, "the headings and the sizes of the figures disagree"
    is_linear = middle.heading.measured_term in (None, "linear")
    return (by_words or by_size) if is_linear else None, "the figures do not show it"


def curvature(table: Table, quadratic: Column, linear: Column) -> float | None:
    """The typical ratio of the quadratic term to the linear one, at full output."""
    return _typical_ratio(table, quadratic, linear, power=1)


def _is_letter(column: Column) -> bool:
    return column.role != ASKED and column.heading._replace(role=column.role).is_letter


def _figures(table: Table, column: Column) -> list[float]:
    """Blank cells, which are refused later where they matter, count as zeros."""
    return [number or 0.0 for number in table.optional_numbers(column)]


def _cost_letters(letters: dict[str, Column]) -> Sequence[str]:
    if all(letter in letters for letter in "abc"):
        return "abc"
    if all(letter in letters for letter in GREEK) and not letters.keys() & set("abc"):
        return GREEK
    if {"a1", "b1"} <= letters.keys():
        return []  # The digits count fuels.
    for stem in sorted({letter[:-1] for letter in letters if letter[-1].isdigit()} - {"p", "q"}):
        family = sorted(letter for letter in letters if letter[:-1] == stem)
        if "".join(letter[-1] for letter in family) in ("012", "123"):
            return family
    return []


def _order_terms(table: Table, first: Column, middle: Column, last: Column) -> None:
    quadratic, reason = quadratic_among(table, first, middle, last)
    middle.role = "linear"
    if quadratic is not None:
        first.role, last.role = ("quadratic", "constant") if quadratic is first else ("constant", "quadratic")
        return
    cause = (
        f"cannot tell whether {table.name_of(first)} or {table.name_of(last)} is the quadratic term: {reason}"
    )
    if table.doubts:
        table.doubt(cause, first, last)
        return
    for column in table.with_role("emission"):
        column.role = None
    readings = []
    for constant, square in ((first, last), (last, first)):
        constant.role, square.role = "constant", "quadratic"
        k, b, q = (table.numbers(column)[0] for column in (constant, middle, square))
        readings.append(f"{k:.12g} + {b:.12g}·P + {q:.12g}·P² ({table.command()})")
    raise InputError(f"{cause}. The first unit costs either {readings[0]} or {readings[1]}")


def _quadratic_by_words(table: Table, first: Column, last: Column) -> Column | None:
    """The quadratic column according to units of measure, or to a formula above the table."""
    titles = " ".join(row.text for row in table.layout.remarks.titles).lower()
    votes = set()
    for column, other in ((first, last), (last, first)):
        squared = rf"\b{column.role}_?i?\s*[*·×]?\s*p_?g?i?\s*(?:\^\s*2|²|\*\*\s*2)"
        if column.heading.measured_term == "quadratic" or re.search(squared, titles):
            votes.add(column)
        if column.heading.measured_term == "constant":
            votes.add(other)
    return votes.pop() if len(votes) == 1 else None


def _quadratic_by_size(table: Table, first: Column, middle: Column, last: Column) -> Column | None:
    for small, large in ((first, last), (last, first)):
        pairs = [
            (abs(s), abs(g)) for s, g in zip(_figures(table, small), _figures(table, large), strict=True)
        ]
        as_small, as_large = curvature(table, small, middle), curvature(table, large, middle)
        if as_small is not None and as_large is not None:
            ratios = [g / s for s, g in pairs if s and g]
            is_clear = bool(ratios) and min(ratios) > 1 and median(ratios) >= _CLEAR_RATIO
            is_clear &= as_small <= _CREDIBLE_CURVATURE < as_large
            # A "constant" far below the middle figure suggests that those two are the other way round.
            is_clear &= (_typical_ratio(table, large, middle, power=0) or 0.0) >= _LEAST_CONSTANT_TO_SLOPE
        elif as_small is not None:  # The other column is all zeros, so this one must be no credible constant.
            share = _typical_ratio(table, small, middle, power=-1) or 0.0
            is_clear = as_small <= _CREDIBLE_CURVATURE / 4 and share < _CREDIBLE_CONSTANT
        else:
            share = _typical_ratio(table, large, middle, power=-1) or 0.0
            is_clear = (as_large or 0.0) > _CREDIBLE_CURVATURE * 4 and share >= _CREDIBLE_CONSTANT
        if is_clear:
            return small
    return None


def _typical_ratio(table: Table, term: Column, linear: Column, *, power: int) -> float | None:
    """The median of |term / linear| × Pmax^power, over the rows in which none of the three is zero."""
    tops = table.column("hi") or table.column("pmax")
    if tops is None:
        return None
    value, slope, top = (np.abs(_figures(table, column)) for column in (term, linear, tops))
    telling = (value > 0) & (slope > 0) & (top > 0)
    with np.errstate(all="ignore"):
        ratios = (value / slope * top**power)[telling]
        return float(np.median(ratios)) if len(ratios) else None


def _check_valves(table: Table) -> None:
    """Refuse letters whose sizes or units of measure are not those of an amplitude and a frequency."""
    amplitude, frequency = (table.with_role(role)[0] for role in VALVE_TERMS)
    heights, rates = (
        [abs(number) for number in table.optional_numbers(column) if number]
        for column in (amplitude, frequency)
    )
    least, most = _NO_FREQUENCY
    is_swapped = bool(heights and rates) and max(least, median(heights)) < median(rates) < most
    if is_swapped or "rad" in amplitude.heading.measure or amplitude.heading.measured_term == "quadratic":
        table.doubt(
            f"{table.name_of(amplitude)} and {table.name_of(frequency)} do not look like a valve term's "
            "amplitude and frequency",
            amplitude,
            frequency,
        )
