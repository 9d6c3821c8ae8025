"""Closing the gap where the tree drowns in units that are nearly alike but cannot be ordered.

The tree must rule out each choice of which twins run high. A convolution keeps only the cheapest way to each
total output. It is the checker's own code, so its bound comes with its proof.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from edmodel import Problem
from edmodel.problem import arrays_of, single_demand
from hybrid.certificates.spans import MOST_PIECES, side_keys, spans_of
from hybrid.exact.hour.searching import Searcher

# Counted in work, so that a solve stays deterministic. The tree has about a second to itself. Then the
# convolution takes turns of about a tenth of a second, and gives up after about half a minute.
_PATIENCE = 30_000_000
_WORK_PER_TURN = 3_000_000
_MOST_WORK = 600_000_000


class Convolver:
    """Takes turns with a lossless search that does not end quickly."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._turns: Iterator[None] | None = None
        self.bound = -math.inf
        self.proof: dict[str, Any] = {}
        """The keys of a certificate that prove `bound`."""
        self.running = False

    def help(self, searcher: Searcher) -> None:
        """Call this after each advance of the search. It may give the search a cheaper dispatch."""
        slow = searcher.work >= _PATIENCE or searcher.proof_is_full
        if self._turns is None and slow and searcher.cost < math.inf:
            self._turns = self._convolve(searcher)
        if self._turns is not None:
            next(self._turns, None)

    def _convolve(self, searcher: Searcher) -> Iterator[None]:
        problem, spans = self._problem, arrays_of(self._problem).spans
        kinks = (spans.amplitude * spans.frequency)[spans.amplitude > 0]
        if side_keys(problem) or not len(kinks):
            return
        from hybrid.certificates.convolution import Convolution  # Only now is Arb needed.
        from hybrid.certificates.replay import Rejected

        if len(spans.lo) > MOST_PIECES:
            return
        # Missing the balance must cost more than moving a typical unit off its valve point.
        price, slope = searcher.root_price, 2.0 * float(np.median(kinks))
        units = [spans_of(unit, problem.valve_origin) for unit in problem.units]
        convolution = Convolution(units, single_demand(problem), price, slope, searcher.cost)
        work, self.running = 0, True
        try:
            for more in convolution.steps():
                work += more
                if work > _MOST_WORK:
                    return
                if work % _WORK_PER_TURN < more:
                    yield
        except Rejected:
            return
        finally:
            self.running = False
        # The checker aims lower, so it keeps other labels and rounds a little differently.
        self.bound = convolution.bound - convolution.margin
        self.proof = {"format": 2, "convolution": {"multiplier": price, "slope": slope}, "steps": []}
        if convolution.cheapest is not None:
            searcher.offer(convolution.cheapest)
