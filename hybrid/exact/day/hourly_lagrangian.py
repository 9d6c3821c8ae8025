"""Lagrangian relaxation of all that joins the hours: the bound of a box at given multipliers.

Add to the objective each band's inequality (bands.py) and each daily constraint's, times multipliers of at
least zero. That lowers it or leaves it for every schedule. Each added term belongs to one unit in one hour,
so the sum falls apart into single hours whose curves have a few more kinks. `exact.hour` bounds each, with
its balance, losses and hourly constraints. Those bounds, less the daily multipliers times their limits, add
up to a bound on the day. It is valid whatever the multipliers are.
"""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edmodel import Problem
from edmodel.arrays import Curves, Floats, Ints
from edmodel.compiled.kernels import kernel
from edmodel.compiled.problem import CompiledProblem, sizes_of
from edmodel.compiled.schedules import daily_weights
from edmodel.constraints import side_constraints
from edmodel.problem import uses_emissions
from hybrid.exact.day import tuning
from hybrid.exact.day.bands import NO_BOUNDARY, Multipliers
from hybrid.exact.day.boxes import Box
from hybrid.exact.hour.constraint_generation import HourSolver
from hybrid.exact.hour.losses import loss_diagonals
from hybrid.exact.hour.task import Rows, Task, kinds_of
from hybrid.running.turns import Steps


class Effort(NamedTuple):
    """How far each hour's search goes. The same effort gives the same bound again, then with its proof."""

    tolerance: float
    most_work: int


class SolvedHour(NamedTuple):
    solver: HourSolver
    bound: float
    pieces: Curves
    sources: Ints
    """The row of the day's spans that each piece is cut from."""


class HourValue(NamedTuple):
    """What one hour's search found."""

    task_key: bytes
    """Equal only for searches with the same curves and ranges."""
    effort: Effort
    bound: float
    attained: float
    """The Lagrangian at `dispatch`. It is above the bound by the search's tolerance."""
    dispatch: Floats
    nodes: int
    unsearched: float
    """How much more the bound could be if a search that was cut short went on."""

    def serves(self, task_key: bytes, effort: Effort) -> bool:
        is_exact_enough = self.effort.tolerance <= tuning.REUSED_TOLERANCE * effort.tolerance
        went_far_enough = self.unsearched == 0.0 or self.effort.most_work >= effort.most_work
        return self.task_key == task_key and is_exact_enough and went_far_enough


class DualValue(NamedTuple):
    bound: float
    hours: tuple[HourValue, ...]
    infeasible_hour: int | None = None
    """An hour that has no dispatch in the box. It is the last of `hours`, and the bound is infinite."""

    @property
    def attained(self) -> float:
        if self.infeasible_hour is not None:
            return math.inf
        return self.bound + sum(own.attained - own.bound for own in self.hours)

    @property
    def unsearched(self) -> float:
        return sum(own.unsearched for own in self.hours)

    @property
    def dispatches(self) -> Floats:
        return np.array([own.dispatch for own in self.hours])


class AddedTerms(NamedTuple):
    """What is added to a curve: a line, some emission, and slope·max(P − output, 0) for each kink."""

    constant: Floats
    """Hours × units, like the next two."""
    linear: Floats
    emission_weight: Floats
    """With the objective's own."""
    starts: Ints
    """Where each hour's kinks begin. They are in order of hour, unit and output."""
    unit: Ints
    output: Floats
    slope: Floats
    margin: float
    """For each hour. It covers the rounding of these sums, and that of the checker's tables."""


class HourlyLagrangian:
    def __init__(self, day: CompiledProblem, problem: Problem) -> None:
        self._day, self._losses, self._sizes = day, problem.losses, sizes_of(day)
        self._tolerances = np.array(
            [own.tolerance for own in side_constraints(problem) if own.scope == "hour"]
        )
        self._emission = day.emission if uses_emissions(problem) else None
        self._kinds = kinds_of(problem)
        self._lowest, self._highest = day.spans["lo"][day.first[:-1]], day.spans["hi"][day.first[1:] - 1]
        self.diagonals = None if problem.losses is None else loss_diagonals(problem.losses)
        self._boundary = NO_BOUNDARY

    def of_segment(self, day: CompiledProblem, boundary: Multipliers) -> "HourlyLagrangian":
        """For some of the hours. It always adds those terms of the boundary's bands that lie in them."""
        own = copy.copy(self)
        own._day, own._sizes, own._boundary = day, sizes_of(day), boundary
        return own

    def evaluate(
        self, box: Box, multipliers: Multipliers, effort: Effort, known: Sequence[HourValue] = ()
    ) -> Steps[DualValue]:
        """The pricing step of column generation. Hours that are as in `known` are not searched again."""
        added, values = self.added_terms(multipliers), []
        for hour in range(len(box.lo)):
            key = _task_key(box, hour, added)
            if hour < len(known) and known[hour].serves(key, effort):
                values.append(known[hour])
                continue
            solver, bound, _, _ = yield from self.solve_hour(box, hour, added, effort)
            outputs, unsearched = solver.outputs, 0.0 if solver.finished else solver.cost - solver.bound
            if outputs is None:
                outputs, attained = np.full_like(box.lo[hour], np.nan), bound
            else:
                outputs, attained = box.groups.sorted(outputs), solver.cost
            values.append(HourValue(key, effort, bound, attained, outputs, solver.nodes, unsearched))
            if solver.infeasible:
                return DualValue(math.inf, tuple(values), infeasible_hour=hour)
        return DualValue(self._total([own.bound for own in values], multipliers.of_daily), tuple(values))

    def _total(self, bounds: list[float], of_daily: Floats) -> float:
        """Less a margin for this sum, and for adding a multiplier to the objective's weight on emission."""
        limits, priced = self._day.daily_limits, of_daily > 0.0
        size = math.fsum(map(abs, bounds)) + (self._day.emission_weight + of_daily[priced]) @ np.abs(
            limits[priced]
        )
        return math.fsum([*bounds, *(-of_daily * limits)]) - 2.0**-49 * float(size)

    def added_terms(self, multipliers: Multipliers) -> AddedTerms:
        day, (bands, of_bands, of_daily) = self._day, multipliers.plus(self._boundary).above(0.0)
        start, end, ramp = bands["start"], bands["end"], bands["ramp"]
        hours = [bands["higher"], bands["higher"], bands["lower"], bands["lower"]]
        units, outputs = [bands["unit"]] * 4, [start + ramp, end + ramp, start, end]
        slopes = [of_bands, -of_bands, -of_bands, of_bands]
        constant, linear = np.zeros((2, *day.floor.shape))
        linear += day.cost_weight * day.prices
        emission_weight = np.full(day.floor.shape, day.emission_weight)
        for own, weights in zip(day.daily_terms, daily_weights(day, of_daily)[:, :, None], strict=True):
            terms = np.broadcast_to(own, day.floor.shape)
            constant += weights * terms["left_intercept"]
            linear += weights * terms["left_slope"]
            emission_weight += weights * terms["emission"]
            hour, unit = np.nonzero(np.isfinite(terms["kink"]) & (weights > 0.0))
            hours.append(hour)
            units.append(unit)
            outputs.append(terms["kink"][hour, unit])
            slopes.append((weights * (terms["right_slope"] - terms["left_slope"]))[hour, unit])
        hour, unit, output, slope = map(np.concatenate, (hours, units, outputs, slopes))
        order = np.lexsort((output, unit, hour))
        starts = np.searchsorted(hour[order], np.arange(len(day.demands) + 1))
        size = self._sizes.objective + float(of_daily @ self._sizes.daily)
        margin = 2.0**-44 * (1 + np.count_nonzero(of_daily) // 64) * size / len(day.demands)
        return AddedTerms(
            constant, linear, emission_weight, starts, unit[order], output[order], slope[order], float(margin)
        )

    def solve_hour(
        self, box: Box, hour: int, added: AddedTerms, effort: Effort, *, with_proof: bool = False
    ) -> Steps[SolvedHour]:
        day, kinks = self._day, slice(added.starts[hour], added.starts[hour + 1])
        most = len(day.spans) + kinks.stop - kinks.start
        first, columns, sources = np.zeros_like(day.first), np.empty((8, most)), np.empty(most, np.int64)
        margin = added.margin + _cut_pieces(day, box, hour, added, Curves(first, *columns), sources)
        pieces = Curves(first, *columns[:, : first[-1]])
        weights = added.emission_weight[hour]
        task = Task(
            pieces,
            float(day.demands[hour]),
            self._losses,
            self._rows_in(hour),
            emission=self._emission,
            emission_weights=weights if weights.any() else None,
            tolerance=effort.tolerance,
            diagonals=self.diagonals,
            kinds=self._kinds_in(box, hour, added),
        )
        solver = yield from _solved(task, effort, with_proof)
        return SolvedHour(solver, solver.bound - margin, pieces, sources)

    def _kinds_in(self, box: Box, hour: int, added: AddedTerms) -> Ints:
        """The checker confirms an order where two curves are as stated, or are of one group and the same."""
        day = self._day
        below, above = box.first_span[hour] - day.first[:-1], day.first[1:] - 1 - box.last_span[hour]
        altered = (box.lo[hour] != self._lowest) | (box.hi[hour] != self._highest) | (below + above > 0)
        altered |= (added.constant[hour] != 0.0) | (added.linear[hour] != 0.0)
        altered[added.unit[added.starts[hour] : added.starts[hour + 1]]] = True
        same_spans = (box.groups.group_of * len(day.spans) + below) * len(day.spans) + above
        return np.where(altered, -1 - same_spans, self._kinds)

    def _rows_in(self, hour: int) -> Rows | None:
        terms, limits = self._day.hourly_terms, self._day.hourly_limits[:, hour]
        return (
            Rows(terms[:, min(hour, terms.shape[1] - 1)], limits, self._tolerances) if len(limits) else None
        )


def _task_key(box: Box, hour: int, added: AddedTerms) -> bytes:
    kinks = slice(added.starts[hour], added.starts[hour + 1])
    tables = (
        box.lo,
        box.hi,
        box.first_span,
        box.last_span,
        added.constant,
        added.linear,
        added.emission_weight,
    )
    parts = [*(own[hour] for own in tables), added.unit[kinks], added.output[kinks], added.slope[kinks]]
    return b"".join(own.tobytes() for own in (*parts, np.float64(added.margin)))


def _solved(task: Task, effort: Effort, with_proof: bool) -> Steps[HourSolver]:
    # Hourly constraints seldom bind, and without them and emission the search is much faster.
    solver = HourSolver(task, with_proof=with_proof, seldom_bind=task.emission_weights is None)
    most_work, work_a_response = effort.most_work, 40 + 15 * len(task.spans.lo) // len(task.spans.first)
    while True:
        slowness = 4 if solver.tree.task.has_sides else 1
        yield 100_000 + slowness * work_a_response * solver.advance(most_work - solver.work)
        if solver.finished or (solver.work >= most_work and solver.cost < math.inf):
            return solver
        if solver.work >= most_work:
            most_work *= 2  # The master needs a dispatch for every hour.


@kernel
def _cut_pieces(
    day: CompiledProblem, box: Box, hour: int, added: AddedTerms, pieces: Curves, sources: Ints
) -> float:
    """The box's spans, cut at the kinks and with the terms added. Returns more than their rounding."""
    count, kink, last_kink, rounding = 0, added.starts[hour], added.starts[hour + 1], 0.0
    for unit in range(box.lo.shape[1]):
        reach = max(abs(box.lo[hour, unit]), abs(box.hi[hour, unit]))
        constant, linear = added.constant[hour, unit], added.linear[hour, unit]
        size, passed = abs(constant) + abs(linear) * reach, 0
        for row in range(box.first_span[hour, unit], box.last_span[hour, unit] + 1):
            span = day.spans[row]
            lo, end = max(span.lo, box.lo[hour, unit]), min(span.hi, box.hi[hour, unit])
            while True:
                while kink < last_kink and added.unit[kink] == unit and added.output[kink] <= lo:
                    linear += added.slope[kink]
                    constant -= added.slope[kink] * added.output[kink]
                    size += abs(added.slope[kink]) * (abs(added.output[kink]) + reach)
                    kink, passed = kink + 1, passed + 1
                hi = min(end, added.output[kink]) if kink < last_kink and added.unit[kink] == unit else end
                pieces.lo[count], pieces.hi[count], sources[count] = lo, hi, row
                pieces.constant[count] = day.cost_weight * span.constant + constant
                pieces.linear[count] = day.cost_weight * span.linear + linear
                pieces.quadratic[count] = day.cost_weight * span.quadratic
                pieces.amplitude[count] = day.cost_weight * span.amplitude
                pieces.frequency[count], pieces.origin[count] = day.cost_weight * span.frequency, span.origin
                count, lo = count + 1, hi
                if hi == end:
                    break
        while kink < last_kink and added.unit[kink] == unit:
            size += abs(added.slope[kink]) * (abs(added.output[kink]) + reach)
            kink, passed = kink + 1, passed + 1
        pieces.first[unit + 1] = count
        # A sum of k terms errs by less than k half epsilons of their sizes. The rest covers the kinks' own
        # rounding, and ramps that are met in decimal and missed by a hair in binary.
        rounding += (passed + 32) * 2.0**-51 * size
    return rounding
