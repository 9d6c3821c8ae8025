"""The box's enclosures, against the one evaluation: they lose no point, and they are nearly tight."""

import math
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_DOWN, ROUND_HALF_EVEN, Context, Decimal

import numpy as np
import pytest

from edmodel import Losses, Problem, Segment, Unit, evaluate
from hybrid.auditing.box import Box, can_balance, cost_ranges, distance, stuck_units
from hybrid.auditing.dispatch_checks import check
from hybrid.auditing.printed import cost_readings
from tests.systems import random_problem

ROUNDINGS = (ROUND_HALF_EVEN, ROUND_DOWN, ROUND_CEILING)


def awkward_output(rng, problem, unit):
    """An allowed output, most often on or beside a limit, a zone's edge, a fuel break or a valve point."""
    lo, hi = (ranges := unit.allowed_ranges())[rng.integers(len(ranges))]
    places = [lo, hi, rng.uniform(lo, hi)]
    for part in unit.segments:
        places.append(part.lo)
        if part.has_valve_points:
            origin = unit.pmin if problem.valve_origin == "unit" else part.lo
            places.append(origin + rng.integers(4) * math.pi / abs(part.valve_frequency))
    nudge = rng.choice([0, 1, -1]) * 10 ** rng.uniform(-7, 0)
    return float(np.clip(rng.choice(places) + nudge, lo, hi))


def feasible_cases(count):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        problem = random_problem(seed, units=int(rng.integers(1, 7)), losses=seed % 2 == 0)
        if all(unit.allowed_ranges() for unit in problem.units):
            outputs = [awkward_output(rng, problem, unit) for unit in problem.units]
            yield rng, replace(problem, demand=problem.demand + evaluate(problem, outputs).mismatch), outputs


def printed(value, decimals, rounding):
    return Decimal(value).quantize(Decimal(1).scaleb(-int(decimals)), rounding)


def box_of(text):
    return Box.around([Decimal(output) for output in text.split()])


def test_no_way_of_printing_a_true_result_is_accused():
    tried = 0
    for rng, problem, outputs in feasible_cases(120):
        truth = evaluate(problem, outputs)
        assert truth.feasible
        for rounding in ROUNDINGS:
            decimals = rng.integers(0, 9)
            table = [printed(output, decimals, rounding) for output in outputs]
            significant = Context(prec=int(rng.integers(5, 9)), rounding=rounding)
            for shown in (
                table,
                [printed(output, 10, rounding) for output in table],
                [Decimal(f"{output.normalize():f}") for output in table],
                [significant.create_decimal(output) for output in outputs],
            ):
                cost = cost_readings(printed(truth.cost, rng.integers(0, 9), rounding))[0]
                assert check(problem, Box.around(shown), cost).faults == [], (problem, outputs, shown, cost)
                tried += 1
    assert tried > 1200


def test_cost_ranges_hold_every_sample_and_little_else():
    for rng, problem, outputs in feasible_cases(25):
        box = Box(np.array(outputs), np.full(len(outputs), rng.choice([30, 1, 0.01])))
        samples = np.array(
            [
                evaluate(problem, box.centre + shift * box.steps).unit_costs
                for shift in np.linspace(-1, 1, 201)
            ]
        )
        ranges = cost_ranges(problem, box)
        for _ in range(30):
            total = sum(rng.choice(costs) for costs in samples.T)
            assert distance(ranges, total, total) == 0
        samples = np.vstack([samples, evaluate(problem, outputs).unit_costs])
        least, most = samples.min(axis=0).sum(), samples.max(axis=0).sum()
        assert ranges[0][0] <= least <= most <= ranges[1][-1]
        if "fuels" not in problem.features:
            assert ranges[1][-1] - ranges[0][0] <= 1.2 * (most - least)


def test_signed_ranges_hold_the_signed_sine():
    unit = Unit.single_fuel(10, 200, linear=2, valve_amplitude=50, valve_frequency=-0.1)
    for output in range(10, 200, 7):
        for sign in (1, -1):
            lo, hi = cost_ranges(Problem([unit], 100), box_of(f"{output}.001"), sine_sign=sign)
            cost = 2 * (output + 0.001) + sign * 50 * math.sin(-0.1 * (10 - output - 0.001))
            assert cost - 0.01 < lo[0] <= cost <= hi[0] < cost + 0.01


def test_a_fuel_break_in_the_box_gives_both_costs_but_not_the_jump_between():
    fuels = [
        Segment(0, 100, constant=0, linear=1, quadratic=0),
        Segment(100, 200, constant=50, linear=1, quadratic=0),
    ]
    ranges = cost_ranges(Problem([Unit(0, 200, fuels)] * 2, 200), box_of("100.01 99.99"))
    assert [distance(ranges, cost, cost) == 0 for cost in (200, 225, 250, 275, 300)] == [True, False] * 2 + [
        True
    ]


def test_many_breaks_in_the_box_lose_no_sum():
    rng = np.random.default_rng(0)
    jumps = rng.uniform(1, 1000, 30)
    flat = {"linear": 0, "quadratic": 0}
    units = [
        Unit(0, 2, [Segment(0, 1, constant=0, **flat), Segment(1, 2, constant=jump, **flat)])
        for jump in jumps
    ]
    ranges = cost_ranges(Problem(units, 30), box_of("1 " * 30))
    for total in rng.integers(0, 2, (300, 30)) @ jumps:
        assert distance(ranges, total, total) == 0


@pytest.mark.parametrize(
    ("output", "allowed"),
    [("120.1", True), ("120.2", False), ("129.9", True), ("130.1", True), ("135.5", False), ("180.1", True),
     ("180.2", False), ("99.9", True), ("99.8", False)],
)  # fmt: skip
def test_a_unit_is_stuck_only_if_its_whole_side_of_the_box_is_barred(output, allowed):
    unit = Unit.single_fuel(100, 200, zones=[(120, 130), (130, 140)], previous=150, ramp_up=30)
    assert stuck_units(Problem([unit], 150), box_of(output)) == ([] if allowed else [0])


def test_a_unit_at_its_limit_cannot_make_up_a_shortfall():
    units = [Unit.single_fuel(0, 100), Unit.single_fuel(0, 100)]
    assert can_balance(Problem(units, 150.2), box_of("100.0 50.1"))
    assert not can_balance(Problem(units, 150.25), box_of("100.0 50.1"))
    assert can_balance(Problem(units, 149.9), box_of("100.0 50.1"))


def test_a_zone_inside_the_box_is_no_way_to_balance():
    unit = Unit.single_fuel(0, 100, zones=[(49.6, 50.4)])
    assert can_balance(Problem([unit], 50.5), box_of("50"))
    assert not can_balance(Problem([unit], 50), box_of("50"))


@pytest.mark.parametrize("curvature", [0.01, -0.01])
def test_the_curvature_of_losses_counts_where_their_slope_cancels_the_output(curvature):
    # At 50 MW the net output is flat, so only the second-order term reaches the demand.
    losses = Losses([[curvature]], [1 - 100 * curvature])
    problem = Problem([Unit.single_fuel(0, 100)], 51 - losses.at([51]), losses=losses)
    assert can_balance(problem, box_of("50"))
    assert not can_balance(replace(problem, demand=problem.demand - 2 * curvature), box_of("50"))


def test_a_mismatch_just_past_the_rounding_is_found():
    for _, problem, outputs in feasible_cases(60):
        box = Box(np.array(outputs), np.full(len(outputs), 1e-3))
        for sign in (1, -1):
            assert not can_balance(
                replace(problem, demand=problem.demand + sign * 1.5e-3 * len(outputs)), box
            )
