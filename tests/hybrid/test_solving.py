import os
import subprocess
import sys

import pytest

import edmodel
import hybrid
from edmodel import InputError, Problem, Unit
from hybrid.methods import Outcome
from hybrid.result import judge

ONE_UNIT = Problem([Unit.single_fuel(0, 100, linear=10, name="北京")], 50)


def judged(**outcome):
    return judge(ONE_UNIT, Outcome(seconds=0, **outcome), method="mine", gap=1e-9)


def test_optimal_needs_a_bound_within_the_gap():
    assert judged(dispatch=[50]).status == "feasible"
    assert judged(dispatch=[50], lower_bound=499.99).status == "feasible"
    assert judged(dispatch=[50], lower_bound=500).status == "optimal"
    assert judged(lower_bound=500).status == "unknown"


def test_a_bound_above_a_feasible_cost_is_discarded():
    result = judged(dispatch=[50], lower_bound=501)
    assert (result.status, result.lower_bound, result.gap) == ("feasible", None, None)
    assert "discarded" in result.message


def test_an_infeasible_dispatch_is_never_returned():
    result = judged(dispatch=[49], lower_bound=490)
    assert (result.status, result.cost, result.dispatch) == ("unknown", None, None)
    assert "1 MW short of demand" in result.message


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "exakt"}, "did you mean 'exact'"),
        ({"gap": float("nan")}, "gap"),
        ({"time_limit": -1}, "time limit"),
        ({"seed": 0}, "does not take the option 'seed'"),
        ({"method": "de", "certificate": True}, "which is for exact"),
        ({"method": "de", "evaluations": 0}, "evaluations must be a whole number"),
        ({"start": [1, 2]}, "2 outputs for 1 units"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        hybrid.solve(ONE_UNIT, **options)


def test_every_public_name_can_be_imported():
    assert all(callable(getattr(hybrid, name)) for name in hybrid.__all__)


def test_a_name_outside_the_output_encoding_is_escaped(tmp_path):
    edmodel.save(ONE_UNIT, tmp_path / "one.json")
    command = [sys.executable, "-m", "hybrid", "solve", str(tmp_path / "one.json")]
    done = subprocess.run(command, capture_output=True, env={**os.environ, "PYTHONIOENCODING": "cp1252"})
    assert done.returncode == 0
    assert rb"\u5317\u4eac" in done.stdout
