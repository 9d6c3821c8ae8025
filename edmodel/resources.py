"""Stores of energy, and users' own linear constraints."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal, get_args

from edmodel.checking import store_numbers
from edmodel.errors import InputError, unknown_name
from edmodel.hourly import Hourly, as_tuple, checked_hourly, checked_list

Over = Literal["hour", "day"]


@dataclass(frozen=True, slots=True)
class Storage:
    """What makes a unit a store, in MWh. The unit charges where its output is below zero.

    After each hour it holds what it held, plus `charge_efficiency` × what it took, less what it gave ÷
    `discharge_efficiency`. That lies from `minimum` to `capacity`, and ends at `final` or above, which is
    `initial` by default.
    """

    capacity: float
    initial: float
    _: KW_ONLY
    minimum: float = 0.0
    final: float | None = None
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0

    def __post_init__(self) -> None:
        store_numbers(self, "capacity", "initial", "minimum", "charge_efficiency", "discharge_efficiency")
        if self.final is not None:
            store_numbers(self, "final")
        for name in ("charge_efficiency", "discharge_efficiency"):
            if not 0 < (efficiency := getattr(self, name)) <= 1:
                advice = (
                    f"; write {efficiency:.12g}% as {efficiency / 100:.12g}" if 1 < efficiency <= 100 else ""
                )
                raise InputError(f"{name} {efficiency:.12g} must be above 0 and at most 1{advice}")
        for name in ("capacity", "minimum", "initial", "final"):
            if (level := getattr(self, name)) is not None and not 0 <= level <= self.capacity:
                fault = "is negative" if level < 0 else f"is above the capacity of {self.capacity:.12g} MWh"
                raise InputError(f"{name} {level:.12g} {fault}")
        if self.initial < self.minimum:
            raise InputError(f"initial {self.initial:.12g} is below the minimum of {self.minimum:.12g} MWh")

    @property
    def least_final(self) -> float:
        """The least that it may hold after the last hour."""
        return max(self.initial if self.final is None else self.final, self.minimum)


@dataclass(frozen=True, slots=True)
class Constraint:
    """Limits on Σ weight × output, with one weight a unit: in each hour, or on its sum `over` the day.

    In each hour, `min` and `max` may be lists of one figure an hour.
    """

    weights: Sequence[float]
    _: KW_ONLY
    min: Hourly | None = None
    max: Hourly | None = None
    name: str | None = None
    over: Over = "hour"

    def __post_init__(self) -> None:
        object.__setattr__(self, "weights", checked_list("weights", self.weights, of="unit"))
        if self.name is not None:
            object.__setattr__(self, "name", str(self.name))
        if self.over not in get_args(Over):
            raise unknown_name("value of 'over'", str(self.over), get_args(Over))
        if not any(self.weights):
            raise InputError("all its weights are zero")
        if self.min is None and self.max is None:
            raise InputError("it needs a min, a max or both")
        for side in ("min", "max"):
            if getattr(self, side) is not None:
                object.__setattr__(self, side, checked_hourly(side, getattr(self, side)))
            if self.over == "day" and isinstance(getattr(self, side), tuple):
                raise InputError(f"its {side} is a list, but a sum over the day has one limit")
        if self.min is not None and self.max is not None:
            _check_order(as_tuple(self.min), as_tuple(self.max))


def _check_order(least: tuple[float, ...], most: tuple[float, ...]) -> None:
    hours = max(len(least), len(most))
    pairs = zip(*(own * hours if len(own) == 1 else own for own in (least, most)), strict=False)
    for hour, (lo, hi) in enumerate(pairs, 1):
        if lo > hi:
            raise InputError(f"min {lo:.12g} is above max {hi:.12g}{f' in hour {hour}' if hours > 1 else ''}")


def constraint_label(index: int, name: str | None) -> str:
    return f"constraint {index + 1} ({name!r})" if name else f"constraint {index + 1}"
