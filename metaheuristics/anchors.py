"""The two feasible schedules that the repair leans on. Neither depends on the costs or on a run's seed."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from edmodel import Problem
from edmodel.arrays import Emissions, Floats
from edmodel.problem import arrays_of
from metaheuristics.model import Model, model_of
from metaheuristics.outline import Outline, slopes_of
from metaheuristics.randomness import seeded
from metaheuristics.schedules import CENTRE, CLEANEST, follow_hours
from metaheuristics.ties import Ties, emission_of, ties_of

_ROUNDS = 30
# The outline leaves zones to the repair for this many rounds, since choosing their sides is slow.
_ROUNDS_WITHOUT_ZONES = 4
# The cleanest schedule is good enough when it could gain no more than this share of its distance to the cap.
_NEAR = 0.02
_HALVINGS = 32


def anchored_ties(problem: Problem, model: Model) -> Ties:
    ties = ties_of(problem, model)
    if not ties.binding:
        return ties
    anchors, least_emission = _anchors(problem)
    return ties._replace(anchors=anchors, least_emission=least_emission)


@lru_cache(maxsize=8)
def _anchors(problem: Problem) -> tuple[Floats, float]:
    model = model_of(problem)
    ties = ties_of(problem, model)
    ties.anchors[:] = _proportional(model, ties)
    if (centre := _centre(problem, model, ties)) is None:
        return ties.anchors, math.inf
    ties.anchors[:] = centre
    if ties.cap == math.inf:
        return ties.anchors, math.inf
    ties.anchors[CLEANEST] = _cleanest(problem, model, ties)
    return ties.anchors, emission_of(ties, ties.anchors[CLEANEST])


def _proportional(model: Model, ties: Ties) -> Floats:
    """In each hour, every unit at the same share of its range."""
    units = model.units.reshape(len(ties.hours), -1)
    lo, ranges = units["lo"], units["hi"] - units["lo"]
    outputs: Floats = lo
    for _ in range(5):
        losses = (outputs * (outputs @ model.B + units["B0"])).sum(axis=1) if len(model.B) else 0.0
        share = (ties.hours["demand"] + losses - lo.sum(axis=1)) / np.maximum(ranges.sum(axis=1), 1e-300)
        outputs = lo + share.clip(0, 1)[:, np.newaxis] * ranges
    return outputs.ravel()


def _repaired(model: Model, ties: Ties, outputs: Floats) -> Floats | None:
    repaired = outputs.copy()
    lacking = follow_hours(model, ties, repaired, seeded(0), np.arange(model.width, dtype=np.int64))
    return repaired if lacking == 0 else None


def _centre(problem: Problem, model: Model, ties: Ties) -> Floats | None:
    """Proportional loading or, if that fails, a schedule near it with room in its ramps and reserves."""
    guess = ties.anchors[CENTRE].copy()
    if (centre := _repaired(model, ties, guess)) is not None:
        return centre
    arrays = arrays_of(problem)
    weights, nothing = 1 / np.maximum(arrays.pmax - arrays.pmin, 1e-6), np.zeros(model.width)
    # In a given hour, the sum of (P − pmin)² / range is least at proportional loading.
    spread = Emissions(nothing, -2 * weights * arrays.pmin, weights, nothing, nothing)
    outline = Outline(model, ties, spread, guess, with_room=True)
    for done in range(_ROUNDS):
        if (found := outline.improve(with_zones=done >= _ROUNDS_WITHOUT_ZONES)) is None:
            break
        ties.anchors[CENTRE] = found.outputs
        if (centre := _repaired(model, ties, found.outputs)) is not None or found.hopeless:
            break
    return centre


def _cleanest(problem: Problem, model: Model, ties: Ties) -> Floats:
    best: Floats = ties.anchors[CENTRE]
    least = emission_of(ties, best)
    for outputs, estimate in _cleaner(arrays_of(problem).emission, model, ties):
        repaired = _repaired(model, ties, outputs)
        if repaired is not None and (emission := emission_of(ties, repaired)) < least:
            best, least = repaired, emission
        if least - estimate <= _NEAR * abs(ties.cap - least):
            break
    return best


def _cleaner(curves: Emissions, model: Model, ties: Ties) -> Iterator[tuple[Floats, float]]:
    """Schedules to try, each with an estimate from below of the least emission."""
    if not len(model.B):
        outputs = _at_equal_slopes(curves, model, ties)
        yield outputs, emission_of(ties, outputs)
    outline = Outline(model, ties, curves, ties.anchors[CENTRE], with_room=False)
    for done in range(_ROUNDS):
        if (found := outline.improve(with_zones=done >= _ROUNDS_WITHOUT_ZONES)) is None:
            return
        # The first round's losses are those of another schedule.
        yield found.outputs, found.estimate if done else -math.inf


def _at_equal_slopes(curves: Emissions, model: Model, ties: Ties) -> Floats:
    """The least emission within limits and balances alone. It often does, and spares large programmes."""
    units, demands = model.units.reshape(len(ties.hours), -1), ties.hours["demand"][:, np.newaxis]
    # Each hour's answer stays between these two dispatches, which suit these two slopes.
    below, above = np.array(units["lo"]), np.array(units["hi"])
    low, high = (
        slopes_of(curves, below).min(axis=1, keepdims=True),
        slopes_of(curves, above).max(axis=1, keepdims=True),
    )
    for _ in range(_HALVINGS):
        slope, lo, hi = (low + high) / 2, below, above
        for _ in range(_HALVINGS):
            middle = (lo + hi) / 2
            rises = slopes_of(curves, middle) < slope
            lo, hi = np.where(rises, middle, lo), np.where(rises, hi, middle)
        short = lo.sum(axis=1, keepdims=True) < demands
        low, high = np.where(short, slope, low), np.where(short, high, slope)
        below, above = np.where(short, lo, below), np.where(short, above, hi)
    spread = np.maximum((above - below).sum(axis=1, keepdims=True), 1e-300)
    share = ((demands - below.sum(axis=1, keepdims=True)) / spread).clip(0, 1)
    outputs: Floats = (below + share * (above - below)).ravel()
    return outputs
