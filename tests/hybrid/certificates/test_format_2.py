"""Certificates of one hour with emissions and reserves."""

import copy
from dataclasses import replace

import numpy as np
import pytest

import edmodel
import hybrid
from edmodel import Emission, Problem, Unit
from hybrid.certificates.identity import heading
from tests.hybrid.certificates.test_checker import proof_of, reason, with_orders
from tests.systems import DATA, awkward_hours_with_sides


@pytest.fixture(scope="module")
def capped():
    problem = edmodel.load("basu-10", emission_cap=4200, emission_price=1, reserve=100)
    return problem, proof_of(problem)


def test_only_what_is_used_makes_it_format_2(capped):
    problem = edmodel.load("basu-10")
    assert problem.has_emissions
    assert heading(problem) == heading(problem.modified(without="emissions"))
    assert (heading(problem)["format"], capped[1]["format"]) == (1, 2)
    assert reason(capped[0], {**capped[1], "format": 1})


def test_a_stored_certificate_still_verifies():
    problem = edmodel.load("basu-10", emission_cap=4200, emission_price=1, reserve=100)
    verification = hybrid.verify(problem, DATA / "certificates" / "basu-10-capped.json")
    assert verification.lower_bound == pytest.approx(112717.305 + 4200, abs=1e-3)


def test_a_bound_just_above_the_optimum_is_rejected():
    for problem, optimum in awkward_hours_with_sides():
        result = hybrid.solve(problem, certificate=True)
        if optimum is not None:
            for claim in (result.objective * (1 + 1e-11), None):
                assert "claim" in reason(problem, {**result.certificate, "lower_bound": claim})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"emission_cap": 4300}, "an emission cap of 4200.0, and this problem has an emission cap of 4300.0"),
        ({"emission_price": 0}, "an emission price of 1, and this problem has no emission price"),
        ({"emission_price": 0, "minimize": "emission"}, "has emission as the objective"),
        ({"reserve": 90}, "a reserve of 100 MW, and this problem has a reserve of 90 MW"),
    ],
)
def test_another_objective_or_limit_is_rejected(capped, change, words):
    problem, certificate = capped
    assert words in reason(replace(problem, **change), certificate)


@pytest.mark.parametrize("change", [{"emission_cap": 4201}, {"emission_price": 0.99}, {"emission_cap": None}])
def test_a_forged_heading_does_not_help(capped, change):
    problem, certificate = capped
    easier = replace(problem, **change)
    body = {key: value for key, value in certificate.items() if key not in heading(problem)}
    assert reason(easier, {**heading(easier), **body}).startswith(("the bound of the leaf", "a price needs"))


def test_other_emission_curves_or_ramps_are_rejected(capped):
    problem, certificate = capped
    first, *rest = problem.units
    cleaner = replace(first, emission=replace(first.emission, exp_amplitude=0))
    for unit in (cleaner, replace(first, ramp_up=50)):
        assert "other units" in reason(replace(problem, units=[unit, *rest]), certificate)
    other = replace(problem, units=[cleaner, *rest])
    assert "claim" in reason(other, {**certificate, **heading(other)})


def test_a_negative_multiplier_is_rejected():
    # It would turn the cap into a floor, and prove 100 where the optimum is 50.
    dirty = replace(Unit.single_fuel(0, 100, linear=2), emission=Emission(linear=1))
    clean = replace(Unit.single_fuel(0, 100, linear=1), emission=Emission())
    problem = Problem([dirty, clean], 50, emission_cap=50)
    steps = [{"step": "price", "multiplier": 1.0, "sides": [-1.0]}, {"step": "leaf"}]
    assert "at least 0" in reason(problem, {**heading(problem), "lower_bound": 99.0, "steps": steps})


TWIN = replace(Unit.single_fuel(0, 100, linear=10, ramp_up=50), emission=Emission(0, 1, 0.01, 1, 0.01))


@pytest.mark.parametrize(
    "upper",
    [
        replace(TWIN, ramp_up=60),
        *(
            replace(TWIN, emission=replace(TWIN.emission, **change))
            for change in ({"linear": 1.1}, {"linear": 0, "quadratic": 0.02}, {"exp_rate": 0.02})
        ),
    ],
)
def test_an_ordering_that_could_break_a_side_is_rejected(upper):
    problem = Problem([upper, TWIN], 80, emission_cap=500, reserve=60)
    assert "nothing shows" in reason(problem, with_orders(proof_of(problem), (0, 1)))


def test_no_random_damage_proves_a_false_bound():
    rng = np.random.default_rng(0)
    problem = next(problem for problem, _ in awkward_hours_with_sides() if problem.reserve)
    problem = replace(problem, emission_cap=3650)
    result = hybrid.solve(problem, certificate=True)
    for _ in range(100):
        damaged = {**copy.deepcopy(result.certificate), "lower_bound": result.cost + 1e-4}
        for step in damaged["steps"]:
            if step["step"] == "price" and rng.random() < 0.5:
                step["sides"][rng.integers(2)] = float(
                    rng.choice([1e300, 1e30, 0, 1e-300, rng.uniform(0, 9)])
                )
        assert reason(problem, damaged)
