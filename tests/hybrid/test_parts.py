"""Parts are compiled in worker processes where that can be done, and otherwise in this one."""

import logging
import os
import signal
import subprocess
import sys
import time
from functools import partial

import pytest

import edmodel
from edmodel.compiled.kernels import kernel
from hybrid.exact.day.compiling import day_parts
from hybrid.exact.hour.compiling import hour_parts
from hybrid.running import compiling

JOBS = """
import os, pathlib, time
from edmodel.compiled.kernels import kernel

@kernel
def doubled(number):
    return 2 * number

def prepare(number):
    doubled(number)

def linger(number):
    doubled(number)
    pathlib.Path(f"pid-{os.getpid()}").touch()
    time.sleep(60)
"""
# It has no `__main__` guard.
SCRIPT = """
import functools, logging, signal, sys, jobs
from hybrid.running import compiling
signal.signal(signal.SIGINT, signal.default_int_handler)
logging.basicConfig(level="INFO", format="%(message)s")
compiling._usable_cores = lambda: 2
job = getattr(jobs, sys.argv[1])
compiling.compile_parts({"whole": functools.partial(job, 1), "real": functools.partial(job, 1.5)})
print(len(jobs.doubled.stats.cache_hits), len(jobs.doubled.stats.cache_misses))
"""


@pytest.fixture
def script(tmp_path):
    (tmp_path / "jobs.py").write_text(JOBS)
    (tmp_path / "script.py").write_text(SCRIPT)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return lambda job: subprocess.Popen(
        [sys.executable, "script.py", job], cwd=tmp_path, env=environment, **pipes
    )


def test_workers_fill_the_cache_and_each_part_is_shown(script):
    loaded_and_compiled, told = script("prepare").communicate()
    assert loaded_and_compiled.split() == ["2", "0"]
    first, *others = told.splitlines()
    assert first.startswith("Compiling for this machine")
    assert [line.split(": ")[1] for line in others] == ["compiling whole (1 of 2)", "compiling real (2 of 2)"]


def is_running(pid):
    state = subprocess.run(["cat", f"/proc/{pid}/stat"], capture_output=True, text=True, check=False).stdout
    return bool(state) and ") Z " not in state


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_no_worker_outlives_its_parent(script, tmp_path, ending):
    parent = script("linger")
    while len(files := list(tmp_path.glob("pid-*"))) < 2:
        assert parent.poll() is None
        time.sleep(0.05)
    parent.send_signal(getattr(signal, ending))
    _, told = parent.communicate(timeout=30)
    assert ("KeyboardInterrupt" in told) == (ending == "SIGINT")
    deadline = time.monotonic() + 10
    while any(is_running(file.name.removeprefix("pid-")) for file in files):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def negated(number):
    return -number


@pytest.mark.parametrize("python", ["python-that-is-missing", "python-that-fails", "embedding-program"])
def test_without_workers_this_process_compiles(tmp_path, monkeypatch, caplog, python):
    (tmp_path / "python-that-fails").touch(0o755)
    (tmp_path / "python-that-fails").write_text("#!/bin/sh\nexit 1\n")
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(sys, "executable", str(tmp_path / python))
    monkeypatch.setattr(sys.modules[__name__], "fresh", kernel(negated), raising=False)
    with caplog.at_level(logging.INFO, "edhybrid"):
        seconds = compiling.compile_parts({"whole": partial(call_fresh, 1), "real": partial(call_fresh, 1.5)})
    assert len(fresh.signatures) == 2
    assert min(seconds.values()) > 0
    assert caplog.messages[-1].endswith("compiling real (2 of 2)")


fresh = None


def call_fresh(number):
    fresh(number)


def test_a_problem_compiles_only_what_it_can_use():
    day = edmodel.load("panigrahi-5")
    assert list(hour_parts(edmodel.load("sinha-13"))) == ["single hours"]
    assert list(hour_parts(edmodel.load("gaing-6"))) == ["single hours", "the bound from counts"]
    assert not {"emissions and side constraints", "the bound from counts"} & set(day_parts(day))
    assert set(day_parts(day.modified(reserve="5%"))) - set(day_parts(day)) == {
        "emissions and side constraints"
    }
