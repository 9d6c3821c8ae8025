"""A dispatch problem, and the modifiers that derive one problem from another."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property
from numbers import Integral
from typing import Any, Literal, get_args

import numpy as np

from edmodel.arrays import Arrays, Floats, flatten
from edmodel.checking import store_numbers
from edmodel.errors import InputError, unknown_name
from edmodel.hourly import (
    Hourly,
    HourlyLike,
    ReserveLike,
    as_tuple,
    check_length,
    checked_hourly,
    checked_reserve,
    scaled,
    times,
)
from edmodel.limits import (
    MAX_MAGNITUDE,
    MAX_VALVE_POINTS,
    check_constraint_count,
    check_hours,
    check_unit_count,
)
from edmodel.losses import Losses
from edmodel.resources import Constraint, Storage, constraint_label
from edmodel.units import HOURLY_FIELDS, Unit

ValveOrigin = Literal["segment", "unit"]
Goal = Literal["cost", "emission"]
FEATURES = (
    "valve-points",
    "zones",
    "ramps",
    "losses",
    "reserves",
    "emissions",
    "availability",
    "prices",
    "storage",
    "constraints",
)
_NO_EMISSIONS = {"emission_unit": None, "emission_price": 0.0, "emission_cap": None, "minimize": "cost"}
RESERVES = ("reserve", "quick_reserve")
QUICK_PERIODS = 6
"""Quick reserve is due within ten minutes, so a unit has its hourly ramp divided by this."""


@dataclass(frozen=True)
class Problem:
    """Choose the units' outputs at least cost, so that they sum to demand plus losses.

    A list of demands makes it a day: each hour has its own balance, and ramps tie it to the next.
    `valve_origin` says where a segment's sine starts: at the segment's `lo` or at the unit's `pmin`.
    In each hour Σ min(pmax − P, ramp_up) ≥ `reserve`, and Σ min(pmax − P, ramp_up / 6) ≥ `quick_reserve`.
    The objective is cost + `emission_price` × emission, or the emission alone if `minimize` says so.
    `emission_cap` limits the emission of all hours together. `constraints` are the user's own linear limits.
    """

    units: Sequence[Unit]
    demand: Hourly
    _: KW_ONLY
    losses: Losses | None = None
    valve_origin: ValveOrigin = "segment"
    name: str | None = None
    source: str | None = None
    notes: str | None = None
    reserve: Hourly | None = None
    quick_reserve: Hourly | None = None
    emission_unit: str | None = None
    emission_price: float = 0.0
    emission_cap: float | None = None
    minimize: Goal = "cost"
    constraints: Sequence[Constraint] = ()
    omitted: tuple[str, ...] = field(default=(), compare=False)
    """Constraints that its file states and the problem leaves out, such as "line limits"."""
    unread: tuple[str, ...] = field(default=(), compare=False, repr=False)
    """Other parts of its files that were left out, and could change the answer either way."""
    hour_labels: Sequence[str] = field(default=(), compare=False, repr=False)
    """The user's own name for each hour of a day, such as "08:00". Not saved.

    They are dropped unless there is one for each hour, so a copy with other hours has none.
    """
    _shares: dict[str, str] = field(init=False, repr=False, compare=False)
    """The reserves that were given as shares, so that `modified` can apply them to another demand."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "units", tuple(self.units))
        object.__setattr__(self, "demand", checked_hourly("demand", self.demand))
        if not self.units:
            raise InputError("a system needs at least one unit")
        if not all(isinstance(unit, Unit) for unit in self.units):
            raise InputError("units must be Unit objects")
        if self.valve_origin not in get_args(ValveOrigin):
            raise unknown_name("valve origin", str(self.valve_origin), get_args(ValveOrigin))
        check_unit_count(len(self.units), with_losses=self.losses is not None)
        check_hours(self.hours, len(self.units))
        if self.losses is not None and not isinstance(self.losses, Losses):
            raise InputError("losses must be a Losses object")
        if self.losses is not None and len(self.losses.B) != len(self.units):
            size = len(self.losses.B)
            raise InputError(f"B is {size} × {size}, but the system has {len(self.units)} units")
        self._check_valve_points()
        self._store_reserves()
        self._store_emission_terms()
        self._store_hour_labels()
        self._check_hourly_fields()
        self._store_constraints()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Only the fields: what an earlier release cached in its pickle may have another form."""
        vars(self).update({own.name: state.get(own.name, own.default) for own in fields(self)})

    def _check_hourly_fields(self) -> None:
        for index, unit in enumerate(self.units if self._is_hourly else ()):
            for name in HOURLY_FIELDS if unit.is_hourly else ():
                check_length(f"{self.label(index)}: {name}", getattr(unit, name), self.hours)

    def _store_constraints(self) -> None:
        object.__setattr__(self, "constraints", tuple(self.constraints))
        check_constraint_count(len(self.constraints) + len(stores_of(self)), len(self.units), self.hours)
        for index, constraint in enumerate(self.constraints):
            if not isinstance(constraint, Constraint):
                raise InputError("constraints must be Constraint objects")
            label, count = constraint_label(index, constraint.name), len(constraint.weights)
            if count != len(self.units):
                raise InputError(
                    f"{label} has {count:,} weights, and the system has {len(self.units):,} units"
                )
            check_length(f"{label}: min", constraint.min, self.hours)
            check_length(f"{label}: max", constraint.max, self.hours)

    def _store_hour_labels(self) -> None:
        labels = tuple(" ".join(str(label).split()) for label in self.hour_labels)
        counts_from_one = all(label.lstrip("0") == str(number) for number, label in enumerate(labels, 1))
        is_kept = self.is_day and len(labels) == self.hours and not counts_from_one
        object.__setattr__(self, "hour_labels", labels if is_kept else ())

    def _store_reserves(self) -> None:
        object.__setattr__(self, "_shares", {})
        for name in RESERVES:
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, checked_reserve(name, given, self.demand))
            if isinstance(given, str):
                self._shares[name] = given

    def _store_emission_terms(self) -> None:
        if self.minimize not in get_args(Goal):
            raise unknown_name("objective", str(self.minimize), get_args(Goal))
        if self.emission_unit is not None:
            object.__setattr__(self, "emission_unit", str(self.emission_unit))
        store_numbers(self, "emission_price")
        if self.emission_price < 0:
            raise InputError(f"the emission price {self.emission_price:.12g} is negative")
        if self.emission_price and self.minimize == "emission":
            raise InputError(
                "an emission price has no effect when emission alone is minimised; give only one"
            )
        if isinstance(self.emission_cap, float) and self.emission_cap == math.inf:
            object.__setattr__(self, "emission_cap", None)
        if self.emission_cap is not None:
            store_numbers(self, "emission_cap")
        if uses_emissions(self):
            check_emission_curves(self)

    def _check_valve_points(self) -> None:
        counts = [_valve_point_count(unit) for unit in self.units]
        if sum(counts) > MAX_VALVE_POINTS:
            raise InputError(
                f"{sum(counts):,.0f} valve points are more than the limit of {MAX_VALVE_POINTS:,}; "
                f"{self.label(counts.index(max(counts)))} has the most, {max(counts):,.0f}"
            )

    @cached_property
    def _arrays(self) -> Arrays:
        return flatten(self.units, origin_at_pmin=self.valve_origin == "unit", is_hourly=self._is_hourly)

    @cached_property
    def _is_hourly(self) -> bool:
        return any(unit.is_hourly for unit in self.units)

    @cached_property
    def _stores(self) -> dict[int, Storage]:
        return {index: unit.storage for index, unit in enumerate(self.units) if unit.storage is not None}

    @cached_property
    def has_emissions(self) -> bool:
        """Whether every unit has an emission curve."""
        return all(unit.emission is not None for unit in self.units)

    @property
    def demands(self) -> tuple[float, ...]:
        """One demand an hour, also for a single hour."""
        return as_tuple(self.demand)

    @property
    def hours(self) -> int:
        return len(self.demand) if isinstance(self.demand, tuple) else 1

    @property
    def is_day(self) -> bool:
        """Whether the demand is a list, even of one. A dispatch then has a row for each hour."""
        return isinstance(self.demand, tuple)

    @property
    def left_out(self) -> tuple[str, ...]:
        """Everything in its files that could bear on the answer and is no part of the problem."""
        return (*self.omitted, *self.unread)

    def label(self, index: int) -> str:
        """How messages name the unit at this index: "unit 3", or "unit 3 ('North')"."""
        return unit_label(index, self.units[index].name)

    def hour_label(self, index: int) -> str:
        """How messages name the hour at this index: "hour 9", or "hour 9 (08:00)".

        Where the user numbers the hours otherwise, as from 0, it is their number: "hour 8".
        """
        own = self.hour_labels[index] if self.hour_labels else ""
        if not own:
            return f"hour {index + 1}"
        if self._has_own_hour_numbers:
            return f"hour {own}"
        return f"hour {index + 1} ({'labelled ' if own.isdecimal() else ''}{own})"

    @cached_property
    def _has_own_hour_numbers(self) -> bool:
        labels = self.hour_labels
        return all(label.isdecimal() for label in labels) and len(set(labels)) == len(labels)

    @property
    def features(self) -> tuple[str, ...]:
        """Which of the features below shape this problem."""
        reserves = self.reserve is not None or self.quick_reserve is not None
        ramped = [unit for unit in self.units if unit.ramp_up is not None or unit.ramp_down is not None]
        present = {
            "valve-points": any(part.has_valve_points for unit in self.units for part in unit.segments),
            "fuels": any(len(unit.segments) > 1 for unit in self.units),
            "zones": any(unit.zones for unit in self.units),
            "ramps": any(self.is_day or reserves or unit.previous is not None for unit in ramped),
            "losses": self.losses is not None,
            "reserves": reserves,
            "availability": any(unit.hourly_pmin or unit.hourly_pmax for unit in self.units),
            "prices": any(unit.hourly_price for unit in self.units),
            "storage": bool(stores_of(self)),
            "constraints": bool(self.constraints),
        }
        return tuple(feature for feature, has_it in present.items() if has_it)

    def modified(
        self,
        *,
        demand: HourlyLike | None = None,
        copies: int = 1,
        without: str | Iterable[str] = (),
        valve_origin: str | None = None,
        reserve: ReserveLike | None = None,
        quick_reserve: ReserveLike | None = None,
        emission_price: float | None = None,
        emission_cap: float | None = None,
        minimize: str | None = None,
    ) -> "Problem":
        """A changed copy. Figures given here are final: `copies` does not multiply them.

        `copies` repeats the units, and multiplies the problem's own demand, reserves and emission cap.
        Each copy has the constraints for itself. `without` drops any of "valve-points", "zones", "ramps",
        "losses", "reserves", "emissions", "availability", "prices" and "constraints", or idles the "storage".
        A reserve is MW, a list of MW, or a share such as "5%", which follows later changes of the demand.
        An infinite cap removes the cap.
        """
        dropped = [without] if isinstance(without, str) else list(without)
        for feature in dropped:
            if feature not in FEATURES:
                raise unknown_name("feature", str(feature), FEATURES)
        if isinstance(copies, bool) or not isinstance(copies, Integral) or copies < 1:
            raise InputError(f"copies must be a whole number of at least 1, not {copies!r}")
        options: dict[str, Any] = {
            "demand": None if demand is None else checked_hourly("demand", demand),
            "valve_origin": valve_origin,
            "reserve": reserve,
            "quick_reserve": quick_reserve,
            "emission_price": emission_price,
            "emission_cap": emission_cap,
            "minimize": minimize,
        }
        changes = {name: value for name, value in options.items() if value is not None}
        if not changes and copies == 1 and not dropped:
            return self
        copies = int(copies)
        losses = None if "losses" in dropped else self.losses
        if copies > 1 and losses is not None:
            raise InputError("a system with losses cannot be copied: B does not say how the copies interact")
        check_unit_count(len(self.units) * copies)
        if "reserves" in dropped:
            changes = dict.fromkeys(RESERVES) | changes
        if "emissions" in dropped:
            changes = _NO_EMISSIONS | changes
        if minimize == "emission":
            changes.setdefault("emission_price", 0.0)
        hours = len(as_tuple(changes.setdefault("demand", scaled(self.demand, copies))))
        for name in RESERVES:
            if name not in changes:
                changes[name] = self._carried_reserve(name, hours, copies)
        if "emission_cap" not in changes:
            changes["emission_cap"] = self._carried_cap(hours, copies)
        units = [_stripped(unit, dropped) for unit in self.units] if dropped else list(self.units)
        if hours != self.hours and any(unit.is_hourly for unit in units):
            listed = [name for name in ("availability", "prices") if name in self.features]
            flags = " ".join(f"--without {name}" for name in listed if name not in dropped)
            raise InputError(
                f"its units list figures for {self.hours:,} h, and the new demand is for {hours:,} h; "
                f"give {flags}"
            )
        constraints = () if "constraints" in dropped else self._carried_constraints(hours, copies)
        return replace(self, units=units * copies, losses=losses, constraints=constraints, **changes)

    def _carried_constraints(self, hours: int, copies: int) -> list[Constraint]:
        for index, constraint in enumerate(self.constraints):
            if constraint.over == "day" and hours != self.hours:
                raise InputError(
                    f"{constraint_label(index, constraint.name)} is on a total for {self.hours:,} h, "
                    f"and the new demand is for {hours:,} h; give --without constraints"
                )
        if copies == 1:
            return list(self.constraints)
        check_constraint_count(len(self.constraints) * copies, len(self.units) * copies, hours)
        nothing = [0.0] * len(self.units)
        return [
            replace(own, weights=[*nothing * copy, *own.weights, *nothing * (copies - 1 - copy)])
            for copy in range(copies)
            for own in self.constraints
        ]

    def _carried_reserve(self, name: str, hours: int, copies: int) -> ReserveLike | None:
        reserve = getattr(self, name)
        if name in self._shares or reserve is None:
            return self._shares.get(name)
        if isinstance(reserve, tuple) and len(reserve) != hours:
            if len(set(reserve)) > 1:
                raise InputError(
                    f"its {name} lists {len(reserve):,} hours, and the new demand has {hours:,}; "
                    f"give --{name.replace('_', '-')} too, or --without reserves"
                )
            reserve = reserve[0]
        return scaled(reserve, copies)

    def _carried_cap(self, hours: int, copies: int) -> float | None:
        if self.emission_cap is None:
            return None
        if hours != self.hours:
            raise InputError(
                f"its emission cap is a total for {self.hours:,} h, and the new demand is for {hours:,} h; "
                "give --emission-cap too (inf for none)"
            )
        return times(self.emission_cap, copies)


def arrays_of(problem: Problem) -> Arrays:
    """The problem's flat arrays, built once. For the project's own solvers; not public."""
    return problem._arrays


def with_hour_labels(problem: Problem, labels: Sequence[str]) -> Problem:
    return annotated(problem, hour_labels=labels)


def annotated(problem: Problem, **notes: Sequence[object]) -> Problem:
    """A copy with these fields, such as `hour_labels`, whose reserves are still shares if they were."""
    changes: dict[str, Any] = {**notes, **problem._shares}
    return replace(problem, **changes)


def stores_of(problem: Problem) -> dict[int, Storage]:
    """By the index of their unit."""
    return dict(problem._stores)


def single_demand(problem: Problem) -> float:
    """The demand, for code that knows one hour only."""
    if problem.hours > 1:
        raise InputError(f"this takes one hour, and the system has {problem.hours:,}; --demand MW gives one")
    return problem.demands[0]


def hourly_reserves(problem: Problem) -> tuple[Floats | None, Floats | None]:
    """The reserve and the quick reserve in MW, one figure an hour."""
    slow, quick = (
        None if reserve is None else np.full(problem.hours, reserve, np.float64)
        for reserve in (problem.reserve, problem.quick_reserve)
    )
    return slow, quick


def objective_weights(problem: Problem) -> tuple[float, float]:
    """The objective is the first times the cost, plus the second times the emission."""
    return (0.0, 1.0) if problem.minimize == "emission" else (1.0, problem.emission_price)


def uses_emissions(problem: Problem) -> bool:
    """Whether emission is priced, capped or minimised."""
    return objective_weights(problem)[1] != 0 or problem.emission_cap is not None


def check_emission_curves(problem: Problem) -> None:
    """Refuse curves that the solvers cannot use. Their bounds need each term of each curve to be convex."""
    if not any(unit.emission for unit in problem.units):
        raise InputError(
            "the system has no emission curves, so emission cannot be priced, capped or minimised"
        )
    for index, unit in enumerate(problem.units):
        if (curve := unit.emission) is None:
            raise InputError(f"{problem.label(index)} has no emission curve; give zeros if it emits nothing")
        if curve.quadratic < 0 or (curve.exp_amplitude < 0 and curve.exp_rate != 0):
            name = "quadratic" if curve.quadratic < 0 else "exp_amplitude"
            raise InputError(
                f"{problem.label(index)}: its emission curve has a term that is not convex ({name} "
                f"{getattr(curve, name):.12g} is negative), so emission cannot be priced, capped or minimised"
            )


def hour_of(problem: Problem, hour: int) -> Problem:
    """The hour at this index alone, a relaxation: its dispatch in any feasible day is feasible here.

    `previous` binds only the first hour. Ramps stay, for the reserves. Limits on several hours are dropped.
    """
    if problem.hours == 1:
        return replace(problem, demand=problem.demands[0])
    units = [_in_hour(unit, hour) for unit in problem.units]
    constraints = [
        replace(own, min=_figure_in(own.min, hour), max=_figure_in(own.max, hour))
        for own in problem.constraints
        if own.over == "hour"
    ]
    slow, quick = (None if reserve is None else float(reserve[hour]) for reserve in hourly_reserves(problem))
    return replace(
        problem,
        units=units,
        demand=problem.demands[hour],
        reserve=slow,
        quick_reserve=quick,
        emission_cap=None,
        constraints=constraints,
    )


def _in_hour(unit: Unit, hour: int) -> Unit:
    changes: dict[str, Any] = {
        name: own[hour : hour + 1] for name in HOURLY_FIELDS if (own := getattr(unit, name))
    }
    if unit.previous is not None and hour != 0:
        changes["previous"] = None
    if unit.storage is not None:
        # It is still a store, and holds no reserve. But it has room for whatever it may take or give.
        room = min((abs(unit.pmin) + abs(unit.pmax)), MAX_MAGNITUDE / 2)
        changes["storage"] = Storage(2 * room, room, final=0.0)
    return replace(unit, **changes) if changes else unit


def _figure_in(figures: Hourly | None, hour: int) -> float | None:
    return figures[hour] if isinstance(figures, tuple) else figures


def unit_label(index: int, name: str | None) -> str:
    return f"unit {index + 1} ({name!r})" if name else f"unit {index + 1}"


def _valve_point_count(unit: Unit) -> float:
    angle = 0.0
    for segment in unit.segments:
        if segment.valve_amplitude != 0:
            width = min(segment.hi, unit.pmax) - max(segment.lo, unit.pmin)
            angle += abs(segment.valve_frequency) * max(0.0, width)
    return angle / math.pi


def _stripped(unit: Unit, dropped: list[str]) -> Unit:
    if "valve-points" in dropped:
        smooth = [replace(segment, valve_amplitude=0.0, valve_frequency=0.0) for segment in unit.segments]
        unit = replace(unit, segments=smooth)
    if "zones" in dropped:
        unit = replace(unit, zones=())
    if "ramps" in dropped:
        unit = replace(unit, previous=None, ramp_up=None, ramp_down=None)
    if "emissions" in dropped:
        unit = replace(unit, emission=None)
    if "availability" in dropped:
        unit = replace(unit, hourly_pmin=None, hourly_pmax=None)
    if "prices" in dropped:
        unit = replace(unit, hourly_price=None)
    if "storage" in dropped and unit.storage is not None:
        # A store without its levels would give energy for nothing.
        idle = min(max(0.0, unit.pmin), unit.pmax)
        unit = replace(
            unit, pmin=idle, pmax=idle, hourly_pmin=None, hourly_pmax=None, previous=None, storage=None
        )
    return unit
