import numpy as np
import pytest

import edmodel
from edmodel import Problem, Segment, Unit
from edmodel.formulations.pieces import Partition, under_estimate
from edmodel.formulations.spans import Span, spans_of


def random_span(rng):
    lo = rng.uniform(0, 200)
    return Span(
        lo,
        lo + rng.uniform(1, 300),
        constant=rng.uniform(0, 500),
        linear=rng.uniform(-10, 10),
        quadratic=rng.choice([-1, 0, 1, 1]) * 10 ** rng.uniform(-4, -0.5),
        amplitude=rng.choice([0, 0.1, 2, 30, 300]),
        frequency=10 ** rng.uniform(-2, 0.5),
        origin=rng.choice([lo, 0.0]),
    )


def true_costs(span, outputs):
    ripple = span.amplitude * np.abs(np.sin(span.frequency * (span.origin - outputs)))
    return span.constant + span.linear * outputs + span.quadratic * outputs**2 + ripple


def test_pieces_cover_the_span_and_stay_below_its_cost_however_it_is_refined():
    rng = np.random.default_rng(1)
    for _ in range(300):
        span = random_span(rng)
        partition = Partition(span, pieces_per_arch=rng.choice([1, 3]))
        for output in rng.uniform(span.lo, span.hi, rng.integers(0, 6)):
            partition.refine(output, 1e-9)
        reached = span.lo
        for piece in partition.pieces():
            assert piece.lo == pytest.approx(reached, abs=1e-12)
            assert piece.curvature >= 0
            reached = piece.lo + piece.width
            outputs = np.linspace(piece.lo, reached, 101)
            assert (piece.estimate(outputs) <= true_costs(span, outputs) + 1e-9).all()
        assert reached == pytest.approx(span.hi, abs=1e-12)


def test_refinement_makes_the_estimate_exact_at_the_point_and_then_stops():
    rng = np.random.default_rng(2)
    for _ in range(200):
        span = random_span(rng)
        partition, output = Partition(span), rng.uniform(span.lo, span.hi)
        partition.refine(output, 1e-8)
        holding = [piece for piece in partition.pieces() if -1e-9 <= output - piece.lo <= piece.width + 1e-9]
        assert min(piece.estimate(output) for piece in holding) == pytest.approx(span.cost(output), abs=1e-7)
        assert not partition.refine(output, 1e-8)


def test_an_arch_keeps_a_bend_only_where_the_quadratic_outweighs_the_ripple():
    width = np.pi / 0.1
    assert under_estimate(Span(0, 100, 0, 1, 0.01, 100, 0.1, 0), 0, width).curvature == 0
    assert under_estimate(Span(0, 100, 0, 1, 0.5, 100, 0.1, 0), 0, width).curvature == pytest.approx(
        0.5 - 10 / width
    )


def test_spans_carry_their_fuel_through_zones_and_single_points():
    curve = {"constant": 0, "linear": 1, "quadratic": 0}
    fuels = [Segment(0, 50, fuel="coal", **curve), Segment(50, 100, fuel="oil", **curve)]
    (spans,) = spans_of(Problem([Unit(0, 100, fuels, zones=[(10, 20), (20, 30), (50, 60)])], 5))
    expected = [(0, 10, "coal"), (20, 20, "coal"), (30, 50, "coal"), (50, 50, "oil"), (60, 100, "oil")]
    assert [(span.lo, span.hi, span.fuel) for span in spans] == expected


def test_systems_too_large_for_pyomo_are_refused():
    with pytest.raises(edmodel.InputError, match=r"10,040 spans .* limit of 10,000"):
        spans_of(edmodel.load("sinha-40", copies=251))
    unit = Unit.single_fuel(0, 1)
    with pytest.raises(edmodel.InputError, match="limit of 100,000 in all"):
        spans_of(Problem([unit] * 600, [1] * 168))
    with pytest.raises(edmodel.InputError, match="25 hours × 300² units"):
        spans_of(Problem([unit] * 300, [1] * 25, losses=edmodel.Losses(np.zeros((300, 300)))))
    with pytest.raises(edmodel.InputError, match="limit of 300"):
        spans_of(Problem([unit] * 301, 1, losses=edmodel.Losses(np.zeros((301, 301)))))
