"""Building a day's linear programme, in blocks of variables and rows. A block is an array of their numbers.

The Pyomo models are built apart, so that they stay a second opinion.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edmodel.arrays import Floats, Ints

Flags = NDArray[np.bool_]

NO_ROW = -1


class Tables(NamedTuple):
    """Minimise costs · x, with lo ≤ x ≤ hi and row_lo ≤ A·x ≤ row_hi. A is listed entry by entry."""

    lo: Floats
    hi: Floats
    costs: Floats
    is_integer: Flags
    row_lo: Floats
    row_hi: Floats
    rows: Ints
    columns: Ints
    factors: Floats


class DayProgramme:
    """Its first variables are the `parts`. Each adds to the output of one `unit` in one `hour`."""

    def __init__(
        self, shape: tuple[int, ...], hour: Ints, unit: Ints, lo: Floats, hi: Floats, costs: ArrayLike = 0.0
    ) -> None:
        self._shape, self._hour, self._unit = shape, hour, unit
        self._variables: list[list[np.ndarray]] = []
        self._limits: list[list[np.ndarray]] = []
        self._entries: list[list[np.ndarray]] = []
        self.width = self.height = 0
        self.parts = self.variables(lo, hi, costs)

    def variables(
        self, lo: ArrayLike, hi: ArrayLike, costs: ArrayLike = 0.0, *, integer: bool = False
    ) -> Ints:
        block = np.broadcast_arrays(lo, hi, costs, integer)
        self._variables.append([part.ravel() for part in block])
        self.width += block[0].size
        return np.arange(self.width - block[0].size, self.width).reshape(block[0].shape)

    def rows(self, lo: ArrayLike, hi: ArrayLike, *terms: tuple[ArrayLike, Ints]) -> Ints:
        """lo ≤ Σ factor · variable ≤ hi. A term with one axis more than the limits is summed over it."""
        block = np.broadcast_arrays(lo, hi)
        self._limits.append([part.ravel() for part in block])
        self.height += block[0].size
        rows = np.arange(self.height - block[0].size, self.height).reshape(block[0].shape)
        for factors, variables in terms:
            self.add(rows[..., np.newaxis] if variables.ndim > rows.ndim else rows, factors, variables)
        return rows

    def add(self, rows: Ints, factors: ArrayLike, variables: Ints) -> None:
        """Add factor · variable to each of these rows, but for `NO_ROW`."""
        block = np.broadcast_arrays(rows, variables, factors)
        is_entry = (block[0] != NO_ROW) & (block[2] != 0.0)
        self._entries.append([part[is_entry] for part in block])

    def hourly_rows(self, chosen: Flags, lo: ArrayLike, hi: Floats, slopes: Floats) -> Ints:
        """A row for each chosen hour, on the sum of its parts times their slopes."""
        rows, of_hour = self.rows(lo, hi), np.full(len(chosen), NO_ROW)
        of_hour[chosen] = rows
        self.add(of_hour[self._hour], slopes, self.parts)
        return rows

    def hourly_equations(self, sums: Floats, slopes: Floats) -> Ints:
        """Such as the balances."""
        return self.hourly_rows(np.full(len(sums), True), sums, sums, slopes)

    def daily_rows(self, limits: Floats, slopes: Floats) -> Ints:
        """One limit on the whole day's sum, or one on the running sum up to each hour.

        Each running sum is a free variable, the last one plus its hour's terms, which keeps the rows sparse.
        """
        if len(limits) == 1:
            return self.rows(-np.inf, limits, (slopes, self.parts))
        sums = self.variables(np.full(len(limits), -np.inf), np.inf)
        defining = self.hourly_equations(np.zeros(len(limits)), slopes)
        self.add(defining, -1.0, sums)
        self.add(defining[1:], 1.0, sums[:-1])
        return self.rows(-np.inf, limits, (1.0, sums))

    def ramp_rows(self, chosen: Flags, lo: ArrayLike, hi: Floats, sign: float = 1.0) -> Ints:
        """Rows on sign × the change to the next hour. `chosen` is (hours − 1) × units."""
        rows = self.rows(lo, hi)
        into_hour = np.full((self._shape[0] + 1, self._shape[1]), NO_ROW)
        into_hour[1:-1][chosen] = rows
        self.add(into_hour[self._hour, self._unit], sign, self.parts)
        self.add(into_hour[self._hour + 1, self._unit], -sign, self.parts)
        return rows

    def tables(self) -> Tables:
        groups = (self._variables, self._limits, self._entries)
        return Tables(*(np.concatenate(parts) for blocks in groups for parts in zip(*blocks, strict=True)))
