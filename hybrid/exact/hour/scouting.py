"""Good dispatches for systems whose near-twins cannot be ordered.

There the search drowns in equivalent choices and finds little. A second search pretends that such units
are ordered, and ends quickly. Its bounds are not valid and are never read: only its dispatch is used.
"""

import numpy as np

from edmodel.arrays import Floats, Ints
from hybrid.exact.hour.preparation import prepare
from hybrid.exact.hour.records import NOBODY, Search
from hybrid.exact.hour.sides.records import Sides
from hybrid.exact.hour.stepping import step
from hybrid.exact.hour.task import Task

# Figures that differ by less than this share count as alike.
ALIKE = 0.01
# Counted in the search's work, not in seconds, so that a solve stays deterministic: about a third of a
# second before the scout sets out, and about ten seconds in all.
_PATIENCE = 10_000_000
_MOST_WORK = 300_000_000


class Scout:
    """Takes turns with a search that does not end quickly."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._own: Search | None = None
        self._sides: Sides | None = None
        self._waited = self._worked = 0
        self._done = False

    def help(self, search: Search) -> None:
        """Call this after each step of the search. It may give the search a cheaper incumbent."""
        self._waited += int(search.state[0]["work"])
        if self._done or self._waited < _PATIENCE:
            return
        if self._own is None:
            self._own, self._sides = prepare(self._task, None, with_proof=False)
            finished = not _order_loosely(self._own)
        else:
            self._own, finished = step(self._own, self._sides)
        adopt_if_cheaper(search, self._own)
        self._worked += int(self._own.state[0]["work"])
        if finished or self._worked > _MOST_WORK:
            self._own, self._done = None, True


def adopt_if_cheaper(search: Search, other: Search) -> None:
    """Take the incumbent of another search of the same task."""
    if other.state[0]["incumbent"]["cost"] < search.state[0]["incumbent"]["cost"]:
        for key in ("cost", "tolerance"):
            search.state["incumbent"][key] = other.state[0]["incumbent"][key]
        search.units["best"] = other.units["best"]


def _order_loosely(scout: Search) -> bool:
    """Chain the units with the same spans and like curves, cheapest first. False if that adds no link."""
    units = scout.units
    ends = np.column_stack([scout.spans["lo"], scout.spans["hi"]])
    # A split is carried along a chain by span and output, so the spans must be exactly the same.
    known: dict[bytes, int] = {}
    groups = np.array(
        [
            known.setdefault(ends[first : last + 1].tobytes(), len(known))
            for first, last in zip(units["first"].tolist(), units["last"].tolist(), strict=True)
        ]
    )
    curve = scout.spans[units["first"]]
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
    scout.order[:] = scout.awake[:] = ranking
    return True


def split_at_gaps(groups: Ints, figures: Floats) -> Ints:
    """Finer groups, numbered from 0, within which each figure is like the next."""
    ranking = np.lexsort((figures, groups))
    ranked = figures[ranking]
    breaks = (np.diff(groups[ranking]) != 0) | (np.diff(ranked) > ALIKE * ranked[1:])
    finer = np.zeros_like(groups)
    finer[ranking[1:]] = np.cumsum(breaks)
    return finer
