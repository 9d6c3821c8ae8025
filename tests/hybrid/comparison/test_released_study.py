"""A study that release 0.1 began, and that was cut off after five of its ten runs."""

import json
import logging
import shutil
from functools import partial
from pathlib import Path

import pytest

from hybrid.comparing import compare
from tests.hybrid.comparison.support import outcomes

pytestmark = pytest.mark.usefixtures("no_reports")

STORED = Path(__file__).parents[2] / "data" / "study-0.1"
METHODS = "egssoa[population=5,gradient_steps=4],gm,de,exact"
# What that release found when it was left to finish.
COSTS = {
    "egssoa": [137161.28352362418, 131908.85310877752, 133857.91165308215],
    "gm": [127938.89015960079, 127721.34747900917, 128184.56245826115],
    "de": [130219.87175043173, 130491.1482619095, 132037.97345650947],
}

study = partial(compare, "sinha-40", METHODS, runs=3, evaluations=200)


def costs_of(found):
    return {name.partition("[")[0]: list(own.costs) for name, own in found.methods.items()}


def test_it_resumes_with_the_reading_that_it_began_with(tmp_path, caplog):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    with caplog.at_level(logging.INFO, "edhybrid"):
        resumed = study(out=tmp_path)
    for name, costs in COSTS.items():
        assert costs_of(resumed)[name] == pytest.approx(costs, rel=1e-12)
    assert "already holds 5 of the 10 runs" in caplog.text
    assert "gm goes on as this study began, with lambda_update=ascent" in caplog.text
    assert resumed.methods["gm"].parameters["lambda_update"] == "ascent"
    assert (tmp_path / "study.json").read_bytes() == (STORED / "study.json").read_bytes()
    assert outcomes(study(out=tmp_path)) == outcomes(resumed)


def test_a_new_study_has_the_new_reading_and_stores_it(tmp_path):
    fresh = study(out=tmp_path)
    assert costs_of(fresh)["de"] == pytest.approx(COSTS["de"], rel=1e-12)
    for name in ("gm", "egssoa"):
        assert costs_of(fresh)[name] != pytest.approx(COSTS[name], rel=1e-9)
    stored = json.loads((tmp_path / "study.json").read_text())
    assert stored["methods"]["gm"]["reading"] == {"lambda_update": "none"}
    (tmp_path / "journal.jsonl").write_text("")
    assert outcomes(study(out=tmp_path)) == outcomes(fresh)
