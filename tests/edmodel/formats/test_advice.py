"""With its question marks filled in, the command that a refusal suggests gives the right units."""

import random

import pytest

import edmodel
from tests.edmodel.formats.advice import commands_in
from tests.edmodel.formats.fleets import FIGURES, RIPPLED, unnamed
from tests.edmodel.formats.test_workbooks import workbook

# For each role, headings that are clear, misleading or unknown.
HEADINGS = {
    "pmin": ["Pmin", "Pmin", "Untergrenze"],
    "pmax": ["Pmax", "Pmax", "Obergrenze"],
    "constant": ["a", "Constant", "Fixkosten"],
    "linear": ["b", "Linear", "Steigung"],
    "quadratic": ["c", "Quadratic", "Kruemmung"],
    "valve_amplitude": ["e", "k", "valve1"],
    "valve_frequency": ["f", "h", "valve2"],
}
EXTRAS = {"Bus": 7, "min_up_time": 3, "Owner": 4, "d": 1e-6, "Fuel_cost": 2500, "Count": 1, "ramp_x": 5}


def random_table(rng):
    """Each column's role, heading and figures."""
    style = rng.choice([0, 0, 1, 2, None])
    columns = [
        (role, names[rng.randrange(3) if style is None else style], figures)
        for (role, names), figures in zip(HEADINGS.items(), zip(*FIGURES, strict=True), strict=True)
    ]
    columns += [("ignore", name, [EXTRAS[name]] * 3) for name in rng.sample(sorted(EXTRAS), rng.randrange(3))]
    if rng.random() < 0.05:
        columns += [("ignore", f"Jahr{year}", [year] * 3) for year in range(45)]
    rng.shuffle(columns)
    return columns


def random_file(rng, columns):
    """The file, and the role of each column or row that a list must name."""
    roles, headings, figures = map(list, zip(*columns, strict=True))
    rows = [list(map(str, row)) for row in zip(*figures, strict=True)]
    labelled = [[f"G{number}", *row] for number, row in enumerate(rows, 1)]
    hours = [["Hour", "Load"], *([str(hour), str(400 + 7 * hour)] for hour in range(1, 6))]

    def lines(table, separator=" "):
        return "".join(separator.join(row) + "\n" for row in table)

    before = rng.choice([[], [["3"], []], [["Our", "test", "system"], []]])
    after = rng.choice([[], [[], *hours], [[], ["5"], [], ["400", "410"]]])
    code = rng.choice(["", "save data.mat\n", "x = ga(@cost, 3);\n", "adjust\n", "other = [1 2; 3 4];\n"])
    kinds = {
        "csv": lambda: (lines([*before, ["Unit", *headings], *labelled, *after], ","), ["unit", *roles]),
        "spaces": lambda: (lines([*before, headings, *rows, *after]), roles),
        "bare": lambda: (lines([*before, *rows, *after], rng.choice(" \t,;")), roles),
        "down": lambda: (lines(zip(["Unit", *headings], *labelled, strict=True), ","), ["unit", *roles]),
        "sheet": lambda: (workbook(Data=[*before, headings, *rows, *after]), roles),
        "script": lambda: (
            f"% Figures of the plants\n% {' '.join(headings)}\nd = [{lines(rows)}];\n{code}",
            roles,
        ),
        "bare script": lambda: (f"% a b and c are for the cost\nd = [{lines(rows)}];\n{code}", roles),
        "vectors": lambda: ("".join(f"{name} = {list(each)};\n" for _, name, each in columns) + code, roles),
        "ampl": lambda: (
            f"param n := 3;\nparam: {' '.join(headings)} :=\n{lines(labelled)};",
            ["unit", *roles],
        ),
        "gams": lambda: (
            f"Table d(i,*)\n   {' '.join(headings)}\n{lines(labelled)};\nVariable z;",
            ["unit", *roles],
        ),
    }
    return kinds[rng.choice(sorted(kinds))]()


def filled_in(command, roles):
    if "columns" not in command:
        return command
    words = command["columns"].split(",")
    assert len(words) == len(roles)
    return command | {
        "columns": [role if word == "?" else word for word, role in zip(words, roles, strict=True)]
    }


@pytest.mark.parametrize("seed", range(4))
def test_the_suggested_command_works(read, seed):
    rng = random.Random(seed)
    refusals = 0
    for _ in range(75):
        content, roles = random_file(rng, random_table(rng))
        options = {"demand": rng.choice([500, None]), "columns": rng.choice([None, None, "pmin,pmax,linear"])}
        try:
            read(content, **options)
            message = None
        except edmodel.InputError as error:
            message = str(error)
        if message and "give one with --demand MW" in message:
            options["demand"] = 500
        elif message:
            refusals += 1
            assert commands_in(message), (content, message)
            options |= filled_in(commands_in(message)[0], roles)
        assert unnamed(read(content, **options)) == RIPPLED, (content, message)
    assert refusals > 30
