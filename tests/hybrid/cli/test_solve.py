import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import edmodel
import hybrid
import instances
from hybrid.cli import main
from hybrid.methods import Method, Outcome
from tests.systems import known_optima


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def solve(capsys):
    def run(line):
        return main(["solve", *line.split()]), *capsys.readouterr()

    return run


@pytest.fixture
def requests(monkeypatch):
    """Stands in for every method: it keeps the request, reports progress and is interrupted."""
    seen = []

    def run(self, problem, request):
        seen.append(request)
        request.progress(hybrid.Progress(2.0, 9000.0, 8000.0, "7 nodes"))
        return Outcome(seconds=2.0, dispatch=[300, 400, 150], lower_bound=8000.0, interrupted=True)

    monkeypatch.setattr(Method, "run", run)
    return seen


def test_a_person_sees_each_unit_and_the_proof(solve):
    code, out, _ = solve("sinha-40")
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert code == 0
    assert {"Status optimal", "Cost 121412.5355 $/h"} <= set(lines)
    assert {"Lower bound 121412.5354 $/h", "Lower bound 121412.5355 $/h"} & set(lines)
    assert [line.split()[0] for line in lines[3:44]] == [*map(str, range(1, 41)), "Total"]
    assert lines[12] == "10 130.0000 2502.0650 pmin"


@pytest.mark.parametrize(("system", "flags", "optimum"), known_optima()[2:21:4])
def test_json_holds_the_optimum_under_each_modifier(solve, system, flags, optimum):
    code, out, _ = solve(f"{system} {flags} --json")
    document = json.loads(out)
    assert (code, document["status"], document["method"]) == (0, "optimal", "exact")
    assert document["cost"] == pytest.approx(optimum, rel=2e-9)
    assert {"lower_bound", "gap", "dispatch", "fuels", "losses", "mismatch", "seconds"} <= set(document)


def test_an_infeasible_demand_says_why_and_keeps_old_files(solve):
    Path("old.csv").write_text("old")
    code, out, err = solve("sinha-40 --demand 13000 --output old.csv --plot new.png")
    assert code == 1
    assert "12722 MW" in out
    assert "old.csv was not written" in err
    assert "new.png was not written" in err
    assert (os.listdir(), Path("old.csv").read_text()) == (["old.csv"], "old")


def test_the_files_hold_the_printed_result(solve):
    printed = json.loads(solve("chiang-10 --json --output a.json")[1])
    assert json.loads(Path("a.json").read_text()) == {"format": 1, **printed}
    assert solve("chiang-10 --output a.CSV")[0] == 0
    rows = list(csv.DictReader(Path("a.CSV").read_text().splitlines()))
    assert [float(row["output_mw"]) for row in rows] == printed["dispatch"]
    assert [row["fuel"] for row in rows] == printed["fuels"]
    assert sum(float(row["cost"]) for row in rows) == pytest.approx(printed["cost"], rel=1e-14)


def test_the_certificate_verifies_and_the_plot_is_drawn(solve):
    assert solve("sinha-3 --certificate proof.json --plot a.svg")[0] == 0
    assert main(["verify", "sinha-3", "proof.json"]) == 0
    assert "proven optimal" in Path("a.svg").read_text("utf-8")


def test_a_seed_repeats_the_run_that_python_gives(solve):
    code, out, _ = solve("sinha-3 --method de --seed 7 --evaluations 500")
    result = hybrid.solve(edmodel.load("sinha-3"), "de", seed=7, evaluations=500)
    assert code == 0
    assert f"{result.cost:.4f} $/h" in out
    assert "de, seed 7, 500 evaluations" in out


def test_every_option_reaches_the_method(solve, requests):
    solve("sinha-3 --method de --seed 3 --evaluations 99 --polish --preset p --set F=0.5 --set note=a=b")
    solve("sinha-3 --method milp --solver gurobi --gap 1e-4 --time-limit 2.5")
    de, milp = requests
    assert (de.method, de.seed, de.evaluations, de.polish, de.preset) == ("de", 3, 99, True, "p")
    assert de.parameters == {"F": "0.5", "note": "a=b"}
    assert (milp.solver, milp.gap, milp.time_limit) == ("gurobi", 1e-4, 2.5)


@pytest.mark.parametrize("name", ["a.csv", "a.json", "pasted.txt"])
def test_a_start_is_read_from_an_output_or_from_pasted_numbers(solve, requests, name):
    Path("pasted.txt").write_text("P1 300\nP2 400\nP3 150\n", encoding="utf-16")
    solve("sinha-3 --output a.csv")
    solve("sinha-3 --output a.json")
    solve(f"sinha-3 --start {name}")
    assert requests[2].start.tolist() == [300, 400, 150]


def test_an_interrupted_solve_still_reports_and_progress_stays_off_standard_output(solve, requests):
    code, out, err = solve("sinha-3 --json --output a.csv")
    assert (code, json.loads(out)["interrupted"]) == (130, True)
    assert err == "2 s: cost 9000.0000, bound 8000.0000, gap 1.2e-01, 7 nodes\n"
    assert Path("a.csv").exists()


def test_a_failed_write_does_not_lose_the_answer(solve, requests, monkeypatch):
    def full_disk(path, mode="r", *arguments, **options):
        if "w" in mode:
            raise OSError(28, "No space left on device")
        return real_open(path, mode, *arguments, **options)

    real_open = Path.open
    monkeypatch.setattr(Path, "open", full_disk)
    code, out, err = solve("sinha-3 --output a.csv")
    assert code == 2
    assert "a.csv: cannot write it: No space left" in err
    assert "400.0000" in out


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("sinha-41", "did you mean 'sinha-40'"),
        ("sinha-3 --method exakt", "did you mean 'exact'"),
        ("sinha-3 --gap nan", "gap must be"),
        ("sinha-3 --gap tight", "--gap"),
        ("sinha-3 --time-limit -1", "time limit must be"),
        ("sinha-3 --seed 1", "does not take the option 'seed'"),
        ("sinha-3 --method de --certificate c.json", "does not take the option 'certificate'"),
        ("sinha-3 --method de --set F", "--set needs name=value"),
        ("sinha-3 --method de --set F=1 --set F=2", "'F' twice"),
        ("sinha-3 --output a.xls", "must end in .csv or .json"),
        ("sinha-3 --plot a", "must end in one of .png"),
        ("sinha-3 --plot missing/a.png", "there is no folder missing"),
        ("sinha-3 --output a.json --certificate ./a.json", "would overwrite the file of --output"),
        ("mine.json --output mine.json", "would overwrite an input"),
        ("mine.json --certificate link.json", "would overwrite an input"),
        ("sinha-3 --losses short.csv --output short.csv", "would overwrite an input"),
        ("sinha-3 --start short.csv --output short.csv", "would overwrite an input"),
        ("sinha-3 --start missing.txt", "missing.txt: no such file"),
        ("sinha-3 --start short.csv", "short.csv"),
    ],
)
def test_bad_input_gets_one_line_before_any_solve(solve, requests, line, cause):
    shutil.copy(instances.path("sinha-3"), "mine.json")
    os.symlink("mine.json", "link.json")
    Path("short.csv").write_text("300\n400\n")
    code, out, err = solve(line)
    assert (code, out, requests) == (2, "", [])
    assert cause in err
    assert err.count("\n") == 1


def test_a_plain_solve_imports_no_heavy_library_that_it_does_not_use():
    script = "import sys; from hybrid.cli import main; main(['solve', 'sinha-3']); print(*sys.modules)"
    words = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "8234.0717" in words
    assert not {"matplotlib", "pyomo", "highspy", "scipy.optimize", "flint", "openpyxl"} & set(words)


def test_an_unexpected_failure_does_not_exit_as_infeasible(monkeypatch, capsys):
    monkeypatch.setattr("hybrid.solving.run_request", lambda *_: 1 / 0)
    assert main(["solve", "sinha-3"]) == 3
    assert "ZeroDivisionError" in capsys.readouterr().err
