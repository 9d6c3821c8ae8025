"""Bands, which are ours: a ramp as a family of valid inequalities, one for each range of outputs.

Let a ramp hold one hour's output, the higher, to at most the other's plus R. An output fills the band from
a to b by clip(output, a, b) − a, which never falls as the output rises. So in every schedule

    fill(higher − R) − fill(lower) ≤ 0.

One band over the whole range is the ramp itself. Narrower ones say nothing new of one schedule, but much of
a mixture of schedules: all of them together say that the two hours' outputs can be paired within the ramp.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Table
from edmodel.compiled.problem import CompiledProblem

BAND = np.dtype(
    [
        *((name, "i8") for name in ("unit", "higher", "lower")),
        *((name, "f8") for name in ("ramp", "start", "end")),
    ],
    align=True,
)
"""`higher` and `lower` are consecutive hours, in either order."""

NO_BANDS = np.zeros(0, BAND)


class Multipliers(NamedTuple):
    """Lagrange multipliers, none below zero: one for each band, and one for each daily constraint."""

    bands: Table
    of_bands: Floats
    of_daily: Floats

    def above(self, least: float) -> "Multipliers":
        """Without the bands whose multiplier is no more than this."""
        return self.taking(self.of_bands > least)

    def taking(self, kept: NDArray[np.bool_]) -> "Multipliers":
        return Multipliers(self.bands[kept], self.of_bands[kept], self.of_daily)

    def times(self, factor: float) -> "Multipliers":
        return Multipliers(self.bands, factor * self.of_bands, factor * self.of_daily)

    def plus(self, other: "Multipliers") -> "Multipliers":
        """With the other's bands too."""
        bands = np.concatenate([self.bands, other.bands])
        return Multipliers(bands, np.concatenate([self.of_bands, other.of_bands]), self.of_daily)

    def within(self, hours: range) -> tuple["Multipliers", "Multipliers"]:
        """The bands among these hours, and those that join them to others. Hours count from the first."""
        moved = self._replace(bands=self.bands.copy())
        moved.bands["higher"] -= hours.start
        moved.bands["lower"] -= hours.start
        earlier, last = earlier_hours(moved.bands), len(hours) - 1
        return moved.taking((earlier >= 0) & (earlier < last)), moved.taking(
            (earlier == -1) | (earlier == last)
        )

    def band_costs(self, hours: Ints, dispatches: Floats) -> Floats:
        """What the bands add to the objective of each dispatch, in its hour."""
        return band_terms(self.bands, hours, dispatches) @ self.of_bands


NO_BOUNDARY = Multipliers(NO_BANDS, np.zeros(0), np.zeros(0))
"""A whole day has no bands that join it to other hours. A segment of one does (segments.py)."""


def earlier_hours(bands: Table) -> Ints:
    hours: Ints = np.minimum(bands["higher"], bands["lower"])
    return hours


def no_multipliers(day: CompiledProblem) -> Multipliers:
    return Multipliers(NO_BANDS, np.zeros(0), np.zeros_like(day.daily_limits))


def band_terms(bands: Table, hours: Ints, dispatches: Floats) -> Floats:
    """Dispatches × bands: what each dispatch, in its hour, adds to the left side of each inequality."""
    outputs, start, end = dispatches[:, bands["unit"]], bands["start"], bands["end"]
    as_higher = np.where(
        hours[:, None] == bands["higher"], np.clip(outputs - bands["ramp"], start, end), start
    )
    as_lower = np.where(hours[:, None] == bands["lower"], np.clip(outputs, start, end), start)
    terms: Floats = as_higher - as_lower
    return terms


def ramp_bands(day: CompiledProblem, lo: Floats, hi: Floats) -> Table:
    """A widest band for each ramp that outputs from lo to hi can break."""
    rises, falls = hi[1:] - lo[:-1] > day.ramp_up, hi[:-1] - lo[1:] > day.ramp_down
    falling, hour, unit = np.nonzero([rises, falls])
    return _widest(day, lo, hi, hour, unit, rising=falling == 0)


def ramp_multipliers(day: CompiledProblem, ramp_prices: Floats, daily_prices: Floats) -> Multipliers:
    """From the multipliers of the ramps themselves, which are above zero for rises and below for falls."""
    limited = np.isfinite(np.where(ramp_prices > 0, day.ramp_up, day.ramp_down))
    hour, unit = np.nonzero((ramp_prices != 0) & limited)
    bands = _widest(day, day.floor, day.ceiling, hour, unit, rising=ramp_prices[hour, unit] > 0)
    return Multipliers(bands, np.abs(ramp_prices[hour, unit]), daily_prices)


def _widest(
    day: CompiledProblem, lo: Floats, hi: Floats, hour: Ints, unit: Ints, *, rising: NDArray[np.bool_]
) -> Table:
    """For ramps from these hours to the next, the bands that hold every output from lo to hi."""
    higher, lower = np.where(rising, hour + 1, hour), np.where(rising, hour, hour + 1)
    ramp, bands = np.where(rising, day.ramp_up[unit], day.ramp_down[unit]), np.zeros(len(hour), BAND)
    bands["unit"], bands["higher"], bands["lower"], bands["ramp"] = unit, higher, lower, ramp
    bands["start"] = np.minimum(lo[higher, unit] - ramp, lo[lower, unit])
    bands["end"] = np.maximum(hi[higher, unit] - ramp, hi[lower, unit])
    return bands
