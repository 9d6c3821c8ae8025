from decimal import Decimal

import numpy as np
import pytest

from hybrid.wording.numbers import bound_text, fixed, gap_text, megawatts


@pytest.mark.parametrize(
    ("bound", "text"),
    [
        (121412.53549, "121412.5354"),
        (0.3, "0.3000"),
        (-1e-9, "-0.0001"),
        (-0.0, "0.0000"),
        (1e30, f"{10**30}.0000"),
    ],
)
def test_a_bound_is_rounded_down(bound, text):
    assert bound_text(bound) == text


def test_printing_never_strengthens_a_proof():
    rng = np.random.default_rng(0)
    for value in (rng.normal(size=2000) * 10.0 ** rng.integers(-14, 10, 2000)).tolist():
        assert float(bound_text(value)) <= value
        assert Decimal(repr(value)) - Decimal(bound_text(value)) < Decimal("0.0001")
        assert abs(value) <= float(gap_text(abs(value))) <= 1.1 * abs(value)


def test_zeros_and_whole_numbers_are_plain():
    assert (fixed(-1e-9), gap_text(0.0), megawatts(10500.0), megawatts(0.3)) == (
        "0.0000",
        "0",
        "10500",
        "0.3",
    )
