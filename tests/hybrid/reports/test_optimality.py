"""A loose gap is given wherever a result is called optimal."""

import pytest

import edmodel
import hybrid
from edmodel import Problem, Unit
from hybrid.methods import Outcome
from hybrid.reports.dispatch_text import solve_report, title_lines
from hybrid.reports.sweep_text import sweep_report
from hybrid.result import judge


@pytest.mark.parametrize(
    ("cost", "bound", "gap", "words"),
    [
        (1000, 999.95, 1e-4, "optimal within 0.01%"),
        (1000, 1000, 1e-9, "optimal"),
        (0.125, 0.1240234375, 1e-3, "optimal within 0.782%"),
    ],
)
def test_a_solve(cost, bound, gap, words):
    problem = Problem([Unit.single_fuel(0, 2, linear=cost)], 1)
    result = judge(problem, Outcome(seconds=0, dispatch=[1], lower_bound=bound), method="exact", gap=gap)
    assert f" {words}\n" in solve_report(problem, result)
    assert title_lines(problem, result)[-1].endswith(f"proven {words} (exact)")
    assert f">{words}<" in result._repr_html_()
    assert result.to_dict()["status"] == "optimal"


def test_a_sweep():
    problem = edmodel.load("sinha-3")
    sweep = hybrid.sweep(problem, 800, 900, 100, gap=0.01)
    assert sweep_report(problem, sweep).count("optimal within 1%") == 3
    assert hybrid.plot_sweep(problem, sweep).legends[0].texts[0].get_text() == "proven optimum within 1%"
