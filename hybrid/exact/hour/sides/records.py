"""The tables of a search with side constraints, beside those of `Search`."""

from typing import NamedTuple

from edmodel.arrays import Floats
from edmodel.compiled.curves import Table
from hybrid.exact.hour.records import POINT, record

# Every row reads Σ term ≤ limit, but the balance, whose term is −supply, is an equation.
BALANCE, CAP, FIRST_RESERVE = range(3)

ROW = record(
    floats="limit aim scale size slack multiplier proposed usual radius low high total",
    ints="stated live",
)
"""
stated, live       the task has this row; it can bind
aim                the limit that dispatches are built for, which differs by rounding: see multipliers.py
scale              bounds the sum of the sizes of its terms, but for exponentials; `size` is never zero
slack              a miss this small cannot be told from none
multiplier         the best found for this box, and `proposed` the master's latest
low, high          the master's limits on it: `radius` to each side, which starts as a share of `usual`
total              scratch: the sum of its terms
"""

# A unit's emission curve and pmax. It has `count` columns, of which `key` is in the master's basis.
TERMS = record(floats="constant linear quadratic exp_amplitude exp_rate pmax", ints="count key latest")

# A place that a unit has answered with. Its objective is its cost plus its priced emission.
COLUMN = record(place=POINT, floats="objective")

# One of the master's basic variables other than the keys: the weight that a unit moves from its key to
# another column. For NOBODY, `column` is a row, and the weight is how far that is missed on the `sign` side.
SLOT = record(floats="weight rate sign norm", ints="unit column")

# `margin` is the rounding margin of the box's bound, and `rows` how many rows the master needs.
SIDE_STATE = record(floats="emission_weight margin", ints="rows")

# Columns kept for each unit: more than the five that can be basic at once.
MOST_COLUMNS = 8


class Sides(NamedTuple):
    state: Table
    rows: Table
    terms: Table
    most_held: Floats
    """By unit and row: the most that it can hold of that reserve."""
    columns: Table
    """By unit and column."""
    amounts: Floats
    """By unit, column and row: the row's term at that place."""
    slots: Table
    system: Floats
    """Scratch: a small linear system, with its right-hand side as the last column."""
    root: Table
    """A frame that holds the root's multipliers."""
