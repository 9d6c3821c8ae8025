"""Side constraints in the words of reports. Each constraint brings its own name and unit."""

from collections.abc import Iterable

import numpy as np

from edmodel import Problem
from edmodel.constraints import SideConstraint, side_constraints
from hybrid.wording.numbers import DECIMALS, counted
from hybrid.wording.quantities import emission_of, range_text
from hybrid.wording.text import one_line

MOST_LISTED = 8
"""A report names up to this many side constraints, and counts the rest. A network has hundreds."""
_MOST_IN_A_TITLE = 2


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it keeps the capitals of a user's name."""
    return text[:1].upper() + text[1:]


def subject_of(constraint: SideConstraint) -> str:
    return one_line(constraint.subject or constraint.name)


def count_of(constraints: Iterable[SideConstraint]) -> int:
    """As users count them: a min and a max on the same sum are one constraint."""
    return len({each.owner or each.key for each in constraints})


def with_unit(problem: Problem, constraint: SideConstraint, figures: str) -> str:
    if not constraint.unit and constraint.terms["emission"].any():
        return emission_of(problem).with_unit(figures)
    return f"{figures} {constraint.unit}".rstrip()


def limit_text(problem: Problem, constraint: SideConstraint) -> str:
    """Such as "111 MW" or "20 to 37 MW". Hours without a limit are left out."""
    limits = constraint.as_stated(constraint.limits[np.isfinite(constraint.limits)]).tolist()
    if constraint.owner:
        # A network's limits are computed, and have all the digits of a double.
        limits = [round(limit, DECIMALS) if abs(limit) >= 1 else float(f"{limit:.5g}") for limit in limits]
    return with_unit(problem, constraint, range_text(tuple(limits))) if limits else "any"


def side_text(constraint: SideConstraint) -> str:
    return "at least" if constraint.is_minimum else "at most"


def conditions_text(problem: Problem) -> str:
    """Such as "an emission of at most 9 t and North at most 60 MW". Empty if there are none."""
    # The hourly ones come first, since they follow the demand in a sentence.
    constraints = sorted(side_constraints(problem), key=lambda each: each.scope == "day")
    # A system's features name its storage.
    constraints = [each for each in constraints if not each.is_level]
    parts = [
        f"{each.lead_in or f'{subject_of(each)} {side_text(each)}'} {limit_text(problem, each)}"
        for each in constraints[:MOST_LISTED]
    ]
    return " and ".join([*parts, *_others(constraints, MOST_LISTED)])


def title_conditions(problem: Problem) -> list[str]:
    """Such as "emission at most 9 t", for the limits on totals. A system's features name the hourly ones."""
    totals = _totals(problem)
    parts = [
        f"{subject_of(each)} {side_text(each)} {limit_text(problem, each)}"
        for each in totals[:_MOST_IN_A_TITLE]
    ]
    return [*parts, *_others(totals, _MOST_IN_A_TITLE)]


def condition_sentences(problem: Problem) -> list[str]:
    """The same limits in sentences, such as "Emission is capped at 9 t."."""
    totals = _totals(problem)
    sentences = [
        f"{capitalised(subject_of(each))} is {'at least' if each.is_minimum else 'capped at'} "
        f"{limit_text(problem, each)}."
        for each in totals[:MOST_LISTED]
    ]
    return [*sentences, *(f"It has {others}." for others in _others(totals, MOST_LISTED))]


def _totals(problem: Problem) -> list[SideConstraint]:
    return [each for each in side_constraints(problem) if each.scope == "day"]


def _others(constraints: list[SideConstraint], listed: int) -> list[str]:
    count = count_of(constraints) - count_of(constraints[:listed])
    return [counted(count, "more constraint")] if count > 0 else []
