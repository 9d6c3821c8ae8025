"""The box's enclosures, against the one evaluation: they lose no point, and they are nearly tight."""

import math
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_DOWN, ROUND_HALF_EVEN, Context, Decimal

import numpy as np
import pytest

from edmodel import Emission, Losses, Problem, Segment, Unit, evaluate
from hybrid.analysis.auditing.box import (
    Box,
    cost_ranges,
    distance,
    emission_range,
    outputs_out_of_range,
    unbalanced_hours,
)
from hybrid.analysis.auditing.case import Figures
from hybrid.analysis.auditing.dispatch_checks import check
from hybrid.analysis.auditing.printed import readings_of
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
    """Hours are separated by semicolons."""
    rows = [[Decimal(output) for output in row.split()] for row in text.split(";")]
    return Box.around(rows, Problem([Unit.single_fuel(0, 100)] * len(rows[0]), 0))


def can_balance(problem, box):
    return not unbalanced_hours(problem, box)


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
                cost = readings_of(printed(truth.cost, rng.integers(0, 9), rounding))[0]
                assert check(problem, Box.around([shown], problem), Figures(cost)).faults == [], (
                    problem,
                    shown,
                )
                tried += 1
    assert tried > 1200


def test_cost_ranges_hold_every_sample_and_little_else():
    for rng, problem, outputs in feasible_cases(25):
        box = Box(np.array([outputs]), np.full((1, len(outputs)), rng.choice([30, 1, 0.01])))
        samples = np.array(
            [
                evaluate(problem, box.centre[0] + shift * box.steps[0]).unit_costs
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
    assert outputs_out_of_range(Problem([unit], 150), box_of(output)).tolist() == [[not allowed]]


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
        box = Box(np.array([outputs]), np.full((1, len(outputs)), 1e-3))
        for sign in (1, -1):
            assert not can_balance(
                replace(problem, demand=problem.demand + sign * 1.5e-3 * len(outputs)), box
            )


@pytest.mark.parametrize(
    ("outputs", "hours"),
    [
        ("10.11; 30.12; 20.11", []),
        ("10.11; 30.13; 20.13", []),
        ("10.11; 30.14; 20.14", [1]),
        ("10.11; 30.11; 20.08", [2]),
        ("10.11; 30.13; 50.15", [2]),  # Each step is within the rounding, but not both.
        ("10.11; 90.11; 90.11", [1]),
    ],
)
def test_ramps_allow_for_the_rounding_of_both_hours(outputs, hours):
    problem = Problem([Unit.single_fuel(0, 100, ramp_up=20, ramp_down=10)], [50] * 3)
    assert np.flatnonzero(outputs_out_of_range(problem, box_of(outputs))).tolist() == hours


def test_previous_binds_only_the_first_hour():
    problem = Problem([Unit.single_fuel(0, 100, previous=10, ramp_up=20, zones=[(60, 65)])], [50] * 3)
    assert outputs_out_of_range(problem, box_of("30; 50; 70")).tolist() == [[False]] * 3
    assert outputs_out_of_range(problem, box_of("35; 50; 62")).tolist() == [[True], [False], [True]]


def test_no_way_of_printing_a_true_schedule_is_accused():
    for rng, problem, _ in feasible_cases(40):
        units = [replace(unit, previous=None, ramp_up=None, ramp_down=None) for unit in problem.units]
        rows = np.array([[awkward_output(rng, problem, unit) for unit in units] for _ in range(4)])
        # Ramps, reserves and the cap all bind at the true schedule.
        changes = np.diff(rows, axis=0)
        curve = Emission(constant=3, linear=-0.2, quadratic=1e-3, exp_amplitude=0.1, exp_rate=0.01)
        units = [
            replace(unit, ramp_up=max(0, up), ramp_down=max(0, -down), emission=curve)
            for unit, up, down in zip(units, changes.max(axis=0), changes.min(axis=0), strict=True)
        ]
        day = replace(problem, units=units, demand=[0] * 4)
        truth = evaluate(day, rows)
        room = np.minimum([unit.pmax for unit in units] - rows, [unit.ramp_up for unit in units])
        day = replace(day, demand=truth.mismatch, reserve=room.sum(axis=1), emission_cap=truth.emission)
        assert evaluate(day, rows).feasible
        for rounding in ROUNDINGS:
            decimals = rng.integers(0, 7)
            box = Box.around([[printed(output, decimals, rounding) for output in row] for row in rows], day)
            figures = (readings_of(printed(value, 3, rounding))[0] for value in (truth.cost, truth.emission))
            assert check(day, box, Figures(*figures)).faults == []


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_the_emission_range_holds_every_sample_and_little_else(scale):
    curve = Emission(
        constant=4 * scale, linear=-0.5 * scale, quadratic=0.01 * scale, exp_amplitude=scale, exp_rate=0.02
    )
    problem = Problem([replace(Unit.single_fuel(0, 100), emission=curve)], 50)
    for centre in (5, 24, 90):
        least, most = emission_range(problem, Box(np.array([[centre]]), np.array([[5.0]])))
        samples = [
            evaluate(problem, [output]).emission for output in np.linspace(centre - 5, centre + 5, 101)
        ]
        assert least <= min(samples) <= max(samples) <= most
        assert most - least <= 1.2 * (max(samples) - min(samples))
