import math

import pytest

from edmodel import Problem, Segment, Unit
from hybrid.reports.unit_rows import unit_rows

RIPPLE = {"valve_amplitude": 5, "valve_frequency": -math.pi / 20}


def held_by(unit, output, **options):
    return unit_rows(Problem([unit], output, **options), [output])[0].held_by


@pytest.mark.parametrize(
    ("fields", "output", "expected"),
    [
        ({}, 50, "free"),
        ({}, 10, "pmin"),
        ({}, 100 - 1e-8, "pmax"),
        ({}, 99.999, "free"),
        ({"previous": 50, "ramp_up": 10.1, "ramp_down": 20}, 60.1, "ramp up"),
        ({"previous": 50, "ramp_up": 10.1, "ramp_down": 20}, 30, "ramp down"),
        ({"previous": 90, "ramp_up": 10}, 100, "pmax, ramp up"),
        ({"zones": [(40, 60)]}, 60, "zone edge"),
        ({"zones": [(0, 10)]}, 10, "pmin"),
        ({"zones": [(50, 50)]}, 50, "free"),
        (RIPPLE, 70, "valve point"),
        (RIPPLE, 70 - 1e-8, "valve point"),
        (RIPPLE, 60, "free"),
        (RIPPLE, 10, "pmin"),
        ({**RIPPLE, "zones": [(30, 40)]}, 30, "zone edge, valve point"),
        ({**RIPPLE, "valve_amplitude": 0}, 70, "free"),
    ],
)
def test_what_holds_a_unit(fields, output, expected):
    assert held_by(Unit.single_fuel(10, 100, linear=1, **fields), output) == expected


def two_segments(first_fuel, second_fuel):
    terms = {"linear": 1, "quadratic": 0, **RIPPLE}
    lower = Segment(10, 45, constant=50, fuel=first_fuel, **terms)
    return Unit(10, 100, [lower, Segment(45, 100, constant=0, fuel=second_fuel, **terms)])


def test_a_break_shows_the_fuel_that_is_paid_for():
    (row,) = unit_rows(Problem([two_segments("coal", "gas")], 45), [45])
    assert (row.fuel, row.cost, row.held_by) == ("gas", 45, "fuel break")
    assert held_by(two_segments(None, None), 45) == "segment break"


@pytest.mark.parametrize(("origin", "on", "off"), [("segment", 65, 70), ("unit", 70, 65)])
def test_valve_points_follow_the_origin(origin, on, off):
    unit = two_segments("coal", "gas")
    assert [held_by(unit, output, valve_origin=origin) for output in (on, off)] == ["valve point", "free"]
