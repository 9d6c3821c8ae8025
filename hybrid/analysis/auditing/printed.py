"""What a printed figure stands for: its value, give or take one unit of its last decimal."""

import re
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from edmodel import InputError
from edmodel.checking import checked_number
from edmodel.formats.numerals import Figure as Figure
from edmodel.formats.numerals import as_decimal as as_decimal
from edmodel.formats.numerals import plain_text, printed_values
from edmodel.formats.text import quoted

_CURRENCY = r"(?:US ?\$|[$€£₹¥]|USD|EUR|GBP|INR|Rs\.?)"
_RATE = r"(?:(?:/|per) ?(?:hour|hrs?|h)\.?)"
_COST_UNIT = re.compile(
    rf"(?:^|(?<=^[-+])){_CURRENCY}|\(?(?:{_CURRENCY} ?{_RATE}?|{_RATE})\)?$", re.IGNORECASE
)
_EMISSION_UNIT = re.compile(rf"\(?(?:lbs?|kg|t|tons?|tonnes?) ?{_RATE}?\)?$", re.IGNORECASE)
_LEAST_SIGNIFICANT_DIGITS = 5
# Of so many figures printed to one length, some would end in a zero: 24 times in 25.
_ENOUGH_TO_END_IN_ZERO = 30
# A row or column with this many short fractions, and no full one, was printed to fewer decimals.
_LEAST_SHORT_ENTRIES = 3
# The powers of ten that a last digit may have.
_FINEST_PLACE, _COARSEST_PLACE = -30, 15
# A reading fits a system if it is within this factor of the system's typical figure.
_SIZE_FACTOR = 3
_LONGEST_FIGURE = 200


class Derivation(NamedTuple):
    """How a figure follows from other printed numbers, and the range that their rounding gives it."""

    source: str
    low: float
    high: float


class Printed(NamedTuple):
    """A figure that stands for anything from `low` to `high`."""

    value: Decimal
    step: Decimal
    derivation: Derivation | None = None

    @property
    def low(self) -> float:
        return self.derivation.low if self.derivation else float(self.value - self.step)

    @property
    def high(self) -> float:
        return self.derivation.high if self.derivation else float(self.value + self.step)


def readings_of(figure: Figure, name: str = "the cost") -> list[Printed]:
    """What the figure may mean, the usual reading first. Text such as 17,964 or 17.964 has two."""
    scientific = False
    if isinstance(figure, str):
        text = plain_text(figure)
        unit = _EMISSION_UNIT if name == "the emission" else _COST_UNIT
        text = unit.sub("", text).strip() if len(text) < _LONGEST_FIGURE else ""
        values = printed_values(text)
        scientific = bool(re.search(r"[eEdDx×*·]", text))
        if not values:
            raise InputError(
                f"{name} {quoted(figure)} is not a number; write it as printed, such as 8,234.07"
            )
        readings = list(dict.fromkeys(values[mark] for mark in ".," if mark in values))
    else:
        readings = [as_decimal(name, figure)]
    for value in readings:
        checked_number(name, value)
    return [Printed(value, Decimal(1).scaleb(_last_place(value, scientific))) for value in readings]


def likeliest(readings: Sequence[Printed], typical: float | None) -> Printed:
    """The usual reading, unless only the other, a thousand times away, is of the system's size."""
    fitting = [
        cost for cost in readings if typical and 1 / _SIZE_FACTOR < float(cost.value) / typical < _SIZE_FACTOR
    ]
    return (fitting or readings)[0]


def output_steps(rows: Sequence[Sequence[Decimal]], limits: Sequence[Collection[float]]) -> list[list[float]]:
    """How far each output of one table, hours × units, may lie from its printed value.

    The table's precision is that of its finest entry, so 140 beside 110.799825 is exact to six decimals. Two
    things widen it. A table that may have been printed to a number of significant digits gives its large
    entries fewer decimals. And an entry with a shorter fraction keeps its own last place, unless the table
    only left out its final zeros. `limits` holds the ends of each unit's allowed ranges.
    """
    outputs = {str(output): output for row in rows for output in row}.values()
    nonzero = [output for output in outputs if output]
    finest = min(map(_last_place, nonzero), default=0)
    digits = max([_LEAST_SIGNIFICANT_DIGITS, *(one.adjusted() - _last_place(one) + 1 for one in nonzero)])

    def usual(output: Decimal) -> int:
        return max(finest, output.adjusted() - digits + 1) if output else finest

    def short_and_full(entries: Iterable[Decimal]) -> tuple[int, int]:
        fractions = {entry for entry in entries if entry != entry.to_integral_value()}
        short = sum(_written_place(entry) > usual(entry) for entry in fractions)
        return short, len(fractions) - short

    def is_shorter_throughout(entries: Iterable[Decimal]) -> bool:
        short, full = short_and_full(entries)
        return short >= _LEAST_SHORT_ENTRIES and not full

    # Programs write 400.0 for a whole number, and no other zero at the end of a fraction.
    unpadded = not any(_written_place(one) < min(-1, _last_place(one)) for one in outputs)
    short, full = short_and_full(outputs)
    stripped = unpadded and full >= max(_ENOUGH_TO_END_IN_ZERO, 2 * short)
    coarse_units = [is_shorter_throughout(column) for column in zip(*rows, strict=True)]

    def step(output: Decimal, unit: int, coarse_hour: bool) -> float:
        exact = (
            _written_place(output) == 0
            or (stripped and not coarse_hour and not coarse_units[unit])
            or (unpadded and output == output.to_integral_value() and float(output) in limits[unit])
        )
        return 10.0 ** (
            usual(output) if exact else max(usual(output), min(_COARSEST_PLACE, _written_place(output)))
        )

    return [
        [step(output, unit, coarse) for unit, output in enumerate(row)]
        for row, coarse in zip(rows, map(is_shorter_throughout, rows), strict=True)
    ]


def _written_place(value: Decimal) -> int:
    return int(value.as_tuple().exponent)


def _last_place(value: Decimal, scientific: bool = False) -> int:
    """The power of ten of the last digit, not counting zeros that may pad a fraction."""
    _, digits, exponent = value.as_tuple()
    place = int(exponent)
    if not value:
        return max(0, min(place, _COARSEST_PLACE))
    zeros = len(digits) - len("".join(map(str, digits)).rstrip("0"))
    # Only exponent notation ends above the units, and there every digit but the first follows the point.
    return max(_FINEST_PLACE, place + zeros if scientific or place > 0 else min(0, place + zeros))
