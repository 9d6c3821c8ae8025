"""Where to split a box whose best mixture is no schedule."""

import math

import numpy as np

from edmodel.arrays import Floats
from hybrid.days.boxes import Box, Split, placed
from hybrid.days.master import Mixture
from hybrid.polish.day.model import Day


def mean_of(mixture: Mixture) -> Floats:
    mean = np.zeros((mixture.hours.max() + 1, mixture.rows.shape[1]))
    np.add.at(mean, mixture.hours, mixture.weights[:, None] * mixture.rows)
    return mean


def chosen_split(day: Day, box: Box, mixture: Mixture) -> Split | None:
    """At the mean of the output that is most in doubt. None if no output is."""
    used = mixture.used()
    spans, mean = placed(day, box, used.hours, used.rows)[0], mean_of(used)
    spread = np.zeros_like(mean)
    np.add.at(spread, used.hours, used.weights[:, None] * np.abs(used.rows - mean[used.hours]))
    # The mean of a convex curve's outputs is no worse than their mixture, so there a split gains little.
    first = day.spans[box.first_span]
    rough = (
        (box.first_span < box.last_span)
        | (day.cost_weight * (first["amplitude"] > 0) > 0)
        | (first["quadratic"] < 0)
    )
    hour, unit = map(int, np.unravel_index(np.argmax(spread * np.where(rough, 1.0, 1e-3)), spread.shape))
    own, middle = used.hours == hour, float(mean[hour, unit])
    outputs, own_spans = used.rows[own, unit], spans[own, unit]
    if spread[hour, unit] <= 1e-12 * day.power or not outputs.min() < middle < outputs.max():
        return None
    if own_spans.min() == own_spans.max():
        return Split(hour, unit, int(own_spans[0]), middle)
    # Between spans: a split at an output would leave a fuel break's cheap side in both halves.
    ends = np.arange(own_spans.min(), own_spans.max())
    breaks = 0.5 * (day.spans["hi"][ends] + day.spans["lo"][ends + 1])
    return Split(hour, unit, int(ends[np.abs(breaks - middle).argmin()]), math.inf)
