"""A real scheduler and real workers, all on the loopback interface."""

import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

import edmodel
from edmodel import InputError
from hybrid.comparing import compare
from tests.hybrid.comparison import algorithms
from tests.hybrid.comparison.algorithms import fatal, flaky, gated, sampling
from tests.hybrid.comparison.support import outcomes, wait_for

pytest.importorskip("distributed")
pytestmark = pytest.mark.usefixtures("no_reports")

# Without a host, Dask listens everywhere and looks for a route to a public address to learn its own.
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster:
    def __init__(self, folder, stack):
        self.folder, self._stack = folder, stack
        folder.mkdir()
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        self.address = wait_for(self._address)

    def _address(self):
        try:
            return json.loads((self.folder / "scheduler.json").read_text())["address"]
        except (OSError, ValueError):
            return None

    def worker(self):
        return self._start("worker", self.address, "--nthreads", "1", "--no-nanny", "--local-directory", ".")

    def _start(self, *words):
        process = subprocess.Popen([sys.executable, "-m", "dask", *words, *LOOPBACK], cwd=self.folder)
        self._stack.callback(process.wait, 30)
        self._stack.callback(process.kill)
        return process


@pytest.fixture
def in_background():
    with ThreadPoolExecutor(1) as pool:
        yield pool.submit


@pytest.fixture
def start_cluster(tmp_path, monkeypatch, in_background):
    """It is torn down before the background thread is joined, and that ends a study which hangs."""
    monkeypatch.chdir(tmp_path)
    with ExitStack() as stack:
        yield lambda: Cluster(tmp_path / "cluster", stack)


def test_losing_a_worker_changes_nothing(start_cluster, in_background):
    cluster = start_cluster()
    (cluster.folder / "hold").touch()
    victim, survivor = cluster.worker(), cluster.worker()
    study = {"systems": "gaing-6", "methods": ["de", gated, flaky], "runs": 12, "evaluations": 500}
    running = in_background(compare, **study, scheduler=cluster.address, out="study")
    for worker in (victim, survivor):
        wait_for(lambda worker=worker: (cluster.folder / f"waiting-{worker.pid}").exists() or running.done())
    assert not running.done(), running.result()
    victim.kill()
    (cluster.folder / "hold").unlink()
    assert outcomes(running.result(180)) == outcomes(compare(**study))


def test_a_killed_study_of_a_day_resumes_with_the_same_results(start_cluster, tmp_path):
    day = edmodel.load("panigrahi-5", demand=[410, 435, 475], emission_cap=1300)
    edmodel.save(day, "day.json")
    shutil.copy(algorithms.__file__, "of_days.py")
    cluster = start_cluster()
    (cluster.folder / "hold").touch()
    cluster.worker()
    command = [
        sys.executable,
        "-m",
        "hybrid",
        "compare",
        "day.json",
        "--methods",
        "de,of_days:gated",
        "--json",
    ]
    command += ["--runs", "5", "--evaluations", "300", "--bound-time-limit", "0"]
    command += ["--scheduler", cluster.address, "--out", "study"]
    journal = tmp_path / "study" / "journal.jsonl"
    with subprocess.Popen(command) as process:
        try:
            wait_for(lambda: journal.exists() and journal.read_text().count("\n") > 2)
        finally:
            process.kill()
    assert 2 < journal.read_text().count("\n") < 11
    (cluster.folder / "hold").unlink()
    options = {"runs": 5, "evaluations": 300, "bound_time_limit": 0}
    resumed = compare("day.json", "de,of_days:gated", **options, scheduler=cluster.address, out="study")
    assert [run.status for run in resumed.runs] == ["feasible"] * 10
    whole = compare("day.json", "de,of_days:gated", **options)
    assert [run.dispatch.tolist() for run in resumed.runs] == [run.dispatch.tolist() for run in whole.runs]


def test_a_run_that_kills_workers_fails_and_a_lost_scheduler_stops_the_study(
    start_cluster, in_background, monkeypatch, tmp_path
):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    cluster = start_cluster()
    cluster.worker()
    running = in_background(compare, "sinha-3", fatal, runs=1, scheduler=cluster.address)
    assert "killed its process" in running.result(180).runs[0].message

    study = {"systems": "sinha-3", "methods": sampling, "runs": 2, "evaluations": 50, "out": "study"}
    running = in_background(compare, **study, scheduler=cluster.address)
    wait_for((tmp_path / "study" / "study.json").exists)
    cluster.scheduler.kill()
    with pytest.raises(InputError, match="the connection was lost"):
        running.result(180)
    assert compare(**study).methods["sampling"].feasible == 2


def test_a_scheduler_that_is_not_there(tmp_path):
    import socket

    import dask

    with socket.socket() as reserved, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
            compare(
                "sinha-3", "de", scheduler=f"127.0.0.1:{reserved.getsockname()[1]}", out=tmp_path / "study"
            )
    assert not (tmp_path / "study").exists()


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\[dask\]"):
        compare("sinha-3", "de", scheduler="tcp://127.0.0.1:1")
