"""What releases stored still opens: version 0.1's files, and in `format-2/` those of the release after it.

Version 0.1's two systems have since gained emission curves. The certificates by convolution and by counts are
tested beside their checkers.
"""

import json
import pickle
import shutil
import sys
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import pytest

import edmodel
import hybrid
from hybrid.analysis.comparison import fingerprints
from hybrid.cli import main

RELEASED = Path(__file__).parent / "data" / "released"
FORMAT_2 = RELEASED / "format-2"
each_system = pytest.mark.parametrize("name", ["sinha-40", "basu-10"])


@each_system
def test_a_system_opens_and_is_saved_as_it_was(name, tmp_path):
    old, new = edmodel.load(RELEASED / f"{name}.json"), edmodel.load(name, without="emissions")
    assert (old.units, old.demand, old.losses) == (new.units, new.demand, new.losses)
    edmodel.save(old, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text())["format"] == 1
    assert edmodel.load(tmp_path / "again.json") == old


@each_system
def test_a_certificate_still_verifies(name):
    assert hybrid.verify(edmodel.load(name), RELEASED / f"{name}.certificate.json").valid


@each_system
def test_a_result_is_a_start_and_its_keys_remain(name, capsys):
    path = RELEASED / f"{name}.result.json"
    assert main(["solve", name, "--start", str(path), "--json"]) == 0
    old, new = json.loads(path.read_text()), json.loads(capsys.readouterr().out)
    assert set(old) - set(new) == {"format"}
    assert new["cost"] == new["objective"] == pytest.approx(old["cost"], rel=1e-9)


def test_a_study_resumes_without_running_again(tmp_path):
    study = shutil.copytree(RELEASED / "study", tmp_path / "study")
    hybrid.compare(["sinha-40", "basu-10"], ["de", "exact"], runs=2, evaluations=600, out=study)
    assert (study / "journal.jsonl").read_bytes() == (RELEASED / "study" / "journal.jsonl").read_bytes()


@pytest.mark.parametrize("name", ["sides", "leaf", "void", "split", "ordered", "packed", "paths"])
def test_a_system_of_format_2_opens_and_its_certificate_verifies(name, tmp_path):
    problem, file = edmodel.load(FORMAT_2 / f"{name}.json"), FORMAT_2 / f"{name}.certificate.json"
    verification = hybrid.verify(problem, file)
    assert (verification.valid, verification.lower_bound) == (
        True,
        json.loads(file.read_text())["lower_bound"],
    )
    edmodel.save(problem, tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (FORMAT_2 / f"{name}.json").read_text()


def test_a_result_of_a_day_is_a_start_and_its_keys_remain(capsys):
    path = FORMAT_2 / "split.result.json"
    assert main(["solve", str(FORMAT_2 / "split.json"), "--start", str(path), "--json"]) == 0
    old, new = json.loads(path.read_text()), json.loads(capsys.readouterr().out)
    assert set(old) <= set(new)
    assert new["objective"] == pytest.approx(old["objective"], rel=1e-9)


def test_a_study_of_a_day_resumes_without_running_again(tmp_path, monkeypatch):
    study = shutil.copytree(FORMAT_2 / "study", tmp_path / "study")
    monkeypatch.chdir(FORMAT_2)
    hybrid.compare(["split.json"], ["de", "exact"], runs=2, evaluations=300, out=study)
    assert (study / "journal.jsonl").read_bytes() == (FORMAT_2 / "study" / "journal.jsonl").read_bytes()


@pytest.fixture
def functions(monkeypatch):
    monkeypatch.syspath_prepend(FORMAT_2)
    yield import_module("functions").functions
    del sys.modules["functions"]


def test_functions_that_hold_our_objects_match_their_released_digests(functions):
    released = json.loads((FORMAT_2 / "functions.json").read_text())
    if sys.version_info[:2] != (3, 11):
        del released["global"]  # It has no source, so its digest is of one version's bytecode.
    same, changed = functions(), functions(demand=851)
    for name, digest in released.items():
        assert fingerprints.function_digest(same[name], as_released=True) == digest, name
        assert fingerprints.function_digest(changed[name], as_released=True) != digest, name
        assert fingerprints.function_digest(changed[name]) != fingerprints.function_digest(same[name]), name


def test_a_digest_reads_none_of_our_source(functions, monkeypatch):
    read = set()
    monkeypatch.setattr(fingerprints, "_source", lambda definition: read.add(definition.__name__) or [])
    for function in functions().values():
        fingerprints.function_digest(function)
    assert read == {"search", "<lambda>", "Region"}


def test_a_study_of_such_functions_resumes_unless_they_changed(functions, tmp_path):
    study = shutil.copytree(FORMAT_2 / "function-study", tmp_path / "study")
    journal = (study / "journal.jsonl").read_bytes()

    def resume(demand):
        methods = {name: functions(demand)[name] for name in ("closure", "partial", "names")}
        hybrid.compare("sinha-3", methods, runs=2, evaluations=20, out=study)

    with pytest.raises(edmodel.InputError, match="'closure' has other code"):
        resume(851)
    resume(850)
    assert (study / "journal.jsonl").read_bytes() == journal


def test_a_pickled_problem_and_its_result_open(functions):
    problem, result, evaluation = pickle.loads((FORMAT_2 / "objects.pickle").read_bytes())
    assert problem == replace(problem) == functions()["partial"].keywords["held"].modified(without="reserves")
    assert problem.units[0].ramp_window[1] == 490
    assert evaluation == edmodel.evaluate(problem, [1, 1])
    again = hybrid.solve(problem)
    assert again.cost == pytest.approx(result.cost, rel=1e-9)
    assert result.to_dict().keys() == again.to_dict().keys()
