"""A dispatch problem, and the modifiers that derive one problem from another."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from decimal import Decimal
from functools import cached_property
from numbers import Integral
from typing import Literal, cast, get_args

from edmodel.arrays import Arrays, flatten
from edmodel.errors import InputError, unknown_name
from edmodel.limits import MAX_VALVE_POINTS, check_unit_count
from edmodel.losses import Losses
from edmodel.units import Unit, store_numbers

ValveOrigin = Literal["segment", "unit"]
FEATURES = ("valve-points", "zones", "ramps", "losses")


@dataclass(frozen=True)
class Problem:
    """Choose the units' outputs at least cost, so that they sum to demand plus losses.

    `valve_origin` says where a segment's sine starts: at the segment's `lo` or at the unit's `pmin`.
    """

    units: Sequence[Unit]
    demand: float
    _: KW_ONLY
    losses: Losses | None = None
    valve_origin: ValveOrigin = "segment"
    name: str | None = None
    source: str | None = None
    notes: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "units", tuple(self.units))
        store_numbers(self, "demand")
        if not self.units:
            raise InputError("a system needs at least one unit")
        if not all(isinstance(unit, Unit) for unit in self.units):
            raise InputError("units must be Unit objects")
        if self.valve_origin not in get_args(ValveOrigin):
            raise unknown_name("valve origin", str(self.valve_origin), get_args(ValveOrigin))
        check_unit_count(len(self.units), with_losses=self.losses is not None)
        if self.losses is not None and not isinstance(self.losses, Losses):
            raise InputError("losses must be a Losses object")
        if self.losses is not None and len(self.losses.B) != len(self.units):
            size = len(self.losses.B)
            raise InputError(f"B is {size} × {size}, but the system has {len(self.units)} units")
        self._check_valve_points()

    def _check_valve_points(self) -> None:
        counts = [_valve_point_count(unit) for unit in self.units]
        if sum(counts) > MAX_VALVE_POINTS:
            raise InputError(
                f"{sum(counts):,.0f} valve points are more than the limit of {MAX_VALVE_POINTS:,}; "
                f"{self.label(counts.index(max(counts)))} has the most, {max(counts):,.0f}"
            )

    @cached_property
    def _arrays(self) -> Arrays:
        return flatten(self.units, origin_at_pmin=self.valve_origin == "unit")

    def label(self, index: int) -> str:
        """How messages name the unit at this index: "unit 3", or "unit 3 ('North')"."""
        return unit_label(index, self.units[index].name)

    @property
    def features(self) -> tuple[str, ...]:
        """Which of valve-points, fuels, zones, ramps and losses this problem has."""
        present = {
            "valve-points": any(part.has_valve_points for unit in self.units for part in unit.segments),
            "fuels": any(len(unit.segments) > 1 for unit in self.units),
            "zones": any(unit.zones for unit in self.units),
            "ramps": any(unit.ramp_up is not None or unit.ramp_down is not None for unit in self.units),
            "losses": self.losses is not None,
        }
        return tuple(feature for feature, has_it in present.items() if has_it)

    def modified(
        self,
        *,
        demand: float | None = None,
        copies: int = 1,
        without: str | Iterable[str] = (),
        valve_origin: str | None = None,
    ) -> "Problem":
        """A changed copy.

        `copies` repeats the units and multiplies the demand, unless `demand` is given.
        `without` drops any of "valve-points", "zones", "ramps" and "losses".
        """
        dropped = [without] if isinstance(without, str) else list(without)
        for feature in dropped:
            if feature not in FEATURES:
                raise unknown_name("feature", str(feature), FEATURES)
        if isinstance(copies, bool) or not isinstance(copies, Integral) or copies < 1:
            raise InputError(f"copies must be a whole number of at least 1, not {copies!r}")
        if demand is None and copies == 1 and not dropped and valve_origin is None:
            return self
        losses = None if "losses" in dropped else self.losses
        if copies > 1 and losses is not None:
            raise InputError("a system with losses cannot be copied: B does not say how the copies interact")
        check_unit_count(len(self.units) * int(copies))
        units = [_stripped(unit, dropped) for unit in self.units] if dropped else list(self.units)
        return replace(
            self,
            units=units * copies,
            demand=float(Decimal(repr(self.demand)) * int(copies)) if demand is None else demand,
            losses=losses,
            valve_origin=self.valve_origin if valve_origin is None else cast(ValveOrigin, valve_origin),
        )


def arrays_of(problem: Problem) -> Arrays:
    """The problem's flat arrays, built once. For the project's own solvers; not public."""
    return problem._arrays


def unit_label(index: int, name: str | None) -> str:
    return f"unit {index + 1} ({name!r})" if name else f"unit {index + 1}"


def _valve_point_count(unit: Unit) -> float:
    return (
        sum(
            abs(segment.valve_frequency) * max(0.0, min(segment.hi, unit.pmax) - max(segment.lo, unit.pmin))
            for segment in unit.segments
            if segment.valve_amplitude != 0
        )
        / math.pi
    )


def _stripped(unit: Unit, dropped: list[str]) -> Unit:
    if "valve-points" in dropped:
        smooth = [replace(segment, valve_amplitude=0.0, valve_frequency=0.0) for segment in unit.segments]
        unit = replace(unit, segments=smooth)
    if "zones" in dropped:
        unit = replace(unit, zones=())
    if "ramps" in dropped:
        unit = replace(unit, previous=None, ramp_up=None, ramp_down=None)
    return unit
