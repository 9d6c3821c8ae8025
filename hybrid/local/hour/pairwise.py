"""Pairwise coordinate descent to equal incremental cost, with each unit kept between two breakpoints.

Power is traded from the units whose last MW costs most to those whose next MW costs least, until no pair
differs. Costs are per MW delivered, so losses enter as penalty factors, and every trade keeps the balance
exactly. A unit on a valve point belongs to the intervals on both sides. A trade is made only if it saves,
which also holds on the concave parts of a curve, where solving for equal slopes would climb to a maximum.
"""

import math
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Record, curve_cost
from edmodel.compiled.kernels import kernel
from hybrid.local.hour.point import PLACING, Point, next_breakpoint, place
from hybrid.local.hour.tuning import AT_BREAKPOINT, EQUAL_INCREMENTAL_COSTS, LEAST_DELIVERY, MOST_HALVINGS
from metaheuristics.repair.hour import counter_step, delivery, loss_coefficient
from metaheuristics.search import spend
from metaheuristics.space import SearchSpace


class IncrementalCosts(NamedTuple):
    """For each unit, in $/MWh delivered. A unit that cannot move that way has an infinite one."""

    more: Floats
    """The cost of delivering more."""
    less: Floats
    """The saving from delivering less."""
    shares: Floats
    """Of its next MW, the share that is delivered."""


def incremental_costs_at(space: SearchSpace, point: Point) -> IncrementalCosts:
    marginal = IncrementalCosts(*np.empty((3, len(point.outputs))))
    _fill_incremental_costs(space, point, marginal)
    return marginal


def sweep(space: SearchSpace, counters: Record, point: Point) -> float:
    """One round of trades in merit order. Returns the saving."""
    marginal = incremental_costs_at(space, point)
    takers, givers = np.argsort(marginal.more, kind="stable"), np.argsort(-marginal.less, kind="stable")
    return _trade_in_order(space, counters, point, marginal, takers, givers)


@kernel
def _fill_incremental_costs(space: SearchSpace, point: Point, marginal: IncrementalCosts) -> None:
    for i in range(len(point.outputs)):
        state, output, share = point.states[i], point.outputs[i], delivery(space, point.outputs, i)
        span, usable = space.spans[state.span], abs(share) > LEAST_DELIVERY
        rising = state.slope_above if usable and output < span.hi else math.inf
        falling = state.slope_below if usable and output > span.lo else -math.inf
        # Where losses grow faster than the output, a unit delivers more by running lower.
        marginal.more[i] = (rising if share >= 0 else falling) / share
        marginal.less[i] = (falling if share >= 0 else rising) / share
        marginal.shares[i] = share


@kernel
def _trade_in_order(
    space: SearchSpace, counters: Record, point: Point, marginal: IncrementalCosts, takers: Ints, givers: Ints
) -> float:
    saving, taker, giver = 0.0, 0, 0
    while taker < len(takers) and giver < len(givers) and not counters.ended:
        i, j = takers[taker], givers[giver]
        if not marginal.less[j] - marginal.more[i] > EQUAL_INCREMENTAL_COSTS * abs(marginal.less[j]):
            break
        saved, taker_stopped, giver_stopped = _trade(space, counters, point, i, j)
        saving += saved
        # A unit that only its partner's breakpoint has cut short goes on with the next partner.
        if taker_stopped or not giver_stopped:
            taker += 1
        if giver_stopped or not taker_stopped:
            giver += 1
    return saving


@kernel
def _trade(space: SearchSpace, counters: Record, point: Point, i: int, j: int) -> tuple[float, bool, bool]:
    """Unit i delivers more and unit j less, by a Newton step that ends at either's next breakpoint.

    Returns the saving, and whether each has reached that breakpoint.
    """
    outputs, taker, giver = point.outputs, point.states[i], point.states[j]
    share_i, share_j = delivery(space, outputs, i), delivery(space, outputs, j)
    end_i = next_breakpoint(space.spans[taker.span], outputs[i], math.copysign(1.0, share_i))
    end_j = next_breakpoint(space.spans[giver.span], outputs[j], -math.copysign(1.0, share_j))
    marginal_i = (taker.slope_above if share_i > 0 else taker.slope_below) / share_i
    marginal_j = (giver.slope_below if share_j > 0 else giver.slope_above) / share_j
    if end_i == outputs[i] or end_j == outputs[j] or i == j or not marginal_i < marginal_j:
        return 0.0, end_i == outputs[i], end_j == outputs[j]

    curvature = (
        (taker.curvature + 2 * marginal_j * loss_coefficient(space, i, i)) / (share_i * share_i)
        + (giver.curvature + 2 * marginal_j * loss_coefficient(space, j, j)) / (share_j * share_j)
        - 4 * marginal_j * loss_coefficient(space, i, j) / (share_i * share_j)
    )
    step = end_i - outputs[i]
    if curvature > 0 and (marginal_j - marginal_i) / curvature < step * share_i:
        step = (marginal_j - marginal_i) / curvature / share_i
    for _ in range(MOST_HALVINGS):
        new_i = end_i if step == end_i - outputs[i] else outputs[i] + step
        new_j = outputs[j] + counter_step(space, outputs, i, new_i - outputs[i], j)
        if not _between(new_j, outputs[j], end_j):
            new_i, new_j = outputs[i] + counter_step(space, outputs, j, end_j - outputs[j], i), end_j
        if _between(new_i, outputs[i], end_i):
            if not spend(counters, 2):
                break
            new_cost = curve_cost(space.spans[taker.span], new_i) + curve_cost(space.spans[giver.span], new_j)
            saving = taker.cost + giver.cost - new_cost
            # A breakpoint that is a rounding error away saves nothing, but reaching it allows other trades.
            if saving > 0 or (saving == 0 and (new_i == end_i or new_j == end_j)):
                if not spend(counters, 2 * PLACING):
                    break
                place(space, point, i, new_i)
                place(space, point, j, new_j)
                return saving, new_i == end_i, new_j == end_j
            step = math.copysign(min(abs(step), abs(new_i - outputs[i])), step)
        step /= 2
    return 0.0, abs(end_i - outputs[i]) < AT_BREAKPOINT, abs(end_j - outputs[j]) < AT_BREAKPOINT


@kernel
def _between(value: float, one_end: float, other_end: float) -> bool:
    return one_end <= value <= other_end or other_end <= value <= one_end
