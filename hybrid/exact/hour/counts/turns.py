"""The search on counts as a second bound, which takes turns with the tree."""

import math
from functools import cache
from typing import Any

import numpy as np

from edmodel import Problem
from edmodel.compiled.curves import CURVE
from hybrid.certificates.spans import MOST_PIECES, count_pieces, spans_of
from hybrid.exact.hour import tuning
from hybrid.exact.hour.constraint_generation import HourSolver
from hybrid.exact.hour.counts.pieces import PIECE, PRICED, narrow, with_chords
from hybrid.exact.hour.counts.responses import MEMBER, MIX_ROWS, respond
from hybrid.exact.hour.counts.search import CountSearch
from hybrid.running.turns import Steps


class CountBound:
    def __init__(self, *, with_proof: bool) -> None:
        self.delay, self.share = tuning.COUNTS_DELAY, tuning.COUNTS_SHARE
        self.bound = -math.inf
        self._with_proof = with_proof
        self._search: CountSearch | None = None

    def steps(self, problem: Problem, solver: HourSolver) -> Steps[None]:
        """One node a step. The solver must have a dispatch, and may be given cheaper ones."""
        units = [spans_of(unit, problem.valve_origin) for unit in problem.units]
        if not any(span.amplitude for spans in units for span in spans) or count_pieces(units) > MOST_PIECES:
            return
        assert solver.outputs is not None
        self._search = search = CountSearch(units, solver.tree, solver.outputs, with_proof=self._with_proof)
        while not search.finished:
            before = search.work
            search.advance()
            solver.review_incumbent()
            too_large = search.held > tuning.MOST_OPEN_PIECES or search.proof_size > tuning.MOST_PROOF_STEPS
            if too_large or search.work > tuning.MOST_COUNTS_WORK:
                search.abandon()
            self.bound = search.bound
            yield search.work - before

    def proof(self) -> dict[str, Any]:
        """The keys of a certificate that prove `bound`."""
        return {} if self._search is None else self._search.proof()


@cache
def compile_counts() -> None:
    """Compile or load the kernels, on one piece."""
    spans = np.zeros(1, CURVE)
    pieces, priced = with_chords(np.zeros(1, PIECE), spans), np.zeros(1, PRICED)
    members, limits = np.zeros(1, MEMBER), np.zeros((1, 2), np.int64)
    respond(pieces, members, limits, 0.0, 0.0, priced, np.zeros(1), np.zeros((len(MIX_ROWS), 1)), np.zeros(1))
    narrow(pieces, priced, np.zeros(1))
