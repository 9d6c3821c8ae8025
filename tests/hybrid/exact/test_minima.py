"""The solver's and the checker's least value on one span, against each other and against a fine grid."""

import numpy as np
import pytest
from flint import arb

from edmodel.arrays import Curves
from edmodel.compiled.curves import curve_table
from edmodel.compiled.kernels import kernel
from hybrid.certificates.arithmetic import precise
from hybrid.certificates.hour.enclosures import least_value
from hybrid.certificates.spans import Span
from hybrid.exact.hour.minima import span_minimum


@kernel
def minimum(table, lo, hi, linear, quadratic, amplitude, rate):
    return span_minimum(table[0], lo, hi, linear, quadratic, amplitude, rate)


def random_case(rng, scale):
    """A span, and added terms that put a stationary point of the smooth part in or near it."""
    lo = rng.uniform(-50, 100)
    hi = lo + rng.choice([0, 1e-7, 5, 60, 300, 300])
    amplitude, frequency = rng.choice([0, 0.5, 20, 150]), rng.uniform(0.02, 0.3)
    quadratic = rng.choice([0, -0.3, -0.01, 0.003, 0.05, 0.6])
    rate, level = rng.choice([0, 0.005, -0.02, 0.05, -0.3, 0.3]), rng.uniform(lo - 20, hi + 20)
    height = rng.choice([0, 1e-3, 1, 50, 3000])
    linear = -2 * quadratic * level - rate * height + rng.normal() * rng.choice([0, 1])
    costs = scale * np.array([100, 7, 0.01, amplitude])
    span = Span(*map(float, (lo, hi, *costs, frequency * bool(amplitude), lo - rng.choice([0, 13]))))
    terms = scale * np.array([linear - 7, quadratic - 0.01, height * np.exp(-rate * level)])
    return span, (*terms.tolist(), float(rate))


def terms_at(span, terms, p):
    ripple = span.amplitude * abs(np.sin(span.frequency * (p - span.origin)))
    parabolas = span.constant + 0 * p, span.linear * p, span.quadratic * p * p, terms[0] * p, terms[1] * p * p
    return np.array([*parabolas, ripple, terms[2] * np.exp(terms[3] * p)])


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_the_least_value_with_an_exponential(scale):
    rng = np.random.default_rng(int(np.log10(scale)) + 9)
    for case in range(400):
        span, terms = random_case(rng, scale)
        table = curve_table(Curves(np.array([0, 1]), *np.array(span)[:, None]))
        output, value = minimum(table, span.lo, span.hi, *terms)
        with precise():
            proven = float(least_value(span, span.lo, span.hi, *map(arb, terms[:3]), terms[3]))
        reach = max(abs(span.lo), abs(span.hi))
        size = np.abs(terms_at(span, terms, output)).sum() + np.abs(terms_at(span, terms, reach)[:5]).sum()
        noise = 3e-14 * (size + span.amplitude)
        assert span.lo <= output <= span.hi, case
        assert value == pytest.approx(terms_at(span, terms, output).sum(), abs=noise), case
        assert value == pytest.approx(proven, abs=noise), case
        assert proven <= terms_at(span, terms, np.linspace(span.lo, span.hi, 2001)).sum(axis=0).min() + noise
