"""Days, emissions and reserves."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import edmodel
import hybrid
from edmodel import Emission, InputError, Problem, Segment, Unit
from edmodel.formats.json_format import from_document
from edmodel.formulations import milp_model, minlp_model, miqp_model
from edmodel.formulations.extensions import read_statement
from edmodel.formulations.plain import plain_statement
from edmodel.formulations.twins import twin_groups
from hybrid.algebraic.budget import Budget
from hybrid.algebraic.diving import first_schedule
from tests.systems import DATA

BUILDERS = [miqp_model, milp_model, minlp_model]
TWIN = Unit.single_fuel(
    10, 100, linear=8, quadratic=-0.01, ramp_up=30, ramp_down=20, emission=Emission(quadratic=0.01)
)
OPTIMA_ARE_WITHIN = 5e-3


def awkward(name, numbers):
    lines = [json.loads(line) for line in (DATA / f"awkward-{name}.jsonl").read_text().splitlines()]
    for number in numbers:
        problem = from_document(lines[number]["system"]).modified(**lines[number]["options"])
        yield pytest.param(problem, lines[number]["optimum"], id=f"{name}-{number}-{problem.name}")


# A quick one of each kind.
@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        *awkward("periods", [1, 2, 3, 5, 11, 12, 18, 21, 24]),
        *awkward("emissions", [2, 6, 12, 13, 14, 15, 16]),
    ],
)
def test_awkward_problems(problem, optimum):
    for method in ("miqp", "milp", "scip"):
        result = hybrid.solve(problem, method, 1e-5)
        if optimum is None:
            assert (result.status, result.dispatch) == ("infeasible", None)
            continue
        assert result.lower_bound - OPTIMA_ARE_WITHIN <= optimum <= result.objective + OPTIMA_ARE_WITHIN
        if method != "miqp" or "valve-points" not in problem.features:
            assert result.status == "optimal"


@pytest.mark.parametrize(
    ("method", "system", "options", "optimum"),
    [
        ("miqp", "soroudi-4", {}, 647964.46),
        ("milp", "basu-10", {"emission_cap": 4200}, 112717.305),
        ("milp", "basu-10", {"emission_price": 10}, 154561.686),
        ("miqp", "basu-10", {"minimize": "emission"}, 3932.243),
    ],
)
def test_known_optima(method, system, options, optimum):
    result = hybrid.solve(edmodel.load(system, **options), method, 1e-6)
    assert (result.status, result.message) == ("optimal", "")
    assert result.objective == pytest.approx(optimum, rel=1e-6)
    assert result.lower_bound <= optimum + 5e-3


def test_previous_binds_only_the_first_hour():
    cheap = Unit.single_fuel(0, 100, linear=1, previous=10, ramp_up=20)
    result = hybrid.solve(Problem([cheap, Unit.single_fuel(0, 100, linear=5)], [60, 60, 60]), "milp")
    assert (result.status, result.dispatch) == ("optimal", ((30, 30), (50, 10), (60, 0)))


def test_a_day_of_one_hour_is_indexed_as_a_day():
    model = milp_model(edmodel.load("gaing-6", demand=[1263]))
    result = hybrid.solve_model(model, 1e-6)
    assert result.cost == pytest.approx(15449.8995, rel=1e-6)
    assert result.dispatch == (tuple(model.output[i, 1].value for i in model.units),)


@pytest.mark.parametrize(
    ("change", "options"),
    [
        ({"ramp_up": 5}, {"demand": [60, 90]}),
        ({"ramp_down": 5}, {"demand": [110, 88]}),
        ({"previous": 15}, {"demand": [110, 110]}),
        ({"ramp_up": 5}, {"demand": 110, "reserve": 30}),
        ({"emission": Emission(quadratic=0.05)}, {"demand": 110, "emission_cap": 125}),
        ({"emission": Emission(quadratic=0.05)}, {"demand": 110, "emission_price": 1}),
    ],
)
def test_units_that_only_look_like_twins_cost_the_same_in_either_order(change, options):
    other = replace(TWIN, **change)
    problems = [Problem(units, **options) for units in ([TWIN, other], [other, TWIN])]
    assert sorted(twin_groups(plain_statement(problems[0], ripple=True))) == [[0], [1]]
    optimum = hybrid.solve(problems[0], "scip", 1e-7).objective
    for problem in problems:
        assert hybrid.solve(problem, "milp", 1e-7).objective == pytest.approx(optimum, rel=1e-6)


def test_true_twins_are_ordered_in_every_hour_without_loss():
    problem = Problem([TWIN] * 3, [120, 190, 150, 100], reserve=45)
    assert twin_groups(plain_statement(problem, ripple=True)) == [[0, 1, 2]]
    ordered, unordered = (hybrid.solve(problem, method, 1e-5) for method in ("milp", "scip"))
    assert ordered.status == "optimal"
    assert ordered.lower_bound <= unordered.cost + 1e-4


def energy_limit(m):
    m.own = pyo.Constraint(expr=sum(m.output[1, t] for t in m.hours) <= 120)


def wear(m):
    moves = (m.output[i, t] - m.output[i, t - 1] for i in m.units for t in m.hours if t > 1)
    m.cost.set_value(m.cost.expr + 0.05 * sum(move**2 for move in moves))


def outage_and_local_cap(m):
    m.output[2, 3].setub(45)
    m.own = pyo.Constraint(expr=m.unit_emission[1, 1] <= 14)


@pytest.mark.parametrize("extend", [energy_limit, wear, outage_and_local_cap])
def test_an_extended_day(extend):
    convex = replace(TWIN, segments=[replace(TWIN.segments[0], quadratic=0.01)], zones=[(55, 62)])
    problem = Problem([convex] * 2, [80, 120, 100], emission_price=0.5, quick_reserve=8)
    reference = minlp_model(problem)
    extend(reference)
    reference.headroom = pyo.Constraint(
        reference.output.index_set(),
        rule=lambda m, *at: m.output[at] + m.held_quick_reserve[at] <= m.output[at].ub,
    )
    scip = pyo.SolverFactory("scip_direct")
    scip.solve(reference, options={"display/verblevel": 0, "limits/gap": 1e-8})
    optimum = pyo.value(reference.cost)
    assert optimum > hybrid.solve(problem, "scip").objective + 0.1
    for build in BUILDERS:
        model = build(problem)
        extend(model)
        result = hybrid.solve_model(model, 1e-6)
        evaluation = edmodel.evaluate(problem, result.dispatch)
        assert (result.status, evaluation.feasible) == ("optimal", True)
        assert result.objective == pytest.approx(optimum, rel=2e-6)
        assert pyo.value(model.cost) == pytest.approx(result.objective, rel=1e-9)
        assert (result.cost, pyo.value(model.fuel_cost)) == pytest.approx((evaluation.cost,) * 2)
        assert (result.emission, pyo.value(model.emission)) == pytest.approx((evaluation.emission,) * 2)


def test_a_fuel_is_forced_in_one_hour_only():
    gas = Segment(0, 50, constant=0, linear=1, quadratic=0, fuel="gas")
    oil = Segment(50, 100, constant=0, linear=9, quadratic=0, fuel="oil")
    model = milp_model(Problem([Unit.single_fuel(0, 100, linear=5), Unit(0, 100, [gas, oil])], [80, 80, 80]))
    model.selected[2, 2, 1].fix(0)
    result = hybrid.solve_model(model)
    assert (result.cost, result.fuels) == (1000, ((None, "gas"), (None, "oil"), (None, "gas")))


@pytest.mark.parametrize("build", BUILDERS)
def test_a_single_hour_leaves_free_the_names_that_scripts_have_used(build):
    model = build(edmodel.load("basu-10"))
    for name in ("emission", "unit_emission", "emission_cap", "reserve", "hours", "ramp", "own"):
        assert not hasattr(model, name)
    assert (model.loss.is_indexed(), model.balance.is_indexed(), list(model.output)[:2]) == (
        False,
        False,
        [1, 2],
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.ramp[1, 2].deactivate(), r"ramp\[1,2\] was removed"),
        (lambda m: m.reserve_met.deactivate(), r"reserve_met\[1\] was removed"),
        (lambda m: m.emission_cap.deactivate(), "emission_cap was removed"),
        (lambda m: m.cost.set_value(m.fuel_cost + m.held_reserve[1, 1]), "internal"),
    ],
)
def test_changes_to_ramps_reserves_and_caps_are_refused(change, message):
    model = miqp_model(Problem([TWIN] * 2, [80, 120], reserve=20, emission_cap=500))
    change(model)
    with pytest.raises(InputError, match=message):
        hybrid.solve_model(model)


@pytest.mark.parametrize(
    ("system", "options"),
    [
        ("basu-10-dynamic", {"emission_cap": 293_000}),
        ("basu-10-dynamic", {"without": "losses", "copies": 5, "emission_cap": 1_350_000}),
        ("panigrahi-5", {"reserve": "5%"}),
        (
            "gaing-6",
            {"without": "losses", "copies": 20, "demand": [25260, 24000, 22000, 20000, 19000, 22000]},
        ),
    ],
)
def test_a_day_has_a_schedule_before_any_solver_runs(system, options):
    problem = edmodel.load(system, **options)
    statement = plain_statement(problem, ripple=True)
    solution = first_schedule(statement, Budget(60))
    assert edmodel.evaluate(problem, statement.layout.as_dispatch(solution.point.values)).feasible


def large_day(**options):
    units = [Unit.single_fuel(0, 100, linear=slope, ramp_up=30) for slope in np.linspace(5, 9, 21).tolist()]
    return Problem(units, [250.0] * 24, **options)


def test_a_large_day_is_solved_in_another_process():
    model = minlp_model(large_day())
    model.most = pyo.Param(initialize=np.sqrt(50), mutable=True)
    model.own = pyo.Constraint(expr=pyo.sqrt(model.output[1, 24]) <= model.most)
    assert b"span_output" not in pickle.dumps(read_statement(model).detached())
    rounds = []
    result = hybrid.solve_model(model, 1e-6, progress=rounds.append)
    assert result.status == "optimal"
    # The third unit can take only 30 of the 50 MW, so the fourth takes 20.
    assert result.cost == pytest.approx(24 * 1290 + 30 * 0.4 + 20 * 0.6, rel=1e-6)
    assert rounds[-1].lower_bound == pytest.approx(result.lower_bound)


@pytest.mark.parametrize(
    ("program", "message"),
    [
        ("import time; time.sleep(600)", "stopped at the time limit; this is the first schedule"),
        ("import sys; sys.exit(9)", "HiGHS failed: its process ended with the code 9"),
    ],
)
def test_a_process_that_hangs_or_dies_loses_no_schedule(monkeypatch, program, message):
    monkeypatch.setattr("hybrid.algebraic.worker._START", program)
    result = hybrid.solve(large_day(), "milp", time_limit=2 if "sleep" in program else 60)
    assert (result.status, result.lower_bound, result.cost) == ("feasible", None, pytest.approx(24 * 1290))
    assert result.message.startswith(message)


@pytest.mark.parametrize("method", ["miqp", "milp", "scip"])
def test_no_time_gives_no_schedule(method):
    result = hybrid.solve(edmodel.load("attaviriyanupap-10", copies=3), method, time_limit=0)
    assert (result.status, result.message) == ("unknown", "stopped at the time limit")
