"""What is shown and written for days, emissions and reserves."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

import edmodel
from edmodel import Emission, InputError, Problem, Unit
from edmodel.formats.dispatches.saved import saved_dispatch
from hybrid.methods import Outcome
from hybrid.reports import style
from hybrid.reports.day_plot import plot_day
from hybrid.reports.dispatch_files import write_dispatch_csv
from hybrid.reports.dispatch_text import solve_report
from hybrid.result import judge

SLOW = Unit.single_fuel(10, 100, linear=2, previous=20, ramp_up=30, ramp_down=12, emission=Emission(0, 1e-3))
FREE = Unit.single_fuel(0, 80, linear=5, emission=Emission(0.01))
DAY = Problem([SLOW, FREE], [60, 99.125, 90], emission_unit="ton/h")
SCHEDULE = [[50, 10], [79.125, 20], [67.125, 22.875]]


@pytest.fixture(autouse=True)
def terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


def judged(problem, dispatch, bound=None):
    return judge(problem, Outcome(seconds=0, dispatch=dispatch, lower_bound=bound), method="exact", gap=1e-9)


def lines(problem, dispatch, bound=None):
    text = solve_report(problem, judged(problem, dispatch, bound))
    return [" ".join(line.split()) for line in text.splitlines()]


def flat_day(copies, hours):
    problem = edmodel.load("attaviriyanupap-10", copies=copies)
    outputs = [unit.pmax - 0.123 * (unit.pmin < unit.pmax) for unit in problem.units]
    return problem.modified(demand=[sum(outputs)] * hours), [outputs] * hours


def test_the_bound_and_the_gap_are_about_the_objective():
    result = judged(DAY.modified(emission_price=1000), SCHEDULE, 800)
    assert (result.cost, result.emission, result.objective) == pytest.approx((656.875, 0.22625, 883.125))
    assert (result.lower_bound, result.gap) == (800, pytest.approx(83.125 / 883.125))
    assert judged(DAY, SCHEDULE, 800).lower_bound is None
    assert result.to_dict()["dispatch"] == SCHEDULE
    assert result.to_dict()["fuels"] == [[None, None]] * 3


def test_a_day_is_shown_by_hour_and_in_totals():
    shown = lines(DAY.modified(reserve=[1, 80.875, 1], emission_price=1000), SCHEDULE, 800)
    assert {
        "3 hours, demand 60 to 99.125 MW",
        "2 79.1250 20.0000",
        "Hour Demand MW Reserve MW Cost $ Emission ton At ramp",
        "1 60.00 100.00 150.00 0.060000 +P1",
        "3 90.00 87.12 248.62 0.077125 -P1",
        "Cost 656.8750 $",
        "Emission 0.226250 ton",
        "Objective 883.1250 $: cost + 1000 × emission",
        "Gap 9.5e-02 (9.42%)",
        "Reserve 1 to 80.875 MW asked; it binds in 1 hour",
    } <= set(shown)


def test_an_hour_shows_what_emission_and_reserve_do():
    hour = replace(
        DAY, units=[replace(SLOW, previous=None), FREE], demand=100, reserve=80, minimize="emission"
    )
    assert {
        "1 80.0000 160.0000 0.0800000 reserve",
        "Lower bound 0.0899999 ton/h",
        "Reserve 80 MW asked, 80.0000 MW held",
    } <= set(lines(hour, [80, 20], 0.08999999))


@pytest.mark.parametrize(
    ("copies", "hours", "words"),
    [(1, 24, "P9 P10"), (3, 24, "P29 P30"), (50, 168, "500 units are too many"), (1, 1000, "976 more hours")],
)
def test_tables_fit_the_terminal(copies, hours, words):
    problem, schedule = flat_day(copies, hours)
    text = solve_report(problem, judged(problem, schedule))
    assert max(map(len, text.splitlines())) <= 80
    assert len(text.splitlines()) < 200
    assert words in " ".join(text.split())


def test_a_written_day_reads_back_however_it_is_sorted_and_saved(tmp_path):
    write_dispatch_csv(DAY, SCHEDULE, tmp_path / "day.csv")
    header, *rows = (tmp_path / "day.csv").read_text().splitlines()
    assert header == "hour,demand_mw,losses_mw,cost,emission,P1,P2"
    clean = "\n".join([header, *reversed(rows)])
    for text in (
        clean,
        clean.replace(",", ";").replace(".", ","),
        json.dumps(judged(DAY, SCHEDULE).to_dict()),
    ):
        assert np.array(saved_dispatch(text, "day").outputs, dtype=float).tolist() == SCHEDULE


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("hour,demand_mw,losses_mw,cost,P1\n1,0,0,0,5\n3,0,0,0,5", "no row for hour 2"),
        ("hour,demand_mw,losses_mw,cost,P1\n1,0,0,0,5\n1,0,0,0,5", "hour 1 appears twice"),
        ("hour,demand_mw,losses_mw,cost,P1,P3\n1,0,0,0,5,5", "no column P2"),
        ('{"dispatch": [[1, 2], [1]]}', "same number of outputs"),
        ('{"dispatch": [[1, 2], [1, null]]}', "output 2 of hour 2"),
    ],
)
def test_a_damaged_day_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        saved_dispatch(text, "day")


def drawn(problem, schedule, monkeypatch):
    figures = []
    monkeypatch.setattr(style, "save_figure", lambda figure, _: figures.append(figure))
    plot_day(problem, judged(problem, schedule), "day.png")
    return figures[0].axes


def test_the_plot_stacks_up_to_the_demand_and_marks_the_ramps(monkeypatch):
    stack, ramps = drawn(DAY, SCHEDULE, monkeypatch)
    tops = [patch.get_data().values.tolist() for patch in stack.patches]
    assert tops == [[50, 79.125, 67.125], [60, 99.125, 90], [60, 99.125, 90]]
    assert [line.get_xydata().tolist() for line in ramps.lines] == [[[1, 0]], [[3, 0]]]


def test_the_plot_of_a_large_fleet_groups_its_copies(monkeypatch):
    stack, ramps = drawn(*flat_day(50, 168), monkeypatch)
    assert stack.get_legend().get_texts()[-1].get_text() == "Unit 1 × 50"
    assert ramps.get_title("left") == "No ramp binds"


def test_names_are_drawn_as_text(tmp_path):
    day = Problem([Unit.single_fuel(-5, 5, name=r"_$\nosuch{$")], [-5], name="$x^$")
    plot_day(day, judged(day, [[-5]]), tmp_path / "day.svg")
    assert "nosuch" in (tmp_path / "day.svg").read_text()


NAMED = replace(
    DAY,
    units=[replace(SLOW, name="Coal, A"), replace(FREE, name="=P1;output_mw")],
    hour_labels=["07:00", "08:00", "=9"],
)


def test_tables_plots_and_violations_use_the_users_own_names():
    assert any(line.startswith("1 (07:00)") and line.endswith("+Coal, A") for line in lines(NAMED, SCHEDULE))
    ramps = plot_day(NAMED, judged(NAMED, SCHEDULE)).axes[1]
    assert [label.get_text() for label in ramps.get_xticklabels()] == ["07:00", "08:00", "=9"]
    broken = edmodel.evaluate(NAMED, [[50, 10], [99.125, 0], [90, 0]]).violations[0]
    assert broken.message.startswith("in hour 2 (08:00), unit 1 ('Coal, A')")


def test_own_names_follow_the_usual_columns_of_a_written_day(tmp_path):
    write_dispatch_csv(DAY, SCHEDULE, tmp_path / "plain.csv")
    write_dispatch_csv(NAMED, SCHEDULE, tmp_path / "named.csv")
    text = (tmp_path / "named.csv").read_text()
    rows = list(csv.reader(text.splitlines()))
    assert [row[:7] for row in rows] == list(csv.reader((tmp_path / "plain.csv").read_text().splitlines()))
    assert rows[0][7:] == ["hour_label", "unit 1: Coal, A", "unit 2: =P1;output_mw"]
    assert rows[3][7:] == ["'=9", "67.125", "22.875"]
    assert np.array(saved_dispatch(text, "day").outputs, dtype=float).tolist() == SCHEDULE
    with pytest.warns(edmodel.InputWarning, match="P1 was read"):
        saved_dispatch(text.replace("08:00,79.125", "08:00,70"), "day")
