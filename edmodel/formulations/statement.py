"""What a model asks for, apart from how it is written: the problem, and whatever a user added."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from edmodel.arrays import Floats
from edmodel.formulations.frame import Model
from edmodel.formulations.rows import Row, squares
from edmodel.formulations.spans import Span, spans_of
from edmodel.problem import Problem, single_demand


class SpanColumns(NamedTuple):
    selected: int
    output: int


class Point(NamedTuple):
    values: Floats
    """One for each column."""
    spans: tuple[int, ...]
    """The span that each unit runs in."""


@dataclass(frozen=True, eq=False)
class Statement:
    """Minimise `objective` subject to `rows`, with each unit in one of its spans. All counts start at 0.

    The columns are the units' outputs, the units' costs, the loss, and then those of `span_columns` and
    `own_variables`. A unit's cost column stands for its span's cost at its output.
    """

    problem: Problem
    spans: Sequence[Sequence[Span]]
    lower: Floats
    upper: Floats
    objective: Row
    balance: Row
    kron: Row | None
    own_rows: Sequence[Row] = ()
    own_variables: Mapping[int, Any] = field(default_factory=dict)
    """The user's Pyomo variables, by column."""
    span_columns: Mapping[int, Sequence[SpanColumns]] = field(default_factory=dict)
    """For the units whose choice of span the user has restricted or used."""

    @property
    def unit_count(self) -> int:
        return len(self.spans)

    @property
    def cost_columns(self) -> slice:
        return slice(self.unit_count, 2 * self.unit_count)

    @property
    def rows(self) -> list[Row]:
        """The balance comes first."""
        return [self.balance, *([self.kron] if self.kron else []), *self.own_rows]

    @property
    def own_integers(self) -> list[int]:
        return [column for column, variable in self.own_variables.items() if not variable.is_continuous()]

    @property
    def minimises_fuel_cost(self) -> bool:
        objective, costs = self.objective, range(self.unit_count, 2 * self.unit_count)
        plain = not (objective.constant or objective.terms or objective.remainder)
        return plain and objective.linear == dict.fromkeys(costs, 1.0)

    def columns_in(self, model: Model, own_variables: Mapping[int, Any]) -> list[Any]:
        """The Pyomo component for each column."""
        found = dict(enumerate([*model.output.values(), *model.unit_cost.values(), model.loss]))
        for unit, pairs in self.span_columns.items():
            for s, pair in enumerate(pairs, 1):
                found[pair.selected] = model.selected[unit + 1, s]
                found[pair.output] = model.span_output[unit + 1, s]
        found.update(own_variables)
        return [found[column] for column in range(len(self.lower))]

    def point_in(self, model: Model, own_variables: Mapping[int, Any]) -> Point:
        """The solution that a solver left in the model."""
        columns = self.columns_in(model, own_variables)
        values = np.array([component(exception=False) or 0.0 for component in columns], dtype=np.float64)
        chosen = [
            np.argmax([model.selected[i, s].value or 0.0 for s in range(1, len(own) + 1)])
            for i, own in enumerate(self.spans, 1)
        ]
        return Point(values, tuple(map(int, chosen)))


def plain_statement(problem: Problem, *, ripple: bool) -> Statement:
    spans = spans_of(problem)
    if not ripple:
        spans = [[span.without_ripple() for span in own] for own in spans]
    count = len(spans)
    loss = 2 * count
    delivered = {**dict.fromkeys(range(count), 1.0), loss: -1.0}
    kron, loss_limit = None, 0.0
    if problem.losses is not None:
        linear = {**dict(enumerate(problem.losses.B0.tolist())), loss: -1.0}
        terms = squares(problem.losses.B, np.arange(count))
        kron, loss_limit = Row("kron", linear, 0.0, 0.0, problem.losses.B00, terms), math.inf
    return Statement(
        problem,
        spans,
        lower=np.array([*(own[0].lo for own in spans), *[-math.inf] * count, -loss_limit]),
        upper=np.array([*(own[-1].hi for own in spans), *[math.inf] * count, loss_limit]),
        objective=Row("cost", dict.fromkeys(range(count, loss), 1.0)),
        balance=Row("balance", delivered, single_demand(problem), single_demand(problem)),
        kron=kron,
    )
