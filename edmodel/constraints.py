"""Side constraints as data: all that a dispatch must obey beyond its balance and each unit's own limits.

Each reads Σ termᵢ(Pᵢ) ≤ limit, in every hour or summed over the day. Solvers, the repair, the Pyomo models,
messages and reports loop over `side_constraints`, and know none of them by name. `evaluate` and the checker
of certificates state each one again, so that they stay independent.
"""

from dataclasses import astuple, dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from edmodel.arrays import Floats
from edmodel.evaluation import CAP_TOLERANCE, TOLERANCE
from edmodel.problem import QUICK_PERIODS, Problem, arrays_of, hourly_reserves
from edmodel.units import Emission, Segment, Unit

_FIELDS = ("emission", "left_slope", "left_intercept", "right_slope", "right_intercept", "kink")
TERM = np.dtype((np.record, [(name, np.float64) for name in _FIELDS]), align=True)
"""One unit's term: `emission` times what the unit emits, plus the greater of two lines.

The right line is the steeper, and applies above the output `kink`. A term with one line has it on both sides,
and its kink is −∞. `emission` is never negative, so every term is convex.
"""
Terms: TypeAlias = Any
"""An array of `TERM` whose last axis is the units."""
SIDE_FEATURES = {"emissions": "an emission price, cap or objective", "reserves": "reserves"}
"""The features that side constraints belong to, as `edhybrid list` names them, and in a message's words."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SideConstraint:
    key: str
    """Its name in Pyomo models and as the kind of a violation, such as "quick_reserve". No two share one."""
    scope: Literal["hour", "day"]
    terms: Terms
    """Hours × units, or 1 × units if all hours have the same. Only a day's terms may count emission."""
    limits: Floats
    """One for each hour, or one for the day."""
    tolerance: float
    """By how much a feasible dispatch may pass a limit."""

    name: str
    """Its name in messages, such as "quick reserve"."""
    verb: str
    """What the units do with its quantity, such as "hold"."""
    unit: str = ""
    is_minimum: bool = False
    """Whether users state it as a minimum, so that its terms and limits are their figures negated."""
    is_headroom: bool = False
    """Whether units meet it with unused capacity, so that a further limit on an output reduces their part."""
    feature: str = "constraints"
    """Its key in `SIDE_FEATURES`."""
    kind: str = "constraint"
    """One word for it and its like, such as "reserve" or "cap"."""
    subject: str = ""
    """What it limits, in a heading's few words, such as "emission". By default its name."""
    lead_in: str = ""
    """What precedes its limit in a list of conditions, such as "a reserve of"."""

    @property
    def is_total_emission(self) -> bool:
        """Whether its terms add up to the emission of all units in all hours, and nothing else."""
        return self.scope == "day" and bool((self.terms == make_terms(emission=1.0)).all())

    def terms_in(self, hour: int) -> Terms:
        return self.terms[min(hour, len(self.terms) - 1)]

    def limit_in(self, hour: int) -> float:
        return float(self.limits[min(hour, len(self.limits) - 1)])

    def as_stated(self, figure: Any) -> Any:
        """Limits or sums of terms, with the sign that users give them."""
        return 0.0 - figure if self.is_minimum else figure

    def quantity(self, figure: float, digits: int = 15) -> str:
        """A limit or a sum of terms in words, such as "111 MW"."""
        return f"{self.as_stated(figure):.{digits}g} {self.unit}".rstrip()

    def described(self, hour: int = 0) -> str:
        """Such as "the reserve of 111 MW"."""
        return f"the {self.name} of {self.quantity(self.limit_in(hour))}"

    def out_of_reach(self, least_sum: float, hour: int = 0) -> str:
        """Why it cannot be met, given a lower bound on the sum of its terms."""
        side, modal = ("above", "can") if self.is_minimum else ("below", "must")
        figure = self.quantity(least_sum, digits=10)
        return f"{self.described(hour)} is {side} the {figure} that the units {modal} {self.verb}"


def side_constraints(problem: Problem) -> list[SideConstraint]:
    """In the order in which certificates list their multipliers."""
    return [*_emission_cap(problem), *_reserves(problem)]


def _emission_cap(problem: Problem) -> list[SideConstraint]:
    if problem.emission_cap is None:
        return []
    cap = SideConstraint(
        key="emission_cap",
        scope="day",
        terms=make_terms(emission=np.ones(len(problem.units))),
        limits=np.array([problem.emission_cap]),
        tolerance=CAP_TOLERANCE * abs(problem.emission_cap),
        name="emission cap",
        verb="emit",
        feature="emissions",
        kind="cap",
        subject="emission",
        lead_in="an emission of at most",
    )
    return [cap]


def _reserves(problem: Problem) -> list[SideConstraint]:
    """A unit holds min(pmax − P, what it can ramp up in time), and its term is minus that."""
    arrays, kinds = arrays_of(problem), (("reserve", 1), ("quick_reserve", QUICK_PERIODS))
    return [
        SideConstraint(
            key=key,
            scope="hour",
            terms=make_terms(left=(0.0, -arrays.ramp_up / periods), right=(1.0, -arrays.pmax)),
            limits=-asked,
            tolerance=TOLERANCE,
            name=key.replace("_", " "),
            verb="hold",
            unit="MW",
            is_minimum=True,
            is_headroom=True,
            feature="reserves",
            kind="reserve",
            subject=key.removesuffix("_reserve"),
            lead_in=f"a {key.replace('_', ' ')} of",
        )
        for (key, periods), asked in zip(kinds, hourly_reserves(problem), strict=True)
        if asked is not None
    ]


def minimising(problem: Problem, constraint: SideConstraint) -> Problem:
    """The problem whose objective is this constraint's sum, without the daily constraints.

    The constraint's terms must be the same in all hours.
    """
    terms = constraint.terms_in(0)
    units = [_costing(unit, term) for unit, term in zip(problem.units, terms, strict=True)]
    price = 1.0 if terms["emission"].any() else 0.0
    return replace(problem, units=units, emission_cap=None, emission_price=price, minimize="cost")


def _costing(unit: Unit, term: Any) -> Unit:
    """The unit with the term's lines as its cost, and the term's share of its emission."""
    left = Segment(
        unit.pmin, unit.pmax, constant=term["left_intercept"], linear=term["left_slope"], quadratic=0
    )
    right = replace(left, constant=term["right_intercept"], linear=term["right_slope"])
    if unit.pmin < term["kink"] < unit.pmax:
        segments = [replace(left, hi=term["kink"]), replace(right, lo=term["kink"])]
    else:
        segments = [right if term["kink"] <= unit.pmin else left]
    *parts, rate = astuple(unit.emission or Emission())
    emission = Emission(*(term["emission"] * part for part in parts))
    return replace(unit, segments=segments, emission=replace(emission, exp_rate=rate))


def make_terms(
    *,
    emission: ArrayLike = 0.0,
    left: tuple[ArrayLike, ArrayLike] = (0.0, -np.inf),
    right: tuple[ArrayLike, ArrayLike] = (0.0, 0.0),
) -> Terms:
    """A line is its slope and its intercept. A left line whose intercept is −∞ is no line."""
    columns = np.broadcast_arrays(*map(np.atleast_2d, (emission, *left, *right)))
    terms = np.zeros(columns[0].shape, TERM)
    for name, column in zip(_FIELDS, columns, strict=False):
        terms[name] = column
    steeper = terms["right_slope"] - terms["left_slope"]
    straight = np.isinf(terms["left_intercept"]) | (steeper == 0.0)
    crossing = (terms["left_intercept"] - terms["right_intercept"]) / np.where(straight, 1.0, steeper)
    terms["kink"] = np.where(straight, -np.inf, crossing)
    for part in ("slope", "intercept"):
        terms[f"left_{part}"] = np.where(straight, terms[f"right_{part}"], terms[f"left_{part}"])
    return terms


def line_values(terms: Terms, outputs: Floats) -> Floats:
    """The terms at these outputs, without their emission."""
    left = terms["left_slope"] * outputs + terms["left_intercept"]
    values: Floats = np.maximum(left, terms["right_slope"] * outputs + terms["right_intercept"])
    return values


def line_slopes(terms: Terms, outputs: Floats) -> Floats:
    """Their slopes. At a kink it is the left one."""
    slopes: Floats = np.where(outputs > terms["kink"], terms["right_slope"], terms["left_slope"])
    return slopes
