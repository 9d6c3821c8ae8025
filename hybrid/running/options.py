"""The defaults and checks of the options that all solves share."""

from numbers import Integral, Real

from edmodel import InputError

DEFAULT_GAP = 1e-9
DEFAULT_TIME_LIMIT = 60.0


def check_stopping(gap: float, time_limit: float) -> None:
    if not isinstance(gap, Real) or not 0 <= float(gap) < float("inf"):
        raise InputError(f"the gap must be a number of at least 0, not {gap!r}")
    if not isinstance(time_limit, Real) or not float(time_limit) >= 0:
        raise InputError(f"the time limit must be at least 0 seconds, not {time_limit!r}")


def whole_number(name: str, value: object, *, least: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)
