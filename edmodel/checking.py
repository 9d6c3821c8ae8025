"""Checking the numbers that users give."""

import math
from decimal import Decimal
from numbers import Real

from edmodel.errors import InputError
from edmodel.limits import MAX_MAGNITUDE


def checked_number(name: str, value: object) -> float:
    """The value as a float, if it is a finite number of a usable size."""
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, Real | Decimal)):
        raise InputError(f"{name} must be a number, not {value!r:.40}")
    try:
        number = float(value)
    except OverflowError:
        raise InputError(f"{name} is beyond the limit of {MAX_MAGNITUDE:g}: too large a number") from None
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {'NaN' if math.isnan(number) else number}")
    if abs(number) > MAX_MAGNITUDE:
        raise InputError(f"{name} {number:g} is beyond the limit of {MAX_MAGNITUDE:g}")
    return number


def store_numbers(owner: object, *names: str) -> None:
    """Replace these fields of a frozen dataclass by checked floats."""
    for name in names:
        object.__setattr__(owner, name, checked_number(name, getattr(owner, name)))
