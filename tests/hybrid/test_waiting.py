"""Small work runs uncompiled, with the results of compiled code."""

import json
import math
import os
import pickle
import signal
import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import edmodel
import hybrid
from benchmarks.families import lossy
from edmodel import InputError
from edmodel.compiled.kernels import kernel
from edmodel.compiled.uncompiled import policy
from hybrid.cli import main
from hybrid.exact.day.search import DaySearch
from hybrid.methods import Outcome, Progress, Request
from hybrid.running import waiting
from hybrid.running.turns import finish
from metaheuristics.catalogue import NAMES
from tests.hybrid.exact.test_counts import by_counts, with_near_twins
from tests.systems import (
    awkward_hours_with_sides,
    awkward_systems,
    in_currency,
    random_problem,
    random_sided_problem,
)

# With an empty cache, a process runs what it is sent and answers with the results.
CHILD = """
import math, pickle, sys, warnings
from edmodel.compiled.uncompiled import policy
policy.PATIENCE = math.inf
warnings.simplefilter("error", RuntimeWarning)
pickle.dump([job() for job in pickle.load(sys.stdin.buffer)], sys.stdout.buffer)
"""


@pytest.fixture
def cold(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), policy.VARIABLE: "auto"}
    yield partial(subprocess.run, env=environment, capture_output=True, check=True)
    assert not list(tmp_path.rglob("*.nb?"))


def assert_same_either_way(cold, jobs):
    answers = pickle.loads(cold([sys.executable, "-c", CHILD], input=pickle.dumps(jobs)).stdout)
    for number, (job, uncompiled) in enumerate(zip(jobs, answers, strict=True)):
        compiled = job()
        assert (uncompiled.compiled, compiled.compiled) == (False, True)
        assert replace(uncompiled, seconds=compiled.seconds, compiled=True) == compiled, number


def test_bounds_dispatches_and_proofs_are_the_same_to_the_last_bit(cold):
    problems = [edmodel.load(name) for name in ("sinha-13", "sinha-40", "gaing-15", "chiang-10")]
    problems += [problem for problem, _ in awkward_systems()[::4] + awkward_hours_with_sides()[::4]]
    for seed in range(30):
        for make in (random_problem, random_sided_problem):
            problem = make(seed, units=1 + seed % 5, losses=seed % 2 == 0)
            problems.append(in_currency(problem, (1, 1e-6, 1e9)[seed % 3]))
    jobs = [partial(hybrid.solve, problem, certificate=True) for problem in problems]
    assert_same_either_way(cold, [*jobs, partial(hybrid.solve, problems[0], start=[100] * 13)])


def test_the_search_on_counts_is_the_same_to_the_last_bit(cold):
    jobs = [partial(by_counts, with_near_twins(seed)) for seed in range(1, 6)]
    assert_same_either_way(cold, [*jobs, partial(by_counts, lossy("sinha-13", 1, 1))])


def test_seeded_runs_and_the_polish_are_the_same_to_the_last_bit(cold):
    valves, zones = edmodel.load("sinha-3"), edmodel.load("gaing-6")
    jobs = [
        partial(hybrid.solve, problem, method, seed=1, evaluations=500)
        for method in NAMES
        for problem in (valves, zones)
    ]
    jobs.append(partial(hybrid.solve, zones, "sde", seed=2, evaluations=1000, polish=True))
    jobs.append(partial(hybrid.polish_dispatch, edmodel.load("chiang-10"), [270] * 10))
    assert_same_either_way(cold, jobs)


def test_the_first_command_compiles_nothing_and_says_so(cold):
    run = cold([sys.executable, "-m", "hybrid", "solve", "sinha-40"], text=True)
    assert "121412.5355 $/h" in run.stdout
    assert ", uncompiled" in run.stdout
    assert run.stderr == ""


def convex_day(seed):
    """Odd seeds have losses, every third a reserve, and some ramps leave no schedule."""
    rng, day = np.random.default_rng(seed), edmodel.load("soroudi-4")
    start, hours = rng.integers(18), rng.integers(2, 6)
    demands = np.array(day.demands[start : start + hours]) * rng.uniform(0.85, 1.1, hours)
    day = day.modified(demand=demands.tolist(), **({"reserve": "8%"} if seed % 3 == 0 else {}))
    return replace(day, losses=edmodel.Losses(np.diag(rng.uniform(1e-5, 1e-4, 4)))) if seed % 2 else day


def test_convex_days_are_the_same_to_the_last_bit(cold):
    days = [edmodel.load("soroudi-4"), *map(convex_day, range(6))]
    assert_same_either_way(cold, [partial(hybrid.solve, day, certificate=True) for day in days])


def test_a_day_that_stays_open_at_its_root_needs_compiling():
    day = edmodel.load("panigrahi-5").modified(demand=[410, 600])
    hybrid.solve(day)
    with policy.attempting(), pytest.raises(policy.NeedsCompiling):
        finish(DaySearch(day, 1e-6).steps())


def test_cached_code_is_used_however_small_the_work():
    hybrid.solve(edmodel.load("sinha-3"))
    command = [sys.executable, "-m", "hybrid", "solve", "sinha-3", "--json"]
    printed = subprocess.check_output(command, env=os.environ | {policy.VARIABLE: "auto"})
    assert json.loads(printed)["compiled"] is True


@kernel
def count_to(last):
    count = 0
    while count < last:
        count += 1
    return count


@pytest.fixture
def nothing_cached(monkeypatch):
    """Runs `count_to` as a method would, with a twentieth of a second of patience."""
    monkeypatch.setenv(policy.VARIABLE, "auto")
    monkeypatch.setattr(policy, "PATIENCE", 0.05)
    monkeypatch.setattr(policy, "_spent", 0.0)
    monkeypatch.setattr(policy, "_is_cached", lambda *_: False)
    fresh = kernel(count_to.py_func)

    def run(last, before=lambda: None):
        def work(request):
            before()
            return Outcome(seconds=request.time_limit, nodes=fresh(last))

        return waiting.run_soonest({"counting": partial(fresh, 1)}, work, Request("exact", 0.0, 5.0))

    return run


def test_large_work_begins_again_compiled_with_its_whole_time_limit(nothing_cached):
    assert nothing_cached(10**9) == Outcome(seconds=5.0, nodes=10**9, compiled=True)
    assert nothing_cached(1).compiled


def test_much_small_work_comes_to_be_compiled(nothing_cached, monkeypatch):
    monkeypatch.setattr(policy, "PATIENCE", math.inf)
    assert nothing_cached(1).compiled is False
    monkeypatch.setattr(policy, "PATIENCE", policy._spent + 0.01)
    assert any(nothing_cached(100).compiled for _ in range(100_000))


def test_an_attempt_that_needs_none_of_the_missing_code_is_not_endless(nothing_cached):
    def work(request):
        if request.time_limit == math.inf:
            request.progress(Progress(1.0, None, None, ""))
        return Outcome(seconds=request.time_limit)

    outcome = waiting.run_soonest(
        {"": partial(kernel(count_to.py_func), 1)}, work, Request("exact", 0.0, 5.0)
    )
    assert outcome == Outcome(seconds=5.0, compiled=True)


def test_ctrl_c_during_an_attempt_starts_no_compilation(nothing_cached):
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores the signal.
    try:
        outcome = nothing_cached(10**9, before=partial(signal.raise_signal, signal.SIGINT))
    finally:
        signal.signal(signal.SIGINT, usual)
    assert (outcome.interrupted, outcome.compiled) == (True, False)


def test_a_study_times_compiled_code_only(monkeypatch):
    monkeypatch.setenv(policy.VARIABLE, "auto")
    monkeypatch.setattr(policy, "is_ready", lambda _: False)
    attempts, attempting = [], policy.attempting
    monkeypatch.setattr(policy, "attempting", lambda: attempts.append(1) or attempting())
    hybrid.compare("sinha-3", ["exact", "de"], runs=2, evaluations=100)
    assert len(attempts) == 1  # The bound, which is not timed.


def test_an_unknown_choice_is_refused(monkeypatch):
    monkeypatch.setenv(policy.VARIABLE, "yes")
    with pytest.raises(InputError, match="EDHYBRID_COMPILE must be auto or always, not 'yes'"):
        hybrid.solve(edmodel.load("sinha-3"))


EVERYTHING = """
import edmodel, hybrid, metaheuristics
from edmodel.compiled.uncompiled import policy
from metaheuristics.catalogue import NAMES

def everything():
    hour, day = edmodel.load("gaing-6"), edmodel.load("panigrahi-5")
    day = day.modified(demand=day.demands[:3])
    for problem in (hour, edmodel.load("basu-10", emission_cap=4200), day, day.modified(reserve="5%")):
        best = hybrid.solve(problem, gap=1e-4, certificate=True)
        hybrid.solve(problem, gap=1e-2, start=best.dispatch)
        hybrid.polish_dispatch(problem, best.dispatch, evaluations=3000)
        objective = metaheuristics.Objective(problem, evaluations=1)
        objective(objective.repair(objective.lower))
        for method in NAMES:
            hybrid.solve(problem, method, time_limit=0.01, evaluations=300, polish=method == "sde")

with policy._in_mode("load"):
    everything()
"""


def test_nothing_is_left_to_compile_after_the_command(capsys):
    assert main(["compile"]) == 0
    assert "Every method is ready" in capsys.readouterr().out
    subprocess.run([sys.executable, "-c", EVERYTHING], check=True)
