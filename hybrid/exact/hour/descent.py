"""Pairwise coordinate descent of a balanced `trial`, to equal incremental costs. No bound rests on this.

With losses the bound is tight only when its tangent touches at the optimum, which this finds.
"""

import math

from edmodel.compiled.curves import curve_cost, step_delivering
from edmodel.compiled.kernels import subroutine
from hybrid.exact.hour import tuning
from hybrid.exact.hour.incumbents import movable_range, move, own_loss
from hybrid.exact.hour.records import Search

# A unit that loses nearly all of a further MW has no usable incremental cost.
_LEAST_DELIVERY = 0.01


@subroutine
def descend(search: Search) -> None:
    """`delivery` must be that of `trial`."""
    count = len(search.units)
    for index in range(count):
        measure_slopes(search, index)
    for _ in range(min(200 + 50 * count, tuning.MOST_DESCENT_WORK // count)):
        cheapest, dearest, riser, faller = math.inf, -math.inf, 0, 0
        for index in range(count):
            unit, delivery = search.units[index], search.coupling[index].delivery
            if delivery < _LEAST_DELIVERY:
                continue
            if unit.up_room > 0.0 and unit.up_slope < cheapest * delivery:
                cheapest, riser = unit.up_slope / delivery, index
            if unit.down_room > 0.0 and unit.down_slope > dearest * delivery:
                dearest, faller = unit.down_slope / delivery, index
        search.state[0].work += count // 4 + 4
        converged = not dearest - cheapest > 1e-12 * (abs(dearest) + abs(cheapest))
        if converged or riser == faller or not _trade(search, riser, faller, cheapest, dearest):
            return
        measure_slopes(search, riser)
        measure_slopes(search, faller)


@subroutine
def measure_slopes(search: Search, index: int) -> None:
    """Note a unit's slope in each direction, and its room up to the next valve point or end."""
    unit, trial = search.units[index], search.units[index].trial
    span = search.spans[trial.span]
    lo, hi = movable_range(search, index)
    unit.up_slope = unit.down_slope = span.linear + 2.0 * span.quadratic * trial.output
    unit.curvature = 2.0 * span.quadratic
    if span.amplitude > 0.0:
        phase = (trial.output - span.origin) / span.period
        above, below = math.floor(phase + 1e-11), math.floor(phase - 1e-11)
        kink = span.amplitude * span.frequency
        unit.up_slope += kink * math.cos(math.pi * (phase - above))
        unit.down_slope += kink * math.cos(math.pi * (phase - below))
        unit.curvature -= kink * span.frequency * math.sin(math.pi * (phase - above))
        lo, hi = max(lo, span.origin + below * span.period), min(hi, span.origin + (above + 1) * span.period)
    unit.up_room = hi - trial.output if hi - trial.output > 1e-11 else 0.0
    unit.down_room = trial.output - lo if trial.output - lo > 1e-11 else 0.0


@subroutine
def _trade(search: Search, riser: int, faller: int, cheapest: float, dearest: float) -> bool:
    """Move power from one unit to the other by a Newton step that keeps the balance and saves cost."""
    up, down = search.units[riser], search.units[faller]
    rising, falling = search.units[riser].trial, search.units[faller].trial
    up_gain, down_gain = search.coupling[riser].delivery, search.coupling[faller].delivery
    up_bend, down_bend = own_loss(search, riser), own_loss(search, faller)
    cross = search.loss_matrix[riser, faller] if search.state[0].given.lossy else 0.0
    price = 0.5 * (cheapest + dearest)
    curvature = (
        (up.curvature + 2.0 * price * up_bend) / up_gain**2
        + (down.curvature + 2.0 * price * down_bend) / down_gain**2
        - 4.0 * price * cross / (up_gain * down_gain)
    )
    rise = min(up.up_room, (dearest - cheapest) / (curvature * up_gain)) if curvature > 0.0 else up.up_room
    for _ in range(20):
        fall = -step_delivering(-rise * (up_gain - up_bend * rise), down_gain - 2.0 * cross * rise, down_bend)
        if fall > down.down_room:
            fall = down.down_room
            rise = step_delivering(
                fall * (down_gain + down_bend * fall), up_gain + 2.0 * cross * fall, up_bend
            )
        if fall > 0.0 and 0.0 < rise <= up.up_room:
            higher = min(rising.output + rise, movable_range(search, riser)[1])
            lower = max(falling.output - fall, movable_range(search, faller)[0])
            cost = curve_cost(search.spans[rising.span], higher) + curve_cost(
                search.spans[falling.span], lower
            )
            # Close to the optimum the saving is below rounding, and the slopes are the better guide.
            if cost <= rising.cost + falling.cost + 1e-14 * (abs(rising.cost) + abs(falling.cost)):
                move(search, riser, higher)
                move(search, faller, lower)
                return True
        rise *= 0.5
    return False
