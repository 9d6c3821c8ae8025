import csv
import json
import signal
from pathlib import Path

import pytest

from hybrid.cli import main
from hybrid.methods import Method, Outcome


@pytest.fixture
def sweep(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(["sweep", *line.split()]), *capsys.readouterr())


def rows_of(name):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


def test_the_table_the_csv_and_the_plot_mark_infeasible_demands(sweep):
    code, out, _ = sweep("sinha-3 --from 50 --to 1250 --step 100 --output a.csv --plot a.svg")
    assert code == 0
    assert "13 demands: 10 proven optimal, 3 infeasible" in out
    assert "the steps at 50 to 150, 1250 MW" in out
    rows = rows_of("a.csv")
    assert [row["status"] for row in rows] == ["infeasible"] * 2 + ["optimal"] * 10 + ["infeasible"]
    assert (rows[0]["cost"], rows[8]["demand"]) == ("", "850.0")
    assert float(rows[8]["cost"]) == pytest.approx(8234.071730, rel=2e-9)
    assert "<!-- infeasible -->" in Path("a.svg").read_text("utf-8")


def test_json_holds_each_result_under_the_modifiers(sweep):
    code, out, err = sweep(
        "chiang-10 --without valve-points --demand 1 --from 2400 --to 2600 --step 100 --json --output a.json"
    )
    document = json.loads(out)
    assert code == 0
    assert "--demand is ignored" in err
    costs = {point["demand"]: point["cost"] for point in document["points"]}
    assert costs == pytest.approx({2400: 481.722624, 2500: 526.238760, 2600: 574.380823}, abs=2e-6)
    assert json.loads(Path("a.json").read_text()) == {"format": 1, **document}


def test_a_table_needs_no_demand_of_its_own(sweep):
    Path("units.csv").write_text("pmin,pmax,constant,linear,quadratic\n10,100,50,2,0.01\n10,100,50,2,0.01\n")
    code, out, _ = sweep("units.csv --from 100 --to 100 --step 1")
    assert code == 0
    assert "350.0000" in out


def test_no_feasible_demand_is_a_negative_answer(sweep):
    assert sweep("sinha-3 --from 2000 --to 2100 --step 100")[0] == 1


def test_ctrl_c_writes_what_is_done_and_marks_what_is_not_proven(sweep, monkeypatch):
    def run(self, problem, request):
        if problem.demand == 852:
            signal.raise_signal(signal.SIGINT)
            return Outcome(seconds=0)
        return Outcome(seconds=0, dispatch=[problem.demand - 550, 400, 150], lower_bound=7999.99999)

    monkeypatch.setattr(Method, "run", run)
    code, out, _ = sweep("sinha-3 --from 850 --to 900 --step 1 --output a.csv")
    assert code == 130
    assert out.count("7999.9999") == out.count("feasible, not proven") == 2
    assert "3 demands: 3 not proven; largest gap 3.1e-02 (interrupted)" in out
    assert [row["status"] for row in rows_of("a.csv")] == ["feasible", "feasible", "unknown"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("sinha-3 --from 300 --to 400", "--step"),
        ("sinha-3 --from 300 --to 400 --step 1e-9", "limit of 100,000 demands"),
        ("sinha-3 --from 300 --to 400 --step 1 --plot a.gif", "must end in one of"),
        ("a.csv --from 300 --to 400 --step 1 --output a.csv", "would overwrite an input"),
    ],
)
def test_bad_input_gets_one_line(sweep, line, cause):
    code, out, err = sweep(line)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert cause in err
