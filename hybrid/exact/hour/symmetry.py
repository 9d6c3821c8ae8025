"""Symmetry breaking by dominance: chains of units that some optimum runs in order.

Take two units that differ only in the parabolas of their costs and emissions, and whose exchange leaves the
losses as they are. Let each of the first one's curves minus the second one's never rise with output. If the
first runs lower than the second, exchanging their outputs keeps the dispatch feasible and costs no more.
Within a chain such exchanges sort any optimum, and chains share no unit.

Ordering two units wrongly gives a false bound. So records are compared whole, but for the fields named here.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import CURVE, Record, Table
from edmodel.compiled.kernels import kernel, subroutine
from edmodel.compiled.terms import EMISSION
from hybrid.exact.hour import tuning
from hybrid.exact.hour.records import NOBODY, Search
from hybrid.exact.hour.task import Task

# The parabola, whose difference is proven monotone below, and the two costs that follow from it.
_MAY_DIFFER = ("constant", "linear", "quadratic", "cost_lo", "cost_hi")


def _other_columns(dtype: np.dtype[Any]) -> Ints:
    return np.flatnonzero([name not in _MAY_DIFFER for name in dtype.names or ()])


_OF_SPANS, _OF_EMISSION = _other_columns(CURVE), _other_columns(EMISSION)
_NO_EMISSION, _NO_LOSSES = np.zeros(0, EMISSION), np.zeros((0, 0))


class _Compared(NamedTuple):
    spans: Table
    first: Ints
    emission: Table
    loss_matrix: Floats
    """As stated, which is how the checker compares it."""
    span_figures: Floats
    """A row for each span, with all that must be equal."""
    unit_figures: Floats


def order_units(search: Search, task: Task, spans: Table) -> None:
    """`spans` are those before the presolve, which can make different units look alike."""
    count = len(search.units)
    figures: list[Floats | Ints] = [(np.arange(count) if task.kinds is None else task.kinds)[:, None]]
    if task.losses is not None:
        figures += [task.losses.B0[:, None], task.losses.B.diagonal()[:, None]]
    if task.emission is not None:
        figures.append(_as_matrix(task.emission).take(_OF_EMISSION, axis=1))
    if task.emission_weights is not None:
        figures.append(task.emission_weights[:, None])
    if task.rows is not None and len(task.rows.limits):
        figures.append(_as_matrix(task.rows.terms.T))
    compared = _Compared(
        spans,
        task.spans.first,
        _NO_EMISSION if task.emission is None else task.emission,
        _NO_LOSSES if task.losses is None else task.losses.B.copy(),
        _as_matrix(spans).take(_OF_SPANS, axis=1),
        np.ascontiguousarray(np.concatenate(figures, axis=1), np.float64),
    )
    slopes, hashes = np.zeros(count), np.zeros(count)
    _sort_keys(compared, slopes, hashes)
    _link_chains(search, compared, np.lexsort((slopes, hashes)), hashes)


def _as_matrix(table: Table) -> Floats:
    return np.frombuffer(np.ascontiguousarray(table), np.float64).reshape(len(table), -1)


@kernel
def _sort_keys(compared: _Compared, slopes: Floats, hashes: Floats) -> None:
    """Units that may be ordered have the same hash, and the one with the lower slope runs higher."""
    for index in range(len(slopes)):
        hashes[index] = _hash(compared.unit_figures, index)
        for row in range(compared.first[index], compared.first[index + 1]):
            span = compared.spans[row]
            hashes[index] += _hash(compared.span_figures, row)
            slopes[index] += span.linear + span.quadratic * (span.lo + span.hi)
            if len(compared.emission) > 0:
                curve = compared.emission[index]
                slopes[index] += curve.linear + curve.quadratic * (span.lo + span.hi)


@subroutine
def _hash(figures: Floats, row: int) -> float:
    """The arctangent keeps a huge or infinite figure from hiding the others."""
    total = 0.0
    for column in range(figures.shape[1]):
        total += (column + 1) * math.atan(figures[row, column])
    return total


@kernel
def _link_chains(search: Search, compared: _Compared, ranking: Ints, hashes: Floats) -> None:
    """Put each unit, in the order of `ranking`, at the end of a chain, or start a chain with it."""
    tails = search.undecided
    chains = 0
    for position in range(len(ranking)):
        index = ranking[position]
        if position > 0 and hashes[index] != hashes[ranking[position - 1]]:
            chains = 0
        search.order[position] = search.active[position] = index
        unit = search.units[index]
        unit.above = unit.below = NOBODY
        for chain in range(chains - 1, max(chains - tuning.CHAINS_TRIED, 0) - 1, -1):
            tail = tails[chain]
            if _runs_no_lower(compared, tail, index) and _lose_alike(compared.loss_matrix, tail, index):
                unit.above, search.units[tail].below, tails[chain] = tail, index, index
                break
        if unit.above == NOBODY:
            tails[chains] = index
            chains += 1


@subroutine
def _runs_no_lower(compared: _Compared, upper: int, lower: int) -> bool:
    spans, first, other_first = compared.spans, compared.first[upper], compared.first[lower]
    count = compared.first[upper + 1] - first
    if compared.first[lower + 1] - other_first != count or not _same(compared.unit_figures, upper, lower):
        return False
    for offset in range(count):
        span, other = spans[first + offset], spans[other_first + offset]
        if not _same(compared.span_figures, first + offset, other_first + offset):
            return False
        if not (_falls_at(span, other, span.lo) and _falls_at(span, other, span.hi)):
            return False
        if offset > 0:
            before, other_before = spans[first + offset - 1], spans[other_first + offset - 1]
            if not _falls_across(before, other_before, span, other):
                return False
    if len(compared.emission) == 0:
        return True
    curve, other_curve = compared.emission[upper], compared.emission[lower]
    lo, hi = spans[first].lo, spans[first + count - 1].hi
    return _falls_at(curve, other_curve, lo) and _falls_at(curve, other_curve, hi)


@subroutine
def _same(figures: Floats, row: int, other: int) -> bool:
    same = True
    for column in range(figures.shape[1]):
        same = same and figures[row, column] == figures[other, column]
    return same


@subroutine
def _falls_at(span: Record, other: Record, output: float) -> bool:
    """Whether the difference's slope is at most zero, by more than rounding unless it is exactly so."""
    linear, curved = span.linear - other.linear, 2.0 * output * (span.quadratic - other.quadratic)
    return bool(linear + curved <= -1e-14 * (abs(linear) + abs(curved)))


@subroutine
def _falls_across(before: Record, other_before: Record, after: Record, other_after: Record) -> bool:
    """Whether the difference does not rise from the end of one span to the start of the next."""
    same_curves = _same_parabola(before, after) and _same_parabola(other_before, other_after)
    if same_curves:
        # Across a zone. The slope is linear, and it was checked on both sides.
        return True
    end, end_size = _difference(before, other_before, before.hi)
    start, start_size = _difference(after, other_after, after.lo)
    return start - end <= -1e-14 * (end_size + start_size)


@subroutine
def _same_parabola(span: Record, other: Record) -> bool:
    return bool(
        span.constant == other.constant and span.linear == other.linear and span.quadratic == other.quadratic
    )


@subroutine
def _difference(span: Record, other: Record, output: float) -> tuple[float, float]:
    constant, linear = span.constant - other.constant, (span.linear - other.linear) * output
    curved = (span.quadratic - other.quadratic) * output * output
    return constant + linear + curved, abs(constant) + abs(linear) + abs(curved)


@subroutine
def _lose_alike(matrix: Floats, first: int, second: int) -> bool:
    """Whether both are coupled alike to every other unit."""
    for other in range(len(matrix)):
        same = matrix[first, other] == matrix[second, other] and matrix[other, first] == matrix[other, second]
        if not same and other != first and other != second:
            return False
    return True
