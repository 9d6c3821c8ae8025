"""Figures in MW that are given once or for each hour: demands and reserves."""

import re
from collections.abc import Mapping, Sequence, Set, Sized
from decimal import Decimal
from typing import Any, TypeAlias

from edmodel.arrays import Floats
from edmodel.errors import InputError
from edmodel.limits import check_hours
from edmodel.units import checked_number

Hourly: TypeAlias = float | tuple[float, ...]
HourlyLike: TypeAlias = float | Sequence[float] | Floats
ReserveLike: TypeAlias = HourlyLike | str
"""MW, MW for each hour, or a share of each hour's demand, such as "5%"."""

_SHARE = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*%\s*")


def checked_hourly(name: str, value: Any) -> Hourly:
    """A float, or a tuple of floats for anything that lists them."""
    is_list = isinstance(value, Sized) and not isinstance(value, str | bytes | Mapping | Set)
    if not is_list or getattr(value, "ndim", 1) == 0:
        return checked_number(name, value)
    if not len(value):
        raise InputError(f"{name} is an empty list; give a number for each hour")
    check_hours(len(value))
    return tuple(checked_number(f"{name} in hour {hour}", item) for hour, item in enumerate(value, 1))


def checked_reserve(name: str, value: object, demand: Hourly) -> Hourly | None:
    """The reserve in MW, or None if it asks for nothing."""
    reserve = _share_of(demand, name, value) if isinstance(value, str) else checked_hourly(name, value)
    figures = as_tuple(reserve)
    if isinstance(reserve, tuple) and len(reserve) != len(as_tuple(demand)):
        raise InputError(f"{name} lists {len(reserve):,} hours, and the demand has {len(as_tuple(demand)):,}")
    if min(figures) < 0:
        raise InputError(f"{name} {min(figures):.12g} is negative")
    if not any(figures):
        return None
    return reserve if isinstance(demand, tuple) else figures[0]


def as_tuple(figures: Hourly) -> tuple[float, ...]:
    return figures if isinstance(figures, tuple) else (figures,)


def times(figure: float, factor: int | Decimal) -> float:
    """Multiplied in decimal, as the figures were written: 3 × 10.1 is 30.3."""
    return float(Decimal(repr(figure)) * factor)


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
