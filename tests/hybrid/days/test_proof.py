"""An hour's steps are moved from the pieces that kinks make to the units' own spans."""

from types import SimpleNamespace

import numpy as np
import pytest

import hybrid
from edmodel import Problem, Unit
from edmodel.compiled.problem import compiled_problem
from hybrid.certificates.identity import heading
from hybrid.exact.day.proof import _on_spans


@pytest.mark.parametrize("entered", ["below", "above"])
@pytest.mark.parametrize(("kept", "slopes"), [("below", (3, 1)), ("above", (1, 3))])
def test_a_split_at_a_kink_that_was_just_cut_leaves_one_half(kept, slopes, entered):
    problem = Problem([Unit.single_fuel(0, 10, linear=slope) for slope in slopes], [12, 12])  # 16 $ an hour.
    after_first_piece = {"unit": 0, "span": 0, "at": None}
    closing, empty = [{"step": "price", "multiplier": 3.0}, {"step": "leaf"}], [{"step": "leaf"}]
    steps = [
        {"step": "price", "multiplier": 2.0},
        {"step": "cut", **after_first_piece, "keep": kept},
        {"step": "split", **after_first_piece, "keep": entered},
        *(closing + empty if entered == kept else empty + closing),
    ]
    hour = SimpleNamespace(
        solver=SimpleNamespace(proof=lambda: {"steps": steps}),
        pieces=SimpleNamespace(first=np.array([0, 2, 3]), hi=np.array([5.0, 10, 10])),
        sources=np.array([0, 0, 1]),
    )
    proof = {"bound": 15.9, "steps": _on_spans(compiled_problem(problem), hour)}
    whole = [{"step": "hours", "bands": [], "hours": [proof, proof]}]
    assert hybrid.verify(problem, {**heading(problem), "lower_bound": 31.7, "steps": whole}).reason is None
