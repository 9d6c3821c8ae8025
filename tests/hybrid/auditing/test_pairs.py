"""Claims with an emission, mostly on a system whose front is known in closed form."""

from dataclasses import replace

import pytest

import edmodel
import hybrid
from edmodel import Emission, InputError, Problem, Unit
from hybrid.analysis.auditing import audit, audit_claims


def line(scale=1.0):
    """The front is cost = 2500 − 5 × emission, from (1000, 300) to (2000, 100). The third unit is no use."""
    units = [
        replace(Unit.single_fuel(0, 100, linear=cost * scale), emission=Emission(linear=emission / scale))
        for cost, emission in ((10, 3), (20, 1), (30, 4))
    ]
    return Problem(units, 100)


LINE = line()


@pytest.mark.parametrize(
    ("cost", "emission", "verdict"),
    [
        ("1499.5", "200.1", "optimal"),
        ("1498.95", "200.1", "impossible"),  # At 200.2 the least cost is 1499.
        ("1498.99", "200.1", "optimal"),
        ("1500.01", "200.1", "optimal"),
        ("1500.02", "200.1", "suboptimal"),
        ("1490", "201", "optimal"),
        ("1490", "201.01", "impossible"),
        ("1000", "300", "optimal"),
        ("1000", "302", "suboptimal"),
        ("998", "400", "impossible"),
        ("2000", "100", "optimal"),
        ("2002", "100", "suboptimal"),
        ("3000", "98", "impossible"),
    ],
)
def test_a_pair_is_judged_with_both_roundings(cost, emission, verdict):
    result = audit(LINE, cost, emission=emission)
    assert (result.verdict, result.quantity) == (verdict, "pair")
    if verdict == "suboptimal":
        better = edmodel.evaluate(LINE, result.best_dispatch)
        assert better.feasible
        assert better.cost <= float(cost) + 1e-6
        assert better.emission <= float(emission) + 1e-6


@pytest.mark.parametrize("power", [-4, 6])
def test_the_verdict_on_a_pair_does_not_depend_on_its_units(power):
    verdicts = [
        audit(line(10.0**power), f"{cost}e{power}", emission=f"200.1e{-power}").verdict
        for cost in (1498.5, 1499.5, 1500.5)
    ]
    assert verdicts == ["impossible", "optimal", "suboptimal"]


@pytest.mark.parametrize("system", ["abido-6", "basu-10"])
def test_no_printing_of_a_point_of_the_front_is_accused(system):
    problem = edmodel.load(system)
    ends = [hybrid.solve(problem), hybrid.solve(problem.modified(minimize="emission"))]
    middle = hybrid.solve(problem.modified(emission_cap=(ends[0].emission + ends[1].emission) / 2))
    for point in (*ends, middle):
        for digits in (5, 8, 17):
            cost, emission, *outputs = (
                f"{x:.{digits}g}" for x in (point.cost, point.emission, *point.dispatch)
            )
            result = audit(problem, cost, " ".join(outputs), emission=emission)
            assert (result.verdict, result.refuted) == ("optimal", False), result.findings


def test_the_certificate_of_an_impossible_pair_verifies_under_its_cap():
    problem = edmodel.load("basu-10")
    result = audit(problem, "112700", emission="4200.01", certificate=True)
    cap = float(result.findings[-1].split("--emission-cap ")[1].rstrip("."))
    assert (result.verdict, cap) == ("impossible", pytest.approx(4200.02))
    assert hybrid.verify(problem.modified(emission_cap=cap), result.certificate).lower_bound > 112701


def test_an_emission_alone_is_a_claim_of_least_emission():
    judged = [audit(LINE, emission=emission) for emission in ("99.5", "100", "100.5")]
    assert [result.verdict for result in judged] == ["impossible", "optimal", "suboptimal"]
    assert (judged[2].claimed_cost, judged[2].quantity) == (None, "emission")
    assert (judged[2].lower_bound, judged[2].best_cost) == pytest.approx((100, 2000))


def test_a_cap_binds_the_claim_and_its_dispatch():
    capped = LINE.modified(emission_cap=200)
    assert [audit(capped, cost).verdict for cost in ("1400", "1500")] == ["impossible", "optimal"]
    result = audit(capped, "1400", "60 40 0", emission="220")
    assert (result.verdict, result.dispatch_feasible, result.emission_matches) == ("impossible", False, True)


def test_under_a_price_a_cost_alone_is_the_objective_and_says_so():
    priced = LINE.modified(emission_price=10)
    result = audit(priced, "3000", "0 100 0")
    assert (result.verdict, result.quantity, result.cost_matches) == ("optimal", "objective", True)
    assert "taken as cost + 10 × emission" in result.findings[0]
    assert audit(priced, "2900").verdict == "impossible"
    assert audit(priced, "2000").verdict == "not comparable"
    assert audit(priced, "2000", emission="100").verdict == "optimal"
    assert audit(priced, "1500", emission="200").verdict == "suboptimal"


def test_a_dispatch_that_does_not_give_its_emission_is_refuted():
    result = audit(LINE, "1505", "49.5 50.5 0", emission="210")
    assert (result.cost_matches, result.emission_matches, result.refuted) == (True, False, True)


def test_a_separator_in_the_emission_is_settled_by_the_systems_size():
    result = audit(edmodel.load("basu-10"), "113500", emission="4.200")
    assert (result.verdict, result.claimed_emission) == ("suboptimal", 4200)


def test_a_table_may_hold_pairs_and_emissions(tmp_path):
    (tmp_path / "claims.csv").write_text("Cost ($/h);Emission (lb/h)\n1499,5;200,1\n1400;200\n;100\n1000;\n")
    judged = [(row.audit.quantity, row.audit.verdict) for row in audit_claims(tmp_path / "claims.csv", LINE)]
    assert judged == [
        ("pair", "optimal"),
        ("pair", "impossible"),
        ("emission", "optimal"),
        ("cost", "optimal"),
    ]


@pytest.mark.parametrize(
    ("problem", "arguments", "message"),
    [
        (edmodel.load("sinha-3"), {"cost": 8234, "emission": 1}, "no emission curves"),
        (LINE, {}, "needs a cost, an emission or both"),
        (LINE, {"cost": 1, "emission": "low"}, "the emission 'low' is not a number"),
        (LINE.modified(minimize="emission"), {"cost": 2000}, "needs its emission too"),
        (LINE.modified(emission_price=1), {"emission": 100}, "needs its cost too"),
        (LINE, {"cost": 1, "balance_tolerance": -1}, "is negative"),
        (LINE, {"cost": 1, "balance_tolerance": 1, "certificate": True}, "exact balance"),
        (LINE.modified(reserve=5), {"cost": 1, "balance_tolerance": 1}, "combined with reserves"),
    ],
)
def test_a_claim_that_does_not_fit_its_system_is_refused(problem, arguments, message):
    with pytest.raises(InputError, match=message):
        audit(problem, **arguments)
