"""Violation branching: split the output whose mean is dearest, compared with its mixture."""

from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats
from edmodel.compiled.problem import CompiledProblem
from edmodel.compiled.schedules import daily_weights
from hybrid.exact.day import tuning
from hybrid.exact.day.bands import Multipliers
from hybrid.exact.day.boxes import Box, Split, cheapest_spans, split_near
from hybrid.exact.day.columns import MasterSolution


class MeanErrors(NamedTuple):
    """Hours × units: about how much dearer each mean output is than its mixture."""

    of_costs: Floats
    of_losses: Floats

    @property
    def total(self) -> float:
        return float(self.of_costs.sum() + self.of_losses.sum())


def errors_of_mean(
    day: CompiledProblem, box: Box, solution: MasterSolution, multipliers: Multipliers
) -> MeanErrors:
    mixture, mean = solution.mixture, np.clip(solution.mean, box.lo, box.hi)
    away, (bands, of_bands, of_daily) = mixture.dispatches - mean[mixture.hours], multipliers
    # What a MW more is worth in each hour. Where all ramps bind, their multipliers are most of that.
    net = np.zeros_like(mean)
    np.add.at(net, (bands["higher"], bands["unit"]), of_bands)
    np.add.at(net, (bands["lower"], bands["unit"]), -of_bands)
    price = day.typical_price + np.abs(net).mean(axis=1, keepdims=True)

    _, at_mean = cheapest_spans(day, box, np.arange(len(mean)), mean)
    mixed = mixture.hourly_mean(cheapest_spans(day, box, mixture.hours, mixture.dispatches)[1])
    in_zone = price * mixture.hourly_mean(np.abs(away))
    of_costs = np.where(np.isinf(at_mean), in_zone, np.maximum(at_mean - mixed, 0.0))
    # A mixture of charging and discharging wastes energy, which its mean cannot do.
    weights = day.typical_price + daily_weights(day, of_daily)[:, :, None]
    of_costs += (weights * mixture.concavity_errors(day)).sum(axis=0)
    if not len(day.loss_matrix):
        return MeanErrors(of_costs, np.zeros_like(mean))
    # The mean misses its balance by the variance of the losses. Each unit answers for its own share.
    missed = np.abs(mixture.hourly_mean(away * (away @ day.loss_matrix)).sum(axis=1, keepdims=True))
    shares = mixture.hourly_mean(away * away) * np.abs(day.loss_matrix).sum(axis=1)
    shares /= np.maximum(shares.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    return MeanErrors(of_costs, 2.0 * price * missed * shares)


def most_violated_split(
    day: CompiledProblem, solution: MasterSolution, box: Box, errors: MeanErrors
) -> Split | None:
    """Among equal errors, the widest spread decides. None if the mixture is a single schedule."""
    mixture, mean = solution.mixture, solution.mean
    spans, _ = cheapest_spans(day, box, mixture.hours, mixture.dispatches)
    spreads = mixture.hourly_mean(np.abs(mixture.dispatches - mean[mixture.hours]))
    for place in np.lexsort((-spreads.ravel(), -(errors.of_costs + errors.of_losses).ravel())).tolist():
        hour, unit = divmod(place, mean.shape[1])
        outputs, own_spans = (
            mixture.dispatches[mixture.hours == hour, unit],
            spans[mixture.hours == hour, unit],
        )
        clearance = tuning.SPLIT_CLEARANCE * np.ptp(outputs)
        if clearance > 1e-12 * day.typical_range or np.ptp(own_spans) > 0:
            output = np.clip(mean[hour, unit], outputs.min() + clearance, outputs.max() - clearance)
            return split_near(day, hour, unit, float(output), outputs, own_spans)
    return None
