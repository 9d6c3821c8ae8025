"""What a problem needs beyond the cheapest dispatch of one hour, so that no code ignores a part of it."""

from collections.abc import Collection

from edmodel.errors import InputError
from edmodel.problem import Problem, uses_emissions

_WORDS = {
    "days": "a demand for each hour (--demand MW gives one hour)",
    "emissions": "an emission price, cap or objective",
    "reserves": "reserves",
}


def needs_of(problem: Problem) -> frozenset[str]:
    """Which of "days", "emissions" and "reserves" change its answer. Unused emission curves do not."""
    present = {
        "days": problem.is_day,
        "emissions": uses_emissions(problem),
        "reserves": problem.reserve is not None or problem.quick_reserve is not None,
    }
    return frozenset(need for need, has_it in present.items() if has_it)


def check_taken(problem: Problem, who: str, takes: Collection[str] = (), advice: str = "") -> None:
    """Refuse a problem that needs more than `who`, such as "the method de", takes."""
    needs = needs_of(problem)
    if lacking := [words for need, words in _WORDS.items() if need in needs and need not in takes]:
        raise InputError(f"{who} does not take {', nor '.join(lacking)}{f'; {advice}' if advice else ''}")
