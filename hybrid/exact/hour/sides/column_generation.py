"""Dantzig-Wolfe column generation: the bound of a box with side constraints, and its best multipliers.

For any price λ and any μ ≥ 0, every feasible dispatch in the box has an objective of at least

    λ·target − Σ μ·limit + Σ min(objective − λ·supply + Σ μ·term),

since the terms in λ cancel for it and those in μ are not positive. The units respond to multipliers, and the
master proposes the next from all their responses so far, within a trust region as in the boxstep method.

Dispatches target a rounding error under a curved row's limit. Near the least sum that fails: μ grows without
limit, and the bound's rounding margin with it. The target then moves as far over as makes up for the margin.
"""

import math

from edmodel.compiled.curves import Record
from edmodel.compiled.kernels import subroutine
from edmodel.compiled.terms import exponential
from hybrid.exact.hour import tuning
from hybrid.exact.hour.dual import margin_matters, start_from
from hybrid.exact.hour.places import copy_point, precedes, same_place
from hybrid.exact.hour.records import NOBODY, Search
from hybrid.exact.hour.sides.master import column_value, is_basic, restart, solve_master
from hybrid.exact.hour.sides.primal_recovery import mix
from hybrid.exact.hour.sides.records import BALANCE, FIRST_SIDE, Sides
from hybrid.exact.hour.sides.terms import (
    proposed_emission_weight,
    respond_with_sides,
    row_term,
    unit_objective,
)


@subroutine
def save_multipliers(sides: Sides, level: int) -> None:
    for row in range(len(sides.rows)):
        sides.saved[level, row] = sides.rows[row].multiplier


@subroutine
def restore_multipliers(search: Search, sides: Sides, level: int) -> None:
    for row in range(len(sides.rows)):
        sides.rows[row].multiplier = sides.saved[level, row]
    start_from(search.state[0], sides.saved[level, BALANCE], False)


@subroutine
def find_multipliers(search: Search, sides: Sides) -> bool:
    """Raise the box's bound until it reaches the cutoff, is nearly the best, or a split promises more.

    Leaves the best multipliers in the rows, the responses to them in `near`, and what `mix` found.
    False means that with losses the price stopped at zero.
    """
    state = search.state[0]
    _open_box(search, sides)
    best, latest = -math.inf, state.work + tuning.MOST_NODE_WORK_WITH_SIDES
    fresh, relaxed_targets, balanced = True, False, True
    for _ in range(tuning.MOST_PASSES):
        value, bound, margin = _generate_columns(search, sides)
        improved = value - margin > best or bound >= state.incumbent.cutoff
        if improved:
            best = value - margin
            _accept(search, sides, bound, margin)
        if bound >= state.incumbent.cutoff:
            return True
        tolerance = max(state.incumbent.tolerance, state.given.gap * abs(state.dual.bound))
        if not relaxed_targets and margin_matters(state, margin, tolerance):
            _relax_targets(sides, margin)
            best, fresh, relaxed_targets = -math.inf, True, True
            continue
        if fresh:
            restart(sides)
        margin = sides.state[0].margin
        _set_trust_region(state, sides)
        pivots = solve_master(search, sides, max(0.002 * tolerance, 0.25 * margin) / len(search.units))
        reachable = mix(search, sides)
        widened, balanced = _widen_trust_region(state, sides)
        headroom = reachable - best - margin
        converged = headroom <= max(tuning.PRICE_TOLERANCE * tolerance, margin) or not (pivots or improved)
        if (not widened and (converged or _better_split(search, reachable, headroom))) or state.work > latest:
            break
        fresh = False
    return balanced


@subroutine
def _better_split(search: Search, reachable: float, headroom: float) -> bool:
    state = search.state[0]
    at_stake = min(
        state.relaxed.violation,
        state.incumbent.cutoff - state.dual.bound,
        0.01 * state.given.cost_scale / len(search.units),
    )
    share = tuning.EARLY_BRANCHING_AT_ROOT if state.tree.nodes == 1 else tuning.EARLY_BRANCHING
    return bool(reachable < state.incumbent.cutoff and headroom < share * at_stake)


@subroutine
def _open_box(search: Search, sides: Sides) -> None:
    """Keep the columns that lie in this box, add its ends, and start from the inherited multipliers."""
    state, rows = search.state[0], sides.rows
    rows[BALANCE].limit = -state.balance.target
    if state.given.lossy and rows[BALANCE].multiplier * state.balance.price_sign < 0.0:
        rows[BALANCE].multiplier = 0.0
    for number in range(len(rows)):
        row = rows[number]
        row.target = row.limit - 0.5 * row.slack if row.curved else row.limit
        row.proposed = row.multiplier
        row.radius = tuning.FIRST_RADIUS * (abs(row.multiplier) + row.usual)
        sides.basis[number].unit = NOBODY
    for index in range(len(search.units)):
        unit, own = search.units[index], sides.units[index]
        floor, ceiling = unit.floor, unit.ceiling
        kept = 0
        for column in range(own.count):
            known = sides.columns[index, column].place
            if precedes(known.span, known.output, floor.span, floor.output):
                continue
            if precedes(ceiling.span, ceiling.output, known.span, known.output):
                continue
            copy_point(sides.columns[index, kept].place, known)
            sides.columns[index, kept].objective = sides.columns[index, column].objective
            for number in range(FIRST_SIDE, len(sides.rows)):
                sides.coefficients[index, kept, number] = sides.coefficients[index, column, number]
            sides.coefficients[index, kept, BALANCE] = row_term(search, sides, index, BALANCE, known.output)
            kept += 1
        own.count, own.key = kept, NOBODY
        _add_column(search, sides, index, floor)
        _add_column(search, sides, index, ceiling)


@subroutine
def _add_column(search: Search, sides: Sides, index: int, point: Record) -> int:
    """The column with this place. If the unit has no room, a new one replaces its dearest."""
    own = sides.units[index]
    for column in range(own.count):
        if same_place(sides.columns[index, column].place, point):
            return column
    chosen: int = own.count
    if chosen < sides.columns.shape[1]:
        own.count += 1
    else:
        chosen, dearest = NOBODY, -math.inf
        for column in range(own.count):
            value = column_value(sides, index, column)
            if (chosen == NOBODY or value > dearest) and not is_basic(sides, index, column):
                chosen, dearest = column, value
    copy_point(sides.columns[index, chosen].place, point)
    sides.columns[index, chosen].objective = unit_objective(sides, index, point)
    for row in range(len(sides.rows)):
        sides.coefficients[index, chosen, row] = row_term(search, sides, index, row, point.output)
    return chosen


@subroutine
def _generate_columns(search: Search, sides: Sides) -> tuple[float, float, float]:
    """Put in `far` the responses to the proposed multipliers.

    Returns the dual value for the targets, the bound for the true limits, and the margin that it is lowered
    by. An exponential counts in the margin at the response, not at its far larger peak: wherever it exceeds
    that by more than the other terms' sizes, no rounding error can make that place the cheapest.
    """
    state, rows = search.state[0], sides.rows
    total = exponentials = 0.0
    for index in range(len(search.units)):
        far, own = search.units[index].far, sides.units[index]
        weight = proposed_emission_weight(sides, index)
        respond_with_sides(search, sides, index, weight, far)
        own.latest = _add_column(search, sides, index, far)
        total += column_value(sides, index, own.latest)
        exponentials += weight * abs(exponential(sides.emission[index], far.output))
    state.work += 4 * len(search.units)
    value = bound = total
    size = state.given.cost_scale + exponentials
    for number in range(len(sides.rows)):
        row = rows[number]
        value, bound = value - row.proposed * row.target, bound - row.proposed * row.limit
        size += abs(row.proposed) * row.scale
    margin = state.given.rounding * size
    return value, bound - margin, margin


@subroutine
def _accept(search: Search, sides: Sides, bound: float, margin: float) -> None:
    state = search.state[0]
    for row in range(len(sides.rows)):
        sides.rows[row].multiplier = sides.rows[row].proposed
    state.dual.price, state.dual.bound, sides.state[0].margin = sides.rows[BALANCE].proposed, bound, margin
    for index in range(len(search.units)):
        copy_point(search.units[index].near, search.units[index].far)


@subroutine
def _relax_targets(sides: Sides, margin: float) -> None:
    """Target a little beyond each limit. Multipliers that grew for no gain are then free to shrink again."""
    for number in range(len(sides.rows)):
        row = sides.rows[number]
        row.radius = max(row.radius, 2.0 * abs(row.multiplier))
        if row.curved and row.proposed > 0.0:
            beyond = min(2.0 * margin / row.proposed, 1000.0 * row.slack, 0.2 * row.tolerance)
            row.target = row.limit + beyond
        elif number != BALANCE and not row.curved:
            row.target = row.limit + row.slack


@subroutine
def _set_trust_region(state: Record, sides: Sides) -> None:
    """Keep the next multipliers near the best, and on the side of zero for which the bound holds."""
    for number in range(len(sides.rows)):
        row = sides.rows[number]
        row.low, row.high = row.multiplier - row.radius, row.multiplier + row.radius
        if number != BALANCE or (state.given.lossy and state.balance.price_sign > 0):
            row.low = max(row.low, 0.0)
        elif state.given.lossy:
            row.high = min(row.high, 0.0)


@subroutine
def _widen_trust_region(state: Record, sides: Sides) -> tuple[bool, bool]:
    """Whether the trust region made the master miss a row, and whether the price's sign allows a balance."""
    widened, balanced = False, True
    for position in range(len(sides.rows)):
        variable = sides.basis[position]
        if variable.unit != NOBODY or variable.weight <= sides.rows[variable.column].slack:
            continue
        row = sides.rows[variable.column]
        at_zero = (row.low if variable.sign > 0.0 else row.high) == 0.0
        if at_zero and variable.column != BALANCE:
            continue
        if at_zero and state.given.lossy:
            balanced = False
        else:
            row.radius *= tuning.RADIUS_GROWTH
            widened = True
    return widened, balanced
