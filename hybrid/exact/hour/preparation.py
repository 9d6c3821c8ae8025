"""From a task to the tables of a search at its root."""

import math

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Record, curve_cost, curve_table
from edmodel.compiled.kernels import kernel, subroutine
from hybrid.exact.hour.losses import split_diagonals
from hybrid.exact.hour.places import place
from hybrid.exact.hour.presolve import presolve
from hybrid.exact.hour.records import CHANGE, COUPLING, FRAME, STATE, STEP, UNIT, Search
from hybrid.exact.hour.sides.preparation import prepare_sides
from hybrid.exact.hour.sides.records import Sides
from hybrid.exact.hour.symmetry import order_units
from hybrid.exact.hour.task import Task

_NO_MATRIX = np.zeros((0, 0))
_EPSILON = 2.0**-52


def prepare(task: Task, *, with_proof: bool) -> tuple[Search, Sides | None]:
    presolved = presolve(task)
    curves = task.spans if presolved is None else presolved.spans
    count = len(curves.first) - 1
    units, symmetric, constant_loss = np.zeros(count, UNIT), _NO_MATRIX, 0.0
    if task.losses is not None:
        symmetric, constant_loss = 0.5 * (task.losses.B + task.losses.B.T), task.losses.B00
        units["linear_loss"] = task.losses.B0
        units["diagonal_under"], units["diagonal_over"] = task.diagonals or split_diagonals(symmetric)
    rows = 0 if task.rows is None else len(task.rows.limits)
    search = Search(
        state=np.zeros(1, STATE),
        spans=curve_table(curves),
        units=units,
        order=np.empty(count, np.int64),
        active=np.empty(count, np.int64),
        undecided=np.empty(count, np.int64),
        loss_matrix=symmetric,
        coupling=np.empty(count, COUPLING),
        products=np.empty(count),
        trail=np.empty(16 * count + 256, CHANGE),
        frames=np.empty(128, FRAME),
        steps=np.empty(8 * count + rows + 50_000 if with_proof else 0, STEP),
    )
    _fill_tables(search, curves.first, float(task.demand), constant_loss, min(float(task.gap), 0.5))
    sides = prepare_sides(task, search) if task.has_sides else None
    if presolved is not None:
        search.state["given"]["infeasible_bound"] = presolved.infeasible_bound
    _set_tolerance(search, task)
    order_units(search, task, search.spans if presolved is None else curve_table(task.spans))
    return search, sides


def _set_tolerance(search: Search, task: Task) -> None:
    """A cost near zero is measured against 1, or less if all costs are small, as in some currencies."""
    given = search.state[0]["given"]
    small_cost = min(1.0, 1e-3 * float(given["cost_scale"])) or 1.0
    given["least_tolerance"] = max(task.tolerance, 0.9 * given["gap"] * small_cost)


@kernel
def _fill_tables(search: Search, starts: Ints, demand: float, constant_loss: float, gap: float) -> None:
    state, count = search.state[0], len(search.units)
    state.given.demand = state.balance.target = demand
    state.given.constant_loss, state.given.gap = constant_loss, gap
    state.given.lossy, state.balance.price_sign = len(search.loss_matrix) > 0, 1
    state.incumbent.cost = state.rounds.threshold = math.inf
    state.tree.closed_bound = state.inactive.window_high = math.inf
    state.tree.pending_bound = state.tree.finished_bound = state.inactive.window_low = -math.inf
    state.inactive.active_count = count
    lowest = highest = cost_range = 0.0
    for index in range(count):
        unit = search.units[index]
        unit.first, unit.last, unit.gain = starts[index], starts[index + 1] - 1, 1.0
        size = 0.0
        for row in range(unit.first, unit.last + 1):
            size = max(size, _size(search.spans[row]))
        state.given.cost_scale += size
        first, last = search.spans[unit.first], search.spans[unit.last]
        place(unit.floor, unit.first, first.lo, first.cost_lo)
        place(unit.ceiling, unit.last, last.hi, last.cost_hi)
        lowest, highest = lowest + first.lo, highest + last.hi
        cost_range += last.cost_hi - first.cost_lo
        search.coupling[index].delivery = 1.0

    # A sum of n terms errs by less than n/2 epsilons of their sizes; each term brings a few of its own.
    state.given.rounding = _EPSILON * (32 + (count if state.given.lossy else count // 2))
    state.given.supply_scale = _supply_scale(search)
    state.given.infeasible_bound = 2.0 * state.given.cost_scale + 1.0
    if highest > lowest:
        state.dual.price = abs(cost_range) / (highest - lowest)
    loading = min(max((demand - lowest) / (highest - lowest), 0.0), 1.0) if highest > lowest else 0.0
    for index in range(count):
        lo, hi = search.units[index].floor.output, search.units[index].ceiling.output
        search.coupling[index].tangent = lo + loading * (hi - lo)


@subroutine
def _size(span: Record) -> float:
    """The size of the span's cost terms, with what an error in the sine's angle is worth."""
    reach = max(abs(span.lo), abs(span.hi))
    size: float = abs(span.constant) + reach * (abs(span.linear) + reach * abs(span.quadratic))
    size += span.amplitude * (1.0 + span.frequency * (reach + abs(span.origin)))
    return float(size)


@subroutine
def _supply_scale(search: Search) -> float:
    state, count = search.state[0], len(search.units)
    scale: float = abs(state.given.demand) + abs(state.given.constant_loss)
    for index in range(count):
        unit, reach = search.units[index], _reach(search, index)
        scale += reach * (1.0 + abs(unit.linear_loss))
        if state.given.lossy:
            coupled = reach * max(abs(unit.diagonal_under), abs(unit.diagonal_over))
            for other in range(count):
                coupled += abs(search.loss_matrix[index, other]) * _reach(search, other)
            scale += 4.0 * reach * coupled
    return scale


@subroutine
def _reach(search: Search, index: int) -> float:
    reach: float = max(abs(search.units[index].floor.output), abs(search.units[index].ceiling.output))
    return reach


@kernel
def place_start(search: Search, start: Floats) -> None:
    """Take each output to the nearest allowed place, and the cheaper one at a fuel break."""
    for index in range(len(start)):
        unit, trial = search.units[index], search.units[index].trial
        nearest = math.inf
        for row in range(unit.first, unit.last + 1):
            span = search.spans[row]
            output = min(max(start[index], span.lo), span.hi)
            distance, cost = abs(output - start[index]), curve_cost(span, output)
            if row == unit.first or distance < nearest or (distance == nearest and cost < trial.cost):
                nearest = distance
                place(trial, row, output, cost)
