import math
from dataclasses import replace

import numpy as np
import pytest

import edmodel
import hybrid
from edmodel import Losses, Problem, Segment, Unit
from tests.systems import awkward_systems, known_optima, load_with_flags


def assert_proves(problem, optimum, tolerance):
    result = hybrid.solve(problem, certificate=True)
    assert result.status == "optimal"
    assert result.gap <= 1e-9
    assert result.cost == pytest.approx(optimum, abs=tolerance)
    assert result.lower_bound <= optimum + tolerance
    assert edmodel.evaluate(problem, result.dispatch, tolerance=1e-8).feasible
    assert hybrid.verify(problem, result.certificate) == hybrid.Verification(True, result.lower_bound)
    return result


@pytest.mark.parametrize(("system", "flags", "optimum"), known_optima())
def test_benchmark_optima(system, flags, optimum):
    assert_proves(load_with_flags(system, flags), optimum, 1e-6 + 1e-10 * optimum)


@pytest.mark.parametrize(
    ("problem", "optimum"), awkward_systems(), ids=lambda value: getattr(value, "name", "")
)
def test_awkward_systems(problem, optimum):
    if optimum is not None:
        assert_proves(problem, optimum, 3e-6)
        return
    result = hybrid.solve(problem, certificate=True)
    assert (result.status, result.dispatch, result.lower_bound) == ("infeasible", None, None)
    assert result.message
    assert hybrid.verify(problem, result.certificate) == hybrid.Verification(True, infeasible=True)


def line(lo, hi, constant, linear):
    return Segment(lo, hi, constant=constant, linear=linear, quadratic=0)


def test_optimum_on_the_cheap_side_of_a_fuel_break():
    stepped = Unit(0, 100, [line(0, 60.1, 0, 1), line(60.1, 100, 500, 1)])
    result = assert_proves(Problem([stepped, Unit.single_fuel(0, 100, linear=5)], 90), 60.1 + 5 * 29.9, 1e-9)
    assert result.dispatch[0] == 60.1


def test_a_ramp_reaches_a_fuel_break_that_binary_addition_misses():
    assert 195.7 + 0.1 < 195.8
    unit = Unit(100, 300, [line(100, 195.8, 900, 1), line(195.8, 300, 0, 1)], previous=195.7, ramp_up=0.1)
    assert_proves(Problem([unit, Unit.single_fuel(0, 100, linear=1)], 250), 250, 1e-9)


def test_demand_equal_to_the_capacity_in_decimal():
    assert 0.1 + 0.7 < 0.8
    units = [Unit.single_fuel(0, 0.1, linear=10), Unit.single_fuel(0, 0.7, linear=20)]
    assert_proves(Problem(units, 0.8), 15, 1e-9)


def test_the_point_between_two_touching_zones():
    unit = Unit.single_fuel(0, 100, linear=2, zones=[(0, 40), (40, 100)])
    assert assert_proves(Problem([unit], 40), 80, 1e-9).dispatch == (40,)


def test_equal_costs_are_not_ordered_when_their_losses_differ():
    twin = Unit.single_fuel(0, 100, linear=10, quadratic=-0.02)
    for near in (0, 1):
        losses = Losses(np.diag([1e-3, 1e-3]) - np.diag([near == 0, near == 1]) * 1e-3)
        result = assert_proves(Problem([twin, twin], 80, losses=losses), 672, 1e-7)
        assert result.dispatch[near] == pytest.approx(80)


def test_convex_units_share_one_incremental_cost():
    problem = edmodel.load("gaing-15", without=["zones", "ramps", "losses"])
    prices = [
        unit.segments[0].linear + 2 * unit.segments[0].quadratic * output
        for unit, output in zip(problem.units, hybrid.solve(problem).dispatch, strict=True)
        if unit.pmin < output < unit.pmax
    ]
    assert len(prices) > 1
    assert max(prices) - min(prices) < 1e-9


def test_a_million_valve_points_on_one_unit():
    rippled = Unit.single_fuel(0, 1000, quadratic=0.01, valve_amplitude=50, valve_frequency=1000 * math.pi)
    # Valve points are 0.001 MW apart, so the smooth optimum of 300 MW each is one.
    assert_proves(Problem([rippled, Unit.single_fuel(0, 1000, quadratic=0.01)], 600), 1800, 1e-5)


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (
            edmodel.load("sinha-40", demand=13000),
            "demand 13000 MW is above the 12722 MW that the units can give",
        ),
        (edmodel.load("sinha-40", demand=100), "demand 100 MW is below the 4817 MW that the units must give"),
        (edmodel.load("gaing-6", demand=1430), "at full output within their ramps, net of losses"),
        (Problem([Unit.single_fuel(0, 9, zones=[(1, 8)])] * 2, 5), "no outputs outside the zones sum to it"),
        (Problem([Unit.single_fuel(50, 90, previous=0, ramp_up=20)], 60), "it can ramp up to 20 MW"),
        (
            Problem([Unit.single_fuel(0, 900)], 300, losses=Losses([[1e-3]])),
            "plus the losses that they cause",
        ),
    ],
)
def test_infeasibility_is_proved_and_explained(problem, reason):
    result = hybrid.solve(problem, certificate=True)
    assert result.status == "infeasible"
    assert reason in result.message
    assert hybrid.verify(problem, result.certificate).infeasible


def test_an_output_past_the_peak_of_delivery():
    # P − P²/1000 = 160 at 200 and at 800 MW, and the falling cost prefers the second.
    problem = Problem([Unit.single_fuel(0, 900, linear=-1)], 160, losses=Losses([[1e-3]]))
    assert_proves(problem, -800, 1e-6)
    assert_proves(replace(problem, units=[Unit.single_fuel(0, 900, linear=1)]), 200, 1e-6)


@pytest.mark.parametrize("unlimited", [1e6, 1e9, 1e15])
def test_a_limit_written_for_unlimited(unlimited):
    problem = edmodel.load("sinha-13")
    imports = [
        Unit.single_fuel(0, unlimited, linear=20, quadratic=0.01),
        Unit.single_fuel(0, unlimited / 2, linear=20, quadratic=0.01),
        Unit.single_fuel(0, unlimited, linear=30, zones=[(10, 5000), (6000, 7000)]),
    ]
    assert_proves(replace(problem, units=[*problem.units, *imports]), 17963.829201, 1e-6)
    assert_proves(Problem(imports, 1000), 25000, 1e-6)
    assert_proves(Problem(imports[:1], 1000), 30000, 1e-6)
    assert_proves(Problem([replace(imports[0], pmin=50), imports[1]], 50), 1025, 1e-9)
    for demand in (-1, 100):
        gapped = Problem(imports[2:], demand)
        assert hybrid.verify(gapped, hybrid.solve(gapped, certificate=True).certificate).infeasible


def test_units_that_capping_makes_look_alike_are_not_ordered():
    curve = {"linear": 10, "quadratic": 0.01, "valve_amplitude": 50, "valve_frequency": 0.08}
    units = [Unit.single_fuel(0, 10_000, zones=[(50, 200)], **curve), Unit.single_fuel(0, 50, **curve)]
    assert_proves(Problem(units, 60), 669.526854, 1e-6)


def test_unlimited_twins_are_ordered():
    twin = Unit.single_fuel(0, 1e6, linear=10, quadratic=1e-3, valve_amplitude=200, valve_frequency=0.04)
    problem = Problem([twin] * 4, 500)
    result = hybrid.solve(problem, certificate=True)
    assert any(step["step"] == "order" for step in result.certificate["steps"])
    assert hybrid.verify(problem, result.certificate).lower_bound == result.lower_bound


def test_losses_so_heavy_that_the_price_is_zero():
    units = [Unit.single_fuel(0, 400), Unit.single_fuel(100, 300, constant=100, linear=10, quadratic=0.01)]
    assert_proves(Problem(units, 70, losses=Losses([[2e-3, 1e-3], [1e-3, 1e-3]])), 3097.056275, 1e-6)


def test_losses_that_bend_smooth_units_downwards():
    # By symmetry 3P − loss = demand, and the true problem is convex along the balance.
    unit = Unit.single_fuel(-180, 80, constant=468, linear=9.91, quadratic=0.002)
    losses = Losses(-2e-4 * np.ones((3, 3)) - 6e-5 * np.eye(3))
    problem = Problem([unit] * 3, 30 - losses.at([10, 10, 10]), losses=losses)
    assert_proves(problem, 3 * (468 + 99.1 + 0.2), 1e-6)
