"""Where to split a box whose best mixture is no schedule."""

import math
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from hybrid.exact.day.boxes import Box, Split, half_of, placed, unit_costs
from hybrid.exact.day.master import Mixture, Stock, best_mixture
from hybrid.local.day.model import Day
from hybrid.local.day.turns import Steps

_SPLITS_TRIED = 16
# A split is kept this share of the outputs' range away from its ends, so that both halves shrink.
_CLEARANCE = 0.25


class MeanErrors(NamedTuple):
    """Hours × units: about how much dearer each mean output is than the mixture of which it is the mean."""

    of_costs: Floats
    of_losses: Floats

    @property
    def total(self) -> float:
        return float(self.of_costs.sum() + self.of_losses.sum())


def mean_of(mixture: Mixture) -> Floats:
    used = _used(mixture)
    return _hourly_mean(used, used.rows)


def _hourly_mean(used: Mixture, figures: Floats) -> Floats:
    """From a figure for each dispatch and unit to one for each hour and unit."""
    mean = np.zeros((used.hours.max() + 1, figures.shape[1]))
    np.add.at(mean, used.hours, used.weights[:, None] * figures)
    return mean


def chosen_split(day: Day, box: Box, stock: Stock, mixture: Mixture, cutoff: float) -> Steps[Split | None]:
    """The one whose halves both raise the master most, with the dispatches that it has; or None."""
    chosen, most, lacking = None, -1.0, max(cutoff - mixture.value, 1e-9 * day.price * day.power)
    splits = doubtful_splits(day, box, mixture)
    if len(splits) < 2:
        return next(iter(splits), None)

    def worth(part: Box | None) -> Steps[float]:
        found = part and (yield from best_mixture(day, part, stock, lacking, 0.1 * lacking))
        return math.inf if found is None else found[0].worth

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


def errors_of_mean(day: Day, box: Box, mixture: Mixture) -> MeanErrors:
    used = _used(mixture)
    mean = np.clip(mean_of(used), box.lo, box.hi)
    away, (bands, of_bands, _) = used.rows - mean[used.hours], mixture.prices
    # What a MW more is worth in each hour. Where all ramps bind, their multipliers are most of that.
    net = np.zeros_like(mean)
    np.add.at(net, (bands["higher"], bands["unit"]), of_bands)
    np.add.at(net, (bands["lower"], bands["unit"]), -of_bands)
    price = day.price + np.abs(net).mean(axis=1, keepdims=True)

    at_mean = unit_costs(day, box, np.arange(len(mean)), mean)
    dearer = np.maximum(at_mean - _hourly_mean(used, unit_costs(day, box, used.hours, used.rows)), 0.0)
    of_costs = np.where(np.isinf(at_mean), price * _hourly_mean(used, np.abs(away)), dearer)
    if not len(day.loss_matrix):
        return MeanErrors(of_costs, np.zeros_like(mean))
    # The mean misses its balance by the variance of the losses. Each unit answers for its own share.
    missed = np.abs(_hourly_mean(used, away * (away @ day.loss_matrix)).sum(axis=1, keepdims=True))
    shares = _hourly_mean(used, away * away) * np.abs(day.loss_matrix).sum(axis=1)
    shares /= np.maximum(shares.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    return MeanErrors(of_costs, 2.0 * price * missed * shares)


def most_violated_split(day: Day, box: Box, mixture: Mixture) -> Split | None:
    """Violation branching: near the mean output whose error is largest."""
    used, errors = _used(mixture), errors_of_mean(day, box, mixture)
    spans, mean = placed(day, box, used.hours, used.rows)[0], mean_of(used)
    spread = _hourly_mean(used, np.abs(used.rows - mean[used.hours]))
    for place in np.lexsort((-spread.ravel(), -(errors.of_costs + errors.of_losses).ravel())).tolist():
        hour, unit = divmod(place, mean.shape[1])
        outputs, own_spans = used.rows[used.hours == hour, unit], spans[used.hours == hour, unit]
        clearance = _CLEARANCE * np.ptp(outputs)
        if clearance > 1e-12 * day.power or np.ptp(own_spans) > 0:
            output = np.clip(mean[hour, unit], outputs.min() + clearance, outputs.max() - clearance)
            return _split_near(day, hour, unit, float(output), own_spans)
    return None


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
