"""The convolution against the tree, with which it shares no code."""

from dataclasses import replace

import numpy as np
import pytest

import edmodel
import hybrid
from benchmarks.families import unordered_twins
from edmodel import Losses, Problem, Unit
from hybrid.certificates.arithmetic import precise
from hybrid.certificates.hour.concave import pieces_of
from hybrid.certificates.hour.convolution import Convolution
from hybrid.certificates.identity import heading
from hybrid.certificates.spans import spans_of
from tests.hybrid.certificates.test_checker import reason
from tests.systems import DATA, in_currency, random_problem


def convolved(problem, price, slope, aim):
    units = [spans_of(unit, problem.valve_origin) for unit in problem.units]
    convolution = Convolution(units, problem.demand, price, slope, aim)
    list(convolution.steps())
    return convolution


def test_each_piece_is_concave_and_below_the_cost():
    for seed in range(40):
        unit = random_problem(seed, units=1).units[0]
        for span in spans_of(unit, "unit"):
            with precise():
                pieces = list(pieces_of([span], 9.0))
                outputs = np.array([np.linspace(piece.lo, piece.hi, 60) for piece in pieces])
                values = np.array(
                    [list(map(p.value, own.tolist())) for p, own in zip(pieces, outputs, strict=True)]
                )
            assert [span.lo, *outputs[:, -1]] == [*outputs[:, 0], span.hi]
            ripple = span.amplitude * np.abs(np.sin(span.frequency * (outputs - span.origin)))
            cost = span.constant + outputs * (span.linear - 9 + span.quadratic * outputs) + ripple
            assert (values <= cost + 1e-9).all(), seed
            assert (np.diff(values, 2) <= 1e-9).all(), seed


@pytest.mark.parametrize("money", [1e-6, 1, 1e9])
def test_no_bound_is_above_the_optimum(money):
    tight = 0
    for seed in range(100):
        problem, rng = (
            in_currency(random_problem(seed, units=1 + seed % 6), money),
            np.random.default_rng(seed),
        )
        if (cost := hybrid.solve(problem, gap=1e-12).cost) is not None:
            figures = rng.normal(9, 3), rng.choice([3, 100, 1e4]), cost / money + rng.choice([1e-3, 10, 1e5])
            bound = convolved(problem, *(float(figure * money) for figure in figures)).bound
            assert bound <= cost, seed
            tight += cost - bound < 1e-7 * abs(cost)
    assert tight >= 20


@pytest.mark.parametrize("seed", range(4))
def test_it_finds_the_optimum_of_twins(seed):
    problem = unordered_twins("sinha-13", 2, seed)
    cost = hybrid.solve(problem, gap=1e-12).cost
    convolution = convolved(problem, 8.4, 20.0, cost + 5)
    assert cost * (1 - 1e-8) < convolution.bound <= cost
    evaluation = edmodel.evaluate(problem, convolution.cheapest)
    assert (evaluation.feasible, evaluation.cost) == (True, pytest.approx(cost, rel=1e-8))


def test_it_closes_what_the_tree_leaves_open(monkeypatch):
    monkeypatch.setattr("hybrid.exact.hour.tuning.CONVOLUTION_DELAY", 0)
    problem = unordered_twins("sinha-13", 6, 0)
    result = hybrid.solve(problem, certificate=True)
    assert (result.status, result.certificate["format"], result.certificate["steps"]) == ("optimal", 2, [])
    assert hybrid.verify(problem, result.certificate).lower_bound == result.lower_bound
    assert "claim" in reason(problem, {**result.certificate, "lower_bound": result.cost * (1 + 1e-12)})


def test_one_that_grows_too_large_leaves_the_tree_to_it(monkeypatch):
    monkeypatch.setattr("hybrid.exact.hour.tuning.WORK_A_TURN", 100)
    monkeypatch.setattr("hybrid.exact.hour.tuning.CONVOLUTION_DELAY", 0)
    monkeypatch.setattr("hybrid.certificates.hour.convolution._MOST_CANDIDATES", 3)
    result = hybrid.solve(edmodel.load("sinha-13"), certificate=True)
    assert (result.status, result.certificate["format"]) == ("optimal", 1)


def test_a_stored_convolution_still_verifies():
    verification = hybrid.verify(edmodel.load("sinha-13"), DATA / "certificates" / "sinha-13-convolved.json")
    assert verification.lower_bound == 17963.829


def forged(problem, claim, multiplier=8.4, slope=20.0):
    body = {"lower_bound": claim, "convolution": {"multiplier": multiplier, "slope": slope}, "steps": []}
    return {**heading(problem), "format": 2, **body}


@pytest.mark.parametrize("multiplier", [-1e300, 0.0, 8.4, 1e12])
@pytest.mark.parametrize("slope", [-20.0, 0.0, 1e-300, 20.0, 1e12, 1e300])
def test_no_multiplier_or_slope_proves_a_false_bound(multiplier, slope):
    problem = edmodel.load("sinha-3")
    assert reason(problem, forged(problem, 8234.072, multiplier, slope))


def test_it_is_refused_where_it_does_not_apply():
    problem = edmodel.load("sinha-3")
    assert "claims a bound" in reason(problem, forged(problem, None))
    for other in (replace(problem, losses=Losses(-1e-4 * np.eye(3))), replace(problem, reserve=10)):
        assert "knows no losses" in reason(other, forged(other, 8200.0))
    rippled = Problem([Unit.single_fuel(0, 1000, valve_amplitude=1, valve_frequency=1000)], 5)
    assert "at most 50,000 pieces" in reason(rippled, forged(rippled, 0.0))
