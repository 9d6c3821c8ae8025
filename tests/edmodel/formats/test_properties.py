"""Seeded properties: what is written reads back, and damage gives a message and never a traceback."""

import contextlib
import csv
import io
import random
from dataclasses import replace

import pytest

import edmodel
import instances
from edmodel import Problem, Segment, Unit
from edmodel.formats.csv_format import csv_text
from edmodel.formats.json_format import format_of, json_text
from tests.edmodel.formats.fleets import PLAIN
from tests.edmodel.formats.test_layouts import SAME_UNITS
from tests.systems import DATA, awkward_systems, random_problem

NAMES = [
    *(
        "=1+1",
        "-x",
        "'=x",
        "''@",
        "it's",
        'a "b", c',
        "a;b|c&d\te",
        "two\nlines",
        "Total",
        "#1",
        "% x",
        "7",
        "1,5",
    ),
    *("Süd 北", "x = [1 2]", "mpc.gen = [", "a\nmpc.gen = [", "Pmin", "demand 5", "none", '"', "a\n1,2,3,4"),
]
SCRAPS = [
    *",;\t\n \"'-.[]()%#=eE0|&*{}:\\",
    "NaN",
    "1e999",
    "\x00",
    "é",
    "²",
    "Pmin",
    "\n\n",
    "...",
    "B0",
    "1e-400",
]


@pytest.fixture(params=["json", "csv"])
def reread(request, tmp_path):
    def reread(problem):
        path = tmp_path / f"system.{request.param}"
        edmodel.save(problem, path)
        return edmodel.load(path)

    return reread


def test_known_systems_read_back(reread):
    for problem in [*map(edmodel.load, instances.names()), *(problem for problem, _ in awkward_systems())]:
        if format_of(problem) == 1:
            assert reread(problem) == problem


def test_random_systems_read_back(reread):
    for seed in range(150):
        problem = random_problem(seed, units=1 + seed % 5, losses=seed % 3 == 0)
        assert reread(problem) == problem


@pytest.mark.parametrize("name", NAMES)
def test_any_name_reads_back(reread, name):
    curve = Segment(-5, 1234.567, constant=1e-20, linear=1.234, quadratic=1e15, valve_amplitude=3, fuel=name)
    unit = Unit(0, 100, [curve], name=name, zones=[(-2, -1e-7), (5, 5)], previous=3)
    problem = Problem([unit, replace(unit, name=None), unit], -1.5, name=name, source=name, notes=name)
    assert reread(problem) == problem


def test_losses_follow_their_units_when_a_table_is_sorted(read):
    problem = edmodel.load("gaing-6")
    headings, *rows = csv.reader(csv_text(problem).splitlines())
    buffer = io.StringIO()
    csv.writer(buffer).writerows(row[::-1] for row in [headings, *rows[::-1]])
    turned = read(buffer.getvalue())
    assert [unit.zones for unit in turned.units] == [unit.zones for unit in problem.units[::-1]]
    assert turned.losses == edmodel.Losses(
        problem.losses.B[::-1, ::-1], problem.losses.B0[::-1], problem.losses.B00
    )


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    unit = Unit.single_fuel(0, 1, name="=cmd()")
    edmodel.save(Problem([unit], 1, notes="@x"), tmp_path / "out.csv")
    with (tmp_path / "out.csv").open() as file:
        row = next(csv.DictReader(file))
    assert (row["name"], row["system_notes"]) == ("'=cmd()", "'@x")


def test_a_newer_table_is_refused(refusal):
    assert "format 3 is newer" in refusal("edhybrid_format,pmin,pmax,linear,hour\n3,0,1,1,x\n")


def damaged(text, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        start = rng.randrange(len(text) + 1)
        end = start + rng.choice([0, 0, 1, 1, 3, 20, 1000])
        text = text[:start] + rng.choice(["", rng.choice(SCRAPS), text[start:end] * 2]) + text[end:]
    return text


def test_damaged_systems_never_give_a_traceback(read):
    files = [path.read_text("cp1252") for path in sorted((DATA / "inputs").iterdir())]
    samples = [*files, *SAME_UNITS.values(), *[json_text(random_problem(1, losses=True))] * 8]
    rng = random.Random(0)
    messages = []
    for _ in range(1200):
        try:
            read(damaged(rng.choice(samples), rng), columns=rng.choice([None] * 4 + ["unit,pmin,pmax,a,b,c"]))
        except edmodel.InputError as error:
            messages.append(str(error))
    assert len(messages) > 600
    assert all("units.csv" in message and "\n" not in message for message in messages)


def test_damaged_losses_never_give_a_traceback(read, write):
    samples = [
        "B (x10^-5)\n1 2 3\n2 4 5\n3 5 6\nB0 0 0 0\nB00 = 1",
        "B = 1e-5*[1 2 3; 2 4 5; 3 5 6];\nB00 = 1/2",
    ]
    rng = random.Random(0)
    sizes = set()
    for _ in range(250):
        with contextlib.suppress(edmodel.InputError):
            sizes.add(read(PLAIN, losses=write(damaged(rng.choice(samples), rng), "b.txt")).losses.B.shape)
    assert sizes == {(3, 3)}


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_a_spoilt_or_lost_figure_is_never_passed_over(refusal, separator):
    lines = [line.split(",") for line in PLAIN.split()]
    for row in range(1, 4):
        for column in range(1, 6):
            for stand_in in ([], [""], ["?"], ["1", "1"]):
                cells = [*lines[row][:column], *stand_in, *lines[row][column + 1 :]]
                text = "\n".join(map(separator.join, [*lines[:row], cells, *lines[row + 1 :]]))
                assert f"row {row + 1}" in refusal(text)
