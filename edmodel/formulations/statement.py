"""What a model asks for, apart from how it is written: the problem, and whatever a user added."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from edmodel.arrays import Curves, Floats, Ints
from edmodel.constraints import Terms
from edmodel.formulations.layout import Layout
from edmodel.formulations.rows import Row
from edmodel.formulations.spans import Span
from edmodel.formulations.table import Table
from edmodel.problem import Problem


class SpanColumns(NamedTuple):
    selected: int
    output: int


class OwnVariable(NamedTuple):
    """A user's Pyomo variable. Its value is `unit` times its column's."""

    variable: Any
    is_integer: bool
    unit: float = 1.0


class Held(NamedTuple):
    """Columns that stand for minus the lines of a side constraint's terms, with their slots and terms."""

    columns: range
    slots: Ints
    terms: Terms


class Point(NamedTuple):
    values: Floats
    """One for each column."""
    spans: tuple[int, ...]
    """The span that each slot runs in."""


@dataclass(frozen=True, eq=False)
class Statement:
    """Minimise `objective` subject to `rows`, with each slot in one of its spans. All counts start at 0.

    The columns are those of the layout, then those of `side_variables`, `span_columns` and `own_variables`.
    A slot's cost column stands for its span's cost at its output.
    """

    problem: Problem
    layout: Layout
    spans: Sequence[Sequence[Span]]
    lower: Floats
    upper: Floats
    objective: Row
    linear_rows: Mapping[str, Mapping[Any, Row]]
    """The balances, then the ramps and side constraints, by their name and index in a model."""
    krons: Sequence[Row] = ()
    """Kron's loss formula for each hour."""
    side_variables: Mapping[str, Sequence[int]] = field(default_factory=dict)
    """The slots of each variable that the side constraints add, by its name in a model."""
    held: Mapping[str, Held] = field(default_factory=dict)
    """Those of them that are epigraph variables."""
    charging_switches: Mapping[int, int] = field(default_factory=dict)
    """The binary columns that are 1 where a store charges, each with its slot."""
    emission_rows: Sequence[Row] = ()
    """The side constraints that count emission. Each has an upper limit only."""
    own_rows: Sequence[Row] = ()
    own_variables: Mapping[int, OwnVariable] = field(default_factory=dict)
    span_columns: Mapping[int, Sequence[SpanColumns]] = field(default_factory=dict)
    """For the slots whose choice of span the user has restricted or used."""
    objective_unit: float = 1.0
    """Solvers get the objective in units of this. The other rows are scaled already."""

    @property
    def general_rows(self) -> list[Row]:
        """Those that need not be linear."""
        return [*self.krons, *self.emission_rows, *self.own_rows]

    @cached_property
    def rows(self) -> list[Row]:
        linear = [row for family in self.linear_rows.values() for row in family.values()]
        return [*linear, *self.general_rows]

    @cached_property
    def scaled_objective(self) -> Row:
        return self.objective.in_units_of(self.objective_unit)

    @cached_property
    def table(self) -> Table:
        """The scaled objective, and below it the rows."""
        return Table([self.scaled_objective, *self.rows], len(self.lower))

    @cached_property
    def curves(self) -> Curves:
        """The spans as arrays, with slots in the place of units."""
        first = np.cumsum([0, *map(len, self.spans)])
        spans = [span for own in self.spans for span in own]
        return Curves(
            first, *(np.array([getattr(span, name) for span in spans]) for name in Curves._fields[1:])
        )

    @cached_property
    def limited_held(self) -> dict[int, int]:
        """The columns of `held` that the user's rows limit, each with its slot."""
        used = {column for row in self.own_rows for column in row.linear}
        return {
            column: slot
            for held in self.held.values()
            for column, slot in zip(held.columns, held.slots.tolist(), strict=True)
            if column in used
        }

    @property
    def own_integers(self) -> list[int]:
        return [column for column, own in self.own_variables.items() if own.is_integer]

    @property
    def minimises_fuel_cost(self) -> bool:
        objective = self.objective
        plain = not (objective.constant or objective.terms or objective.remainder)
        return plain and objective.linear == dict.fromkeys(self.layout.cost_columns, 1.0)

    @cached_property
    def cost_weights(self) -> Floats:
        """The most that each slot's cost weighs in the scaled objective or a row. Zero if none uses it."""
        weights, costs = np.zeros(self.layout.slot_count), self.layout.cost_columns
        for row in [self.scaled_objective, *self.own_rows]:
            for column, weight in row.linear.items():
                if column in costs:
                    weights[column - costs.start] = max(weights[column - costs.start], abs(weight))
        return weights

    def detached(self) -> "Statement":
        """The same statement without any tie to the user's model, so that it can go to another process."""
        return replace(
            self,
            objective=self.objective.detached(),
            own_rows=[row.detached() for row in self.own_rows],
            own_variables={column: own._replace(variable=None) for column, own in self.own_variables.items()},
        )
