"""The bound of a box with side constraints, and the multipliers that make it best.

For any price λ and any μ ≥ 0, every feasible dispatch in the box has an objective of at least

    λ·target − Σ μ·limit + Σ min(objective − λ·supply + Σ μ·term),

since the terms in λ cancel for it and those in μ are not positive. The multipliers are found by column
generation: the units answer, and the master proposes the next from all their answers so far.

Dispatches aim a rounding error under the cap. Near the least emission that fails: μ grows without limit, and
the bound's rounding margin with it. They then aim as far over the cap as makes up for the margin.
"""

import math

from edmodel.compiled.curves import Record
from edmodel.compiled.kernels import subroutine
from edmodel.evaluation import CAP_TOLERANCE
from hybrid.exact.hour.dual import margin_matters, start_from
from hybrid.exact.hour.places import copy_point, precedes, same_place
from hybrid.exact.hour.records import NOBODY, Search
from hybrid.exact.hour.sides.master import column_value, is_basic, restart, solve_master
from hybrid.exact.hour.sides.mixing import mix
from hybrid.exact.hour.sides.records import BALANCE, CAP, MOST_COLUMNS, Sides
from hybrid.exact.hour.sides.terms import amount, emission, growth, respond_with_sides

_MOST_PASSES = 300
# Keeps a node of the largest system to a few seconds.
_MOST_WORK = 30_000_000
_FIRST_RADIUS = 0.1
_RADIUS_GROWTH = 8.0
# Of the allowance that the evaluation gives a cap, the share that aim and slack may each use.
_CAP_ALLOWANCE = 0.2 * CAP_TOLERANCE


@subroutine
def save_multipliers(sides: Sides, frame: Record) -> None:
    for row in range(len(sides.rows)):
        frame.multipliers[row] = sides.rows[row].multiplier


@subroutine
def restore_multipliers(search: Search, sides: Sides, frame: Record) -> None:
    for row in range(len(sides.rows)):
        sides.rows[row].multiplier = frame.multipliers[row]
    start_from(search.state[0], frame.multipliers[BALANCE], False)


@subroutine
def find_multipliers(search: Search, sides: Sides) -> bool:
    """Raise the box's bound until it reaches the cutoff, is nearly the best, or a split promises more.

    Leaves the best multipliers in the rows, the responses to them in `near`, and what `mix` found.
    False means that with losses the price stopped at zero.
    """
    state = search.state[0]
    _open_box(search, sides)
    best, latest = -math.inf, state.work + _MOST_WORK
    fresh, loose, balanced = True, False, True
    for _ in range(_MOST_PASSES):
        worth, bound, margin = _ask_units(search, sides)
        improved = worth - margin > best or bound >= state.incumbent.cutoff
        if improved:
            best = worth - margin
            _accept(search, sides, bound, margin)
        if bound >= state.incumbent.cutoff:
            return True
        tolerance = max(state.incumbent.tolerance, state.given.gap * abs(state.dual.bound))
        if not loose and margin_matters(state, margin, tolerance):
            _loosen(sides, margin)
            best, fresh, loose = -math.inf, True, True
            continue
        if fresh:
            restart(sides)
        margin = sides.state[0].margin
        _fence(state, sides)
        pivots = solve_master(search, sides, max(0.002 * tolerance, 0.25 * margin) / len(search.units))
        reachable = mix(search, sides)
        widened, balanced = _widen_fence(state, sides)
        headroom = reachable - best - margin
        settled = headroom <= max(0.01 * tolerance, margin) or not (pivots or improved)
        if (not widened and (settled or _better_split(search, reachable, headroom))) or state.work > latest:
            break
        fresh = False
    return balanced


@subroutine
def _better_split(search: Search, reachable: float, headroom: float) -> bool:
    state = search.state[0]
    at_stake = min(
        state.filled.violation,
        state.incumbent.cutoff - state.dual.bound,
        0.01 * state.given.cost_scale / len(search.units),
    )
    # The first node's bound sets the scale of all rounds, so it is given longer to settle.
    share = 0.01 if state.tree.nodes == 1 else 0.2
    return bool(reachable < state.incumbent.cutoff and headroom < share * at_stake)


@subroutine
def _open_box(search: Search, sides: Sides) -> None:
    """Keep the columns that lie in this box, add its ends, and start from the inherited multipliers."""
    state, rows = search.state[0], sides.rows
    rows[BALANCE].limit = -state.balance.target
    if state.given.lossy and rows[BALANCE].multiplier * state.balance.side < 0.0:
        rows[BALANCE].multiplier = 0.0
    for number in range(len(rows)):
        row = rows[number]
        row.aim = row.limit - 0.5 * row.slack if number == CAP else row.limit
        row.proposed = row.multiplier
        row.radius = _FIRST_RADIUS * (abs(row.multiplier) + row.usual)
        sides.slots[number].unit = NOBODY
    for index in range(len(search.units)):
        unit, own = search.units[index], sides.terms[index]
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
            for number in range(CAP, sides.state[0].rows):
                sides.amounts[index, kept, number] = sides.amounts[index, column, number]
            sides.amounts[index, kept, BALANCE] = amount(search, sides, index, BALANCE, known.output)
            kept += 1
        own.count, own.key = kept, NOBODY
        _add_column(search, sides, index, floor)
        _add_column(search, sides, index, ceiling)


@subroutine
def _add_column(search: Search, sides: Sides, index: int, point: Record) -> int:
    """The column with this place. If the unit has no room, a new one replaces its dearest."""
    own = sides.terms[index]
    for column in range(own.count):
        if same_place(sides.columns[index, column].place, point):
            return column
    chosen: int = own.count
    if chosen < MOST_COLUMNS:
        own.count += 1
    else:
        chosen, dearest = NOBODY, -math.inf
        for column in range(own.count):
            value = column_value(sides, index, column)
            if (chosen == NOBODY or value > dearest) and not is_basic(sides, index, column):
                chosen, dearest = column, value
    weight = sides.state[0].emission_weight
    copy_point(sides.columns[index, chosen].place, point)
    sides.columns[index, chosen].objective = point.cost + (
        weight * emission(own, point.output) if weight else 0.0
    )
    for row in range(sides.state[0].rows):
        sides.amounts[index, chosen, row] = amount(search, sides, index, row, point.output)
    return chosen


@subroutine
def _ask_units(search: Search, sides: Sides) -> tuple[float, float, float]:
    """Put in `far` the responses to the proposed multipliers.

    Returns the dual value for the aims, the bound for the true limits, and the margin that it is lowered by.
    An exponential counts in the margin at the response, not at its far larger peak: wherever it exceeds that
    by more than the other terms' sizes, no rounding error can make that place the cheapest.
    """
    state, rows = search.state[0], sides.rows
    total = grown = 0.0
    for index in range(len(search.units)):
        far, own = search.units[index].far, sides.terms[index]
        respond_with_sides(search, sides, index, far)
        own.latest = _add_column(search, sides, index, far)
        total += column_value(sides, index, own.latest)
        grown += growth(own, far.output)
    state.work += 4 * len(search.units)
    worth = bound = total
    size = state.given.cost_scale + (sides.state[0].emission_weight + rows[CAP].proposed) * grown
    for number in range(sides.state[0].rows):
        row = rows[number]
        worth, bound = worth - row.proposed * row.aim, bound - row.proposed * row.limit
        size += abs(row.proposed) * row.scale
    margin = state.given.rounding * size
    return worth, bound - margin, margin


@subroutine
def _accept(search: Search, sides: Sides, bound: float, margin: float) -> None:
    state = search.state[0]
    for row in range(len(sides.rows)):
        sides.rows[row].multiplier = sides.rows[row].proposed
    state.dual.price, state.dual.bound, sides.state[0].margin = sides.rows[BALANCE].proposed, bound, margin
    for index in range(len(search.units)):
        copy_point(search.units[index].near, search.units[index].far)


@subroutine
def _loosen(sides: Sides, margin: float) -> None:
    """Aim a little beyond each limit. Multipliers that grew for no gain are then free to shrink again."""
    for number in range(sides.state[0].rows):
        row = sides.rows[number]
        row.radius = max(row.radius, 2.0 * abs(row.multiplier))
        if number == CAP and row.proposed > 0.0:
            beyond = min(2.0 * margin / row.proposed, 1000.0 * row.slack, _CAP_ALLOWANCE * abs(row.limit))
            row.aim = row.limit + beyond
        elif number != BALANCE and row.live:
            row.aim = row.limit + row.slack


@subroutine
def _fence(state: Record, sides: Sides) -> None:
    """Keep the next multipliers near the best, and on the side of zero for which the bound holds."""
    for number in range(sides.state[0].rows):
        row = sides.rows[number]
        row.low, row.high = row.multiplier - row.radius, row.multiplier + row.radius
        if number != BALANCE or (state.given.lossy and state.balance.side > 0):
            row.low = max(row.low, 0.0)
        elif state.given.lossy:
            row.high = min(row.high, 0.0)


@subroutine
def _widen_fence(state: Record, sides: Sides) -> tuple[bool, bool]:
    """Whether the fence made the master miss a row, and whether zero did not make it miss the balance."""
    widened, balanced = False, True
    for position in range(sides.state[0].rows):
        slot = sides.slots[position]
        if slot.unit != NOBODY or slot.weight <= sides.rows[slot.column].slack:
            continue
        row = sides.rows[slot.column]
        at_zero = (row.low if slot.sign > 0.0 else row.high) == 0.0
        if at_zero and slot.column != BALANCE:
            continue
        if at_zero and state.given.lossy:
            balanced = False
        else:
            row.radius *= _RADIUS_GROWTH
            widened = True
    return widened, balanced
