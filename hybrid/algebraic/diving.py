"""A diving heuristic for a day's first feasible schedule, since a solver may find none in its time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edmodel.arrays import Floats
from edmodel.formulations.spans import Span
from edmodel.formulations.statement import Point, Statement
from hybrid.algebraic.budget import Budget
from hybrid.algebraic.local import LocalProblem
from hybrid.algebraic.polishing import Descent, Solution, polish

# More of either finds a schedule on more days, and takes time from the solver where it fails.
_DIVES = 12
_ROUNDS_PER_EMISSION_ROW = 4


def first_schedule(statement: Statement, budget: Budget) -> Solution | None:
    """Solve the day without its valve points, fuels and zones, then move the outputs out of the zones.

    Until the last step, a store may charge and discharge at once.
    None proves nothing. A user's own discrete choices are left to the solver.
    """
    if statement.own_integers or statement.span_columns or not budget.remaining:
        return None
    smooth = replace(statement, spans=[[_smoothed(own)] for own in statement.spans], charging_switches={})
    values = _best(smooth, _within_emission_rows(smooth, budget), budget)
    for _ in range(_DIVES):
        if values is None:
            break
        nearest, lower, upper = [], smooth.lower.copy(), smooth.upper.copy()
        for slot, (own, output) in enumerate(zip(statement.spans, values.tolist(), strict=False)):
            distance, s = min((abs(span.clip(output) - output), s) for s, span in enumerate(own))
            nearest.append(s)
            # Only those inside a zone are held to its nearer side. The others may yet have to cross one.
            if distance and output < own[s].lo:
                lower[slot] = own[s].lo
            elif distance:
                upper[slot] = own[s].hi
        if np.array_equal(lower, smooth.lower) and np.array_equal(upper, smooth.upper):
            return polish(statement, Point(values, tuple(nearest)), budget)
        smooth = replace(smooth, lower=lower, upper=upper)
        local = _local(smooth, values)
        values = Descent(local, local.meets_rows, budget).repaired(local.clipped(values))
    return None


def _within_emission_rows(smooth: Statement, budget: Budget) -> Floats:
    """A start, found by minimising each emission row in turn, subject to those before it.

    From a cheap schedule, steps along such a row's tangents may never meet it.
    """
    values: Floats = np.clip(0.0, smooth.lower, smooth.upper)
    for number, row in enumerate(smooth.emission_rows):
        least = replace(
            smooth, objective=row, objective_unit=1.0, emission_rows=smooth.emission_rows[:number]
        )
        for _ in range(_ROUNDS_PER_EMISSION_ROW):
            if (lower := _best(least, values, budget)) is None:
                break
            values = lower
            if row.value(values) <= row.upper:
                break
    return values


def _best(smooth: Statement, start: Floats, budget: Budget) -> Floats | None:
    local = _local(smooth, start)
    return Descent(local, local.meets_rows, budget).best_from(start, is_day=True)


def _local(smooth: Statement, start: Floats) -> LocalProblem:
    return LocalProblem(smooth, Point(start, (0,) * smooth.layout.slot_count))


def _smoothed(spans: Sequence[Span]) -> Span:
    """One curve over all the spans: the line between their ends, if there are several."""
    first, last = spans[0], spans[-1]
    if len(spans) == 1 or first.lo == last.hi:
        return replace(first, amplitude=0.0, frequency=0.0)
    slope = (last.cost(last.hi) - first.cost(first.lo)) / (last.hi - first.lo)
    return Span(first.lo, last.hi, first.cost(first.lo) - slope * first.lo, slope, 0.0, 0.0, 0.0, 0.0)
