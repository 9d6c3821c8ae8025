"""The MILP that relaxes a statement, and its adaptive refinement.

Costs are piecewise under-estimates with perspective cuts, and other nonlinear terms have the estimates of
`envelopes`. Twins get symmetry-breaking rows, which order their outputs.
"""

from collections.abc import Sequence
from itertools import pairwise, product
from typing import Any

import pyomo.environ as pyo

from edmodel.arrays import Floats
from edmodel.formulations.envelopes import Pairs, as_upper_limits, envelopes_of, prepare_for_envelopes
from edmodel.formulations.expressions import argument_of, limited, linear_part, weighted_sum
from edmodel.formulations.frame import Model, Watch, add_costs, columns_in, frame, unwatched
from edmodel.formulations.pieces import Partition
from edmodel.formulations.rows import Row
from edmodel.formulations.scales import cost_size, unit_for
from edmodel.formulations.statement import Point, Statement
from edmodel.formulations.twins import twin_groups

# MW. A limit that is written as unlimited must not make a cut's coefficients vanish.
_LONGEST_REACH = 100.0
# MW. A narrower piece gets a row of its own to keep its binaries in order.
_NARROW_PIECE = 1.0


class Relaxation:
    """Every solution of the statement is one of this MILP at the same objective, once twins are sorted.

    So a bound on the MILP is a bound on the statement, and an infeasible MILP proves it infeasible. The
    estimates of the costs are expressions, and the rows behind them are in MW: none holds the currency.
    """

    def __init__(
        self,
        statement: Statement,
        watch: Watch = unwatched,
        *,
        ordered: bool = True,
        extensible: bool = False,
        pieces_per_arch: int = 1,
    ) -> None:
        """`ordered` is about twins. An `extensible` model has the shortfalls that `load_estimates` sets."""
        self._statement, self._extensible, layout = statement, extensible, statement.layout
        units = twin_groups(statement) if ordered else [[unit] for unit in range(layout.unit_count)]
        self._groups = [slots for group in units for slots in zip(*map(layout.slots_of, group), strict=True)]
        # Twins share their pieces: that lets them be ordered piece by piece, and one refinement serves all.
        self._partitions: dict[int, list[Partition]] = {}
        for group in self._groups:
            watch()
            shared = [Partition(span, pieces_per_arch) for span in statement.spans[group[0]]]
            self._partitions.update(dict.fromkeys(group, shared))
        self._rows = [side for row in statement.general_rows for side in as_upper_limits(row)]
        self._envelopes = {}
        for row in [statement.scaled_objective, *self._rows]:
            watch()
            self._envelopes[row] = envelopes_of(row, statement.lower, statement.upper)

    def model(self, watch: Watch = unwatched) -> Model:
        statement = self._statement
        model = frame(statement, watch)
        model.estimate = block = pyo.Block()
        block.reached = pyo.Var(pyo.Any, dense=False, within=pyo.Binary)
        block.offset = pyo.Var(pyo.Any, dense=False)
        block.excess = pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals)
        for name in ("within_piece", "tangents", "in_span", "twins_in_order", "rows"):
            block.add_component(name, pyo.ConstraintList())
        block.shortfall = pyo.VarList(within=pyo.NonNegativeReals)
        block.shortfall_unit = {}
        prepare_for_envelopes(block)

        costs, reached = [], []
        for slot, spans in enumerate(statement.spans):
            watch()
            cost, binaries = self._estimate_cost(model, slot)
            costs.append(self._with_shortfall(block, cost, unit_for(cost_size(spans))))
            reached.append(binaries)
        add_costs(model, costs)
        columns = columns_in(model, statement)
        for group in self._groups:
            watch()
            for higher, lower in pairwise(group):
                ranks = [columns[higher], *reached[higher]], [columns[lower], *reached[lower]]
                for above, below in zip(*ranks, strict=True):
                    block.twins_in_order.add((0, weighted_sum([(1, above), (-1, below)]), None))

        for row in self._rows:
            block.rows.add(limited(row, weighted_sum(self._estimate(block, row, columns, watch))))
        if not statement.minimises_fuel_cost:
            unit, scaled = statement.objective_unit, statement.scaled_objective
            parts = [(unit * weight, item) for weight, item in self._estimate(block, scaled, columns, watch)]
            block.objective = pyo.Expression(expr=self._with_shortfall(block, parts, unit))
            model.cost.set_value(block.objective)
        return model

    def _with_shortfall(self, block: Model, estimate: Pairs, unit: float) -> Any:
        """A shortfall is zero at any optimum. It is there for `load_estimates`."""
        if not self._extensible:
            return weighted_sum(estimate)
        shortfall = block.shortfall.add()
        block.shortfall_unit[shortfall.index()] = unit
        return weighted_sum([*estimate, (unit, shortfall)])

    def _estimate(self, block: Model, row: Row, columns: Sequence[Any], watch: Watch) -> Pairs:
        parts = linear_part(row, columns)
        for envelope in self._envelopes[row]:
            watch()
            parts += envelope.build(block, argument_of(envelope.term, columns))
        return parts

    def _estimate_cost(self, model: Model, slot: int) -> tuple[Pairs, list[Any]]:
        """The slot runs in one piece. Returns its cost, and binaries that say "piece k or a later one"."""
        block, key, partitions = model.estimate, self._statement.layout.keys[slot], self._partitions[slot]
        pieces = [(s, part, piece) for s, part in enumerate(partitions) for piece in part.pieces()]
        binaries = [block.reached[*key, k] for k in range(2, len(pieces) + 1)]
        cost: Pairs = [(self._statement.spans[slot][0].constant - partitions[0].span.constant, 1)]
        numbers = range(1, len(partitions) + 1)
        chosen: list[Pairs] = [[(-1, model.selected[*key, s])] for s in numbers]
        outputs: list[Pairs] = [[(-1, model.span_output[*key, s])] for s in numbers]
        for k, (this, following) in enumerate(pairwise([1, *binaries, 0]), 1):
            s, partition, (lo, width, base, slope, curvature) = pieces[k - 1]
            offset = block.offset[*key, k]
            offset.bounds = 0, width
            # The slot is inside this piece when `this` − `following` is 1.
            if binaries:
                block.within_piece.add(
                    (0, weighted_sum([(width, this), (-width, following), (-1, offset)]), None)
                )
                # That row keeps `reached` in order too, but a narrow piece's could fail within tolerance.
                if width < _NARROW_PIECE:
                    block.within_piece.add((0, weighted_sum([(1, this), (-1, following)]), None))
            chosen[s] += [(1, this), (-1, following)]
            outputs[s] += [(lo, this), (-lo, following), (1, offset)]
            cost += [(base, this), (-base, following), (slope, offset)]
            if curvature:
                excess, reach = block.excess[*key, k], min(width, _LONGEST_REACH)
                cost.append((curvature * reach, excess))
                # Perspective cuts: tangents of offset² / reach in the chosen piece, and 0 ≥ 0 in the others.
                for at in partition.tangent_offsets(pieces[k - 1][2]):
                    rate = at / reach
                    cut = [(1, excess), (-2 * rate, offset), (rate * at, this), (-rate * at, following)]
                    block.tangents.add((0, weighted_sum(cut), None))
        for parts in [*outputs, *chosen] if len(partitions) > 1 else outputs:
            block.in_span.add((weighted_sum(parts), 0))
        return cost, binaries

    def refine(self, points: Sequence[Point], cost_error: float, row_error: float) -> bool:
        """Tighten at the MILP's solution, which is the first point, and at the others.

        Errors below those given, which are in the solver's units, are left alone. False if nothing changed.
        """
        changed, statement = False, self._statement
        for point in points:
            for slot, (span, weight) in enumerate(
                zip(point.spans, statement.cost_weights.tolist(), strict=True)
            ):
                if weight:
                    changed |= self._partitions[slot][span].refine(
                        point.values.item(slot), cost_error / weight
                    )
        for row, envelopes in self._envelopes.items():
            # Estimates that the solution took no advantage of would only make the MILP larger.
            if row is statement.scaled_objective or row.value(points[0].values) > row.upper + row_error:
                for envelope, point in product(envelopes, points):
                    changed |= envelope.refine(envelope.term.argument(point.values), row_error)
        return changed


def load_estimates(model: Model, costs: Floats, objective: float) -> None:
    """Make an extensible model's estimates read as these true figures: the slots' costs and the objective."""
    for variable in model.estimate.component_data_objects(pyo.Var):
        variable.set_value(0.0, skip_validation=True)
    named, targets = list(model.unit_cost.values()), costs.tolist()
    if len(model.estimate.shortfall) > len(named):
        named.append(model.estimate.objective)
        targets.append(objective)
    for estimate, shortfall, target in zip(named, model.estimate.shortfall.values(), targets, strict=True):
        unit = model.estimate.shortfall_unit[shortfall.index()]
        shortfall.set_value((target - estimate()) / unit, skip_validation=True)
