import math

from rich.cells import cell_len

from edmodel import Problem, Unit
from hybrid import Progress
from hybrid.methods import Outcome
from hybrid.reports.dispatch_text import progress_text, solve_report
from hybrid.result import judge


def report(problem, **outcome):
    return solve_report(problem, judge(problem, Outcome(seconds=0.002, **outcome), method="exact", gap=1e-9))


def test_the_whole_report():
    units = [Unit.single_fuel(0, 60, linear=2, name="North"), Unit.single_fuel(0, 60, linear=3)]
    text = report(Problem(units, 100.5, name="pair"), dispatch=[60, 40.5], lower_bound=241.49999, nodes=1)
    assert text.splitlines() == [
        "pair: 2 units; demand 100.5 MW",
        "",
        " Unit  Name   Output MW  Cost $/h  Held by",
        "    1  North    60.0000  120.0000  pmax",
        "    2           40.5000  121.5000  free",
        "Total          100.5000  241.5000",
        "",
        "Status       feasible, not proven optimal",
        "Cost         241.5000 $/h",
        "Lower bound  241.4999 $/h",
        "Gap          4.2e-08",
        "Method       exact, 1 node",
        "Time         2.0 ms",
    ]


def test_names_stay_text_and_keep_the_columns_aligned():
    names = ["[bold]A[/]", "two\nlines\x1b[2J", "北京", "x" * 500 + " no. 7"]
    problem = Problem([Unit.single_fuel(1, 1, name=name) for name in names], 4)
    rows = report(problem, dispatch=[1] * 4).splitlines()[3:7]
    assert "[bold]A[/]" in rows[0]
    assert "two lines [2J" in rows[1]
    assert len({cell_len(row) for row in rows}) == 1
    assert len(rows[3]) < 100
    assert "…xxxxxxx no. 7" in rows[3]


def test_a_huge_table_is_cut_but_its_total_is_whole():
    problem = Problem([Unit.single_fuel(0, 2, linear=3)] * 5000, 5000)
    lines = report(problem, dispatch=[1] * 5000).splitlines()
    assert lines[23] == "... and 4,980 more units; --output FILE writes them all"
    assert lines[24].split() == ["Total", "5000.0000", "15000.0000"]


def test_progress_copes_with_what_is_not_known_yet():
    assert progress_text(Progress(1, math.inf, -math.inf, "5 nodes")) == "no dispatch yet, 5 nodes"
    assert progress_text(Progress(1, 100, 98.99999, "")) == "cost 100.0000, bound 98.9999, gap 1.1e-02"
