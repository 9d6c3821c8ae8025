"""One hour with linear constraints, hourly limits, prices and stores."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import edmodel
import hybrid
from benchmarks.families import lossy, networked, smooth
from edmodel import Constraint, Problem, Storage, Unit
from tests.hybrid.exact.test_sides import proven
from tests.hybrid.exact.test_stopping import ctrl_c_after
from tests.reference import scip_optimum
from tests.resources import awkward_resources, random_resources
from tests.systems import in_currency


def rescaled(problem, money, weight):
    """Costs and prices times one factor, and both sides of each constraint times another."""

    def times(figures, factor):
        return None if figures is None else (factor * np.array(figures)).tolist()

    constraints = [
        replace(own, **{key: times(getattr(own, key), weight) for key in ("weights", "min", "max")})
        for own in problem.constraints
    ]
    return in_currency(replace(problem, constraints=constraints), money)


def linear_optimum(problem):
    weights = np.array([own.weights for own in problem.constraints])
    limits = [own.max for own in problem.constraints] + [-own.min for own in problem.constraints]
    costs, bounds = zip(
        *((unit.segments[0].linear, (unit.pmin, unit.pmax)) for unit in problem.units), strict=True
    )
    return linprog(
        costs, np.vstack([weights, -weights]), limits, [[1] * len(costs)], problem.demand, bounds
    ).fun


@pytest.mark.parametrize(
    ("problem", "optimum"),
    [line for line in awkward_resources() if line[0].hours == 1],
    ids=lambda value: getattr(value, "name", ""),
)
def test_awkward_systems(problem, optimum):
    assert proven(problem).objective == pytest.approx(optimum, abs=1e-3)


@pytest.mark.parametrize("seed", range(24))
def test_agrees_with_scip_at_any_scale(seed):
    problem = random_resources(seed, hours=1, losses=seed % 5 == 1)
    optimum = scip_optimum(problem)
    for money, weight in ((1, 1), (1e-6, 1e6), (1e9, 1e-6)):
        result = proven(rescaled(problem, money, weight))
        if optimum is None:
            assert result.status == "infeasible"
        else:
            assert result.objective / money == pytest.approx(optimum, rel=1e-6, abs=1e-3)


# The cost is concave, so the optimum runs one twin as high as it may.
TWIN = Unit.single_fuel(0, 100, linear=10, quadratic=-0.02)


@pytest.mark.parametrize(
    "change",
    [{"hourly_pmax": [60]}, {"hourly_price": [0.1]}, {"storage": Storage(100, 60, final=0)}],
    ids=str,
)
def test_twins_that_differ_in_one_attribute_are_not_ordered_against_it(change):
    other = replace(TWIN, **change)
    assert proven(Problem([TWIN, other], 80)).dispatch == pytest.approx((80, 0))
    assert proven(Problem([other, TWIN], 80)).dispatch == pytest.approx((0, 80))


@pytest.mark.parametrize("limited", [0, 1])
@pytest.mark.parametrize("idle_rows", [0, 6])
def test_nor_are_twins_that_only_a_constraint_tells_apart(limited, idle_rows):
    rows = [Constraint(np.eye(2)[limited].tolist(), max=60)] + [Constraint([1, 1], max=500)] * idle_rows
    assert proven(Problem([TWIN, TWIN], 80, constraints=rows)).dispatch[limited] == pytest.approx(0)


@pytest.mark.parametrize("weight", [1, -0.1, 3e5])
@pytest.mark.parametrize("system", ["sinha-3", "sinha-13"])
def test_a_row_parallel_to_the_balance(system, weight):
    problem = edmodel.load(system)

    def with_sum(total):
        row = Constraint([weight] * len(problem.units), min=weight * total, max=weight * total)
        return proven(replace(problem, constraints=[row]))

    assert with_sum(problem.demand).cost == pytest.approx(hybrid.solve(problem).cost, rel=2e-9)
    assert with_sum(problem.demand + 1e-3).status == "infeasible"


@pytest.mark.parametrize("seed", range(6))
def test_several_equalities_with_a_repeated_one(seed):
    rng, base = np.random.default_rng(seed), smooth(8, seed, quadratic=0.02 * (seed % 2))
    weights = rng.normal(size=(3, 8))[[0, 1, 2, 0]]
    sums = (weights @ [0.6 * unit.pmax for unit in base.units]).tolist()
    rows = [Constraint(own.tolist(), min=total, max=total) for own, total in zip(weights, sums, strict=True)]
    problem = replace(base, constraints=rows)
    assert proven(problem).cost == pytest.approx(scip_optimum(problem), rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_a_network_agrees_with_a_linear_programme_and_prices_few_rows(seed):
    problem = networked(smooth(30, seed, quadratic=0), 100, seed, tight_share=0.2)
    result = proven(problem)
    assert result.cost == pytest.approx(linear_optimum(problem), rel=1e-8)
    assert 0 < max(len(step.get("sides", ())) for step in result.certificate["steps"]) < 30


CONGESTED = networked(edmodel.load("sinha-13"), 30, 1, tight_share=0.3)


@pytest.mark.parametrize("calls", [1, 2, 3, 5, 8, 13])
def test_a_stopped_search_has_a_proven_bound_and_breaks_no_row(monkeypatch, calls):
    optimum = hybrid.solve(CONGESTED).cost
    monkeypatch.setattr("hybrid.exact.hour.tuning.WORK_A_TURN", 1)
    result = hybrid.solve(CONGESTED, certificate=True, progress=ctrl_c_after(calls))
    assert result.interrupted
    assert hybrid.verify(CONGESTED, result.certificate).lower_bound == result.lower_bound < optimum
    assert result.dispatch is None or edmodel.evaluate(CONGESTED, result.dispatch).feasible


def test_a_feasible_start_is_kept_although_its_rows_are_not_in_the_search():
    best = hybrid.solve(CONGESTED)
    assert best.cost > hybrid.solve(CONGESTED.modified(without=["constraints"])).cost + 1
    assert hybrid.solve(CONGESTED, start=best.dispatch, time_limit=0).cost == pytest.approx(
        best.cost, rel=1e-9
    )


def test_of_many_constraints_those_in_conflict_are_named():
    problem = networked(smooth(12, 0, quadratic=0.01), 20, 0)
    first, both = np.eye(12)[0], np.eye(12)[0] + np.eye(12)[1]
    added = [
        Constraint(first.tolist(), min=70, name="must run"),
        Constraint(both.tolist(), max=50, name="tie"),
    ]
    assert proven(replace(problem, constraints=[*added, *problem.constraints])).message.startswith(
        "the min of 70 on constraint 1 ('must run') is above the 50 that the units can put on it"
    )


def test_a_store_that_cannot_give_enough_is_named():
    store = Unit.single_fuel(
        -50, 50, storage=Storage(40, 30, final=10, discharge_efficiency=0.5), name="battery"
    )
    message = proven(Problem([Unit.single_fuel(0, 100, linear=1), store], 120)).message
    assert "20 MWh on unit 2 ('battery') is below the 40 MWh that the units must draw from it" in message


@pytest.mark.parametrize(
    "problem", [edmodel.load("sinha-13"), lossy("sinha-13", 1, 1)], ids=["plain", "lossy"]
)
def test_a_price_leaves_the_bound_to_the_tree(monkeypatch, problem):
    monkeypatch.setattr("hybrid.exact.hour.tuning.WORK_A_TURN", 1)
    monkeypatch.setattr("hybrid.exact.hour.tuning.CONVOLUTION_DELAY", 0)
    monkeypatch.setattr("hybrid.exact.hour.tuning.CONVOLUTION_SHARE", 10**12)
    monkeypatch.setattr("hybrid.exact.hour.tuning.COUNTS_SHARE", 10**12)
    assert {"convolution", "groups"} & set(proven(problem).certificate)
    priced = replace(problem, units=[replace(problem.units[0], hourly_price=[-1]), *problem.units[1:]])
    assert not {"convolution", "groups"} & set(proven(priced).certificate)
