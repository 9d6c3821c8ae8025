"""Strong branching: take the candidate split that raises the bundle master most on both sides."""

import math

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.problem import CompiledProblem
from hybrid.exact.day import tuning
from hybrid.exact.day.boxes import Box, Split, cheapest_spans, half_of, split_near
from hybrid.exact.day.bundle_master import solve_bundle_master
from hybrid.exact.day.columns import ColumnPool, MasterSolution, WarmStart
from hybrid.running.turns import Steps


def strongest_split(
    day: CompiledProblem, box: Box, start: WarmStart, solution: MasterSolution, cutoff: float
) -> Steps[Split | None]:
    """The halves are judged on the pool's dispatches in the hours nearby, without pricing.

    None if there is no candidate.
    """
    candidates = candidate_splits(day, box, solution)
    if len(candidates) < 2:
        return next(iter(candidates), None)
    gap, reach = (
        max(cutoff - solution.value, 1e-9 * day.typical_price * day.typical_range),
        tuning.REACH_OF_A_SPLIT,
    )

    def objective(part: Box | None, hour: int) -> Steps[float]:
        window = range(max(hour - reach, 0), min(hour + reach + 1, len(day.demands)))
        step = (
            None
            if part is None
            else (yield from solve_bundle_master(day, part, start, gap, 0.1 * gap, window))
        )
        return math.inf if step is None else step.objective

    unsplit: dict[int, float] = {}
    chosen, best_score = candidates[0], -1.0
    for rank, split in enumerate(candidates, start=1):
        if split.hour not in unsplit:
            unsplit[split.hour] = yield from objective(box, split.hour)
        gains = []
        for above in (False, True):
            gain = (yield from objective(half_of(day, box, split, above=above), split.hour)) - unsplit[
                split.hour
            ]
            # Pricing will take back much of a large gain, so it is damped. Among small ones, the rank
            # decides.
            gains.append(math.log1p(0.02 / rank + 2.0 * min(max(gain, 0.0) / gap, 10.0)))
        # The product rule, with more weight on the weaker half.
        if (score := min(gains) ** 2 * max(gains)) > best_score:
            chosen, best_score = split, score
    return chosen


def candidate_splits(day: CompiledProblem, box: Box, solution: MasterSolution) -> list[Split]:
    """At the means of the outputs that the mixture spreads most."""
    mixture, mean = solution.mixture, solution.mean
    spans, _ = cheapest_spans(day, box, mixture.hours, mixture.dispatches)
    spreads = _weighted_spreads(day, mixture, spans, mean).ravel()
    splits = []
    for place in np.argsort(-spreads, kind="stable")[: tuning.STRONG_BRANCHING_CANDIDATES].tolist():
        hour, unit = divmod(place, mean.shape[1])
        outputs, own_spans = (
            mixture.dispatches[mixture.hours == hour, unit],
            spans[mixture.hours == hour, unit],
        )
        separates = outputs.min() < mean[hour, unit] < outputs.max() or np.ptp(own_spans) > 0
        if separates and spreads[place] > tuning.LEAST_CANDIDATE * spreads.max():
            splits.append(split_near(day, hour, unit, float(mean[hour, unit]), outputs, own_spans))
    # Splits between spans come first: they are few, and the master overrates the others.
    return [split for split in splits if math.isinf(split.output)] or splits


def _weighted_spreads(day: CompiledProblem, mixture: ColumnPool, spans: Ints, mean: Floats) -> Floats:
    """Hours × units: roughly what the mixture gains by spreading each output, in MW at a typical price."""
    curves = day.spans[spans]
    is_rough = (day.cost_weight * curves["amplitude"] > 0) | (day.cost_weight * curves["quadratic"] < 0)
    distance = np.abs(mixture.dispatches - mean[mixture.hours])
    distance[distance <= 1e-12 * day.typical_range] = 0.0
    distance *= np.where(is_rough, 1.0, tuning.CONVEX_SPREAD)
    # The cost may jump between spans, however near their outputs are.
    numbers = spans - day.first[:-1]
    elsewhere = numbers != np.rint(mixture.hourly_mean(numbers))[mixture.hours]
    spreads = mixture.hourly_mean(distance + np.where(elsewhere, day.typical_range, 0.0))
    spreads += mixture.concavity_errors(day).sum(axis=0)
    return spreads
