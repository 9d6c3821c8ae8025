"""Which units are counted together, and which of their moves count. No bound rests on the choice.

A unit's *corners* are its valve points and the ends of its spans, and a *jump* leads from one to the next.
Each unit counts the jumps that are as wide as the one that it is most ready to make. Units with the same
such width form a group, whose count then says how much they give.
"""

import numpy as np

from edmodel.arrays import Floats, Ints
from edmodel.compiled.curves import Table
from hybrid.exact.hour import tuning
from hybrid.exact.hour.restricted_search import split_at_gaps


def choose_counts(pieces: Table, spans: Table, prices: Floats) -> tuple[Ints, Ints]:
    """Each unit's group and each piece's level. `prices` is what a MW of each unit is worth."""
    units, widths = pieces["unit"], pieces["hi"] - pieces["lo"]
    at_lo = pieces["cost"] - prices[units] * pieces["lo"]
    at_hi = at_lo + widths * (pieces["slope"] + pieces["quadratic"] * widths - prices[units])
    # Pieces come in pairs, each between two corners. The corner of a piece is at its outer end.
    upper = np.arange(len(pieces)) % 2 == 1
    corners, reduced = np.where(upper, pieces["hi"], pieces["lo"]), np.where(upper, at_hi, at_lo)
    jumps = np.diff(corners, prepend=0.0)
    starts = np.flatnonzero(np.diff(units, prepend=-1))
    jumps[starts] = 0.0
    jumps[upper & (spans["amplitude"][pieces["span"]] == 0.0)] = 0.0

    dearer_end = np.where(jumps > 0.0, np.maximum(reduced, np.roll(reduced, 1)), np.inf)
    readiest = jumps[np.lexsort((dearer_end, units))[starts]]
    passed = np.cumsum((jumps > 0.0) & (np.abs(jumps - readiest[units]) <= tuning.ALIKE * jumps))
    return split_at_gaps(np.zeros(len(starts), np.int64), readiest), passed - passed[starts][units]
