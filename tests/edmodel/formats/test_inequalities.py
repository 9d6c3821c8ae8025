"""--limit and --day-limit."""

import random
from dataclasses import replace

import pytest

import edmodel
from edmodel import Problem, Unit

NAMES = ("North", "North Bay", "wind-1", "7 Hills", "Süd + Ost")
SYSTEM = Problem([Unit.single_fuel(0, 100, linear=1, name=name) for name in NAMES], 100)


@pytest.mark.parametrize(
    ("text", "weights", "least", "most"),
    [
        ("P1 + 0.5 P3 <= 680", [1, 0, 0.5, 0, 0], None, 680),
        ("p1+.5*P_3≤6.8e2 MW", [1, 0, 0.5, 0, 0], None, 680),
        ("P[1] + unit 3 * 0,5 < 680", [1, 0, 0.5, 0, 0], None, 680),
        ("north bay − NORTH >= -5", [-1, 1, 0, 0, 0], -5, None),
        ("2 North_Bay + wind-1 - 7 Hills = 0", [0, 2, 1, -1, 0], 0, 0),
        ("3 7 Hills + süd + ost + 'North' == 9", [1, 0, 0, 3, 1], 9, 9),
        ("-P1 <= -10", [-1, 0, 0, 0, 0], None, -10),
        ("10 <= P1", [1, 0, 0, 0, 0], 10, None),
        ("10 >= P1", [1, 0, 0, 0, 0], None, 10),
        ("P1 >= 2 P2 + 5", [1, -2, 0, 0, 0], 5, None),
        ("0.1 P1 + 0.2 P1 + 0.1 <= 0.3", [0.3, 0, 0, 0, 0], None, 0.2),
        ("-50 <= P1 - P2 + 10 <= 50", [1, -1, 0, 0, 0], -60, 40),
        ("50 >= P1 >= 20", [1, 0, 0, 0, 0], 20, 50),
    ],
)
def test_readings(text, weights, least, most):
    (own,) = edmodel.load(SYSTEM, limit=text).constraints
    assert (list(own.weights), own.min, own.max, own.name, own.over) == (weights, least, most, text, "hour")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("P6 <= 5", "no unit 'P6'; the system has 5 units"),
        ("P0 <= 5", "no unit 'P0'"),
        ("2 Nort <= 5", "did you mean 'North'"),
        ("Northern <= 5", "no unit 'northern'"),
        ("P1 + P2", "needs one of <="),
        ("P1 <=", "ends too soon"),
        ("P1 P2 <= 5", "must be linear"),
        ("P1 * P2 <= 5", "must be linear"),
        ("P1^2 <= 5", "must be linear"),
        ("2 (P1 + P2) <= 5", "without brackets"),
        ("P1 <= 1,200", "may be 1.2 or 1200"),
        ("P1 <= 5%", "cannot read it from '%'"),
        ("5 <= P1 >= 3", "between two numbers"),
        ("P2 <= P1 <= 3", "between two numbers"),
        ("9 <= P1 <= 3", "min 9 is above max 3"),
        ("P1 - P1 <= 3", "weights are zero"),
        ("print(1) <= 3", "no unit"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(edmodel.InputError, match=r"^--limit ") as caught:
        edmodel.load(SYSTEM, limit=text)
    assert words in str(caught.value)


def test_limits_add_up_and_count_the_copies():
    problem = edmodel.load(
        SYSTEM, copies=2, demand=[5, 6], limit=["P1 <= 3", "P10 >= 1"], day_limit="P6 <= 4"
    )
    found = [(own.weights.index(1), own.over) for own in problem.constraints]
    assert found == [(0, "hour"), (9, "hour"), (5, "day")]
    assert len(edmodel.load(problem, limit="P2 <= 1").constraints) == 4
    assert len(edmodel.load(problem, limit="P2 <= 1", without="constraints").constraints) == 1
    with pytest.raises(edmodel.InputError, match="several units are named"):
        edmodel.load(SYSTEM, copies=2, limit="North <= 3")


def test_a_number_that_is_another_units_label_is_refused():
    units = [replace(unit, name=name) for unit, name in zip(SYSTEM.units, "134", strict=False)]
    with pytest.raises(edmodel.InputError, match="may be unit 3 or the one named '3'"):
        edmodel.load(Problem(units, 9), limit="P3 <= 5")
    assert edmodel.load(Problem(units, 9), limit="P1 + 2 '3' <= 5").constraints[0].weights == (1, 2, 0)


def test_any_text_gives_a_limit_or_a_message():
    rng = random.Random(0)
    words = [
        *NAMES,
        "P1",
        "P2",
        "<=",
        ">=",
        "=",
        "+",
        "-",
        "*",
        "2",
        "1e999",
        "1e15",
        ".",
        ",",
        "'",
        " ",
        "MW",
    ]
    outcomes = set()
    for _ in range(3000):
        try:
            outcomes.add(len(edmodel.load(SYSTEM, limit="".join(rng.choices(words, k=4))).constraints))
        except edmodel.InputError:
            outcomes.add(0)
    assert outcomes == {0, 1}
