"""The two feasible schedules that the repair moves towards. Neither depends on the costs or on a seed."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from edmodel import Problem
from edmodel.arrays import Emissions, Floats
from edmodel.compiled.problem import CompiledProblem, compiled_problem
from edmodel.compiled.terms import emission_columns, emission_slopes
from edmodel.problem import arrays_of
from metaheuristics.randomness import seeded
from metaheuristics.repair.coupling import CENTRE, DAILY_ANCHOR, Coupling, coupling_of
from metaheuristics.repair.cutting_planes import CuttingPlanes, Iterate
from metaheuristics.repair.day import repair_all
from metaheuristics.repair.tuning import BISECTIONS, MARGIN, NEAR_LEAST, RELAXED_ROUNDS, ROUNDS
from metaheuristics.repair.violations import daily_sum
from metaheuristics.space import SearchSpace, search_space


def anchored_coupling(problem: Problem, space: SearchSpace) -> Coupling:
    coupling = coupling_of(problem, space)
    if not coupling.is_needed:
        return coupling
    found = _with_anchors(problem)
    return coupling._replace(anchors=found.anchors, daily=found.daily.copy())


@lru_cache(maxsize=8)
def _with_anchors(problem: Problem) -> Coupling:
    day, space = compiled_problem(problem), search_space(problem)
    coupling = coupling_of(problem, space)
    coupling.anchors[:] = _proportional(space, coupling)
    if (centre := _centre(day, space, coupling, _spread(problem))) is None:
        return coupling
    coupling.anchors[:] = centre
    if (coupling.daily["row"] < 0).any():
        coupling.anchors[DAILY_ANCHOR] = _daily_anchor(day, space, coupling)
    coupling.daily["anchor_sum"] = _daily_sums(coupling, coupling.anchors[DAILY_ANCHOR])
    return coupling


def _proportional(space: SearchSpace, coupling: Coupling) -> Floats:
    """In each hour, every unit at the same share of its range. The losses take a few iterations."""
    units, matrix = space.units.reshape(len(coupling.demands), -1), space.loss_matrix
    lo, ranges = units["lo"], units["hi"] - units["lo"]
    outputs: Floats = lo
    for _ in range(5):
        losses = (outputs * (outputs @ matrix + units["loss_linear"])).sum(axis=1) if len(matrix) else 0.0
        share = (coupling.demands + losses - lo.sum(axis=1)) / np.maximum(ranges.sum(axis=1), 1e-300)
        outputs = lo + share.clip(0, 1)[:, np.newaxis] * ranges
    return outputs.ravel()


def _spread(problem: Problem) -> Emissions:
    """The curves (P − pmin)² / range, less their constants. Their sum is least at proportional loading."""
    arrays = arrays_of(problem)
    weights, nothing = 1 / np.maximum(arrays.pmax - arrays.pmin, 1e-6), np.zeros(len(problem.units))
    return Emissions(nothing, -2 * weights * arrays.pmin, weights, nothing, nothing)


def _repaired(space: SearchSpace, coupling: Coupling, outputs: Floats) -> Floats | None:
    """A schedule that meets all but the limits on emission."""
    repaired, order = outputs.copy(), np.arange(space.unit_count, dtype=np.int64)
    daily = coupling.daily.copy()
    daily["limit"][daily["row"] < 0] = math.inf
    return (
        repaired
        if repair_all(space, coupling._replace(daily=daily), repaired, seeded(0), order) == 0
        else None
    )


def _iterates(method: CuttingPlanes) -> Iterator[Iterate]:
    for done in range(ROUNDS):
        if (found := method.next_iterate(integer=done >= RELAXED_ROUNDS)) is None:
            return
        yield found


def _centre(day: CompiledProblem, space: SearchSpace, coupling: Coupling, spread: Emissions) -> Floats | None:
    """Proportional loading or, if that fails, a schedule near it with a margin in its ramps and limits."""
    guess = coupling.anchors[CENTRE].copy()
    if (centre := _repaired(space, coupling, guess)) is not None:
        return centre
    for found in _iterates(CuttingPlanes(day, space, coupling, spread, guess, margin=MARGIN)):
        coupling.anchors[CENTRE] = found.outputs
        if (centre := _repaired(space, coupling, found.outputs)) is not None or found.has_stalled:
            break
    return centre


def _daily_sums(coupling: Coupling, outputs: Floats) -> Floats:
    terms = coupling.daily_terms
    return np.array([daily_sum(terms, coupling.emission, index, outputs) for index in range(len(terms))])


def _emitted(coupling: Coupling, outputs: Floats) -> float:
    return float(_daily_sums(coupling, outputs)[coupling.daily["row"] < 0].sum())


def _daily_anchor(day: CompiledProblem, space: SearchSpace, coupling: Coupling) -> Floats:
    """A schedule on which the sums that count emission are nearly least."""
    best: Floats = coupling.anchors[CENTRE]
    least, limit = _emitted(coupling, best), coupling.daily["limit"][coupling.daily["row"] < 0].sum()
    for outputs, estimate in _lower_schedules(day, space, coupling):
        repaired = _repaired(space, coupling, outputs)
        if repaired is not None and (total := _emitted(coupling, repaired)) < least:
            best, least = repaired, total
        if least - estimate <= NEAR_LEAST * abs(limit - least):
            break
    return best


def _lower_schedules(
    day: CompiledProblem, space: SearchSpace, coupling: Coupling
) -> Iterator[tuple[Floats, float]]:
    """Schedules to try, each with an estimate from below of the least sum."""
    *parts, rate = emission_columns(day.emission)
    weights = day.daily_terms["emission"].mean(axis=1).sum(axis=0)
    curves = Emissions._make([*(weights * part for part in parts), rate])
    if not len(day.loss_matrix):
        outputs = _at_equal_slopes(curves, space, coupling)
        yield outputs, _emitted(coupling, outputs)
    method = CuttingPlanes(day, space, coupling, curves, coupling.anchors[CENTRE], margin=0.0)
    for done, found in enumerate(_iterates(method)):
        # The first round's losses are those of another schedule.
        yield found.outputs, found.estimate if done else -math.inf


def _at_equal_slopes(curves: Emissions, space: SearchSpace, coupling: Coupling) -> Floats:
    """Lambda iteration: the least sum within limits and balances alone. It often spares a programme."""
    units, demands = space.units.reshape(len(coupling.demands), -1), coupling.demands[:, np.newaxis]
    # Each hour's answer stays between these two dispatches, which suit these two slopes.
    below, above = np.array(units["lo"]), np.array(units["hi"])
    low, high = (
        emission_slopes(curves, below).min(axis=1, keepdims=True),
        emission_slopes(curves, above).max(axis=1, keepdims=True),
    )
    for _ in range(BISECTIONS):
        slope, lo, hi = (low + high) / 2, below, above
        for _ in range(BISECTIONS):
            middle = (lo + hi) / 2
            rises = emission_slopes(curves, middle) < slope
            lo, hi = np.where(rises, middle, lo), np.where(rises, hi, middle)
        short = lo.sum(axis=1, keepdims=True) < demands
        low, high = np.where(short, slope, low), np.where(short, high, slope)
        below, above = np.where(short, lo, below), np.where(short, above, hi)
    spread = np.maximum((above - below).sum(axis=1, keepdims=True), 1e-300)
    share = ((demands - below.sum(axis=1, keepdims=True)) / spread).clip(0, 1)
    outputs: Floats = (below + share * (above - below)).ravel()
    return outputs
