"""Numbers as people type them: 0,0011 or −.3975E0 or 1.2×10⁻³ or 1 200."""

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from numbers import Integral, Real

import numpy as np

from edmodel.checking import checked_number
from edmodel.errors import InputError
from edmodel.formats.text import quoted
from edmodel.limits import MAX_MAGNITUDE

Figure = str | float | Decimal

# A figure such as 1.234 that differs from the others of its column by this factor has the wrong decimal mark.
OUTLIER_RATIO = 30
NOT_CALCULATED = "a formula with no saved value"
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("−–—‐‑‒﹣－", "-")
    | dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u200e\u200f\u202a\u202c\u2060\ufeff", "")
    | dict(zip("０１２３４５６７８９．，＋’∗", "0123456789.,+'*", strict=True))
)
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
POWER_OF_TEN = r"10 ?(?:(?:\^|\*\*) ?[({]?[-+]?[0-9]{1,3}[)}]?|-[0-9]{1,2}|[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]{1,3})"
_NUMBER = re.compile(
    r"'?(?P<sign>[-+]?) ?(?:[$€£₹] ?(?P<late_sign>-?))?(?P<digits>[.,]?[0-9][0-9.,' ]{0,400}?)"
    rf"(?: ?[eEdD] ?(?P<exponent>[-+]? ?[0-9]{{1,4}})| ?[x×*·] ?(?P<power>{POWER_OF_TEN}))?(?: ?(?:MW"
    r"|[$€£]))?"
)
_PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?")
# A factor in a heading or a title: ×10⁻³, 1e-4, x1000, "in thousands".
SCALE_FACTOR = re.compile(
    r"10 ?(?:\^|\*\*|[⁻⁰¹²³⁴⁵⁶⁷⁸⁹])|\b1(?:\.0*)?e[-+]?[0-9]|(?:[×*·]|\bx) ?(?:10|0\.0*1\b)"
    r"|/ ?100+\b|\b100+ ?[×*]|\(10-[0-9]|\b(?:thousand|million|lakh)s?\b|['’]000",
    re.IGNORECASE,
)
_RANGES = re.compile(r"[\[(]? ?\d[\d.]* ?[-–, ] ?\d[-–\d.,;\[\]() ]*")
_DATE = re.compile(r"\d+-\d+-\d+")
_DIGITS = {
    ".": re.compile(
        r"(?:[0-9]*|[1-9][0-9]{0,2}([,' ])[0-9]{3}(?:\1[0-9]{3})*"
        r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3})(?:\.[0-9]*)?"  # Indian grouping: 1,21,412.5
    ),
    ",": re.compile(r"(?:[0-9]*|[1-9][0-9]{0,2}([.' ])[0-9]{3}(?:\1[0-9]{3})*)(?:,[0-9]+)?"),
}


def plain_text(text: str) -> str:
    """The text with ASCII for typographic dashes, spaces and digits, and without its margins."""
    return (text if text.isascii() else text.translate(_TYPOGRAPHY)).strip()


def is_number(text: str) -> bool:
    """Whether the text is a number under either decimal mark."""
    return bool(_PLAIN.fullmatch(text) or printed_values(text))


def is_range(text: str) -> bool:
    """Whether the text is one or more pairs of numbers, such as "120-150" or "[120 150] [185 225]"."""
    return bool(_RANGES.fullmatch(text[:400])) and not _DATE.match(text)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that these cells show, for `parse_number`.

    It is "." or ",", or "both" if they mix the two, or None if no cell tells.
    """
    marks: set[str] = set()
    for cell in cells:
        if "," in cell or ("." in cell and "." not in marks):
            readings = printed_values(cell)
            if len(readings) == 1:
                marks.update(readings)
    return "both" if len(marks) == 2 else next(iter(marks), None)


def parse_number(text: str, decimal: str | None = None) -> float:
    """The finite number in a cell.

    Only text such as 1,234 or 1.234 needs `decimal`, the file's mark. Without one, a point is decimal and
    such a comma is refused.
    """
    if decimal in (".", None) and _PLAIN.fullmatch(text):
        number = float(text)
    else:
        readings = {mark: float(value) for mark, value in printed_values(text).items()}
        if text == NOT_CALCULATED:
            raise InputError(
                f"it is {text}; recalculate the workbook in a spreadsheet and save it, or type the figure"
            )
        if not readings:
            raise InputError(f"{quoted(text)} is not a number" if text.strip() else "the cell is empty")
        if len(set(readings.values())) == 1:
            number = next(iter(readings.values()))
        elif decimal in readings or (decimal is None and "," not in text):
            number = readings[decimal or "."]
        else:
            low, high = sorted(readings.values(), key=abs)
            raise InputError(
                f"{quoted(text)} may be {low:.12g} or {high:.12g}; use one decimal mark and no thousands "
                "separator"
            )
    if not math.isfinite(number):
        raise InputError(f"{quoted(text)} is too large a number")
    return number


def parse_printed_number(text: str, decimal: str | None) -> Decimal:
    """As `parse_number`, but with its digits as printed."""
    value = parse_number(text, decimal)
    return next(
        (each for each in printed_values(text).values() if float(each) == value), Decimal(repr(value))
    )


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


def plain_numbers(cells: Sequence[str], decimal: str | None) -> list[float] | None:
    """A quick way through many cells, if all are plain numbers of a usable size."""
    if decimal not in (".", None) or not all(map(_PLAIN.fullmatch, cells)):
        return None
    numbers = list(map(float, cells))
    return numbers if max(map(abs, numbers), default=0) <= MAX_MAGNITUDE else None


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are 1, 2, 3 and so on, or 0, 1, 2."""
    return len(cells) > 1 and any(
        all(cell.removesuffix(".0") == str(number) for number, cell in enumerate(cells, start))
        for start in (0, 1)
    )


def exponent_of(power_of_ten: str) -> int:
    """The exponent in text that `POWER_OF_TEN` matches."""
    return int(re.sub(r"[^-0-9]", "", power_of_ten[2:].translate(_SUPERSCRIPTS)))


def printed_values(text: str) -> dict[str, Decimal]:
    """The text's value, with its digits as printed, under each decimal mark that it fits."""
    match = _NUMBER.fullmatch(plain_text(text))
    if not match or (match["sign"] and match["late_sign"]):
        return {}
    exponent = exponent_of(match["power"]) if match["power"] else (match["exponent"] or "0").replace(" ", "")
    readings = {}
    for mark, pattern in _DIGITS.items():
        if pattern.fullmatch(match["digits"]):
            digits = re.sub(f"[^0-9{mark}]", "", match["digits"]).replace(",", ".")
            readings[mark] = Decimal(f"{match['sign'] or match['late_sign'] or ''}{digits}e{exponent}")
    return readings
