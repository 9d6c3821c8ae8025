"""What a problem needs beyond the cheapest dispatch of one hour, so that no code ignores a part of it."""

from collections.abc import Collection

from edmodel.constraints import SIDE_FEATURES, side_constraints
from edmodel.errors import InputError
from edmodel.problem import Problem, arrays_of, uses_emissions

NEEDS = {
    "days": "a demand for each hour (--demand MW gives one hour)",
    "hourly": "hourly limits or prices",
    **SIDE_FEATURES,
}
"""What a method may take or refuse, each with its words in a message."""


def needs_of(problem: Problem) -> frozenset[str]:
    """Which of `NEEDS` change its answer. Unused emission curves do not."""
    needs = {constraint.feature for constraint in side_constraints(problem)}
    if problem.is_day:
        needs.add("days")
    if arrays_of(problem).has_hourly_fields:
        needs.add("hourly")
    if uses_emissions(problem):
        needs.add("emissions")
    return frozenset(needs)


def check_taken(problem: Problem, who: str, takes: Collection[str] = (), advice: str = "") -> None:
    """Refuse a problem that needs more than `who`, such as "the method de", takes."""
    needs = needs_of(problem)
    if lacking := [words for need, words in NEEDS.items() if need in needs and need not in takes]:
        raise InputError(f"{who} does not take {', nor '.join(lacking)}{f'; {advice}' if advice else ''}")
