"""Days whose optimum, or a feasible schedule, is known from elsewhere."""

import json
import re
import signal
from dataclasses import replace

import numpy as np
import pytest

import edmodel
import hybrid
from edmodel import Losses, Problem, Unit
from hybrid.methods import Request
from hybrid.solving import run_request
from tests.days import awkward_days
from tests.systems import DATA


def proven(problem, **options):
    """The result, once its certificate has passed through JSON and been verified."""
    result = hybrid.solve(problem, certificate=True, time_limit=600, **options)
    verification = hybrid.verify(problem, json.loads(json.dumps(result.certificate)))
    assert (verification.valid, verification.reason) == (True, None)
    assert verification.lower_bound == (result.lower_bound and pytest.approx(result.lower_bound, rel=1e-14))
    return result


@pytest.mark.parametrize(("problem", "optimum"), awkward_days(), ids=lambda value: getattr(value, "name", ""))
def test_awkward_days_are_proven(problem, optimum):
    result = proven(problem)
    if optimum is None:
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal"
        assert result.objective == pytest.approx(optimum, abs=3e-3)


def test_a_convex_day_is_proven_at_its_published_cost():
    result = proven(edmodel.load("soroudi-4"))
    assert (result.status, round(result.cost, 2)) == ("optimal", 647964.46)


def test_five_units_over_a_day_are_proven():
    result = proven(edmodel.load("panigrahi-5", without="losses"), gap=1e-6)
    assert (result.status, round(result.cost, 2)) == ("optimal", 42524.28)


@pytest.mark.parametrize(
    ("file", "options", "gap"),
    [
        ("attaviriyanupap-10", {}, 1e-3),
        ("attaviriyanupap-10.reserve", {"reserve": "5%"}, 3e-3),
        ("attaviriyanupap-10.copies-3", {"copies": 3}, 1e-3),
        ("attaviriyanupap-10-losses.reserve", {"reserve": "3.5%"}, 4e-3),
        ("panigrahi-5.reserve", {"reserve": "5%"}, 1e-4),
    ],
)
def test_no_bound_is_above_a_known_schedule(file, options, gap):
    problem = edmodel.load(file.split(".")[0], **options)
    schedule = np.loadtxt(DATA / "schedules" / f"{file}.csv", delimiter=",", skiprows=1)[:, 1:]
    known = edmodel.evaluate(problem, schedule)
    assert known.feasible
    result = proven(problem, gap=gap)
    assert result.status == "optimal"
    assert known.cost * (1 - 2 * gap) < result.lower_bound <= known.cost


def test_a_day_without_ramps_is_the_sum_of_its_hours():
    demands = [1800, 2520, 1400.5]
    hours = [hybrid.solve(edmodel.load("sinha-13", demand=demand)).cost for demand in demands]
    result = proven(edmodel.load("sinha-13", demand=demands))
    assert (result.status, result.cost) == ("optimal", pytest.approx(sum(hours), rel=1e-9))


def test_a_day_of_one_hour_is_that_hour():
    hour, day = (edmodel.load("gaing-6", demand=demand) for demand in (1263, [1263]))
    alone = hybrid.solve(hour)
    assert proven(day, start=[alone.dispatch]).dispatch == (pytest.approx(alone.dispatch, abs=1e-3),)


def test_an_unlimited_unit_does_not_keep_the_gap_open():
    day = edmodel.load("panigrahi-5", without="losses", demand=[410, 640, 420])
    costs = []
    for pmax in (700, 1e9):
        imports = Unit.single_fuel(0, pmax, linear=9, quadratic=0.01)
        result = proven(replace(day, units=[*day.units, imports]))
        assert result.status == "optimal"
        costs.append(result.cost)
    assert costs[0] == pytest.approx(costs[1], rel=2e-9)


def test_ramps_that_are_met_exactly_in_decimal_are_met():
    # In binary, 195.7 + 0.1 is short of 195.8, where the zone ends.
    unit = Unit.single_fuel(100, 300, linear=2, zones=[(195.7, 195.8)], ramp_up=0.1, ramp_down=0.1)
    result = proven(Problem([unit], [195.6, 195.7, 195.8, 195.9]))
    assert (result.status, result.cost) == ("optimal", pytest.approx(2 * 783.0))


def steep(demands, **options):
    units = [Unit.single_fuel(0, 100, linear=1 + k, ramp_up=10, ramp_down=10, **options) for k in range(2)]
    return Problem(units, demands)


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (steep([50, 60, 250, 60]), "in hour 3, demand 250 MW is above the 200 MW that the units can give"),
        (
            steep([50, 50, 50, 71, 71]),
            "rises by 21 MW from hour 3 to hour 4, and the units can ramp up by 20 MW",
        ),
        (steep([50, 65, 90], previous=10), "in hour 1, demand 50 MW is above the 40 MW"),
        (steep([20, 20], previous=150), "unit 1 has no output that it may take in hour 1"),
        (edmodel.load("attaviriyanupap-10-losses", reserve="5%"), "in hour 12, the reserve of 111 MW"),
        (
            edmodel.load("panigrahi-5", emission_cap=17000),
            r"the emission cap of 17000 is below the 1785\d.\d+ that the units must emit in 24 hours",
        ),
    ],
)
def test_infeasible_days_are_proven_and_name_their_hours(problem, reason):
    result = proven(problem)
    assert result.status == "infeasible"
    assert re.search(reason, result.message), result.message


def test_a_day_can_be_infeasible_although_each_pair_of_hours_is_not():
    units = [Unit.single_fuel(0, 100, linear=1, ramp_up=10), Unit.single_fuel(0, 20, linear=2)]
    demands = [40, 40, 65, 90, 90]
    assert all(hybrid.solve(Problem(units, demands[k : k + 2])).status == "optimal" for k in range(4))
    assert proven(Problem(units, demands)).message == (
        "the demand rises by 50 MW from hour 2 to hour 4, and the units can ramp up by 40 MW"
    )


def test_an_infeasible_day_keeps_the_users_labels():
    problem = replace(steep([90, 80, 50]), hour_labels=["06:00", "07:00", "08:00"])
    assert proven(problem).message == (
        "the demand falls by 30 MW from hour 2 (07:00) to hour 3 (08:00), "
        "and the units can ramp down by 20 MW"
    )


def test_losses_count_in_what_the_ramps_can_deliver():
    problem = replace(steep([50, 69.5]), losses=Losses(np.zeros((2, 2)), [0.05, 0.05]))
    assert proven(problem).message.endswith("can ramp up by at most 19 MW, net of losses")


def test_a_unit_that_must_fall_takes_away_less_than_its_output_with_losses():
    # The first unit delivers 80 MW and then nothing, so the net supply can rise by 20 MW.
    falling = Unit.single_fuel(0, 100, linear=1, hourly_pmin=[100, 0], hourly_pmax=[100, 0])
    rising = Unit.single_fuel(0, 200, linear=1, ramp_up=100)
    problem = Problem([falling, rising], [130, 180], losses=Losses(np.diag([0.002, 0.0])))
    assert proven(problem).message.endswith("can ramp up by at most 40 MW, net of losses")


def test_a_day_that_no_simple_cause_explains_says_how_far_it_misses():
    # In hour 2 the first unit cannot fall below 90 MW, and the second must be at 45 MW to reach 50.
    units = [Unit.single_fuel(0, 100, linear=1, ramp_down=10), Unit.single_fuel(0, 50, linear=2, ramp_up=5)]
    assert proven(Problem(units, [150, 130, 150])).message == (
        "no schedule meets the demand of hours 1 to 3 within the ramps; "
        "the nearest that was found misses them by 5 MW in all"
    )


def test_a_large_infeasible_day_is_refuted_by_its_units_paths():
    day = edmodel.load("attaviriyanupap-10", copies=5)
    demands = [*day.demand[:2], day.demand[1] + 2450, *day.demand[3:]]
    result = proven(day.modified(demand=demands))
    assert (result.status, result.certificate["steps"][0]["step"]) == ("infeasible", "paths")
    assert "rises by 2450 MW from hour 2 to hour 3, and the units can ramp up by 2400 MW" in result.message


def test_a_solve_is_the_same_every_time():
    problem = edmodel.load("attaviriyanupap-10", demand=[1036, 1258, 1480, 1776, 1554])
    first, second = (hybrid.solve(problem, gap=1e-6, time_limit=600) for _ in range(2))
    assert replace(first, seconds=0) == replace(second, seconds=0)


def test_a_limit_of_no_time_still_gives_a_proven_bound_and_keeps_a_start():
    problem = edmodel.load("attaviriyanupap-10")
    start = np.loadtxt(DATA / "schedules" / "attaviriyanupap-10.csv", delimiter=",", skiprows=1)[:, 1:]
    result = hybrid.solve(problem, time_limit=0, start=start, certificate=True)
    assert (result.status, result.message) == ("feasible", "stopped at the time limit")
    assert 1010000 < result.lower_bound < result.cost <= edmodel.evaluate(problem, start).cost
    assert hybrid.verify(problem, result.certificate).valid


def test_cost_and_bound_only_improve_and_ctrl_c_keeps_both():
    seen = []

    def watch(cost, bound):
        seen.append((np.inf if cost is None else cost, -np.inf if bound is None else bound))
        if seen[-1][1] > 1_013_000:
            signal.raise_signal(signal.SIGINT)
        return False

    problem = edmodel.load("attaviriyanupap-10")
    result = run_request(problem, Request("exact", 1e-9, 600, certificate=True, enough=watch))
    costs, bounds = map(list, zip(*seen, strict=True))
    assert (costs, bounds) == (sorted(costs, reverse=True), sorted(bounds))
    assert (result.status, result.interrupted) == ("feasible", True)
    assert hybrid.verify(problem, result.certificate).lower_bound == result.lower_bound
