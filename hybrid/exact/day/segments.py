"""Temporal decomposition: cut the day where its ramps matter least, and give each segment its own tree.

One tree needs a leaf for every combination of choices in distant hours, so its size is the product of theirs.
Separate trees need only the sum. The bands across the boundaries have the same multipliers in every node.
That is Lagrangian relaxation again: each of their terms belongs to one segment, and for every schedule they
sum to at most zero. So the segments' bounds add up to a bound on the day.

That bound stays short where the segments' best schedules do not fit together. If they leave slack in a priced
band, it loses its multiplier and the trees are priced again. If they break a ramp, the two are joined.
"""

import math
from itertools import pairwise

import numpy as np

from edmodel.arrays import Floats
from edmodel.compiled.problem import some_hours
from hybrid.exact.day import tuning
from hybrid.exact.day.bands import NO_BOUNDARY, Multipliers, earlier_hours
from hybrid.exact.day.boundaries import misfits, quiet_boundaries, without_slack
from hybrid.exact.day.boxes import Box
from hybrid.exact.day.columns import WarmStart
from hybrid.exact.day.incumbent import Incumbent
from hybrid.exact.day.nodes import SharedState
from hybrid.exact.day.threads import Threads
from hybrid.exact.day.tree import Tree
from hybrid.running.turns import Steps


class Segment:
    """A shorter day, with the boundaries' terms added to its first and last hours."""

    def __init__(
        self,
        whole: SharedState,
        box: Box,
        root: WarmStart,
        hours: range,
        boundary: Multipliers,
        threads: Threads,
    ) -> None:
        self.hours, self._rows = hours, slice(hours.start, hours.stop)
        day, boundary = some_hours(whole.day, self._rows), boundary.within(hours)[1]
        self.box = box.in_hours(self._rows)
        self.incumbent, allowed = Incumbent(day, box.groups, boundary), _hourly_gap(whole) * len(hours)
        lagrangian = whole.lagrangian.of_segment(day, boundary)
        self.shared = SharedState(
            day, lagrangian, self.incumbent, lambda best: best - allowed, whole.hour_work
        )
        self.learn(whole.incumbent)
        self._first_objective = self.incumbent.objective
        self.tree = Tree(self.shared, self.box, threads)
        centre = root.centre.within(hours)[0]
        self._start = WarmStart(root.pool.within(hours), centre, root.proximal_weight, boundary=boundary)
        self.earlier: Segment | None = None
        """The same hours at other multipliers, whose tree it takes over."""
        self._steps, self.ended, self.work = self._search(), False, 0

    @property
    def bound(self) -> float:
        """It is finite or −∞, and never falls."""
        return min(self.tree.bound, self._first_objective)

    @property
    def gap(self) -> float:
        return max(self.incumbent.objective - self.bound, 0.0)

    def learn(self, whole: Incumbent) -> None:
        assert whole.schedule is not None
        self.incumbent.offer(whole.schedule[self._rows])

    def advance(self) -> Steps[None]:
        """Up to its next step that does work. How long a thread keeps it waiting must decide nothing."""
        for work in self._steps:
            self.work += work
            yield work
            if work:
                return
        self.ended = True

    def _search(self) -> Steps[None]:
        if self.earlier is None:
            yield from self.tree.explore_root(self._start)
        else:
            self.incumbent.offer(_joined([self.earlier]))
            yield from self.tree.regrow(self.earlier.tree.root, self._start)
            self.earlier = None
        yield from self.tree.explore_rest()


class Decomposition:
    def __init__(self, shared: SharedState, box: Box, threads: Threads) -> None:
        self._shared, self._box, self._threads = shared, box, threads
        self._latest: dict[range, Segment] = {}
        self._earlier_nodes = 0
        self.bound = -math.inf
        self.segments: list[Segment] = []
        """Those that gave the bound, in order."""
        self.boundary = NO_BOUNDARY
        """The multipliers between them."""

    @property
    def nodes(self) -> int:
        return self._earlier_nodes + sum(own.tree.nodes for own in self._latest.values())

    @property
    def proof_size(self) -> int:
        return sum(own.shared.proof_size for own in self.segments)

    def search(self, root: WarmStart) -> Steps[None]:
        """It ends when no boundary is left."""
        shared, day = self._shared, self._shared.day
        if shared.incumbent.schedule is None or len(day.daily_limits):
            return
        cuts, boundary = quiet_boundaries(day, root.centre), root.centre
        corrections, changed = np.zeros(len(day.demands), np.int64), list[int]()
        while len(cuts):
            boundary = boundary.taking(np.isin(earlier_hours(boundary.bands), cuts))
            parts = [range(a + 1, b + 1) for a, b in pairwise([-1, *cuts.tolist(), len(day.demands) - 1])]
            segments = [self._segment(root, hours, boundary, changed) for hours in parts]
            yield from self._take_turns(segments, boundary)
            schedule = _joined(segments)
            losses = misfits(day, boundary, schedule)[cuts]
            is_at_fault = losses >= min(_hourly_gap(shared), losses.max())
            changed = cuts[is_at_fault].tolist()
            loose = np.isin(earlier_hours(boundary.bands), changed)
            corrected = without_slack(self._box.groups, boundary.taking(loose), schedule)
            boundary = boundary.taking(~loose).plus(corrected)
            corrections[changed] += 1
            cuts = cuts[np.isfinite(losses) & (corrections[cuts] <= tuning.MOST_CORRECTIONS)]

    def _segment(self, root: WarmStart, hours: range, boundary: Multipliers, changed: list[int]) -> Segment:
        """The one that these hours had, unless a boundary of theirs has changed."""
        earlier = self._latest.get(hours)
        if earlier is None or hours.start - 1 in changed or hours[-1] in changed:
            self._latest[hours] = Segment(self._shared, self._box, root, hours, boundary, self._threads)
            self._latest[hours].earlier = earlier
            self._earlier_nodes += 0 if earlier is None else earlier.tree.nodes
        return self._latest[hours]

    def _take_turns(self, segments: list[Segment], boundary: Multipliers) -> Steps[None]:
        """Work goes by the size of the gaps, until most of what is left is the boundaries' fault."""
        whole, known, tried = self._shared.incumbent, math.inf, math.inf
        while searching := [own for own in segments if not own.ended]:
            yield from max(searching, key=lambda own: own.gap / (own.work + 1)).advance()
            if (bound := math.nextafter(math.fsum(own.bound for own in segments), -math.inf)) > self.bound:
                self.bound, self.segments, self.boundary = bound, segments, boundary
                yield 0
            if (total := _total(segments)) < tried:
                tried = total
                yield from whole.improve(_joined(segments))
            if whole.objective < known:
                known = whole.objective
                for own in segments:
                    own.learn(whole)
            if total - bound < tuning.GAP_BEFORE_CORRECTING * (self._shared.cutoff() - total):
                return


def _hourly_gap(whole: SharedState) -> float:
    """An hour's share of the gap that the user allows. A little is left for the rounding of sums."""
    return 0.9 * (whole.incumbent.objective - whole.cutoff()) / len(whole.day.demands)


def _total(segments: list[Segment]) -> float:
    return sum(own.incumbent.objective for own in segments)


def _joined(segments: list[Segment]) -> Floats:
    """Every segment has a schedule, since the day had one."""
    return np.concatenate([own.incumbent.schedule for own in segments if own.incumbent.schedule is not None])
