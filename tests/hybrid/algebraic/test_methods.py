import math

import pytest

import edmodel
import hybrid
from edmodel import Problem, Segment, Unit
from tests.systems import awkward_systems, known_optima, load_with_flags, random_problem

METHODS = ("miqp", "milp", "scip")
TOLERANCE = {"miqp": 1e-7, "milp": 1e-7, "scip": 1e-6}
OPTIMA = {(system, flags): optimum for system, flags, optimum in known_optima()}


@pytest.mark.parametrize(
    ("method", "system", "flags"),
    [
        *(("miqp", "chiang-10", flags) for system, flags in OPTIMA if "valve-points" in flags),
        ("miqp", "gaing-6", ""),
        ("miqp", "gaing-15", ""),
        ("miqp", "gaing-15", "--without ramps"),
        ("milp", "sinha-3", ""),
        ("milp", "sinha-13", "--demand 2520"),
        ("milp", "chiang-10", ""),
        ("milp", "jasper-3", ""),
        ("scip", "sinha-3", ""),
        ("scip", "gaing-15", ""),
    ],
)
def test_known_optima(method, system, flags):
    result = hybrid.solve(load_with_flags(system, flags), method, gap=1e-7)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(OPTIMA[system, flags], rel=1e-7)
    assert result.lower_bound <= OPTIMA[system, flags] + 1e-6


@pytest.mark.parametrize(
    ("problem", "optimum"), awkward_systems(), ids=lambda value: getattr(value, "name", "")
)
@pytest.mark.parametrize("method", METHODS)
def test_awkward_systems(method, problem, optimum):
    baseline = method == "miqp" and "valve-points" in problem.features
    result = hybrid.solve(problem, method, gap=1e-3 if baseline else 1e-6)
    if optimum is None:
        assert (result.status, result.dispatch, result.lower_bound) == ("infeasible", None, None)
        return
    assert result.lower_bound <= optimum + TOLERANCE[method] * abs(optimum)
    assert result.cost >= optimum - 1e-5
    if not baseline:
        assert result.status == "optimal"
        assert result.cost == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_no_bound_exceeds_the_cost_that_another_method_finds(seed):
    problem = random_problem(seed, units=3, losses=seed % 2 == 1, valves=seed % 4 < 2)
    results = {method: hybrid.solve(problem, method, gap=1e-6) for method in (*METHODS, "exact")}
    if results["exact"].status == "infeasible":
        assert {result.status for result in results.values()} == {"infeasible"}
        return
    cheapest = min(result.cost for result in results.values())
    for method, result in results.items():
        assert result.lower_bound <= cheapest + TOLERANCE.get(method, 1e-9) * abs(cheapest)
    assert results["milp"].status == "optimal"


def test_with_valve_points_miqp_solves_the_ripple_free_problem_and_pays_the_true_cost():
    problem = edmodel.load("sinha-13")
    smooth = hybrid.solve(problem.modified(without="valve-points"))
    result = hybrid.solve(problem, "miqp")
    assert result.status == "feasible"
    assert "leaves out the valve points" in result.message
    assert result.lower_bound == pytest.approx(smooth.cost, rel=1e-9)
    assert result.dispatch == pytest.approx(smooth.dispatch, abs=1e-3)
    assert result.cost == edmodel.evaluate(problem, result.dispatch).cost > OPTIMA["sinha-13", ""]


def test_without_a_choice_miqp_is_one_qp():
    rounds = []
    result = hybrid.solve(edmodel.load("sinha-40", without="valve-points"), "miqp", progress=rounds.append)
    assert (result.status, result.nodes, len(rounds)) == ("optimal", None, 1)


def test_the_bound_of_a_nearly_linear_qp_is_not_the_cost_of_a_nearly_optimal_point():
    slopes = [8 + 3e-6, 8, 8 - 4e-6, 8 + 1e-6]
    units = [Unit.single_fuel(0, 400, linear=slope, quadratic=1e-9) for slope in slopes]
    problem = Problem(units, 600)
    result = hybrid.solve(problem, "miqp")
    assert result.status == "optimal"
    assert result.lower_bound <= edmodel.evaluate(problem, [0, 200, 400, 0]).cost + 1e-9


@pytest.mark.parametrize("method", METHODS)
def test_an_optimum_on_a_fuel_break_is_returned_exactly(method):
    edge = 100.1 / 3
    cheap = Segment(0, edge, constant=0, linear=1, quadratic=0.001, fuel="gas")
    dear = Segment(edge, 90, constant=900, linear=1, quadratic=0.001, fuel="oil")
    units = [Unit(0, 90, [cheap, dear]), Unit.single_fuel(0, 200, linear=9, quadratic=0.01)]
    result = hybrid.solve(
        Problem(units, 100.7, losses=edmodel.Losses([[1e-4, 0], [0, 2e-4]])), method, gap=1e-6
    )
    assert (result.status, result.dispatch[0], result.fuels[0]) == ("optimal", edge, "gas")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("system", ["gaing-15", "sinha-3"])
def test_the_marginal_price_is_the_slope_of_the_optimal_cost(method, system):
    problem = edmodel.load(system)
    solved = problem.modified(without="valve-points") if method == "miqp" else problem
    below, above = (
        hybrid.solve(solved.modified(demand=problem.demand + step)).cost for step in (-0.05, 0.05)
    )
    price = hybrid.solve(problem, method, gap=1e-7).marginal_price
    assert price == pytest.approx((above - below) / 0.1, rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_there_is_no_marginal_price_when_every_unit_is_on_a_limit(method):
    units = [Unit.single_fuel(0, 50, linear=5, quadratic=0.01), Unit.single_fuel(10, 50, linear=20)]
    result = hybrid.solve(Problem(units, 60), method, gap=1e-6)
    assert (result.status, result.dispatch, result.marginal_price) == ("optimal", (50, 10), None)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("demand", "status"), [(30, "optimal"), (31, "infeasible")])
def test_a_system_with_nothing_to_decide(method, demand, status):
    units = [Unit.single_fuel(10, 10, linear=5, quadratic=0.01), Unit.single_fuel(20, 20)]
    assert hybrid.solve(Problem(units, demand), method).status == status


@pytest.mark.parametrize("method", METHODS)
def test_a_stuck_unit_is_named(method):
    result = hybrid.solve(Problem([Unit.single_fuel(10, 20, previous=50, ramp_down=5)], 15), method)
    assert result.status == "infeasible"
    assert "unit 1" in result.message


@pytest.mark.parametrize("method", ["miqp", "scip"])
def test_a_gap_that_the_solver_cannot_reach_ends_the_solve_with_a_message(method):
    result = hybrid.solve(edmodel.load("gaing-15"), method, gap=0, time_limit=math.inf)
    assert result.gap < 1e-8
    assert result.status == "optimal" if result.gap == 0 else "tolerances stop progress" in result.message
