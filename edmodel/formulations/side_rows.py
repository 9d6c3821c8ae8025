"""The rows and columns that state a problem's side constraints.

A term with one line goes straight into its constraint's row. One with a kink gets the epigraph formulation:
a variable `held` stands for minus the term, and lies below minus each of the two lines. That is exact, since
a larger `held` only helps. A headroom constraint has that variable for every unit, for users to limit.
The limits on a store's level are in `stores`.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.constraints import SideConstraint, Terms, is_concave, line_values, make_terms, side_constraints
from edmodel.formulations.layout import Layout
from edmodel.formulations.parts import Parts
from edmodel.formulations.rows import Row, Term, square
from edmodel.formulations.scales import unit_for_slope
from edmodel.formulations.statement import Held
from edmodel.problem import Problem, arrays_of


def add_side_rows(parts: Parts, problem: Problem, layout: Layout, floors: Floats, ceilings: Floats) -> None:
    """`floors` and `ceilings` are each slot's least and greatest output."""
    constraints = [each for each in side_constraints(problem) if not each.is_level]
    if len({constraint.key for constraint in constraints}) < len(constraints):
        raise ValueError("two side constraints have the same key, so one would replace the other")
    for constraint in constraints:
        if constraint.scope == "running" or is_concave(constraint.terms).any():
            raise ValueError(
                f"{constraint.key} is a running sum or concave, which only a store's level may be"
            )
        writer = _Writer(constraint, layout, parts.next_column)
        if writer.held.columns:
            name, (lower, upper) = f"held_{constraint.key}", writer.held_limits(floors, ceilings)
            parts.add_variable(name, writer.held.slots.tolist(), lower, upper)
            parts.held[name] = writer.held
            parts.linear_rows |= writer.line_rows(floors, ceilings, upper)
        if constraint.terms["emission"].any():
            parts.emission_rows += writer.rows_with_emission(problem)
        else:
            name = f"{constraint.key}_met"
            parts.linear_rows[name] = writer.sum_rows(name, as_minimum=constraint.is_minimum)


def emission_row(problem: Problem, layout: Layout, name: str, shares: Floats, weight: float = 1.0) -> Row:
    """A positive weight times Σ share × emission. `Problem` has checked that each term is convex.

    The shares are hours × units, or 1 × units if all hours have the same.
    """
    emission = arrays_of(problem).emission
    curves = list(zip(*(column.tolist() for column in emission), strict=True))
    linear, terms = {}, []
    for slot, factor in enumerate((weight * layout.by_slot(shares)).tolist()):
        _, slope, quadratic, amplitude, rate = curves[slot // layout.hours]
        if factor and slope:
            linear[slot] = factor * slope
        if factor and quadratic:
            terms.append(square(factor * quadratic, slot))
        if factor and rate:
            terms.append(Term("exp", 1, np.array([slot]), np.array([rate]), math.log(factor * amplitude)))
    constants = emission.constant + np.where(emission.exp_rate == 0, emission.exp_amplitude, 0.0)
    repeats = layout.hours // len(shares)
    return Row(name, linear, constant=weight * repeats * math.fsum((shares * constants).flat), terms=terms)


class _Writer:
    """One constraint. Its lines and limits are divided by a unit that gives them the size of MW."""

    def __init__(self, constraint: SideConstraint, layout: Layout, first_column: int) -> None:
        self._constraint, self._layout = constraint, layout
        terms = layout.by_slot(constraint.terms)
        self._unit = unit_for_slope(float(np.abs([terms["left_slope"], terms["right_slope"]]).max()))
        self._terms = _lines_in_units_of(terms, self._unit)
        has_column = np.isfinite(terms["kink"]) | constraint.is_headroom
        slots = np.flatnonzero(has_column)
        self.held = Held(range(first_column, first_column + len(slots)), slots, self._terms[slots])
        self._column_of = dict(zip(slots.tolist(), self.held.columns, strict=True))

    def _sums(self) -> list[tuple[Any, Ints, float]]:
        """Each sum's index in a model, its slots and its limit. An infinite limit asks for nothing."""
        layout, constraint = self._layout, self._constraint
        parts: Sequence[tuple[Any, range]] = [(None, range(layout.slot_count))]
        if constraint.scope == "hour":
            parts = [(key, layout.slots_in(hour)) for hour, key in enumerate(layout.hour_keys)]
        return [
            (key, np.array(slots), constraint.limit_in(hour) / self._unit)
            for hour, (key, slots) in enumerate(parts)
            if constraint.limit_in(hour) < math.inf
        ]

    def held_limits(self, floors: Floats, ceilings: Floats) -> tuple[Floats, Floats]:
        """Finite limits on the `held` columns, which cut off no dispatch."""
        # A convex term is greatest at an end of its slot's range.
        at_ends = np.maximum(line_values(self._terms, floors), line_values(self._terms, ceilings))
        lower = 0.0 - np.maximum(at_ends, 0.0)
        upper = np.zeros(len(lower))
        if self._constraint.terms["emission"].any():
            # It is least at an end or at its kink.
            kinks = np.clip(self._terms["kink"], floors, ceilings)
            upper = np.max([-line_values(self._terms, at) for at in (floors, kinks, ceilings)], axis=0)
        else:
            # A slot that holds this much meets the limit whatever the others do, so it need never hold more.
            for _, slots, limit in self._sums():
                upper[slots] = np.maximum(0.0 - limit - (lower[slots].sum() - lower[slots]), 0.0)
        for side in ("left", "right"):
            is_flat = self._terms[f"{side}_slope"] == 0
            upper[is_flat] = np.minimum(upper, 0.0 - self._terms[f"{side}_intercept"])[is_flat]
        return lower[self.held.slots], upper[self.held.slots]

    def line_rows(self, floors: Floats, ceilings: Floats, upper: Floats) -> dict[str, dict[Any, Row]]:
        """slope × output + held ≤ −intercept, for each line that the columns' limits do not imply."""
        key, (columns, slots, terms) = self._constraint.key, self.held
        families = {}
        right_name = f"{key}_headroom" if self._constraint.is_headroom else f"{key}_right"
        for side, name in (("right", right_name), ("left", f"{key}_left")):
            slopes, limits = terms[f"{side}_slope"], 0.0 - terms[f"{side}_intercept"]
            is_needed = np.maximum(slopes * floors[slots], slopes * ceilings[slots]) + upper > limits
            if side == "left":
                is_needed &= np.isfinite(terms["kink"])
            rows = {
                self._layout.keys[slots[k]]: Row(
                    name, {slots.item(k): slopes.item(k), columns[k]: 1.0}, upper=limits.item(k)
                )
                for k in np.flatnonzero(is_needed).tolist()
            }
            if rows or side == "right":
                families[name] = rows
        return families

    def sum_rows(self, name: str, *, as_minimum: bool = False) -> dict[Any, Row]:
        """The sums of the lines. `as_minimum` negates each row, to read as users state it."""
        sign, rows = -1.0 if as_minimum else 1.0, {}
        slopes, intercepts = self._terms["right_slope"].tolist(), self._terms["right_intercept"].tolist()
        for key, slots, limit in self._sums():
            linear, constants = {}, []
            for slot in slots.tolist():
                if slot in self._column_of:
                    linear[self._column_of[slot]] = -sign
                    continue
                constants.append(intercepts[slot])
                if slopes[slot]:
                    linear[slot] = sign * slopes[slot]
            room = limit - math.fsum(constants)
            rows[key] = Row(name, linear, lower=0.0 - room) if as_minimum else Row(name, linear, upper=room)
        return rows

    def rows_with_emission(self, problem: Problem) -> list[Row]:
        """The day's row, unless it has no limit."""
        name, shares = self._constraint.key, self._constraint.terms["emission"]
        if self._constraint.scope != "day":
            raise ValueError(f"{name} counts emission, which only a day's constraint may")
        emission, rows = emission_row(problem, self._layout, name, shares, 1 / self._unit), []
        for lines in self.sum_rows(name).values():
            linear = dict(emission.linear)
            for column, weight in lines.linear.items():
                linear[column] = linear.get(column, 0.0) + weight
            rows.append(replace(emission, linear=linear, upper=lines.upper))
        return rows


def _lines_in_units_of(terms: Terms, unit: float) -> Terms:
    left, right = (
        (terms[f"{side}_slope"] / unit, terms[f"{side}_intercept"] / unit) for side in ("left", "right")
    )
    return make_terms(left=left, right=right)[0]
