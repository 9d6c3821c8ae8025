import csv
import json
import shlex

import pytest

import edmodel
import hybrid
from hybrid.cli import main
from tests.systems import DATA

INPUTS = DATA / "inputs"
EXPECTED = list(csv.DictReader((INPUTS / "expected.csv").read_text().splitlines()))
LAYOUTS = list(csv.DictReader((DATA / "layouts" / "expected.csv").read_text().splitlines()))
# The cause, and the role for each "?" or the options that get round it.
REFUSED = {
    "fuel-cost-beside-marginal.csv": ("multiplies the costs", "ignore"),
    "loss-column.csv": ("holds losses", "loss_quadratic"),
    "one-number-a-line.txt": ("--block", "--block 3-5,6-8,9-11,12-14,15-17,18-20,21-23"),
    "sentence-hides-units.m": ("BTU/kWh", None),
    "uc-library.json": ("pglib-uc", None),
    "formulas-not-calculated.xlsx": ("recalculate", None),
}


@pytest.mark.parametrize("suffix", [".json", ".csv"])
@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["file"])
def test_files_as_users_keep_them(case, suffix, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(INPUTS)
    out = tmp_path / f"out{suffix}"
    code = main(["convert", case["file"], str(out), *shlex.split(case["options"])])
    if case["optimum"] == "refuse":
        assert code == 2
        assert case["message_names"] in capsys.readouterr().err.splitlines()[-1]
        assert not out.exists()
    else:
        assert code == 0
        assert hybrid.solve(edmodel.load(out)).cost == pytest.approx(float(case["optimum"]), abs=1e-4)


@pytest.mark.parametrize("case", LAYOUTS, ids=lambda case: case["file"])
def test_layouts_of_public_files_give_the_right_cost_or_their_cause(case, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(DATA / "layouts")
    command = ["convert", case["file"], str(tmp_path / "out.json"), *shlex.split(case["options"])]
    if case["file"] in REFUSED:
        words, role = REFUSED[case["file"]]
        assert main(command) == 2
        message = capsys.readouterr().err.splitlines()[-1]
        assert words in message
        if role is None:
            return
        command += role.split() if " " in role else ["--columns", message.split()[-1].replace("?", role)]
    assert main(command) == 0
    cost = hybrid.solve(edmodel.load(tmp_path / "out.json")).cost
    assert cost == pytest.approx(float(case["optimum"]), abs=1e-4)


def test_a_table_and_a_profile_are_written_as_a_day(tmp_path, capsys):
    script, out = str(DATA / "layouts" / "units-then-hours.m"), str(tmp_path / "day.csv")
    assert main(["convert", script, out, "--profile", script, "--reserve", "10%"]) == 0
    assert capsys.readouterr().out.endswith(": 3 units, 2 hours, reserves.\n")
    day = edmodel.load(out)
    assert (day.demand, day.reserve) == ((420, 460), (42, 46))


def test_modifiers_are_written_out(tmp_path, capsys):
    out = str(tmp_path / "two.CSV")
    assert main(["convert", "chiang-10", out, "--copies", "2", "--valve-origin", "unit", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == {
        "file": out,
        "units": 20,
        "demand": 5400,
        "features": ["valve-points", "fuels"],
    }
    assert edmodel.load(out) == edmodel.load("chiang-10", copies=2, valve_origin="unit")


@pytest.mark.parametrize(
    ("system", "out", "words"),
    [
        ("sinha-3", "old.txt", ".json, .csv or .xlsx"),
        ("sinha-3", "missing/new.csv", "no folder"),
        ("nothing", "old.csv", "no such file"),
        ("old.csv", "./old.csv", "the file being read"),
    ],
)
def test_a_refusal_loses_nothing(system, out, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in ("old.txt", "old.csv"):
        (tmp_path / name).write_text("kept")
    assert main(["convert", system, out]) == 2
    assert words in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept", "kept"]
