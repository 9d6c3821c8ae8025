"""A ramp as a family of inequalities, one for each band of outputs.

Let a ramp hold one hour's output, the higher, to at most the other's plus R. An output fills the band from
a to b by clip(output, a, b) − a, which never falls as the output rises. So in every schedule

    fill(higher − R) − fill(lower) ≤ 0.

One band over the whole range is the ramp itself. Narrower ones say nothing new of one schedule, but much of
a mixture of schedules: all of them together say that the two hours' outputs can be paired within the ramp.
"""

from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats
from edmodel.compiled.curves import Table
from hybrid.local.day.model import Day

BAND = np.dtype(
    [
        *((name, "i8") for name in ("unit", "higher", "lower")),
        *((name, "f8") for name in ("ramp", "start", "end")),
    ],
    align=True,
)
"""`higher` and `lower` are consecutive hours, in either order."""

NO_BANDS = np.zeros(0, BAND)


class Prices(NamedTuple):
    """Multipliers, none below zero: one for each band, and the emission cap's."""

    bands: Table = NO_BANDS
    of_bands: Floats = np.zeros(0)
    of_cap: float = 0.0

    def above(self, least: float) -> "Prices":
        kept = self.of_bands > least
        return Prices(self.bands[kept], self.of_bands[kept], self.of_cap)

    def times(self, factor: float) -> "Prices":
        return Prices(self.bands, factor * self.of_bands, factor * self.of_cap)


def widest(day: Day, bands: Table) -> Table:
    """For the same ramps, the bands that hold every output."""
    wide, unit, ramp = bands.copy(), bands["unit"], bands["ramp"]
    wide["start"] = np.minimum(day.floor[bands["higher"], unit] - ramp, day.floor[bands["lower"], unit])
    wide["end"] = np.maximum(day.ceiling[bands["higher"], unit] - ramp, day.ceiling[bands["lower"], unit])
    return wide


def of_ramp_prices(day: Day, ramp_prices: Floats, cap_price: float) -> Prices:
    """From the multipliers of the ramps themselves, which are above zero for rises and below for falls."""
    limited = np.isfinite(np.where(ramp_prices > 0, day.ramp_up, day.ramp_down))
    hour, unit = np.nonzero((ramp_prices != 0) & limited)
    rising, bands = ramp_prices[hour, unit] > 0, np.zeros(len(hour), BAND)
    bands["unit"], bands["higher"], bands["lower"] = unit, hour + rising, hour + ~rising
    bands["ramp"] = np.where(rising, day.ramp_up[unit], day.ramp_down[unit])
    return Prices(widest(day, bands), np.abs(ramp_prices[hour, unit]), cap_price)
