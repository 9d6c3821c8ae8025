"""The repair of one hour: into the limits and ramps, out of the zones, and onto the balance, losses included.

It follows Azizipanah-Abarghooee et al. 2013, eqs. 29 to 32. Its sums round otherwise than those of
edmodel/compiled/schedules.py, and seeded runs depend on their last bits.
"""

import math

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Record, Table, step_delivering
from edmodel.compiled.kernels import inlined, kernel
from edmodel.compiled.vectors import dot
from metaheuristics.randomness import Random, below, draw_next, uniform
from metaheuristics.repair.tuning import ACCEPTABLE, BALANCED, LARGE_MISMATCH
from metaheuristics.space import SearchSpace

_BLOCK = 64


@kernel
def clip(value: float, lo: float, hi: float) -> float:
    value = value if value > lo else lo
    return value if value < hi else hi


@inlined
def nearest_allowed(spans: Table, unit: Record, output: float) -> float:
    """Eqs. 29 and 31: the nearest limit or zone edge. The middle of a zone goes down."""
    output = clip(output, unit.lo, unit.hi)
    for row in range(unit.first_span, unit.last_span):
        zone_lo, zone_hi = spans[row].hi, spans[row + 1].lo
        if zone_lo < output < zone_hi:
            return float(zone_lo if output - zone_lo <= zone_hi - output else zone_hi)
    return output


@inlined
def confine(space: SearchSpace, outputs: Floats) -> None:
    """Move each unit to its nearest allowed output."""
    if len(space.spans) == space.unit_count:
        for i in range(len(outputs)):
            outputs[i] = clip(outputs[i], space.units[i].lo, space.units[i].hi)
    else:
        for i in range(len(outputs)):
            outputs[i] = nearest_allowed(space.spans, space.units[i], outputs[i])


@inlined
def mismatch_of(space: SearchSpace, outputs: Floats) -> float:
    """Eq. 32: output − demand − losses. Blocks are added with compensation, for large systems."""
    total, rounding = -space.demand, 0.0
    for start in range(0, len(outputs), _BLOCK):
        block = outputs[start : start + _BLOCK]
        part = 0.0
        for i in range(len(block)):
            part += block[i]
        summed = total + part
        rounding += (total - summed) + part if abs(total) > abs(part) else (part - summed) + total
        total = summed
    loss = 0.0
    for i in range(len(space.loss_matrix)):
        loss += outputs[i] * (dot(space.loss_matrix[i], outputs) + space.units[i].loss_linear)
    return total + rounding - loss


@inlined
def delivery(space: SearchSpace, outputs: Floats, i: int) -> float:
    """The share of unit i's next MW that reaches the load: 1 − ∂loss/∂P."""
    if len(space.loss_matrix) == 0:
        return 1.0
    return float(1 - space.units[i].loss_linear - 2 * dot(space.loss_matrix[i], outputs))


@kernel
def delivery_in_its_hour(space: SearchSpace, outputs: Floats, i: int) -> float:
    """The same, for any output of a whole candidate."""
    start = i - i % space.unit_count
    return delivery(space, outputs[start : start + space.unit_count], i - start)


@inlined
def loss_coefficient(space: SearchSpace, i: int, j: int) -> float:
    return float(space.loss_matrix[i, j]) if len(space.loss_matrix) else 0.0


@inlined
def counter_step(space: SearchSpace, outputs: Floats, i: int, step: float, j: int) -> float:
    """The step of unit j that keeps the balance when unit i takes this one, or NaN."""
    if len(space.loss_matrix) == 0:
        return -step
    surplus = step * (delivery(space, outputs, i) - space.loss_matrix[i, i] * step)
    return step_delivering(
        -surplus, delivery(space, outputs, j) - 2 * space.loss_matrix[i, j] * step, space.loss_matrix[j, j]
    )


@inlined
def balancing_output(space: SearchSpace, outputs: Floats, i: int, mismatch: float) -> float:
    """The output of unit i that cancels the mismatch, or comes closest to it, whatever its limits."""
    if len(space.loss_matrix) == 0:
        return float(outputs[i] - mismatch)
    share = delivery(space, outputs, i)
    step = step_delivering(-mismatch, share, space.loss_matrix[i, i])
    if not math.isfinite(step):
        step = share / (2 * space.loss_matrix[i, i]) if space.loss_matrix[i, i] != 0 else 0.0
    return float(outputs[i] + step)


@inlined
def move(space: SearchSpace, outputs: Floats, i: int, output: float) -> float:
    """Set unit i's output, and return what that adds to the mismatch."""
    step = output - outputs[i]
    added = step * (delivery(space, outputs, i) - loss_coefficient(space, i, i) * step)
    outputs[i] = output
    return float(added)


@inlined
def rebalance(
    space: SearchSpace, outputs: Floats, mismatch: float, random: Random, order: Ints, passes: int
) -> float:
    """Let units in random order take up the mismatch of confined outputs, and return what is left of it."""
    count = len(outputs)
    for attempt in range(passes):
        if attempt >= 2 and attempt % 2 == 0:
            # Each unit has stopped at a limit or at a zone too wide to cross: start some of them afresh.
            for _ in range(attempt // 2):
                i = below(random, count)
                span = space.spans[_any_span(random, space.units[i])]
                fresh = span.lo + uniform(random) * (span.hi - span.lo)
                mismatch += move(space, outputs, i, clip(fresh, space.units[i].lo, space.units[i].hi))
        for drawn in range(count):
            if abs(mismatch) <= BALANCED:
                return mismatch
            i = draw_next(random, order, drawn)
            wanted = balancing_output(space, outputs, i, mismatch)
            mismatch += move(space, outputs, i, nearest_allowed(space.spans, space.units[i], wanted))
        if abs(mismatch) <= ACCEPTABLE:
            break
    return mismatch


@kernel
def _any_span(random: Random, unit: Record) -> int:
    return int(unit.first_span + below(random, unit.last_span - unit.first_span + 1))


@inlined
def repair(space: SearchSpace, outputs: Floats, random: Random, order: Ints, passes: int) -> float:
    """Make the outputs feasible if it can, and return the mismatch left. `order` holds each unit's index."""
    confine(space, outputs)
    left = math.inf
    for _ in range(2):
        mismatch = mismatch_of(space, outputs)
        left = rebalance(space, outputs, mismatch, random, order, passes)
        if abs(mismatch) < LARGE_MISMATCH:
            break
    return left
