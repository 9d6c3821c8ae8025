"""Raising a node's bound by a proximal bundle method, which is stabilised column generation.

The master (bundle_master.py) proposes multipliers near the stability centre, and predicts how much they will
raise the bound. Pricing gives the actual increase. The ratio of the two sets the length of the next step.
"""

import itertools
import math

import numpy as np

from edmodel.arrays import Floats
from edmodel.compiled.schedules import ALLOWED_MISS
from hybrid.exact.day import tuning
from hybrid.exact.day.bands import Multipliers, earlier_hours
from hybrid.exact.day.boxes import Box, Split
from hybrid.exact.day.bundle_master import solve_bundle_master
from hybrid.exact.day.column_generation import ColumnGeneration
from hybrid.exact.day.columns import MasterSolution, WarmStart
from hybrid.exact.day.elementary_bands import merged_bands
from hybrid.exact.day.nodes import Node, SharedState
from hybrid.exact.day.strong_branching import candidate_splits, strongest_split
from hybrid.running.turns import Steps


class BundleMethod(ColumnGeneration):
    def __init__(self, shared: SharedState, node: Node, box: Box, start: WarmStart) -> None:
        super().__init__(shared, node, box, start)
        self._history: list[float] = []
        """The centre's bound before each round."""

    def explore(self) -> Steps[Split | None]:
        """Where to split the box. None if it is closed, or if no split would help."""
        yield from self._price_known_multipliers()
        solution = None if self.closed else (yield from self._iterate())
        if solution is None or self.closed:
            return None
        return (
            yield from strongest_split(self._day, self._box, self.warm_start, solution, self._shared.cutoff())
        )

    def _iterate(self) -> Steps[MasterSolution | None]:
        day, incumbent = self._day, self._shared.incumbent
        known, solution = None, None
        # The increase to expect sets every tolerance. It falls gradually, so that they do not jump about.
        expected = distance = self._gap
        for round_ in itertools.count(1):
            if incumbent.schedule is not known and incumbent.schedule is not None:
                self._pool = self._pool.with_schedule(day, known := incumbent.schedule)
            tolerance = tuning.MASTER_TOLERANCE * expected
            step = yield from solve_bundle_master(day, self._box, self.warm_start, distance, tolerance)
            if step is None:
                break
            solution, before, self._pool = step.solution, self._centre_value, step.solution.thinned()
            self._history.append(self._centre_bound)
            useful = min(solution.value, self._shared.cutoff()) - self._centre_bound
            expected = max(useful, 0.3 * expected, 0.003 * self._gap)
            error = tuning.MERGING_TOLERANCE * expected / day.floor.size
            proposed = merged_bands(day, self._box.groups, step.bands, step.of_daily, error)
            value = yield from self._price(_partial_step(self._centre, proposed, step.movement), expected)
            if self.closed:
                break
            distance, predicted = max(solution.value - value.attained, expected), solution.value - before
            ratio = (value.attained - before) / predicted if predicted > 0.0 else 0.5
            self._scale_weight(_weight_factor(ratio, predicted / self._gap))
            if self._tails_off(solution, ratio):
                if (yield from self._is_ready_to_split(solution, step.of_daily)):
                    break
            elif round_ % tuning.PATIENCE == 0:
                yield from incumbent.round_off(solution, step.of_daily)
        return solution

    def _scale_weight(self, factor: float) -> None:
        weight = factor * self._proximal_weight
        self._proximal_weight = min(max(weight, tuning.LEAST_PROXIMAL_WEIGHT), tuning.MOST_PROXIMAL_WEIGHT)

    def _tails_off(self, solution: MasterSolution, ratio: float) -> bool:
        """If it only seems so because the steps are short, they are lengthened instead."""
        to_come = (
            max(solution.value - self._centre_bound, 0.0) + 0.1 * self._day.typical_price * solution.violation
        )
        share = min(tuning.EARLY_BRANCHING, tuning.EARLY_BRANCHING_AT_ROOT * 2.0 ** min(self._node.depth, 10))
        is_rising = self._gain(tuning.RECENT_ROUNDS) + to_come >= share * self._gap
        if ratio > tuning.VERY_GOOD_RATIO or is_rising:
            return self._gain(tuning.PATIENCE) < (0.05 if ratio > tuning.GOOD_RATIO else 1.0) * self._gap
        is_violated = solution.violation > max(tuning.TOLERATED_VIOLATION * solution.spread, ALLOWED_MISS)
        if is_violated and len(self._history) < 1.5 * tuning.PATIENCE:
            self._scale_weight(0.3 if ratio > tuning.VERY_BAD_RATIO else 1.0)
            return False
        return True

    def _is_ready_to_split(self, solution: MasterSolution, daily_prices: Floats) -> Steps[bool]:
        """Not if the mixture leads to a schedule so much better that the box may yet close."""
        gap_before = self._gap
        yield from self._shared.incumbent.round_off(solution, daily_prices)
        if solution.spread < tuning.MOST_SPREAD_TO_IMPROVE * self._day.typical_range:
            yield from self._shared.incumbent.improve(solution.mean)
        if self.closed or self._gain(3 * tuning.PATIENCE) < 0.01 * self._gap:
            return True
        return self._gap > 0.8 * gap_before and bool(candidate_splits(self._day, self._box, solution))

    def _gain(self, rounds: int) -> float:
        """In this many of the last rounds; infinite if there have not been so many."""
        return self._centre_bound - self._history[-rounds] if len(self._history) >= rounds else math.inf


def _partial_step(centre: Multipliers, proposed: Multipliers, movement: Floats) -> Multipliers:
    """The centre's bands stay between the hours where they would hardly move, so those need no pricing."""
    ranked = np.sort(movement)
    moves = movement >= ranked[np.searchsorted(np.cumsum(ranked), tuning.MOVEMENT_LEFT_OUT * ranked.sum())]
    new, old = (moves[earlier_hours(own.bands)] for own in (proposed, centre))
    return proposed.taking(new).plus(centre.taking(~old))


def _weight_factor(ratio: float, prediction: float) -> float:
    """Ratio test: lower the proximal weight when the bound rises by most of the predicted increase.

    `prediction` is that increase as a share of the gap.
    """
    if ratio > tuning.GOOD_RATIO:
        return 0.5 if ratio > tuning.VERY_GOOD_RATIO else 0.7
    if prediction < tuning.SMALL_PREDICTION:
        return 0.7 if prediction < tuning.TINY_PREDICTION else 1.0
    if ratio >= 0.0:
        return 1.0
    return 1.1 if ratio > tuning.VERY_BAD_RATIO else 1.5
