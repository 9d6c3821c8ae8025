"""Side constraints of every shape that a term allows, which the models, reports and audits have never met."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pytest
from pyscipopt import exp, quicksum

import hybrid
from edmodel import Emission, Problem, Unit, constraints
from edmodel.constraints import SideConstraint, make_terms
from edmodel.formulations import milp_model, miqp_model, write_model
from edmodel.formulations.plain import plain_statement
from edmodel.formulations.twins import twin_groups
from hybrid.analysis.auditing.box import Box, broken_sides
from hybrid.reports.dispatch_text import solve_report
from hybrid.reports.sweep_text import sweep_title
from hybrid.wording.constraints import conditions_text
from tests.edmodel.test_constraints import OTHER_VALUES, UNIT
from tests.reference import scip_optimum

CURVE = Emission(2, -0.1, 0.004, 0.3, 0.02)
TWIN = Unit.single_fuel(10, 100, linear=2, quadratic=0.01, ramp_up=45, ramp_down=45, emission=CURVE)
DEAR = Unit.single_fuel(5, 120, linear=5, quadratic=0.01, zones=[(40, 50)], emission=Emission(1, 0.2))
HOUR = Problem([TWIN, TWIN, DEAR], 160)
DAY = Problem([TWIN, TWIN, DEAR], [130, 190, 160], reserve=70)


@pytest.fixture
def add(monkeypatch):
    """Gives every problem these side constraints, beside its own."""
    own = constraints._reserves

    def forget():
        for problem in (HOUR, DAY):
            vars(problem).pop("_side_constraints", None)

    def give(*added):
        monkeypatch.setattr(constraints, "_reserves", lambda problem: [*own(problem), *added])
        forget()

    yield give
    forget()


def side(key, scope, limits, **parts):
    words = {name: parts.pop(name) for name in ("is_minimum", "unit") if name in parts}
    terms, limits = make_terms(**parts), np.atleast_1d(limits).astype(float)
    return SideConstraint(
        key=key, scope=scope, terms=terms, limits=limits, tolerance=1e-7, name=key, verb="use", **words
    )


def random_side(shape, problem, rng):
    """Its shares and lines, each hours × units, and how many of the hours differ."""
    size = (problem.hours if rng.random() < 0.5 else 1, 3)
    slope, intercept = rng.uniform(-1, 1, size) * (rng.random(size) < 0.8), rng.uniform(-20, 20, size)
    steeper = rng.uniform(0.2, 2, size) * (rng.random(size) < 0.7) * ("kink" in shape)
    left = slope - steeper, intercept + steeper * rng.uniform(0, 110, size)
    shares = rng.uniform(0, 2, size) * (rng.random(size) < 0.7) * ("emission" in shape)
    parts = np.broadcast_to([shares, *left, slope, intercept], (5, problem.hours, 3))
    return parts, size[0]


def terms_at(parts, problem, outputs):
    shares, left_slope, left_intercept, slope, intercept = parts
    curves = [unit.emission for unit in problem.units]
    emitted = [
        own.constant + own.linear * p + own.quadratic * p**2 + own.exp_amplitude * np.exp(own.exp_rate * p)
        for own, p in zip(curves, outputs.T, strict=True)
    ]
    lines = np.maximum(left_slope * outputs + left_intercept, slope * outputs + intercept)
    return shares * np.transpose(emitted) + lines


def add_to_scip(model, outputs, problem, parts, scope, limits):
    sums = []
    for hour, row in enumerate(outputs):
        terms = [model.addVar(lb=None) for _ in row]
        for i, (term, p) in enumerate(zip(terms, row, strict=True)):
            share, *lines = parts[:, hour, i].tolist()
            own = problem.units[i].emission
            emitted = own.constant + own.linear * p + own.quadratic * p * p
            emitted = share * (emitted + own.exp_amplitude * exp(own.exp_rate * p)) if share else 0
            for slope, intercept in (lines[:2], lines[2:]):
                model.addCons(term >= emitted + slope * p + intercept)
        sums.append(quicksum(terms))
    for total, limit in zip(sums if scope == "hour" else [quicksum(sums)], limits.tolist(), strict=True):
        model.addCons(total <= limit)


SHAPES = [("line", "hour"), ("line", "day"), ("kink", "hour"), ("kink", "day"), ("kink emission", "day")]


@pytest.mark.parametrize(("shape", "scope"), SHAPES)
@pytest.mark.parametrize(
    ("problem", "method", "scale"),
    [(HOUR, "scip", 1e-6), (HOUR, "milp", 1e6), (DAY, "milp", 1), (DAY, "miqp", 1e-6)],
)
def test_each_shape_gives_the_optimum_of_an_independent_model(add, problem, method, scale, shape, scope):
    rng = np.random.default_rng([problem.hours, SHAPES.index((shape, scope)), len(method)])
    free = np.atleast_2d(hybrid.solve(problem, method="milp", gap=1e-3).dispatch)
    # Both constraints hold here, and the first cuts off the optimum that the problem has without them.
    other = free + np.array([-18, 6, 12])
    drawn = []
    while len(drawn) < 2:
        parts, rows = random_side(shape, problem, rng)
        at_other, at_free = (terms_at(parts, problem, outputs).sum(axis=1) for outputs in (other, free))
        if scope == "day":
            at_other, at_free = at_other.sum(keepdims=True), at_free.sum(keepdims=True)
        if drawn or (at_free > at_other + 5).any():
            drawn.append((parts, rows, at_other + 1))

    def extend(model, outputs):
        for parts, _, limits in drawn:
            add_to_scip(model, outputs, problem, parts, scope, limits)

    added = []
    for number, (parts, rows, limits) in enumerate(drawn):
        shares, *lines = scale * parts[:, :rows]
        stated = {"emission": shares, "left": lines[:2], "right": lines[2:], "is_minimum": number == 1}
        added.append(side(f"limit_{number}", scope, scale * limits, **stated))
    add(*added)
    result, optimum = hybrid.solve(problem, method=method, gap=1e-5), scip_optimum(problem, extend)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(optimum, rel=2e-5)
    assert result.lower_bound <= optimum * (1 + 1e-6)
    for parts, _, limits in drawn:
        sums = terms_at(parts, problem, np.atleast_2d(result.dispatch)).sum(axis=1)
        assert np.all((sums if scope == "hour" else sums.sum()) <= limits + 1e-5)


def test_a_constraint_that_cannot_be_met_is_infeasible_and_an_infinite_limit_is_none(add, tmp_path):
    add(side("line", "hour", [np.inf, 50, np.inf], right=([1, 1, 0], 0)))
    assert hybrid.solve(DAY, method="milp").status == "infeasible"
    assert list(miqp_model(DAY).line_met) == [2]
    add(side("nothing", "day", -1, right=([0, 0, 0], 0)))
    assert hybrid.solve(DAY, method="milp").status == "infeasible"
    write_model(miqp_model(DAY), tmp_path / "day.lp")


def test_an_extended_model_keeps_a_constraint_with_a_kink(add):
    add(side("kinked", "hour", 10, left=([0, 0, 0], 0), right=([1, 0, 0], [-50, 0, 0])))
    model = milp_model(HOUR)
    model.output[2].setub(70)
    assert hybrid.solve_model(model, gap=1e-7).dispatch == pytest.approx((60, 70, 30))
    assert list(model.held_kinked) == [1]


def test_two_constraints_may_not_share_a_key(add):
    add(*[side("line", "hour", 50, right=([1, 0, 0], 0))] * 2)
    with pytest.raises(ValueError, match="same key"):
        miqp_model(HOUR)


def twins(problem):
    return sorted(twin_groups(plain_statement(problem, ripple=True)))


@pytest.mark.parametrize("name", [each.name for each in fields(Unit) if each.init and each.name != "name"])
def test_each_field_of_a_unit_parts_twins(name):
    units = [UNIT, replace(UNIT, **{name: OTHER_VALUES[name]}), replace(UNIT, name="C")]
    assert twins(Problem(units, [150, 150], emission_price=1)) == [[0, 2], [1]]


def test_a_field_that_the_model_does_not_use_leaves_twins():
    loose = replace(UNIT, previous=None)
    assert twins(Problem([loose, replace(loose, ramp_up=31, emission=None)], 100)) == [[0, 1]]


def test_a_new_field_or_one_hours_term_parts_twins(add):
    @dataclass(frozen=True, kw_only=True)
    class Dam(Unit):
        inflow: float

    assert twins(Problem([Dam(10, 90, UNIT.segments, inflow=flow) for flow in (1, 2, 1)], 99)) == [
        [0, 2],
        [1],
    ]
    add(side("line", "day", 500, right=([[1, 1, 0]] * 3, 0)))
    assert twins(DAY) == [[0, 1], [2]]
    add(side("line", "day", 500, right=([[1, 1, 0], [1, 1, 0], [1, 2, 0]], 0)))
    assert twins(DAY) == [[0], [1], [2]]


def test_reports_name_a_few_constraints(add):
    north = side("North", "hour", 60, right=([1, 0, 0], 0), unit="MW")
    water = side("water", "day", -30, right=([0, 0, -1], 0), unit="MWh", is_minimum=True)
    add(north, water)
    report = " ".join(solve_report(HOUR, hybrid.solve(HOUR, method="miqp")).split())
    assert "North at most 60 MW; it is 60.0000 MW Water at least 30 MWh; it is 30.0000 MWh" in report
    assert report.count("constraint") == 2
    report = " ".join(solve_report(DAY, hybrid.solve(DAY, method="miqp")).split())
    assert "Reserve MW North MW" in report
    assert "North at most 60 MW; it binds in 3 hours" in report
    assert conditions_text(DAY) == "a reserve of 70 MW and North at most 60 MW and water at least 30 MWh"
    assert sweep_title(HOUR).endswith("; water at least 30 MWh")


def test_reports_show_only_those_of_hundreds_that_bind(add):
    add(*(side(f"line_{k}", "hour", 359 - k, right=([1, 0, 0], 0), unit="MW") for k in range(300)))
    report = " ".join(solve_report(DAY, hybrid.solve(DAY, method="miqp")).split())
    assert report.count("Line_") == report.count("Line_299") == 2
    assert "Constraints 301 in all, with 1 binding" in report
    assert conditions_text(DAY).endswith("and 293 more constraints")


@pytest.mark.parametrize(("limit", "is_broken"), [(-0.001, True), (0.001, False)])
def test_an_audit_finds_a_terms_least_value_at_a_kink_inside_the_box(add, limit, is_broken):
    add(side("distance", "hour", limit, left=([-1, 0, 0], [60.3, 0, 0]), right=([1, 0, 0], [-60.3, 0, 0])))
    box = Box(np.array([[60.0, 70.0, 30.0]]), np.full((1, 3), 0.5))
    assert bool(broken_sides(HOUR, box)) == is_broken
