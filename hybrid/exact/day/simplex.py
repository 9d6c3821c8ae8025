"""Raising a box's bound by Dantzig–Wolfe column generation, with bands as cuts. No bound rests on this.

Where ramps leave almost no freedom, the best multipliers are thousands of times the usual price, and nearly
cancel in each hour. A simplex master goes there in one step, which the bundle method's short steps never do.
But its multipliers oscillate when there are many rows, so it serves small days.
"""

import numpy as np

from hybrid.exact.day.boxes import Split
from hybrid.exact.day.branching import MeanErrors, errors_of_mean, mean_of, most_violated_split, spread_of
from hybrid.exact.day.column_generation import ColumnGeneration
from hybrid.exact.day.master import Mixture, thinned, with_schedule
from hybrid.exact.day.simplex_master import SimplexMaster
from hybrid.local.day.model import SLACK
from hybrid.local.day.smooth import settle
from hybrid.local.day.turns import Steps

_MOST_ROUNDS = 100
# Rounds end early once the bound can gain only this share of what the master's value lacks of the cutoff.
_TAILING_OFF = 0.3
# Or after this many, if the master's value is below the cutoff: the box cannot close then.
_ROUNDS_BETWEEN_CUTS = 4
_MOST_CUTTING_PASSES = 2
# A cut must be broken by this share of what the bound lacks, in MW at the day's price.
_LEAST_CUT = 0.02


class SimplexMethod(ColumnGeneration):
    def split(self) -> Steps[Split | None]:
        """Where to split the box. None if it is closed, or if no split would help."""
        day, best = self._day, self._shared.best
        yield from self._start()
        if self.closed or len(np.unique(self.stock.hours)) < len(day.demands):
            return None
        master = SimplexMaster(day, self._box, self.stock)
        master.add_cuts(self.stock.cuts)
        if best.schedule is not None:
            master.add_dispatches(np.arange(len(day.demands)), best.schedule)
        passes = rounds = 0
        mixture = None
        for _ in range(_MOST_ROUNDS):
            if (latest := (yield from master.solve())) is None:
                break
            mixture, rounds = latest, rounds + 1
            priced = yield from self._ask(mixture.prices, _TAILING_OFF * self._lacking())
            if self.closed:
                return None
            master.add_dispatches(np.arange(len(day.demands)), priced.rows)
            if not self._tails_off(mixture, rounds):
                continue
            if mixture.violation > SLACK and master.raise_penalty():
                continue
            errors = errors_of_mean(day, self._box, mixture)
            yield from self._try_mean(mixture, errors)
            if self.closed:
                return None
            if passes < _MOST_CUTTING_PASSES and self._cuts_may_help(mixture, errors):
                cuts = master.violated_bands(mixture, _LEAST_CUT * self._left(mixture) / day.price)
                if len(cuts):
                    master.add_cuts(cuts)
                    passes, rounds = passes + 1, 0
                    continue
            # Otherwise the mixture is as good as a schedule, and only better multipliers can close the box.
            if errors.total > 0.1 * self._lacking() or self._headroom(mixture) < 0.1 * self._lacking():
                break
        if mixture is None:
            return None
        self.stock = thinned(self.stock, mixture)._replace(cuts=master.cuts_priced_by(mixture))
        self.stock = with_schedule(day, self.stock, priced.rows)
        return most_violated_split(day, self._box, mixture)

    def _left(self, mixture: Mixture) -> float:
        """What the bound would still lack with the best multipliers, at least."""
        return min(self._shared.cutoff() - mixture.value, self._lacking())

    def _headroom(self, mixture: Mixture) -> float:
        """The most that better multipliers could gain."""
        return mixture.value - self._centre_bound

    def _tails_off(self, mixture: Mixture, rounds: int) -> bool:
        left = self._left(mixture)
        if rounds > _ROUNDS_BETWEEN_CUTS and mixture.violation <= SLACK and left > 0.0:
            return True
        return self._headroom(mixture) <= max(_TAILING_OFF * left, 0.01 * self._lacking())

    def _try_mean(self, mixture: Mixture, errors: MeanErrors) -> Steps[None]:
        best, mean = self._shared.best, mean_of(mixture)
        best.keep(mean)
        if mixture.value + errors.total < self._shared.cutoff():
            multiplier = float(mixture.prices.of_bands.max(initial=0.0))
            settled = yield from settle(self._day, mean, radius=spread_of(mixture), multiplier=multiplier)
            best.keep_settled(settled)

    def _cuts_may_help(self, mixture: Mixture, errors: MeanErrors) -> bool:
        """Bands see one unit at a time, so they do little against the error in the losses."""
        return bool(errors.of_costs.sum() > max(errors.of_losses.sum(), 0.5 * self._left(mixture)))
