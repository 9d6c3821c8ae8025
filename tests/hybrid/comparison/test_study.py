import json
import sys
from functools import partial

import numpy as np
import pytest

import edmodel
import hybrid
from edmodel import InputError, InputWarning
from hybrid.comparing import compare
from hybrid.methods import Outcome
from metaheuristics import Objective
from tests.hybrid.comparison.algorithms import endless, fatal, flaky, sampling
from tests.hybrid.comparison.support import outcomes

small = partial(compare, runs=4, evaluations=300)


def test_statistics_are_those_of_the_runs():
    study = small("sinha-13", "de,exact")
    de, exact = study.methods.values()
    assert study.lower_bound == pytest.approx(hybrid.solve(edmodel.load("sinha-13")).cost, rel=1e-9)
    assert study.lower_bound <= study.best_cost == exact.best < de.best
    assert len(set(de.costs)) == len(set(de.seeds)) == 4
    assert (de.best, de.worst) == (min(de.costs), max(de.costs))
    assert (de.mean, de.std) == pytest.approx((np.mean(de.costs), np.std(de.costs, ddof=1)))
    assert de.mean_gap == pytest.approx(np.mean([1 - study.lower_bound / cost for cost in de.costs]))
    assert (de.success_rate, de.evaluations_to_success, de.evaluations) == (0, None, 300)
    assert (exact.runs, exact.seeds, exact.std, exact.success_rate) == (1, (None,), 0, 1)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("de", {}),
        (
            "de[strategy=rand/2, F=0.5]+polish",
            {"polish": True, "parameters": {"strategy": "rand/2", "F": 0.5}},
        ),
    ],
)
def test_solve_repeats_a_run(method, options):
    problem = edmodel.load("sinha-13")
    study = small(problem, method, runs=2, evaluations=2000, tolerance=0.02)
    for run in study.runs:
        alone = hybrid.solve(problem, "de", seed=run.seed, evaluations=2000, **options)
        assert (alone.cost, list(alone.dispatch)) == (run.cost, run.dispatch.tolist())
        within = [spent for spent, cost in alone.trace if 1 - study.lower_bound / cost <= 0.02]
        assert run.evaluations_to_success == within[0]
        assert run.convergence.tolist() == [
            min((cost for spent, cost in alone.trace if spent <= mark), default=np.inf)
            for mark in study.checkpoints
        ]


def test_seeds_depend_on_the_seed_and_the_method_alone():
    alone = small("sinha-3", "de").methods["de"]
    crowded = small(["gaing-6", "sinha-3"], {"own": sampling, "Renamed": "de"}, runs=6).systems["sinha-3"]
    assert crowded.methods["Renamed"].costs[:4] == alone.costs
    assert not set(alone.seeds) & set(crowded.methods["own"].seeds)
    assert not set(alone.seeds) & set(small("sinha-3", "de", seed=1).methods["de"].seeds)


def test_the_time_limit_never_cuts_a_seeded_run():
    hurried = small("sinha-40", ["de", sampling], time_limit=0)
    assert [run.cost for run in hurried.runs] == [
        run.cost for run in small("sinha-40", ["de", sampling]).runs
    ]


def test_workers_change_nothing_and_a_crash_costs_only_its_run():
    methods = ["de", "exact", flaky, lambda *given: endless(*given)]
    serial = outcomes(small(["sinha-3", "gaing-6"], methods))
    assert outcomes(small(["sinha-3", "gaing-6"], methods, jobs=2)) == serial
    study = small("sinha-3", [fatal, sampling], runs=1, jobs=2)
    assert [run.status for run in study.runs] == ["failed", "feasible"]
    assert "killed its process" in study.runs[0].message


def test_a_worker_of_another_version_stops_the_study(monkeypatch):
    monkeypatch.setattr("hybrid.analysis.comparison.jobs.versions", lambda: {"edhybrid": "0.0"})
    with pytest.raises(InputError, match=r"a worker has edhybrid .*, not 0\.0"):
        small("sinha-3", "de", jobs=2)


def test_an_error_costs_only_its_own_run(caplog):
    study = small("sinha-3", [flaky, "de"], runs=12, tolerance=1)
    own = study.methods["flaky"]
    unlucky = [np.random.default_rng(seed).random() < 0.5 for seed in own.seeds]
    assert 0 < own.failed == sum(unlucky) < 12
    assert [cost is None for cost in own.costs] == unlucky
    assert own.success_rate == own.feasible / 12
    assert own.messages == {"ValueError: bad luck": own.failed}
    assert "bad luck" in caplog.text
    assert "bad luck" in str(study)
    assert study.methods["de"].feasible == 12


def test_own_algorithms_get_the_budget_and_no_more():
    problem = edmodel.load("gaing-6")
    study = small(problem, [endless, sampling])
    for run in study.runs:
        evaluation = edmodel.evaluate(problem, run.dispatch)
        assert (run.evaluations, run.cost, evaluation.feasible) == (300, evaluation.cost, True)
    last = study.runs[-1]
    objective = Objective(problem, evaluations=300, seed=last.seed)
    sampling(objective, objective.bounds, np.random.default_rng(last.seed))
    assert objective.best.tolist() == last.dispatch.tolist()


def test_the_answer_is_what_the_function_returns():
    def stubborn(objective, bounds, rng):
        sampling(objective, bounds, rng)
        return [550, 200, 100]

    problem = edmodel.load("sinha-3")
    assert (
        small(problem, stubborn).methods["stubborn"].best == edmodel.evaluate(problem, [550, 200, 100]).cost
    )


@pytest.mark.parametrize(
    ("function", "status", "message"),
    [
        (lambda *_: None, "infeasible", "no feasible dispatch"),
        (lambda *_: 1.5, "failed", "must return a dispatch or None"),
        (lambda *_: ([550, 200, 100], 1.5), "failed", "must return a dispatch or None"),
        (lambda *_: [np.nan] * 3, "failed", "not a finite number"),
        (lambda *_: sys.exit(3), "failed", "SystemExit: 3"),
    ],
)
def test_no_answer_is_counted_and_explained(function, status, message):
    study = small("sinha-3", {"own": function}, runs=2)
    own = json.loads(json.dumps(study.to_dict(), allow_nan=False))["methods"]["own"]
    assert (own[status], own["costs"], own["mean"], own["success_rate"]) == (2, [None, None], None, 0)
    assert message in study.runs[0].message


def test_an_infeasible_system_is_named_and_its_runs_are_counted(tmp_path):
    with pytest.warns(InputWarning, match="is infeasible"):
        study = small(edmodel.load("sinha-3", demand=5000), ["de", "exact", sampling], out=tmp_path)
    assert (study.lower_bound, study.best_cost) == (None, None)
    assert [own.infeasible for own in study.methods.values()] == [4, 1, 4]
    assert "It is infeasible" in (tmp_path / "report.html").read_text()


def test_a_bound_that_a_run_beats_is_not_reported(monkeypatch):
    monkeypatch.setattr("hybrid.exact.driver.run", lambda *_: Outcome(seconds=0, lower_bound=1e6))
    with pytest.warns(InputWarning, match="below the bound"):
        study = small("sinha-3", "de")
    assert (study.lower_bound, study.methods["de"].best_gap) == (None, None)
    assert study.systems["sinha-3"].success_against == "best known"


def test_several_systems_are_told_apart_and_ranked():
    study = small(
        [edmodel.load("sinha-13", demand=demand) for demand in (1800, 2520)], ["de", "exact", sampling]
    )
    assert list(study.systems) == ["sinha-13 at 1800 MW", "sinha-13 at 2520 MW"]
    assert study.friedman.mean_ranks["exact"] == 1
    document = study.to_dict()
    assert document["methods"] is None
    assert document == json.loads(json.dumps(document))
    with pytest.raises(InputError, match="several systems"):
        _ = study.methods


def test_a_tolerance_finer_than_the_proof_is_pointed_out():
    with pytest.warns(InputWarning, match="proven only to a gap of 1e-09"):
        small("sinha-3", "exact", tolerance=0)


def test_progress_counts_every_run():
    seen = []
    small("sinha-3", "de,exact", progress=lambda *counts: seen.append(counts))
    assert seen == [(done, 5) for done in range(6)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": "sdee"}, "did you mean 'sde'"),
        ({"methods": ""}, "at least one method"),
        ({"methods": "de,de"}, "two methods are called 'de'"),
        ({"methods": "exact+polish"}, "exact takes no polish"),
        ({"methods": "de[solver=glpk]"}, "de takes no solver"),
        ({"methods": "de+polsh"}, "cannot read the method"),
        ({"methods": "de[F]"}, "name=value"),
        ({"methods": "de[F=1,F=2]"}, "set twice"),
        ({"methods": "de[F=9]"}, "F must be a number"),
        ({"methods": "de[preset=none]"}, "unknown preset"),
        ({"methods": "miqp[solver=nosuchsolver]"}, "nosuchsolver"),
        ({"methods": "=de"}, "cannot be empty"),
        ({"methods": [3]}, "not a function"),
        ({"methods": lambda objective: None}, r"must take \(objective, bounds, rng\)"),
        ({"systems": []}, "at least one system"),
        ({"systems": ["sinha-3", "sinha-3"]}, "given twice"),
        ({"systems": 3}, "a system must be"),
        ({"runs": 0}, "runs must be"),
        ({"runs": 10**12}, "more than the limit"),
        ({"seed": -1}, "seed must be"),
        ({"evaluations": 0}, "evaluations must be"),
        ({"tolerance": float("nan")}, "tolerance must be"),
        ({"time_limit": -1}, "time limit must be"),
        ({"jobs": 0}, "jobs must be"),
        ({"jobs": 2, "scheduler": "tcp://127.0.0.1:1"}, "either jobs or a scheduler"),
    ],
)
def test_bad_input_is_refused_before_the_folder_is_made(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        small(**{"systems": "sinha-3", "methods": "de", **options}, out=tmp_path / "study")
    assert not (tmp_path / "study").exists()
