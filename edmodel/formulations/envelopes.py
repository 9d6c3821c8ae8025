"""Linear under-estimates of a row's nonlinear terms.

Convex terms get tangents (outer approximation), and concave ones chords (piecewise-linear interpolation).
"""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from edmodel.arrays import Floats
from edmodel.errors import InputError
from edmodel.formulations.expressions import weighted_sum
from edmodel.formulations.frame import Model
from edmodel.formulations.pieces import evenly, insert_apart
from edmodel.formulations.rows import Row, Term

# More tangents at the start save rounds of refinement, and make every MILP larger.
_FIRST_TANGENTS = 5
_TANGENTS_WITHOUT_BOUNDS = (-1e4, -1e2, -1.0, 0.0, 1.0, 1e2, 1e4)
# Solvers refuse or mistreat larger coefficients.
_LARGEST_VALUE = 1e12
# A steeper tangent of an exponential is drawn only where a solution lands.
_LARGEST_FIRST_EXPONENT = math.log(1e6)

Pairs = list[tuple[float, Any]]


def as_upper_limits(row: Row) -> list[Row]:
    """The same constraint as rows whose terms face only an upper limit, which under-estimates relax."""
    if not row.terms or row.remainder:
        return [row]
    sides = [replace(row, lower=-math.inf)] if row.upper < math.inf else []
    if row.lower > -math.inf:
        linear = {column: -weight for column, weight in row.linear.items()}
        terms = [replace(term, sign=-term.sign) for term in row.terms]
        sides.append(Row(row.name, linear, -math.inf, -row.lower, -row.constant, terms))
    return sides


def prepare_for_envelopes(block: Model) -> None:
    block.argument = pyo.VarList()
    block.height = pyo.VarList(bounds=(0, None))
    block.filled = pyo.VarList(bounds=(0, 1))
    block.entered = pyo.VarList(within=pyo.Binary)
    block.envelopes = pyo.ConstraintList()


class Tangents:
    """A convex curve lies above all of its tangents."""

    def __init__(self, term: Term, lo: float, hi: float) -> None:
        self.term = term
        self._points: list[float] = []
        spread = _TANGENTS_WITHOUT_BOUNDS if hi - lo == math.inf else evenly(lo, hi, _FIRST_TANGENTS)
        if term.shape == "exp":
            hi = max(lo, min(hi, _LARGEST_FIRST_EXPONENT))
        for argument in spread:
            self._add(min(max(argument, lo), hi))

    def build(self, block: Model, argument: Pairs) -> Pairs:
        """Add to the block, and return what stands for the term."""
        term, height = self.term, block.height.add()
        if len(term.columns) > 1:
            named = block.argument.add()
            block.envelopes.add((weighted_sum([*argument, (-1, named)]), 0))
            argument = [(1, named)]
        for at in self._points:
            slope = term.slope(at)
            tangent = [(slope * weight, item) for weight, item in argument]
            block.envelopes.add((None, weighted_sum([*tangent, (-1, height)]), slope * at - term.curve(at)))
        return [(1, height)]

    def refine(self, argument: float, tolerance: float) -> bool:
        term = self.term
        floor = max(0.0, *(term.curve(at) + term.slope(at) * (argument - at) for at in self._points))
        return term.curve(argument) - floor > tolerance and self._add(argument)

    def _add(self, argument: float) -> bool:
        if self.term.shape == "exp":
            argument = min(argument, math.log(_LARGEST_VALUE))
        return insert_apart(self._points, argument)


class Chords:
    """A concave curve lies above the chords between its own points."""

    def __init__(self, term: Term, lo: float, hi: float) -> None:
        self.term = term
        self._breaks = [lo, hi]

    def build(self, block: Model, argument: Pairs) -> Pairs:
        """The incremental formulation: a chord is entered only when the one before it is full."""
        steps = [(lo, hi, block.filled.add()) for lo, hi in pairwise(self._breaks)]
        curve, first = self.term.curve, self._breaks[0]
        for (*_, earlier), (*_, later) in pairwise(steps):
            entered = block.entered.add()
            block.envelopes.add(later <= entered)
            block.envelopes.add(entered <= earlier)
        run = [(lo - hi, filled) for lo, hi, filled in steps]
        block.envelopes.add((weighted_sum([*argument, *run]), first))
        return [(-curve(first), 1), *((curve(lo) - curve(hi), filled) for lo, hi, filled in steps)]

    def refine(self, argument: float, tolerance: float) -> bool:
        if not self._breaks[0] < argument < self._breaks[-1]:
            return False
        chord = float(np.interp(argument, self._breaks, [self.term.curve(at) for at in self._breaks]))
        return chord - self.term.curve(argument) > tolerance and insert_apart(self._breaks, argument)


def envelopes_of(row: Row, lower: Floats, upper: Floats) -> list[Tangents | Chords]:
    """Under-estimates that sum to one of the row's terms, between the columns' limits."""
    if row.remainder:
        raise InputError(
            f"{row.name} has a term that is not linear, quadratic or the exp of a linear expression; "
            "build the model with minlp_model, for SCIP"
        )
    envelopes: list[Tangents | Chords] = []
    for term in row.terms:
        lo, hi = term.argument_range(lower, upper)
        if term.sign < 0 and (hi - lo == math.inf or max(term.curve(lo), term.curve(hi)) > _LARGEST_VALUE):
            raise InputError(
                f"{row.name} is not convex, so the variables of its nonlinear terms need bounds "
                "of a moderate size"
            )
        envelopes.append((Tangents if term.sign > 0 else Chords)(term, lo, hi))
    return envelopes
