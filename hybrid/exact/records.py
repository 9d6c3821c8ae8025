"""The tables that the compiled search works on.

They are NumPy record arrays, because compiled code passes a record as one pointer. Nothing here is
allocated during the search: Python enlarges the tables between calls.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from edmodel.arrays import Floats, Ints

Record: TypeAlias = Any
Table: TypeAlias = Any


def _record(*, floats: str, ints: str = "", points: str = "") -> np.dtype[np.void]:
    fields: list[tuple[str, Any]] = [(name, POINT) for name in points.split()]
    fields += [(name, "f8") for name in floats.split()] + [(name, "i8") for name in ints.split()]
    return np.dtype(fields, align=True)


# A stretch of one fuel that limits, ramps and zones allow. `period` is the distance between valve points.
SPAN = _record(floats="lo hi cost_lo cost_hi constant linear quadratic amplitude frequency origin period")

# A place on a unit's curve. Places are ordered by span and then by output, which tells apart the two
# sides of a fuel break.
POINT: np.dtype[np.void] = _record(floats="output cost", ints="span")

UNIT = _record(
    points="floor ceiling near far trial best",
    floats="""
        gain bend
        wakes_below wakes_above
        linear_loss diagonal_under diagonal_over
        up_slope up_room down_slope down_room curvature
    """,
    ints="first last above below asleep",
)
"""
floor, ceiling     its part of the current box
near, far          its responses at the best price found, and at the other end of that price's bracket
trial, best        its place in the dispatch being built, and in the incumbent
gain, bend         the unit supplies gain·P − bend·P² to the relaxed balance; without losses, P
wakes_*            the prices between which a sleeping unit's response is known to stay put
linear_loss        its entry of B0
diagonal_*         its entries of the diagonals that are split off B (see losses.py)
*_slope, *_room    scratch for the local descent, with `curvature`
first, last        its spans
above, below       its neighbours in a chain of ordered units, or NOBODY
"""

# Kept apart from UNIT, so that products with B read little memory. `delivery` is the share of a unit's
# further MW that is not lost, and `away` is scratch.
COUPLING = _record(floats="tangent delivery away")

# One end of a unit's box as it was before a change.
CHANGE = _record(floats="output cost", ints="span unit side")

# A split whose second half is still to be searched.
FRAME = _record(floats="output bound price", ints="unit span side trail_size")

# One step of the proof.
STEP = _record(floats="value", ints="kind unit span side")

STATE = _record(
    floats="""
        demand constant_loss gap
        rounding cost_scale supply_scale cost_ceiling
        target price bound
        settled_cost settled_supply asleep_cost asleep_supply window_low window_high
        best_cost tolerance cutoff aspiration reach growth root_bound root_price
        closed_bound pending_bound finished_bound
        relaxed_cost violation split_output
    """,
    ints="""
        lossy loss_side inherited
        awake_count undecided_count trail_size depth step_count
        nodes round_start previous_round_nodes rounds work
        split_unit split_span split_side
    """,
)
"""
rounding           relative error that sums of the problem's terms may carry
cost_scale         bounds the sum of the sizes of all cost terms; supply_scale does so for the balance
cost_ceiling       no dispatch costs this much, so a bound that reaches it proves infeasibility
target, price      right-hand side and multiplier of the relaxed balance; `bound` is the dual value there
settled_*          sums over the units that answer alike at both ends of the bracket
inherited          the box is a first half, so `near` still holds its parent's responses
asleep_*, window_* the sleeping units' sums, and the prices between which they hold
cutoff             boxes whose bound reaches it are closed: the least of the ceiling, the round's
                   aspiration (root_bound + reach) and best_cost − tolerance
closed_bound       least bound of all that this round has closed or cut off
pending_bound      the bound that the current box inherits from its parent
finished_bound     best bound of a finished round
relaxed_cost …     what `fill` found, and where it would split
"""

NOBODY = -1

# Sides of a box or of a split: the part below a place, and the part above it.
BELOW, ABOVE = -1, 1

# Kinds of step.
ROUND, TANGENT, PRICE, CUT, ORDER, SPLIT, LEAF = range(7)


class Search(NamedTuple):
    """Everything that one search knows."""

    state: Table
    spans: Table
    units: Table
    order: Ints
    """All units, each chain from its top down. `awake` keeps that order."""
    awake: Ints
    undecided: Ints
    loss_matrix: Floats
    """The symmetric part of B."""
    coupling: Table
    trail: Table
    frames: Table
    steps: Table
