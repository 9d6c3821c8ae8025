"""Scaling: the units in which solvers see costs, side constraints and users' own quantities.

Solvers' tolerances are absolute. A row in rupiah cannot be met within them, and then a solver cuts off
feasible points; an objective in millions of dollars is minimised only roughly. Both give false bounds. So
each row, variable and objective is divided by a power of two that gives it the size of the rows in MW.
The rules that choose those powers are our own.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Container, Sequence
from dataclasses import replace
from statistics import median_low

import numpy as np

from edmodel.arrays import Floats
from edmodel.formulations.rows import Row
from edmodel.formulations.spans import Span
from edmodel.formulations.statement import Statement

# A quantity's size is how much it changes over a typical move of an output, which is this many MW.
_MOVE = 256.0
# What is scaled gets this size, at which absolute tolerances are neither coarse nor out of reach.
_USUAL_SIZE = 2.0**11
# Sizes in these ranges need no scaling.
_ROW_SIZES = (2.0**4, 2.0**16)
_VARIABLE_SIZES = (2.0**-4, 2.0**16)
_SOLVED_SIZES = (2.0**2, 2.0**20)
# The objective's largest part may be this many times the one that sets its unit.
_WIDEST_SPREAD = 2.0**8
# A row with more parts than this gets a larger unit, so that their sum keeps its precision.
_FEW_PARTS = 16


def unit_for(size: float, usual: tuple[float, float] = _ROW_SIZES) -> float:
    if not 0 < size < math.inf or usual[0] <= size <= usual[1]:
        return 1.0
    return 2.0 ** round(math.log2(size / _USUAL_SIZE))


def unit_for_slope(slope: float) -> float:
    """For a row that changes by up to this much with each MW."""
    return unit_for(slope * _MOVE)


def cost_size(spans: Sequence[Span]) -> float:
    """How much a slot's cost can change in a typical move, or by a change of fuel."""
    size = 0.0
    for span in spans:
        move = min(span.hi - span.lo, _MOVE)
        slope = abs(span.linear) + abs(span.quadratic) * (2 * abs(span.lo) + move)
        size = max(size, slope * move + span.amplitude, abs(span.constant - spans[0].constant))
    return size or abs(spans[0].cost(spans[0].lo))


def in_solvers_units(statement: Statement) -> Statement:
    """Scale the emission rows and the user's rows, and choose the objective's unit."""
    sizes = _Sizes(statement)
    parts = sizes.parts(statement.objective)
    return replace(
        statement,
        emission_rows=[row.in_units_of(unit_for(sizes.of_row(row))) for row in statement.emission_rows],
        own_rows=[row.in_units_of(unit_for(sizes.of_row(row))) for row in statement.own_rows],
        objective_unit=unit_for(max(median_low(parts), max(parts) / _WIDEST_SPREAD)) if parts else 1.0,
    )


def variable_units(statement: Statement) -> dict[int, float]:
    """A unit for each of the user's continuous variables, by column."""
    sizes, integers = _Sizes(statement).columns, set(statement.own_integers)
    return {j: unit_for(sizes[j], _VARIABLE_SIZES) for j in statement.own_variables if j not in integers}


def objective_unit_at(statement: Statement, point: Floats) -> float:
    """The statement's own unit, unless the objective at this point shows it to be far out.

    That happens when the curves' sizes mislead: beside a huge penalty that is never paid, for example.
    """
    unit = statement.objective_unit
    size = math.fsum(map(abs, statement.objective.parts(point))) / statement.layout.slot_count
    if not size or _SOLVED_SIZES[0] <= size / unit <= _SOLVED_SIZES[1]:
        return unit
    # What is left of parts that are almost zero is no reason to go below the smallest part's own size.
    return unit_for(max(size, min(_Sizes(statement).parts(statement.objective), default=0.0)))


class _Sizes:
    """The size of each column. That of a user's variable comes from what it is compared with."""

    def __init__(self, statement: Statement) -> None:
        self._slot_count = statement.layout.slot_count
        self._lower, self._upper = lower, upper = statement.lower, statement.upper
        self._integers = {
            *statement.own_integers,
            *statement.charging_switches,
            *(pair.selected for pairs in statement.span_columns.values() for pair in pairs),
        }
        self.columns = np.full(len(lower), _MOVE)
        self.columns[statement.layout.cost_columns] = [cost_size(own) for own in statement.spans]
        self.columns[list(self._integers)] = 1.0
        self._unknown = set(statement.own_variables) - self._integers
        self._set_moves()

        rows = statement.own_rows
        while self._unknown and (
            self._learn(rows, lambda row: self._of_parts(self._continuous_parts(row)))
            or self._learn(rows, self._of_limits)
            or self._learn([statement.objective], self.of_row)
        ):
            rows = [row for row in rows if not self._unknown.isdisjoint(row.linear)]
        for column in self._unknown:
            if upper[column] - lower[column] < math.inf:
                self.columns[column] = max(abs(lower[column]), abs(upper[column]))
        self._unknown = set()
        self._set_moves()

    def of_row(self, row: Row) -> float:
        """A binary's weight may be a big-M, so those count only where there is nothing else."""
        return self._of_parts(self._continuous_parts(row) or self.parts(row))

    def parts(self, row: Row, *, without: Container[int] = ()) -> list[float]:
        """How much each slot, and each other column, changes the row."""
        changes = [(column, abs(weight) * self.columns[column]) for column, weight in row.linear.items()]
        for term in row.terms:
            if self._unknown.isdisjoint(term.columns.tolist()):
                ends = term.argument_range(self._start, self._end)
                least = min(max(0.0, ends[0]), ends[1]) if term.shape == "square" else ends[0]
                changes.append((int(term.columns[0]), max(map(term.curve, ends)) - term.curve(least)))
        if (rest := row.remainder) and self._unknown.isdisjoint(rest.variables):
            changes.append((-1, abs(rest.value(self._end) - rest.value(self._start))))
        totals: dict[int, float] = defaultdict(float)
        for column, change in changes:
            if column not in self._unknown and column not in without and 0 < change < math.inf:
                totals[column % self._slot_count if 0 <= column < 2 * self._slot_count else column] += change
        return list(totals.values())

    def _continuous_parts(self, row: Row) -> list[float]:
        return self.parts(row, without=self._integers)

    def _of_parts(self, parts: Sequence[float]) -> float:
        if not parts:
            return 0.0
        return max(median_low(parts) * max(1.0, len(parts) / _FEW_PARTS), max(parts) / _WIDEST_SPREAD**2)

    def _of_limits(self, row: Row) -> float:
        limits = [abs(limit - row.constant) for limit in (row.lower, row.upper) if math.isfinite(limit)]
        return max(self.of_row(row), *limits)

    def _learn(self, rows: Sequence[Row], size_of: Callable[[Row], float]) -> bool:
        """Give each unknown variable the size at which it matters as much as the rest of its rows."""
        found = defaultdict(list)
        for row in rows:
            if (unknown := self._unknown.intersection(row.linear)) and (size := size_of(row)):
                for column in unknown:
                    found[column].append(size / abs(row.linear[column]))
        for column, sizes in found.items():
            lower, upper = self._lower[column], self._upper[column]
            least, most = abs(min(max(0.0, lower), upper)), max(abs(lower), abs(upper))
            self.columns[column] = min(max(median_low(sizes), least), most)
        self._unknown -= set(found)
        self._set_moves()
        return bool(found)

    def _set_moves(self) -> None:
        """A typical move of every column, from as near zero as it may go."""
        nearest = np.clip(0.0, self._lower, self._upper)
        self._end = np.minimum(nearest + self.columns, self._upper)
        self._start = np.maximum(self._end - self.columns, self._lower)
