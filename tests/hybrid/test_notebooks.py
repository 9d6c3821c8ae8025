"""Tables, notices and figures as a notebook gets them."""

import copy
import logging
import pickle
import sys
from dataclasses import asdict, replace
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure

import edmodel
import hybrid
from edmodel import InputError
from hybrid.methods import Outcome
from hybrid.result import judge

MARKUP = "<b>A & $x$</b>"


def rows(finding):
    page = ElementTree.fromstring(finding._repr_html_())
    assert page.find(".//b") is None
    assert "mathjax_ignore" in page.get("class")
    return [[cell.text or "" for cell in row] for row in page.iter("tr")]


@pytest.fixture(scope="module")
def problem():
    plain = edmodel.load("sinha-3")
    return replace(plain, name=MARKUP, units=[replace(unit, name=MARKUP) for unit in plain.units])


@pytest.fixture(scope="module")
def study(problem):
    return hybrid.compare({MARKUP: problem}, {MARKUP: "de", "exact": "exact"}, runs=3, evaluations=500)


def test_a_result_is_a_table_in_which_names_stay_text(problem):
    table = rows(hybrid.solve(problem))
    assert ["Cost", "8234.0717 $/h"] in table
    assert table[-3][:3] == ["2", MARKUP, "400.0000"]
    assert rows(hybrid.solve(problem.modified(demand=1)))[0][1].startswith("infeasible")


def test_a_day_has_a_row_an_hour_and_a_figure(problem):
    day = problem.modified(demand=[600, 700])
    result = judge(day, Outcome(seconds=0, dispatch=[[300, 200, 100], [400, 200, 100]]), method="de", gap=0)
    assert ["2", "400.0000", "200.0000", "100.0000"] in rows(result)
    assert hybrid.plot_dispatch(day, result).axes[1].get_xlabel() == "Hour"


def test_the_problem_is_no_part_of_a_result(problem):
    result = hybrid.solve(problem)
    assert vars(result).keys() == asdict(result).keys()
    for twin in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result), replace(result)):
        assert twin == result
        assert twin._repr_html_() is None


def test_audits_are_tables(problem, tmp_path):
    assert ["Verdict", "impossible"] in rows(hybrid.audit(problem, "8000.00"))
    (tmp_path / "claims.csv").write_text(f"method,cost\n{MARKUP},8234.07\n")
    [row] = [row for row in rows(hybrid.audit_claims(tmp_path / "claims.csv", problem)) if row[0] == MARKUP]
    assert "optimal" in row


def test_sweeps_and_fronts_are_tables_and_figures(problem):
    sweep = hybrid.sweep(problem, 800, 850, 50)
    assert rows(sweep)[2][:2] == ["850", "8234.0717"]
    assert isinstance(hybrid.plot_sweep(problem, sweep), Figure)
    emitting = edmodel.load("abido-6")
    front = hybrid.front(emitting, points=3)
    assert [row[-1] for row in rows(front)[1:4]] == ["optimal"] * 3
    points = hybrid.plot_front(emitting, front).axes[0].lines[0].get_ydata()
    assert list(points) == [result.cost for result in front.results]


def test_a_study_is_tables_and_figures(study):
    assert {MARKUP, "exact"} <= {row[0] for row in rows(study)}
    assert hybrid.plot_convergence(study).axes[0].get_xlabel() == "Evaluations"
    assert hybrid.plot_distribution(study, MARKUP)._repr_png_().startswith(b"\x89PNG")


def test_what_cannot_be_plotted_is_refused(problem, study):
    result = hybrid.solve(problem)
    for draw, complaint in (
        (lambda: hybrid.plot_dispatch(result, problem), "needs a Problem"),
        (lambda: hybrid.plot_dispatch(edmodel.load("sinha-13"), result), "13"),
        (lambda: hybrid.plot_dispatch(problem, hybrid.solve(problem.modified(demand=1))), "infeasible"),
        (lambda: hybrid.plot_front(problem, result), "needs a Front"),
        (lambda: hybrid.plot_convergence(study, "other"), "other"),
    ):
        with pytest.raises(InputError, match=complaint):
            draw()


@pytest.mark.parametrize(
    ("in_notebook", "level", "shown"),
    [(True, logging.NOTSET, True), (True, logging.WARNING, False), (False, logging.NOTSET, False)],
)
def test_a_notebook_shows_how_a_file_was_read(
    in_notebook, level, shown, tmp_path, monkeypatch, capsys, caplog
):
    shell = SimpleNamespace(kernel=object()) if in_notebook else None
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    caplog.set_level(level, "edhybrid")
    (tmp_path / "units.csv").write_text("pmin,pmax,a,b,c\n100,600,0.0015,7.92,561\n50,200,0.0048,7.97,78\n")
    edmodel.load(tmp_path / "units.csv", demand=500)
    assert ("units.csv" in capsys.readouterr().out) == shown
