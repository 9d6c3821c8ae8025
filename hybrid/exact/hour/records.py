"""The tables that the compiled search works on.

They are NumPy record arrays, because compiled code passes a record as one pointer. Nothing here is
allocated during the search: Python enlarges the tables between calls.
"""

from typing import Any, NamedTuple

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Table


def record(*, floats: str = "", ints: str = "", **parts: np.dtype[Any]) -> np.dtype[np.void]:
    fields: list[tuple[str, Any]] = list(parts.items())
    fields += [(name, "f8") for name in floats.split()] + [(name, "i8") for name in ints.split()]
    return np.dtype(fields, align=True)


# A place on a unit's curve. Places are ordered by span and then by output, which tells apart the two
# sides of a fuel break.
POINT = record(floats="output cost", ints="span")

UNIT = record(
    **dict.fromkeys(("floor", "ceiling", "near", "far", "trial", "best"), POINT),
    floats="""
        gain bend
        steady_from steady_to
        linear_loss diagonal_under diagonal_over
        up_slope up_room down_slope down_room curvature
    """,
    ints="first last above below is_inactive",
)
"""
floor, ceiling     its part of the current box
near, far          its responses at the best price found, and at the other end of that price's bracket
trial, best        its place in the dispatch being built, and in the incumbent
gain, bend         the unit supplies gain·P − bend·P² to the relaxed balance; without losses, P
steady_*           the prices between which an inactive unit's response is known to stay put
linear_loss        its entry of B0
diagonal_*         its entries of the diagonals that are split off B (see losses.py)
*_slope, *_room    scratch for the local descent, with `curvature`
first, last        its spans
above, below       its neighbours in a chain of ordered units, or NOBODY
"""

# Kept apart from UNIT, so that products with B read little memory. `delivery` is the share of a unit's
# further MW that is not lost, and `away` is scratch.
COUPLING = record(floats="tangent delivery away")

# One end of a unit's box as it was before a change.
CHANGE = record(floats="output cost", ints="span unit direction")

# A split whose second half is still to be searched.
FRAME = record(floats="output bound price", ints="unit span direction trail_size")

# One step of the proof.
STEP = record(floats="value", ints="kind unit span direction")

# The parts of the state. preparation.py gives each its first values; then only the module named writes it.

# Never written again. Sums of the problem's terms may carry a relative error of `rounding`. `cost_scale`
# bounds the sum of the sizes of all cost terms, and `supply_scale` those of the balance. No dispatch costs
# `infeasible_bound`, so a bound that reaches it proves infeasibility.
_GIVEN = record(
    floats="demand constant_loss gap least_tolerance rounding cost_scale supply_scale infeasible_bound",
    ints="lossy",
)

# losses.py: the right-hand side of the relaxed balance, and the sign of the prices for which it holds.
_BALANCE = record(floats="target", ints="price_sign")

# dual.py: the multiplier of the balance, and the bound there. The decided sums are over the units that
# answer alike at both ends of the bracket. `inherited` says that `near` holds the responses to this price in
# a box around the current one.
_DUAL = record(floats="price bound decided_cost decided_supply", ints="undecided_count inherited")

# active_set.py: the inactive units' sums, and the prices between which they hold.
_INACTIVE = record(floats="cost supply window_low window_high", ints="active_count")

# primal_recovery.py: the cost of the relaxed dispatch, the worst excess of a unit over its share of the
# bound, and where to split the box.
_RELAXED = record(floats="cost violation")
_SPLIT = record(floats="output", ints="unit span direction")

# incumbents.py: boxes whose bound reaches `cutoff` are closed. It is the least of `infeasible_bound`, the
# round's threshold, and cost − tolerance.
_INCUMBENT = record(floats="cost tolerance cutoff")

# tree.py: a round's threshold is root_bound + increment, and `start` counts the nodes before it.
_ROUNDS = record(floats="threshold increment growth root_bound root_price", ints="count start previous_nodes")

# tree.py: the least bound of all that this round has closed or cut off, the bound that the current box
# inherits from its parent, and the best bound of a finished round.
_TREE = record(floats="closed_bound pending_bound finished_bound", ints="depth nodes")

# boxes.py: how much of `trail` and `steps` is in use.
_LOG = record(ints="trail_size step_count")

# Every kernel adds to `work`, which counts responses and their like since the last call from Python.
STATE = record(
    given=_GIVEN,
    balance=_BALANCE,
    dual=_DUAL,
    inactive=_INACTIVE,
    relaxed=_RELAXED,
    split=_SPLIT,
    incumbent=_INCUMBENT,
    rounds=_ROUNDS,
    tree=_TREE,
    log=_LOG,
    ints="work",
)

NOBODY = -1

# Directions in a box or from a split: the part below a place, and the part above it.
BELOW, ABOVE = -1, 1

# Kinds of step.
ROUND, TANGENT, SIDE, PRICE, CUT, ORDER, SPLIT, LEAF = range(8)


class Search(NamedTuple):
    """Everything that one search knows."""

    state: Table
    spans: Table
    """The stretches of one fuel that limits, ramps and zones allow."""
    units: Table
    order: Ints
    """All units, each chain from its top down. `active` keeps that order."""
    active: Ints
    undecided: Ints
    loss_matrix: Floats
    """The symmetric part of B."""
    coupling: Table
    products: Floats
    """Scratch for a product with B."""
    trail: Table
    frames: Table
    steps: Table
