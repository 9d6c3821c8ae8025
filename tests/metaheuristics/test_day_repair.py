"""The repair of days, reserves and caps, against the one evaluation."""

from dataclasses import replace

import numpy as np
import pytest

import edmodel
from edmodel import Emission, InputError, Problem, Unit, evaluate
from edmodel.evaluation import held_reserves
from metaheuristics import Objective
from metaheuristics.repair.violations import violation
from metaheuristics.run import Run
from tests.metaheuristics.awkward import coupled_systems
from tests.systems import random_emission, random_problem


def candidates(objective, count, spread=0.0):
    margin = spread * (objective.upper - objective.lower)
    lower, upper = objective.lower - margin, objective.upper + margin
    return np.random.default_rng(0).uniform(lower, upper, (count, len(lower)))


def check_repairs(problem, count=10, spread=0.0):
    objective = Objective(problem, evaluations=count)
    points = candidates(objective, count, spread)
    for cost, repaired in zip(objective(points), objective.repair(points), strict=True):
        found = evaluate(problem, repaired.reshape(objective.shape))
        assert found.violations == ()
        assert cost == pytest.approx(found.objective, rel=1e-12)
    return objective.repair(points)


@pytest.mark.parametrize(
    ("system", "options"),
    [
        ("attaviriyanupap-10", {"reserve": "5%", "quick_reserve": "1.6%"}),
        ("attaviriyanupap-10-losses", {"reserve": "3.5%"}),
        ("basu-10-dynamic", {"emission_cap": 292_000}),
        ("panigrahi-5", {"emission_price": 2.0, "reserve": "5%"}),
        ("panigrahi-5", {"minimize": "emission"}),
        ("soroudi-4", {}),
        ("abido-6", {"emission_cap": 0.1942}),
        ("sinha-40", {"copies": 25, "emission_cap": 25 * 177_000}),
        ("gaing-15", {"demand": [2630, 2500, 2300, 2600, 2900]}),
        ("chiang-10", {"demand": [2700, 2400, 2500]}),
        ("sinha-13", {"demand": [1800]}),
    ],
)
def test_random_candidates_become_distinct_feasible_schedules_that_then_stay(system, options):
    problem = edmodel.load(system, **options)
    repaired = check_repairs(problem)
    assert len(np.unique(repaired, axis=0)) == len(repaired)
    assert Objective(problem, evaluations=1, seed=9).repair(repaired) == pytest.approx(repaired, abs=1e-7)


def test_repair_lands_on_every_awkward_system_and_never_claims_an_infeasible_one():
    for problem, optimum in coupled_systems():
        if optimum is None:
            objective = Objective(problem, evaluations=20)
            assert objective(candidates(objective, 20)).min() >= 1e100
            assert objective.best is None
        else:
            check_repairs(problem, spread=0.5)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
def test_a_peak_that_only_one_course_reaches(scale):
    """The slow unit must start at 60 and climb at its full ramp from the first hour."""
    slow = Unit.single_fuel(0, 100 * scale, ramp_up=10 * scale, ramp_down=10 * scale)
    problem = Problem([slow, Unit.single_fuel(0, 100 * scale)], [d * scale for d in (60, 80, 90, 100, 200)])
    for repaired in check_repairs(problem):
        assert repaired[::2] / scale == pytest.approx([60, 70, 80, 90, 100], abs=1e-4)


@pytest.mark.parametrize("seed", range(24))
def test_days_built_around_one_steep_schedule(seed):
    """Its reserves and emission are all but the problem's, so little else is feasible."""
    rng, base = np.random.default_rng(seed), random_problem(seed, losses=seed % 2 == 1)
    ramps = {"previous": None, "ramp_up": 30.0, "ramp_down": 20.0}
    units = [replace(unit, **ramps, emission=random_emission(rng)) for unit in base.units]
    rows = [[rng.uniform(*unit.allowed_ranges()[-1]) for unit in units]]
    for step in rng.choice([29.0, -19.0], 5):
        moved = zip(units, rows[-1], strict=True)
        rows.append([P + step * any(lo <= P + step <= hi for lo, hi in u.allowed_ranges()) for u, P in moved])
    schedule = np.array(rows)
    demands = [row.sum() - (base.losses.at(row) if base.losses else 0) for row in schedule]
    problem = replace(base, units=units, demand=demands)
    emission, held = evaluate(problem, schedule).emission, held_reserves(problem, schedule)[0]
    problem = replace(problem, reserve=(0.99 * held).tolist(), emission_cap=emission + 1e-4 * abs(emission))
    assert Objective(problem, evaluations=1).repair(schedule.ravel()) == pytest.approx(schedule.ravel())
    check_repairs(problem, count=3)


def test_a_limit_written_as_unlimited():
    slow = Unit.single_fuel(0, 1e9, ramp_up=10, ramp_down=10)
    check_repairs(Problem([slow, Unit.single_fuel(0, 100)], [100, 100, 100, 20, 120]))


def test_a_zone_that_must_be_crossed_before_the_first_hour():
    zoned = Unit.single_fuel(0, 100, zones=[(40, 70)], ramp_up=20, ramp_down=20)
    problem = Problem([zoned, Unit.single_fuel(0, 200)], [80, 90, 100, 290])
    assert check_repairs(problem)[:, 0].min() >= 70


def test_a_nearly_feasible_candidate_hardly_moves():
    slow = Unit.single_fuel(0, 100, ramp_up=10, emission=Emission(linear=1))
    clean = Unit.single_fuel(0, 100, emission=Emission())
    for problem, point in [
        (Problem([slow, clean], [100, 130]), [19.99, 80.01, 30, 100]),
        (Problem([slow, clean], 150, reserve=50), [90.01, 59.99]),
        (Problem([slow, clean], 100, emission_cap=70), [70.01, 29.99]),
    ]:
        objective = Objective(problem, evaluations=1)
        repaired = objective.repair(point)
        assert evaluate(problem, repaired.reshape(objective.shape)).feasible
        assert repaired == pytest.approx(point, abs=0.1)


def test_a_penalty_sees_balances_ramps_and_reserves():
    problem = Problem([Unit.single_fuel(0, 100, ramp_up=10)] * 2, [100, 108], reserve=[0, 24])
    search = Run(problem, seed=0, evaluations=1).search
    # Hour 2 is 3 MW over, unit 1 rises 12 MW too far, and the reserve is 4 MW short.
    assert violation(search.space, search.coupling, np.array([50.0, 50, 72, 39])) == pytest.approx(13)


def test_a_day_is_a_flat_vector():
    objective = Objective(edmodel.load("soroudi-4"), evaluations=1)
    assert (objective.shape, objective.bounds.shape) == ((24, 4), (96, 2))
    with pytest.raises(InputError, match="flatten each schedule"):
        objective(np.zeros((24, 4)))
