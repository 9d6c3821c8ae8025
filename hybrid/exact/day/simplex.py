"""Raising a node's bound by Dantzig–Wolfe column generation, with bands as cutting planes.

Where ramps leave almost no freedom, the best multipliers are thousands of times the usual price, and nearly
cancel in each hour. A simplex master goes there in one step, which the bundle method's short steps never do.
But its multipliers oscillate when there are many rows, so it serves small days.
"""

import numpy as np

from edmodel.compiled.schedules import ALLOWED_MISS
from hybrid.exact.day import tuning
from hybrid.exact.day.bands import Multipliers
from hybrid.exact.day.boxes import Split
from hybrid.exact.day.column_generation import ColumnGeneration
from hybrid.exact.day.columns import MasterSolution
from hybrid.exact.day.simplex_master import SimplexMaster
from hybrid.exact.day.violation_branching import MeanErrors, errors_of_mean, most_violated_split
from hybrid.local.day.slp import solve_slp
from hybrid.running.turns import Steps


class SimplexMethod(ColumnGeneration):
    def explore(self) -> Steps[Split | None]:
        """Where to split the box. None if it is closed, or if no split would help."""
        day, hours = self._day, np.arange(len(self._day.demands))
        yield from self._price_known_multipliers()
        if self.closed or not np.diff(self._pool.starts(day)).all():
            return None
        master = SimplexMaster(day, self._box, self._pool, self._cuts)
        if (schedule := self._shared.incumbent.schedule) is not None:
            master.add_columns(hours, schedule)
        passes = rounds = 0
        for _ in range(tuning.MOST_SIMPLEX_ROUNDS):
            if (found := (yield from master.solve())) is None:
                return None
            (solution, multipliers), rounds = found, rounds + 1
            self._pool, self._cuts = solution.thinned(), master.priced_cuts(multipliers)
            value = yield from self._price(multipliers, tuning.TAILING_OFF * self._gap)
            if self.closed:
                return None
            master.add_columns(hours, value.dispatches)
            if not self._tails_off(solution, rounds):
                continue
            if solution.violation > ALLOWED_MISS and master.raise_penalty():
                continue
            errors = errors_of_mean(day, self._box, solution, multipliers)
            yield from self._try_mean(solution, multipliers, errors)
            if self.closed:
                return None
            if passes < tuning.MOST_CUTTING_PASSES and self._add_cuts(master, solution, errors):
                passes, rounds = passes + 1, 0
            elif self._is_ready_to_split(solution, errors):
                break
        return most_violated_split(
            day, solution, self._box, errors_of_mean(day, self._box, solution, multipliers)
        )

    def _remaining_gap(self, solution: MasterSolution) -> float:
        """What would be left of the gap with the best multipliers, at least."""
        return min(self._shared.cutoff() - solution.value, self._gap)

    def _tails_off(self, solution: MasterSolution, rounds: int) -> bool:
        remaining = self._remaining_gap(solution)
        if rounds > tuning.ROUNDS_BETWEEN_CUTS and solution.violation <= ALLOWED_MISS and remaining > 0.0:
            return True
        least_gain = max(tuning.TAILING_OFF * remaining, tuning.HOUR_TOLERANCE_OF_GAIN * self._gap)
        return solution.value - self._centre_bound <= least_gain

    def _try_mean(
        self, solution: MasterSolution, multipliers: Multipliers, errors: MeanErrors
    ) -> Steps[None]:
        incumbent, mean = self._shared.incumbent, solution.mean
        incumbent.offer(mean)
        if solution.value + errors.total < self._shared.cutoff():
            largest = float(multipliers.of_bands.max(initial=0.0))
            local = yield from solve_slp(self._day, mean, radius=solution.spread, multiplier=largest)
            incumbent.offer_local_optimum(local)

    def _add_cuts(self, master: SimplexMaster, solution: MasterSolution, errors: MeanErrors) -> bool:
        """Bands see one unit at a time, so they do little where the main error is in the losses."""
        remaining = self._remaining_gap(solution)
        if errors.of_costs.sum() <= max(errors.of_losses.sum(), 0.5 * remaining):
            return False
        cuts = master.violated_bands(solution, tuning.LEAST_CUT * remaining / self._day.typical_price)
        master.add_cuts(cuts)
        return len(cuts) > 0

    def _is_ready_to_split(self, solution: MasterSolution, errors: MeanErrors) -> bool:
        """Not while the mixture is as good as a schedule, and better multipliers may yet close the box."""
        negligible = tuning.NEGLIGIBLE_SHARE * self._gap
        return errors.total > negligible or solution.value - self._centre_bound < negligible
