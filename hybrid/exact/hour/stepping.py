"""One call into the compiled search, with room in its tables for the next."""

import math

import numpy as np

from edmodel.arrays import Floats
from edmodel.compiled.curves import Table
from hybrid.exact.hour.preparation import place_start
from hybrid.exact.hour.records import Search
from hybrid.exact.hour.sides.records import Sides
from hybrid.exact.hour.tree import FINISHED, FRAMES_FULL, TRAIL_FULL, advance

# Responses between returns to Python: a few tens of milliseconds.
_WORK_PER_CALL = 1_000_000
# Undo records of 40 bytes. Past it the search goes on without tightening and ordering.
_LONGEST_TRAIL = 4_000_000


def step(
    search: Search, sides: Sides | None, most_work: float = math.inf, *, has_start: bool = False
) -> tuple[Search, bool]:
    """The search, with the same `state` and `units`, and whether it is finished."""
    trail_can_grow = len(search.trail) < _LONGEST_TRAIL
    status = advance(search, sides, int(max(min(most_work, _WORK_PER_CALL), 1)), trail_can_grow, has_start)
    return _with_more_room(search, status, trail_can_grow), status == FINISHED


def try_outputs(root: Search, sides: Sides | None, outputs: Floats) -> None:
    """In a search that has examined no node: make these outputs feasible, and keep them if they are best."""
    place_start(root, outputs)
    advance(root, sides, 0, False, True)


def _with_more_room(search: Search, status: int, trail_can_grow: bool) -> Search:
    if status == FRAMES_FULL:
        # A deeper tree also closes more leaves in one go.
        steps = len(search.steps) and len(search.steps) + 2 * len(search.frames)
        frames = _enlarged(search.frames, 2 * len(search.frames))
        return search._replace(frames=frames, steps=_enlarged(search.steps, steps))
    if status == TRAIL_FULL:
        # A full trail still takes one change a split, and gets room for no more than those.
        more = len(search.trail) if trail_can_grow else len(search.units) + 2
        return search._replace(trail=_enlarged(search.trail, len(search.trail) + more))
    return search


def _enlarged(table: Table, size: int) -> Table:
    larger = np.empty(size, table.dtype)
    larger[: len(table)] = table
    return larger
