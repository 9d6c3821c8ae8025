"""The page of records says what the schedules and the solver say."""

import re
from pathlib import Path

import pytest

import edmodel
import hybrid
import instances
from edmodel.formats.dispatches.reader import read_dispatch
from tests.systems import load_with_flags

DOCS = Path(__file__).parents[1] / "docs"
ROWS = re.findall(r"^\| `(\S+)(.*?)` \| (.*?) \| (.*?) ?\|", (DOCS / "records.md").read_text("utf-8"), re.M)


def test_every_bundled_system_has_a_row():
    assert {row[0] for row in ROWS} == set(instances.names())


@pytest.mark.parametrize(("system", "flags", "figure", "following"), ROWS, ids=[row[0] for row in ROWS])
def test_a_record_is_reproduced(system, flags, figure, following):
    problem = load_with_flags(system, flags)
    if not problem.is_day:
        assert f"{hybrid.solve(problem).cost:.4f}" == figure
        return
    cost, file = re.fullmatch(r"\[(.*)\]\((.*)\)", following).groups()
    evaluation = edmodel.evaluate(problem, read_dispatch(DOCS / file, problem))
    assert evaluation.feasible
    assert float(figure) <= evaluation.cost
    assert f"{evaluation.cost:.2f}" == cost
