"""Where to split a box whose best mixture is no schedule."""

import math

import numpy as np

from edmodel.arrays import Floats, Ints
from hybrid.exact.day.boxes import Box, Split, half_of, placed
from hybrid.exact.day.master import Mixture, Stock, best_mixture
from hybrid.local.day.model import Day
from hybrid.local.day.turns import Steps

_SPLITS_TRIED = 16


def mean_of(mixture: Mixture) -> Floats:
    mixture = _used(mixture)
    mean = np.zeros((mixture.hours.max() + 1, mixture.rows.shape[1]))
    np.add.at(mean, mixture.hours, mixture.weights[:, None] * mixture.rows)
    return mean


def chosen_split(day: Day, box: Box, stock: Stock, mixture: Mixture, cutoff: float) -> Steps[Split | None]:
    """The one whose halves both raise the master most, with the dispatches that it has; or None."""
    chosen, most, lacking = None, -1.0, max(cutoff - mixture.value, 1e-9 * day.price * day.power)
    splits = doubtful_splits(day, box, mixture)
    if len(splits) < 2:
        return next(iter(splits), None)

    def worth(part: Box | None) -> Steps[float]:
        found = part and (yield from best_mixture(day, part, stock, lacking, 0.1 * lacking))
        return math.inf if found is None else found.worth

    whole = yield from worth(box)
    for rank, split in enumerate(splits, start=1):
        gains = []
        for above in (False, True):
            value = yield from worth(half_of(day, box, split, above=above))
            # New dispatches will take back much of a large gain. Among small ones, the doubt decides.
            gains.append(math.log1p(0.02 / rank + 2.0 * min(max(value - whole, 0.0) / lacking, 10.0)))
        if (score := min(gains) ** 2 * max(gains)) > most:
            chosen, most = split, score
    return chosen


def doubtful_splits(day: Day, box: Box, mixture: Mixture) -> list[Split]:
    """At the means of the outputs that the mixture spreads most."""
    used = _used(mixture)
    spans, mean = placed(day, box, used.hours, used.rows)[0], mean_of(used)
    doubt = _doubt(day, used, spans, mean).ravel()
    splits = []
    for place in np.argsort(-doubt, kind="stable")[:_SPLITS_TRIED].tolist():
        hour, unit = divmod(place, mean.shape[1])
        own, middle = used.hours == hour, float(mean[hour, unit])
        between = used.rows[own, unit].min() < middle < used.rows[own, unit].max()
        if doubt[place] > 0.02 * doubt.max() and (between or np.ptp(spans[own, unit]) > 0):
            splits.append(_split_near(day, hour, unit, middle, spans[own, unit]))
    # Splits between spans come first: they are few, and the master overrates the others.
    return [split for split in splits if math.isinf(split.output)] or splits


def spread_of(mixture: Mixture) -> float:
    """The MW by which its outputs lie from their means, in all."""
    used = _used(mixture)
    return float(np.sum(used.weights[:, None] * np.abs(used.rows - mean_of(used)[used.hours])))


def _used(mixture: Mixture) -> Mixture:
    kept = mixture.in_use
    hours, rows, weights = mixture.hours[kept], mixture.rows[kept], mixture.weights[kept]
    weights = weights / np.bincount(hours, weights)[hours]
    return mixture._replace(hours=hours, rows=rows, weights=weights, in_use=weights > 0)


def _doubt(day: Day, used: Mixture, spans: Ints, mean: Floats) -> Floats:
    """Roughly what the mixture gains by spreading each output, in MW at the day's price."""
    curves, weights = day.spans[spans], used.weights[:, None]
    # The mean of a convex curve's outputs is no worse than their mixture, so there a split gains little.
    rough = (day.cost_weight * curves["amplitude"] > 0) | (day.cost_weight * curves["quadratic"] < 0)
    distance = np.abs(used.rows - mean[used.hours])
    distance = np.where(distance > 1e-12 * day.power, distance * np.where(rough, 1.0, 0.01), 0.0)
    # The cost may jump between spans, however near their outputs are.
    mean_span, doubt = np.zeros((2, *mean.shape))
    np.add.at(mean_span, used.hours, weights * (spans - day.first[:-1]))
    elsewhere = spans - day.first[:-1] != np.rint(mean_span)[used.hours]
    np.add.at(doubt, used.hours, weights * (distance + day.power * elsewhere))
    return np.asarray(doubt)


def _split_near(day: Day, hour: int, unit: int, output: float, spans: Ints) -> Split:
    if spans.min() == spans.max():
        return Split(hour, unit, int(spans[0]), output)
    # Between spans: a split at an output would leave a fuel break's cheap side in both halves.
    ends = np.arange(spans.min(), spans.max())
    breaks = 0.5 * (day.spans["hi"][ends] + day.spans["lo"][ends + 1])
    return Split(hour, unit, int(ends[np.abs(breaks - output).argmin()]), math.inf)
