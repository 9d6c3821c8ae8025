"""The number of cores changes only the time."""

import json
import os
import signal
import subprocess
import sys
from functools import partial

import pytest

import edmodel
import hybrid
from hybrid.certificates.day import checker, workers
from hybrid.cli import main, progress
from tests.test_released import FORMAT_2

SYSTEM, FILE = FORMAT_2 / "split.json", FORMAT_2 / "split.certificate.json"


def forged():
    """Two hours claim too much."""
    certificate = json.loads(FILE.read_text())
    for step in [step for step in certificate["steps"] if step["step"] == "hours"][:2]:
        step["hours"][1]["bound"] += 1000
    return certificate


def test_workers_give_the_same_verdicts_in_a_script_without_a_guard(tmp_path):
    hybrid.write_certificate(forged(), tmp_path / "forged.json")
    (tmp_path / "script.py").write_text(
        "import sys, edmodel, hybrid\n"
        "from hybrid.certificates.day import checker, workers\n"
        "checker._STEPS_A_WORKER, workers._cores = 1, lambda: 2\n"
        "checker.check_tree = None  # Only a worker has it.\n"
        "for file in sys.argv[2:]:\n"
        "    print(hybrid.verify(edmodel.load(sys.argv[1]), file).reason)\n"
    )
    command = [sys.executable, tmp_path / "script.py", SYSTEM, FILE, tmp_path / "forged.json"]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    alone = hybrid.verify(edmodel.load(SYSTEM), forged()).reason
    assert "in hour 2" in alone
    assert (run.stdout.splitlines(), run.stderr) == (["None", alone], "")


def test_the_checks_of_a_worker_that_dies_are_still_made(monkeypatch):
    monkeypatch.setattr(workers, "_cores", lambda: 2)
    made, parent = [], os.getpid()

    def check(number):
        if os.getpid() != parent:
            os._exit(1)
        made.append(number)

    workers.run_checks([partial(check, number) for number in range(3)], 2, lambda passed: None)
    assert made == [0, 1, 2]


def test_a_small_proof_or_one_allowed_core_starts_no_worker(monkeypatch):
    monkeypatch.setattr(workers, "_in_workers", None)
    assert hybrid.verify(edmodel.load(SYSTEM), FILE).valid
    monkeypatch.setattr(checker, "_STEPS_A_WORKER", 1)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    assert hybrid.verify(edmodel.load(SYSTEM), FILE).valid


def test_progress_rises_to_one_and_the_command_shows_it(monkeypatch, capsys):
    shares = []
    hybrid.verify(edmodel.load(SYSTEM), FILE, progress=shares.append)
    assert len(shares) > 3
    assert (shares, shares[-1]) == (sorted(shares), 1)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.0)
    assert main(["verify", str(SYSTEM), str(FILE), "--json"]) == 0
    printed = capsys.readouterr()
    assert "% checked" in printed.err
    assert json.loads(printed.out)["valid"]


@pytest.mark.skipif(not hasattr(signal, "pthread_sigmask"), reason="Windows has no signal masks")
def test_ctrl_c_is_blocked_in_workers_from_their_start_and_not_in_their_parent(monkeypatch):
    monkeypatch.setattr(workers, "_cores", lambda: 2)

    def check():
        assert signal.SIGINT in signal.pthread_sigmask(signal.SIG_BLOCK, [])

    workers.run_checks([check, check], 2, lambda passed: None)
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, [])
