"""Boxes explored at once give the same search on any number of cores."""

import itertools
import threading
from contextlib import closing

import numba
import pytest

import edmodel
import hybrid
from hybrid.exact import driver
from hybrid.exact.day import tuning
from hybrid.exact.day.threads import Threads
from hybrid.methods import Request
from hybrid.running.turns import finish
from tests.days import random_day
from tests.reference import scip_optimum

# Days that need about ten boxes.
SEEDS = [187, 648, 653]


@pytest.fixture
def apart(monkeypatch):
    """Even quick boxes go to the cores. Lists the tasks that did."""
    started, start = [], Threads.start
    monkeypatch.setattr(tuning, "LEAST_WORK_FOR_A_THREAD", 0)
    monkeypatch.setattr(Threads, "start", lambda cores, task: started.append(task) or start(cores, task))
    return started


def our_threads():
    return [thread for thread in threading.enumerate() if thread.name.startswith("edhybrid")]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_number_of_cores_changes_nothing(seed, apart, monkeypatch):
    problem, results = random_day(seed, hours=5), []
    for cores in (1, 2, 4):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", cores)
        results.append(hybrid.solve(problem, gap=1e-7, certificate=True, time_limit=600))
    assert len(apart) >= 3 * 2
    one, *others = results
    for other in others:
        assert (other.nodes, other.certificate) == (one.nodes, one.certificate)
        assert other.dispatch == one.dispatch
    assert one.status == "optimal"
    assert one.lower_bound == pytest.approx(scip_optimum(problem), rel=2e-7, abs=2e-3)
    assert hybrid.verify(problem, one.certificate).reason is None


@pytest.mark.parametrize("seed", SEEDS)
def test_a_search_that_stops_with_boxes_on_the_cores_has_its_proof(seed, apart, monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    problem = random_day(seed, hours=5)
    request = Request("exact", 1e-9, 600, certificate=True, enough=lambda *_: len(apart) >= 2)
    outcome = driver.run(problem, request)
    assert outcome.lower_bound < edmodel.evaluate(problem, outcome.dispatch).objective - 1e-2
    assert hybrid.verify(problem, outcome.certificate).lower_bound == outcome.lower_bound


def test_closing_the_cores_ends_their_tasks(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    cores = Threads()
    assert next(cores.start(itertools.repeat(1))) == 0
    threads = our_threads()
    assert threads
    cores.close()
    for thread in threads:
        thread.join(60)
    assert not our_threads()


@pytest.mark.parametrize("count", [1, 2])
def test_a_task_that_fails_fails_its_caller(count, monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", count)
    with closing(Threads()) as cores, pytest.raises(ZeroDivisionError):
        finish(cores.start(1 // number for number in (1, 0)))
