"""The programme that suggests prices. No bound rests on it.

It mixes the dispatches found so far, to a weight of one in each hour, at least cost under every band. Its
multipliers are the prices that those dispatches make look best. Few dispatches say little about distant
prices, so it pays for leaving the best prices so far, the centre: this is a proximal bundle method.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Table
from hybrid.exact.day.bands import NO_BANDS, Prices
from hybrid.exact.day.boxes import Box, placed
from hybrid.exact.day.interior import Programme, advance, begin, iterate_for
from hybrid.exact.day.ladders import Ladders, ladders_of
from hybrid.local.day.model import Day
from hybrid.local.day.smooth import emission_rate
from hybrid.local.day.turns import Steps

# Dispatches kept for each hour: beyond those in use, and in all.
_SPARE, _MOST = 16, 200
_MOST_STEPS = 30
_FIRST_STIFFNESS = 0.6


class Stock(NamedTuple):
    """Dispatches in order of hour, and where the search for prices stands. A box's halves inherit it."""

    hours: Ints
    rows: Floats
    weights: Floats
    """In the last mixture; zero for a dispatch that came after it."""
    centre: Prices
    stiffness: float
    """A price moves by the day's price for each this much weight that breaks its band."""
    cuts: Table = NO_BANDS
    """The bands that the simplex master had a use for."""


class Mixture(NamedTuple):
    """A solution of the programme."""

    value: float
    """The bound that its prices would give, if the hours had no other dispatches."""
    worth: float
    """That, less what leaving the centre costs."""
    prices: Prices
    """The bundle method's bands are left out: see `best_mixture`."""
    hours: Ints
    rows: Floats
    weights: Floats
    in_use: NDArray[np.bool_]
    """Which weights are more than the trace that an interior point leaves on every dispatch."""
    violation: float
    """MW by which it breaks the bands and the cap."""


def empty_stock(day: Day, centre: Prices) -> Stock:
    return Stock(np.zeros(0, np.int64), day.floor[:0], np.zeros(0), centre, _FIRST_STIFFNESS)


def inside_box(day: Day, box: Box, stock: Stock) -> Stock:
    inside = np.isfinite(placed(day, box, stock.hours, stock.rows)[1])
    return stock._replace(hours=stock.hours[inside], rows=stock.rows[inside], weights=stock.weights[inside])


def with_schedule(day: Day, stock: Stock, schedule: Floats) -> Stock:
    """With those of its hours that are new."""
    same = (np.abs(stock.rows - schedule[stock.hours]) <= 1e-12 * day.power).all(axis=1)
    fresh = np.flatnonzero(np.bincount(stock.hours[same], minlength=len(schedule)) == 0)
    places = np.searchsorted(stock.hours, fresh)
    return stock._replace(
        hours=np.insert(stock.hours, places, fresh),
        rows=np.insert(stock.rows, places, schedule[fresh], axis=0),
        weights=np.insert(stock.weights, places, 0.0),
    )


def thinned(stock: Stock, mixture: Mixture) -> Stock:
    """With the mixture's dispatches, but for those that it uses least."""
    hours, order = mixture.hours, np.lexsort((-mixture.weights, mixture.hours))
    room = np.minimum(np.bincount(hours, mixture.in_use) + _SPARE, _MOST)
    kept = order[np.arange(len(hours)) - np.searchsorted(hours, hours) < room[hours]]
    return stock._replace(hours=hours[kept], rows=mixture.rows[kept], weights=mixture.weights[kept])


def best_mixture(
    day: Day, box: Box, stock: Stock, distance: float, tolerance: float
) -> Steps[tuple[Mixture, Ladders] | None]:
    """None if an hour has no dispatch in the box, or the numbers overflow.

    `distance` is about how far the stock's weights and centre are from the optimum, in the objective's unit.
    """
    _, objectives, emissions = placed(day, box, stock.hours, stock.rows)
    inside = np.isfinite(objectives)
    hours, rows = stock.hours[inside], stock.rows[inside]
    objectives, emissions = objectives[inside], emissions[inside]
    starts = np.searchsorted(hours, np.arange(len(day.demands) + 1))
    if not np.diff(starts).all():
        return None
    ladders, rate = ladders_of(day, starts, rows, stock.centre), emission_rate(day)
    # The cap is a row like a rung that is as wide as a unit's range.
    widths = np.append(ladders.end - ladders.start, day.power)
    centre, give = np.append(ladders.price, stock.centre.of_cap * rate), stock.stiffness / day.price / widths
    give[-1] /= max(centre[-1] / day.price, 1.0)
    cheapest, cleanest = (np.minimum.reduceat(own, starts[:-1]) for own in (objectives, emissions))
    over = emissions - cleanest[hours] - (day.cap - math.fsum(cleanest)) / len(cleanest)
    programme = Programme(
        starts=starts,
        costs=objectives - cheapest[hours],
        emissions=over / (rate * day.power) if day.cap < math.inf else np.zeros(len(hours)),
        first=ladders.first,
        levels=ladders.levels,
        centre=centre * widths,
        give=give,
        barrier=np.concatenate([np.ones(len(hours)), 0.05 + 3.0 * widths / day.power]),
    )
    at = iterate_for(programme)
    begin(programme, at, stock.weights[inside], max(distance, tolerance))
    work = 20_000 + 30 * len(widths) + at.matrix.size * (rows.shape[1] + at.matrix.shape[1] // 8) // 2
    yield 200_000 + 2 * work
    for _ in range(_MOST_STEPS):
        lower, upper = advance(programme, at, tolerance)
        yield work
        if not upper - lower > tolerance:
            break
    if not math.isfinite(upper - lower):
        return None
    weights, multipliers = at.primal[: len(hours)], at.dual[len(hours) :]
    moved, prices = multipliers - programme.centre, multipliers / widths
    is_heavy = weights > 0.1 * np.maximum.reduceat(weights, starts[:-1])[hours]
    worth = math.fsum(cheapest) + lower
    mixture = Mixture(
        value=worth + 0.5 * float(np.sum(give * moved * moved)),
        worth=worth,
        prices=Prices(of_cap=float(prices[-1]) / rate if day.cap < math.inf else 0.0),
        hours=hours,
        rows=rows,
        weights=weights,
        in_use=is_heavy | (weights * (0.01 * day.price * day.power) > at.dual[: len(hours)]),
        violation=float(np.sum(widths * np.maximum(at.excess, 0.0))),
    )
    return mixture, ladders._replace(price=prices[:-1])
