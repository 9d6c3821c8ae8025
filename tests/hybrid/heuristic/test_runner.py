import json
import signal
import subprocess
import sys

import numpy as np
import pytest

import edmodel
import hybrid
from edmodel import InputError, Problem, Unit, evaluate
from hybrid.cli import main
from hybrid.heuristic import runner, supervision
from hybrid.methods import Request
from hybrid.result import judge
from metaheuristics.catalogue import NAMES, algorithm_named
from tests.metaheuristics.awkward import coupled_systems
from tests.systems import awkward_systems, known_optima

OPTIMA = {system: optimum for system, flags, optimum in known_optima() if not flags}
SINHA_13, SINHA_40 = edmodel.load("sinha-13"), edmodel.load("sinha-40")
VARIANTS = [(name, {}) for name in NAMES] + [
    ("de", {"strategy": "rand/2"}),
    ("de-vns", {"constraints": "penalty"}),
    ("mvmos", {"constraints": "slack"}),
]


def request(method, **options):
    return Request(method, 1e-9, **{"time_limit": 60, "seed": 1, **options})


def search(problem, method, **options):
    return judge(problem, runner.search(problem, request(method, **options)), method=method, gap=1e-9)


@pytest.mark.parametrize(("method", "parameters"), VARIANTS)
def test_every_feature_of_the_model(method, parameters):
    for problem, optimum in awkward_systems():
        result = search(problem, method, parameters=parameters, evaluations=3000)
        assert "not feasible" not in result.message, problem.name
        if optimum is None:
            assert result.dispatch is None
            assert result.status == "infeasible" or "no feasible dispatch was found" in result.message
        elif result.cost is None:
            # One slack unit need not be able to balance a demand that takes every unit at a limit.
            assert (parameters, problem.name[:7]) == ({"constraints": "slack"}, "extreme")
        else:
            assert result.cost >= optimum - 1e-6 * abs(optimum), problem.name
            assert result.cost == pytest.approx(result.trace[-1][1], rel=1e-12)


@pytest.mark.parametrize(("method", "parameters"), [*VARIANTS, ("gm", {"lambda_update": "ascent"})])
def test_days_reserves_caps_and_prices(method, parameters):
    found = 0
    for problem, optimum in coupled_systems():
        result = search(problem, method, parameters=parameters, evaluations=1000)
        assert "not feasible" not in result.message, problem.name
        if result.cost is None:
            assert optimum is None or parameters == {"constraints": "slack"}, problem.name
            assert f"no feasible {'schedule' if problem.is_day else 'dispatch'} was found" in result.message
        else:
            found += 1
            assert result.objective >= optimum - 5e-3, problem.name
            assert result.objective == pytest.approx(result.trace[-1][1], rel=1e-12)
    assert found >= 30


# A lone descent or particle stalls against the ramp, since only two hours together can move along it.
@pytest.mark.parametrize("method", [name for name in NAMES if name not in ("gm", "mvmo")])
def test_each_method_finds_the_optimum_of_a_day_whose_ramp_binds(method):
    cheap = Unit.single_fuel(0, 200, linear=8, quadratic=0.01, ramp_up=20)
    problem = Problem([cheap, Unit.single_fuel(0, 200, linear=8, quadratic=0.01)], [100, 200])
    found = search(problem, method, evaluations=10_000).dispatch
    assert np.array(found) == pytest.approx(np.array([[65, 35], [85, 115]]), abs=1)


@pytest.mark.parametrize(("method", "parameters"), VARIANTS)
def test_systems_with_no_freedom(method, parameters):
    for units in ([Unit.single_fuel(0, 90, linear=2)], [Unit.single_fuel(25, 25, linear=2)] * 2):
        result = search(Problem(units, 50), method, parameters=parameters, evaluations=900, polish=True)
        assert result.cost == pytest.approx(100)


@pytest.mark.parametrize("method", NAMES)
def test_each_method_finds_the_optimum_of_a_convex_system(method):
    problem = Problem([Unit.single_fuel(0, 200, linear=8 + i, quadratic=0.01) for i in range(3)], 300)
    # The gradient method has no selection, and its adaptive step can die out before λ reaches the price.
    parameters = {"alpha": 0.3, "growth": 1, "shrinkage": 1} if method == "gm" else {}
    assert search(problem, method, evaluations=20_000, parameters=parameters).dispatch == pytest.approx(
        [150, 100, 50], abs=0.5
    )


@pytest.mark.parametrize("polish", [False, True])
@pytest.mark.parametrize("method", NAMES)
def test_the_budget_is_hard_and_the_trace_is_in_order(method, polish):
    for budget in (1, 2, 7, 101, 1234):
        result = search(SINHA_13, method, evaluations=budget, polish=polish)
        spent, costs = np.array(result.trace).T
        assert spent[-1] <= result.evaluations <= budget
        assert polish or result.evaluations >= budget - 1
        assert (np.diff(spent) >= 0).all()
        assert (np.diff(costs) < 0).all()
        assert result.cost == pytest.approx(costs[-1], rel=1e-12)


@pytest.mark.parametrize(
    ("method", "preset", "evaluations"),
    [
        ("de", "sinha-40", 50 + 500 * 50),
        ("sde", "chiang-10-smooth", 100 + 200 * 2 * 100),
        ("weo", "chiang-10", 10 + 100 * 10),
        ("mvmo", "sinha-3", 10_000),
        ("mvmos", "sinha-3", 10_000),
        ("gm", "chiang-10", 1 + 8 * 4 * 2),
        ("ssoa", "chiang-10", 30 + 1 + 8 * 30 * 2),
        ("essoa", "chiang-10", 30 + 1 + 8 * 30 * 3),
        ("egssoa", "chiang-10", 30 + 1 + 8 * 30 * (3 + 4 * 2)),
    ],
)
def test_a_preset_runs_its_iterations_unless_the_budget_ends_first(method, preset, evaluations):
    assert search(SINHA_13, method, preset=preset).evaluations == evaluations
    assert search(SINHA_13, method, preset=preset, evaluations=60).evaluations == 60


@pytest.mark.parametrize("polish", [False, True])
@pytest.mark.parametrize("method", NAMES)
def test_a_seed_fixes_a_run_whatever_ran_before_and_however_it_is_sliced(method, polish, monkeypatch):
    first = search(SINHA_13, method, evaluations=6000, polish=polish)
    assert search(SINHA_13, method, evaluations=6000, polish=polish, seed=2).trace != first.trace
    monkeypatch.setattr(supervision, "_SLICE", 500)
    again = search(SINHA_13, method, evaluations=6000, polish=polish)
    assert (again.dispatch, again.trace, again.evaluations) == (
        first.dispatch,
        first.trace,
        first.evaluations,
    )


@pytest.mark.parametrize("method", NAMES)
def test_every_parameter_changes_the_run(method):
    problem, algorithm = edmodel.load("gaing-15"), algorithm_named(method)
    small = {"population": 12, "independent_steps": 5, "gradient_steps": 4, "mutated": 6, "mutated_min": 2}
    base = {name: value for name, value in small.items() if name in algorithm.parameters}
    special = {"iterations": 2, "slack_unit": 1, "min_distance": 0.9, "growth": 2, "random_share": 0.6}
    special |= {"epsilon": 1, "slack_penalty": 0.01, "zone_penalty": 0, "last_step": 0.01}
    for name, parameter in algorithm.parameters.items():
        given = dict(base)
        if name.startswith("slack") or name.endswith("_penalty"):
            given["constraints"] = algorithm.parameters["constraints"].choices[1]
        usual = algorithm.settings(given)[name]
        if hasattr(parameter, "choices"):
            other = parameter.choices[1]
        else:
            other = special.get(name) if name in special else usual - 1 if type(usual) is int else usual * 0.7
        traces = [
            search(problem, method, parameters=values, evaluations=3000).trace
            for values in (given, {**given, name: other})
        ]
        assert traces[0] != traces[1], name


def test_without_a_seed_a_fresh_one_is_reported_and_repeats_the_run():
    first, second = (hybrid.solve(SINHA_13, "de", evaluations=500) for _ in range(2))
    assert first.seed != second.seed
    assert hybrid.solve(SINHA_13, "de", evaluations=500, seed=first.seed).dispatch == first.dispatch


def test_a_result_carries_the_exact_bound_but_not_the_exact_dispatch():
    result = hybrid.solve(SINHA_40, "de", seed=1, evaluations=500)
    assert result.status == "feasible"
    assert result.lower_bound == pytest.approx(OPTIMA["sinha-40"], rel=1e-9)
    assert result.dispatch == search(SINHA_40, "de", evaluations=500).dispatch
    assert result.gap > 0.01


def test_proven_infeasibility_is_reported():
    result = hybrid.solve(SINHA_40.modified(demand=13000), "sde", seed=4)
    assert (result.status, result.evaluations, result.seed) == ("infeasible", 0, 4)
    assert "12722" in result.message


def test_a_run_that_finds_nothing_says_so():
    result = hybrid.solve(SINHA_40.modified(demand=12700), "mvmo", seed=1, evaluations=5, preset="sinha-40")
    assert (result.status, result.dispatch) == ("unknown", None)
    assert result.message == "no feasible dispatch was found in 5 evaluations"


@pytest.mark.parametrize("system", ["sinha-13", "sinha-40", "chiang-10", "gaing-15"])
@pytest.mark.parametrize("method", ["sde", "egssoa", "de-vns"])
def test_the_hybrid_reaches_the_optimum_without_the_exact_solver(method, system, monkeypatch):
    monkeypatch.delattr(runner, "_bound")
    result = search(edmodel.load(system), method, evaluations=10_000, polish=True)
    assert result.cost == pytest.approx(OPTIMA[system], rel=1e-6)


def test_the_polish_is_charged_and_leaves_the_search_its_own_course():
    plain, polished = (search(SINHA_40, "de", preset="sinha-40", polish=polish) for polish in (False, True))
    assert polished.evaluations > plain.evaluations + 100
    assert polished.trace[-1][0] < plain.evaluations / 2
    early = [entry for entry in plain.trace if entry[0] <= 250]
    assert list(polished.trace[: len(early)]) == early


def test_a_run_too_short_for_a_handover_is_polished_at_its_end():
    result = search(SINHA_13, "de", parameters={"iterations": 1}, polish=True)
    assert result.trace[-1][0] > 100
    assert result.cost < search(SINHA_13, "de", parameters={"iterations": 1}).cost


@pytest.mark.parametrize("method", NAMES)
def test_time_limit(method):
    result = search(SINHA_40, method, evaluations=10**30, time_limit=0, polish=True)
    assert result.evaluations <= 200
    assert "time limit" in result.message


def test_ctrl_c_returns_the_best_so_far():
    def press(progress):
        if "evaluations" in progress.work:
            assert progress.lower_bound == pytest.approx(OPTIMA["sinha-40"])
            signal.raise_signal(signal.SIGINT)

    result = hybrid.solve(SINHA_40, "de", evaluations=10**12, progress=press)
    assert (result.interrupted, result.status) == (True, "feasible")


@pytest.mark.parametrize("polish", [False, True])
def test_a_users_algorithm_gets_the_same_budget_and_polish(polish):
    def random_search(objective):
        rng = np.random.default_rng(0)
        while True:
            objective(rng.uniform(objective.lower, objective.upper, (30, 13)))

    outcome = runner.search_with(SINHA_13, request("own", evaluations=5000, polish=polish), random_search)
    assert outcome.evaluations <= 5000
    assert (
        evaluate(SINHA_13, outcome.dispatch).cost == pytest.approx(OPTIMA["sinha-13"], rel=1e-6)
    ) == polish


def test_parameters_are_checked_before_anything_runs():
    with pytest.raises(InputError, match="sde: unknown parameter 'mutation'"):
        hybrid.solve(SINHA_40.modified(demand=13000), "sde", parameters={"mutation": 1})


def test_command_line(capsys):
    flags = "--method de --seed 3 --evaluations 800 --set F=0.5 --set strategy=rand/2 --json"
    assert main(["solve", "sinha-13", *flags.split()]) == 0
    printed = json.loads(capsys.readouterr().out)
    expected = search(SINHA_13, "de", seed=3, evaluations=800, parameters={"F": 0.5, "strategy": "rand/2"})
    assert (printed["seed"], printed["evaluations"], printed["cost"]) == (3, 800, expected.cost)


def test_a_new_process_loads_only_its_own_method_and_compiles_nothing():
    expected = search(SINHA_13, "weo", evaluations=3000, polish=True)
    script = """
import sys, edmodel
from numba.core import event
from hybrid.heuristic.runner import search
from hybrid.methods import Request
request = Request("weo", 1e-9, 60, seed=1, evaluations=3000, polish=True)
with event.install_recorder("numba:compile") as compiles:
    outcome = search(edmodel.load("sinha-13"), request)
print(len(compiles.buffer), "metaheuristics.de" in sys.modules, outcome.dispatch.tolist())
"""
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert printed.stdout.strip() == f"0 False {list(expected.dispatch)}"
