import math
import pickle

import numpy as np
import pytest

import edmodel
from edmodel import InputError, Losses, Problem, Unit
from edmodel.problem import arrays_of
from tests.systems import random_problem

UNIT = Unit.single_fuel(10, 100, linear=2)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"units": []}, "at least one unit"),
        ({"units": [{"pmin": 1}]}, "must be Unit objects"),
        ({"demand": math.nan}, "demand must be a finite number"),
        ({"valve_origin": "segmnt"}, "did you mean 'segment'"),
        ({"losses": Losses(np.eye(2))}, "B is 2 × 2, but the system has 1 unit"),
        ({"losses": [[1e-4]]}, "must be a Losses object"),
        ({"units": [UNIT] * 100_001}, "100,001 units are more than the limit of 100,000"),
        (
            {"units": [UNIT, Unit.single_fuel(0, 100, valve_amplitude=1, valve_frequency=1e6, name="Fine")]},
            r"limit of 20,000,000; unit 2 \('Fine'\) has the most",
        ),
    ],
)
def test_a_bad_problem_is_refused(fields, cause):
    with pytest.raises(InputError, match=cause):
        Problem(**{"units": [UNIT], "demand": 50, **fields})


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([[[1, 2]]], "square matrix, but its size is 1 × 2"),
        ([[[1, 2], [3]]], "rows of equal length"),
        ([[[1, 2], [3, math.nan]]], r"B\[2\]\[2\] must be a finite number"),
        ([np.eye(2), [1, 2, 3]], "B0 needs 2 numbers, not 3"),
        ([np.eye(2), None, math.inf], "B00 must be a finite number"),
    ],
)
def test_bad_losses_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Losses(*arguments)


def test_a_problem_is_a_value_that_survives_pickling():
    problem = edmodel.load("gaing-6")
    copy = pickle.loads(pickle.dumps(problem))
    assert {problem, copy} == {problem}
    assert copy != problem.modified(without="losses")
    assert not copy.losses.B.flags.writeable


def test_losses_keep_their_own_copy_of_the_matrix():
    matrix = np.eye(2)
    losses = Losses(matrix)
    matrix[0, 0] = 5
    assert losses.at([1, 2]) == 5


@pytest.mark.parametrize(
    ("system", "features"),
    [
        ("sinha-3", ("valve-points",)),
        ("chiang-10", ("valve-points", "fuels")),
        ("gaing-6", ("zones", "ramps", "losses")),
    ],
)
def test_features(system, features):
    assert edmodel.load(system).features == features


@pytest.mark.parametrize("feature", ["valve-points", "zones", "ramps", "losses"])
def test_without_drops_that_feature_alone(feature):
    problem = random_problem(1, units=20, losses=True)
    assert len(problem.features) == 5
    assert set(problem.features) - set(problem.modified(without=feature).features) == {feature}


def test_copies_multiply_the_demand_in_decimal_unless_it_is_given():
    problem = Problem([UNIT, Unit.single_fuel(0, 5)], 10.1)
    assert problem.modified(copies=3) == Problem(problem.units * 3, 30.3)
    assert problem.modified(copies=np.int64(3), demand=0).demand == 0


def test_a_lossy_system_is_copied_only_without_its_losses():
    problem = edmodel.load("gaing-6")
    with pytest.raises(InputError, match="losses cannot be copied"):
        problem.modified(copies=2)
    assert len(problem.modified(copies=2, without=["losses"]).units) == 12


@pytest.mark.parametrize(
    ("modifiers", "cause"),
    [
        ({"copies": 0}, "at least 1"),
        ({"copies": 1.5}, "whole number"),
        ({"copies": True}, "whole number"),
        ({"copies": 10**12}, "more than the limit"),
        ({"without": "zone"}, "did you mean 'zones'"),
        ({"valve_origin": "pmin"}, "choose from segment, unit"),
        ({"demand": math.inf}, "demand must be a finite number"),
    ],
)
def test_a_bad_modifier_is_refused(modifiers, cause):
    with pytest.raises(InputError, match=cause):
        Problem([UNIT], 50).modified(**modifiers)


def test_a_modified_problem_does_not_inherit_flat_arrays():
    problem = edmodel.load("chiang-10")
    assert arrays_of(problem).segments.origin[:2].tolist() == [100, 196]
    assert arrays_of(problem.modified(valve_origin="unit")).segments.origin[:2].tolist() == [100, 100]


@pytest.mark.parametrize("seed", range(10))
def test_spans_are_the_segments_cut_to_the_allowed_ranges(seed):
    problem = random_problem(seed, units=30)
    spans = arrays_of(problem).spans
    for index, unit in enumerate(problem.units):
        expected = [
            (max(start, part.lo), min(end, part.hi), part.constant)
            for part in unit.segments
            for start, end in unit.allowed_ranges()
            if max(start, part.lo) <= min(end, part.hi)
        ]
        rows = slice(spans.first[index], spans.first[index + 1])
        assert list(zip(spans.lo[rows], spans.hi[rows], spans.constant[rows], strict=True)) == expected
