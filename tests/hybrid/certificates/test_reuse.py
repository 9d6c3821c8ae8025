import numpy as np
from flint import arb

from hybrid.certificates.arithmetic import precise
from hybrid.certificates.hour.reuse import Chord


def test_a_chord_is_the_minimum_wherever_it_is_used():
    rng, used = np.random.default_rng(0), 0
    with precise():
        for _ in range(50):
            lines, chord = rng.uniform(0, 100, (4, 2)).tolist(), Chord()
            for price in rng.normal(0, 1, 30).tolist():
                least = min(cost - arb(price) * output for cost, output in lines)
                if chord.low <= price <= chord.high:
                    assert abs(chord.intercept + chord.slope * price - least) < 1e-40
                    used += 1
                else:
                    chord = chord.adding(price, least)
    assert used > 300
