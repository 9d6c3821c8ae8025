"""The labels of a profile's hours: numbers, times of day or timestamps."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import pairwise

from edmodel.errors import InputError
from edmodel.formats.numerals import plain_text
from edmodel.formats.text import quoted

_CLOCK = re.compile(
    r"(?<![\d:.])(\d{1,2})(?:[:h](\d\d)(?::\d\d(?:\.\d+)?)?(?: ?([ap])\.?m\b)?| ?([ap])\.?m\b)", re.IGNORECASE
)
_NUMBER = re.compile(r"[^\W\d]{0,8}[ _.#]?0*(\d{1,5}(?:[.,]\d+)?)(?: ?[^\W\d]{1,5}|\.| ?(?:-|to) ?\d{1,2})?")


def hour_in(label: str) -> float | None:
    """The label as a count of hours from some start. Of a span such as "1-2", that is where it begins."""
    text = plain_text(label)[:60]
    if re.match(r"\d{4}-\d\d-\d\d", text) and not text.startswith(
        ("1899", "1900")
    ):  # Those are Excel's times.
        try:
            moment = datetime.fromisoformat(text)
            return (moment - datetime(2000, 1, 1, tzinfo=moment.tzinfo and UTC)).total_seconds() / 3600
        except ValueError:
            pass
    if clock := _CLOCK.search(text):
        half = (clock[3] or clock[4] or "").lower()
        hour = int(clock[1]) % 12 + 12 * (half == "p") if half else int(clock[1])
        return hour + int(clock[2] or 0) / 60
    number = _NUMBER.fullmatch(text)
    return float(number[1].replace(",", ".")) if number else None


def counts_hours(labels: Sequence[str]) -> bool:
    """Whether cells without a heading are surely hours: times, or small numbers that mostly rise by 1."""
    hours = [hour for label in labels if (hour := hour_in(label)) is not None]
    if len(hours) < max(len(labels) - 1, 2):
        return False
    steps = [right - left for left, right in pairwise(sorted(set(hours)))]
    is_timed = ":" in labels[0] or not labels[0][:1].isdigit()
    return is_timed or (min(hours) <= 24 and 2 * steps.count(1) >= len(hours) - 1)


def order_of_hours(labels: Sequence[str], places: Sequence[str]) -> list[int]:
    """The indices of the labels in order of time. A missing or repeated hour, or another step, is refused."""
    stated = [hour_in(label) for label in labels]
    hours = [hour for hour in stated if hour is not None]
    in_file = list(range(len(labels)))
    if not hours and not any(re.search(r"\d", label) for label in labels):
        return in_file
    if None in stated:
        index = stated.index(None)
        raise InputError(f"{places[index]}: {quoted(labels[index])} is not an hour")
    # The hours of a day start again at midnight.
    slips = [
        k for k, (left, right) in enumerate(pairwise(hours), 1) if round(right - left, 2) not in (1, -23)
    ]
    in_time = sorted(in_file, key=hours.__getitem__)
    if not slips or all(round(hours[right] - hours[left], 2) == 1 for left, right in pairwise(in_time)):
        return in_time if slips else in_file
    raise InputError(
        f"{places[slips[0]]}: {quoted(labels[slips[0]])} follows {quoted(labels[slips[0] - 1])}; a "
        "profile has one "
        "demand for every hour, with none missing or repeated"
    )
