"""The repair of one hour: into the limits and ramps, out of the zones, and onto the balance, losses included.

It follows Azizipanah-Abarghooee et al. 2013, eqs. 29 to 32. It never looks at a cost.
"""

import math

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Record, Table, step_delivering
from edmodel.compiled.kernels import inlined, kernel
from edmodel.compiled.vectors import dot
from edmodel.evaluation import TOLERANCE
from metaheuristics.model import Model
from metaheuristics.randomness import Random, below, draw_next, uniform

BALANCED = 1e-10
"""The mismatch in MW that a repair aims for: too small for a search to profit from."""
ACCEPTABLE = TOLERANCE / 10
"""The mismatch in MW that is still feasible, where rounding allows no better."""

_BLOCK = 64
# Counting down from a mismatch of this many MW gathers enough rounding to need a second measurement.
_LARGE = 1e4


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
def confine(model: Model, outputs: Floats) -> None:
    """Move each unit to its nearest allowed output."""
    if len(model.spans) == model.width:
        for i in range(len(outputs)):
            outputs[i] = clip(outputs[i], model.units[i].lo, model.units[i].hi)
    else:
        for i in range(len(outputs)):
            outputs[i] = nearest_allowed(model.spans, model.units[i], outputs[i])


@inlined
def mismatch_of(model: Model, outputs: Floats) -> float:
    """Eq. 32: output − demand − losses. Blocks are added with compensation, for large systems."""
    total, rounding = -model.demand, 0.0
    for start in range(0, len(outputs), _BLOCK):
        block = outputs[start : start + _BLOCK]
        part = 0.0
        for i in range(len(block)):
            part += block[i]
        summed = total + part
        rounding += (total - summed) + part if abs(total) > abs(part) else (part - summed) + total
        total = summed
    loss = 0.0
    for i in range(len(model.B)):
        loss += outputs[i] * (dot(model.B[i], outputs) + model.units[i].B0)
    return total + rounding - loss


@inlined
def delivery(model: Model, outputs: Floats, i: int) -> float:
    """The share of unit i's next MW that reaches the load: 1 − ∂loss/∂P."""
    return float(1 - model.units[i].B0 - 2 * dot(model.B[i], outputs)) if len(model.B) else 1.0


@kernel
def delivery_in_its_hour(model: Model, outputs: Floats, i: int) -> float:
    """The same, for any output of a whole candidate."""
    start = i - i % model.width
    return delivery(model, outputs[start : start + model.width], i - start)


@inlined
def coupling(model: Model, i: int, j: int) -> float:
    return float(model.B[i, j]) if len(model.B) else 0.0


@inlined
def counter_step(model: Model, outputs: Floats, i: int, step: float, j: int) -> float:
    """The step of unit j that keeps the balance when unit i takes this one, or NaN."""
    if len(model.B) == 0:
        return -step
    surplus = step * (delivery(model, outputs, i) - model.B[i, i] * step)
    return step_delivering(-surplus, delivery(model, outputs, j) - 2 * model.B[i, j] * step, model.B[j, j])


@inlined
def balancing_output(model: Model, outputs: Floats, i: int, mismatch: float) -> float:
    """The output of unit i that cancels the mismatch, or comes closest to it, whatever its limits."""
    if len(model.B) == 0:
        return float(outputs[i] - mismatch)
    share = delivery(model, outputs, i)
    step = step_delivering(-mismatch, share, model.B[i, i])
    if not math.isfinite(step):
        step = share / (2 * model.B[i, i]) if model.B[i, i] != 0 else 0.0
    return float(outputs[i] + step)


@inlined
def move(model: Model, outputs: Floats, i: int, output: float) -> float:
    """Set unit i's output, and return what that adds to the mismatch."""
    step = output - outputs[i]
    added = step * (delivery(model, outputs, i) - coupling(model, i, i) * step)
    outputs[i] = output
    return float(added)


@inlined
def rebalance(model: Model, outputs: Floats, mismatch: float, random: Random, order: Ints) -> float:
    """Let units in random order take up the mismatch of confined outputs, and return what is left of it."""
    count = len(outputs)
    for attempt in range(model.passes):
        if attempt >= 2 and attempt % 2 == 0:
            # Each unit has stopped at a limit or at a zone too wide to cross: start some of them afresh.
            for _ in range(attempt // 2):
                i = below(random, count)
                span = model.spans[_any_span(random, model.units[i])]
                fresh = span.lo + uniform(random) * (span.hi - span.lo)
                mismatch += move(model, outputs, i, clip(fresh, model.units[i].lo, model.units[i].hi))
        for drawn in range(count):
            if abs(mismatch) <= BALANCED:
                return mismatch
            i = draw_next(random, order, drawn)
            wanted = balancing_output(model, outputs, i, mismatch)
            mismatch += move(model, outputs, i, nearest_allowed(model.spans, model.units[i], wanted))
        if abs(mismatch) <= ACCEPTABLE:
            break
    return mismatch


@kernel
def _any_span(random: Random, unit: Record) -> int:
    return int(unit.first_span + below(random, unit.last_span - unit.first_span + 1))


@inlined
def repair(model: Model, outputs: Floats, random: Random, order: Ints) -> float:
    """Make the outputs feasible if it can, and return the mismatch left. `order` holds each unit's index."""
    confine(model, outputs)
    left = math.inf
    for _ in range(2):
        mismatch = mismatch_of(model, outputs)
        left = rebalance(model, outputs, mismatch, random, order)
        if abs(mismatch) < _LARGE:
            break
    return left
