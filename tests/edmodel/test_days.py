"""Days, reserves and emissions in the model: its modifiers, its evaluation and its JSON."""

import json
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

import edmodel
import instances
from edmodel import Emission, InputError, Problem, Unit, evaluate
from edmodel.problem import arrays_of, hour_of, single_demand
from edmodel.scope import needs_of
from edmodel.stuck import why_stuck

SLOW = Unit.single_fuel(10, 100, linear=2, ramp_up=30, ramp_down=12, emission=Emission(1, 0, 0.01, 2, 0.02))
FREE = Unit.single_fuel(0, 80, linear=5, emission=Emission(linear=0.5))
DAY = Problem([SLOW, FREE], [60, 100, 90])
SCHEDULE = [[50, 10], [80, 20], [68, 22]]


def broken(problem, dispatch):
    return [(v.kind, v.hour, v.unit, round(v.amount, 9)) for v in evaluate(problem, dispatch).violations]


def test_a_day_sums_its_hours():
    evaluation = evaluate(DAY.modified(emission_price=3), SCHEDULE)
    emission = sum(1 + 0.01 * p * p + 2 * math.exp(0.02 * p) + 0.5 * q for p, q in SCHEDULE)
    assert evaluation.feasible
    assert evaluate(DAY, np.ravel(SCHEDULE)) == evaluate(DAY, SCHEDULE)
    assert (evaluation.cost, evaluation.unit_costs) == (656, ((100, 50), (160, 100), (136, 110)))
    assert evaluation.losses == evaluation.mismatch == (0, 0, 0)
    assert (evaluation.emission, evaluation.objective) == pytest.approx((emission, 656 + 3 * emission))
    assert evaluate(DAY.modified(minimize="emission"), SCHEDULE).objective == pytest.approx(emission)


def test_each_hour_has_its_own_losses():
    lossy = replace(DAY, losses=edmodel.Losses(np.diag([1e-3, 0])))
    assert evaluate(lossy, SCHEDULE).losses == pytest.approx((2.5, 6.4, 4.624))


def test_violations_name_the_hour():
    schedule = [[50, 10], [81, 19], [60, 31]]
    assert broken(DAY, schedule) == [("ramp_up", 1, 0, 1), ("balance", 2, None, 1), ("ramp_down", 2, 0, 9)]
    assert (
        evaluate(DAY, schedule).violations[0].message.startswith("in hour 2, unit 1 at 81 MW is 1 MW above")
    )


def test_previous_binds_the_first_hour_alone():
    day = replace(DAY, units=[replace(SLOW, previous=15, zones=[(20, 30)]), FREE])
    assert broken(day, SCHEDULE) == [("ramp_up", 0, 0, 5)]
    assert [evaluate(hour_of(day, hour), row).feasible for hour, row in enumerate(SCHEDULE)] == [0, 1, 1]
    assert arrays_of(day).spans.hi.tolist() == [20, 45, 80]
    assert arrays_of(day).free_spans.hi.tolist() == [20, 100, 80]
    assert "in hour 1: it can ramp up to 5 MW" in why_stuck(replace(DAY, units=[replace(SLOW, previous=-25)]))


def test_reserves_count_what_ramps_allow():
    # Held: 30 + 70, 20 + 60 and 30 + 58 MW; within ten minutes, 5 MW of the first unit's.
    assert broken(DAY.modified(reserve=[100, 81, 88]), SCHEDULE) == [("reserve", 1, None, 1)]
    assert broken(DAY.modified(quick_reserve=64), SCHEDULE) == [("quick_reserve", 2, None, 1)]
    assert broken(DAY.modified(demand=100, reserve="81%"), SCHEDULE[1]) == [("reserve", None, None, 1)]


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_the_cap_is_on_the_total_at_any_scale(scale):
    day = Problem([replace(FREE, emission=Emission(linear=scale))], [10, 30])
    assert evaluate(day.modified(emission_cap=40 * scale), [[10], [30]]).feasible
    (violation,) = evaluate(day.modified(emission_cap=39.999999 * scale), [[10], [30]]).violations
    assert (violation.kind, violation.hour) == ("emission_cap", None)


def test_a_wild_output_has_a_finite_emission():
    assert math.isfinite(evaluate(Problem([SLOW], 50), [1e9]).emission)


@pytest.mark.parametrize(
    ("dispatch", "words"),
    [
        (np.ones((2, 3)), "3 hours × 2 units, not 2 × 3"),
        ([50, 10], "3 hours × 2 units, not 2 outputs"),
        ([[1, 2], [1], [1, 2]], "rows of equal length"),
        ([[1, 2], [1, 2], [math.nan, 2]], "unit 1 in hour 3 is nan"),
    ],
)
def test_a_schedule_of_the_wrong_shape(dispatch, words):
    with pytest.raises(InputError, match=words):
        evaluate(DAY, dispatch)


def test_shares_follow_the_demand_and_megawatts_follow_the_copies():
    day = DAY.modified(reserve="3.5%", quick_reserve=[1, 2, 3], emission_cap=500.1)
    assert day.reserve == (2.1, 3.5, 3.15)
    tripled = pickle.loads(pickle.dumps(day)).modified(copies=3)
    assert (tripled.demand, tripled.reserve) == ((180, 300, 270), (6.3, 10.5, 9.45))
    assert (tripled.quick_reserve, tripled.emission_cap) == ((3, 6, 9), 1500.3)
    final = day.modified(copies=3, demand=200, quick_reserve=4, emission_cap=9)
    assert (final.demand, final.reserve, final.quick_reserve, final.emission_cap) == (200, 7, 4, 9)
    assert not final.is_day
    assert single_demand(DAY.modified(demand=np.array([70]))) == 70


def test_what_a_problem_needs():
    everything = DAY.modified(reserve=5, emission_price=1, emission_cap=900)
    assert needs_of(everything) == {"days", "emissions", "reserves"}
    assert not needs_of(everything.modified(demand=50, without=["reserves", "emissions"]))
    assert everything.modified(reserve=0, emission_price=0, emission_cap=math.inf) == DAY
    assert everything.modified(minimize="emission").emission_price == 0


@pytest.mark.parametrize(
    ("problem", "modifiers", "words"),
    [
        (DAY, {"demand": []}, "empty list"),
        (DAY, {"demand": [1, "2"]}, "demand in hour 2 must be a number"),
        (DAY, {"demand": range(10**9)}, "hours are more than the limit of 8,784"),
        (DAY, {"demand": [1] * 168, "copies": 1000}, "168 hours times 2,000 units"),
        (DAY, {"reserve": [1, 2]}, "lists 2 hours, and the demand has 3"),
        (DAY, {"reserve": -1}, "negative"),
        (DAY, {"reserve": "-1%"}, "negative"),
        (DAY, {"quick_reserve": "five"}, "such as 5%"),
        (DAY, {"emission_price": -1}, "negative"),
        (DAY, {"emission_cap": math.nan}, "not NaN"),
        (DAY, {"emission_price": 1, "minimize": "emission"}, "give only one"),
        (DAY, {"minimize": "emissions"}, "did you mean 'emission'"),
        (DAY, {"without": "emissions", "emission_cap": 5}, "no emission curves"),
        (DAY.modified(reserve=[1, 2, 3]), {"demand": 50}, "give --reserve too"),
        (DAY.modified(emission_cap=5), {"demand": 50}, "give --emission-cap too"),
    ],
)
def test_refused_modifiers(problem, modifiers, words):
    with pytest.raises(InputError, match=words):
        problem.modified(**modifiers)


@pytest.mark.parametrize(
    ("curve", "words"),
    [
        (None, "unit 2 has no emission curve"),
        (Emission(quadratic=-1e-9), "unit 2: .* not convex"),
        (Emission(exp_amplitude=-1, exp_rate=0.01), "exp_amplitude -1 is negative"),
    ],
)
def test_unusable_curves_block_only_their_use(curve, words):
    problem = Problem([SLOW, replace(FREE, emission=curve)], 60)
    assert (evaluate(problem, [50, 10]).emission is None) == (curve is None)
    with pytest.raises(InputError, match=words):
        problem.modified(emission_cap=100)


@pytest.mark.parametrize(("pmin", "amplitude", "rate"), [(0, 1e-6, 8), (0, 1e-300, 9), (-90, 1, -1)])
def test_an_exponent_that_overflows(pmin, amplitude, rate):
    with pytest.raises(InputError, match="overflows"):
        Unit.single_fuel(pmin, 100, emission=Emission(exp_amplitude=amplitude, exp_rate=rate))
    idle = Unit.single_fuel(pmin, 100, emission=Emission(1, exp_rate=rate))
    assert evaluate(Problem([idle], 100), [100]).emission == 1


@pytest.mark.parametrize(
    ("problem", "version"),
    [
        (DAY.modified(reserve="5%", quick_reserve=2, emission_price=1.5, emission_cap=0), 2),
        (replace(DAY, minimize="emission", emission_unit="kg/h"), 2),
        (DAY.modified(demand=[50], without=["emissions", "ramps"]), 2),
        (DAY.modified(demand=50, without="emissions"), 2),
        (DAY.modified(demand=50, without=["emissions", "ramps"]), 1),
    ],
)
def test_json_keeps_everything_in_the_earliest_format(tmp_path, problem, version):
    edmodel.save(problem, tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text())["format"] == version
    assert edmodel.load(tmp_path / "a.json") == problem


@pytest.mark.parametrize(
    ("system", "old", "new", "words"),
    [
        ("gaing-6", '"previous": 440, ', "", "unit 1: ramp_up needs 'previous'"),
        ("soroudi-4", '"format": 2', '"format": 1', 'a list of demands needs "format": 2'),
        ("gaing-6", '"demand"', '"reserve": 5, "demand"', "the key 'reserve' needs"),
        ("soroudi-4", "530,", "null,", "demand in hour 2 must be a number"),
        ("abido-6", '"exp_rate": 0.08', '"exp_rate": 8', "unit 3: the emission's exponential term overflows"),
        ("abido-6", '"exp_rate"', '"exprate"', "unit 1, emission: unknown key 'exprate'; did you mean"),
        ("abido-6", "0.04091", "NaN", "unit 1: emission: constant must be a finite number"),
    ],
)
def test_faults_in_json(tmp_path, system, old, new, words):
    (tmp_path / "a.json").write_text(instances.path(system).read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=words):
        edmodel.load(tmp_path / "a.json")
