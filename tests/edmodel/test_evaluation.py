import math

import numpy as np
import pytest

from edmodel import InputError, Losses, Problem, Segment, Unit, evaluate
from tests.systems import random_problem


def stated_cost(unit, output, valve_origin):
    """Format 1's definition, word for word."""
    costs = []
    for part in unit.segments:
        if part.lo <= output <= part.hi:
            origin = part.lo if valve_origin == "segment" else unit.pmin
            ripple = abs(part.valve_amplitude * math.sin(part.valve_frequency * (origin - output)))
            costs.append(part.constant + part.linear * output + part.quadratic * output**2 + ripple)
    return min(costs)


@pytest.mark.parametrize("seed", range(20))
def test_costs_and_feasibility_follow_the_definition(seed):
    problem = random_problem(seed, units=8)
    rng = np.random.default_rng(seed)
    for _ in range(10):
        dispatch = [
            float(rng.choice([rng.uniform(unit.pmin, unit.pmax), unit.pmin, unit.segments[0].hi]))
            for unit in problem.units
        ]
        pairs = list(zip(problem.units, dispatch, strict=True))
        evaluation = evaluate(problem, dispatch)
        costs = [stated_cost(unit, output, problem.valve_origin) for unit, output in pairs]
        assert evaluation.unit_costs == pytest.approx(costs, rel=1e-12, abs=1e-9)
        assert evaluation.cost == pytest.approx(sum(costs), rel=1e-12, abs=1e-9)
        allowed = [any(lo <= output <= hi for lo, hi in unit.allowed_ranges()) for unit, output in pairs]
        blamed = {violation.unit for violation in evaluation.violations}
        assert [index not in blamed for index in range(8)] == allowed


def two_fuels(gas_constant):
    coal = Segment(0, 50, constant=100, linear=1, quadratic=0, fuel="coal")
    gas = Segment(50, 100, constant=gas_constant, linear=1, quadratic=0, fuel="gas")
    return Problem([Unit(0, 100, [coal, gas])], 50)


@pytest.mark.parametrize(
    ("gas_constant", "output", "fuel", "cost"),
    [
        (20, 50, "gas", 70),
        (20, math.nextafter(50, 0), "coal", 150),
        (300, 50, "coal", 150),
        (300, math.nextafter(50, 100), "gas", 350),
        (20, -5, "coal", 95),
        (300, 105, "gas", 405),
    ],
)
def test_the_cheaper_fuel_applies_only_on_the_break_itself(gas_constant, output, fuel, cost):
    evaluation = evaluate(two_fuels(gas_constant), [output])
    assert evaluation.fuels == (fuel,)
    assert evaluation.segments == (["coal", "gas"].index(fuel),)
    assert evaluation.cost == pytest.approx(cost)


@pytest.mark.parametrize(("origin", "cost"), [("segment", 7 * math.sin(1)), ("unit", 7 * math.sin(3))])
def test_the_valve_origin_sets_the_phase_and_ramps_do_not(origin, cost):
    terms = {"constant": 0, "linear": 0, "quadratic": 0, "valve_amplitude": -7, "valve_frequency": 0.1}
    unit = Unit(10, 90, [Segment(10, 30, **terms), Segment(30, 90, **terms)], previous=40, ramp_down=3)
    assert evaluate(Problem([unit], 40, valve_origin=origin), [40]).cost == pytest.approx(cost)


def test_losses_follow_krons_formula_with_an_asymmetric_matrix():
    losses = Losses([[1e-4, 3e-4], [-1e-4, 2e-4]], [0.01, -0.02], 0.5)
    evaluation = evaluate(Problem([Unit.single_fuel(0, 200)] * 2, 140, losses=losses), [100, 50])
    assert evaluation.losses == pytest.approx(1 + 1.5 - 0.5 + 0.5 + 1 - 1 + 0.5)
    assert evaluation.mismatch == pytest.approx(7)
    assert [violation.message for violation in evaluation.violations] == [
        "the outputs are 7 MW above demand plus losses"
    ]


@pytest.mark.parametrize(
    ("output", "broken"),
    [
        (8, {"pmin": 2, "ramp_down": 12}),
        (15, {"ramp_down": 5}),
        (20 - 5e-8, {}),
        (20 - 2e-7, {"ramp_down": 2e-7}),
        (40, {}),
        (40 + 5e-8, {}),
        (43, {"zone": 3}),
        (58, {"zone": 2}),
        (95, {"ramp_up": 5}),
        (101, {"pmax": 1, "ramp_up": 11}),
    ],
)
def test_each_violation_has_its_unit_and_amount(output, broken):
    unit = Unit.single_fuel(10, 100, zones=[(40, 60)], previous=50, ramp_up=40, ramp_down=30, name="North")
    evaluation = evaluate(Problem([Unit.single_fuel(0, 5), unit], output + 5), [5, output])
    assert {violation.kind: violation.amount for violation in evaluation.violations} == pytest.approx(broken)
    assert evaluation.feasible == (not broken)
    for violation in evaluation.violations:
        assert violation.unit == 1
        assert violation.message.startswith("unit 2 ('North') at ")


def test_the_tolerance_can_be_widened():
    problem = Problem([Unit.single_fuel(0, 100)], 50)
    (violation,) = evaluate(problem, [49.99]).violations
    assert (violation.kind, violation.unit) == ("balance", None)
    assert "0.01 MW short of demand" in violation.message
    assert evaluate(problem, [49.99], tolerance=0.02).feasible


@pytest.mark.parametrize(
    ("dispatch", "cause"),
    [
        ([1], "1 outputs? for 2 units"),
        ([[1, 2]], "flat list"),
        (None, "list of numbers"),
        (["a", "b"], "list of numbers"),
        ([1, math.nan], "the output of unit 2 is nan"),
        ([1, 10**400], "number"),
    ],
)
def test_a_bad_dispatch_is_refused(dispatch, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(Problem([Unit.single_fuel(0, 100)] * 2, 50), dispatch)
