"""Arithmetic as compiled code does it, where Python's differs.

Sums, products and comparisons of floats are the same IEEE operations in both. But Python raises where
compiled code gives infinity or NaN, and it takes whole powers by another route. Its integers do not wrap
around: only the random generator relies on that, and its words stay NumPy's uint64, which does.
"""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

_INT64 = 2**63


class _Zero:
    """A divisor that gives what NumPy's does."""

    __array_ufunc__ = None

    def __init__(self, zero: float) -> None:
        self._zero = zero

    def __rtruediv__(self, dividend: float) -> Any:
        return np.true_divide(dividend, self._zero).item()

    def __rfloordiv__(self, dividend: float) -> Any:
        return np.floor_divide(dividend, self._zero).item()

    def __rmod__(self, dividend: float) -> Any:
        return np.remainder(dividend, self._zero).item()


def divisor(value: float) -> float | _Zero:
    return value or _Zero(value)


class Exponent:
    __array_ufunc__ = None

    def __init__(self, exponent: float) -> None:
        self._exponent = exponent

    def __rpow__(self, base: float) -> Any:
        if not isinstance(self._exponent, int):
            return _power(base, self._exponent)
        power, left = type(base)(1), abs(self._exponent)
        while left:
            if left & 1:
                power *= base
            base, left = base * base, left >> 1
        return power if self._exponent >= 0 else 1.0 / divisor(power)


def _never_raising(function: Callable[..., float], special: Callable[..., Any]) -> Callable[..., float]:
    """The C library's value, as when compiled. NumPy, whose last digit may differ, gives only inf or NaN."""

    def total(*arguments: float) -> float:
        try:
            return function(*arguments)
        except (ValueError, OverflowError):
            return float(special(*arguments))

    return total


def _to_int64(function: Callable[[float], int]) -> Callable[[float], int]:
    """Out of range, compiled code gives a number without meaning. This is the one that x86 gives."""
    return lambda value: function(value) if -_INT64 <= value < _INT64 else -_INT64


def _to_whole_float(function: Callable[[float], int]) -> Callable[[float], float]:
    return lambda value: math.copysign(function(value), value) if math.isfinite(value) else value


_power = _never_raising(math.pow, np.power)
_PARTIAL = {
    name: getattr(np, f"arc{name[1:]}" if name in ("asin", "acos") else name)
    for name in ("sqrt", "exp", "expm1", "log", "log1p", "log2", "log10", "sin", "cos", "tan", "asin", "acos")
}

MATH = SimpleNamespace(
    **vars(math)
    | {name: _never_raising(getattr(math, name), special) for name, special in _PARTIAL.items()}
    | {"pow": _power, "floor": _to_int64(math.floor), "ceil": _to_int64(math.ceil)}
)
NUMPY = SimpleNamespace(
    **vars(np)
    | {name: _to_whole_float(f) for name, f in (("rint", round), ("floor", math.floor), ("ceil", math.ceil))}
)
BUILTINS = {"int": _to_int64(int), "round": _to_int64(round)}
