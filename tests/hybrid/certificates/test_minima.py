"""A day's minima in double precision are just below Arb's, and never above a value of the curve."""

import math
from dataclasses import replace

import numpy as np
import pytest
from flint import arb

import edmodel
import hybrid
from edmodel import Emission, Problem
from hybrid.certificates.arithmetic import ROUNDING, precise
from hybrid.certificates.day.minima import least_values
from hybrid.certificates.day.pieces import costs_and_emissions
from hybrid.certificates.hour.enclosures import least_value
from hybrid.certificates.identity import heading
from hybrid.certificates.spans import Span
from tests.days import random_day
from tests.systems import in_currency


def random_curve(rng, money, power):
    lo = rng.uniform(-50, 200)
    hi = lo + rng.choice([0, 1e-9, 3, 60, 400]) * rng.random()
    quadratic = rng.choice([0, -0.01, 0.001, 0.3]) * rng.random()
    linear = -2 * quadratic * rng.uniform(lo, hi) + rng.choice([0, 0.01, 9]) * rng.normal()
    amplitude, frequency = rng.choice([0, 0.01, 5, 400]), rng.choice([0.04, 0.09, 2, 900])
    costs = money * np.array([rng.normal() * 300, linear / power, quadratic / power**2, amplitude])
    span = Span(*map(float, (lo * power, hi * power, *costs, frequency / power, rng.choice([lo, 7]) * power)))
    growth = rng.choice([0, 0.5]) * money, rng.uniform(-0.03, 0.03) / power
    return span, Emission(0, 0, 0, *map(float, growth))


@pytest.mark.parametrize(("money", "power"), [(1, 1), (1e-9, 1), (1e9, 1), (1, 1e-6), (1, 1e6)])
def test_minima_agree_with_ball_arithmetic(money, power):
    rng = np.random.default_rng(0)
    spans, emissions = zip(*(random_curve(rng, money, power) for _ in range(200)), strict=True)
    ends = np.array([span[:2] for span in spans]).T
    cost, emission = costs_and_emissions(spans, emissions, *ends)
    pieces = cost.plus(1.0, emission)
    found = least_values(pieces, ends, np.arange(len(spans)), np.full(len(spans), math.inf))
    with precise():
        for span, own, least, size in zip(spans, emissions, found, pieces.size, strict=True):
            floor = least_value(span, span.lo, span.hi, arb(0), arb(0), arb(own.exp_amplitude), own.exp_rate)
            # Rounding uses less than half of the margin.
            assert 0.5 < float(floor - least) / (ROUNDING * size) < 1.5


@pytest.mark.parametrize("factor", [1e-6, 1, 1e9])
@pytest.mark.parametrize("seed", range(6))
def test_a_minimum_with_bands_is_just_under_every_sample(seed, factor):
    rng = np.random.default_rng(seed)
    own = in_currency(random_day(seed, units=1), factor).units[0]
    own = replace(own, previous=None, zones=(), ramp_up=1e4, ramp_down=None)
    problem, price = Problem([own], [own.pmax] * 2), rng.normal() * 10 * factor
    fills = [(*sorted(rng.uniform(own.pmin, own.pmax, 2)), rng.random() * 5 * factor) for _ in range(4)]

    def value(output):
        added = sum(slope * (min(max(output, start), end) - start) for start, end, slope in fills)
        return edmodel.evaluate(Problem([own], 0), [output]).cost - added - price * output

    marks = [end for fill in fills for end in fill[:2]] + [segment.lo for segment in own.segments]
    sampled = min(map(value, [*np.linspace(own.pmin, own.pmax, 500), *marks])) + price * own.pmax
    bands = [
        {"unit": 0, "higher": 1, "lower": 0, "start": start, "end": end, "multiplier": slope}
        for start, end, slope in fills
    ]

    def proves(bound):
        steps = [{"step": "price", "multiplier": price}, {"step": "leaf"}]
        hours = [{"bound": bound, "steps": steps}, {"bound": -1e30, "steps": steps}]
        proof = {"lower_bound": -1e31, "steps": [{"step": "hours", "bands": bands, "hours": hours}]}
        return hybrid.verify(problem, heading(problem) | proof).valid

    assert proves(sampled - 10 * factor)
    assert not proves(sampled)
