"""A primal heuristic for near-twins, which is ours: search a restricted problem. No bound rests on it.

The tree spends its time on nearly equivalent choices among such units, and finds few good dispatches. This
second search orders them although that may cut off the optimum, and ends quickly. Its bound is never read.
"""

import numpy as np

from edmodel.arrays import Floats, Ints
from hybrid.exact.hour import tuning
from hybrid.exact.hour.constraint_generation import HourSolver
from hybrid.exact.hour.records import NOBODY, Search
from hybrid.exact.hour.tree_search import TreeSearch
from hybrid.running.turns import Steps


def restricted_search(solver: HourSolver) -> Steps[None]:
    """It gives the solver what it finds, and begins again whenever the solver's tree does."""
    while True:
        yield tuning.RESTRICTED_DELAY * tuning.RESTRICTED_SHARE
        tree = solver.tree
        own = TreeSearch(tree.task._replace(diagonals=tree.diagonals))
        if not _order_loosely(own.tables):
            return
        while solver.tree is tree:
            if own.finished or own.work > tuning.MOST_RESTRICTED_WORK:
                return
            work = own.advance()
            tree.adopt(own)
            solver.review_incumbent()
            yield work


def _order_loosely(search: Search) -> bool:
    """Chain the units with the same spans and like curves, cheapest first. False if that adds no link."""
    units = search.units
    ends = np.column_stack([search.spans["lo"], search.spans["hi"]])
    # A split is carried along a chain by span and output, so the spans must be exactly the same.
    known: dict[bytes, int] = {}
    groups = np.array(
        [
            known.setdefault(ends[first : last + 1].tobytes(), len(known))
            for first, last in zip(units["first"].tolist(), units["last"].tolist(), strict=True)
        ]
    )
    curve = search.spans[units["first"]]
    slopes = curve["linear"] + curve["quadratic"] * (curve["lo"] + curve["hi"])
    for figures in (curve["frequency"], curve["amplitude"]):
        groups = split_at_gaps(groups, figures)

    ranking = np.lexsort((slopes, groups))
    linked = groups[ranking[1:]] == groups[ranking[:-1]]
    if linked.sum() <= (units["below"] != NOBODY).sum():
        return False
    upper, lower = ranking[:-1][linked], ranking[1:][linked]
    units["above"] = units["below"] = NOBODY
    units["below"][upper], units["above"][lower] = lower, upper
    search.order[:] = search.active[:] = ranking
    return True


def split_at_gaps(groups: Ints, figures: Floats) -> Ints:
    """Finer groups, numbered from 0, within which each figure is like the next."""
    ranking = np.lexsort((figures, groups))
    ranked = figures[ranking]
    breaks = (np.diff(groups[ranking]) != 0) | (np.diff(ranked) > tuning.ALIKE * ranked[1:])
    finer = np.zeros_like(groups)
    finer[ranking[1:]] = np.cumsum(breaks)
    return finer
