"""The ways in and out through a spreadsheet, and what a result says was left out."""

import json

import openpyxl
import pytest

import edmodel
from hybrid.cli import main


def solved(capsys, *words):
    capsys.readouterr()
    assert main(["solve", *map(str, words), "--json"]) == 0
    printed = capsys.readouterr()
    return json.loads(printed.out), printed.err


def test_the_template_solves_as_it_stands(tmp_path, capsys):
    paths = [tmp_path / "units.xlsx", tmp_path / "units.csv"]
    for path in paths:
        assert main(["template", str(path)]) == 0
        result, messages = solved(capsys, path)
        assert (result["status"], result["left_out"], "warning" in messages) == ("optimal", [], False)
        assert main(["template", str(path)]) == 2
    assert edmodel.load(paths[0]) == edmodel.load(paths[1])
    assert edmodel.load(paths[0]).features == ("valve-points", "zones", "ramps", "storage")
    assert main(["template", str(tmp_path / "units.json")]) == 2


@pytest.fixture
def system(tmp_path):
    path = tmp_path / "units.csv"
    path.write_text(
        "name,pmin,pmax,constant,linear,quadratic,Hmax\n=1+1,0,90,0,7,0.03,5\nB\x01,0,90,0,8,0.011,5\n"
    )
    return path


def test_an_output_may_be_a_workbook(tmp_path, capsys, system):
    result, _ = solved(capsys, system, "--demand", 100, "--output", tmp_path / "out.xlsx")
    _, first, second = openpyxl.load_workbook(tmp_path / "out.xlsx").active.iter_rows()
    assert [(first[1].value, first[1].data_type), second[1].value] == [("=1+1", "s"), "B?"]
    assert [first[2].value, second[2].value] == result["dispatch"]
    again, _ = solved(capsys, system, "--demand", 100, "--start", tmp_path / "out.xlsx")
    assert again["cost"] == pytest.approx(result["cost"])


def test_what_was_left_out_stands_beside_the_status(tmp_path, capsys, system):
    assert main(["convert", str(system), str(tmp_path / "saved.json"), "--demand", "100"]) == 0
    assert solved(capsys, tmp_path / "saved.json")[0]["left_out"] == ["column 7 ('Hmax')"]
    for words in (["solve"], ["sweep", "--from", "50", "--to", "60", "--step", "10"]):
        assert main([*words, str(tmp_path / "saved.json")]) == 0
        lines = [line.split() for line in capsys.readouterr().out.splitlines()]
        assert lines[lines.index(["Left", "out", "column", "7", "('Hmax')"]) - 1][0] in ("Status", "Solved")
