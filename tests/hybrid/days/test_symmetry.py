"""Identical units are sorted in every hour, which must lose no optimum."""

import copy
from dataclasses import fields, replace

import pytest

import edmodel
import hybrid
from edmodel import Constraint, Problem, Unit
from hybrid.exact.day import tuning
from hybrid.exact.day.symmetry import groups_of
from tests.days import random_day
from tests.edmodel.test_constraints import OTHER_VALUES, UNIT
from tests.hybrid.days.test_known_days import proven
from tests.systems import in_currency


@pytest.fixture(autouse=True)
def groups_on_small_days(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_OUTPUTS_FOR_SIMPLEX", 0)


@pytest.mark.parametrize("seed", range(12))
def test_sorting_keeps_the_optimum_in_any_currency(seed, monkeypatch):
    day = random_day(seed, units=2, sides=seed % 4 == 0).modified(copies=2 + seed % 2)
    day = in_currency(day, [1, 1e-6, 1e9][seed % 3])
    result = proven(day, gap=1e-7)
    monkeypatch.setattr(tuning, "LARGEST_GROUP", 1)
    monkeypatch.setattr(tuning, "MOST_OUTPUTS_FOR_SIMPLEX", 40)
    unsorted = hybrid.solve(day, gap=1e-7, time_limit=600)
    assert result.status == unsorted.status != "feasible"
    assert result.objective == (unsorted.objective and pytest.approx(unsorted.objective, rel=2e-7))


@pytest.mark.parametrize("name", [each.name for each in fields(Unit) if each.init and each.name != "name"])
def test_each_field_keeps_a_unit_out_of_the_group(name):
    problem = Problem([UNIT, replace(UNIT, **{name: OTHER_VALUES[name]}), UNIT], [150, 150])
    assert [group.tolist() for group in groups_of(problem).of_several()] == [[0, 2]]


@pytest.fixture
def branched():
    problem = edmodel.load("panigrahi-5", without="losses", copies=2, demand=[820, 1116, 1308])
    certificate = hybrid.solve(problem, gap=1e-7, certificate=True, time_limit=600).certificate
    assert (certificate["format"], certificate["sorted"][0]) == (3, [0, 5])
    return problem, certificate


def test_the_checker_needs_the_groups_and_takes_only_true_ones(branched):
    problem, certificate = branched
    assert hybrid.verify(problem, certificate).valid
    assert not hybrid.verify(problem, {**certificate, "sorted": []}).valid
    for groups in ([[0, 1]], [[0, 5], [5, 0]], [[0, 0]], [[0, 50]]):
        forged = {**copy.deepcopy(certificate), "sorted": groups}
        assert "sorted" in hybrid.verify(problem, forged).reason


@pytest.mark.parametrize(
    "change",
    [
        {"constraints": [Constraint([1, 0], max=1000, over="day")]},
        {"units": [UNIT, replace(UNIT, previous=51)]},
        {"losses": edmodel.Losses([[1e-4, 0], [0, 2e-4]])},
    ],
)
def test_the_checker_sorts_no_units_that_something_tells_apart(change):
    problem = replace(Problem([UNIT, UNIT], [100, 110]), **change)
    certificate = hybrid.solve(problem, certificate=True).certificate
    assert "sorted" in hybrid.verify(problem, {**certificate, "format": 3, "sorted": [[0, 1]]}).reason
