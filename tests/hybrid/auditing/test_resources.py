"""Audits of systems with hourly limits, prices, stores and linear constraints."""

from dataclasses import replace

import numpy as np
import pytest

import hybrid
from edmodel import Constraint, Problem, Storage, Unit, evaluate
from hybrid.analysis.auditing.box import Box, cost_ranges, distance
from hybrid.analysis.auditing.box_objective import Weights, balanced_range, output_ranges
from hybrid.analysis.auditing.case import Figures
from hybrid.analysis.auditing.dispatch_checks import check
from tests.resources import random_resources

GAS = Unit.single_fuel(0, 200, linear=10, quadratic=0.1, name="gas")
SUN = Unit.single_fuel(0, 100, hourly_pmax=[0, 90, 20], name="sun")
BATTERY = Unit.single_fuel(-50, 50, storage=Storage(60, 20, charge_efficiency=0.9), name="battery")
DAY = Problem([GAS, SUN, BATTERY], [50, 40, 150], constraints=[Constraint([1, 0, 0], max=100, name="pipe")])


@pytest.mark.parametrize("hours", [1, 3])
@pytest.mark.parametrize("seed", range(12))
def test_the_box_around_a_feasible_dispatch_holds_it_and_its_cost(seed, hours):
    problem, rng = random_resources(seed, hours=hours), np.random.default_rng(seed)
    dispatch = hybrid.solve(problem.modified(without="valve-points"), "miqp", gap=0.1).dispatch
    if dispatch is None:
        return
    outputs, own = np.atleast_2d(dispatch), evaluate(problem, dispatch)
    for step in (1e-6, 0.01, 1.0):
        box = Box(outputs + step * rng.choice([-1, 1], outputs.shape), np.full(outputs.shape, step))
        assert check(problem, box, Figures(None)).feasible
        assert distance(cost_ranges(problem, box), own.cost, own.cost) == 0
        least, most = balanced_range(problem, box, Weights(1, 0))
        assert least <= own.cost <= most
        least, most = output_ranges(problem, box, Weights(1, 0))
        assert np.all((least <= own.unit_costs) & (own.unit_costs <= most))


@pytest.mark.parametrize(
    ("rows", "brief", "finding"),
    [
        ("70.01 0 -20.01\n0 64.44 -24.44\n90.01 20 39.99", None, None),
        (
            "69.01 1.00 -20.01\n0 64.44 -24.44\n90.01 20 39.99",
            "hourly limits of unit 2 ('sun') in hour 1",
            "the 0 that",
        ),
        (
            "70.01 0 -20.01\n0 64.54 -24.54\n90.01 20 39.99",
            "storage limits of unit 3 ('battery') in hour 2",
            "capacity",
        ),
        (
            "70.01 0 -20.01\n0 64.44 -24.44\n89.91 20 40.09",
            "storage limits of unit 3 ('battery') in hour 3",
            "final",
        ),
        (
            "70.01 0 -20.01\n0 64.44 -24.44\n100.11 20 29.89",
            "constraint 1 ('pipe') in hour 3",
            "its max of 100",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*a row for each hour")
def test_a_broken_limit_is_named_unless_the_rounding_explains_it(rows, brief, finding):
    assert not evaluate(DAY, [row.split() for row in rows.splitlines()]).feasible
    audit = hybrid.audit(DAY, "3000", rows)
    assert audit.dispatch_feasible == (brief is None)
    assert brief is None or (brief in audit.summary and finding in " ".join(audit.findings))


def test_a_link_that_sells_gives_a_negative_cost_and_ignoring_its_price_is_found():
    problem = Problem([GAS, Unit.single_fuel(-100, 100, hourly_price=[30, 40])], [10, 10])
    audit = hybrid.audit(problem, "-2390.00", [["100.0", "-90.0"], ["110.0", "-100.0"]])
    assert (audit.verdict, audit.cost_matches, audit.dispatch_feasible) == ("optimal", True, True)
    audit = hybrid.audit(problem, "4310.00", [["100.0", "-90.0"], ["110.0", "-100.0"]])
    assert audit.misreadings == ("prices ignored",)


def test_a_store_taken_as_lossless_explains_an_impossible_cost():
    lossless = replace(DAY, units=[GAS, SUN, replace(BATTERY, storage=Storage(60, 20))])
    lossy = replace(
        DAY, units=[GAS, SUN, replace(BATTERY, storage=Storage(60, 20, discharge_efficiency=0.8))]
    )
    audit = hybrid.audit(lossy, f"{hybrid.solve(lossless).cost:.3f}")
    assert (audit.verdict, audit.misreadings) == ("impossible", ("storage that loses nothing",))


def test_a_balance_tolerance_goes_with_stores_and_constraints():
    lower = hybrid.solve(DAY.modified(demand=[49, 39, 149])).cost
    assert hybrid.audit(DAY, f"{lower:.3f}", balance_tolerance=1).verdict == "optimal"
