"""Days with hourly limits, prices, stores and linear constraints, against SCIP."""

from dataclasses import replace

import numpy as np
import pytest

import hybrid
from edmodel import Constraint, Problem, Storage, Unit
from hybrid.exact.day import tuning
from tests.hybrid.days.test_known_days import proven
from tests.hybrid.days.test_properties import paths_certificate
from tests.reference import scip_optimum
from tests.resources import awkward_resources, random_resources
from tests.systems import in_currency

DAYS = [case for case in awkward_resources() if case[0].is_day]
COAL = Unit.single_fuel(0, 100, linear=10)


@pytest.mark.parametrize(("problem", "optimum"), DAYS, ids=[problem.name for problem, _ in DAYS])
def test_awkward_days_are_proven(problem, optimum):
    result = proven(problem, gap=1e-7)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert result.objective == (optimum and pytest.approx(optimum, abs=5e-3))


# SCIP takes minutes on some of the seeds between.
@pytest.mark.parametrize("seed", [*range(6), *range(18, 24)])
def test_twins_that_differ_in_one_attribute_agree_with_scip_in_any_currency(seed, monkeypatch):
    monkeypatch.setattr(tuning, "MOST_OUTPUTS_FOR_SIMPLEX", 40 if seed < 12 else 0)
    problem, factor = random_resources(seed, losses=seed % 5 == 0), [1, 1e-6, 1e9, 1, 1][seed % 5]
    optimum, scaled = scip_optimum(problem), in_currency(problem, factor)
    result = proven(scaled, gap=1e-7)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    if optimum is not None:
        assert result.lower_bound / factor == pytest.approx(optimum, rel=2e-7, abs=2e-3)
        certificate = paths_certificate(scaled)
        assert certificate["lower_bound"] <= result.objective
        assert hybrid.verify(scaled, certificate).reason is None


def battery(**storage):
    return Unit.single_fuel(-30, 30, name="battery", storage=Storage(**storage))


def test_a_store_cannot_waste_energy_by_charging_and_discharging_at_once():
    # Doing both at once would take up any surplus.
    must_run = Unit.single_fuel(60, 100, linear=10)
    store = battery(capacity=15, initial=0, charge_efficiency=0.8, discharge_efficiency=0.5)
    assert proven(Problem([must_run, store], [50, 50])).message == (
        "the room of 15 MWh on unit 2 ('battery') is below the 16 MWh that the units must put into it "
        "by the end of hour 2"
    )


def test_a_daily_limit_that_cannot_be_met_is_named_with_the_least_sum():
    limit = Constraint([1, 0], max=50, over="day", name="gas")
    message = proven(Problem([COAL, COAL], [130, 140], constraints=[limit])).message
    assert "50" in message
    assert "constraint 1 ('gas') is below the 70 " in message


def test_an_outage_that_the_ramp_cannot_reach_is_named():
    unit = replace(COAL, previous=90, ramp_down=20, hourly_pmax=[100, 100, 10])
    assert proven(Problem([unit, COAL], [90, 90, 90])).message == (
        "unit 1 has no output that it may take in hour 3: "
        "it can ramp down to 30 MW, and its hourly_pmax is 10 MW"
    )


def test_a_convex_week_with_a_store_is_proven_at_once():
    hours = np.arange(168)
    sun = Unit.single_fuel(0, 80, hourly_pmax=np.maximum(80 * np.sin(hours * np.pi / 12), 0).round(1))
    gas = Unit.single_fuel(0, 100, linear=20, quadratic=0.05, ramp_up=40, ramp_down=40)
    store = battery(capacity=90, initial=10, charge_efficiency=0.9, discharge_efficiency=0.9)
    problem = Problem([gas, sun, store], (70 + 10 * np.cos(hours / 5)).round(1))
    result = proven(problem, gap=1e-7)
    assert (result.status, result.nodes) == ("optimal", 1)
    assert result.cost < hybrid.solve(problem.modified(without="storage")).cost - 2500


@pytest.mark.parametrize(("problem", "optimum"), [case for case in DAYS if case[0].name == "store-zones"])
def test_a_day_with_more_daily_rows_than_the_master_takes_at_once_is_proven(problem, optimum, monkeypatch):
    monkeypatch.setattr(tuning, "MOST_OUTPUTS_FOR_SIMPLEX", 0)
    monkeypatch.setattr(tuning, "MOST_DAILY_ROWS", 3)
    assert proven(problem, gap=1e-7).cost == pytest.approx(optimum, abs=5e-3)
