import math
import pickle
from dataclasses import FrozenInstanceError, replace
from decimal import Decimal

import numpy as np
import pytest

from edmodel import InputError, Segment, Unit


def segment(lo, hi, **terms):
    return Segment(lo, hi, **{"constant": 10, "linear": 2, "quadratic": 0.01, **terms})


def test_numbers_of_any_real_type_become_floats():
    unit = Unit.single_fuel(np.int64(10), Decimal("99.5"), linear=np.float32(2), zones=np.array([[20, 30]]))
    numbers = [unit.pmin, unit.pmax, unit.segments[0].linear, *unit.zones[0]]
    assert numbers == [10, 99.5, 2, 20, 30]
    assert {type(number) for number in numbers} == {float}


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (math.nan, "linear must be a finite number, not NaN"),
        (-math.inf, "linear must be a finite number, not -inf"),
        ("7", "linear must be a number, not '7'"),
        (True, "linear must be a number, not True"),
        (None, "linear must be a number, not None"),
        (1j, "linear must be a number"),
        (1e16, "linear 1e[+]16 is beyond the limit"),
        (10**400, "linear is beyond the limit"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_an_unusable_coefficient_is_named(value, cause):
    with pytest.raises(InputError, match=cause):
        segment(0, 1, linear=value)


@pytest.mark.parametrize(
    ("edges", "cause"),
    [
        ([], "at least one segment"),
        ([(20, 100)], "no segment covers pmin 10.0 to 20.0"),
        ([(10, 90)], "no segment covers 90.0 to pmax 100.0"),
        ([(10, 50), (50.001, 100)], "gap between segments, from 50.0 to 50.001"),
        ([(10, 60), (50, 100)], "overlap from 50.0 to 60.0"),
        ([(10, 100), (30, 40)], "overlap from 30.0 to 40.0"),
        ([(100, 10)], "lo 100 is above hi 10"),
    ],
)
def test_segments_must_cover_the_limits_once(edges, cause):
    with pytest.raises(InputError, match=cause):
        Unit(10, 100, [segment(lo, hi) for lo, hi in edges])


def test_segments_are_sorted_and_may_reach_past_the_limits():
    unit = Unit(10, 100, [segment(50, 120), segment(50, 50), segment(0, 50)])
    assert [(part.lo, part.hi) for part in unit.segments] == [(0, 50), (50, 50), (50, 120)]


def test_segments_may_come_from_a_generator():
    unit = Unit(10, 100, (segment(lo, hi) for lo, hi in [(10, 50), (50, 100)]))
    assert len(unit.segments) == 2


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"pmin": 300}, "pmin 300 is above pmax 100"),
        ({"zones": [(40, 30)]}, "from 40 to 30 ends before it starts"),
        ({"zones": [30, 40]}, "a zone must be a pair of numbers"),
        ({"zones": [(30, math.nan)]}, "a zone's end must be a finite number"),
        ({"previous": 50, "ramp_down": -5}, "ramp_down -5 is negative"),
        ({"previous": math.inf}, "previous must be a finite number"),
    ],
)
def test_a_bad_unit_is_refused(fields, cause):
    with pytest.raises(InputError, match=cause):
        Unit.single_fuel(**{"pmin": 10, "pmax": 100, **fields})


@pytest.mark.parametrize(
    ("fields", "ranges"),
    [
        ({}, [(10, 100)]),
        ({"zones": [(60, 70), (20, 30)]}, [(10, 20), (30, 60), (70, 100)]),
        ({"zones": [(20, 30), (30, 40)]}, [(10, 20), (30, 30), (40, 100)]),
        ({"zones": [(20, 50), (30, 40), (45, 60)]}, [(10, 20), (60, 100)]),
        ({"zones": [(10, 100)]}, [(10, 10), (100, 100)]),
        ({"zones": [(0, 20), (90, 200)]}, [(20, 90)]),
        ({"zones": [(0, 10), (50, 50)]}, [(10, 100)]),
        ({"zones": [(0, 200)]}, []),
        ({"previous": 50, "ramp_up": 5}, [(10, 55)]),
        ({"previous": 50, "ramp_up": 0, "ramp_down": 0}, [(50, 50)]),
        ({"previous": 0, "ramp_up": 5}, []),
        ({"previous": 50, "ramp_up": 20, "ramp_down": 5, "zones": [(40, 60)]}, [(60, 70)]),
    ],
)
def test_allowed_ranges(fields, ranges):
    assert Unit.single_fuel(10, 100, **fields).allowed_ranges() == ranges


def test_allowed_ranges_agree_with_the_definition_point_by_point():
    rng = np.random.default_rng(0)
    for _ in range(300):
        zones = np.sort(rng.integers(0, 24, (rng.integers(4), 2))).tolist()
        previous, up, down = rng.integers(0, 24, 3).tolist()
        unit = Unit.single_fuel(4, 20, zones=zones, previous=previous, ramp_up=up, ramp_down=down)
        ranges = unit.allowed_ranges()
        for output in np.arange(0, 24, 0.5).tolist():
            within = max(4, previous - down) <= output <= min(20, previous + up)
            allowed = within and not any(lo < output < hi for lo, hi in zones)
            assert sum(lo <= output <= hi for lo, hi in ranges) == allowed, (unit, output)


def test_a_ramp_reaches_the_figure_that_its_decimals_add_up_to():
    assert 195.7 + 0.1 < 195.8
    assert Unit.single_fuel(0, 300, previous=195.7, ramp_up=0.1).ramp_window == (-math.inf, 195.8)


def test_valve_points_need_both_an_amplitude_and_a_frequency():
    assert segment(0, 1, valve_amplitude=-3, valve_frequency=-0.1).has_valve_points
    assert not segment(0, 1, valve_amplitude=3).has_valve_points
    assert not segment(0, 1, valve_frequency=0.1).has_valve_points


def test_a_unit_is_a_frozen_value():
    zones = [[20, 30]]
    unit = Unit.single_fuel(10, 100, linear=2, zones=zones, name="North")
    zones[0][1] = 90
    assert unit.zones == ((20, 30),)
    assert {unit, pickle.loads(pickle.dumps(unit))} == {unit}
    with pytest.raises(FrozenInstanceError):
        unit.pmax = 5
    with pytest.raises(InputError, match="no segment covers"):
        replace(unit, pmax=200)
