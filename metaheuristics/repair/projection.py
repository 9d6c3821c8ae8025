"""Projection of one hour's outputs onto its side constraints, by an active-set method without multipliers.

The row that is most broken joins the active set, and the outputs take the shortest step that puts the balance
and all active rows on their limits. A unit that meets the end of its range, or a zone, is held there. When
the active rows cannot all be met, rows and units are released, and it goes on from where it is. So it ends
near the true projection but not on it, and it may fail.
"""

import math
from typing import NamedTuple

import numpy as np

from edmodel.arrays import Floats
from edmodel.compiled.curves import Table
from edmodel.compiled.kernels import subroutine
from edmodel.compiled.terms import line_slope, line_value
from edmodel.compiled.vectors import dot
from edmodel.constraints import Terms
from metaheuristics.repair.hour import delivery, mismatch_of, nearest_allowed
from metaheuristics.repair.tuning import ACCEPTABLE, BALANCED, DEPENDENT, NEWTON_STEPS, PROJECTION_SETBACKS
from metaheuristics.space import SearchSpace

_STATE = np.dtype((np.record, [("was_broken", np.bool_), ("is_active", np.bool_)]))
SAVED, _FREE, _STEP, _BASIS = range(4)
_INCONSISTENT = -1


class HourlyRows(NamedTuple):
    terms: Terms
    """Rows × hours (or 1, for all) × units."""
    limits: Floats
    """Rows × hours."""
    states: Table
    vectors: Floats
    """Working memory, a figure a unit: outputs that a caller has saved, 1 if free, the step, and a basis."""


def hourly_rows(terms: Terms, limits: Floats) -> HourlyRows:
    rows, _, units = terms.shape
    return HourlyRows(
        terms, limits, np.zeros(rows, _STATE), np.zeros((_BASIS + min(rows + 1, units) + 1, units))
    )


@subroutine
def row_sum(all_terms: Terms, row: int, outputs: Floats, hour: int, start: float) -> float:
    terms = all_terms[row, min(hour, all_terms.shape[1] - 1)]
    for i in range(len(outputs)):
        start += line_value(terms[i], outputs[i])
    return start


@subroutine
def hourly_violation(terms: Terms, limits: Floats, outputs: Floats, hour: int) -> float:
    """The most by which a row is broken. `outputs` are that hour's."""
    worst = 0.0
    for row in range(len(limits)):
        worst = max(worst, row_sum(terms, row, outputs, hour, -limits[row, hour]))
    return worst


@subroutine
def project(space: SearchSpace, rows: HourlyRows | None, outputs: Floats, hour: int) -> bool:
    """Whether it has met the balance and the rows. `space` is that hour alone."""
    if rows is None:
        return False
    for i in range(len(outputs)):
        outputs[i] = nearest_allowed(space.spans, space.units[i], outputs[i])
    for row in range(len(rows.states)):
        rows.states[row].was_broken = False
    setbacks, is_consistent = 0, False
    while setbacks < PROJECTION_SETBACKS:
        if not is_consistent:
            for row in range(len(rows.states)):
                rows.states[row].is_active = False
            for i in range(len(outputs)):
                rows.vectors[_FREE, i] = 1.0
        # Of a network's many rows few break, so those that did are looked at first.
        row = _most_broken(rows, outputs, hour, False)
        if row < 0:
            row = _most_broken(rows, outputs, hour, True)
        if row < 0 and abs(mismatch_of(space, outputs)) <= 0.5 * ACCEPTABLE:
            return True
        is_new = row >= 0 and not rows.states[row].is_active
        if is_new:
            rows.states[row].is_active = True
        is_consistent = _move_onto_active_rows(space, rows, outputs, hour)
        if not (is_new and is_consistent):
            setbacks += 1
    return False


@subroutine
def _most_broken(rows: HourlyRows, outputs: Floats, hour: int, of_all: bool) -> int:
    """Of all rows, or of those that were broken when last looked at. It is −1 if they hold."""
    worst, most = -1, 0.0
    for row in range(len(rows.states)):
        state = rows.states[row]
        if of_all or state.was_broken:
            excess = row_sum(rows.terms, row, outputs, hour, -rows.limits[row, hour])
            state.was_broken = excess > 0.5 * ACCEPTABLE
            if state.was_broken and excess > most:
                worst, most = row, excess
    return worst


@subroutine
def _move_onto_active_rows(space: SearchSpace, rows: HourlyRows, outputs: Floats, hour: int) -> bool:
    """Newton's method, over the units that are still free. Returns whether the rows are consistent."""
    free, step, whole_steps = rows.vectors[_FREE], rows.vectors[_STEP], 0
    while whole_steps < NEWTON_STEPS:
        mismatch = mismatch_of(space, outputs)
        if whole_steps > 0 and abs(mismatch) <= BALANCED:
            break
        if not _find_step(space, rows, outputs, hour, mismatch):
            return False
        whole_steps += 1
        for i in range(len(outputs)):
            wanted = outputs[i] + step[i]
            outputs[i] = nearest_allowed(space.spans, space.units[i], wanted)
            if free[i] and outputs[i] != wanted:
                free[i], whole_steps = 0.0, 0
    return True


@subroutine
def _find_step(space: SearchSpace, rows: HourlyRows, outputs: Floats, hour: int, mismatch: float) -> bool:
    """The least-norm solution of the linearised balance and active rows, if they have one."""
    free, step, basis = rows.vectors[_FREE], rows.vectors[_STEP], rows.vectors[_BASIS:]
    for i in range(len(outputs)):
        step[i], basis[0, i] = 0.0, math.copysign(free[i], mismatch) * delivery(space, outputs, i)
    rank = _add_row(basis, 0, step, abs(mismatch))
    for row in range(len(rows.states)):
        if rows.states[row].is_active and rank != _INCONSISTENT:
            terms = rows.terms[row, min(hour, rows.terms.shape[1] - 1)]
            for i in range(len(outputs)):
                basis[rank, i] = free[i] * line_slope(terms[i], outputs[i])
            rank = _add_row(
                basis, rank, step, row_sum(rows.terms, row, outputs, hour, -rows.limits[row, hour])
            )
    return rank != _INCONSISTENT


@subroutine
def _add_row(basis: Floats, rank: int, step: Floats, excess: float) -> int:
    """Gram–Schmidt: extend the step to cancel the excess of the row whose gradient is basis[rank].

    The earlier vectors are orthonormal, and their rows stay as they are. Returns the new rank.
    """
    gradient = basis[rank]
    excess += dot(gradient, step)
    for earlier in range(rank):
        shared = dot(gradient, basis[earlier])
        for i in range(len(step)):
            gradient[i] -= shared * basis[earlier, i]
    length = math.sqrt(dot(gradient, gradient))
    if length <= DEPENDENT or rank + 1 == len(basis):
        return rank if excess <= 0.5 * ACCEPTABLE else _INCONSISTENT
    for i in range(len(step)):
        gradient[i] /= length
        step[i] -= excess / length * gradient[i]
    return rank + 1
