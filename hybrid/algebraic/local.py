"""The continuous problem that is left once every choice is fixed: its steps and its multipliers."""

import math

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from edmodel import evaluate
from edmodel.arrays import Floats
from edmodel.evaluation import TOLERANCE
from edmodel.formulations.statement import Point, Statement

_NEWTON_STEPS = 8
_ON_LIMIT = 1e-7
_ROUNDING = 1e-13


class LocalProblem:
    """Smooth, since each unit keeps to one arch of one span. Cost and span columns follow the outputs."""

    def __init__(self, statement: Statement, start: Point) -> None:
        self._statement = statement
        self.rows = statement.rows
        self._row_lower = np.array([row.lower for row in self.rows])
        self._row_upper = np.array([row.upper for row in self.rows])
        self._spans = [own[s] for own, s in zip(statement.spans, start.spans, strict=True)]
        self.lower, self.upper = statement.lower.copy(), statement.upper.copy()
        self._copies: dict[int, int] = {}
        for unit, pairs in statement.span_columns.items():
            for s, pair in enumerate(pairs):
                chosen = float(s == start.spans[unit])
                self._narrow(pair.selected, chosen, chosen)
                if chosen:
                    self._copies[pair.output] = unit
                    self._narrow(unit, self.lower[pair.output], self.upper[pair.output])
                else:
                    self._narrow(pair.output, 0.0, 0.0)
        self._arches = []
        for unit, span in enumerate(self._spans):
            output = span.clip(min(max(start.values[unit], self.lower[unit]), self.upper[unit]))
            self._arches.append(span.arch_at(output))
            self._narrow(unit, *span.smooth_range(self._arches[-1]))
        for column in statement.own_integers:
            self._narrow(column, round(start.values[column]), round(start.values[column]))
        self._movable = self.lower < self.upper
        self._movable[statement.cost_columns] = False
        self._movable[list(self._copies)] = False

    @property
    def is_empty(self) -> bool:
        return bool((self.lower > self.upper + _ON_LIMIT).any())

    def _narrow(self, column: int, lower: float, upper: float) -> None:
        self.lower[column] = max(self.lower[column], lower)
        self.upper[column] = min(self.upper[column], upper)

    def clipped(self, values: Floats) -> Floats:
        """Within the limits, and exactly on those that it is near: the cost jumps at a fuel break."""
        values = np.where(values < self.lower + _ON_LIMIT, self.lower, values)
        values = np.where(values > self.upper - _ON_LIMIT, self.upper, values)
        for unit, span in enumerate(self._spans):
            values[unit] = output = span.clip(float(values[unit]))
            values[len(self._spans) + unit] = span.cost(output)
        values[list(self._copies)] = values[list(self._copies.values())]
        return values

    def is_feasible(self, values: Floats) -> bool:
        levels = self._levels(values)
        slack = TOLERANCE + np.spacing(np.abs(levels))
        within = (levels >= self._row_lower - slack) & (levels <= self._row_upper + slack)
        return bool(within.all()) and evaluate(self._statement.problem, values[: len(self._spans)]).feasible

    def settled(self, values: Floats) -> Floats:
        """Newton's method onto the rows that are tight or broken, moving only what is off its limits."""
        for _ in range(_NEWTON_STEPS):
            levels = self._levels(values)
            error = np.clip(levels, self._row_lower, self._row_upper) - levels
            free, tight = self._free(values), self._tight(levels)
            if not (np.abs(error) > _ROUNDING * (10 + np.abs(levels) / 100)).any() or not free.any():
                break
            matrix = self._derivatives(values)[1:][tight][:, free]
            if not (np.isfinite(matrix.data).all() and np.isfinite(error).all()):
                break
            values = values.copy()
            values[free] += _least_squares(matrix, error[tight])
            values = self.clipped(values)
        return values

    def qp_step(self, values: Floats, multipliers: Floats, seconds: float) -> tuple[Floats, Floats] | None:
        """The move that minimises a convex quadratic model on the linearised rows, and their multipliers."""
        movable, levels, derivatives = self._movable, self._levels(values), self._derivatives(values)
        if not (movable.any() and np.isfinite(derivatives.data).all() and np.isfinite(levels).all()):
            return None
        size, jacobian = int(movable.sum()), derivatives[1:][:, movable]
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("time_limit", seconds)
        highs.setOptionValue("qp_iteration_limit", 200 + 10 * (size + len(levels)))
        highs.addVars(size, (self.lower - values)[movable], (self.upper - values)[movable])
        highs.changeColsCost(size, np.arange(size), derivatives[[0]].toarray()[0, movable])
        lower, upper = self._row_lower - levels, self._row_upper - levels
        highs.addRows(len(levels), lower, upper, jacobian.nnz, *_compressed(jacobian))
        hessian = sparse.tril(self._convex_hessian(values, multipliers)[movable][:, movable], format="csc")
        if hessian.nnz:
            highs.passHessian(size, hessian.nnz, highspy.HessianFormat.kTriangular, *_compressed(hessian))
        highs.run()
        solution = highs.getSolution()
        # The point is checked later, so one from a solve that did not finish is worth having too.
        if not solution.value_valid or highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return None
        move = np.zeros(len(values))
        move[movable] = solution.col_value
        return (move, -np.array(solution.row_dual)) if np.isfinite(move).all() else None

    def marginal_price(self, values: Floats) -> float | None:
        """The balance's multiplier, if the point is stationary and fixes it.

        It is fixed when the free variables can serve one more MW and keep every other tight row as it is.
        """
        free, tight, derivatives = (
            self._free(values),
            self._tight(self._levels(values)),
            self._derivatives(values),
        )
        if not free.any() or not np.isfinite(derivatives.data).all():
            return None
        gradient, matrix = derivatives[[0]].toarray()[0, free], derivatives[1:][tight][:, free]
        one_more = np.zeros(matrix.shape[0])
        one_more[0] = 1.0
        if np.abs(matrix @ _least_squares(matrix, one_more) - one_more).max() > 1e-7:
            return None
        multipliers = _least_squares(matrix.T, gradient)
        if np.abs(matrix.T @ multipliers - gradient).max() > 1e-5 * max(1.0, np.abs(gradient).max()):
            return None
        return float(multipliers[0])

    def dual_bound(self, values: Floats) -> float | None:
        """A lower bound from the multipliers at this point, for a convex objective and linear rows only.

        With any multipliers of the right signs, the Lagrangian is below the objective wherever the rows hold.
        It is convex, so it is above its tangent plane, whose least value between the limits is at a corner.
        """
        levels, derivatives = self._levels(values), self._derivatives(values)
        free, tight = self._free(values), self._tight(levels)
        gradient, jacobian = derivatives[[0]].toarray()[0], derivatives[1:]
        multipliers = np.zeros(len(levels))
        if free.any():
            multipliers[tight] = _least_squares(jacobian[tight][:, free].T, gradient[free])
        sides = np.where(multipliers > 0, self._row_lower, self._row_upper)
        multipliers[np.isinf(sides)] = 0.0
        reduced = gradient - jacobian.T @ multipliers
        corner = np.where(reduced > 0, self.lower, self.upper)
        priced, sloped = multipliers != 0, self._movable & (reduced != 0)
        bound = self._statement.objective.value(values) - multipliers[priced] @ (levels - sides)[priced]
        bound += reduced[sloped] @ (corner - values)[sloped]
        return float(bound) if math.isfinite(bound) else None

    def _levels(self, values: Floats) -> Floats:
        return np.array([row.value(values) for row in self.rows])

    def _free(self, values: Floats) -> np.ndarray:
        return np.asarray(self._movable & (self.lower < values) & (values < self.upper))

    def _tight(self, levels: Floats) -> np.ndarray:
        return (levels < self._row_lower + _ON_LIMIT) | (levels > self._row_upper - _ON_LIMIT)

    def _following(self, values: Floats) -> sparse.csr_array:
        """How each column changes with each that can move."""
        count, size = len(self._spans), len(values)
        slopes = [span.slope(values[i], self._arches[i]) for i, span in enumerate(self._spans)]
        followers = [*range(size), *range(count, 2 * count), *self._copies]
        leaders = [*range(size), *range(count), *self._copies.values()]
        rates = [*[1.0] * size, *slopes, *[1.0] * len(self._copies)]
        return sparse.csr_array((rates, (followers, leaders)), shape=(size, size))

    def _derivatives(self, values: Floats) -> sparse.csr_array:
        """The objective's gradient, and below it each row's."""
        entries, columns, starts = [], [], [0]
        for row in [self._statement.objective, *self.rows]:
            gradient = row.gradient(values)
            columns.append(np.flatnonzero(gradient))
            entries.append(gradient[columns[-1]])
            starts.append(starts[-1] + len(columns[-1]))
        layout = np.concatenate(entries), np.concatenate(columns), starts
        return sparse.csr_array(layout, shape=(len(starts) - 1, len(values))) @ self._following(values)

    def _convex_hessian(self, values: Floats, multipliers: Floats) -> sparse.csr_array:
        """The Lagrangian's Hessian without its concave parts."""
        count = len(self._spans)
        weights = np.zeros(len(values))
        entries, columns = [], []
        for row, multiplier in zip([self._statement.objective, *self.rows], [1.0, *multipliers], strict=True):
            weights[list(row.linear)] += multiplier * np.array(list(row.linear.values()))
            for term in row.terms:
                bend = multiplier * term.sign * term.curvature(term.argument(values))
                if bend > 0:
                    entries.append(math.sqrt(bend) * term.weights)
                    columns.append(term.columns)
        for unit, span in enumerate(self._spans):
            bend = weights[count + unit] * span.curvature(values[unit])
            entries.append(np.array([math.sqrt(max(bend, 0.0))]))
            columns.append(np.array([unit]))
        layout = np.concatenate(entries), np.concatenate(columns), np.cumsum([0, *map(len, columns)])
        root = sparse.csr_array(layout, shape=(len(columns), len(values))) @ self._following(values)
        return sparse.csr_array(root.T @ root)


def _compressed(matrix: sparse.sparray) -> tuple[np.ndarray, np.ndarray, Floats]:
    matrix.sort_indices()
    return matrix.indptr[:-1], matrix.indices, matrix.data


def _least_squares(matrix: sparse.sparray, target: Floats) -> Floats:
    """The shortest solution, or the nearest thing to one."""
    solution: Floats = lsqr(matrix, target, atol=1e-14, btol=1e-14, conlim=1e12, iter_lim=500)[0]
    return solution
