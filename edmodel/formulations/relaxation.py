"""The MILP that relaxes a statement, and its refinement."""

import math
from collections.abc import Sequence
from itertools import pairwise, product
from typing import Any

import pyomo.environ as pyo

from edmodel.formulations.envelopes import as_caps, envelopes_of
from edmodel.formulations.frame import Model, add_costs, frame
from edmodel.formulations.pieces import Partition
from edmodel.formulations.rows import Row
from edmodel.formulations.statement import Point, Statement
from edmodel.formulations.twins import twin_groups


class Relaxation:
    """Every solution of the statement is one of this MILP at the same objective, once twins are sorted.

    So a bound on the MILP is a bound on the statement, and an infeasible MILP proves it infeasible.
    """

    def __init__(self, statement: Statement, *, ordered: bool = True) -> None:
        self._statement = statement
        self._groups = twin_groups(statement) if ordered else [[i] for i in range(statement.unit_count)]
        # Twins share their pieces: that lets them be ordered piece by piece, and one lesson serves them all.
        self._partitions: dict[int, list[Partition]] = {}
        for group in self._groups:
            shared = [Partition(span) for span in statement.spans[group[0]]]
            self._partitions.update(dict.fromkeys(group, shared))
        # The frame has the balance already.
        self._caps = [cap for row in statement.rows[1:] for cap in as_caps(row)]
        self._envelopes = {
            row: envelopes_of(row, statement.lower, statement.upper)
            for row in [statement.objective, *self._caps]
        }

    def model(self) -> Model:
        statement = self._statement
        model = frame(statement.problem, statement.spans)
        model.estimate = pyo.Block()
        model.estimate.unit = pyo.Block(model.units)
        for unit in range(statement.unit_count):
            self._estimate_cost(model, unit)
        add_costs(model, {i: block.cost for i, block in model.estimate.unit.items()})
        self._order_twins(model)

        model.estimate.own = pyo.Var(list(statement.own_variables))
        for column in statement.own_integers:
            model.estimate.own[column].domain = pyo.Integers
        columns = statement.columns_in(model, model.estimate.own)
        for variable, lower, upper in zip(columns, statement.lower, statement.upper, strict=True):
            if variable.is_variable_type():
                variable.bounds = float(lower), float(upper)

        model.estimate.term = pyo.Block(pyo.PositiveIntegers)
        model.estimate.rows = pyo.ConstraintList()
        for row in self._caps:
            model.estimate.rows.add(
                (_finite(row.lower), self._estimate(model, row, columns), _finite(row.upper))
            )
        if not statement.minimises_fuel_cost:
            model.cost.set_value(self._estimate(model, statement.objective, columns))
        return model

    def _estimate(self, model: Model, row: Row, columns: Sequence[Any]) -> Any:
        # A row without variables must still be an expression.
        body = row.constant + sum(weight * columns[j] for j, weight in (row.linear or {0: 0.0}).items())
        for envelope in self._envelopes[row]:
            term = envelope.term
            weighted = zip(term.weights.tolist(), term.columns.tolist(), strict=True)
            argument = term.shift + sum(weight * columns[j] for weight, j in weighted)
            body += envelope.build(model.estimate.term[len(model.estimate.term) + 1], argument)
        return body

    def _estimate_cost(self, model: Model, unit: int) -> None:
        """The unit runs in one piece. `reached[k]` says that it is piece k or a later one."""
        i, partitions = unit + 1, self._partitions[unit]
        block = model.estimate.unit[i]
        listed = [(s, part, piece) for s, part in enumerate(partitions, 1) for piece in part.pieces()]
        pieces = dict(enumerate(listed, 1))
        block.reached = pyo.Var(list(pieces)[1:], within=pyo.Binary)
        block.offset = pyo.Var(list(pieces), bounds=lambda _, k: (0, pieces[k][2].width))
        block.excess = pyo.Var([k for k in pieces if pieces[k][2].bend], bounds=(0, None))
        block.cost = pyo.Var()
        block.within_piece = pyo.ConstraintList()
        block.tangents = pyo.ConstraintList()
        block.in_span = pyo.ConstraintList()
        reached = {1: 1, **block.reached, len(pieces) + 1: 0}
        cost: Any = self._statement.spans[unit][0].constant - partitions[0].span.constant
        chosen: dict[int, Any] = dict.fromkeys(range(1, len(partitions) + 1), 0)
        outputs = dict(chosen)
        for k, (s, partition, piece) in pieces.items():
            inside, offset = reached[k] - reached[k + 1], block.offset[k]
            if len(pieces) > 1:
                block.within_piece.add(offset <= piece.width * inside)
                # That row keeps `reached` in order too, but a narrow piece's could fail within tolerance.
                if piece.width < 1:
                    block.within_piece.add(inside >= 0)
            chosen[s] += inside
            outputs[s] += piece.lo * inside + offset
            cost += piece.base * inside + piece.slope * offset
            if piece.bend:
                cost += block.excess[k]
                # Perspective cuts: tangents of bend·offset² in the chosen piece, and 0 ≥ 0 in the others.
                for at in partition.tangent_offsets(piece):
                    block.tangents.add(block.excess[k] >= piece.bend * at * (2 * offset - at * inside))
        for s in chosen:
            block.in_span.add(model.span_output[i, s] == outputs[s])
            if len(chosen) > 1:
                block.in_span.add(model.selected[i, s] == chosen[s])
        block.cost_of_pieces = pyo.Constraint(expr=block.cost >= cost)

    def _order_twins(self, model: Model) -> None:
        model.estimate.twins_in_order = order = pyo.ConstraintList()
        for group in self._groups:
            for higher, lower in pairwise(unit + 1 for unit in group):
                order.add(model.output[higher] >= model.output[lower])
                for k, reached in model.estimate.unit[higher].reached.items():
                    order.add(reached >= model.estimate.unit[lower].reached[k])

    def refine(self, points: Sequence[Point], cost_error: float, row_error: float) -> bool:
        """Tighten at the MILP's solution, which is the first point, and at the others.

        Errors below those given are left alone. False if nothing changed.
        """
        changed = False
        for point in points:
            for unit, span in enumerate(point.spans):
                changed |= self._partitions[unit][span].refine(float(point.values[unit]), cost_error)
        for row, envelopes in self._envelopes.items():
            # Estimates that the solution took no advantage of would only make the MILP larger.
            if row is self._statement.objective or row.value(points[0].values) > row.upper + row_error:
                for envelope, point in product(envelopes, points):
                    changed |= envelope.refine(envelope.term.argument(point.values), row_error)
        return changed


def _finite(limit: float) -> float | None:
    return limit if math.isfinite(limit) else None
