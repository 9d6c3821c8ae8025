"""What is left out, and could bear on the answer, stays with the problem."""

import json
from dataclasses import replace

import pytest

import edmodel
from hybrid.analysis.comparison.fingerprints import problem_digest
from tests.edmodel.formats.fleets import PLAIN
from tests.edmodel.formats.test_blocks import with_column
from tests.edmodel.formats.test_scripts import MATRIX
from tests.edmodel.formats.test_workbooks import UNITS, workbook

RAMPS = "% P0 UR DR\nmore = [NaN 22 22; NaN 30 30; NaN 38 38];\n"


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (with_column("Hmax", 50), {}, "'Hmax'"),
        (with_column("Storage (MWh)", 50), {}, "'Storage (MWh)'"),
        (with_column("UR", 50), {"columns": "unit,pmin,pmax,a,b,c,ignore"}, "'UR'"),
        (with_column("UR (MW/min)", 5), {}, "'UR (MW/min)'"),
        ("Spinning reserve of 50 MW\n" + PLAIN, {}, "Spinning reserve"),
        (PLAIN + "Note: unit 3 must run\n", {}, "must run"),
        (MATRIX + "reserve = 50;", {}, "reserve in line 6"),
        (MATRIX + "HeatDemand = 0.4 * Pd;", {}, "HeatDemand"),
        (MATRIX + "wind = [10 20 30 40];", {}, "wind in line 6"),
        (MATRIX + "data(1, 2) = 200;", {"block": "data"}, "line 6"),
        (MATRIX + RAMPS, {"block": "data", "demand": [400, 500]}, "ramps"),
        (workbook(Units=UNITS, Lines=[[1, 2, 80], [2, 3, 90]]), {}, "sheet 'Lines'"),
        (
            workbook(Units=UNITS, Zones=[["Unit", "POZ"], ["G2", "120-150"]]),
            {"sheet": "Units"},
            "sheet 'Zones'",
        ),
    ],
    ids=range(13),
)
def test_what_could_bear_on_the_answer(read, content, options, words):
    assert words in "; ".join(read(content, **options).left_out)


@pytest.mark.parametrize(
    "content",
    [
        with_column("Bus", 7),
        with_column("Owner", "Acme"),
        PLAIN + "Total,220,891,,,\nSource: Wood, 1984\n",
        MATRIX + "n = 3;\nlb = [76 57 87];\nPd = [400 500];",
        workbook(Units=UNITS, About=[["Typed by us"]]),
    ],
    ids=range(5),
)
def test_what_could_not(read, content):
    assert read(content).left_out == ()


def test_columns_beside_a_profile(read, write):
    profile = write("Hour,Load,Wind\n1,400,30\n2,500,40\n", "hours.csv")
    day = read(PLAIN, demand=None, profile=profile, reserve="5%")
    assert "'Wind'" in day.left_out[0]
    assert day.modified(demand=600).reserve == 30


def test_ramps_beside_a_missing_previous_output_are_kept(read, refusal):
    units = read(MATRIX + RAMPS, demand=[400, 500]).units
    assert [(unit.previous, unit.ramp_up) for unit in units] == [(None, 22), (None, 30), (None, 38)]
    assert "(--block data,more)" in refusal(MATRIX + RAMPS.replace("NaN 30", "x 30"), demand=[400, 500])


@pytest.mark.parametrize("notes", [None, "Ours.\nTwo lines."])
@pytest.mark.parametrize("suffix", [".json", ".csv"])
def test_a_saved_system_keeps_it_in_its_notes(read, tmp_path, suffix, notes):
    problem = replace(read(with_column("Hmax", 50)), notes=notes, omitted=("line limits",))
    path = tmp_path / f"saved{suffix}"
    for _ in range(2):
        edmodel.save(problem, path)
        problem = edmodel.load(path, copies=1)
    assert (problem.notes, problem.omitted, problem.unread) == (
        notes,
        ("line limits",),
        ("column 7 ('Hmax')",),
    )
    assert problem_digest(problem) == problem_digest(read(PLAIN))
    if suffix == ".json":
        assert json.loads(path.read_text()).keys() == {"format", "notes", "demand", "units"}
        assert json.loads(path.read_text())["format"] == 1
