"""Studies of days and of emissions, where the gap may stay open and the objective is not the cost."""

import csv
import json
from functools import partial

import numpy as np
import pytest

import edmodel
from edmodel import InputError, Problem
from hybrid.analysis.comparison import plan
from hybrid.analysis.comparison.records import BoundRecord
from hybrid.comparing import compare
from tests.hybrid.comparison.algorithms import sampling
from tests.hybrid.comparison.support import outcomes

MORNING = edmodel.load("panigrahi-5", demand=[410, 435, 475])
small = partial(compare, runs=3, evaluations=300)


def bounded(monkeypatch, lower_bound, cost=None):
    """Stand in for a solver that its time limit stopped here."""
    status = "unknown" if cost is None else "feasible"
    record = partial(BoundRecord, status=status, lower_bound=lower_bound, cost=cost, message="")
    monkeypatch.setattr("hybrid.comparing.compute_bound", lambda name, *_: record(system=name))


def test_an_open_gap_is_shown_beside_the_distance_that_judges_success(monkeypatch, tmp_path):
    bounded(monkeypatch, 3000.0)
    study = small(MORNING, ["de", sampling], tolerance=0.02, out=tmp_path)
    best = min(run.cost for run in study.runs)
    assert (study.best_cost, study.systems["panigrahi-5"].success_against) == (best, "best known")
    for run in study.runs:
        assert run.cost == edmodel.evaluate(MORNING, run.dispatch).cost
        assert (run.gap, run.distance) == pytest.approx((1 - 3000 / run.cost, 1 - best / run.cost))
        assert run.success == (run.distance <= 0.02) == (run.evaluations_to_success is not None)
    assert 0 < sum(run.success for run in study.runs) < 6
    text = str(study)
    assert f"The gap is open: best known {best:.4f} $; lower bound 3000.0000 $." in " ".join(text.split())
    assert "Mean gap  Distance" in text
    assert "Mean dist." in (tmp_path / "report.html").read_text("utf-8")
    assert json.loads((tmp_path / "summary.json").read_text()) == study.to_dict()
    with (tmp_path / "dispatches.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["hour"] for row in rows] == ["1", "2", "3"] * 6
    assert float(rows[-2]["P5"]) == study.runs[-1].dispatch[1, 4]


def test_how_far_the_bound_got_changes_nothing_but_the_gaps(monkeypatch):
    studies = []
    for bound in (None, 1000.0, 3500.0):
        bounded(monkeypatch, bound)
        studies.append(small(MORNING, ["de", sampling], tolerance=0.02))
    for study in studies[1:]:
        assert outcomes(study) == outcomes(studies[0])
        assert study.to_dict()["pairwise"] == studies[0].to_dict()["pairwise"]


def test_the_solvers_schedule_counts_as_known(monkeypatch):
    bounded(monkeypatch, 3000.0, cost=3100.0)
    study = small(MORNING, "de")
    assert (study.best_cost, study.methods["de"].success_rate) == (3100, 0)


@pytest.mark.usefixtures("no_reports")
def test_the_bound_has_its_own_time_limit_and_is_stored(tmp_path, monkeypatch):
    study = partial(small, MORNING, "de", time_limit=0, bound_time_limit=0.2, out=tmp_path)
    first = study()
    stored = json.loads((tmp_path / "journal.jsonl").read_text().splitlines()[0])
    assert stored["lower_bound"] <= stored["cost"] == edmodel.evaluate(MORNING, stored["dispatch"]).cost
    monkeypatch.delattr("hybrid.comparing.compute_bound")
    assert study().to_dict() == first.to_dict()
    with pytest.raises(InputError, match=r"it has bound time limit 0\.2, not 5"):
        study(bound_time_limit=5)


@pytest.mark.parametrize("shape", [(3, 5), (15,)])
def test_a_function_may_return_rows_or_a_flat_vector_and_it_is_repaired(monkeypatch, shape):
    bounded(monkeypatch, None)
    run = small(MORNING, lambda objective, bounds, rng: bounds[:, 0].reshape(shape)).runs[0]
    assert edmodel.evaluate(MORNING, run.dispatch).feasible


def test_a_run_without_a_schedule_says_so(monkeypatch):
    bounded(monkeypatch, None)
    study = small(Problem(MORNING.units, [200, 700]), "de")
    assert study.methods["de"].messages == {"no feasible schedule was found in 300 evaluations": 3}
    assert str(study).startswith("system: No run found a feasible schedule.")


@pytest.mark.parametrize("options", [{"emission_price": 1000}, {"minimize": "emission"}])
def test_methods_are_judged_on_the_objective(options):
    problem = edmodel.load("abido-6", **options)
    study = small(problem, "de,exact")
    de, exact = study.methods.values()
    found = [edmodel.evaluate(problem, run.dispatch) for run in study.runs[:3]]
    assert list(zip(de.costs, de.emissions, de.objectives, strict=True)) == [
        (own.cost, own.emission, own.objective) for own in found
    ]
    assert de.mean == pytest.approx(np.mean(de.objectives))
    assert study.lower_bound <= study.best_objective == exact.best < de.best
    assert (study.best_cost, exact.success_rate) == (exact.costs[0], 1)
    assert "The objective is" in " ".join(str(study).split())


def test_cec2011_stands_for_its_seven_problems_in_order():
    sizes = [(len(problem.units), problem.hours) for problem in plan.named_systems("cec2011").values()]
    assert sizes == [(5, 24), (10, 24), (6, 1), (13, 1), (15, 1), (40, 1), (140, 1)]
