"""The side constraints, as the checker states them for itself: each is Σ termᵢ(Pᵢ) ≤ limit over the units.

The rest of the checker loops over `side_constraints`, and knows none of them by name.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from flint import fmpq

from edmodel import Problem, Unit
from hybrid.certificates.arithmetic import LEEWAY, exact
from hybrid.certificates.identity import hourly_reserves


class Line(NamedTuple):
    """(slope·P + intercept) / divisor, so that the problem's own figures state it without rounding."""

    slope: float = 0.0
    intercept: float = 0.0
    divisor: float = 1.0


class Term(NamedTuple):
    """A share of the unit's emission, plus the `left` line up to the output `kink` and then the `right`."""

    right: Line = Line()
    left: Line = Line()
    kink: float = -math.inf
    emission: float = 0.0


class SideConstraint(NamedTuple):
    scope: Literal["hour", "day"]
    """Whether it holds in each hour, or for the sum over all hours."""
    terms: Sequence[Sequence[Term]]
    """By hour and unit."""
    limits: Sequence[fmpq]
    """One for each hour, or one for the day. They include their leeway."""


def side_constraints(problem: Problem) -> list[SideConstraint]:
    """In the order in which a certificate lists their multipliers."""
    return [*_emission_cap(problem), *_reserves(problem)]


def _emission_cap(problem: Problem) -> Iterator[SideConstraint]:
    if problem.emission_cap is not None:
        terms = [Term(emission=1.0)] * len(problem.units)
        yield SideConstraint("day", [terms] * problem.hours, [_limit(problem.emission_cap)])


def _reserves(problem: Problem) -> Iterator[SideConstraint]:
    """The quick reserve is due within a sixth of an hour."""
    for asked, periods in zip(hourly_reserves(problem), (1.0, 6.0), strict=True):
        if asked is not None:
            terms = [_reserve_term(unit, periods) for unit in problem.units]
            yield SideConstraint("hour", [terms] * problem.hours, [_limit(-figure) for figure in asked])


def _reserve_term(unit: Unit, periods: float) -> Term:
    """max(P − pmax, −ramp_up / periods). Neither line is ever above that, so the kink may be rounded."""
    unused = Line(1.0, -unit.pmax)
    if unit.ramp_up is None:
        return Term(unused)
    return Term(unused, Line(0.0, -unit.ramp_up, periods), unit.pmax - unit.ramp_up / periods)


def _limit(*figures: float) -> fmpq:
    """Their sum, with leeway for each."""
    return sum(exact(figure) + exact(abs(figure)) * exact(LEEWAY) for figure in figures)
