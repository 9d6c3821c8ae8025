"""Seeded random days against SCIP, at very large and very small scales, with both kinds of bound."""

import json
from dataclasses import replace
from functools import cache

import pytest

import hybrid
from edmodel import Losses, Segment
from hybrid.certificates.identity import heading
from hybrid.exact.day import tuning
from hybrid.exact.day.search import DaySearch
from hybrid.running.turns import finish
from tests.days import random_day
from tests.reference import scip_optimum
from tests.systems import in_currency

cached_optimum = cache(scip_optimum)


def small_day(seed):
    units, hours = [(2, 3), (3, 2), (2, 4)][seed % 3]
    return random_day(seed, units=units, hours=hours, sides=seed % 5 < 2, losses=seed % 7 < 2)


def paths_certificate(problem):
    search = DaySearch(problem, 1e-9)
    finish(search.unit_lagrangian.maximise(tuning.SMOOTHING_STAGES[:3]))
    bound = search.unit_lagrangian.bound
    return json.loads(json.dumps({**heading(problem), "lower_bound": bound, **search.proof(bound)}))


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("most_for_simplex", [0, 40], ids=["bundle", "simplex"])
def test_random_days_agree_with_scip_in_any_currency(seed, most_for_simplex, monkeypatch):
    monkeypatch.setattr(tuning, "MOST_OUTPUTS_FOR_SIMPLEX", most_for_simplex)
    problem, factor = small_day(seed), [1, 1e-6, 1e9, 1][seed % 4]
    optimum, scaled = cached_optimum(problem), in_currency(problem, factor)
    result = hybrid.solve(scaled, certificate=True, time_limit=600)
    assert hybrid.verify(scaled, json.loads(json.dumps(result.certificate))).reason is None
    if optimum is None:
        assert result.status == "infeasible"
        return
    factor = factor if problem.minimize == "cost" else 1
    assert result.status == "optimal"
    assert result.objective / factor == pytest.approx(optimum, rel=1e-7, abs=2e-3)
    assert result.lower_bound / factor == pytest.approx(optimum, rel=1e-7, abs=2e-3)

    certificate = paths_certificate(scaled)
    assert certificate["lower_bound"] <= result.objective
    assert hybrid.verify(scaled, certificate).reason is None


def in_power_unit(problem, factor):
    """The same day with every MW multiplied by a factor, and the same costs."""

    def times(figure):
        return None if figure is None else figure * factor

    def segment(own):
        return Segment(
            own.lo * factor,
            own.hi * factor,
            constant=own.constant,
            linear=own.linear / factor,
            quadratic=own.quadratic / factor**2,
            valve_amplitude=own.valve_amplitude,
            valve_frequency=own.valve_frequency / factor,
        )

    figures = ("pmin", "pmax", "previous", "ramp_up", "ramp_down")
    units = [
        replace(
            unit,
            segments=[segment(own) for own in unit.segments],
            zones=[(lo * factor, hi * factor) for lo, hi in unit.zones],
            **{name: times(getattr(unit, name)) for name in figures},
        )
        for unit in problem.units
    ]
    losses = problem.losses and Losses(
        problem.losses.B / factor, problem.losses.B0, problem.losses.B00 * factor
    )
    return replace(problem, units=units, demand=[times(demand) for demand in problem.demand], losses=losses)


@pytest.mark.parametrize("factor", [2.0**-10, 2.0**10])
@pytest.mark.parametrize("seed", range(100, 108))
def test_the_answer_does_not_depend_on_the_size_of_the_units(seed, factor):
    problem = random_day(seed, losses=seed % 2 == 1)
    plain, scaled = hybrid.solve(problem, gap=1e-7), in_power_unit(problem, factor)
    result = hybrid.solve(scaled, gap=1e-7, certificate=True, time_limit=600)
    assert (result.status, result.cost) == (plain.status, plain.cost and pytest.approx(plain.cost, rel=2e-7))
    assert hybrid.verify(scaled, result.certificate).reason is None
    if plain.cost is not None:
        assert paths_certificate(scaled)["lower_bound"] <= plain.cost
