import csv
import json
import signal
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

import edmodel
import hybrid
from edmodel import Emission, InputError, InputWarning, Problem, Unit
from hybrid.analysis.fronts.overlay import hypervolume
from hybrid.cli import main
from hybrid.methods import Method, Outcome
from hybrid.reports.front_text import front_report


def line(price, emitted, pmax=100):
    return Unit.single_fuel(0, pmax, linear=price, emission=Emission(linear=emitted))


# With x MW from the second unit, the cost is 100 + 2x and the emission is 300 − 2x.
STRAIGHT = Problem([line(1, 3), line(3, 1)], 100)


def pairs(front):
    return np.array([(result.cost, result.emission) for result in front.results])


@pytest.mark.parametrize(("money", "mass"), [(1, 1), (1e6, 1e-4), (1e-2, 1e6)])
def test_a_rippled_front_against_sampling(money, mass):
    def unit(linear, frequency, rate):
        curve = Emission(10 * mass, 0, 0.01 * mass, mass, rate)
        ripple = {"valve_amplitude": 90 * money, "valve_frequency": frequency}
        return Unit.single_fuel(20, 200, linear=linear * money, **ripple, emission=curve)

    front = hybrid.front(Problem([unit(5, 0.09, 0.03), unit(9, 0.07, 0.01)], 230), 9)
    x = np.linspace(30, 200, 400_001)
    y = 230 - x
    costs = money * (5 * x + 9 * y + 90 * (abs(np.sin(0.09 * (x - 20))) + abs(np.sin(0.07 * (y - 20)))))
    emissions = mass * (20 + 0.01 * (x * x + y * y) + np.exp(0.03 * x) + np.exp(0.01 * y))
    assert front.caps == pytest.approx(np.linspace(emissions.min(), emissions[costs.argmin()], 9), rel=1e-5)
    assert front.results[0].status == "optimal"
    assert front.results[0].cost == pytest.approx(costs[emissions.argmin()], rel=1e-5)
    for cap, result in zip(front.caps[1:], front.results[1:], strict=True):
        sampled = costs[emissions <= cap].min()
        assert result.status == "optimal"
        assert sampled * (1 - 1e-5) <= result.lower_bound <= sampled
        assert result.emission <= cap * (1 + 1e-9)


@pytest.mark.parametrize("order", [1, -1])
def test_ties_at_either_end_are_broken(order):
    units = [line(1, 5), line(1, 3), line(3, 1), line(4, 1)][::order]
    front = hybrid.front(Problem(units, 100), 3)
    assert pairs(front) == pytest.approx(np.array([(300, 100), (200, 200), (100, 300)]))


@pytest.mark.parametrize(
    "units", [[line(1, 1), line(2, 2)], [line(1, 2), line(1, 1)], [line(2, 1), line(1, 1)]]
)
def test_without_a_trade_off_the_front_is_one_point(units):
    assert pairs(hybrid.front(Problem(units, 100))) == pytest.approx(np.array([(100, 100)]))


def test_a_loose_gap_does_not_make_the_ends_one():
    front = hybrid.front(Problem([line(1, 3), line(1.01, 1)], 100), 3, gap=0.05)
    assert pairs(front)[[0, -1]] == pytest.approx(np.array([(101, 100), (100, 300)]))


def test_the_problem_s_cap_ends_the_front():
    assert hybrid.front(STRAIGHT.modified(emission_cap=200), 3).caps == pytest.approx((100, 150, 200))


def test_basu_10():
    front = hybrid.front(edmodel.load("basu-10"), 5, against=[(112717.305, 4200)])
    assert front.results[0].emission == pytest.approx(3932.243, abs=1e-3)
    assert front.results[-1].cost == pytest.approx(111497.6308, abs=1e-3)
    assert {result.status for result in front.results} == {"optimal"}
    assert front.against.points[0].front_cost == pytest.approx(112717.305, abs=1e-3)
    costs, emissions = pairs(front).T
    sums = (costs.max() - costs) / np.ptp(costs) + (emissions.max() - emissions) / np.ptp(emissions)
    assert front.best_compromise == sums.argmax() == 2


def test_points_are_measured_against_the_true_front():
    points = [(250, 150), (220, 220), (150, 200), (400, 90)]
    on, above, cheaper, cleaner = hybrid.front(STRAIGHT, 3, against=points).against.points
    assert (on.distance, on.front_cost) == pytest.approx((0, 250), abs=1e-6)
    assert (above.distance, above.front_cost) == pytest.approx((0.02**0.5, 180))
    assert [point.beyond_bound for point in (on, above, cheaper, cleaner)] == [False, False, True, True]
    assert cleaner.front_cost is None


@pytest.mark.parametrize("hours", [1, 2])
def test_impossible_points_are_left_out_of_the_scores(hours):
    problem = STRAIGHT.modified(demand=[100] * hours) if hours > 1 else STRAIGHT
    # No bound at the three caps rules out the second point, so it needs a solve of its own.
    points = hours * np.array([(250, 150), (170, 210), (400, 90)])
    scores, honest = (hybrid.front(problem, 3, against=own).against for own in (points, points[:1]))
    assert [point.impossible for point in scores.points] == [False, True, True]
    assert scores.mean_distance == pytest.approx(honest.mean_distance)
    assert scores.hypervolume_ratio <= honest.hypervolume_ratio < 1
    front = hybrid.front(problem, 3, against=points[1:])
    assert (front.against.mean_distance, front.against.hypervolume_ratio) == (None, 0)
    assert "every point of yours is ruled out" in front_report(problem, front)


def test_a_point_that_only_rounding_puts_beyond_the_bound_is_scored_on_it():
    front = hybrid.front(STRAIGHT, 3, against=[(249.2, 150), (248.2, 150)])
    assert [(own.beyond_bound, own.impossible) for own in front.against.points] == [
        (True, False),
        (True, True),
    ]
    assert front.against.mean_distance == pytest.approx(0, abs=1e-6)
    assert "1 point, left out of both scores" in front_report(STRAIGHT, front)


def test_hypervolume():
    assert hypervolume(np.array([(0.5, 0.5), (0.6, 0.6), (2, -1)])) == pytest.approx(0.36)
    ratio = hybrid.front(STRAIGHT, 3, against=[(200, 200)]).against.hypervolume_ratio
    assert ratio == pytest.approx(0.36 / (0.36 + 2 * 0.05))


def test_exchanged_columns_are_noticed():
    with pytest.warns(InputWarning, match="exchanged"):
        hybrid.front(edmodel.load("abido-6"), 2, against=[(0.2, 620)])


def test_open_points_of_a_day_inherit_only_what_is_valid(monkeypatch):
    # By cap, for two hours: the second unit's output, and a bound. The solves at 400 and 500 are poor.
    answers = {200: (100, 550), 300: (75, 350), 400: (100, 390), 500: (None, 100), None: (0, 200)}

    def run(_, problem, request):
        if problem.emission_price > 1:
            return Outcome(seconds=1, lower_bound=570 + 200 * problem.emission_price)
        cap = problem.emission_cap and round(problem.emission_cap)
        x, bound = (100, 200) if problem.minimize == "emission" else answers[cap]
        return Outcome(seconds=1, dispatch=None if x is None else [[100 - x, x]] * 2, lower_bound=bound)

    monkeypatch.setattr(Method, "run", run)
    front = hybrid.front(STRAIGHT.modified(demand=[100, 100]), 5)
    assert [result.cost for result in front.results] == [600, 500, 500, 500, 200]
    assert [result.lower_bound for result in front.results] == pytest.approx([570, 390, 390, 200, 200])
    assert [result.status for result in front.results] == ["feasible"] * 4 + ["optimal"]


def test_a_day_against_scipy():
    units = [
        Unit.single_fuel(0, 100, linear=1, quadratic=0.01, ramp_up=10, emission=Emission(0, 0, 0.03)),
        Unit.single_fuel(0, 100, linear=3, quadratic=0.01, emission=Emission(0, 0, 0.01)),
    ]
    demands = np.array([40, 100])
    front = hybrid.front(Problem(units, demands), 3, gap=1e-4, time_limit=0.5)

    def cost(x):
        return (x + 0.01 * x**2 + 3 * (demands - x) + 0.01 * (demands - x) ** 2).sum()

    def emission(x):
        return (0.03 * x**2 + 0.01 * (demands - x) ** 2).sum()

    # The ramp binds at the least emission, which is at 12.5 and 22.5 MW.
    references = [cost(np.array([12.5, 22.5]))]
    for cap in front.caps[1:]:
        limits = {"type": "ineq", "fun": lambda x, cap=cap: [cap - emission(x), 10 - x[1] + x[0]]}
        references.append(minimize(cost, [12.5, 22.5], bounds=[(0, 40), (0, 100)], constraints=limits).fun)
    for result, reference in zip(front.results, references, strict=True):
        assert result.status == "optimal"
        assert reference * (1 - 2e-4) <= result.lower_bound <= reference * (1 + 1e-7)


def test_ctrl_c_keeps_the_points_reached():
    def press(progress):
        if progress.work == "point 2 of 5":
            signal.raise_signal(signal.SIGINT)

    front = hybrid.front(STRAIGHT, 5, progress=press)
    assert front.interrupted
    assert front.caps == pytest.approx((100, 150, 300))


@pytest.mark.parametrize(
    ("problem", "points", "words"),
    [
        (edmodel.load("sinha-3"), 5, "no emission curves"),
        (replace(STRAIGHT, emission_price=1), 5, "--emission-price 0"),
        (replace(STRAIGHT, minimize="emission"), 5, "--minimize cost"),
        (STRAIGHT, 1, "at least 2"),
        (STRAIGHT, 10**9, "limit of 2,000"),
        ("basu-10", 5, "needs a Problem"),
    ],
)
def test_refusals(problem, points, words):
    with pytest.raises(InputError, match=words):
        hybrid.front(problem, points)


def test_the_command_reads_its_own_files_back(tmp_path, capsys):
    table, plot = tmp_path / "front.csv", tmp_path / "front.svg"
    assert main(["front", "abido-6", "--points", "4", "--output", str(table)]) == 0
    assert "4 points: 4 proven optimal" in capsys.readouterr().out
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [row["best_compromise"] for row in rows] == ["no", "yes", "no", "no"]
    assert (
        main(["front", "abido-6", "--points", "4", "--against", str(table), "--plot", str(plot), "--json"])
        == 0
    )
    document = json.loads(capsys.readouterr().out)
    assert [point["cap"] for point in document["points"]] == [float(row["cap"]) for row in rows]
    assert document["against"]["hypervolume_ratio"] == pytest.approx(1)
    assert document["against"]["mean_distance"] == pytest.approx(0, abs=1e-6)
    assert "best compromise" in plot.read_text()


def test_an_infeasible_system_has_no_front(tmp_path, capsys):
    assert main(["front", "abido-6", "--demand", "9999", "--plot", str(tmp_path / "a.png")]) == 1
    printed = capsys.readouterr()
    assert "infeasible" in printed.out
    assert "was not written" in printed.err
