"""Systems that leave almost no freedom, so that their multipliers are huge."""

import math

import pytest

import edmodel
from edmodel import Losses, Problem, Unit
from hybrid.exact.driver import why_open
from tests.hybrid.days.test_known_days import proven
from tests.systems import DATA, in_currency


@pytest.mark.parametrize(
    ("name", "optimum", "factor"),
    [
        ("open-3x4-losses-fuels", 13840.4726, 1),
        ("open-2x4-losses-min-emission", 1657.5337, 1),
        ("stalls-2x2-cap", 4453.31111, 1),
        ("stalls-2x2-cap", 4453.31111, 1e-6),
        ("stalls-2x2-cap", 4453.31111, 1e9),
    ],
)
def test_days_with_ramps_at_their_limits_reach_scips_optimum(name, optimum, factor):
    result = proven(in_currency(edmodel.load(DATA / "tight" / f"{name}.json"), factor), gap=1e-7)
    assert result.status == "optimal"
    assert result.objective / factor == pytest.approx(optimum, rel=1e-7)


def test_a_demand_that_only_one_dispatch_supplies_is_closed():
    # The net supply is stationary there, so missing it by 1e-9 MW already saves 0.02 $.
    problem = edmodel.load(DATA / "tight" / "losses-above-output.json")
    only = edmodel.evaluate(problem, [77.8240683757701, 100, 40], tolerance=1e-12)
    result = proven(problem, gap=1e-7)
    assert (only.feasible, result.status) == (True, "optimal")
    assert only.cost - 0.03 < result.lower_bound <= only.cost


@pytest.mark.parametrize("loss", [2**-8, 2**-10])
def test_a_demand_at_the_peak_of_the_net_supply_is_closed(loss):
    units = [Unit.single_fuel(0, 1 / loss, linear=price, quadratic=0.001) for price in (8, 11)]
    peak = edmodel.evaluate(Problem(units, 0), [0.5 / loss] * 2).cost
    result = proven(Problem(units, 0.5 / loss, losses=Losses([[loss, 0], [0, loss]])), gap=1e-7)
    assert result.status == "optimal"
    assert peak * (1 - 1e-5) < result.lower_bound <= peak


def test_floating_point_is_blamed_only_for_a_gap_of_its_size():
    assert "floating point" in why_open(1e-9, 1e-10)
    assert "floating point" not in why_open(1e-3, 1e-10) + why_open(math.inf, 1e-10)
