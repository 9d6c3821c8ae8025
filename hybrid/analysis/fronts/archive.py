"""An archive of the dispatches and bounds that the solves of one front have found, shared between its caps.

A dispatch is feasible under every cap that its emission meets. A bound on the cost under one cap holds under
every tighter cap, whose dispatches are among the looser one's. With valve points the front is not convex, so
bounds cannot be interpolated between caps.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from edmodel import Problem
from edmodel.evaluation import CAP_TOLERANCE
from hybrid.methods import Outcome
from hybrid.result import Result, judge


class Solution(NamedTuple):
    cost: float
    emission: float
    result: Result


class Archive:
    def __init__(self, problem: Problem, gap: float) -> None:
        self._problem, self._gap = problem, gap
        self.dispatches: list[Solution] = []
        self._bounds: dict[float, float] = {}

    def add_dispatch(self, result: Result) -> None:
        if result.cost is not None and result.emission is not None:
            self.dispatches.append(Solution(result.cost, result.emission, result))

    def add_bound(self, cap: float, bound: float | None) -> None:
        """No dispatch within this cap, which may be infinite, costs less than the bound."""
        if bound is not None:
            self._bounds[cap] = max(bound, self._bounds.get(cap, bound))

    def add_priced_bound(self, cap: float, price: float, bound: float) -> None:
        """If cost + price × emission is never below the bound, no cost within the cap is below this."""
        exact = Fraction(bound) - Fraction(price) * Fraction(cap)
        self.add_bound(cap, math.nextafter(float(exact), -math.inf))

    def drop_higher_emissions(self, kept: Solution) -> None:
        """Forget the dispatches that emit more than this one, which is as cheap as any within the gap."""
        self.dispatches = [found for found in self.dispatches if found.emission <= kept.emission]

    def cheapest(self, cap: float = math.inf) -> Solution | None:
        """Among equally cheap dispatches the cleanest, so that no other that is known dominates it."""
        within = (found for found in self.dispatches if found.emission <= cap)
        return min(within, key=lambda found: (found.cost, found.emission), default=None)

    def bound(self, cap: float) -> float | None:
        return max((bound for looser, bound in self._bounds.items() if looser >= cap), default=None)

    def best(self, cap: float, own: Result | None) -> Result:
        """The best known under this cap, judged afresh. `own` is the cap's own solve, if it had one."""
        found = self.cheapest(cap)
        dispatch = None if found is None else found.result.dispatch
        # The evaluation allows a tolerance over the cap, which only the cap's own dispatch may use.
        if own is not None and own.cost is not None and own.emission is not None:
            is_within = own.emission - cap <= CAP_TOLERANCE * abs(cap)
            if is_within and (found is None or own.cost < found.cost):
                dispatch = own.dispatch
        outcome = Outcome(seconds=0.0, dispatch=dispatch, lower_bound=self.bound(cap))
        if own is not None:
            price = own.marginal_price if dispatch is own.dispatch else None
            outcome = replace(
                outcome,
                seconds=own.seconds,
                compiled=own.compiled,
                nodes=own.nodes,
                interrupted=own.interrupted,
                marginal_price=price,
            )
        result = judge(self._problem.modified(emission_cap=cap), outcome, method="exact", gap=self._gap)
        if own is None or result.status == "optimal" or result.message:
            return result
        return replace(result, message=own.message)
