"""A bound for near-twins without losses: min-plus convolution, as in dynamic programming for a knapsack.

The tree must rule out each choice of which twins run high. A convolution keeps only the cheapest way to each
total output. It is the checker's own code, so its bound comes with its proof.
"""

import math
from typing import Any

import numpy as np

from edmodel import Problem
from hybrid.certificates.spans import MOST_PIECES, spans_of
from hybrid.exact.hour import tuning
from hybrid.exact.hour.constraint_generation import HourSolver
from hybrid.running.turns import Steps


class ConvolutionBound:
    def __init__(self) -> None:
        self.delay, self.share = tuning.CONVOLUTION_DELAY, tuning.CONVOLUTION_SHARE
        self.bound = -math.inf
        self._parameters: dict[str, float] = {}

    def steps(self, problem: Problem, solver: HourSolver) -> Steps[None]:
        """The bound comes only at the end, perhaps with a cheaper dispatch for the solver."""
        task = solver.tree.task
        kinks = (task.spans.amplitude * task.spans.frequency)[task.spans.amplitude > 0]
        if not len(kinks) or len(task.spans.lo) > MOST_PIECES:
            return
        from hybrid.certificates.hour.convolution import Convolution  # Only now is Arb needed.
        from hybrid.certificates.replay import Rejected

        # Missing the balance must cost more than moving a typical unit off its valve point.
        price, slope = solver.tree.root_price, 2.0 * float(np.median(kinks))
        units = [spans_of(unit, problem.valve_origin) for unit in problem.units]
        convolution, work = Convolution(units, task.demand, price, slope, solver.cost), 0
        try:
            for more in convolution.steps():
                work += more
                if work > tuning.MOST_CONVOLUTION_WORK:
                    return
                yield more
        except Rejected:
            return
        # The checker aims lower, so it keeps other labels and rounds a little differently.
        self.bound = convolution.bound - convolution.margin
        self._parameters = {"multiplier": price, "slope": slope}
        if convolution.cheapest is not None:
            solver.tree.offer(convolution.cheapest)
            solver.review_incumbent()
        yield 0

    def proof(self) -> dict[str, Any]:
        """The keys of a certificate that prove `bound`."""
        return {"format": 2, "convolution": self._parameters, "steps": []}
