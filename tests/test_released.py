"""What version 0.1 stored for the two bundled systems that have since gained emission curves."""

import json
import shutil
from pathlib import Path

import pytest

import edmodel
import hybrid
from hybrid.cli import main

RELEASED = Path(__file__).parent / "data" / "released"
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
