import re
import warnings

import matplotlib
import numpy as np
import pytest

import edmodel
from edmodel import InputError, InputWarning, Problem, Unit, evaluate
from hybrid import Result
from hybrid.analysis.sweeping import Sweep
from hybrid.reports import dispatch_plot, style, sweep_plot
from tests.systems import random_problem

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def saved(monkeypatch):
    """The figures that the test saves."""
    figures, save = [], style.save_figure

    def keep(figure, path):
        figures.append(figure)
        save(figure, path)

    monkeypatch.setattr(style, "save_figure", keep)
    return figures


def draw(problem, dispatch, path):
    cost = evaluate(problem, dispatch).cost
    result = Result(status="feasible", method="de", seconds=0, cost=cost, dispatch=tuple(dispatch))
    dispatch_plot.plot_dispatch(problem, result, path)


def marks(axes):
    return sorted(tuple(point) for line in axes.lines for point in line.get_xydata().tolist())


def bars(axes, label):
    (container,) = (container for container in axes.containers if container.get_label() == label)
    return [(round(bar.get_center()[0]), bar.get_y(), bar.get_y() + bar.get_height()) for bar in container]


def test_ranges_zones_ramps_and_outputs_are_where_the_data_puts_them(saved, tmp_path):
    zoned = Unit.single_fuel(10, 100, linear=2, zones=[(40, 60), (90, 120)])
    ramped = Unit.single_fuel(20, 80, linear=3, previous=10, ramp_up=40)
    draw(Problem([zoned, ramped], 110), [60, 50], tmp_path / "a.png")
    ranges, first, second = saved[0].axes
    assert bars(ranges, "allowed range") == [(0, 10, 40), (0, 60, 90), (1, 20, 50)]
    assert bars(ranges, "prohibited zone") == [(0, 40, 60), (0, 90, 100)]
    assert bars(ranges, "beyond its ramp") == [(1, 50, 80)]
    assert [marks(ranges), marks(first), marks(second)] == [[(0, 60), (1, 50)], [(60, 120)], [(50, 150)]]
    assert "not proven optimal" in saved[0].get_suptitle()
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_the_curves_are_the_evaluated_costs_with_a_colour_for_each_fuel(saved, tmp_path):
    problem = Problem(edmodel.load("chiang-10").units[1:2], 120, valve_origin="unit")
    draw(problem, [120], tmp_path / "a.pdf")
    curves = saved[0].axes[1].collections[-1]
    assert len({tuple(colour) for colour in curves.get_colors()}) == 3
    for line in curves.get_segments():
        outputs, costs = line[1:-1:40].T
        assert costs == pytest.approx([evaluate(problem, [output]).cost for output in outputs], rel=1e-12)


def test_a_large_system_is_drawn_through_a_sample_and_says_so(saved, tmp_path):
    problem = random_problem(0, units=1000)
    draw(problem, [unit.pmin for unit in problem.units], tmp_path / "a.svg")
    ranges, _, loading = saved[0].axes
    assert len(marks(ranges)) == 160
    assert "160 of the 1,000" in ranges.get_xlabel()
    assert loading.get_xlim() == (0, 1000)


def test_users_text_is_not_mathtext(tmp_path):
    problem = Problem([Unit.single_fuel(5, 5, name=r"$\nosuch{$")], 5, name="$x^$ <b>")
    draw(problem, [5], tmp_path / "a.svg")
    comments = re.findall("<!-- (.*?) -->", (tmp_path / "a.svg").read_text("utf-8"))
    assert r"$\nosuch{$" in comments


def test_letters_that_the_font_lacks_get_one_warning(tmp_path):
    with style.styled_figure(2, 2) as figure, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.suptitle(style.plain("北京电厂"))
        style.save_figure(figure, tmp_path / "a.png")
    assert [warning.category for warning in caught] == [InputWarning]


def test_the_style_neither_takes_nor_changes_the_users_settings(tmp_path):
    with matplotlib.rc_context({"text.usetex": True, "font.size": 31}):
        with style.styled_figure(2, 2) as figure:
            assert not figure.suptitle("title").get_usetex()
            with pytest.raises(InputError, match=r"must end in one of \.png, \.svg, \.pdf"):
                style.save_figure(figure, tmp_path / "a.docx")
        assert matplotlib.rcParams["font.size"] == 31


def sweep_of(*points):
    results = [
        Result(status=status, method="exact", seconds=0, cost=cost, lower_bound=bound)
        for status, cost, bound in points
    ]
    return Sweep(demands=tuple(10.0 * (index + 1) for index in range(len(points))), results=tuple(results))


def test_the_proven_curve_skips_infeasible_and_unproven_demands(saved, tmp_path):
    infeasible = ("infeasible", None, None)
    curve = sweep_of(
        ("optimal", 1, 1), ("optimal", 3, 3), infeasible, infeasible, ("feasible", 9, 7), ("unknown", None, 8)
    )
    sweep_plot.plot_sweep(edmodel.load("sinha-3"), curve, tmp_path / "a.png")
    costs, steps = saved[0].axes
    lines = {line.get_label(): line.get_xydata() for line in costs.lines}
    np.testing.assert_array_equal(lines["proven optimum"][:, 1], [1, 3, *[np.nan] * 4])
    assert lines["cost, not proven"].tolist() == [[50, 9]]
    assert lines["lower bound"].tolist() == [[50, 7], [60, 8]]
    assert lines["no dispatch found"][:, 0].tolist() == [60]
    assert costs.collections[0].get_paths()[0].get_extents().intervalx.tolist() == [25, 45]
    np.testing.assert_array_equal(steps.patches[0].get_data().values, [0.2, *[np.nan] * 4])


@pytest.mark.parametrize("point", [("optimal", 5, 5), ("infeasible", None, None)])
def test_a_sweep_of_one_demand_can_be_drawn(point, saved, tmp_path):
    sweep_plot.plot_sweep(edmodel.load("sinha-3"), sweep_of(point), tmp_path / "a.svg")
    assert "1 demand: 1 " in saved[0].axes[0].get_title("left")
