"""A day's minima in double precision are just below Arb's, and never above a value of the curve."""

import math
from dataclasses import replace

import numpy as np
import pytest
from flint import arb

import edmodel
import hybrid
from edmodel import Emission, Problem
from hybrid.certificates.arithmetic import ROUNDING, precise, rounded
from hybrid.certificates.curves import curves_of
from hybrid.certificates.day.hours import Hour, check_tree
from hybrid.certificates.day.minima import least_values
from hybrid.certificates.day.pieces import costs_and_emissions
from hybrid.certificates.hour.enclosures import least_value
from hybrid.certificates.hour.lagrangian import Lagrangian, least_on
from hybrid.certificates.identity import heading
from hybrid.certificates.losses import SplitLosses
from hybrid.certificates.replay import Rejected
from hybrid.certificates.sides import side_constraints
from hybrid.certificates.spans import Span, spans_within
from tests.days import random_day
from tests.resources import random_resources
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


@pytest.mark.parametrize("seed", range(24))
def test_cuts_and_leaves_prove_what_they_do_in_ball_arithmetic(seed):
    rng, problem = np.random.default_rng(seed), random_resources(seed, hours=1, losses=seed % 2 == 0)
    sides, count = side_constraints(problem), len(problem.units)
    spans = [spans_within(unit, problem.valve_origin, unit.pmin, unit.pmax) for unit in problem.units]
    curves = curves_of(problem, spans, sides, 0)
    diagonals = {"diagonal_under": [-0.01] * count, "diagonal_over": [0.01] * count}
    losses, limits = problem.losses and SplitLosses(problem.losses, diagonals), [s.limits[0] for s in sides]

    def place_on(curve):
        span = int(rng.integers(len(curve.spans)))
        return span, float(rng.uniform(*curve.spans[span][:2]))

    places = [sorted(place_on(curve) for _ in range(3)) for curve in curves]
    box, (span, at) = [(lowest, highest) for lowest, _, highest in places], places[0][1]
    price = {"step": "price", "multiplier": rng.normal(5, 10), "tangent": [at for _, (_, at), _ in places]}
    price["sides"] = rng.exponential(3, len(sides)).tolist()
    cut, leaf = {"step": "cut", "unit": 0, "span": span, "at": at, "keep": "above"}, {"step": "leaf"}
    demand, hourly = problem.demands[0], list(range(len(sides)))
    hour = Hour(curves, box, demand, losses, np.array([rounded(own) for own in limits]), hourly, [], {})
    with precise():
        known = Lagrangian(curves, demand, losses, limits, arb(0)).price(box, price)
        dropped = least_on(curves[0], (box[0][0], (span, at)), known.added[0])
        bound, of_cut = float(known.bound), float(known.bound - known.least[0] + dropped)
        check_tree(hour, [price, cut, leaf], bound - 1e-8)
        for steps, claim, words in [
            ([price, leaf], bound, "leaf at step 2"),
            ([price, cut, leaf], of_cut, "step 2 cuts off"),
            *([([price, cut, leaf], of_cut - 1e-8, "leaf at step 3")] if of_cut > bound + 1e-6 else []),
        ]:
            with pytest.raises(Rejected, match=words):
                check_tree(hour, steps, claim)


@pytest.mark.parametrize("multiple", [2, -6])
def test_underflow_proves_no_cost_where_there_is_none(multiple):
    problem, least = Problem([edmodel.Unit.single_fuel(5.25, 5.25)] * 2, [10.5, 10.5]), math.ulp(0.0)
    hour = {"bound": least, "steps": [{"step": "price", "multiplier": multiple * least}, {"step": "leaf"}]}
    proof = {"lower_bound": least, "steps": [{"step": "hours", "bands": [], "hours": [hour, hour]}]}
    assert "too near zero" in (hybrid.verify(problem, heading(problem) | proof).reason or "")


@pytest.mark.parametrize(
    ("first", "ramp", "second"), [(287.6, 255.7, 31.9), (8.3, 7.6, 0.7), (128.3, 100, 28.3)]
)
@pytest.mark.parametrize("way", [1, -1])
def test_a_ramp_that_is_met_in_decimal_leaves_the_box_its_schedule(first, ramp, second, way):
    outputs = [first, second][::way]
    unit = edmodel.Unit.single_fuel(
        0, 300, ramp_up=ramp, ramp_down=ramp, hourly_pmin=outputs, hourly_pmax=outputs
    )
    problem = Problem([unit], outputs)
    proof = {"lower_bound": None, "steps": [{"step": "leaf"}]}
    assert hybrid.verify(problem, heading(problem) | proof).reason == "step 1 fails: its box is not empty"
