"""Seeded damage to every kind of file gives a problem or a message, and never a traceback."""

import io
import random
import zipfile

import numpy as np
import pytest

import edmodel
from edmodel.formats.csv_format import csv_text
from edmodel.formats.json_format import json_text
from tests.edmodel.formats import (
    test_arrays,
    test_blocks,
    test_formulas,
    test_networks,
    test_profiles,
    test_pypsa,
    test_python,
    test_scripts,
    test_stores,
)
from tests.edmodel.formats.advice import check_advice
from tests.edmodel.formats.fleets import PLAIN
from tests.edmodel.formats.test_layouts import SAME_UNITS
from tests.edmodel.formats.test_properties import random_day
from tests.edmodel.formats.test_workbooks import UNITS, merged
from tests.resources import random_resources
from tests.systems import DATA, random_problem

SCRAPS = [
    *",;\t\n \"'-.[]()%#=eE0|&*{}:\\/^+$",
    *(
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
        "\nend\n",
        "\nB\n",
        "Load",
        ":=",
    ),
]
FILES = [
    path.read_text("cp1252")
    for folder in ("inputs", "layouts")
    for path in sorted((DATA / folder).iterdir())
    if path.suffix != ".xlsx" and path.stem != "expected"
]
SYSTEMS = {
    "files": [
        *FILES,
        json_text(random_problem(1, losses=True)),
        csv_text(random_day(3)),
        csv_text(random_day(6)),
    ],
    "tables": [*SAME_UNITS.values()],
    "blocks": [*test_blocks.AROUND.values(), *test_blocks.MODELS.values(), test_blocks.JOINED],
    "scripts": [*test_scripts.SAME_UNITS.values(), *[test_scripts.STRUCT] * 4],
    "python": [*test_python.SAME_UNITS.values(), test_python.ARRAYS + test_python.PERCENT_B + "B /= 100"],
    "stores": [
        *test_stores.TABLES,
        *(csv_text(random_resources(seed, hours=3, units=3)) for seed in range(4)),
    ],
    "formulas": [
        test_scripts.VECTORS
        + test_formulas.VALVES
        + "F = sum(a + b.*P + c.*P.^2 + abs(e.*sin(f.*(Pmin - P))));",
        test_formulas.GAMS.replace("g3 ", "(g3, g4*g6) ") + "tie.. P('g1') =l= 300;",
    ],
}
OPTIONS = [
    *[{}] * 5,
    *({"columns": roles} for roles in ("unit,pmin,pmax,a,b,c", "pmin,pmax,constant,linear,quadratic")),
    *({"block": block} for block in (1, "2,1", "2-4", "B2:F5", "1.T")),
    *({"demand": None}, {"demand": [400, 500]}, {"minimize": "emission"}),
]


def damaged(text, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        start = rng.randrange(len(text) + 1)
        end = start + rng.choice([0, 0, 1, 1, 3, 20, 1000])
        text = text[:start] + rng.choice(["", rng.choice(SCRAPS), text[start:end] * 2]) + text[end:]
    return text


def message_of(load):
    try:
        assert isinstance(load(), edmodel.Problem)
    except edmodel.InputError as error:
        message = str(error)
    else:
        return None
    assert "\n" not in message
    return message


def fuzz_systems(read, samples, rng, count):
    refused = 0
    for _ in range(count):
        text, options = damaged(rng.choice(samples), rng), rng.choice(OPTIONS)

        def load(text=text, options=options, **advice):
            return read(text, **options | advice)

        if message := message_of(load):
            refused += 1
            assert "units.csv" in message
            check_advice(message, load)
    return refused


@pytest.mark.parametrize("kind", SYSTEMS)
def test_damaged_systems(read, kind):
    assert 100 < fuzz_systems(read, SYSTEMS[kind], random.Random(0), 350) < 340


@pytest.mark.parametrize(
    ("option", "samples"),
    [
        ("profile", [*test_profiles.SAME_DAY, *test_blocks.WITH_HOURS]),
        (
            "losses",
            [test_scripts.STRUCT, *test_blocks.WITH_LOSSES, "B (x10^-5)\n1 2 3\n2 4 5\n3 5 6\nB00 = 1"],
        ),
    ],
)
def test_damaged_profiles_and_losses(read, write, option, samples):
    rng = random.Random(0)
    messages = []
    for _ in range(300):
        options = {
            "demand": None if option == "profile" else 500,
            option: write(damaged(rng.choice(samples), rng), "x"),
        }
        messages.append(message_of(lambda options=options: read(PLAIN, **options)))
    assert 20 < messages.count(None) < 280


def test_damaged_folders_networks_and_hourly_figures(read, write, tmp_path):
    rng = random.Random(0)
    files = test_pypsa.EXPORTS["solar-store-price-loads"]["files"]

    def folder():
        name = rng.choice(list(files))
        return edmodel.load(
            test_pypsa.exported(tmp_path / "export", files | {name: damaged(files[name], rng)})
        )

    def network():
        text = test_networks.case_text(*test_networks.random_network(rng.randrange(9)))
        return read(damaged(text, rng), network=True)

    def hourly():
        path = write(damaged("Hour,Load,P1,P2 price\n1,300,90,5\n2,400,200,-3\n3,350,120,4\n", rng), "x")
        return read(PLAIN, demand=None, profile=path, available=path, prices=path)

    for load in (folder, network, hourly):
        assert 10 < [message_of(load) for _ in range(200)].count(None) < 190


def test_damaged_workbooks(read):
    rng = random.Random(0)
    with zipfile.ZipFile(io.BytesIO(merged([*UNITS, [], ["Load", 400, "=1+1"]], "D2:D3"))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    messages = []
    for _ in range(60):
        name = rng.choice(["xl/workbook.xml", *["xl/worksheets/sheet1.xml"] * 4])
        text = parts[name].decode()
        place = rng.choice([index for index, character in enumerate(text) if character.isdigit()])
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for each, content in (
                parts | {name: text[:place] + rng.choice(["", "0", "99", "Z"]) + text[place + 1 :]}
            ).items():
                archive.writestr(each, content)
        messages.append(message_of(lambda buffer=buffer: read(buffer.getvalue())))
    assert None in messages
    assert any(messages)


@pytest.mark.parametrize("kind", test_arrays.SAVERS)
def test_damaged_arrays(read, kind):
    rng = random.Random(0)
    variables = test_arrays.EVERYTHING | test_arrays.RESULTS
    if kind in ("mat", "a struct"):
        variables["POZ"] = test_arrays.cells(map(np.array, test_arrays.ZONES))
    whole = test_arrays.SAVERS[kind](variables)
    messages = []
    for _ in range(150):
        content = bytearray(whole)
        for _ in range(rng.choice([1, 1, 3])):
            content[rng.randrange(len(content))] = rng.choice([0, 1, 2, 5, 8, 14, 17, 127, 255])
        messages.append(message_of(lambda content=content: read(bytes(content))))
    assert None in messages
    assert any(messages)
