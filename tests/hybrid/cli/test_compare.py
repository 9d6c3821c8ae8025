import json
import os
import shutil
import signal
import subprocess
import sys

import pytest

import edmodel
from hybrid.cli import main
from hybrid.comparing import compare
from tests.hybrid.comparison import algorithms
from tests.hybrid.comparison.support import wait_for

SMALL = ["--runs", "3", "--evaluations", "200"]


def test_json_has_the_fixed_keys_and_solve_repeats_a_run(capsys):
    system = ["sinha-13", "--demand", "2520"]
    assert main(["compare", *system, "--methods", "de,exact", *SMALL, "--seed", "7", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["lower_bound"] <= found["best_cost"] == pytest.approx(24169.9177, abs=1e-4)
    de = found["methods"]["de"]
    assert {"costs", "best", "mean", "worst", "std", "success_rate"} <= de.keys()
    repeat = ["--method", "de", "--seed", str(de["seeds"][2]), "--evaluations", "200", "--json"]
    assert main(["solve", *system, *repeat]) == 0
    assert json.loads(capsys.readouterr().out)["cost"] == de["costs"][2]


def test_tables_for_several_systems(capsys):
    methods = ["--methods", "de[F=0.5,CR=0.9],Proof\x1b=exact", "--methods", "de"]
    assert main(["compare", "sinha-3", "gaing-6", *methods, *SMALL]) == 0
    text = capsys.readouterr().out
    for part in (
        "Proven optimum 8234.0717",
        "gaing-6: Proof has",
        "6 units (zones",
        "de[F=0.5,CR=0.9]",
        "Friedman test",
    ):
        assert part in text
    assert "\x1b" not in text


def test_cec2011_needs_no_other_word(monkeypatch):
    asked = {}

    def note(systems, methods, **options):
        asked.update(options, systems=list(systems), methods=methods)
        raise KeyboardInterrupt

    monkeypatch.setattr("hybrid.cli.compare.compare", note)
    main(["compare", "cec2011"])
    assert (asked["systems"][::6], asked["evaluations"]) == (["panigrahi-5", "korea-140"], 150_000)
    assert asked["methods"] == "de,sde,egssoa,de-vns"


def test_exit_codes(capsys):
    assert main(["compare", "sinha-3", "--demand", "5000", "--methods", "de", *SMALL]) == 1
    assert "is infeasible" in capsys.readouterr().err
    assert main(["compare", "sinha-3"]) == 2
    assert "--methods is required" in capsys.readouterr().err
    assert main(["compare", "sinha-3", "--methods", "de,nonsense"]) == 2
    assert "unknown method 'nonsense'" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
def test_the_same_command_resumes_a_day_after_ctrl_c_and_a_kill(tmp_path, monkeypatch):
    day = edmodel.load("panigrahi-5", demand=[410, 435, 475], reserve="5%")
    edmodel.save(day, tmp_path / "day.json")
    shutil.copy(algorithms.__file__, tmp_path / "mine.py")
    # -P keeps the current folder off the path, as it is for the installed command.
    command = [sys.executable, "-P", "-m", "hybrid", "compare", "day.json", "--methods", "mine:gated"]
    command += ["--bound-time-limit", "0"]
    command += ["--runs", "14", "--evaluations", "200", "--jobs", "2", "--out", "study", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": tmp_path}

    def stopped(stop, stored):
        with subprocess.Popen(command, start_new_session=True, **pipes) as process:
            journal = tmp_path / "study" / "journal.jsonl"
            try:
                wait_for(lambda: journal.exists() and journal.read_text().count("\n") > stored)
                stop(process.pid)
                # The pipes close only when the workers are gone too.
                return *process.communicate(timeout=60), process.returncode
            finally:
                process.kill()

    (tmp_path / "hold").touch()
    out, err, code = stopped(lambda pid: os.killpg(pid, signal.SIGINT), stored=4)
    assert (out, code) == ("", 130)
    assert "the same command resumes" in err
    assert "Traceback" not in err
    assert stopped(lambda pid: os.kill(pid, signal.SIGKILL), stored=8)[2] == -signal.SIGKILL
    (tmp_path / "hold").unlink()
    finished = subprocess.run(command, timeout=180, check=True, **pipes)
    assert "already holds 8 of the 14 runs" in finished.stderr
    assert finished.stderr.count("a word from the algorithm") == 6

    monkeypatch.chdir(tmp_path)
    serial = compare(day, algorithms.gated, runs=14, evaluations=200, bound_time_limit=0)
    assert json.loads(finished.stdout)["methods"]["mine:gated"]["costs"] == list(
        serial.methods["gated"].costs
    )
