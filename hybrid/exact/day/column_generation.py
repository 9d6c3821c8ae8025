"""What both ways of raising a box's bound share: pricing the hours, and keeping their dispatches."""

import math

from hybrid.exact.day.bands import Prices, of_ramp_prices
from hybrid.exact.day.boxes import Box
from hybrid.exact.day.hours import Priced
from hybrid.exact.day.master import Stock, inside_box, with_schedule
from hybrid.exact.day.nodes import Bounder, Node, Shared
from hybrid.local.day.turns import Steps


class ColumnGeneration(Bounder):
    def __init__(self, shared: Shared, node: Node, box: Box, stock: Stock) -> None:
        super().__init__(shared, node, box)
        self.stock = inside_box(shared.day, box, stock)
        self._centre_bound = self._centre_value = -math.inf
        """The value is that of the hours' dispatches. The bound is lower by their searches' tolerance."""

    def _start(self) -> Steps[None]:
        for prices in (self.stock.centre, *self._local_prices()):
            if not self.closed:
                yield from self._ask(prices, self._shared.cutoff() - self._node.bound)

    def _local_prices(self) -> list[Prices]:
        """Those of the best schedule, if it is in the box. Where the box is convex they close it at once."""
        settled, box = self._shared.best.settled, self._box
        if settled is None or not ((box.lo <= settled.schedule) & (settled.schedule <= box.hi)).all():
            return []
        of_cap = [Prices(of_cap=settled.cap_price)] if settled.cap_price else []
        return [of_ramp_prices(self._day, settled.ramp_prices, settled.cap_price), *of_cap]

    def _ask(self, prices: Prices, distance: float) -> Steps[Priced]:
        """The prices become the centre if their bound is the best."""
        priced = yield from self.price(prices, distance)
        if priced.void_hour is None:
            self.stock = with_schedule(self._day, self.stock, priced.rows)
        if priced.bound > self._centre_bound:
            self.stock, self._centre_bound = self.stock._replace(centre=prices), priced.bound
            self._centre_value = priced.bound + priced.slack
        if priced.doubt > 0.3 * max(distance, 0.0):
            self._shared.most_work *= 2
        return priced

    def _lacking(self) -> float:
        """What the centre's bound lacks. Without a schedule, a guess."""
        if self._shared.best.schedule is None:
            return 0.1 * self._day.price * self._day.power * len(self._day.demands)
        return self._shared.cutoff() - self._centre_bound
