"""The nonlinear program that is left once every discrete choice is fixed.

It gives the steps of sequential quadratic and linear programming, a Newton projection onto its rows, and a
Lagrangian bound.
"""

import math
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from edmodel.arrays import Floats
from edmodel.constraints import line_values
from edmodel.evaluation import TOLERANCE, curve_costs
from edmodel.formulations.statement import Point, Statement

# The projection stops after this many steps, or when a step leaves more than this share of the error.
_NEWTON_STEPS = 8
_STALLED_SHARE = 0.9
# A value this near a limit is on it. Less would leave solvers' noise as free variables.
_ON_LIMIT = 1e-7
# A row's error is rounding if it is below the first, plus the second times the row's level.
_ABSOLUTE_ROUNDING, _RELATIVE_ROUNDING = 1e-12, 1e-15
# The residuals up to which a marginal price is unique, and its point stationary. Larger ones give more.
_UNIQUE_RESIDUAL = 1e-7
_STATIONARY_RESIDUAL = 1e-5
# HiGHS's QP solver may cycle, so it gets this many iterations, and the second for each row and column.
_QP_ITERATIONS, _QP_ITERATIONS_PER_ITEM = 200, 10


class Step(NamedTuple):
    move: Floats
    multipliers: Floats
    timed_out: bool


class LocalProblem:
    """Smooth, since each slot keeps to one arch of one span. Cost and span columns follow the outputs.

    Without `arches` a slot may cross its valve points. That serves to meet the rows, and not to lower a cost.
    """

    def __init__(self, statement: Statement, start: Point, *, arches: bool = True) -> None:
        self._statement, self._table, self._curves = statement, statement.table, statement.curves
        self._row_lower, self._row_upper = self._table.lower[1:], self._table.upper[1:]
        self.row_count = len(self._row_lower)
        self._count = count = statement.layout.slot_count
        self._spans = self._curves.first[:-1] + np.array(start.spans)
        self.lower, self.upper = statement.lower.copy(), statement.upper.copy()
        self._copies: dict[int, int] = {}
        for slot, pairs in statement.span_columns.items():
            for s, pair in enumerate(pairs):
                if s == start.spans[slot]:
                    self._narrow(pair.selected, 1.0, 1.0)
                    self._copies[pair.output] = slot
                    self._narrow(slot, self.lower[pair.output], self.upper[pair.output])
                else:
                    self._narrow(pair.selected, 0.0, 0.0)
                    self._narrow(pair.output, 0.0, 0.0)
        self._lo, self._hi = self._curves.lo[self._spans], self._curves.hi[self._spans]
        self._narrow(slice(count), self._lo, self._hi)

        self._frequency, origin = self._curves.frequency[self._spans], self._curves.origin[self._spans]
        outputs = np.clip(start.values[:count], self.lower[:count], self.upper[:count])
        rippled = self._frequency > 0
        period = math.pi / np.where(rippled, self._frequency, 1.0)
        self._valve_points = origin + np.floor((outputs - origin) / period) * period
        if arches:
            ends = [self._valve_points, self._valve_points + period]
            self._narrow(
                slice(count), *np.clip(np.where(rippled, ends, [self._lo, self._hi]), self._lo, self._hi)
            )
        for column in statement.own_integers:
            self._narrow(column, round(start.values[column]), round(start.values[column]))
        for column, slot in statement.charging_switches.items():
            # The output decides, since a relaxation leaves the binary fractional.
            is_idle = abs(outputs[slot]) <= _ON_LIMIT
            charges = round(start.values[column]) if is_idle else float(outputs[slot] < 0)
            self._narrow(column, charges, charges)
        self._movable = self.lower < self.upper
        self._movable[count : 2 * count] = False
        self._movable[list(self._copies)] = False

    @property
    def is_empty(self) -> bool:
        return bool((self.lower > self.upper + _ON_LIMIT).any())

    @property
    def size(self) -> int:
        return int(self._movable.sum())

    def _narrow(self, columns: int | slice, lower: float | Floats, upper: float | Floats) -> None:
        self.lower[columns] = np.maximum(self.lower[columns], lower)
        self.upper[columns] = np.minimum(self.upper[columns], upper)

    def clipped(self, values: Floats) -> Floats:
        """Within the limits, and exactly on those that it is near: the cost jumps at a fuel break."""
        count = self._count
        values = np.where(values < self.lower + _ON_LIMIT, self.lower, values)
        values = np.where(values > self.upper - _ON_LIMIT, self.upper, values)
        values[:count] = outputs = np.clip(values[:count], self._lo, self._hi)
        values[count : 2 * count] = curve_costs(self._curves, self._spans, outputs)
        values[list(self._copies)] = values[list(self._copies.values())]
        # With all that could be held, a side constraint's row is tight only if it binds the outputs.
        # What the user's rows limit is left to move like any other variable.
        limited = list(self._statement.limited_held)
        kept = values[limited]
        for columns, slots, terms in self._statement.held.values():
            values[columns] = np.minimum(self.upper[columns], 0.0 - line_values(terms, outputs[slots]))
        values[limited] = kept
        return values

    def objective(self, values: Floats) -> float:
        return float(self._table.levels(values)[0])

    def meets_rows(self, values: Floats) -> bool:
        levels = self._levels(values)
        slack = TOLERANCE + np.spacing(np.abs(levels))
        return bool(((levels >= self._row_lower - slack) & (levels <= self._row_upper + slack)).all())

    def projected(self, values: Floats) -> Floats:
        """Newton's method onto the rows that are tight or broken, moving only what is off its limits."""
        before = math.inf
        for _ in range(_NEWTON_STEPS):
            levels = self._levels(values)
            error = np.clip(levels, self._row_lower, self._row_upper) - levels
            free, tight, worst = self._free(values), self._tight(levels), np.abs(error).max()
            rounding = _ABSOLUTE_ROUNDING + _RELATIVE_ROUNDING * np.abs(levels)
            if not (np.abs(error) > rounding).any() or not free.any():
                break
            matrix = self._derivatives(values)[1:][tight][:, free]
            is_finite = np.isfinite(matrix.data).all() and np.isfinite(error).all()
            if not is_finite or worst > _STALLED_SHARE * before:
                break
            values, before = values.copy(), worst
            values[free] += _least_squares(matrix, error[tight])
            values = self.clipped(values)
        return values

    def step(
        self, values: Floats, seconds: float, multipliers: Floats | None = None, reach: float = math.inf
    ) -> Step | None:
        """The move that minimises a model of the objective on the linearised rows.

        With `multipliers` that is a convex quadratic. Without, it is linear. No output moves beyond `reach`.
        """
        movable, levels, derivatives = self._movable, self._levels(values), self._derivatives(values)
        if not (movable.any() and np.isfinite(derivatives.data).all() and np.isfinite(levels).all()):
            return None
        down, up = self.lower - values, self.upper - values
        for room in (down, up):
            room[: self._count] = np.clip(room[: self._count], -reach, reach)
        hessian = (
            None if multipliers is None else self._convex_hessian(values, multipliers)[movable][:, movable]
        )
        found = _minimise(
            derivatives[[0]].toarray()[0, movable],
            hessian,
            (down[movable], up[movable]),
            derivatives[1:][:, movable],
            (self._row_lower - levels, self._row_upper - levels),
            seconds,
        )
        return found and found._replace(move=self._spread(found.move))

    def shortest_move(self, values: Floats, seconds: float) -> Floats | None:
        """The least total change that meets the linearised rows. Unlike `projected`, it can leave a limit."""
        movable, levels = self._movable, self._levels(values)
        jacobian = self._derivatives(values)[1:][:, movable]
        if not (movable.any() and np.isfinite(jacobian.data).all() and np.isfinite(levels).all()):
            return None
        room = np.concatenate([(self.upper - values)[movable], (values - self.lower)[movable]]).clip(0)
        found = _minimise(
            np.ones(len(room)),
            None,
            (np.zeros(len(room)), room),
            sparse.hstack([jacobian, -jacobian], format="csr"),
            (self._row_lower - levels, self._row_upper - levels),
            seconds,
        )
        return None if found is None else self._spread(np.subtract(*np.split(found.move, 2)))

    def marginal_price(self, values: Floats) -> float | None:
        """The first balance's multiplier, if the point is stationary and fixes it.

        It is fixed when the free variables can serve one more MW and keep every other tight row as it is.
        """
        free, tight = self._free(values), self._tight(self._levels(values))
        derivatives = self._derivatives(values)
        if not free.any() or not np.isfinite(derivatives.data).all():
            return None
        gradient, matrix = derivatives[[0]].toarray()[0, free], derivatives[1:][tight][:, free]
        one_more = np.zeros(matrix.shape[0])
        one_more[0] = 1.0
        if np.abs(matrix @ _least_squares(matrix, one_more) - one_more).max() > _UNIQUE_RESIDUAL:
            return None
        multipliers = _least_squares(matrix.T, gradient)
        residual = np.abs(matrix.T @ multipliers - gradient).max()
        if residual > _STATIONARY_RESIDUAL * max(1.0, np.abs(gradient).max()):
            return None
        return float(multipliers[0]) * self._statement.objective_unit

    def dual_bound(self, values: Floats, seconds: float) -> float | None:
        """A lower bound on the scaled objective, for a convex one and linear rows only.

        With any multipliers of the right signs, the Lagrangian is below the objective wherever the rows hold.
        It is convex, so it is above its tangent plane, whose least value between the limits is at a corner.
        The multipliers that make that largest are those of the linear step.
        """
        levels, derivatives = self._levels(values), self._derivatives(values)
        gradient, jacobian = derivatives[[0]].toarray()[0], derivatives[1:]
        step = self.step(values, seconds)
        multipliers = np.zeros(len(levels)) if step is None else -step.multipliers
        sides = np.where(multipliers > 0, self._row_lower, self._row_upper)
        multipliers[np.isinf(sides)] = 0.0
        reduced = gradient - jacobian.T @ multipliers
        corner = np.where(reduced > 0, self.lower, self.upper)
        priced, sloped = multipliers != 0, self._movable & (reduced != 0)
        bound = self.objective(values) - multipliers[priced] @ (levels - sides)[priced]
        bound += reduced[sloped] @ (corner - values)[sloped]
        return float(bound) if math.isfinite(bound) else None

    def _spread(self, of_movable: Floats) -> Floats:
        move = np.zeros(len(self._movable))
        move[self._movable] = of_movable
        return move

    def _levels(self, values: Floats) -> Floats:
        return self._table.levels(values)[1:]

    def _free(self, values: Floats) -> np.ndarray:
        return np.asarray(self._movable & (self.lower < values) & (values < self.upper))

    def _tight(self, levels: Floats) -> np.ndarray:
        return np.asarray((levels < self._row_lower + _ON_LIMIT) | (levels > self._row_upper - _ON_LIMIT))

    def _slopes_and_curvatures(self, values: Floats) -> tuple[Floats, Floats]:
        """The first two derivatives of each slot's cost. At a valve point, they are those of its arch."""
        curves, spans, outputs = self._curves, self._spans, values[: self._count]
        angle, steepest = (
            self._frequency * (outputs - self._valve_points),
            curves.amplitude[spans] * self._frequency,
        )
        return (
            curves.linear[spans] + 2 * curves.quadratic[spans] * outputs + steepest * np.cos(angle),
            2 * curves.quadratic[spans] - steepest * self._frequency * np.sin(angle),
        )

    def _chain_rule_matrix(self, values: Floats) -> sparse.csr_array:
        """How each column changes with each that can move."""
        size, slots = len(values), np.arange(self._count)
        copies = np.array(list(self._copies.items()), dtype=np.int64).reshape(-1, 2)
        followers = np.concatenate([np.arange(size), self._count + slots, copies[:, 0]])
        leaders = np.concatenate([np.arange(size), slots, copies[:, 1]])
        rates = np.concatenate([np.ones(size), self._slopes_and_curvatures(values)[0], np.ones(len(copies))])
        return sparse.csr_array((rates, (followers, leaders)), shape=(size, size))

    def _derivatives(self, values: Floats) -> sparse.csr_array:
        """The objective's gradient, and below it each row's."""
        return self._table.gradients(values) @ self._chain_rule_matrix(values)

    def _convex_hessian(self, values: Floats, multipliers: Floats) -> sparse.csr_array:
        """The Lagrangian's Hessian without its concave parts."""
        count, weights, chain_rule = self._count, np.append(1.0, multipliers), self._chain_rule_matrix(values)
        curvatures = np.zeros(len(values))
        curvatures[:count] = (weights @ self._table.linear)[count : 2 * count] * self._slopes_and_curvatures(
            values
        )[1]
        of_terms = chain_rule.T @ self._table.convex_hessian(values, weights) @ chain_rule
        return sparse.csr_array(of_terms + sparse.diags_array(curvatures.clip(0)))


def _minimise(
    costs: Floats,
    hessian: sparse.csr_array | None,
    limits: tuple[Floats, Floats],
    matrix: sparse.csr_array,
    row_limits: tuple[Floats, Floats],
    seconds: float,
) -> Step | None:
    """Solve an LP or a convex QP with HiGHS."""
    size, row_count = len(costs), matrix.shape[0]
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("time_limit", seconds)
    highs.setOptionValue("qp_iteration_limit", _QP_ITERATIONS + _QP_ITERATIONS_PER_ITEM * (size + row_count))
    highs.addVars(size, *limits)
    highs.changeColsCost(size, np.arange(size), costs)
    highs.addRows(row_count, *row_limits, matrix.nnz, *_compressed(matrix))
    if hessian is not None and hessian.count_nonzero():
        triangle = sparse.tril(hessian, format="csc")
        highs.passHessian(size, triangle.nnz, highspy.HessianFormat.kTriangular, *_compressed(triangle))
    highs.run()
    solution = highs.getSolution()
    # The point is checked later, so one from a solve that did not finish is worth having too.
    if not solution.value_valid or highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    timed_out = highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit
    step = Step(np.array(solution.col_value), -np.array(solution.row_dual), timed_out)
    return step if np.isfinite(step.move).all() else None


def _compressed(matrix: sparse.sparray) -> tuple[np.ndarray, np.ndarray, Floats]:
    matrix.sort_indices()
    return matrix.indptr[:-1], matrix.indices, matrix.data


def _least_squares(matrix: sparse.sparray, target: Floats) -> Floats:
    """The shortest solution, or the nearest thing to one."""
    solution: Floats = lsqr(matrix, target, atol=1e-14, btol=1e-14, conlim=1e12, iter_lim=500)[0]
    return solution
