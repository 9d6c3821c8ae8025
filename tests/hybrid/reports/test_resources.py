"""Levels, curtailment and binding limits in results, reports, files and plots."""

import csv
import json
from dataclasses import replace

import pytest

import hybrid
from edmodel import Constraint, Problem, Storage, Unit
from edmodel.formats.dispatches.reader import read_dispatch
from hybrid.analysis.comparison.fingerprints import problem_digest
from hybrid.methods import Outcome
from hybrid.reports.curtailment import curtailable_units
from hybrid.reports.dispatch_files import write_dispatch_csv
from hybrid.reports.dispatch_text import solve_report
from hybrid.reports.study_text import markdown, plain_text
from hybrid.result import judge

GAS = Unit.single_fuel(0, 200, linear=10, quadratic=0.1, name="gas")
SUN = Unit.single_fuel(0, 100, hourly_pmax=[0, 90, 20], name="sun")
BATTERY = Unit.single_fuel(-50, 50, storage=Storage(60, 20, charge_efficiency=0.8), name="battery")
LIMITS = [Constraint([1, 0, 0], min=-90, max=90, name="=pipe"), Constraint([0, 1, 0], max=500, over="day")]
DAY = Problem([GAS, SUN, BATTERY], [50, 30, 150], constraints=LIMITS)
SCHEDULE = [[50, 0, 0], [0, 80, -50], [90, 20, 40]]
HOUR = Problem([GAS, replace(SUN, hourly_pmax=[70]), BATTERY], 150, constraints=LIMITS)


def judged(problem, dispatch):
    return judge(problem, Outcome(seconds=0, dispatch=dispatch), method="exact", gap=0)


def words(problem, dispatch):
    return " ".join(solve_report(problem, judged(problem, dispatch)).split())


def test_a_result_has_the_levels_and_the_limits_that_bind():
    document = json.loads(json.dumps(judged(DAY, SCHEDULE).to_dict()))
    assert (document["stored"], document["binding"]) == ([[20], [60], [20]], ["=pipe"])
    assert (judged(HOUR, [85, 70, -5]).stored, judged(HOUR, [85, 70, -5]).binding) == ((24,), ())
    plain = judged(Problem([GAS], 5), [5])
    assert (plain.stored, plain.binding) == (None, None)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_binding_does_not_depend_on_the_size_of_the_weights(scale):
    limits = [Constraint([scale], max=scale * most, name="line") for most in (5.01, 5)]
    assert judged(Problem([GAS], 5, constraints=limits), [5]).binding == ("constraint 2 ('line')",)


def test_a_days_report():
    report = words(DAY, SCHEDULE)
    assert "Hour Demand MW Curtailed MW battery MWh =pipe Cost $" in report
    assert "2 30.00 10.00 60.00 0.00" in report
    assert "=pipe at most 90; it binds in 1 hour" in report
    assert "Constraint 2 at most 500 over the day; it is 100.0000 " in report
    assert "unit 3 ('battery') goes from 20 to 20.00 MWh, and holds 20.00 to 60.00 of 60" in report
    assert "Curtailed 10.00 of 110.00 MWh available" in report
    assert "battery MWh" in judged(DAY, SCHEDULE)._repr_html_()


def test_of_hundreds_of_lines_all_that_bind_are_named_and_no_other():
    lines = [
        Constraint([1], min=-9, max=5 + 1e-12 if k % 25 == 0 else 9, name=f"line {k}") for k in range(300)
    ]
    report = words(Problem([GAS], 5, constraints=lines), [5])
    assert report.count("Line ") == report.count("and binds") == 12
    assert "Line 25 at most 5; it is 5.0000, and binds" in report
    assert "Constraints 300 in all, with 12 binding" in report


def test_an_outage_is_no_curtailment():
    outage, wind = replace(GAS, hourly_pmax=[0]), Unit.single_fuel(0, 9, linear=0.5, hourly_pmax=[5])
    dear = Unit.single_fuel(0, 9, linear=80, hourly_pmax=[5])
    assert curtailable_units(Problem([GAS, outage, wind, dear], 5)) == [2]


@pytest.mark.parametrize(
    ("problem", "dispatch", "last"),
    [
        (DAY, SCHEDULE, {"stored_mwh_3": "20.0", "curtailed_mw": "0.0", "binding": "'=pipe"}),
        (HOUR, [90, 70, -10], {"held_by": "free", "stored_mwh": "28.0", "binding": ""}),
    ],
)
def test_files_end_in_the_new_columns_and_are_read_again(tmp_path, problem, dispatch, last):
    result = judged(problem, dispatch)
    for name in ("out.csv", "out.xlsx"):
        write_dispatch_csv(problem, result.dispatch, tmp_path / name)
        assert judged(problem, read_dispatch(tmp_path / name, problem)).dispatch == result.dispatch
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert list(rows[-1].items())[-3:] == list(last.items())


def test_a_days_plot_has_the_curtailment_the_charging_and_the_level():
    stack, levels, _ = hybrid.plot_dispatch(DAY, judged(DAY, SCHEDULE)).axes
    legend = [text.get_text() for text in stack.get_legend().get_texts()]
    assert legend == ["Demand", "Curtailed: 10.0 MWh", "battery", "sun", "gas"]
    assert stack.get_ylim()[0] < -50
    assert levels.lines[0].get_ydata().tolist() == [20, 20, 60, 20]


def test_an_hours_plot_has_its_hourly_limit():
    ranges = hybrid.plot_dispatch(HOUR, judged(HOUR, [90, 70, -10])).axes[0]
    assert {"beyond its hourly limit", "held by a constraint"} <= set(ranges.get_legend_handles_labels()[1])


def test_a_studys_fingerprint_covers_each_new_field():
    changes = [{"hourly_pmin": [0, 1, 0]}, {"hourly_pmax": [9, 9, 9]}, {"hourly_price": [0, 0, 1]}]
    changes += [{"storage": replace(BATTERY.storage, final=21)}, {}]
    problems = [replace(DAY, units=[GAS, SUN, replace(BATTERY, **change)]) for change in changes]
    problems.append(replace(DAY, constraints=[LIMITS[0], replace(LIMITS[1], over="hour")]))
    assert len(set(map(problem_digest, problems))) == len(problems)


def test_a_study_says_what_was_left_out():
    study = hybrid.compare(Problem([GAS, GAS], 50, omitted=("line limits",)), ["exact"])
    assert "Left out: line limits." in " ".join(plain_text(study).split())
    assert "Left out: line limits." in markdown(study)
    assert study.to_dict()["systems"]["system"]["left_out"] == ["line limits"]
