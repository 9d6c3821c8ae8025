"""Certificates with hourly limits, prices, stores and linear constraints."""

import json
from dataclasses import fields, replace
from functools import cache

import pytest

import hybrid
from edmodel import Constraint, Problem, Storage, Unit
from hybrid.certificates.identity import heading
from tests.hybrid.certificates.test_checker import reason
from tests.hybrid.days.test_properties import paths_certificate
from tests.resources import awkward_resources

LEAF = {"step": "leaf"}
LINES = awkward_resources()


@cache
def solved(index):
    return hybrid.solve(LINES[index][0], gap=1e-6, certificate=True, time_limit=600)


def certificates_of(index):
    problem, optimum = LINES[index]
    yield json.loads(json.dumps(solved(index).certificate))
    if problem.hours > 1 and optimum is not None:
        yield paths_certificate(problem)


@pytest.mark.parametrize("index", range(len(LINES)), ids=[problem.name for problem, _ in LINES])
def test_a_certificate_verifies_and_no_higher_claim_does(index):
    problem, optimum = LINES[index]
    for certificate in certificates_of(index):
        verification = hybrid.verify(problem, certificate)
        assert (verification.reason, verification.infeasible) == (None, optimum is None)
        assert certificate["format"] == 3
        assert reason(problem, {**certificate, "format": 2}) == "this problem needs format 3"
        if optimum is not None:
            assert verification.lower_bound < optimum + 2e-3
            assert "claim" in reason(problem, {**certificate, "lower_bound": None})
            raise_by = optimum + 0.01 - certificate["lower_bound"]
            for step in certificate["steps"]:
                if step["step"] == "hours":
                    step["hours"][-1]["bound"] += raise_by
            assert "claim" in reason(problem, {**certificate, "lower_bound": optimum + 0.01})


def test_problems_without_the_new_data_keep_their_format():
    problem = Problem([Unit.single_fuel(0, 9, linear=1)], 5)
    assert [heading(own)["format"] for own in (problem, problem.modified(demand=[5, 5]))] == [1, 2]


def with_last(problem, **changes):
    return replace(problem, units=[*problem.units[:-1], replace(problem.units[-1], **changes)])


def with_store(problem, **changes):
    return with_last(problem, storage=replace(problem.units[-1].storage, **changes))


def with_limit(problem, **changes):
    return replace(problem, constraints=[replace(problem.constraints[0], **changes)])


@pytest.mark.parametrize(
    ("name", "change", "keys"),
    [
        ("wind", with_last, {"hourly_pmax": [72.5, 15.0, 54.1]}),
        ("tariff", with_last, {"hourly_price": [4.0, -4.0, -4.0]}),
        ("lossy-store", with_store, {"discharge_efficiency": 0.96}),
        ("lossy-store", with_store, {"final": 21}),
        ("store-surplus", with_store, {"capacity": 200, "final": 0}),
        ("line-twins", with_limit, {"max": -200.0}),
        ("energy", with_limit, {"max": 1240.0}),
        ("hourly-line", with_limit, {"weights": [-0.283, 0.5, 0.259]}),
    ],
)
def test_a_proof_fails_for_a_cheaper_problem(name, change, keys):
    index = next(index for index, (problem, _) in enumerate(LINES) if problem.name == name)
    cheaper, certificate = change(LINES[index][0], **keys), solved(index).certificate
    assert hybrid.solve(cheaper).cost < certificate["lower_bound"]
    assert "other units" in reason(cheaper, certificate)
    assert "claim" in reason(cheaper, {**certificate, **heading(cheaper)})


STORE = Storage(40, 20, minimum=1, final=10, charge_efficiency=0.9, discharge_efficiency=0.8)
TWIN = Unit.single_fuel(-10, 100, linear=10)


def test_the_fingerprint_covers_every_new_figure():
    unit = replace(TWIN, hourly_pmin=[0, 0], hourly_pmax=[9, 9], hourly_price=[1, 1], storage=STORE)
    problem = Problem([unit], [5, 5], constraints=[Constraint([1], min=0, max=9)])
    others = [
        *(with_store(problem, **{own.name: 0.9 * getattr(STORE, own.name)}) for own in fields(Storage)),
        *(with_last(problem, **{f"hourly_{name}": [0, 3]}) for name in ("pmin", "pmax", "price")),
        *(
            with_limit(problem, **keys)
            for keys in ({"weights": [2]}, {"min": 1}, {"max": 8}, {"over": "day"})
        ),
    ]
    assert len({heading(own)["fingerprint"] for own in (problem, *others)}) == 1 + len(others)
    assert heading(with_limit(problem, name="line")) == heading(problem)


def proof(problem, steps, bound, **keys):
    """The same steps for each hour, of which only the first has to reach the bound."""
    if problem.hours > 1:
        hours = [{"bound": own, "steps": steps} for own in (bound, *[-1e9] * (problem.hours - 1))]
        steps, bound = [{"step": "hours", "bands": [], "hours": hours, **keys}], -1e12
    return {**heading(problem), "lower_bound": bound, "steps": steps}


@pytest.mark.parametrize("hours", [1, 2])
@pytest.mark.parametrize("name", ["hourly_pmin", "hourly_pmax", "hourly_price", "storage", "hour", "day"])
def test_twins_that_differ_in_a_new_attribute_cannot_be_ordered(name, hours):
    problem = Problem([TWIN, TWIN], [80] * hours)
    if name in ("hour", "day"):
        other = replace(problem, constraints=[Constraint([1, 0], max=30, over=name)])
    else:
        other = with_last(problem, **{name: STORE if name == "storage" else [5] * hours})
    daily = {"storage": [1.0, 0.0, 0.0, 0.0], "day": [1.0]}.get(name, [])
    price = {"step": "price", "multiplier": 0.0, "sides": {}}
    for upper in (0, 1):
        steps = [{"step": "order", "upper": upper, "lower": 1 - upper}, price, LEAF]
        assert hybrid.verify(problem, proof(problem, steps, -1e6)).valid
        ordered = proof(other, steps, -1e6, daily=daily)
        if hours > 1 and (name, upper) in (("hourly_pmin", 1), ("hourly_pmax", 0)):
            # In a day these only narrow the box, and the unit with the higher range may run above.
            assert hybrid.verify(other, ordered).valid
        else:
            assert "nothing shows" in reason(other, ordered)


@pytest.mark.parametrize("hours", [1, 2])
@pytest.mark.parametrize(
    ("sides", "words"),
    [
        ([9.0, 0.0], None),
        ({"0": 9.0}, None),
        ({"1": 9.0}, "below the claim"),
        ([0.0, -9.0], "at least 0"),
        ({"1": -9.0}, "at least 0"),
        ([9.0], "one multiplier"),
        ([9.0, 0.0, 0.0], "one multiplier"),
        ({"0": 9.0, "2": 0.0}, "one multiplier"),
        ({"-2": 9.0}, "malformed"),
        ({"00": 9.0}, "malformed"),
        ({"0": float("nan")}, "malformed"),
    ],
)
def test_multipliers_are_a_list_or_given_by_number(sides, words, hours):
    units = [Unit.single_fuel(0, 100, linear=cost) for cost in (1, 10)]
    problem = Problem(units, [80] * hours, constraints=[Constraint([1, 0], min=5, max=30)])  # 530 an hour.
    steps = [{"step": "price", "multiplier": 10.0, "sides": sides}, LEAF]
    found = hybrid.verify(problem, proof(problem, steps, 530 - 1e-9)).reason
    assert found is None if words is None else words in found


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"daily": [1.0] * 5}, "prices 5 of the limits on sums over hours, and there are 6"),
        ({"daily": [1.0] * 7}, "prices 7 of"),
        ({"daily": [-1.0] * 6}, "malformed"),
        ({"cap_multiplier": 1.0}, "prices 1 of"),
        ({"daily": [1.0] * 6, "cap_multiplier": 1.0}, "both"),
    ],
)
def test_a_store_needs_a_multiplier_for_each_hour_and_limit(keys, words):
    problem = Problem([TWIN, replace(TWIN, storage=STORE)], [80] * 3)
    assert words in reason(problem, proof(problem, [LEAF], 0.0, **keys))


@pytest.mark.parametrize("scale", [2.0**-20, 1, 2.0**20])
@pytest.mark.parametrize("hours", [1, 2])
def test_a_limit_that_is_met_in_decimal_counts_and_one_just_below_does_not(hours, scale):
    # In binary, 0.1 + 0.2 is above 0.3.
    first, second, total = 0.1 * scale, 0.2 * scale, 0.3 * scale
    units = [Unit.single_fuel(output, output) for output in (first, second)]
    price = {"step": "price", "multiplier": 0.0, "sides": [1e20 / scale]}
    for limit, is_infeasible in ((total, False), (total * (1 - 1e-13), True)):
        row = Constraint([1, 1], max=limit)
        problem = Problem(units, [first + second] * hours, constraints=[row])
        assert hybrid.verify(problem, proof(problem, [price, LEAF], 1.0)).valid == is_infeasible


def test_a_store_that_is_emptied_exactly_counts():
    # 3 × 0.07 ÷ 0.7 is 0.3, and in binary it is more.
    hours = [{"multiplier": 0.0}] * 3
    step = {
        "step": "paths",
        "hours": hours,
        "grids": [[0.07]],
        "grid_of": [0],
        "daily": [0, 0, 1e20, 0, 0, 0],
    }
    for initial, is_infeasible in ((0.3, False), (0.3 - 1e-13, True)):
        store = Storage(1, initial, final=0, discharge_efficiency=0.7)
        problem = Problem([Unit.single_fuel(0.07, 0.07, storage=store)], [0.07] * 3)
        certificate = {**heading(problem), "lower_bound": None, "steps": [step]}
        assert hybrid.verify(problem, certificate).infeasible == is_infeasible


@pytest.mark.parametrize("hours", [1, 2])
def test_infeasibility_is_proven_where_a_price_cancels_the_cost(hours):
    unit = Unit.single_fuel(0, 100, linear=20, hourly_price=[-20] * hours)
    problem = Problem([unit, unit], [250] * hours)
    assert hybrid.verify(problem, hybrid.solve(problem, certificate=True).certificate).infeasible
