"""Seeded properties: what is written reads back, and damage gives a message and never a traceback."""

import csv
import io
import random
from dataclasses import replace

import pytest

import edmodel
import instances
from edmodel import Constraint, Emission, Problem, Segment, Unit
from edmodel.formats.csv_format import csv_text
from tests.edmodel.formats.fleets import PLAIN
from tests.resources import random_resources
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


@pytest.fixture(params=["json", "csv"])
def reread(request, tmp_path):
    def reread(problem):
        path = tmp_path / f"system.{request.param}"
        edmodel.save(problem, path)
        return edmodel.load(path)

    return reread


def test_known_systems_read_back(reread):
    for problem in [*map(edmodel.load, instances.names()), *(problem for problem, _ in awkward_systems())]:
        assert reread(problem) == problem


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_format_3_reads_back(tmp_path, suffix):
    problems = [
        random_resources(seed, hours=1 + seed % 4, units=3 + seed % 3, losses=seed % 5 == 0)
        for seed in range(20)
    ]
    odd = [Constraint([1, -1e-9], min=[-1, 0], max=9, name=name) for name in NAMES]
    problems.append(
        Problem([Unit.single_fuel(0, 9, name=name) for name in ("=1", "'=1")], [1, 2], constraints=odd)
    )
    for problem in problems:
        edmodel.save(problem, tmp_path / f"system.{suffix}")
        assert edmodel.load(tmp_path / f"system.{suffix}") == problem


def test_hourly_figures_and_weights_follow_their_units_when_a_table_is_sorted(read, refusal):
    problem = edmodel.load("attaviriyanupap-10-renewables", limit="solar + 2 P1 <= 900")
    headings, *rows = csv_text(problem).splitlines()
    turned = read("\n".join([headings, *rows[::-1]]), demand=None)
    assert turned.units[::-1] == problem.units
    assert turned.constraints[0].weights[::-1] == problem.constraints[0].weights
    assert "unit 14, and no such unit" in refusal(
        csv_text(problem).replace("pmax_11", "pmax_14"), demand=None
    )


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
    assert "format 4 is newer" in refusal("edhybrid_format,pmin,pmax,linear,hour\n4,0,1,1,x\n")


def random_day(seed):
    rng = random.Random(seed)
    base = random_problem(seed, units=1 + seed % 5, losses=seed % 3 == 0)
    demand = (
        [round(rng.uniform(50, 900), 3) for _ in range(rng.choice([1, 2, 7, 24]))] if seed % 4 else 300.125
    )
    emits = rng.random() < 0.6
    units = [
        replace(
            unit,
            previous=rng.choice([None, unit.pmin]),
            ramp_up=rng.choice([None, 0, 12.5]),
            ramp_down=rng.choice([None, 0, 30]),
            emission=Emission(*(rng.choice([0, rng.random() / 100]) for _ in range(5)))
            if emits or rng.random() < 0.3
            else None,
        )
        for unit in base.units
    ]
    goals = [
        {},
        {"emission_price": 2.5},
        {"emission_cap": 0.0},
        {"minimize": "emission", "emission_cap": 1e3},
    ]
    return replace(
        base,
        units=units,
        demand=demand,
        reserve=rng.choice([None, 20, "5%"]),
        quick_reserve=rng.choice([None, 1.125, "1%"]),
        emission_unit=rng.choice([None, "ton/h", "=x"]),
        **(rng.choice(goals) if emits else {}),
    )


@pytest.mark.filterwarnings("ignore:.*ramps with no previous")
def test_days_reserves_and_emissions_read_back(reread):
    for seed in range(120):
        assert reread(random_day(seed)) == random_day(seed)


def test_a_saved_day_survives_sorting_and_a_spreadsheet_with_decimal_commas(read):
    day = replace(edmodel.load("panigrahi-5", reserve="5%"), name=None, source=None, notes=None)
    headings, *rows = csv.reader(csv_text(day).splitlines())
    text = "\n".join(";".join(row).replace(".", ",") for row in [headings, *rows[:5], *rows[:4:-1]])
    assert read(text, demand=None) == read("Our day\n\n" + text.upper(), demand=None) == day
    with pytest.raises(edmodel.InputError, match="no row for hour"):
        read(text.replace(text.split("\n")[9] + "\n", ""), demand=None)


@pytest.mark.parametrize("name", ["gaing-6", "chiang-10"])
def test_tables_of_the_first_release_open_and_are_written_the_same(name):
    path = DATA / "tables-1" / f"{name}.csv"
    assert edmodel.load(path) == edmodel.load(name)
    assert csv_text(edmodel.load(name)).encode() == path.read_bytes()


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_a_spoilt_or_lost_figure_is_never_passed_over(refusal, separator):
    lines = [line.split(",") for line in PLAIN.split()]
    for row in range(1, 4):
        for column in range(1, 6):
            for stand_in in ([], [""], ["?"], ["1", "1"]):
                cells = [*lines[row][:column], *stand_in, *lines[row][column + 1 :]]
                text = "\n".join(map(separator.join, [*lines[:row], cells, *lines[row + 1 :]]))
                assert f"row {row + 1}" in refusal(text)
