"""A box gives each unit, in each hour, a range of outputs and a range of spans."""

import math
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import curve_cost
from edmodel.compiled.kernels import kernel, subroutine
from edmodel.compiled.problem import CompiledProblem
from edmodel.compiled.schedules import dispatch_totals, price_in
from edmodel.constraints import is_concave
from edmodel.stuck import OUTWARD
from hybrid.exact.day.symmetry import Groups


class Box(NamedTuple):
    """The ranges are hours × units. Spans are rows of the day's table."""

    lo: Floats
    hi: Floats
    first_span: Ints
    last_span: Ints
    groups: Groups
    """The box holds only schedules in which these are sorted."""

    def in_hours(self, hours: slice) -> "Box":
        return Box(self.lo[hours], self.hi[hours], self.first_span[hours], self.last_span[hours], self.groups)


class Split(NamedTuple):
    """A place on a unit's curve in one hour. An infinite output is the place just after the span."""

    hour: int
    unit: int
    span: int
    output: float


def whole_box(day: CompiledProblem, groups: Groups) -> Box:
    """It is not empty, since no unit is stuck."""
    every_hour = np.zeros(day.floor.shape, np.int64)
    first, last = every_hour + day.first[:-1], every_hour + day.first[1:] - 1
    box = Box(day.floor.copy(), day.ceiling.copy(), first, last, groups)
    _propagate_ramps(day, box, 0, len(day.ramp_up))
    return box


def half_of(day: CompiledProblem, box: Box, split: Split, *, above: bool) -> Box | None:
    """None if it is empty."""
    half = Box(box.lo.copy(), box.hi.copy(), box.first_span.copy(), box.last_span.copy(), box.groups)
    group = box.groups.members_of(box.groups.group_of[split.unit])
    for unit in group[group <= split.unit] if above else group[group >= split.unit]:
        span = split.span - day.first[split.unit] + day.first[unit]
        _keep_side(half, split._replace(unit=unit, span=span), above=above)
        if not _propagate_ramps(day, half, unit, unit + 1):
            return None
    return half


def _keep_side(box: Box, split: Split, *, above: bool) -> None:
    """Places are in order of span, and then of output."""
    at = split.hour, split.unit
    if above:
        place = (split.span + 1, box.lo[at]) if math.isinf(split.output) else (split.span, split.output)
        box.first_span[at], box.lo[at] = max((box.first_span[at], box.lo[at]), place)
    else:
        place = split.span, min(split.output, box.hi[at])
        box.last_span[at], box.hi[at] = min((box.last_span[at], box.hi[at]), place)


@kernel
def _propagate_ramps(day: CompiledProblem, box: Box, start: int, end: int) -> bool:
    """Bound propagation along these units' ramps. False if a range is left empty.

    No schedule is lost: each limit follows from a neighbour's and one ramp, and is rounded outward.
    """
    hours = len(box.lo)
    for unit in range(start, end):
        up, down = day.ramp_up[unit], day.ramp_down[unit]
        changed = True
        while changed:
            changed = False
            for step in range(2 * hours):
                hour = step if step < hours else 2 * hours - 1 - step
                lo, hi = box.lo[hour, unit], box.hi[hour, unit]
                if hour > 0:
                    lo = max(lo, _moved(box.lo[hour - 1, unit], -1.0, down))
                    hi = min(hi, _moved(box.hi[hour - 1, unit], 1.0, up))
                if hour < hours - 1:
                    lo = max(lo, _moved(box.lo[hour + 1, unit], -1.0, up))
                    hi = min(hi, _moved(box.hi[hour + 1, unit], 1.0, down))
                first, last = box.first_span[hour, unit], box.last_span[hour, unit]
                while first <= last and day.spans[first].hi < lo:
                    first += 1
                while first <= last and day.spans[last].lo > hi:
                    last -= 1
                if first > last or lo > hi:
                    return False
                lo, hi = max(lo, day.spans[first].lo), min(hi, day.spans[last].hi)
                changed |= lo != box.lo[hour, unit] or hi != box.hi[hour, unit]
                box.lo[hour, unit], box.hi[hour, unit] = lo, hi
                box.first_span[hour, unit], box.last_span[hour, unit] = first, last
    return True


@subroutine
def _moved(output: float, sign: float, ramp: float) -> float:
    return output + sign * (ramp + OUTWARD * (abs(output) + ramp))


def split_near(
    day: CompiledProblem, hour: int, unit: int, output: float, outputs: Floats, spans: Ints
) -> Split:
    """It parts these outputs and spans: at a break between spans, at a concave kink, or at `output`."""
    if spans.min() == spans.max():
        terms = day.daily_terms[:, min(hour, day.daily_terms.shape[1] - 1), unit]
        kinks = terms["kink"][
            is_concave(terms) & (outputs.min() < terms["kink"]) & (terms["kink"] < outputs.max())
        ]
        return Split(hour, unit, int(spans[0]), float(kinks[0]) if len(kinks) else output)
    # A split at an output would leave a fuel break's cheap side in both halves.
    ends = np.arange(spans.min(), spans.max())
    breaks = 0.5 * (day.spans["hi"][ends] + day.spans["lo"][ends + 1])
    return Split(hour, unit, int(ends[np.abs(breaks - output).argmin()]), math.inf)


def cheapest_spans(day: CompiledProblem, box: Box, hours: Ints, dispatches: Floats) -> tuple[Ints, Floats]:
    """Each output's span and weighted cost, in these hours. The cost is infinite outside the box."""
    spans, costs = np.zeros(dispatches.shape, np.int64), np.empty(dispatches.shape)
    _find_spans(day, box, hours, dispatches, spans, costs)
    return spans, costs


def column_totals(day: CompiledProblem, box: Box, hours: Ints, dispatches: Floats) -> tuple[Floats, Floats]:
    """Their objectives, infinite outside the box, and daily constraints × dispatches of their terms."""
    costs = cheapest_spans(day, box, hours, dispatches)[1].sum(axis=1)
    if not day.emission_weight and not len(day.daily_limits):
        return costs, np.zeros((0, len(hours)))
    emissions, sums = dispatch_totals(day._replace(cost_weight=0.0), hours, dispatches)
    return costs + emissions, sums


@kernel
def _find_spans(
    day: CompiledProblem, box: Box, hours: Ints, dispatches: Floats, spans: Ints, costs: Floats
) -> None:
    for row in range(len(dispatches)):
        hour = hours[row]
        for unit in range(dispatches.shape[1]):
            output, costs[row, unit] = dispatches[row, unit], math.inf
            for index in range(box.first_span[hour, unit], box.last_span[hour, unit] + 1):
                span = day.spans[index]
                if max(span.lo, box.lo[hour, unit]) <= output <= min(span.hi, box.hi[hour, unit]):
                    cost = day.cost_weight * (curve_cost(span, output) + price_in(day, hour, unit) * output)
                    if cost < costs[row, unit]:
                        costs[row, unit], spans[row, unit] = cost, index
