import numpy as np
import pytest
from flint import arb, ctx
from scipy.optimize import minimize_scalar

from edmodel.problem import arrays_of
from hybrid.certificates.hour.enclosures import least_value
from hybrid.certificates.losses import is_positive_definite
from hybrid.certificates.spans import Span, spans_of
from tests.systems import random_problem


@pytest.fixture(autouse=True)
def precision(monkeypatch):
    monkeypatch.setattr(ctx, "prec", 256)


def test_the_least_value_is_below_every_point_and_close_to_the_least():
    rng = np.random.default_rng(0)
    for case in range(200):
        lo = rng.uniform(-50, 100)
        hi = lo + rng.choice([0, 1e-9, 5, 300])
        quadratic = rng.choice([0, -0.01, 0.003, 0.05, 0.6])
        amplitude, frequency = rng.choice([0, 2, 150]), rng.uniform(0.02, 0.3)
        linear = -2 * quadratic * rng.uniform(lo - 20, hi + 20) + rng.normal()
        span = Span(
            *map(float, (lo, hi, 100, linear, quadratic, amplitude, frequency, lo - rng.choice([0, 13])))
        )

        def cost(p, s=span):
            return (
                s.constant
                + p * (s.linear + s.quadratic * p)
                + s.amplitude * abs(np.sin(s.frequency * (p - s.origin)))
            )

        valves = np.arange(span.origin, hi, np.pi / frequency)
        grid = np.concatenate([np.linspace(lo, hi, 20_001), valves[valves >= lo]])
        best = grid[cost(grid).argmin()]
        around = (max(lo, best - 0.02), min(hi, best + 0.02))
        least = min(cost(best), minimize_scalar(cost, bounds=around, options={"xatol": 1e-9}).fun)
        assert least - 1e-6 <= float(least_value(span, span.lo, span.hi, arb(0), arb(0))) <= least + 1e-10, (
            case
        )


def test_definiteness_agrees_with_the_eigenvalues():
    rng = np.random.default_rng(1)
    for size in range(1, 20):
        root = rng.normal(size=(size, size))
        matrix = root + root.T
        least = np.linalg.eigvalsh(matrix)[0]
        for margin in (1e-9, -1e-9):
            shifted = matrix + (margin - least) * np.eye(size)
            assert is_positive_definite([[arb(x) for x in row] for row in shifted.tolist()]) == (margin > 0)
    assert not is_positive_definite([[arb(1), arb(1)], [arb(1), arb(1)]])


def test_the_checker_and_the_solver_number_spans_alike():
    for seed in range(100):
        problem = random_problem(seed)
        curves = arrays_of(problem).spans
        own = [span[:2] for unit in problem.units for span in spans_of(unit, problem.valve_origin)]
        assert own == list(zip(curves.lo, curves.hi, strict=True))
