"""One hour with emissions and reserves."""

from dataclasses import replace

import numpy as np
import pytest

import edmodel
import hybrid
from edmodel import Emission, Problem, Unit
from tests.reference import sampled_costs, scip_optimum
from tests.systems import awkward_hours_with_sides, in_currency, random_sided_problem


def proven(problem, **options):
    result = hybrid.solve(problem, certificate=True, **options)
    assert result.status in ("optimal", "infeasible")
    expected = hybrid.Verification(True, result.lower_bound, infeasible=result.status == "infeasible")
    assert hybrid.verify(problem, result.certificate) == expected
    return result


def emitting(unit, **emission):
    return replace(unit, emission=Emission(**emission))


@pytest.mark.parametrize(
    ("problem", "optimum"), awkward_hours_with_sides(), ids=lambda value: getattr(value, "name", "")
)
def test_awkward_systems(problem, optimum):
    assert proven(problem).objective == pytest.approx(optimum, abs=1e-3)


@pytest.mark.parametrize(
    ("system", "options", "optimum", "digits"),
    [
        ("sinha-40", {"minimize": "emission"}, 176682.26, 2),
        ("basu-10", {"minimize": "emission"}, 3932.243, 3),
        ("abido-6", {"minimize": "emission"}, 0.194179, 6),
        ("abido-6", {"minimize": "emission", "without": "losses"}, 0.194203, 6),
        ("basu-10", {"emission_cap": 4200}, 112717.305, 3),
        ("basu-10", {"emission_price": 10}, 154561.686, 3),
    ],
)
def test_benchmark_optima(system, options, optimum, digits):
    assert round(proven(edmodel.load(system, **options)).objective, digits) == optimum


def test_a_dispatch_stays_under_a_cap_that_binds():
    assert 199_999.999 < proven(edmodel.load("sinha-40", emission_cap=200_000)).emission <= 200_000


@pytest.mark.parametrize("system", ["sinha-40", "basu-10", "abido-6"])
def test_caps_around_the_least_emission(system):
    cleanest = hybrid.solve(edmodel.load(system, minimize="emission"))
    shares = (0, 1e-12, 1e-9, 1e-6)
    costs = [proven(edmodel.load(system, emission_cap=cleanest.emission * (1 + s))).cost for s in shares]
    assert costs == sorted(costs, reverse=True)
    assert cleanest.cost * (1 - 1e-6) < costs[0] <= cleanest.cost
    assert proven(edmodel.load(system, emission_cap=cleanest.emission * (1 - 1e-9))).status == "infeasible"


@pytest.mark.parametrize("seed", range(20))
def test_agrees_with_scip_at_any_scale(seed):
    options = {"units": 3, "losses": seed % 4 == 1}
    optimum = scip_optimum(random_sided_problem(seed, **options))
    for money, emitted in ((1, 1), (1e-6, 1e5), (1e9, 1e-4)):
        problem = in_currency(random_sided_problem(seed, emission_scale=emitted, **options), money)
        result, unit = proven(problem), emitted if problem.minimize == "emission" else money
        if optimum is None:
            assert result.status == "infeasible"
        else:
            assert result.objective / unit == pytest.approx(optimum, rel=1e-6, abs=1e-3)


@pytest.mark.parametrize("first", [100, 200])
def test_every_proof_verifies_and_no_sample_is_below_it(first):
    compared = 0
    for seed in range(first, first + 100):
        problem = random_sided_problem(seed, units=1 + seed % 6, losses=seed % 5 < 2, valves=seed % 7 > 0)
        result = proven(problem)
        if seed % 3 == 0 and (samples := sampled_costs(problem, np.random.default_rng(seed), 40)):
            assert result.lower_bound <= min(samples) + 1e-9 * abs(min(samples)), seed
            compared += 1
    assert compared >= 8


# The cost is concave, so the optimum runs one twin alone: the one that the side constraint lets.
TWIN = Unit.single_fuel(0, 100, linear=10, quadratic=-0.02)


@pytest.mark.parametrize(
    ("favoured", "other", "limit"),
    [
        (emitting(TWIN, linear=1), emitting(TWIN, linear=2), {"emission_cap": 80}),
        (
            emitting(TWIN, exp_amplitude=1, exp_rate=0.02),
            emitting(TWIN, exp_amplitude=1, exp_rate=0.05),
            {"emission_cap": 6},
        ),
        (replace(TWIN, ramp_up=20), replace(TWIN, ramp_up=100), {"reserve": 120}),
        (replace(TWIN, ramp_up=120), replace(TWIN, ramp_up=600), {"quick_reserve": 120}),
    ],
)
def test_twins_that_a_side_tells_apart_are_not_ordered_against_it(favoured, other, limit):
    assert proven(Problem([favoured, other], 80, **limit)).dispatch == pytest.approx((80, 0))
    assert proven(Problem([other, favoured], 80, **limit)).dispatch == pytest.approx((0, 80))


def test_copies_are_ordered():
    result = proven(edmodel.load("sinha-40", copies=2, emission_price=0.02))
    assert any(step["step"] == "order" for step in result.certificate["steps"])


def test_a_reserve_that_is_all_there_is_in_decimal():
    units = [Unit.single_fuel(0, 0.1, linear=10), Unit.single_fuel(0, 0.7, linear=20)]
    assert proven(Problem(units, 0.5, reserve=0.3)).cost == pytest.approx(9)


def test_a_cap_of_zero_leaves_the_clean_unit():
    units = [emitting(Unit.single_fuel(0, 100, linear=price), linear=3 - price) for price in (1, 2, 3)]
    assert proven(Problem(units, 70, emission_cap=0)).dispatch == (0, 0, 70)


def test_limits_written_for_unlimited():
    dirty = emitting(Unit.single_fuel(0, 1e9, linear=10), quadratic=0.01)
    clean = emitting(Unit.single_fuel(0, 1e9, linear=20))
    problem = Problem([dirty, clean], 500, emission_cap=400, emission_price=1, reserve=50)
    assert proven(problem).objective == pytest.approx(2000 + 6000 + 400)


def test_an_exponential_that_is_vast_at_pmax():
    steep = emitting(Unit.single_fuel(0, 340, linear=10), exp_amplitude=1, exp_rate=0.1)
    problem = Problem([steep, emitting(Unit.single_fuel(0, 500, linear=20))], 400)
    assert proven(replace(problem, emission_cap=np.exp(5))).cost == pytest.approx(7500)
    assert proven(replace(problem, emission_price=1)).dispatch[0] == pytest.approx(10 * np.log(100))


RAMPED = [
    emitting(Unit.single_fuel(0, 100, linear=1, ramp_up=60), linear=2),
    emitting(Unit.single_fuel(0, 100, linear=2, ramp_up=30), linear=1),
]


@pytest.mark.parametrize(
    ("demand", "limits", "reason"),
    [
        (201, {"reserve": 5}, "demand 201 MW is above the 200 MW that the units can give"),
        (150, {"reserve": 51}, "the reserve of 51 MW is above the 50 MW that the units can hold"),
        (50, {"quick_reserve": 16}, "the quick reserve of 16 MW is above the 15 MW that the units can hold"),
        (120, {"emission_cap": 139}, "the emission cap of 139 is below the 140 that the units must emit"),
        (
            120,
            {"emission_cap": 145, "reserve": 80},
            "below the 160 that the units must emit at a demand of 120 MW with the reserve of 80 MW",
        ),
    ],
)
def test_infeasibility_is_proved_and_explained(demand, limits, reason):
    result = proven(Problem(RAMPED, demand, **limits))
    assert reason in result.message
    assert "ramps" not in result.message


def test_a_search_that_is_cut_short_has_a_proof(monkeypatch):
    problem = edmodel.load("sinha-40", emission_cap=300_000)
    best = hybrid.solve(problem)
    monkeypatch.setattr("hybrid.exact.hour.tuning.WORK_A_TURN", 1)
    result = hybrid.solve(problem, certificate=True, time_limit=0, start=best.dispatch)
    assert (result.status, result.cost) == ("feasible", pytest.approx(best.cost, rel=1e-12))
    assert hybrid.verify(problem, result.certificate).lower_bound == result.lower_bound < best.lower_bound


def test_a_start_that_breaks_the_cap_is_not_returned():
    cheapest = hybrid.solve(edmodel.load("basu-10"))
    result = proven(edmodel.load("basu-10", emission_cap=4200), start=cheapest.dispatch)
    assert result.cost == pytest.approx(112717.305, abs=1e-3)
