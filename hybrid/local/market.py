"""From a settled point to its market: the price, the anchor, and the moves and slack units worth trying."""

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Record, Table
from hybrid.local.moves import MOST_MOVES, MOVE, SLACK, Market
from hybrid.local.neighbours import Neighbours, add_responses, clear_market, neighbours_of
from hybrid.local.point import Point, copy_of, shift
from hybrid.local.smooth import Rates, rates_at
from metaheuristics.model import Model

_PRICINGS = 6
_MOVES = 400


def market_at(model: Model, ledger: Record, point: Point, *, own_spans: bool) -> tuple[Market, float] | None:
    """The market, and the point's own regret in it. None if the budget runs out.

    With `own_spans`, no unit looks beyond its present fuel and zone.
    """
    rates = rates_at(model, point)
    neighbours = neighbours_of(model, ledger, point, rates.shares, own_spans=own_spans)
    price, choices = _marginal_rate(rates), np.zeros(len(point.outputs), np.int64)
    for pricing in range(_PRICINGS):
        known = neighbours.counts.sum()
        add_responses(model, ledger, point, neighbours, price)
        if pricing > 0 and neighbours.counts.sum() == known:
            break
        price = clear_market(neighbours, price, choices)
    favourites = neighbours.options[np.arange(len(choices)), choices]
    anchor = copy_of(point)
    if not shift(model, ledger, anchor, np.array(favourites["output"])):
        return None

    moves = _moves(neighbours, favourites, price)
    rates = rates_at(model, anchor)
    market = Market(
        anchor=anchor,
        price=price,
        surplus=float(favourites["power"].sum()),
        moves=_shortened(moves),
        switches=_switches(moves, anchor),
        raisers=_slacks(rates.more - price, rates.shares, moves[moves["power"] > 0]),
        lowerers=_slacks(price - rates.less, rates.shares, moves[moves["power"] < 0]),
        pool_response=_pool_response(model, anchor, rates, price),
    )
    return market, float((price * favourites["power"] - favourites["cost"]).sum())


def _marginal_rate(rates: Rates) -> float:
    ends = [rate for rate in (rates.more.min(), rates.less.max()) if np.isfinite(rate)]
    return float(np.mean(ends)) if ends else 0.0


def _moves(neighbours: Neighbours, favourites: Table, price: float) -> Table:
    """From the anchor to each stop and each other span. Smaller steps are left to the smooth problem."""
    units, columns = np.nonzero(np.arange(neighbours.options.shape[1]) < neighbours.counts[:, None])
    options, starts = neighbours.options[units, columns], favourites[units]
    moves = np.zeros(len(units), MOVE)
    moves["unit"], moves["span"], moves["output"] = units, options["span"], options["output"]
    moves["power"] = options["power"] - starts["power"]
    moves["regret"] = np.maximum(options["cost"] - starts["cost"] - price * moves["power"], 0)
    return moves[
        (options["output"] != starts["output"]) & (options["stop"] | (options["span"] != starts["span"]))
    ]


def _shortened(moves: Table) -> Table:
    """The moves with the least regret, and of twins no more than a set can hold."""
    # Twins that came from different outputs differ by rounding.
    scale = 2.0 ** np.floor(np.log2(max(np.median(moves["regret"]), 1e-200)) - 28) if len(moves) else 1.0
    moves = moves.copy()
    moves["regret"], moves["power"] = np.round(moves["regret"] / scale) * scale, np.round(moves["power"], 10)
    moves = moves[np.lexsort((moves["power"], moves["regret"]))]
    later, earlier = moves[MOST_MOVES:], moves[:-MOST_MOVES]
    spare = (later["regret"] == earlier["regret"]) & (later["power"] == earlier["power"])
    return np.delete(moves, MOST_MOVES + np.flatnonzero(spare))[:_MOVES]


def _switches(moves: Table, anchor: Point) -> Table:
    moves = moves[moves["span"] != anchor.states["span"][moves["unit"]]]
    moves = moves[np.argsort(moves["regret"], kind="stable")]
    return moves[np.sort(np.unique(moves["span"], return_index=True)[1])]


def _slacks(first_rates: Floats, shares: Floats, moves: Table) -> Table:
    """Regret grows from the anchor no slower than at first if it is convex, nor than a chord if concave."""
    rates = first_rates.copy()
    np.minimum.at(rates, moves["unit"], moves["regret"] / np.abs(moves["power"]))
    order: Ints = np.argsort(rates, kind="stable")[: np.isfinite(rates).sum()]
    slacks = np.zeros(len(order), SLACK)
    slacks["unit"], slacks["share"], slacks["rate"] = order, shares[order], np.maximum(rates[order], 0)
    return slacks


def _pool_response(model: Model, anchor: Point, rates: Rates, price: float) -> float:
    curvatures = anchor.states["curvature"] + (2 * price * model.B.diagonal() if len(model.B) else 0)
    smooth = (rates.more == rates.less) & (curvatures > 0)
    return float((rates.shares[smooth] ** 2 / curvatures[smooth]).sum())
