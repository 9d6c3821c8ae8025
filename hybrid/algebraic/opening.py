"""A first schedule for a day, on which a solver may find none in its time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edmodel.formulations.spans import Span
from edmodel.formulations.statement import Point, Statement
from hybrid.algebraic.budget import Budget
from hybrid.algebraic.local import LocalProblem
from hybrid.algebraic.polishing import Descent, Solution, polish


def first_schedule(statement: Statement, budget: Budget) -> Solution | None:
    """Solve the day without its valve points, fuels and zones, then move each output to its nearest span.

    None proves nothing. A user's own discrete choices are left to the solver.
    """
    if statement.own_integers or statement.span_columns or not budget.remaining:
        return None
    smooth = replace(statement, spans=[[_smoothed(own)] for own in statement.spans])
    start = Point(np.clip(0.0, statement.lower, statement.upper), (0,) * statement.layout.slot_count)
    local = LocalProblem(smooth, start)
    values = Descent(local, local.meets_rows, budget).best_from(start.values, is_day=True)
    if values is None:
        return None
    nearest = []
    for own, output in zip(statement.spans, values.tolist(), strict=False):
        distances = [abs(span.clip(output) - output) for span in own]
        nearest.append(distances.index(min(distances)))
    return polish(statement, Point(values, tuple(nearest)), budget)


def _smoothed(spans: Sequence[Span]) -> Span:
    """One curve over all the spans: the line between their ends, if there are several."""
    first, last = spans[0], spans[-1]
    if len(spans) == 1 or first.lo == last.hi:
        return replace(first, amplitude=0.0, frequency=0.0)
    slope = (last.cost(last.hi) - first.cost(first.lo)) / (last.hi - first.lo)
    return Span(first.lo, last.hi, first.cost(first.lo) - slope * first.lo, slope, 0.0, 0.0, 0.0, 0.0)
