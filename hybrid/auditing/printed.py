"""What a printed figure stands for: its value, give or take one unit of its last decimal."""

import re
from collections.abc import Sequence
from decimal import Decimal
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np

from edmodel import InputError
from edmodel.formats.numerals import plain_text, printed_values
from edmodel.formats.text import quoted
from edmodel.units import checked_number

Figure = str | float | Decimal

_CURRENCY = r"(?:US ?\$|[$€£₹¥]|USD|EUR|GBP|INR|Rs\.?)"
_RATE = r"(?:(?:/|per) ?(?:hour|hrs?|h)\.?)"
_COST_UNIT = re.compile(
    rf"(?:^|(?<=^[-+])){_CURRENCY}|\(?(?:{_CURRENCY} ?{_RATE}?|{_RATE})\)?$", re.IGNORECASE
)
_LEAST_SIGNIFICANT_DIGITS = 5
_FINEST_PLACE = -30


class PrintedCost(NamedTuple):
    """A cost that stands for anything from `low` to `high`."""

    value: Decimal
    step: Decimal

    @property
    def low(self) -> float:
        return float(self.value - self.step)

    @property
    def high(self) -> float:
        return float(self.value + self.step)


def cost_readings(cost: Figure) -> list[PrintedCost]:
    """What the cost may mean, the usual reading first. Text such as 17,964 or 17.964 has two."""
    scientific = False
    if isinstance(cost, str):
        text = plain_text(cost)
        text = _COST_UNIT.sub("", text).strip() if len(text) < 200 else ""
        values = printed_values(text)
        scientific = bool(re.search(r"[eEdDx×*·]", text))
        if not values:
            raise InputError(
                f"the cost {quoted(cost)} is not a number; write it as printed, such as 8,234.07"
            )
        readings = list(dict.fromkeys(values[mark] for mark in ".," if mark in values))
    else:
        readings = [as_decimal("the cost", cost)]
    for value in readings:
        checked_number("the cost", value)
    return [PrintedCost(value, Decimal(1).scaleb(_last_place(value, scientific))) for value in readings]


def likeliest(readings: Sequence[PrintedCost], typical: float | None) -> PrintedCost:
    """The usual reading, unless only the other, a thousand times away, is of the system's size."""
    fitting = [cost for cost in readings if typical and 1 / 3 < float(cost.value) / typical < 3]
    return (fitting or readings)[0]


def as_decimal(name: str, number: object) -> Decimal:
    """A number with the digits that Python prints for it."""
    checked_number(name, number)
    if isinstance(number, Decimal):
        return number
    if isinstance(number, Integral):
        return Decimal(int(number))
    assert isinstance(number, Real)
    # A single-precision number prints fewer digits than the double that it converts to.
    return Decimal(str(number) if isinstance(number, np.floating) else repr(float(number)))


def output_steps(outputs: Sequence[Decimal]) -> list[float]:
    """How far each output of one table may lie from its printed value.

    The table's precision is that of its finest entry, so 140 beside 110.799825 is exact to six decimals. Two
    things widen it: an entry with a shorter fraction keeps its own last place, and a table that may have been
    printed to a number of significant digits gives its large entries fewer decimals.
    """
    nonzero = [output for output in outputs if output]
    finest = min(map(_last_place, nonzero), default=0)
    digits = max(
        [_LEAST_SIGNIFICANT_DIGITS, *(value.adjusted() - _last_place(value) + 1 for value in nonzero)]
    )
    steps = []
    for output in outputs:
        place = max(finest, output.adjusted() - digits + 1) if output else finest
        if output != output.to_integral_value():
            place = max(place, int(output.as_tuple().exponent))
        steps.append(10.0**place)
    return steps


def _last_place(value: Decimal, scientific: bool = False) -> int:
    """The power of ten of the last digit, not counting zeros that may pad a fraction."""
    _, digits, exponent = value.as_tuple()
    place = int(exponent)
    if not value:
        return max(0, min(place, 15))
    zeros = len(digits) - len("".join(map(str, digits)).rstrip("0"))
    # Only exponent notation ends above the units, and there every digit but the first follows the point.
    return max(_FINEST_PLACE, place + zeros if scientific or place > 0 else min(0, place + zeros))
