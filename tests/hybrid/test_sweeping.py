import math
import signal

import pytest

import edmodel
from edmodel import InputError, Problem, Unit
from hybrid.analysis.sweeping import demand_steps, sweep
from tests.systems import known_optima

# The cheap unit gives 10 to 20 or 80 to 100 MW, and the dear one adds up to 10.
ZONED = Problem(
    [Unit.single_fuel(10, 100, linear=1, zones=[(20, 80)]), Unit.single_fuel(0, 10, linear=5)], 15
)


@pytest.mark.parametrize(
    ("arguments", "demands"),
    [
        ((0, 0.3, 0.1), (0, 0.1, 0.2, 0.3)),
        ((1200.1, 1200.7, 0.2), (1200.1, 1200.3, 1200.5, 1200.7)),
        ((10, 35, 10), (10, 20, 30)),
        ((-5, -5, 1), (-5,)),
    ],
)
def test_steps_are_decimal(arguments, demands):
    assert demand_steps(*arguments) == demands


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((0, 10, 0), "step must be above 0"),
        ((10, 0, -1), "step must be above 0"),
        ((10, 0, 1), "the last demand, 0 MW, is below the first, 10 MW"),
        ((0, math.inf, 1), "the last demand must be a finite number"),
        ((math.nan, 1, 1), "the first demand must be a finite number"),
        ((0, 100_000, 1), "limit of 100,000 demands"),
        ((0, 1e15, 5e-324), "limit of 100,000 demands"),
        ((1e14, 1e14 + 1, 1e-4), "too small to change a demand"),
    ],
)
def test_bad_steps_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        sweep(ZONED, *arguments)


def test_a_sweep_that_would_not_fit_in_memory_is_refused():
    with pytest.raises(InputError, match="limit of 10,000,000 outputs"):
        sweep(ZONED.modified(copies=500), 0, 10_000, 1)


def test_the_curve_and_its_holes():
    curve = sweep(ZONED, 0, 120, 10)
    costs = {demand: result.cost for demand, result in zip(curve.demands, curve.results, strict=True)}
    expected = {10: 10, 20: 20, 30: 70, 80: 80, 90: 90, 100: 100, 110: 150}
    assert {demand: cost for demand, cost in costs.items() if cost is not None} == pytest.approx(expected)
    assert {result.status for result in curve.results} == {"optimal", "infeasible"}
    assert curve.infeasible_ranges == ((0, 0), (40, 70), (120, 120))
    assert not curve.interrupted


def test_each_point_is_the_known_optimum():
    optima = [optimum for system, _, optimum in known_optima() if system == "sinha-13"]
    curve = sweep(edmodel.load("sinha-13"), 1800, 2520, 720)
    assert [result.cost for result in curve.results] == pytest.approx(optima, rel=2e-9)


def test_ctrl_c_keeps_the_demands_that_are_done():
    def interrupt(progress):
        if progress.work == "demand 3 of 21":
            signal.raise_signal(signal.SIGINT)

    curve = sweep(ZONED, 80, 100, 1, progress=interrupt)
    assert curve.interrupted
    assert curve.demands == (80, 81, 82)
    assert [result.cost for result in curve.results[:2]] == pytest.approx([80, 81])
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
