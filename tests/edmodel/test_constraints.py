"""The side constraints' data against the evaluation, which states each one for itself."""

from copy import copy
from dataclasses import dataclass, fields, replace

import numpy as np
import pytest

import edmodel
from edmodel import Emission, Problem, Segment, Storage, Unit
from edmodel.constraints import line_values, side_constraints
from edmodel.evaluation import unit_emissions
from edmodel.problem import arrays_of
from edmodel.symmetry import unit_kinds
from tests.days import random_day

UNIT = Unit.single_fuel(10, 90, linear=2, previous=50, ramp_up=30, ramp_down=30, emission=Emission(1, 2))
OTHER_VALUES = {
    "pmin": 11,
    "pmax": 89,
    "segments": [Segment(10, 90, constant=0, linear=3, quadratic=0)],
    "zones": [(20, 30)],
    "previous": 51,
    "ramp_up": 31,
    "ramp_down": 31,
    "emission": Emission(1, 3),
    "hourly_pmin": [10, 20],
    "hourly_pmax": [90, 80],
    "hourly_price": [0, 1],
    "storage": Storage(100, 50),
}


@pytest.mark.parametrize("seed", range(30))
def test_the_terms_pass_their_limits_by_what_the_evaluation_finds(seed):
    problem, rng = random_day(seed, sides=True), np.random.default_rng(seed)
    arrays = arrays_of(problem)
    outputs = rng.uniform(0.5 * (arrays.pmin + arrays.pmax), arrays.pmax, (problem.hours, len(problem.units)))
    excesses = {}
    for constraint in side_constraints(problem):
        terms = constraint.terms
        sums = (
            line_values(terms, outputs) + terms["emission"] * unit_emissions(arrays.emission, outputs)
        ).sum(1)
        hours, sums = (range(problem.hours), sums) if constraint.scope == "hour" else ([None], [sums.sum()])
        for hour, excess in zip(hours, sums - constraint.limits, strict=True):
            if excess > constraint.tolerance:
                excesses[constraint.key, hour] = excess
    violations = edmodel.evaluate(problem, outputs).violations
    found = {
        (own.kind, own.hour): own.amount for own in violations if own.unit is None and own.kind != "balance"
    }
    assert found == pytest.approx(excesses)


@pytest.mark.parametrize("name", [each.name for each in fields(Unit) if each.init and each.name != "name"])
def test_each_field_of_a_unit_keeps_units_apart(name):
    problem = Problem(
        [UNIT, replace(UNIT, **{name: OTHER_VALUES[name]}), replace(UNIT, name="C")], [150, 150]
    )
    assert unit_kinds(problem).tolist() == [0, 1, 0]
    assert unit_kinds(problem, apart_from=[name]).tolist() == [
        0,
        int(name == "storage"),
        0,
    ]  # It has terms too.


def test_a_new_field_and_a_constraints_terms_keep_units_apart():
    @dataclass(frozen=True, kw_only=True)
    class Dam(Unit):
        inflow: float

    dams = [Dam(10, 90, UNIT.segments, inflow=inflow) for inflow in (1, 2, 1)]
    dams[2] = copy(dams[0])  # By the same route as a pickle.
    assert unit_kinds(Problem(dams, 100), apart_from=OTHER_VALUES).tolist() == [0, 1, 0]
    problem = Problem([UNIT, replace(UNIT, ramp_up=31), UNIT], 100, reserve=10)
    assert unit_kinds(problem, apart_from=OTHER_VALUES).tolist() == [0, 1, 0]
