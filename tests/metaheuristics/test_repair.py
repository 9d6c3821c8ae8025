"""The compiled cost, slopes and repair, against the one evaluation."""

import numpy as np
import pytest

import edmodel
from edmodel import Losses, Problem, Unit, evaluate
from edmodel.compiled.curves import curve_slopes
from edmodel.stuck import why_stuck
from metaheuristics.randomness import below, draw_others, seeded, uniform
from metaheuristics.repair.hour import counter_step, mismatch_of, nearest_allowed, repair
from metaheuristics.repair.tuning import ACCEPTABLE, PASSES
from metaheuristics.space import search_space, total_cost
from tests.systems import awkward_systems, random_problem


def repaired(problem, outputs, seed=0):
    outputs = np.array(outputs, dtype=np.float64)
    mismatch = repair(search_space(problem), outputs, seeded(seed), np.arange(len(outputs)), PASSES)
    return outputs, abs(mismatch) <= ACCEPTABLE


def test_generator_gives_the_reference_stream_of_splitmix64():
    random = np.array([1234567], dtype=np.uint64)
    words = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert [uniform(random) for _ in words] == [(word >> 11) / 2**53 for word in words]


def test_draws_cover_their_range_and_respect_exclusions():
    random, picks = seeded(1), np.zeros(3, np.int64)
    assert {below(random, 4) for _ in range(200)} == {0, 1, 2, 3}
    for _ in range(50):
        draw_others(random, 5, 1, 3, picks)
        assert sorted(picks) == [0, 2, 4]


@pytest.mark.parametrize("losses", [False, True])
def test_cost_and_mismatch_agree_with_the_evaluation(losses):
    for seed in range(40):
        problem, rng = random_problem(seed, units=5, losses=losses), np.random.default_rng(seed)
        if why_stuck(problem):
            continue
        anywhere = [rng.uniform(unit.pmin, unit.pmax) for unit in problem.units]
        on_fuel_breaks = [unit.segments[0].hi for unit in problem.units]
        for outputs in map(np.array, (anywhere, on_fuel_breaks)):
            expected = evaluate(problem, outputs)
            assert total_cost(search_space(problem), outputs) == pytest.approx(expected.cost, abs=1e-10)
            assert mismatch_of(search_space(problem), outputs) == pytest.approx(expected.mismatch, abs=1e-10)


def test_slopes_on_and_off_a_valve_point():
    unit = Unit.single_fuel(100, 600, linear=8, quadratic=0.001, valve_amplitude=300, valve_frequency=0.03)
    curve = search_space(Problem([unit], 300)).spans[0]
    assert curve_slopes(curve, 150.0) == pytest.approx([8.3 + 9 * np.cos(1.5)] * 2)
    assert curve_slopes(curve, 250.0) == pytest.approx([8.5 - 9 * np.cos(4.5)] * 2)
    valve_point = 100 + np.pi / 0.03
    assert curve_slopes(curve, valve_point) == pytest.approx(8 + 0.002 * valve_point + np.array([-9, 9]))


@pytest.mark.parametrize(
    ("output", "expected"), [(-5, 10), (15, 15), (24, 20), (25, 20), (26, 30), (34, 30), (36, 40), (99, 70)]
)
def test_nearest_allowed_output_follows_equations_29_and_31(output, expected):
    unit = Unit.single_fuel(10, 90, zones=[(20, 30), (30, 40)], previous=50, ramp_up=20)
    space = search_space(Problem([unit], 50))
    assert nearest_allowed(space.spans, space.units[0], float(output)) == expected


def test_repair_lands_on_every_awkward_system_and_never_claims_an_infeasible_one():
    for problem, optimum in awkward_systems():
        if why_stuck(problem):
            continue
        rng, landed = np.random.default_rng(0), 0
        for seed in range(30):
            outputs, claimed = repaired(problem, rng.uniform(-100, 700, len(problem.units)), seed)
            assert claimed == evaluate(problem, outputs).feasible, problem.name
            landed += claimed
        assert landed == 0 if optimum is None else landed >= 27, problem.name


def test_repair_leaves_a_feasible_dispatch_alone():
    problem = edmodel.load("gaing-15")
    feasible, _ = repaired(problem, np.full(15, 200.0))
    assert evaluate(problem, feasible).feasible
    assert np.array_equal(repaired(problem, feasible, seed=5)[0], feasible)


def test_repair_balances_twenty_thousand_units():
    problem = edmodel.load("sinha-40", copies=500)
    outputs, claimed = repaired(problem, np.random.default_rng(0).uniform(0, 600, 20_000))
    assert claimed
    assert abs(evaluate(problem, outputs).mismatch) < 1e-8


def test_counter_step_keeps_the_balance_with_asymmetric_losses():
    losses = Losses([[3e-4, 2e-4], [-1e-4, 5e-4]], [0.01, -0.02], 1.0)
    problem, outputs = Problem([Unit.single_fuel(0, 400)] * 2, 300, losses=losses), np.array([150.0, 170.0])
    moved = outputs + np.array([40, counter_step(search_space(problem), outputs, 0, 40.0, 1)])
    assert evaluate(problem, moved).mismatch == pytest.approx(evaluate(problem, outputs).mismatch, abs=1e-11)
