"""The tables of a search with side constraints, beside those of `Search`."""

from typing import NamedTuple

from edmodel.arrays import Floats
from edmodel.compiled.curves import Table
from edmodel.constraints import Terms
from hybrid.exact.hour.records import POINT, record

# The balance is an equation whose term is −supply. The task's rows follow it.
BALANCE, FIRST_SIDE = 0, 1

ROW = record(
    floats="limit tolerance target scale size slack multiplier proposed usual radius low high total",
    ints="curved",
)
"""
target             the limit that dispatches are built for, which differs by rounding: see
column_generation.py scale              bounds the sum of the sizes of its terms, but for exponentials; `size`
is never zero slack              a miss this small cannot be told from none multiplier         the best found
for this box, and `proposed` the master's latest low, high          the trust region: `radius` to each side of
the best, which starts as a share of `usual` total              scratch: the sum of its terms curved
it counts emission
"""

# A unit's weight on emission in the objective. It has `count` columns, of which `key` is in the master's
# basis.
SIDE_UNIT = record(floats="emission_weight", ints="count key latest")

# A place that a unit has responded with. Its objective is its cost plus its priced emission.
COLUMN = record(place=POINT, floats="objective")

# One of the master's basic variables other than the keys: the weight that a unit moves from its key to
# another column. For NOBODY, `column` is a row, and the weight is how far that is missed, with this `sign`.
VARIABLE = record(floats="weight rate sign norm", ints="unit column")

# The rounding margin of the box's bound.
SIDE_STATE = record(floats="margin")

ROOT = 0


class Sides(NamedTuple):
    state: Table
    rows: Table
    units: Table
    emission: Table
    terms: Terms
    """By unit and row; zero for the balance."""
    columns: Table
    """By unit and column."""
    coefficients: Floats
    """By unit, column and row: the row's term at that place."""
    basis: Table
    inverse: Floats
    """That of the basis, in the right half. The left half and a last row are scratch."""
    system: Floats
    """Scratch: the repair's linear system, with its right-hand side as the last column."""
    saved: Floats
    """The multipliers of the `ROOT`, and then those of each frame."""
