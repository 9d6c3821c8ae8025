"""From a problem to the tables of a search at its root."""

import math

import numpy as np

from edmodel import Problem
from edmodel.arrays import Curves, Floats, Ints
from edmodel.compiling import kernel, subroutine
from edmodel.problem import arrays_of, single_demand
from hybrid.exact.capping import capping_of
from hybrid.exact.curves import cost_at, place
from hybrid.exact.incumbents import set_cutoff
from hybrid.exact.losses import split_diagonals
from hybrid.exact.ordering import likeness, link_chains
from hybrid.exact.records import CHANGE, COUPLING, FRAME, SPAN, STATE, STEP, UNIT, Search

_NO_MATRIX = np.zeros((0, 0))
_EPSILON = 2.0**-52


def prepare(problem: Problem, gap: float, start: Floats | None, *, with_proof: bool) -> Search:
    """Every unit must have a span. `start`, moved onto the spans, is left in `trial`."""
    capping = capping_of(problem)
    curves = arrays_of(problem).spans if capping is None else capping.spans
    count = len(problem.units)
    order, awake, undecided = np.empty((3, count), np.int64)
    units = np.zeros(count, UNIT)
    raw_losses = symmetric = _NO_MATRIX
    constant_loss = 0.0
    if problem.losses is not None:
        raw_losses, constant_loss = problem.losses.B.copy(), problem.losses.B00
        symmetric = 0.5 * (raw_losses + raw_losses.T)
        units["linear_loss"] = problem.losses.B0
        units["diagonal_under"], units["diagonal_over"] = split_diagonals(symmetric)
    search = Search(
        state=np.zeros(1, STATE),
        spans=np.empty(len(curves.lo), SPAN),
        units=units,
        order=order,
        awake=awake,
        undecided=undecided,
        loss_matrix=symmetric,
        coupling=np.empty(count, COUPLING),
        trail=np.empty(16 * count + 256, CHANGE),
        frames=np.empty(128, FRAME),
        steps=np.empty(8 * count + 50_000 if with_proof else 0, STEP),
    )
    keys = np.empty((2, count))
    _fill_tables(search, curves, single_demand(problem), constant_loss, min(gap, 0.5), keys)
    if capping is not None:
        search.state["cost_ceiling"] = capping.cost_ceiling
    _link(search, np.lexsort(keys), keys[1], raw_losses)
    if start is not None:
        _place_start(search, start)
    return search


@kernel
def _fill_tables(
    search: Search, curves: Curves, demand: float, constant_loss: float, gap: float, keys: Floats
) -> None:
    state, count = search.state[0], len(search.units)
    state.demand, state.target, state.constant_loss, state.gap = demand, demand, constant_loss, gap
    state.lossy, state.loss_side = len(search.loss_matrix) > 0, 1
    state.best_cost = state.aspiration = state.closed_bound = state.window_high = math.inf
    state.pending_bound = state.finished_bound = state.window_low = -math.inf
    state.awake_count = count
    lowest = highest = cost_range = 0.0
    for index in range(count):
        unit = search.units[index]
        unit.first, unit.last, unit.gain = curves.first[index], curves.first[index + 1] - 1, 1.0
        size = 0.0
        for row in range(unit.first, unit.last + 1):
            size = max(size, _fill_span(search, curves, row))
        state.cost_scale += size
        first, last = search.spans[unit.first], search.spans[unit.last]
        place(unit.floor, unit.first, first.lo, first.cost_lo)
        place(unit.ceiling, unit.last, last.hi, last.cost_hi)
        lowest, highest = lowest + first.lo, highest + last.hi
        cost_range += last.cost_hi - first.cost_lo
        search.coupling[index].delivery = 1.0
        keys[1, index], keys[0, index] = likeness(search, index)

    # A sum of n terms errs by less than n/2 epsilons of their sizes; each term brings a few of its own.
    state.rounding = _EPSILON * (32 + (count if state.lossy else count // 2))
    state.supply_scale = _supply_scale(search)
    state.cost_ceiling = 2.0 * state.cost_scale + 1.0
    if highest > lowest:
        state.price = abs(cost_range) / (highest - lowest)
    loading = min(max((demand - lowest) / (highest - lowest), 0.0), 1.0) if highest > lowest else 0.0
    for index in range(count):
        lo, hi = search.units[index].floor.output, search.units[index].ceiling.output
        search.coupling[index].tangent = lo + loading * (hi - lo)
    set_cutoff(state)


@subroutine
def _fill_span(search: Search, curves: Curves, row: int) -> float:
    """Returns the size of the span's cost terms, with what an error in the sine's angle is worth."""
    span = search.spans[row]
    span.lo, span.hi, span.origin = curves.lo[row], curves.hi[row], curves.origin[row]
    span.constant, span.linear = curves.constant[row], curves.linear[row]
    span.quadratic = curves.quadratic[row]
    span.amplitude, span.frequency = curves.amplitude[row], curves.frequency[row]
    # Below this the period would overflow, and the ripple is far less than the rounding margin.
    span.period = math.pi / max(span.frequency, 1e-100)
    span.cost_lo, span.cost_hi = cost_at(span, span.lo), cost_at(span, span.hi)
    reach = max(abs(span.lo), abs(span.hi))
    size: float = abs(span.constant) + reach * (abs(span.linear) + reach * abs(span.quadratic))
    size += span.amplitude * (1.0 + span.frequency * (reach + abs(span.origin)))
    return size


@subroutine
def _supply_scale(search: Search) -> float:
    state, count = search.state[0], len(search.units)
    scale: float = abs(state.demand) + abs(state.constant_loss)
    for index in range(count):
        unit, reach = search.units[index], _reach(search, index)
        scale += reach * (1.0 + abs(unit.linear_loss))
        if state.lossy:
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
def _link(search: Search, ranking: Ints, shapes: Floats, raw_losses: Floats) -> None:
    link_chains(search, ranking, shapes, raw_losses)
    for position in range(len(ranking)):
        search.awake[position] = ranking[position]


@kernel
def _place_start(search: Search, start: Floats) -> None:
    """Take each output to the nearest allowed place, and the cheaper one at a fuel break."""
    for index in range(len(start)):
        unit, trial = search.units[index], search.units[index].trial
        nearest = math.inf
        for row in range(unit.first, unit.last + 1):
            span = search.spans[row]
            output = min(max(start[index], span.lo), span.hi)
            distance, cost = abs(output - start[index]), cost_at(span, output)
            if row == unit.first or distance < nearest or (distance == nearest and cost < trial.cost):
                nearest = distance
                place(trial, row, output, cost)
