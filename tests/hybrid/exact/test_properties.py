from dataclasses import replace

import numpy as np
import pytest

import edmodel
import hybrid
from benchmarks.families import lossy, mixed, near_twins, unordered_twins
from edmodel import Losses, Unit
from hybrid.exact.hour.losses import split_diagonals
from tests.reference import sampled_costs, scip_optimum
from tests.systems import in_currency, random_problem


def small_problem(seed):
    return random_problem(seed, units=1 + seed % 6, losses=seed % 5 < 2, valves=seed % 7 > 0)


@pytest.mark.parametrize("seed", range(24))
def test_agrees_with_scip(seed):
    problem = random_problem(1000 + seed, units=3, losses=seed % 2 == 1)
    result, optimum = hybrid.solve(problem), scip_optimum(problem)
    if optimum is None:
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal"
        assert result.cost == pytest.approx(optimum, rel=1e-6, abs=1e-3)


@pytest.mark.parametrize("first", range(0, 90, 30))
def test_no_sampled_dispatch_is_below_the_bound(first):
    compared = 0
    for seed in range(first, first + 30):
        problem = small_problem(seed)
        result, costs = hybrid.solve(problem), sampled_costs(problem, np.random.default_rng(seed), 100)
        if costs:
            assert result.status == "optimal", seed
            assert result.lower_bound <= min(costs) + 1e-9, seed
            assert edmodel.evaluate(problem, result.dispatch).feasible, seed
            compared += 1
    assert compared >= 20


def test_the_order_of_the_units_does_not_change_the_cost():
    for seed in range(200):
        problem = small_problem(seed)
        order = np.random.default_rng(seed).permutation(len(problem.units))
        losses = problem.losses and Losses(
            problem.losses.B[np.ix_(order, order)], problem.losses.B0[order], problem.losses.B00
        )
        shuffled = replace(problem, units=[problem.units[index] for index in order], losses=losses)
        result, other = hybrid.solve(problem), hybrid.solve(shuffled)
        assert result.status == other.status, seed
        assert result.status == "infeasible" or result.cost == pytest.approx(other.cost, rel=1e-9), seed


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_every_proof_passes_the_interval_checker(first):
    for seed in range(first, first + 100):
        problem = small_problem(seed)
        result = hybrid.solve(problem, certificate=True)
        assert result.status in ("optimal", "infeasible"), seed
        assert hybrid.verify(problem, result.certificate).valid, seed


@pytest.mark.parametrize(
    ("family", "base", "copies"),
    [
        (mixed, "sinha-40", 3),
        (mixed, "chiang-10", 4),
        (near_twins, "sinha-13", 2),
        (near_twins, "chiang-10", 3),
        (unordered_twins, "sinha-40", 1),
        (lossy, "sinha-13", 1),
        (lossy, "sinha-40", 1),
    ],
)
def test_proofs_for_the_benchmark_families(family, base, copies):
    problem = family(base, copies, 7)
    result = hybrid.solve(problem, certificate=True)
    assert result.status == "optimal"
    assert hybrid.verify(problem, result.certificate).lower_bound == result.lower_bound


@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_the_answer_does_not_depend_on_the_currency(factor):
    for seed in range(60):
        problem = small_problem(seed)
        priced = in_currency(problem, factor)
        result, other = hybrid.solve(problem), hybrid.solve(priced, certificate=True)
        assert other.status == result.status, seed
        assert result.cost is None or other.cost == pytest.approx(result.cost * factor, rel=2e-9), seed
        assert hybrid.verify(priced, other.certificate).valid, seed


def test_a_gap_is_a_share_of_the_cost_in_a_large_currency_too():
    result = hybrid.solve(in_currency(edmodel.load("sinha-13"), 1e-6), gap=1e-4)
    assert result.cost - result.lower_bound <= 1e-4 * result.cost


def test_heavy_losses_of_any_sign_with_units_that_cost_nothing():
    for seed in range(150):
        rng, count = np.random.default_rng(seed), 2 + seed % 4
        root = rng.normal(size=(count, count))
        losses = Losses(
            [root @ root.T, -root @ root.T, root, count * abs(root)][seed // 4 % 4] * 1e-3 / count
        )
        problem = random_problem(seed, units=count, valves=False)
        units = [Unit.single_fuel(0, 400), *(replace(u, zones=(), previous=None) for u in problem.units[1:])]
        outputs = np.array([rng.uniform(unit.pmin, unit.pmax) for unit in units])
        problem = replace(problem, units=units, losses=losses, demand=outputs.sum() - losses.at(outputs))
        result = hybrid.solve(problem, certificate=True)
        assert result.status == "optimal", seed
        assert result.lower_bound <= edmodel.evaluate(problem, outputs).cost, seed
        assert hybrid.verify(problem, result.certificate).valid, seed


def test_twins_with_the_same_losses_are_ordered():
    problem = replace(edmodel.load("sinha-13"), losses=Losses(np.eye(13) * 2e-5 + 1e-5))
    certificate = hybrid.solve(problem, certificate=True).certificate
    assert any(step["step"] == "order" for step in certificate["steps"])
    assert hybrid.verify(problem, certificate).valid


@pytest.mark.parametrize("largest_for_eigenvalues", [0, 100])
def test_the_diagonals_leave_definite_rests(monkeypatch, largest_for_eigenvalues):
    monkeypatch.setattr("hybrid.exact.hour.tuning.LARGEST_FOR_EIGENVALUES", largest_for_eigenvalues)
    rng = np.random.default_rng(0)
    for size in range(1, 12):
        root = rng.normal(size=(size, size))
        for matrix in (root @ root.T, root + root.T, -root @ root.T, np.ones((size, size)), np.eye(size) + 1):
            under, over = split_diagonals(matrix)
            assert np.linalg.eigvalsh(matrix - np.diag(under))[0] > 0
            assert np.linalg.eigvalsh(matrix - np.diag(over))[-1] < 0
