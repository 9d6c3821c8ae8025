"""The MILP that relaxes a statement, and its refinement."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from edmodel.errors import InputError
from edmodel.formulations.envelopes import Envelope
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
        self._envelopes: dict[Row, list[Envelope]] = {}
        for row in [statement.objective, *statement.rows]:
            if row.remainder:
                raise InputError(
                    f"{row.name} has a term that is not linear, quadratic or the exp of a linear expression; "
                    "build the model with minlp_model, for SCIP"
                )
            # Minimising presses on the objective as an upper limit would.
            sided = replace(row, upper=0.0) if row is statement.objective else row
            self._envelopes[row] = [
                Envelope(term, sided, statement.lower, statement.upper) for term in row.terms
            ]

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

        model.estimate.term = pyo.Block(range(1, 1 + sum(map(len, self._envelopes.values()))))
        blocks = iter(model.estimate.term.values())
        model.estimate.rows = pyo.ConstraintList()
        for row, envelopes in self._envelopes.items():
            # A row without variables must still be an expression.
            body = row.constant + sum(weight * columns[j] for j, weight in (row.linear or {0: 0.0}).items())
            for envelope in envelopes:
                block = next(blocks)
                envelope.build(block, columns)
                body += envelope.term.sign * block.height
            if row is not statement.objective and row is not statement.balance:
                model.estimate.rows.add((_finite(row.lower), body, _finite(row.upper)))
            elif row is statement.objective and (row.terms or row.constant or not self._costs_only(row)):
                model.cost.set_value(body)
        return model

    def _costs_only(self, objective: Row) -> bool:
        count = self._statement.unit_count
        return objective.linear == dict.fromkeys(range(count, 2 * count), 1.0)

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

    def refine(self, model: Model, points: Sequence[Point], cost_error: float, row_error: float) -> bool:
        """Tighten at the solved model's solution, which is the first point, and at the others.

        Errors below those given are left alone. False if nothing changed.
        """
        changed = False
        for point in points:
            for unit, span in enumerate(point.spans):
                changed |= self._partitions[unit][span].refine(float(point.values[unit]), cost_error)
        blocks = iter(model.estimate.term.values())
        for row, envelopes in self._envelopes.items():
            for envelope in envelopes:
                block, term = next(blocks), envelope.term
                # Each split costs a binary, so chords are split only if the solution made use of their slack.
                inflated = block.height.value - term.curve(term.argument(points[0].values)) > row_error
                for point in points:
                    argument = term.argument(point.values)
                    changed |= envelope.lift(argument, row_error)
                    changed |= inflated and envelope.press(argument, row_error)
        return changed


def _finite(limit: float) -> float | None:
    return limit if math.isfinite(limit) else None
