"""A ramp as a family of inequalities, one for each band of outputs.

Let a ramp hold one hour's output, the higher, to at most the other's plus R. An output fills the band from
a to b by clip(output, a, b) − a, which never falls as the output rises. So in every schedule

    fill(higher − R) − fill(lower) ≤ 0.

One band over the whole range is the ramp itself. Narrower ones say nothing new of one schedule, but much of
a mixture of schedules: all of them together say that the two hours' outputs can be paired within the ramp.
"""

from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiling import kernel, subroutine
from edmodel.curves import Table
from hybrid.polish.day.model import Day

BAND = np.dtype(
    [
        *((name, "i8") for name in ("unit", "higher", "lower")),
        *((name, "f8") for name in ("ramp", "start", "end")),
    ],
    align=True,
)
"""`higher` and `lower` are consecutive hours, in either order."""

NO_BANDS = np.zeros(0, BAND)

_NO_WEIGHT = 1e-9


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


def excesses(bands: Table, hours: Ints, rows: Floats) -> tuple[Ints, Ints, Floats]:
    """What each dispatch adds to each band's inequality: dispatch, band and MW, where not zero."""
    order = np.argsort(hours, kind="stable")
    found = []
    for side, shift, sign in (("higher", bands["ramp"], 1.0), ("lower", np.zeros(len(bands)), -1.0)):
        first, last = (np.searchsorted(hours[order], bands[side], end) for end in ("left", "right"))
        band = np.repeat(np.arange(len(bands)), last - first)
        row = order[np.arange(len(band)) + np.repeat(last - np.cumsum(last - first), last - first)]
        start, end = bands["start"][band], bands["end"][band]
        fill = np.clip(rows[row, bands["unit"][band]] - shift[band], start, end) - start
        found.append((row[fill > 0], band[fill > 0], sign * fill[fill > 0]))
    row, band, amount = (np.concatenate(part) for part in zip(*found, strict=True))
    return row, band, amount


def broken(day: Day, hours: Ints, rows: Floats, weights: Floats, least: float) -> tuple[Table, Floats]:
    """The bands that a mixture of dispatches breaks by more than `least` MW, and by how much."""
    order = np.argsort(hours, kind="stable")
    starts = np.searchsorted(hours[order], np.arange(len(day.demands) + 1))
    bands, amounts = np.zeros(2 * rows.size, BAND), np.zeros(2 * rows.size)
    scratch = np.empty((2, 2 * np.diff(starts).max()))
    count = _find_broken(day, starts, rows[order], weights[order], least, scratch, bands, amounts)
    return bands[:count], amounts[:count]


@kernel
def _find_broken(
    day: Day,
    starts: Ints,
    rows: Floats,
    weights: Floats,
    least: float,
    scratch: Floats,
    bands: Table,
    amounts: Floats,
) -> int:
    """A band is broken where more weight lies above it in the higher hour, less the ramp, than the lower."""
    count, outputs, signed = 0, scratch[0], scratch[1]
    for pair in range(2 * (len(starts) - 2)):
        higher, lower = pair // 2 + pair % 2, pair // 2 + 1 - pair % 2
        for unit in range(rows.shape[1]):
            ramp, size = day.ramp_up[unit] if higher > lower else day.ramp_down[unit], 0
            if ramp == np.inf:
                continue
            for row in range(starts[higher], starts[higher + 1]):
                size = _insert(outputs, signed, size, rows[row, unit] - ramp, weights[row])
            for row in range(starts[lower], starts[lower + 1]):
                size = _insert(outputs, signed, size, rows[row, unit], -weights[row])
            surplus = amount = 0.0
            start = outputs[0]
            for index in range(size):
                surplus -= signed[index]
                if surplus > _NO_WEIGHT and index < size - 1:
                    amount += surplus * (outputs[index + 1] - outputs[index])
                    continue
                if amount > least and count < len(bands):
                    band, amounts[count] = bands[count], amount
                    band.unit, band.higher, band.lower = unit, higher, lower
                    band.ramp, band.start, band.end = ramp, start, outputs[index]
                    count += 1
                amount, start = 0.0, outputs[min(index + 1, size - 1)]
    return count


@subroutine
def _insert(outputs: Floats, signed: Floats, size: int, output: float, weight: float) -> int:
    index = size
    while index > 0 and outputs[index - 1] > output:
        outputs[index], signed[index] = outputs[index - 1], signed[index - 1]
        index -= 1
    outputs[index], signed[index] = output, weight
    return size + 1
