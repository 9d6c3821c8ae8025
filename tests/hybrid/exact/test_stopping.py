import signal
from dataclasses import replace

import pytest

import edmodel
import hybrid
from benchmarks.families import lossy, near_twins, unordered_twins
from hybrid.exact.hour.preparation import prepare

SINHA_13 = 17963.829201


@pytest.fixture
def short_calls(monkeypatch):
    """Return to Python after every node."""
    monkeypatch.setattr("hybrid.exact.hour.tuning.WORK_A_TURN", 1)


def ctrl_c_after(calls):
    seen = []

    def progress(report):
        seen.append(report)
        if len(seen) == calls:
            signal.raise_signal(signal.SIGINT)

    return progress


@pytest.mark.usefixtures("short_calls")
@pytest.mark.parametrize("calls", [1, 2, 3, 5, 9, 20, 45, 90])
@pytest.mark.parametrize(
    "problem", [edmodel.load("sinha-13"), lossy("sinha-13", 1, 1)], ids=["plain", "lossy"]
)
def test_ctrl_c_leaves_a_dispatch_and_a_proven_bound(problem, calls):
    result = hybrid.solve(problem, certificate=True, progress=ctrl_c_after(calls))
    assert (result.status, result.interrupted) == ("feasible", True)
    assert result.lower_bound < hybrid.solve(problem).cost <= result.cost + 1e-6
    assert hybrid.verify(problem, result.certificate).lower_bound == result.lower_bound
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_time_limit_returns_the_best_so_far():
    result = hybrid.solve(unordered_twins("sinha-13", 10, 0), time_limit=0.05)
    assert (result.status, result.message) == ("feasible", "stopped at the time limit")
    assert 0 < result.gap < 1e-2


@pytest.mark.usefixtures("short_calls")
def test_reported_bounds_are_valid_throughout():
    reports = []
    hybrid.solve(edmodel.load("sinha-13"), progress=reports.append)
    assert len(reports) > 50
    assert all(report.lower_bound <= SINHA_13 + 1e-6 <= report.cost + 2e-6 for report in reports)


def test_the_search_is_deterministic_however_it_is_paused(monkeypatch):
    problem = near_twins("sinha-13", 2, 0)
    first = hybrid.solve(problem)
    monkeypatch.setattr("hybrid.exact.hour.tuning.WORK_A_TURN", 1)
    assert replace(hybrid.solve(problem), seconds=0) == replace(first, seconds=0)


def test_small_tables_grow_or_do_without(monkeypatch):
    def cramped(*arguments, **options):
        search, sides = prepare(*arguments, **options)
        return search._replace(trail=search.trail[:4], frames=search.frames[:1]), sides

    monkeypatch.setattr("hybrid.exact.hour.tree_search.prepare", cramped)
    problem = edmodel.load("sinha-13", demand=2520)
    for longest_trail in (4, 64, 10_000):
        monkeypatch.setattr("hybrid.exact.hour.tuning.LONGEST_TRAIL", longest_trail)
        result = hybrid.solve(problem, certificate=True)
        assert result.status == "optimal"
        assert result.cost == pytest.approx(24169.917697, abs=1e-6)
        assert hybrid.verify(problem, result.certificate).valid


@pytest.mark.usefixtures("short_calls")
def test_a_full_certificate_stops_the_search_and_is_valid(monkeypatch):
    monkeypatch.setattr("hybrid.exact.hour.tuning.MOST_PROOF_STEPS", 100)
    problem = lossy("sinha-13", 1, 1)
    result = hybrid.solve(problem, certificate=True)
    assert "size limit" in result.message
    assert hybrid.verify(problem, result.certificate).lower_bound == result.lower_bound


@pytest.mark.parametrize("gap", [1e-12, 1e-4, 1e-2, 5])
def test_the_bound_is_valid_at_any_gap(gap):
    result = hybrid.solve(edmodel.load("sinha-13"), gap=gap)
    assert result.status == "optimal"
    assert result.lower_bound <= SINHA_13


def test_a_gap_of_zero_ends_and_says_why():
    result = hybrid.solve(edmodel.load("sinha-40"), gap=0)
    assert result.status == "feasible"
    assert result.gap < 1e-12
    assert "floating point" in result.message


@pytest.mark.usefixtures("short_calls")
@pytest.mark.parametrize("system", ["sinha-13", "jasper-10", "chiang-10"])
def test_a_start_is_the_first_incumbent(system):
    problem = edmodel.load(system)
    best = hybrid.solve(problem)
    assert hybrid.solve(problem, start=best.dispatch, time_limit=0).cost == pytest.approx(
        best.cost, rel=1e-12
    )


@pytest.mark.parametrize("output", [0, -1e9, 145.0, 1e300])
def test_any_start_leaves_the_optimum_as_it_is(output):
    result = hybrid.solve(edmodel.load("gaing-6"), start=[output] * 6)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(15449.899525, abs=2e-5)


def test_the_restricted_search_brings_dispatches_but_no_bounds(monkeypatch):
    problem = unordered_twins("sinha-13", 10, 0)
    monkeypatch.setattr("hybrid.exact.hour.tuning.RESTRICTED_DELAY", 10**18)
    alone = hybrid.solve(problem, progress=ctrl_c_after(5))
    monkeypatch.setattr("hybrid.exact.hour.tuning.RESTRICTED_DELAY", 0)
    helped = hybrid.solve(problem, progress=ctrl_c_after(5))
    assert helped.cost < alone.cost - 10
    assert helped.status == "feasible"


@pytest.mark.usefixtures("short_calls")
@pytest.mark.parametrize("problem", [unordered_twins("sinha-40", 1, 3), lossy("sinha-13", 1, 1)])
def test_a_proof_holds_with_the_restricted_searchs_dispatch(monkeypatch, problem):
    optimum = hybrid.solve(problem).cost
    monkeypatch.setattr("hybrid.exact.hour.tuning.RESTRICTED_DELAY", 0)
    result = hybrid.solve(problem, certificate=True)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-9))
    assert hybrid.verify(problem, result.certificate).valid
