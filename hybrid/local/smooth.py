"""The smooth problem: equal incremental cost, with each unit kept to its fuel, zone and valve interval.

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
from hybrid.local.point import PLACING, Point, next_stop, place
from metaheuristics.model import Model
from metaheuristics.repair import counter_step, coupling, delivery
from metaheuristics.search import charge

_EQUAL_RATES = 1e-8
_LEAST_DELIVERY = 1e-9
_HALVINGS = 12


class Rates(NamedTuple):
    """For each unit, in $/MWh delivered. A unit that cannot move that way has an infinite rate."""

    more: Floats
    """The cost of delivering more."""
    less: Floats
    """The saving from delivering less."""
    shares: Floats
    """Of its next MW, the share that is delivered."""


def rates_at(model: Model, point: Point) -> Rates:
    rates = Rates(*np.empty((3, len(point.outputs))))
    _fill_rates(model, point, rates)
    return rates


def sweep(model: Model, ledger: Record, point: Point) -> float:
    """One round of trades in merit order. Returns the saving."""
    rates = rates_at(model, point)
    takers, givers = np.argsort(rates.more, kind="stable"), np.argsort(-rates.less, kind="stable")
    return _trade_in_order(model, ledger, point, rates, takers, givers)


@kernel
def _fill_rates(model: Model, point: Point, rates: Rates) -> None:
    for i in range(len(point.outputs)):
        state, output, share = point.states[i], point.outputs[i], delivery(model, point.outputs, i)
        span, usable = model.spans[state.span], abs(share) > _LEAST_DELIVERY
        rising = state.slope_above if usable and output < span.hi else math.inf
        falling = state.slope_below if usable and output > span.lo else -math.inf
        # Where losses grow faster than the output, a unit delivers more by running lower.
        rates.more[i] = (rising if share >= 0 else falling) / share
        rates.less[i] = (falling if share >= 0 else rising) / share
        rates.shares[i] = share


@kernel
def _trade_in_order(
    model: Model, ledger: Record, point: Point, rates: Rates, takers: Ints, givers: Ints
) -> float:
    saving, taker, giver = 0.0, 0, 0
    while taker < len(takers) and giver < len(givers) and not ledger.ended:
        i, j = takers[taker], givers[giver]
        if not rates.less[j] - rates.more[i] > _EQUAL_RATES * abs(rates.less[j]):
            break
        saved, taker_stopped, giver_stopped = _trade(model, ledger, point, i, j)
        saving += saved
        # A unit that its partner's stop has cut short goes on with the next partner.
        taker += taker_stopped or not giver_stopped
        giver += giver_stopped or not taker_stopped
    return saving


@kernel
def _trade(model: Model, ledger: Record, point: Point, i: int, j: int) -> tuple[float, bool, bool]:
    """Unit i delivers more and unit j less, by a Newton step that ends at the first stop of either.

    Returns the saving, and whether each has come to a stop.
    """
    outputs, taker, giver = point.outputs, point.states[i], point.states[j]
    share_i, share_j = delivery(model, outputs, i), delivery(model, outputs, j)
    stop_i = next_stop(model.spans[taker.span], outputs[i], math.copysign(1.0, share_i))
    stop_j = next_stop(model.spans[giver.span], outputs[j], -math.copysign(1.0, share_j))
    rate_i = (taker.slope_above if share_i > 0 else taker.slope_below) / share_i
    rate_j = (giver.slope_below if share_j > 0 else giver.slope_above) / share_j
    if stop_i == outputs[i] or stop_j == outputs[j] or i == j or not rate_i < rate_j:
        return 0.0, stop_i == outputs[i], stop_j == outputs[j]

    curvature = (
        (taker.curvature + 2 * rate_j * coupling(model, i, i)) / (share_i * share_i)
        + (giver.curvature + 2 * rate_j * coupling(model, j, j)) / (share_j * share_j)
        - 4 * rate_j * coupling(model, i, j) / (share_i * share_j)
    )
    step = stop_i - outputs[i]
    if curvature > 0 and (rate_j - rate_i) / curvature < step * share_i:
        step = (rate_j - rate_i) / curvature / share_i
    for _ in range(_HALVINGS):
        new_i = stop_i if step == stop_i - outputs[i] else outputs[i] + step
        new_j = outputs[j] + counter_step(model, outputs, i, new_i - outputs[i], j)
        if not _between(new_j, outputs[j], stop_j):
            new_i, new_j = outputs[i] + counter_step(model, outputs, j, stop_j - outputs[j], i), stop_j
        if _between(new_i, outputs[i], stop_i):
            if not charge(ledger, 2):
                break
            new_cost = curve_cost(model.spans[taker.span], new_i) + curve_cost(model.spans[giver.span], new_j)
            saving = taker.cost + giver.cost - new_cost
            # Reaching a stop that is a rounding error away saves nothing, but frees the way for other trades.
            if saving > 0 or (saving == 0 and (new_i == stop_i or new_j == stop_j)):
                if not charge(ledger, 2 * PLACING):
                    break
                place(model, point, i, new_i)
                place(model, point, j, new_j)
                return saving, new_i == stop_i, new_j == stop_j
            step = math.copysign(min(abs(step), abs(new_i - outputs[i])), step)
        step /= 2
    return 0.0, abs(stop_i - outputs[i]) < 1e-9, abs(stop_j - outputs[j]) < 1e-9


@kernel
def _between(value: float, one_end: float, other_end: float) -> bool:
    return one_end <= value <= other_end or other_end <= value <= one_end
