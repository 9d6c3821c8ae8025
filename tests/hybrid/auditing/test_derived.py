"""Figures that were added up from printed costs, or computed from printed outputs."""

from dataclasses import replace
from decimal import ROUND_DOWN, ROUND_HALF_EVEN, Decimal

import numpy as np
import pytest

import edmodel
import hybrid
from edmodel import Emission, Losses, Problem, Unit
from hybrid.analysis.auditing import audit
from hybrid.analysis.auditing.box import Box
from hybrid.analysis.auditing.box_objective import Weights, balanced_range
from hybrid.reports.audit_tables import audit_report

SINHA = edmodel.load("sinha-3")
UNITS = [
    Unit.single_fuel(
        10, 200, linear=linear, quadratic=quadratic, ramp_up=60, emission=Emission(3, rate, 0.01)
    )
    for linear, quadratic, rate in ((20, 0.031, 3), (22, 0.017, 1), (25, 0.013, 2))
]
DAY = Problem(UNITS, [150.3, 260.7, 410.1, 333.3, 290.9, 201.7])


def rounded(value, decimals, rounding=ROUND_HALF_EVEN):
    return Decimal(value).quantize(Decimal(1).scaleb(-decimals), rounding)


def table_of(rows, headings, stub):
    lines = [[stub, *headings], *([number, *row] for number, row in enumerate(rows, 1))]
    return "\n".join(",".join(map(str, line)) for line in lines)


def costed(problem, dispatch, decimals, rounding):
    """The dispatch as it is printed, and the evaluation of that."""
    printed = np.vectorize(lambda output: rounded(output, decimals, rounding))(dispatch)
    return printed.tolist(), edmodel.evaluate(problem, printed.astype(float))


@pytest.mark.parametrize("problem", [DAY, edmodel.load("sinha-13"), edmodel.load("gaing-6")])
@pytest.mark.parametrize("rounding", [ROUND_HALF_EVEN, ROUND_DOWN])
def test_the_optimum_costed_from_its_printed_outputs_is_optimal(problem, rounding):
    best = hybrid.solve(problem)
    for decimals in (1, 3):
        printed, given = costed(problem, best.dispatch, decimals, rounding)
        result = audit(problem, f"{given.cost:.4f}", printed)
        assert (result.verdict, result.refuted) == ("optimal", False)
        if abs(given.cost - best.cost) > 0.01:
            assert "optimal within its rounding" in result.findings[0]
    assert audit(problem, f"{given.cost - 30:.4f}", printed).verdict == "impossible"


@pytest.mark.parametrize("from_printed_outputs", [False, True])
def test_a_total_of_printed_hourly_costs_is_optimal(from_printed_outputs):
    best = hybrid.solve(DAY)
    printed, given = costed(DAY, best.dispatch, 2 if from_printed_outputs else 6, ROUND_DOWN)
    costs = [rounded(sum(hour), 2, ROUND_DOWN) for hour in given.unit_costs]
    table = table_of(np.column_stack([printed, costs]), ["P1", "P2", "P3", "Cost"], "Hour")
    assert sum(costs) < best.cost - 0.02
    result = audit(DAY, str(sum(costs)), table)
    assert (result.verdict, result.refuted) == ("optimal", False)
    assert "total of the figures printed for the hours" in result.findings[1]
    for less in ("0.03", "30"):
        if not from_printed_outputs or less == "30":
            assert audit(DAY, str(sum(costs) - Decimal(less)), table).verdict == "impossible"
    if not from_printed_outputs:
        assert "rounded hourly figures" in audit(DAY, str(sum(costs)), printed).findings[-1]


@pytest.mark.parametrize("shift", [-0.0045, 0.0045])
def test_a_total_of_printed_unit_costs_is_optimal_to_either_side(shift):
    problem = Problem([Unit.single_fuel(0, 10, constant=100.11 + shift, linear=2)] * 8, 80)
    table = table_of([["10.000001", "120.11"]] + [["10.000000", "120.11"]] * 7, ["Output", "Cost"], "Unit")
    assert audit(problem, "960.88").verdict == ("impossible" if shift > 0 else "suboptimal")
    result = audit(problem, "960.88", table)
    assert (result.verdict, result.refuted) == ("optimal", False)


def test_a_column_that_the_outputs_do_not_give_excuses_nothing():
    rows = [["300.2669", "3089"], ["400.0000", "3765"], ["149.7331", "1378"]]
    assert audit(SINHA, "8232", table_of(rows, ["Output", "Cost"], "Unit")).verdict == "impossible"


def test_outputs_that_miss_the_balance_by_more_than_their_rounding_excuse_nothing():
    outputs = [300.2569, 400, 149.7331]
    assert audit(SINHA, f"{edmodel.evaluate(SINHA, outputs).cost:.4f}", outputs).verdict == "impossible"


def test_a_worse_dispatch_is_not_excused_by_corners_that_miss_the_balance():
    problem = Problem(UNITS, 300)
    best = hybrid.solve(problem)
    printed, _ = costed(problem, np.add(best.dispatch, [1, -1, 0]), 2, ROUND_HALF_EVEN)
    printed[2] += 300 - sum(printed)
    cost = edmodel.evaluate(problem, np.array(printed, dtype=float)).cost
    assert 0.02 < cost - best.cost < 3 * 0.01 * 20
    assert audit(problem, f"{cost:.4f}", printed).verdict == "suboptimal"


@pytest.mark.parametrize("price", [0, 2.5])
def test_emissions_and_pairs_from_printed_outputs_are_optimal(price):
    problem = Problem(UNITS, 300.77, emission_price=price)
    goal = problem if price else problem.modified(emission_price=1.0)
    printed, given = costed(problem, hybrid.solve(goal).dispatch, 1, ROUND_DOWN)
    cost, emission = f"{given.cost:.4f}", f"{given.emission:.4f}"
    assert audit(problem, cost, emission=emission).verdict == "impossible"
    result = audit(problem, cost, printed, emission=emission)
    assert (result.verdict, result.refuted) == ("optimal", False)
    assert audit(problem, f"{given.cost - 30:.4f}", printed, emission=emission).verdict == "impossible"
    if price:
        assert audit(problem, f"{given.objective:.4f}", printed).verdict == "optimal"
    else:
        printed, given = costed(
            problem, hybrid.solve(problem.modified(minimize="emission")).dispatch, 1, ROUND_DOWN
        )
        assert audit(problem, None, printed, emission=f"{given.emission:.4f}").verdict == "optimal"
        assert audit(problem, None, printed, emission=f"{given.emission - 1:.4f}").verdict == "impossible"


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_the_balanced_range_holds_every_balanced_point_and_little_more(scale):
    units = [
        Unit.single_fuel(
            0, 100, linear=linear * scale, valve_amplitude=9 * scale, valve_frequency=0.3,
            emission=Emission(0, scale, 0.02 * scale),
        )
        for linear in (20, 23)
    ]  # fmt: skip
    losses = Losses([[1e-4, 0], [0, 0]], [0, 0], 0)
    for first in np.random.default_rng(0).uniform(20, 60, 10):
        problem = Problem(units, 90, losses=losses)
        samples = first + np.linspace(-0.2, 0.2, 101)
        points = np.column_stack([samples, 90 - samples + 1e-4 * samples**2])
        box = Box(points[[50]], np.array([[0.2, 0.21]]))
        values = [
            one.cost + 2 * one.emission for one in (edmodel.evaluate(problem, point) for point in points)
        ]
        least, most = balanced_range(problem, box, Weights(1, 2))
        assert 0 <= min(values) - least < 0.3 * scale
        assert 0 <= most - max(values) < 0.3 * scale


def test_findings_keep_the_schedules_own_hours_and_the_units_names():
    units = [replace(unit, name=name) for unit, name in zip(UNITS, ("North", "South", "East"), strict=True)]
    problem = Problem(units, [90, 180], hour_labels=["08:00", "09:00"])
    for labels, name in (
        (("0", "1"), "hour 1"),
        (("1", "2"), "hour 2"),
        (("23:00", "00:00"), "hour 2 (00:00)"),
        (None, "hour 2 (09:00)"),
    ):
        rows = ["P1 P2 P3", "30.0 30.0 30.0", "100.0 30.0 30.0"]
        if labels:
            rows = [f"{stub} {row}" for stub, row in zip(("Hour", *labels), rows, strict=True)]
        result = audit(problem, "9000", "\n".join(rows))
        assert f"In {name}, the outputs sum to 160 MW" in " ".join(result.findings)
        assert f"In {name}, unit 1 ('North') at 100 MW" in " ".join(result.findings)
        assert f"breaks the ramps of unit 1 ('North') in {name}" in result.summary
    better = audit_report(problem, result).splitlines()[-3:]
    assert [line.split()[0] for line in better] == ["Hour", "08:00", "09:00"]
    assert better[0].split()[1:] == ["North", "South", "East"]
