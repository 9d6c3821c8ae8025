"""Python programs and notebooks, which are parsed and never run."""

import json

import pytest

from edmodel import Losses
from tests.edmodel.formats.fleets import SMOOTH, rows, unnamed

B = [[1e-4, 1e-5, 0], [1e-5, 2e-4, 0], [0, 0, 3e-4]]
LISTS = (
    "pmin = [76, 57, 87]\npmax = (258, 291, 342)\na = [319, 117, 122]\nb = [8.45, 8.56, 8.26]\n"
    "c = [0.0011, 0.00329, 0.00197]\n"
)
ARRAYS = "import numpy as np\n" + LISTS.replace("= ", "= np.array(").replace("\n", ", dtype=float)\n")
ROWS = rows("    ({lo}, {hi}, {k}, {b}, {q}),  # unit {n}")
MATRIX = f"import numpy\n# Pmin Pmax a b c\ndata = numpy.asarray([\n{ROWS}])\n"
PERCENT_B = "B = np.array([[1e-2, 1e-3, 0], [1e-3, 2e-2, 0], [0, 0, 3e-2]])\n"


def indented(text):
    return "".join(f"    {line}\n" for line in text.splitlines())


def notebook(*cells):
    code = [{"cell_type": "code", "source": cell.splitlines(keepends=True)} for cell in cells]
    return json.dumps({"cells": [{"cell_type": "markdown", "source": "pmin = [0]"}, *code], "nbformat": 4})


SAME_UNITS = {
    "lists": LISTS,
    "arrays": ARRAYS,
    "tuples as rows": MATRIX,
    "punctuation": ARRAYS
    + 'def f(x):\n    """[(1, ...), it\'s"""\n    return x[..., 0] % (2)\nprint("%d)" % 1)\n',
    "annotations": ARRAYS.replace("pmin =", "pmin: np.ndarray ="),
    "a class": "class Plant:\n    def __init__(self):\n"
    + indented(indented("".join(f"self.{line}\n" for line in LISTS.splitlines()))),
    "a main block": f"if __name__ == '__main__':\n{indented(LISTS)}    main()\n",
    "after a loop": "for k in range(3):\n    print(k)\n" + LISTS,
    "a function's own names": ARRAYS + "def swap(x):\n    a, b = x\n    for c in x:\n        pass\n",
    "named columns": f"import numpy as np\nd = np.array([\n{ROWS}])\n"
    + "".join(f"{name} = d[:, {k}]\n" for k, name in enumerate(["pmin", "pmax", *"abc"])),
    "factors": ARRAYS.replace("[8.45, 8.56, 8.26], dtype=float)", "[845, 856, 826]) / 10**2"),
    "a dict": "units = {"
    + ", ".join(f"'{line.replace(' =', chr(39) + ':')}" for line in LISTS.splitlines())
    + "}",
    "nothing yet": ARRAYS + "losses = []\nzones = []\nB = None\n",
    "Python 2": ARRAYS + 'print "cost = ", a\n',
    "indented": indented(ARRAYS),
    "a notebook": notebook("%matplotlib inline\n!pip install numpy", ARRAYS, "pmin"),
}


@pytest.mark.parametrize("kind", SAME_UNITS)
def test_a_program_gives_the_same_units(read, kind):
    problem = read(SAME_UNITS[kind], "units.py")
    assert (unnamed(problem), problem.losses, problem.left_out) == (SMOOTH, None, ())


@pytest.mark.parametrize("code", ["B = B / 100", "B *= 0.01", "B /= 100", "base = 100\nB = 1 / base * B"])
def test_losses_may_be_rescaled(read, code):
    assert read(ARRAYS + PERCENT_B + code, "units.txt").losses == Losses(B)


def test_zones(read):
    units = read(ARRAYS + "zones = [[(110, 140), (150, 180)], [], [(90, 110)]]").units
    assert [unit.zones for unit in units] == [((110, 140), (150, 180)), (), ((90, 110),)]


@pytest.mark.parametrize(
    "text",
    [
        *(
            ARRAYS + code
            for code in (
                "pmax[2] = 200",
                "pmax *= 2",
                "pmax.sort()",
                "del pmax[0]",
                "pmin, pmax = limits()",
                "from newer import pmax",
                "exec(open('fix.py').read())",
                "def fix():\n    global pmax\n    pmax = other()",
                "def fix(c):\n    c = c / 2",
                PERCENT_B + "def fix():\n    global B\n    B /= 100",
                PERCENT_B + "for k in range(2):\n    B /= 10",
                "x = (",
                "x = " + "-" * 100_000 + "1",
            )
        ),
        MATRIX + "pmax = data[:, 1] * 100",
        LISTS.replace("[76, 57, 87]", "[76, 57, 87] * 2"),
        ARRAYS.replace("8.26], dtype=float", "8.26], dtype=int"),
        f"if small:\n{indented(LISTS)}",
        notebook(ARRAYS, "%run fix.py"),
    ],
    ids=range(18),
)
def test_what_may_change_the_figures_is_refused_with_the_line_to_add(refusal, text):
    assert 'numpy.savez("system.npz", ' in refusal(text, "units.py")


def test_nothing_is_run(read, tmp_path):
    read(ARRAYS + f"x = open({str(tmp_path / 'made')!r}, 'w')", "units.py")
    assert not (tmp_path / "made").exists()


def test_too_much_code_is_refused_before_it_is_parsed(refusal):
    assert "150,000 lines" in refusal(ARRAYS + "a;" * 160_000 + "(")
