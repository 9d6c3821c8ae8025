"""The labels of a profile's hours: numbers, times of day or timestamps."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from itertools import pairwise, product

from edmodel.errors import InputError
from edmodel.formats.numerals import plain_text
from edmodel.formats.text import quoted

_CLOCK = re.compile(
    r"(?<![\d:.])(\d{1,2})(?:[:h](\d\d)(?::\d\d(?:\.\d+)?)?(?: ?([ap])\.?m\b)?| ?([ap])\.?m\b)", re.IGNORECASE
)
_NUMBER = re.compile(r"[^\W\d]{0,8}[ _.#]?0*(\d{1,5}(?:[.,]\d+)?)(?: ?[^\W\d]{1,5}|\.| ?(?:-|to) ?\d{1,2})?")

_DATE = re.compile(
    r"(?<![\d:])(?:\d{1,4}([-/.])\d{1,2}\1\d{1,4}|\d{1,2}[ -][a-z]{3,9}[ -]\d{2,4}|[a-z]{3,9} \d{1,2},? \d{4}"
    r"|\d{1,2}/\d{1,2})(?![\d:])",
    re.IGNORECASE,
)
_DATE_FORMATS = (
    *(f"{day} {year}" for day in ("%d %m", "%m %d", "%d %b", "%b %d") for year in ("%Y", "%y")),
    *("%Y %m %d", "%y %m %d"),
)
_MONTH_WORD = re.compile(r"([a-z]{3})[a-z]*", re.IGNORECASE)


def is_date(label: str) -> bool:
    return bool(_DATE.search(label[:60]))


def hour_in(label: str) -> float | None:
    """The label as a count of hours from some start. Of a span such as "1-2", that is where it begins."""
    text = plain_text(label)[:60]
    if re.match(r"\d{4}-\d\d-\d\d", text) and not text.startswith(
        ("1899", "1900")
    ):  # Those are Excel's times.
        try:
            text, midnights = re.subn(r"(?<=[ T])24(?=:00)", "00", text)  # The end of that day.
            moment = datetime.fromisoformat(text)
            start = datetime(2000, 1, 1, tzinfo=moment.tzinfo and UTC)
            return (moment - start).total_seconds() / 3600 + 24 * midnights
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


def order_of_hours(labels: Sequence[str], dates: Sequence[str], places: Sequence[str]) -> list[int]:
    """The indices of the labels in order of time. A missing or repeated hour, or another step, is refused.

    `dates` has the cell that holds each label's date, or else blanks.
    """
    stated = [hour_in(label) for label in labels]
    hours = [hour for hour in stated if hour is not None]
    in_file = list(range(len(labels)))
    if not hours and not any(re.search(r"\d", label) for label in labels):
        return in_file
    if None in stated:
        index = stated.index(None)
        raise InputError(f"{places[index]}: {quoted(labels[index])} is not an hour")
    readings = list(_dated(hours, dates)) if 0 <= min(hours) <= max(hours) <= 24 else []
    steps = (1,) if readings else (1, -23)  # Without dates, the hours start again at midnight.
    first_slips: list[int] = []
    sorted_order: list[int] = []
    for times in readings or [hours]:
        slips = [
            k for k, (left, right) in enumerate(pairwise(times), 1) if round(right - left, 2) not in steps
        ]
        in_time = sorted(in_file, key=times.__getitem__)
        if not slips:
            return in_file
        if all(round(times[right] - times[left], 2) == 1 for left, right in pairwise(in_time)):
            sorted_order = sorted_order or in_time
        first_slips.append(slips[0])
    if sorted_order:
        return sorted_order
    slip = max(first_slips)
    before, after = (
        quoted(labels[k] if dates[k] in labels[k] else f"{dates[k]} {labels[k]}") for k in (slip - 1, slip)
    )
    raise InputError(
        f"{places[slip]}: {after} follows {before}; a profile has one demand for every hour, with none "
        "missing or repeated"
    )


def _dated(hours: list[float], dates: Sequence[str]) -> Iterator[list[float]]:
    """The hours from some start, under each way to read the dates. A date holds until the next."""
    found = [_DATE.search(plain_text(date)[:60]) for date in dates]
    if not found[0]:
        return
    texts = [found[0][0]]
    for match in found[1:]:
        texts.append(match[0] if match else texts[-1])
    words = {text: re.findall(r"\w+", _MONTH_WORD.sub(r"\1", text)) for text in texts}
    for layout, year in product(_DATE_FORMATS, ("2023", "2024")):  # With no year, February has either length.
        with suppress(ValueError):
            days = {
                text: datetime.strptime(" ".join([*own, year][:3]), layout).toordinal()
                for text, own in words.items()
            }
            yield [24 * days[text] + hour for text, hour in zip(texts, hours, strict=True)]
            if hours[0]:  # Some files give the hour that ends at midnight as 00:00 of the day that it ends.
                yield [24 * days[text] + (hour or 24) for text, hour in zip(texts, hours, strict=True)]
