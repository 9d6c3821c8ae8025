"""Lagrangian relaxation of the balance: the price, the base, and the moves and slack units worth trying."""

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Record, Table
from hybrid.local.hour.enumeration import MOVE, SLACK, Relaxation
from hybrid.local.hour.options import Options, add_responses, maximise_dual, options_at
from hybrid.local.hour.pairwise import IncrementalCosts, incremental_costs_at
from hybrid.local.hour.point import Point, copy_of, shift
from hybrid.local.hour.tuning import (
    MOST_LISTED_MOVES,
    MOST_MOVES,
    MOST_PRICINGS,
    POWER_DECIMALS,
    REDUCED_COST_BITS,
)
from metaheuristics.space import SearchSpace


def relaxation_at(
    space: SearchSpace, counters: Record, point: Point, *, own_spans: bool
) -> tuple[Relaxation, float] | None:
    """The relaxation, and the point's duality gap. None if the budget runs out.

    With `own_spans`, no unit looks beyond its present fuel and zone.
    """
    marginal = incremental_costs_at(space, point)
    options = options_at(space, counters, point, marginal.shares, own_spans=own_spans)
    price, choices = _marginal_price(marginal), np.zeros(len(point.outputs), np.int64)
    for pricing in range(MOST_PRICINGS):
        known = options.counts.sum()
        add_responses(space, counters, point, options, price)
        if pricing > 0 and options.counts.sum() == known:
            break
        price = maximise_dual(options, price, choices)
    chosen = options.table[np.arange(len(choices)), choices]
    base = copy_of(point)
    if not shift(space, counters, base, np.array(chosen["output"])):
        return None

    moves = _moves(options, chosen, price)
    marginal = incremental_costs_at(space, base)
    relaxation = Relaxation(
        base=base,
        price=price,
        surplus=float(chosen["power"].sum()),
        moves=_listed(moves),
        switches=_switches(moves, base),
        raisers=_slacks(marginal.more - price, marginal.shares, moves[moves["power"] > 0]),
        lowerers=_slacks(price - marginal.less, marginal.shares, moves[moves["power"] < 0]),
        smooth_response=_smooth_response(space, base, marginal, price),
    )
    return relaxation, float((price * chosen["power"] - chosen["cost"]).sum())


def _marginal_price(marginal: IncrementalCosts) -> float:
    ends = [rate for rate in (marginal.more.min(), marginal.less.max()) if np.isfinite(rate)]
    return float(np.mean(ends)) if ends else 0.0


def _moves(options: Options, chosen: Table, price: float) -> Table:
    """From the base to each breakpoint and each other span. Smaller steps are left to `sweep`."""
    units, columns = np.nonzero(np.arange(options.table.shape[1]) < options.counts[:, None])
    ends, starts = options.table[units, columns], chosen[units]
    moves = np.zeros(len(units), MOVE)
    moves["unit"], moves["span"], moves["output"] = units, ends["span"], ends["output"]
    moves["power"] = ends["power"] - starts["power"]
    moves["reduced_cost"] = np.maximum(ends["cost"] - starts["cost"] - price * moves["power"], 0)
    return moves[
        (ends["output"] != starts["output"]) & (ends["is_breakpoint"] | (ends["span"] != starts["span"]))
    ]


def _listed(moves: Table) -> Table:
    """The moves with the least reduced cost, and of identical units no more than a set can hold."""
    if not len(moves):
        return moves
    scale = 2.0 ** np.floor(np.log2(max(np.median(moves["reduced_cost"]), 1e-200)) - REDUCED_COST_BITS)
    moves = moves.copy()
    moves["reduced_cost"] = np.round(moves["reduced_cost"] / scale) * scale
    moves["power"] = np.round(moves["power"], POWER_DECIMALS)
    moves = moves[np.lexsort((moves["power"], moves["reduced_cost"]))]
    later, earlier = moves[MOST_MOVES:], moves[:-MOST_MOVES]
    spare = (later["reduced_cost"] == earlier["reduced_cost"]) & (later["power"] == earlier["power"])
    return np.delete(moves, MOST_MOVES + np.flatnonzero(spare))[:MOST_LISTED_MOVES]


def _switches(moves: Table, base: Point) -> Table:
    moves = moves[moves["span"] != base.states["span"][moves["unit"]]]
    moves = moves[np.argsort(moves["reduced_cost"], kind="stable")]
    return moves[np.sort(np.unique(moves["span"], return_index=True)[1])]


def _slacks(first_rates: Floats, shares: Floats, moves: Table) -> Table:
    """A reduced cost grows no slower than at first if it is convex, nor than a chord if it is concave."""
    rates = first_rates.copy()
    np.minimum.at(rates, moves["unit"], moves["reduced_cost"] / np.abs(moves["power"]))
    order: Ints = np.argsort(rates, kind="stable")[: np.isfinite(rates).sum()]
    slacks = np.zeros(len(order), SLACK)
    slacks["unit"], slacks["share"], slacks["rate"] = order, shares[order], np.maximum(rates[order], 0)
    return slacks


def _smooth_response(space: SearchSpace, base: Point, marginal: IncrementalCosts, price: float) -> float:
    curvatures = base.states["curvature"]
    if len(space.loss_matrix):
        curvatures = curvatures + 2 * price * space.loss_matrix.diagonal()
    smooth = (marginal.more == marginal.less) & (curvatures > 0)
    return float((marginal.shares[smooth] ** 2 / curvatures[smooth]).sum())
