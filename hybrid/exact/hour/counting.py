"""Closing the gap where the tree drowns in sister units with losses. counts/search.py says how."""

import math
from typing import Any

import numpy as np

from edmodel import Problem
from edmodel.arrays import Floats
from edmodel.compiled.curves import CURVE
from hybrid.certificates.spans import MOST_PIECES, count_pieces, side_keys, spans_of
from hybrid.exact.hour.counts.pieces import PIECE, PRICED, narrow, with_chords
from hybrid.exact.hour.counts.responses import MEMBER, MIX_ROWS, respond
from hybrid.exact.hour.counts.search import CountSearch
from hybrid.exact.hour.proof import MOST_STEPS
from hybrid.exact.hour.searching import Searcher

# Counted in work, so that a solve stays deterministic. The tree has one call to itself. Then the counts take
# turns of a few tens of milliseconds, and give up after about twenty seconds.
_PATIENCE = 1_000_000
_WORK_PER_TURN = 2_000_000
_MOST_WORK = 1_500_000_000
# Pieces of 72 bytes.
_MOST_HELD = 3_000_000


class Counter:
    """Takes turns with a search that does not end quickly."""

    def __init__(self, problem: Problem, *, with_proof: bool) -> None:
        self._problem, self._with_proof = problem, with_proof
        self._own: CountSearch | None = None
        self._considered = self.running = False
        self.bound = -math.inf

    def help(self, searcher: Searcher) -> None:
        """Call this after each advance of the search. It may give the search a cheaper dispatch."""
        if not self._considered and searcher.work >= _PATIENCE and (outputs := searcher.outputs) is not None:
            self._considered, self._own = True, self._set_out(searcher, outputs)
        own = self._own
        if own is None:
            return
        latest = own.work + _WORK_PER_TURN
        while not own.finished and own.work < latest:
            own.advance()
            if own.work > _MOST_WORK or own.held > _MOST_HELD or own.proof_size > MOST_STEPS:
                own.abandon()
        self.bound, self.running = own.bound, not own.finished

    def _set_out(self, searcher: Searcher, outputs: Floats) -> CountSearch | None:
        problem = self._problem
        units = [spans_of(unit, problem.valve_origin) for unit in problem.units]
        rippled = any(span.amplitude for spans in units for span in spans)
        if side_keys(problem) or not rippled or count_pieces(units) > MOST_PIECES:
            return None
        return CountSearch(units, searcher, outputs, with_proof=self._with_proof)

    @property
    def proof(self) -> dict[str, Any]:
        """The keys of a certificate that prove `bound`."""
        return {} if self._own is None else self._own.proof()


def compile_counts() -> None:
    """Compile or load the kernels, on one piece."""
    spans = np.zeros(1, CURVE)
    pieces, priced = with_chords(np.zeros(1, PIECE), spans), np.zeros(1, PRICED)
    members, limits = np.zeros(1, MEMBER), np.zeros((1, 2), np.int64)
    respond(pieces, members, limits, 0.0, 0.0, priced, np.zeros(1), np.zeros((len(MIX_ROWS), 1)), np.zeros(1))
    narrow(pieces, priced, np.zeros(1))
