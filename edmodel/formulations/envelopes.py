"""Linear bounds on the squares and exponentials of a row: tangents below the curve, chords above it."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from edmodel.arrays import Floats
from edmodel.errors import InputError
from edmodel.formulations.frame import Model
from edmodel.formulations.pieces import insert_apart
from edmodel.formulations.rows import Row, Term

_FIRST_TANGENTS = 5
_TANGENTS_WITHOUT_BOUNDS = (-1e4, -1e2, -1.0, 0.0, 1.0, 1e2, 1e4)
# Solvers refuse or mistreat larger coefficients.
_LARGEST_VALUE = 1e12


class Envelope:
    """A region that holds the graph of one term's curve, on the sides where its row would gain by leaving."""

    def __init__(self, term: Term, row: Row, lower: Floats, upper: Floats) -> None:
        self.term = term
        self._range = lo, hi = term.argument_range(lower, upper)
        capped, floored = row.upper < math.inf, row.lower > -math.inf
        from_below, from_above = (capped, floored) if term.sign > 0 else (floored, capped)
        self._tangents: list[float] = []
        self._breaks: list[float] = []
        if from_below:
            spread = np.linspace(lo, hi, _FIRST_TANGENTS) if hi - lo < math.inf else _TANGENTS_WITHOUT_BOUNDS
            for argument in np.clip(spread, lo, hi).tolist():
                self._add_tangent(argument)
        if from_above:
            if hi - lo == math.inf or max(term.curve(lo), term.curve(hi)) > _LARGEST_VALUE:
                raise InputError(
                    f"{row.name} is not convex, so the variables of its nonlinear terms need finite bounds "
                    "of a moderate size"
                )
            self._breaks = [lo, hi]

    def build(self, block: Model, columns: Sequence[Any]) -> None:
        """Fill the block. Its variable `height` stands for the curve."""
        term = self.term
        block.argument = pyo.Var(bounds=self._range)
        block.height = pyo.Var(bounds=(0, None))
        weighted = zip(term.weights.tolist(), term.columns.tolist(), strict=True)
        block.definition = pyo.Constraint(
            expr=block.argument == sum(weight * columns[column] for weight, column in weighted) + term.shift
        )
        # The curve is convex, so it lies above every tangent and below the chords between its own points.
        block.tangents = pyo.ConstraintList()
        for at in self._tangents:
            block.tangents.add(block.height >= term.curve(at) + term.slope(at) * (block.argument - at))
        if self._breaks:
            self._build_chords(block)

    def _build_chords(self, block: Model) -> None:
        """The incremental formulation: a chord is entered only when the one before it is full."""
        steps = dict(enumerate(pairwise(self._breaks), 1))
        curve, first = self.term.curve, self._breaks[0]
        block.filled = pyo.Var(list(steps), bounds=(0, 1))
        block.entered = pyo.Var(list(steps)[1:], within=pyo.Binary)
        block.in_order = pyo.ConstraintList()
        for k in block.entered:
            block.in_order.add(block.filled[k] <= block.entered[k])
            block.in_order.add(block.entered[k] <= block.filled[k - 1])
        run = sum((hi - lo) * block.filled[k] for k, (lo, hi) in steps.items())
        rise = sum((curve(hi) - curve(lo)) * block.filled[k] for k, (lo, hi) in steps.items())
        block.along_chords = pyo.Constraint(expr=block.argument == first + run)
        block.below_chords = pyo.Constraint(expr=block.height <= curve(first) + rise)

    def lift(self, argument: float, tolerance: float) -> bool:
        """Add a tangent here, if those there are fall short by more than `tolerance`."""
        if not self._tangents:
            return False
        term = self.term
        floor = max(0.0, *(term.curve(at) + term.slope(at) * (argument - at) for at in self._tangents))
        return term.curve(argument) - floor > tolerance and self._add_tangent(argument)

    def press(self, argument: float, tolerance: float) -> bool:
        """Split the chord here, if it is too high by more than `tolerance`."""
        if not self._breaks or not self._breaks[0] < argument < self._breaks[-1]:
            return False
        ceiling = np.interp(argument, self._breaks, [self.term.curve(at) for at in self._breaks])
        return ceiling - self.term.curve(argument) > tolerance and insert_apart(self._breaks, argument)

    def _add_tangent(self, argument: float) -> bool:
        if self.term.shape == "exp":
            argument = min(argument, math.log(_LARGEST_VALUE))
        return insert_apart(self._tangents, argument)
