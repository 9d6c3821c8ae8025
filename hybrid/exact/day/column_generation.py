"""Column generation for one node: what the simplex method and the bundle method share.

A master problem (columns.py) proposes multipliers from the dispatches found so far. Pricing then solves each
hour at those multipliers (hourly_lagrangian.py), which gives a bound and a new dispatch for every hour.
"""

import math

from hybrid.exact.day import tuning
from hybrid.exact.day.bands import Multipliers, no_multipliers, ramp_multipliers
from hybrid.exact.day.boxes import Box
from hybrid.exact.day.columns import WarmStart
from hybrid.exact.day.hourly_lagrangian import DualValue
from hybrid.exact.day.nodes import Node, SharedState
from hybrid.running.turns import Steps


class ColumnGeneration:
    def __init__(self, shared: SharedState, node: Node, box: Box, start: WarmStart) -> None:
        self._shared, self._day, self._node, self._box = shared, shared.day, node, box
        self._pool, self._centre = start.pool.inside(shared.day, box), start.centre
        self._proximal_weight, self._cuts = start.proximal_weight, start.cuts
        self._at_centre, self._boundary = start.at_centre, start.boundary
        self._centre_bound = self._centre_value = -math.inf
        """The value is that of the hours' dispatches. The bound is lower by their searches' tolerance."""

    @property
    def closed(self) -> bool:
        return self._shared.closes(self._node)

    @property
    def warm_start(self) -> WarmStart:
        return WarmStart(
            self._pool, self._centre, self._proximal_weight, self._cuts, self._at_centre, self._boundary
        )

    @property
    def _gap(self) -> float:
        """From the centre's bound to the cutoff. Without a schedule, a guess."""
        if self._shared.incumbent.schedule is None:
            return 0.1 * self._day.typical_price * self._day.typical_range * len(self._day.demands)
        return self._shared.cutoff() - self._centre_bound

    def _price_known_multipliers(self) -> Steps[None]:
        for multipliers in (self._centre, *self._incumbents_multipliers()):
            if not self.closed:
                yield from self._price(multipliers, self._shared.cutoff() - self._node.bound)

    def _incumbents_multipliers(self) -> list[Multipliers]:
        """If it is in the box. Where the box is convex they close it at once."""
        local, box = self._shared.incumbent.local_optimum, self._box
        if (
            local is None
            or not ((box.lo <= (own := box.groups.sorted(local.schedule))) & (own <= box.hi)).all()
        ):
            return []
        found = [ramp_multipliers(self._day, box.groups.averaged(local.ramp_prices), local.daily_prices)]
        if local.daily_prices.any():
            found.append(no_multipliers(self._day)._replace(of_daily=local.daily_prices))
        return found

    def _price(self, multipliers: Multipliers, gain: float) -> Steps[DualValue]:
        """They become the centre if their bound is the best, which is a serious step."""
        value = yield from self._shared.raise_bound(self._node, self._box, multipliers, gain, self._at_centre)
        if value.infeasible_hour is None:
            self._pool = self._pool.with_schedule(self._day, value.dispatches)
        if value.bound > self._centre_bound:
            self._centre, self._centre_bound, self._centre_value = multipliers, value.bound, value.attained
            self._at_centre = value.hours
        if value.unsearched > tuning.MOST_UNSEARCHED * max(gain, 0.0):
            self._shared.hour_work *= 2
        return value
