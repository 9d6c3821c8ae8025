"""The shape of a finding, and how findings print their figures."""

from typing import NamedTuple

import numpy as np

from hybrid.auditing.printed import PrintedCost
from hybrid.reports.numbers import fixed

OPTIMUM_DECIMALS = 6


class Finding(NamedTuple):
    text: str
    brief: str = ""
    """A few words for a table of many claims. Empty if the finding is not worth a place there."""
    misreading: str | None = None
    """The name of the misreading that it found to reproduce the claim."""


def amount(value: float) -> str:
    """The size of a difference, to three digits or two decimals."""
    size = abs(value)
    return f"{size:.2f}" if size >= 1 else np.format_float_positional(size, 3, fractional=False, trim="-")


def money(value: float, cost: PrintedCost | None = None) -> str:
    """A cost to six decimals, or to at least as many as the printed cost that it is compared with."""
    return fixed(value, OPTIMUM_DECIMALS if cost is None else max(4, min(9, -cost.step.adjusted())))


def power(value: float) -> str:
    return f"{value:z.10g}"
