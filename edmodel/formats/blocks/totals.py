"""The words that mark a row as a summary of the others, in a table of any kind."""

import re

TOTAL = r"(?:grand |sub)?totals?|sum|summe|gesamt|σ"
_AVERAGE = r"average|avg|mean|median|std\.?(?: dev\.?)?"
_EXTREME = r"min(?:imum)?|max(?:imum)?"


def is_total(label: str) -> bool:
    return _is_one_of(TOTAL, label)


def is_summary(label: str) -> bool:
    """Whether it names a total, an average or an extreme."""
    return _is_one_of(f"{TOTAL}|{_AVERAGE}|{_EXTREME}", label)


def is_extreme(label: str) -> bool:
    return _is_one_of(_EXTREME, label)


def _is_one_of(words: str, label: str) -> bool:
    return bool(re.fullmatch(rf"(?:{words})(?: capacity)?:?", label.lower()))
