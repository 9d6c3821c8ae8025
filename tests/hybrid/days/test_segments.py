"""Days that are cut into segments, here at every second hour whether or not that is wise."""

import copy
from dataclasses import replace

import numba
import numpy as np
import pytest

import edmodel
import hybrid
from hybrid.certificates.identity import heading
from hybrid.exact.day import tuning
from hybrid.exact.day.bands import BAND, Multipliers, ramp_multipliers
from hybrid.exact.day.boundaries import without_slack
from hybrid.exact.day.columns import cold_start
from hybrid.exact.day.search import DaySearch
from hybrid.exact.day.symmetry import groups_of
from hybrid.running.turns import finish
from tests.days import random_day
from tests.hybrid.certificates.test_days import forged
from tests.hybrid.days.test_known_days import proven
from tests.reference import scip_optimum
from tests.systems import in_currency

FIVE = edmodel.load("panigrahi-5", without="losses")
WAVE = np.array([1.0, 0.97, 0.99, 0.9, 0.95, 0.93])


def cut_everywhere(patch):
    for name, value in [
        ("MOST_OUTPUTS_FOR_SIMPLEX", 0),
        ("WORK_BEFORE_SEGMENTS", 0),
        ("QUIET_BOUNDARY", 1e9),
        ("SHORTEST_SEGMENT", 2),
    ]:
        patch.setattr(tuning, name, value)


def in_segments(problem, schedule):
    """The certificate of the segments' best bound. They start from multipliers drawn at random."""
    with pytest.MonkeyPatch.context() as patch:
        cut_everywhere(patch)
        search = DaySearch(problem, 1e-7)
        day, shape = search.day, (problem.hours - 1, len(problem.units))
        prices = search.box.groups.averaged(
            np.random.default_rng(0).normal(0, 0.05 * day.typical_price, shape)
        )
        search.incumbent.offer(np.array(schedule))
        finish(search.decomposition.search(cold_start(day, ramp_multipliers(day, prices, np.zeros(0)))))
    bound = search.decomposition.bound
    return heading(problem) | {"lower_bound": bound} | search.proof(bound)


def five_unit_day(seed):
    """Some hours of the benchmark, in turn with losses, twins, a reserve, and hourly limits and prices."""
    hours = FIVE.demands[3 * seed % 18 :][:6]
    if seed % 4 < 2:
        day = edmodel.load("panigrahi-5", demand=hours)
        return day if seed % 4 == 0 else day.modified(without="losses", copies=2)
    if seed % 4 == 2:
        return FIVE.modified(demand=hours, reserve=(100 * WAVE).tolist())
    *others, last = FIVE.units
    limited = replace(last, hourly_pmax=(300 * WAVE).tolist(), hourly_price=(1 - WAVE).tolist())
    return edmodel.Problem([*others, limited], hours)


@pytest.mark.parametrize("seed", range(8))
def test_the_sum_of_the_segments_is_a_bound_in_any_currency(seed):
    day = in_currency(five_unit_day(seed), [1, 1e-6, 1e9][seed % 3])
    whole = hybrid.solve(day, gap=1e-8, time_limit=600)
    certificate = in_segments(day, whole.dispatch)
    assert certificate["steps"][0]["step"] == "segments"
    assert 0.9 * whole.objective < certificate["lower_bound"] <= whole.objective
    assert hybrid.verify(day, certificate).valid


@pytest.mark.parametrize("seed", range(16))
def test_random_days_agree_with_scip(seed):
    day = random_day(seed, hours=4, losses=seed % 3 == 0)
    optimum, schedule = scip_optimum(day), hybrid.solve(day, time_limit=600).dispatch
    assert (optimum is None) == (schedule is None)
    if optimum is not None:
        certificate = in_segments(day, schedule)
        assert certificate["lower_bound"] <= optimum + 1e-4
        assert hybrid.verify(day, certificate).valid


@pytest.mark.parametrize("first", [0, 12])
def test_a_solve_closes_whether_or_not_its_segments_fit(first, monkeypatch):
    day = edmodel.load("attaviriyanupap-10")
    day = day.modified(demand=day.demands[first : first + 4])
    whole = hybrid.solve(day, gap=1e-8, time_limit=600)
    cut_everywhere(monkeypatch)
    assert proven(day, gap=1e-8).cost == pytest.approx(whole.cost, rel=1e-8)


def test_the_number_of_cores_changes_nothing(monkeypatch):
    day, results = edmodel.load("attaviriyanupap-10-losses"), []
    day = day.modified(demand=day.demands[6:10])
    cut_everywhere(monkeypatch)
    monkeypatch.setattr(tuning, "LEAST_WORK_FOR_A_THREAD", 0)
    for cores in (1, 2):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", cores)
        results.append(hybrid.solve(day, gap=1e-6, certificate=True, time_limit=600))
    assert (results[0].nodes, results[0].certificate) == (results[1].nodes, results[1].certificate)


@pytest.fixture(scope="module")
def proof():
    result = hybrid.solve(day := five_unit_day(2), gap=1e-9, time_limit=600)
    return day, result.objective, in_segments(day, result.dispatch)


def test_no_change_proves_more_than_the_optimum(proof):
    (day, optimum, certificate), rng = proof, np.random.default_rng(0)
    for _ in range(30):
        forgery = forged(certificate, rng) | {"lower_bound": optimum + 1e-3}
        segments = forgery["steps"][0]["segments"]
        segments[rng.integers(len(segments))]["bound"] += (
            optimum + 2e-3 - sum(own["bound"] for own in segments)
        )
        assert not hybrid.verify(day, forgery).valid


def first_leaf(step):
    return next(own for own in step["segments"][0]["steps"] if own["step"] == "hours")


BEYOND = {"unit": 0, "higher": 4, "lower": 3, "start": 0.0, "end": 1.0, "multiplier": 1.0}


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda step: step["segments"].pop(), "lengths must add up"),
        (lambda step: step["segments"].append(step["segments"][0]), "lengths must add up"),
        (lambda step: step["segments"].reverse(), "in segment 1"),
        (lambda step: step["segments"][1]["steps"].clear(), "in segment 2, the leaves do not cover"),
        (lambda step: step["bands"].clear(), "fails"),
        (lambda step: first_leaf(step).update(daily=[]), "daily"),
        (lambda step: first_leaf(step)["bands"].append(BEYOND), "an hour"),
        (lambda step: step["segments"][0].update(bound=step["segments"][0]["bound"] - 1), "below the claim"),
    ],
)
def test_the_checker_names_the_fault(proof, change, reason):
    day, _, certificate = copy.deepcopy(proof)
    change(certificate["steps"][0])
    assert reason in hybrid.verify(day, certificate).reason


def test_format_2_has_no_segments(proof):
    assert "format 3" in hybrid.verify(proof[0], proof[2] | {"format": 2}).reason


def test_a_band_loses_the_part_between_the_two_outputs():
    old = Multipliers(np.array([(0, 1, 0, 30.0, 10.0, 70.0)], BAND), np.array([2.0]), np.zeros(0))
    new = without_slack(groups_of(FIVE), old, np.array([[50.0] * 5, [60.0] * 5]))
    assert new.bands[["start", "end"]].tolist() == [(10, 30), (50, 70)]
    assert new.of_bands.tolist() == [2, 2]
