"""Figures that are given once or for each hour: demands, reserves, limits and prices."""

import re
from collections.abc import Mapping, Sequence, Set, Sized
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from edmodel.checking import checked_number
from edmodel.errors import InputError
from edmodel.limits import check_hours

Hourly: TypeAlias = float | tuple[float, ...]
HourlyLike: TypeAlias = float | Sequence[float] | NDArray[np.float64]
ReserveLike: TypeAlias = HourlyLike | str
"""MW, MW for each hour, or a share of each hour's demand, such as "5%"."""

_SHARE = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*%\s*")


def checked_hourly(name: str, value: Any) -> Hourly:
    """A float, or a tuple of floats for anything that lists them."""
    if not _is_list(value):
        return checked_number(name, value)
    check_hours(len(value))
    return checked_list(name, value)


def checked_list(name: str, value: Any, of: str = "hour") -> tuple[float, ...]:
    """A number for each hour, or for each of something else."""
    if not _is_list(value) or not len(value):
        fault = "is an empty list" if _is_list(value) else f"must be a list, not {value!r:.40}"
        raise InputError(f"{name} {fault}; give a number for each {of}")
    place = "in" if of == "hour" else "of"
    return tuple(
        checked_number(f"{name} {place} {of} {number}", item) for number, item in enumerate(value, 1)
    )


def _is_list(value: object) -> bool:
    is_sized = isinstance(value, Sized) and not isinstance(value, str | bytes | Mapping | Set)
    return is_sized and getattr(value, "ndim", 1) != 0


def check_length(name: str, figures: Hourly | None, hours: int) -> None:
    if isinstance(figures, tuple) and len(figures) != hours:
        listed = f"{len(figures):,} {'hour' if len(figures) == 1 else 'hours'}"
        raise InputError(f"{name} lists {listed}, and the demand has {hours:,}")


def checked_reserve(name: str, value: object, demand: Hourly) -> Hourly | None:
    """The reserve in MW, or None if it asks for nothing."""
    reserve = _share_of(demand, name, value) if isinstance(value, str) else checked_hourly(name, value)
    figures = as_tuple(reserve)
    check_length(name, reserve, len(as_tuple(demand)))
    if min(figures) < 0:
        raise InputError(f"{name} {min(figures):.12g} is negative")
    if not any(figures):
        return None
    return reserve if isinstance(demand, tuple) else figures[0]


def as_tuple(figures: Hourly) -> tuple[float, ...]:
    return figures if isinstance(figures, tuple) else (figures,)


def times(figure: float, factor: float | Decimal) -> float:
    """Multiplied in decimal, as the figures were written: 3 × 10.1 is 30.3."""
    return float(Decimal(repr(figure)) * Decimal(str(factor)))


def scaled(figures: Hourly, factor: int | Decimal) -> Hourly:
    if isinstance(figures, tuple):
        return tuple(times(figure, factor) for figure in figures)
    return times(figures, factor)


def _share_of(demand: Hourly, name: str, text: str) -> Hourly:
    share = _SHARE.fullmatch(text)
    if share is None:
        raise InputError(
            f"{name} must be a number of MW or a share of the demand such as 5%, not {text!r:.40}"
        )
    if (percent := Decimal(share[1])) < 0:
        raise InputError(f"{name} {text.strip():.40} is negative")
    return checked_hourly(name, scaled(demand, percent / 100))
