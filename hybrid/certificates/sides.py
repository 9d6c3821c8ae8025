"""The side constraints, as the checker states them for itself: each is Σ termᵢ(Pᵢ) ≤ limit over the units.

The rest of the checker loops over `side_constraints`, and knows none of them by name.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from flint import fmpq

from edmodel import Problem, Unit
from hybrid.certificates.arithmetic import LEEWAY, exact
from hybrid.certificates.identity import by_hour
from hybrid.certificates.spans import limits_in, sum_as_written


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
    scope: Literal["hour", "day", "running"]
    """Whether it holds in each hour, for the sum over all hours, or for the sum up to each hour."""
    terms: Sequence[Sequence[Term]]
    """By hour and unit."""
    limits: Sequence[fmpq]
    """One for each hour, or one for the day. They include their leeway."""


def side_constraints(problem: Problem) -> list[SideConstraint]:
    """In the order in which a certificate lists their multipliers."""
    return [*_emission_cap(problem), *_reserves(problem), *_linear_limits(problem), *_store_levels(problem)]


def _emission_cap(problem: Problem) -> Iterator[SideConstraint]:
    if problem.emission_cap is not None:
        terms = [Term(emission=1.0)] * len(problem.units)
        yield SideConstraint("day", [terms] * problem.hours, [_limit(problem.emission_cap)])


def _reserves(problem: Problem) -> Iterator[SideConstraint]:
    """The quick reserve is due within a sixth of an hour."""
    for asked, periods in ((problem.reserve, 1.0), (problem.quick_reserve, 6.0)):
        if asked is not None:
            hours = range(problem.hours)
            terms = [[_reserve_term(unit, hour, periods) for unit in problem.units] for hour in hours]
            yield SideConstraint("hour", terms, [_limit(-figure) for figure in by_hour(asked, len(hours))])


def _reserve_term(unit: Unit, hour: int, periods: float) -> Term:
    """max(P − pmax, −ramp_up / periods). Neither line is ever above that, so the kink may be rounded."""
    if unit.storage is not None:
        return Term()
    pmax = limits_in(unit, hour)[1]
    if unit.ramp_up is None:
        return Term(Line(1.0, -pmax))
    return Term(Line(1.0, -pmax), Line(0.0, -unit.ramp_up, periods), pmax - unit.ramp_up / periods)


def _linear_limits(problem: Problem) -> Iterator[SideConstraint]:
    """For each of the user's constraints its max, and then its min."""
    for own in problem.constraints:
        for sign, figures in ((1.0, own.max), (-1.0, own.min)):
            if figures is not None:
                terms = [Term(Line(sign * weight)) for weight in own.weights]
                limits = by_hour(figures, problem.hours if own.over == "hour" else 1)
                yield SideConstraint(
                    own.over, [terms] * problem.hours, [_limit(sign * each) for each in limits]
                )


def _store_levels(problem: Problem) -> Iterator[SideConstraint]:
    """For each store, the energy that it has drawn so far, and then the energy that it has gained."""
    for index, unit in enumerate(problem.units):
        if (store := unit.storage) is None:
            continue
        drawn = Term(Line(1.0, 0.0, store.discharge_efficiency), Line(store.charge_efficiency), kink=0.0)
        gained = Term(Line(-1.0, 0.0, store.discharge_efficiency), Line(-store.charge_efficiency), kink=0.0)
        if problem.hours == 1:
            # At any discharge this line is below zero, and so within the limit, as the true term is.
            gained = Term(gained.left)
        final = store.initial if store.final is None else store.final
        lowest = [store.minimum] * (problem.hours - 1) + [max(final, store.minimum)]
        drawable = [_limit(sum_as_written(store.initial, -level)) for level in lowest]
        room = [_limit(sum_as_written(store.capacity, -store.initial))] * problem.hours
        for term, limits in ((drawn, drawable), (gained, room)):
            terms = [term if other == index else Term() for other in range(len(problem.units))]
            yield SideConstraint("running", [terms] * problem.hours, limits)


def _limit(figure: float) -> fmpq:
    return exact(figure) + exact(abs(figure)) * exact(LEEWAY)
