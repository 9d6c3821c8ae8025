"""Side constraints as data: all that a dispatch must obey beyond its balance and each unit's own limits.

Each reads Σ termᵢ(Pᵢ) ≤ limit, in every hour, or summed over the day or over the hours so far. Solvers, the
repair, the Pyomo models, messages and reports loop over `side_constraints`, and know none of them by name.
`evaluate` and the checker of certificates state each one again, so that they stay independent.
"""

from collections import Counter
from dataclasses import astuple, dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edmodel.arrays import Floats
from edmodel.evaluation import CAP_TOLERANCE, TOLERANCE
from edmodel.problem import QUICK_PERIODS, Problem, arrays_of, hourly_reserves, stores_of
from edmodel.resources import constraint_label
from edmodel.units import Emission, Segment, Unit, decimal_sum

_FIELDS = ("emission", "left_slope", "left_intercept", "right_slope", "right_intercept", "kink")
TERM = np.dtype((np.record, [(name, np.float64) for name in _FIELDS]), align=True)
"""One unit's term: `emission` times what the unit emits, plus two lines that meet at the output `kink`.

A term with one line has it on both sides, and its kink is −∞. `emission` is never negative. So a term is
convex unless its left line is the steeper, which only a running sum's may be.
"""
Terms: TypeAlias = Any
"""An array of `TERM` whose last axis is the units."""
SIDE_FEATURES = {
    "emissions": "an emission price, cap or objective",
    "reserves": "reserves",
    "storage": "storage",
    "constraints": "linear constraints",
}
"""The features that side constraints belong to, as `edhybrid list` names them, and in a message's words."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SideConstraint:
    key: str
    """Its name in Pyomo models, such as "quick_reserve". No two share one."""
    scope: Literal["hour", "day", "running"]
    """A running sum is over all hours up to each one."""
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
    owner: str = ""
    """The user's constraint or the store that it comes from, as messages name that."""
    lead_in: str = ""
    """What precedes its limit in a list of conditions, such as "a reserve of"."""

    @property
    def is_total_emission(self) -> bool:
        """Whether its terms add up to the emission of all units in all hours, and nothing else."""
        return self.scope == "day" and bool((self.terms == make_terms(emission=1.0)).all())

    @property
    def is_level(self) -> bool:
        """Whether it limits a store's level, which models and reports show in place of the sum."""
        return self.feature == "storage"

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
        """Such as "the reserve of 111 MW", or "the max of 680 on constraint 2"."""
        return f"the {self.name} of {self.quantity(self.limit_in(hour))}{self.owner and f' on {self.owner}'}"

    def out_of_reach(self, least_sum: float, hour: int = 0) -> str:
        """Why it cannot be met, given a lower bound on the sum of its terms."""
        side, modal = ("above", "can") if self.is_minimum else ("below", "must")
        figure = self.quantity(least_sum, digits=10)
        return f"{self.described(hour)} is {side} the {figure} that the units {modal} {self.verb}"


def side_constraints(problem: Problem) -> list[SideConstraint]:
    """In the order in which certificates list their multipliers. Built once: never write to their arrays."""
    cached = vars(problem)
    if "_side_constraints" not in cached:
        builders = (_emission_cap, _reserves, _linear_limits, _store_levels)
        cached["_side_constraints"] = [own for build in builders for own in build(problem)]
    return list(cached["_side_constraints"])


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
    """A unit's term is minus what it holds: min(pmax − P, what it can ramp up in time), or 0 for a store."""
    if problem.reserve is None and problem.quick_reserve is None:
        return []
    arrays, kinds = arrays_of(problem), (("reserve", 1), ("quick_reserve", QUICK_PERIODS))
    holds = np.array([unit.storage is None for unit in problem.units])
    headroom = np.where(holds, 1.0, 0.0), np.where(holds, -arrays.hourly_pmax, 0.0)
    return [
        SideConstraint(
            key=key,
            scope="hour",
            terms=make_terms(left=(0.0, -arrays.ramp_up / periods), right=headroom),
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


def _linear_limits(problem: Problem) -> list[SideConstraint]:
    """For each of the user's constraints its max, and then its min."""
    if not problem.constraints:
        return []
    found, uses = [], Counter(own.name for own in problem.constraints)
    for index, own in enumerate(problem.constraints):
        label = constraint_label(index, own.name)
        weights, count = np.array(own.weights), problem.hours if own.over == "hour" else 1
        for side, sign, limit in (("max", 1.0, own.max), ("min", -1.0, own.min)):
            if limit is not None:
                row = SideConstraint(
                    key=f"constraint_{index + 1}_{side}",
                    scope=own.over,
                    terms=make_terms(right=(sign * weights, 0.0)),
                    limits=np.full(count, sign) * limit,
                    tolerance=TOLERANCE * float(np.abs(weights).max()),
                    name=side,
                    verb="put on it",
                    is_minimum=side == "min",
                    subject=own.name if own.name and uses[own.name] == 1 else label,
                    owner=label,
                )
                found.append(row)
    return found


def _store_levels(problem: Problem) -> list[SideConstraint]:
    """For each store, limits on the energy that it has drawn so far, and then on what it has gained.

    An hour draws P ÷ discharge_efficiency if P is above zero, and otherwise P × charge_efficiency.
    """
    found = []
    for index, store in stores_of(problem).items():
        is_store = np.where(np.arange(len(problem.units)) == index, 1.0, 0.0)
        charging, discharging = is_store * store.charge_efficiency, is_store / store.discharge_efficiency
        drawable, at_end = (
            decimal_sum(store.initial, -least) for least in (store.minimum, store.least_final)
        )
        drawn = SideConstraint(
            key=f"store_{index + 1}_drawn",
            scope="running" if problem.hours > 1 else "hour",
            terms=make_terms(left=(charging, 0.0), right=(discharging, 0.0)),
            limits=np.append(np.full(problem.hours - 1, drawable), at_end),
            tolerance=TOLERANCE,
            name="allowed net discharge",
            verb="draw from it",
            unit="MWh",
            feature="storage",
            kind="storage",
            subject=f"net discharge of {problem.label(index)}",
            owner=problem.label(index),
        )
        # In a single hour no discharge can overfill it, so the line for charging is enough, and is convex.
        gains = (-charging, -discharging if problem.hours > 1 else -charging)
        gained = replace(
            drawn,
            key=f"store_{index + 1}_gained",
            terms=make_terms(left=(gains[0], 0.0), right=(gains[1], 0.0)),
            limits=np.full(problem.hours, decimal_sum(store.capacity, -store.initial)),
            name="room",
            verb="put into it",
            subject=f"net charge of {problem.label(index)}",
        )
        found += [drawn, gained]
    return found


def minimising(problem: Problem, constraint: SideConstraint) -> Problem:
    """The problem whose objective is this constraint's sum, without the limits on the whole day's sums.

    The constraint's terms must be the same in all hours.
    """
    terms = constraint.terms_in(0)
    units = [_costing(unit, term) for unit, term in zip(problem.units, terms, strict=True)]
    price = 1.0 if terms["emission"].any() else 0.0
    hourly = [own for own in problem.constraints if own.over == "hour"]
    return replace(
        problem, units=units, emission_cap=None, emission_price=price, minimize="cost", constraints=hourly
    )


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
    return replace(unit, segments=segments, hourly_price=None, emission=replace(emission, exp_rate=rate))


def make_terms(
    *,
    emission: ArrayLike = 0.0,
    left: tuple[ArrayLike, ArrayLike] | None = None,
    right: tuple[ArrayLike, ArrayLike] = (0.0, 0.0),
) -> Terms:
    """A line is its slope and its intercept. A left line that is parallel, or at −∞, is left out."""
    columns = (emission, *(left or right), *right, -np.inf)
    terms = np.empty(np.broadcast(*columns, [[0.0]]).shape, TERM)  # The last makes it hours × units.
    for name, column in zip(_FIELDS, columns, strict=True):
        terms[name] = column
    if left is None:
        return terms
    steeper = terms["right_slope"] - terms["left_slope"]
    straight = np.isinf(terms["left_intercept"]) | (steeper == 0.0)
    crossing = (terms["left_intercept"] - terms["right_intercept"]) / np.where(straight, 1.0, steeper)
    terms["kink"] = np.where(straight, -np.inf, crossing)
    for part in ("slope", "intercept"):
        terms[f"left_{part}"] = np.where(straight, terms[f"right_{part}"], terms[f"left_{part}"])
    return terms


def is_concave(terms: Terms) -> NDArray[np.bool_]:
    concave: NDArray[np.bool_] = terms["left_slope"] > terms["right_slope"]
    return concave


def line_values(terms: Terms, outputs: Floats) -> Floats:
    """The terms at these outputs, without their emission."""
    left = terms["left_slope"] * outputs + terms["left_intercept"]
    right = terms["right_slope"] * outputs + terms["right_intercept"]
    values: Floats = np.where(is_concave(terms), np.minimum(left, right), np.maximum(left, right))
    return values


def line_slopes(terms: Terms, outputs: Floats) -> Floats:
    """Their slopes. At a kink it is the left one."""
    slopes: Floats = np.where(outputs > terms["kink"], terms["right_slope"], terms["left_slope"])
    return slopes
