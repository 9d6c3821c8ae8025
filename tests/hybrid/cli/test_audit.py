import io
import json
import sys
from pathlib import Path

import openpyxl
import pytest

from hybrid.cli import main


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_json(capsys, *words):
    code = main([*words, "--json"])
    return code, json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("cost", "code", "verdict"),
    [
        ("623.8090", 0, "optimal"),
        ("623.8079", 1, "impossible"),
        ("$624.5", 0, "suboptimal"),
        ("-1,000.5", 1, "impossible"),
    ],
)
def test_the_verdict_sets_the_exit_code(capsys, cost, code, verdict):
    exit_code, answer = run_json(capsys, "audit", "chiang-10", "--without", "valve-points", "--cost", cost)
    assert (exit_code, answer["verdict"]) == (code, verdict)
    assert answer["lower_bound"] <= answer["best_cost"]
    assert [answer[key] for key in ("recomputed_cost", "dispatch_feasible", "cost_matches")] == [None] * 3
    assert "On the stated data" in answer["findings"][0]


@pytest.mark.parametrize(
    ("cost", "dispatch", "code", "feasible", "matches"),
    [
        ("8234.07", "300.27 400 149.73", 0, True, True),
        ("8300.00", "300.27 400 149.73", 1, True, False),
        ("8252.38", "301.27 400 149.73", 1, False, True),
    ],
)
def test_an_inconsistent_dispatch_is_a_negative_answer(capsys, cost, dispatch, code, feasible, matches):
    Path("dispatch.txt").write_text(dispatch)
    exit_code, answer = run_json(capsys, "audit", "sinha-3", "--cost", cost, "--dispatch", "dispatch.txt")
    assert (exit_code, answer["dispatch_feasible"], answer["cost_matches"]) == (code, feasible, matches)


def test_the_report_shows_the_better_dispatch(capsys):
    assert main(["audit", "sinha-3", "--cost", "8241.83"]) == 0
    report = capsys.readouterr().out
    assert "suboptimal" in report
    assert "P1  300.2669" in report


def test_a_dispatch_can_be_piped_in(capsys, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"300.27 400 149.73\n")))
    code, answer = run_json(capsys, "audit", "sinha-3", "--cost", "8234.07", "--dispatch", "-")
    assert (code, answer["cost_matches"]) == (0, True)


@pytest.mark.parametrize("name", ["best.csv", "best.json"])
def test_what_solve_writes_passes_its_audit(capsys, name):
    _, solved = run_json(capsys, "solve", "gaing-15", "--output", name)
    code, answer = run_json(capsys, "audit", "gaing-15", "--cost", repr(solved["cost"]), "--dispatch", name)
    assert (code, answer["verdict"], answer["cost_matches"]) == (0, "optimal", True)


def test_the_certificate_refutes_the_claim_without_the_solver(capsys):
    assert main(["audit", "sinha-3", "--cost", "8233.9", "--certificate", "proof.json"]) == 1
    capsys.readouterr()
    code, answer = run_json(capsys, "verify", "sinha-3", "proof.json")
    assert (code, answer["valid"]) == (0, True)
    assert answer["lower_bound"] > 8234


def test_a_table_of_claims_fails_if_one_claim_does(capsys):
    Path("claims.csv").write_text("method,cost\nA,8234.07\nB,8300\n")
    assert main(["audit", "sinha-3", "--claims", "claims.csv", "--output", "judged.md"]) == 0
    assert "65.93 above the optimum" in capsys.readouterr().out
    assert "| B |  | 8300 | suboptimal |" in Path("judged.md").read_text()
    code, answer = run_json(capsys, "audit", "sinha-3", "--demand", "900", "--claims", "claims.csv")
    assert (code, answer["totals"]["impossible"], answer["claims"][1]["method"]) == (1, 2, "B")


def test_the_ledger_is_listed_with_its_totals(capsys):
    code, answer = run_json(capsys, "audit", "--published", "--output", "ledger.json")
    assert (code, answer["totals"]["claims"], answer["totals"]["dispatches"]) == (0, 620, 98)
    assert json.loads(Path("ledger.json").read_text()) == {"format": 1, **answer}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("sinha-3", "give one of"),
        ("--cost 1", "--cost needs a SYSTEM"),
        ("sinha-3 --cost cheap", "not a number"),
        ("sinha-3 --cost 1 --published", "give one of"),
        ("sinha-3 --published", "takes no SYSTEM"),
        ("--published --demand 5", "takes no SYSTEM"),
        ("--published --certificate c.json", "go with --cost"),
        ("--published --output table.pdf", "must end in"),
        ("--claims mine.csv --demand 5", "need a SYSTEM"),
        ("--claims absent.csv", "no such file"),
        ("--claims mine.csv --output mine.csv", "would overwrite"),
        ("sinha-3 --cost 1 --output a.csv", "--output goes with"),
        ("sinha-3 --cost 1 --dispatch absent.txt", "absent.txt: no such file"),
        ("sinha-3 --cost 1 --dispatch mine.csv --certificate mine.csv", "would overwrite"),
    ],
)
def test_bad_usage_is_one_line_and_exit_code_2(capsys, words, message):
    Path("mine.csv").write_text("system,cost\nsinha-3,8234\n")
    assert main(["audit", *words.split()]) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert message in printed.err


@pytest.mark.parametrize("flag", ["--sheet", "--claims-sheet"])
def test_a_sheet_of_claims_can_be_chosen(capsys, flag):
    book = openpyxl.Workbook()
    for name, cost in (("Swarm", 8300), ("Annealing", 8000)):
        book.create_sheet(name).append(["cost"])
        book[name].append([cost])
    book.save("claims.xlsx")
    code, answer = run_json(capsys, "audit", "sinha-3", "--claims", "claims.xlsx", flag, "Annealing")
    assert (code, answer["claims"][0]["cost"]) == (1, "8000")


def test_a_pair_that_is_beaten_shows_the_dispatch_that_beats_it(capsys):
    words = ["audit", "basu-10", "--emission", "4200.01", "--cost"]
    assert run_json(capsys, *words, "112717.1")[0] == 0
    assert run_json(capsys, *words, "112716.9")[1]["verdict"] == "impossible"
    assert main([*words, "113500"]) == 0
    report = capsys.readouterr().out
    assert "Best cost     112717.30" in report
    assert "A better dispatch" in report


@pytest.mark.parametrize("name", ["day.csv", "day.json"])
def test_a_day_that_solve_writes_passes_its_audit(capsys, name):
    run_json(capsys, "solve", "soroudi-4", "--output", name)
    code, answer = run_json(capsys, "audit", "soroudi-4", "--cost", "647964.46", "--dispatch", name)
    assert (code, answer["verdict"], answer["dispatch_feasible"]) == (0, "optimal", True)
