"""A finding, and the formatting of the figures, units and hours in one."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from edmodel import Problem
from hybrid.analysis.auditing.printed import Printed
from hybrid.wording.numbers import bound_text, fixed
from hybrid.wording.quantities import cost_of, emission_of, objective_of

_MOST_IN_A_LIST = 6


class Finding(NamedTuple):
    text: str
    brief: str = ""
    """A few words for a table of many claims. Empty if the finding is not worth a place there."""
    misreading: str | None = None
    """The name of the misreading that it found to reproduce the claim."""


def amount(value: float) -> str:
    """The size of a difference, to three digits or two decimals."""
    size = abs(value)
    return f"{size:.2f}" if size >= 1 else np.format_float_positional(size, 3, fractional=False, trim="-")


def precise(value: float, printed: Printed | None = None) -> str:
    """A figure to six decimals, or to at least as many as the printed one that it is compared with."""
    return fixed(value, _decimals(value) if printed is None else max(4, min(15, -printed.step.adjusted())))


def precise_bound(bound: float) -> str:
    return bound_text(bound, _decimals(bound))


def _decimals(value: float) -> int:
    """Small figures, such as emissions in tons, keep eight digits."""
    return min(15, max(6, 7 - Decimal(value).adjusted())) if value else 6


def power(value: float) -> str:
    return f"{value:z.10g}"


def with_step(printed: Printed) -> str:
    return f"{printed.value:f} ± {printed.step:f}"


def cost_unit(problem: Problem) -> str:
    """With the space before it. An emission may have no unit, and then has no space."""
    return cost_of(problem).with_unit("")


def emission_unit(problem: Problem) -> str:
    return emission_of(problem).with_unit("")


def objective_unit(problem: Problem) -> str:
    return objective_of(problem).with_unit("")


def dispatch_noun(problem: Problem) -> str:
    return "schedule" if problem.is_day else "dispatch"


def units_text(problem: Problem, indices: Iterable[int], separator: str = ", ") -> str:
    """Such as "unit 3 ('North')", "units 2, 5" or "12 units"."""
    return _listed("unit", [problem.label(index) for index in sorted(set(indices))], separator)


def hours_text(problem: Problem, indices: Iterable[int]) -> str:
    """Such as "hour 9 (08:00)", "hours 2, 5" or "12 hours"."""
    return _listed("hour", [problem.hour_label(index) for index in sorted(set(indices))], ", ")


def _listed(noun: str, labels: list[str], separator: str) -> str:
    if len(labels) == 1:
        return labels[0]
    if len(labels) > _MOST_IN_A_LIST:
        return f"{len(labels)} {noun}s"
    return f"{noun}s {separator.join(label.removeprefix(f'{noun} ') for label in labels)}"


def sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."
