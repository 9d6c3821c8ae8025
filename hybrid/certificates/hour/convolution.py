"""A bound by dynamic programming over the units, with labels and dominance. See docs/certificates.md.

A sum of concave pieces is least with every unit but one at an end of its piece. That one, the absorber, takes
what the others leave of the demand. A *label* is a choice of ends for some units: their total output, and
their total excess of cost − λ·P over its least. The balance may be missed at `slope` a MW, which only lowers
the bound, and makes a label useless if another reaches its output that way for no more.

Outputs are held times the slope, so that all is money. Labels are whole multiples of a quantum, and small
enough for their sums to be exact.
"""

import math
from collections.abc import Generator, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybrid.certificates.arithmetic import precise
from hybrid.certificates.hour.concave import Piece, pieces_of
from hybrid.certificates.replay import Rejected
from hybrid.certificates.spans import MOST_PIECES, Span, count_pieces

Floats = NDArray[np.float64]

# Of labels that one step compares, and of those that it and the steps before it hold.
_MOST_CANDIDATES = 3_000_000
_MOST_HELD = 60_000_000
# Shares of the slope at which the units that are still to come are priced.
_TILTS = np.outer([1.0, -1.0], 4.0 ** -np.arange(2, 7)).ravel()


class _Unit(NamedTuple):
    pieces: list[Piece]
    least: float
    outputs: Floats
    """The ends of its pieces, in MW."""
    supply: Floats
    excess: Floats


class _Trail(NamedTuple):
    """How labels came about. No bound rests on it."""

    before: "_Trail | None"
    unit: int
    outputs: Floats
    picks: NDArray[np.int32]
    """For each label, its parent's position times the number of outputs, plus that of its output."""
    held: int


class _Labels(NamedTuple):
    supply: Floats
    excess: Floats
    trail: _Trail | None = None


class Convolution:
    """Once `steps` is exhausted, no balanced dispatch costs less than `bound`. It stops at about `aim`."""

    def __init__(
        self, units: Sequence[Sequence[Span]], demand: float, price: float, slope: float, aim: float
    ) -> None:
        self._spans, self._demand, self._price, self._slope, self._aim = units, demand, price, slope, aim
        self.bound, self.margin = -math.inf, 0.0
        self.cheapest: Floats | None = None
        """The outputs that set the bound, unless that reached `aim`. They may miss the balance."""

    def steps(self) -> Iterator[int]:
        """Yields its work, counted in labels. Raises Rejected if the problem is too large for it."""
        base = yield from self._prepare()
        self._best = self._aim - base + 2 * self.margin
        # For each unit and tilt, the least excess − tilt·supply: at an end that may be used, and at any.
        tilted = [unit.excess - np.outer(_TILTS, unit.supply) for unit in self._units]
        usable = [(unit.excess < self._best) | (unit.excess == 0) for unit in self._units]
        self._at_end = np.array([own[:, ends].min(axis=1) for own, ends in zip(tilted, usable, strict=True)])
        self._absorbing = np.array([own.min(axis=1) for own in tilted]) - self._at_end
        # The order affects only the time: units with a close second choice stay together.
        order = sorted(range(len(usable)), key=lambda index: np.sort(self._units[index].excess)[:2].sum())
        yield from self._each_absorber(_Labels(np.zeros(1), np.zeros(1)), order)
        self.bound = base + self._best - self.margin

    def _prepare(self) -> Generator[int, None, float]:
        """Returns the bound if no unit had an excess."""
        if count_pieces(self._spans) > MOST_PIECES or not all(self._spans):
            raise Rejected(f"a convolution needs an output for each unit, and at most {MOST_PIECES:,} pieces")
        pieces, ends = [], []
        for spans in self._spans:
            with precise():
                pieces.append(list(pieces_of(spans, self._price)))
            # Where two pieces meet, the lower value comes last and is kept.
            pairs = [pair for piece in pieces[-1] for pair in piece.ends.items()]
            ends.append(np.array(sorted(dict(sorted(pairs, reverse=True)).items())).T)
            yield 3_000 * len(pieces[-1])
        size = (abs(self._price) + self._slope) * abs(self._demand)
        for outputs, values in ends:
            size += (abs(self._price) + self._slope) * np.abs(outputs).max() + 2 * np.abs(values).max()
        if not 1e-200 < size < 1e200:
            raise Rejected("the convolution's figures are too large or too small")
        # No sum reaches 2⁵⁰ quanta. Each unit's figures, and each tilted sum, are rounded a few times.
        quantum = 2.0 ** (math.frexp(size)[1] - 49)
        self.margin = 4 * (len(ends) + 4) * quantum
        self._units = [
            _Unit(
                own,
                values.min(),
                outputs,
                np.rint(self._slope * outputs / quantum) * quantum,
                np.floor((values - values.min()) / quantum) * quantum,
            )
            for own, (outputs, values) in zip(pieces, ends, strict=True)
        ]
        return math.fsum([self._price * self._demand, *(unit.least for unit in self._units)])

    def _each_absorber(self, labels: _Labels, units: list[int]) -> Iterator[int]:
        """The labels lack these units. Halving them leaves each out in turn, and shares the work."""
        if len(units) == 1:
            yield self._absorb(labels, units[0])
            return
        halves = units[: len(units) // 2], units[len(units) // 2 :]
        for absorbers, others in (halves, halves[::-1]):
            # At each tilt, the least that the units to come can add to a label that supplies nothing.
            to_come = self._at_end[units].sum(axis=0) + self._absorbing[absorbers].min(axis=0)
            to_come += _TILTS * self._slope * self._demand
            grown = labels
            for index in others:
                to_come -= self._at_end[index]
                grown = self._extend(grown, index, to_come)
                yield 500 + len(grown.supply)
            if len(grown.supply):
                yield from self._each_absorber(grown, absorbers)

    def _extend(self, labels: _Labels, index: int, to_come: Floats) -> _Labels:
        unit = self._units[index]
        ends = np.flatnonzero(unit.excess < self._best)
        held = 0 if labels.trail is None else labels.trail.held
        if len(ends) * len(labels.supply) > _MOST_CANDIDATES or held > _MOST_HELD:
            raise Rejected("the convolution needs too many labels")
        supply = (unit.supply[ends, None] + labels.supply).ravel()
        excess = (unit.excess[ends, None] + labels.excess).ravel()
        if len(ends) <= 1:
            return _Labels(supply, excess, labels.trail)
        kept = np.flatnonzero(excess < self._best)
        kept = kept[supply[kept].argsort(kind="stable")]
        kept = kept[_new_lows(excess[kept] - supply[kept])][::-1]
        kept = kept[_new_lows(excess[kept] + supply[kept])][::-1]
        own, least = supply[kept], np.zeros(len(kept))
        for tilt, rest in zip(_TILTS, to_come, strict=True):
            np.maximum(least, rest - tilt * own, out=least)
        kept = kept[excess[kept] + least < self._best]
        end, parent = np.divmod(kept, max(len(labels.supply), 1))
        picks = (parent * len(ends) + end).astype(np.int32)
        trail = _Trail(labels.trail, index, unit.outputs[ends], picks, held + len(kept))
        return _Labels(supply[kept], excess[kept], trail)

    def _absorb(self, labels: _Labels, index: int) -> int:
        """Lower `_best` to the least total with this unit as the absorber. Returns the work."""
        unit, work = self._units[index], 1_000
        left = self._slope * self._demand - labels.supply
        for end in np.flatnonzero(unit.excess < self._best):
            totals = labels.excess + unit.excess[end] + np.abs(left - unit.supply[end])
            label = int(totals.argmin())
            self._note(totals[label], labels, label, index, unit.outputs[end])
        wanted = left / self._slope
        for piece in unit.pieces:
            inside, known = np.flatnonzero((piece.lo < wanted) & (wanted < piece.hi)), dict(piece.ends)
            # A concave function is above its chords, so only a few of its values are needed.
            while len(inside):
                outputs, values = np.array(sorted(known.items())).T
                totals = labels.excess[inside] + np.interp(wanted[inside], outputs, values - unit.least)
                label, work = int(inside[totals.argmin()]), work + 2_000
                if (output := float(wanted[label])) in known:
                    self._note(totals.min(), labels, label, index, output)
                inside = inside[totals < self._best]
                if len(inside):
                    with precise():
                        known[output] = piece.value(output)
        return work

    def _note(self, total: float, labels: _Labels, label: int, absorber: int, output: float) -> None:
        if total < self._best:
            self._best, trail = float(total), labels.trail
            self.cheapest = np.array([unit.outputs[unit.excess.argmin()] for unit in self._units])
            self.cheapest[absorber] = output
            while trail is not None:
                label, end = divmod(int(trail.picks[label]), len(trail.outputs))
                self.cheapest[trail.unit], trail = trail.outputs[end], trail.before


def _new_lows(figures: Floats) -> NDArray[np.bool_]:
    """Which are below all that come before them."""
    lows = np.ones(len(figures), bool)
    lows[1:] = figures[1:] < np.minimum.accumulate(figures)[:-1]
    return lows
