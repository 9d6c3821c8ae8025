"""No change to a day's certificate makes it prove what is false."""

import copy
import json
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import edmodel
import hybrid
from edmodel import Problem, Unit
from hybrid.certificates.identity import heading
from tests.days import awkward_days
from tests.hybrid.days.test_properties import paths_certificate
from tests.systems import DATA


@cache
def case(name):
    """A problem, its optimum, and a certificate."""
    problem = next(problem for problem, _ in awkward_days() if problem.name == name.removesuffix(" paths"))
    result = hybrid.solve(problem, certificate=True, time_limit=600)
    return problem, result.objective, paths_certificate(problem) if "paths" in name else result.certificate


NAMES = ["linear", "everything", "cap-periods", "reserve", "everything paths", "cap-periods paths"]


def numbers_in(value, path=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from numbers_in(item, (*path, key))
    elif isinstance(value, int | float):
        yield path


def forged(certificate, rng):
    forgery = copy.deepcopy(certificate)
    places = list(numbers_in(forgery["steps"], ("steps",)))
    for pick in rng.integers(len(places), size=rng.integers(1, 4)):
        *path, last = places[pick]
        owner = forgery
        for key in path:
            owner = owner[key]
        if isinstance(owner[last], int):
            owner[last] = max(owner[last] + int(rng.choice([-1, 1])), 0)
        else:
            owner[last] *= float(rng.choice([0, -1, 0.999, 1.001, 2, 1e6]))
    if len(forgery["steps"]) > 1 and rng.random() < 0.3:
        del forgery["steps"][rng.integers(len(forgery["steps"]))]
    return forgery


@pytest.mark.parametrize("name", NAMES)
def test_no_forgery_proves_more_than_the_optimum(name):
    problem, optimum, certificate = case(name)
    assert hybrid.verify(problem, certificate).valid
    rng = np.random.default_rng(1)
    for attempt in range(25):
        forgery = forged(certificate, rng) if attempt else copy.deepcopy(certificate)
        forgery["lower_bound"] = None if attempt % 5 == 4 else optimum + 1e-3
        for step in forgery["steps"]:
            if step["step"] == "hours":  # The hours' own claims must add up to the new one.
                step["hours"][rng.integers(problem.hours)]["bound"] += 1e-2
        assert not hybrid.verify(problem, forgery).valid


@pytest.mark.parametrize("name", ["valves", "one-way", "valves paths"])
def test_a_proof_for_slow_ramps_fails_for_faster_ones(name):
    problem, _, certificate = case(name)
    faster = replace(problem, units=[replace(unit, ramp_up=500, ramp_down=500) for unit in problem.units])
    assert hybrid.solve(faster).cost < certificate["lower_bound"]
    assert "other units" in hybrid.verify(faster, certificate).reason
    assert "fails" in hybrid.verify(faster, {**certificate, **heading(faster)}).reason


def test_a_proof_under_a_cap_fails_without_it():
    problem, _, certificate = case("cap-periods")
    free = problem.modified(emission_cap=math.inf)
    kept = {key: value for key, value in certificate.items() if key != "emission_cap"}
    assert "sums over hours, and there are 0" in hybrid.verify(free, {**kept, **heading(free)}).reason


@pytest.mark.parametrize(
    ("steps", "reason"),
    [
        ([], "do not cover"),
        ([{"step": "leaf"}], "not empty"),
        ([{"step": "split", "hour": 0, "unit": 0, "span": 0, "at": -5.0}, {"step": "leaf"}], "do not cover"),
        ([{"step": "split", "hour": 2, "unit": 0, "span": 0, "at": 1.0}], "an hour that the system"),
        ([{"step": "void", "hour": 0, "steps": [{"step": "leaf"}]}], "in hour 1"),
        ([{"step": "hours", "bands": [], "hours": []}], "one entry an hour"),
        ([{"step": "paths", "hours": [{"multiplier": 0}] * 2, "grids": [[5, 9]], "grid_of": [0]}], "cover"),
    ],
)
def test_steps_that_prove_nothing_are_named(steps, reason):
    problem = Problem([Unit.single_fuel(0, 10, linear=1, ramp_up=5)], [2, 3])
    assert reason in hybrid.verify(problem, {**heading(problem), "lower_bound": 6.0, "steps": steps}).reason


@pytest.mark.parametrize(
    "change",
    [{"multiplier": -1.0}, {"end": math.inf}, {"more": 1}, {"higher": 0, "lower": 2}, {"start": 1e9}],
)
def test_a_band_that_is_no_inequality_is_malformed(change):
    problem, _, certificate = case("valves")
    forgery = copy.deepcopy(certificate)
    next(step for step in forgery["steps"] if step.get("bands"))["bands"][0] |= change
    assert "malformed" in hybrid.verify(problem, forgery).reason


def test_a_certificate_names_the_other_day_that_it_is_for():
    problem, _, certificate = case("valves")
    other = problem.modified(demand=[*problem.demand[:2], 400, problem.demand[3]])
    assert hybrid.verify(other, certificate).reason == "it is for a demand of 387 MW in hour 3, not 400 MW"
    assert (
        "4 hours, and this problem has 1" in hybrid.verify(problem.modified(demand=465), certificate).reason
    )
    assert "no reserve in hour 1" in hybrid.verify(problem.modified(reserve=5), certificate).reason


@pytest.mark.parametrize("name", ["hours", "paths", "packed"])
def test_stored_certificates_of_days_still_verify(name):
    file = DATA / "certificates" / f"day-{name}.json"
    problem = edmodel.load("panigrahi-5", demand=[410, 560, 700], reserve="5%", emission_cap=2500)
    assert hybrid.verify(problem, file).lower_bound == json.loads(file.read_text())["lower_bound"]


@pytest.mark.parametrize("grid", [[-1e200, 0.0, 49.0, 100.0], [-1e200, 1e200], [0.0, 49.0, 100.0, 1e308]])
def test_a_grid_that_overflows_proves_nothing(grid):
    problem = Problem([Unit.single_fuel(0, 100, linear=1)], [0, 50])  # It costs 50.
    steps = [
        {"step": "split", "hour": 1, "unit": 0, "span": 0, "at": 49.0},
        {"step": "void", "hour": 1, "steps": [{"step": "price", "multiplier": 1e6}, {"step": "leaf"}]},
        {"step": "paths", "hours": [{"multiplier": 0.0}] * 2, "grids": [grid], "grid_of": [0]},
    ]
    assert not hybrid.verify(problem, {**heading(problem), "lower_bound": 97.0, "steps": steps}).valid


@pytest.mark.parametrize(
    "odd",
    [
        Unit.single_fuel(0, 1e9, linear=20, ramp_up=50),
        Unit.single_fuel(0, 80, linear=5, previous=0, ramp_up=0),
        Unit.single_fuel(0, 500, linear=20, ramp_up=1e-9, ramp_down=1e-9),
        Unit.single_fuel(30, 30, constant=7, ramp_up=5),
        Unit.single_fuel(-40, -10, linear=30, quadratic=0.1, ramp_down=3),
        Unit.single_fuel(0, 60, linear=9, valve_amplitude=0.01, valve_frequency=900, ramp_up=4),
    ],
    ids=["unlimited", "held at zero", "barely moving", "fixed", "a load", "dense valve points"],
)
def test_our_own_proofs_verify_with_odd_units(odd):
    plain = [Unit.single_fuel(0, 100, linear=10 + 20 * k, ramp_up=50) for k in range(2)]
    problem = Problem([odd, *plain], [100, 130], reserve=60 + 70 * (odd.pmax > 1e6))
    result = hybrid.solve(problem, gap=1e-6, certificate=True, time_limit=600)
    assert result.status == "optimal"
    for certificate in (result.certificate, paths_certificate(problem)):
        assert hybrid.verify(problem, certificate).reason is None
        assert certificate["lower_bound"] <= result.cost
