import json

import numpy as np
import pytest

import edmodel
from edmodel import Losses
from tests.edmodel.formats.fleets import PLAIN

B = [[1.7e-4, 1.2e-5, -7e-6], [1.2e-5, 1.4e-4, 9e-6], [-7e-6, 9e-6, 3.1e-5]]
B0, B00 = [-0.0004, 0.0001, 0.0007], 0.56
LINES = [" ".join(map(str, row)) for row in B]
MATRIX = "\n".join(LINES) + "\n"
VECTOR = "-0.0004 0.0001 0.0007"
SCALED = "1.7 0.12 -0.07\n0.12 1.4 0.09\n-0.07 0.09 0.31\n"


@pytest.fixture
def losses(read, write):
    return lambda text, **options: read(PLAIN, losses=write(text, "b.txt"), **options).losses


@pytest.mark.parametrize(
    "text",
    [
        MATRIX,
        "3\n\n" + MATRIX,
        "3 3\n" + MATRIX,
        MATRIX.replace(" ", ","),
        MATRIX.replace(" ", ";").replace(".", ",").replace("-", "−"),
        "Loss coefficients of the 3 unit system\n" + MATRIX,
        "B-coefficients\n" + MATRIX,
        ",G1,G2,G3\n" + "".join(f"G{n},{line.replace(' ', ',')}\n" for n, line in enumerate(LINES, 1)),
        "B,B1,B2,B3\n" + "".join(f"B{n},{line.replace(' ', ',')}\n" for n, line in enumerate(LINES, 1)),
        "1 2 3\n" + "".join(f"{n} {line}\n" for n, line in enumerate(LINES, 1)),
        ",0,1,2\n" + "".join(f"{n},{line.replace(' ', ',')}\n" for n, line in enumerate(LINES)),
        "Unit 1 Unit 2 Unit 3\n" + "".join(f"Unit {n} {line}\n" for n, line in enumerate(LINES, 1)),
        f"[{MATRIX}]",
        f"B = 1e-4 * [{SCALED}];",
        f"B = [{SCALED}] .* 10^(-4);",
        f"Bij = [{SCALED}]/10000;",
        f"B (×10^-4)\n{SCALED}",
        f"B =\n\n   1.0e-04 *\n\n{SCALED}",
        f"B = np.array({B})",
        json.dumps(B),
        json.dumps({"B": B}),
    ],
)
def test_b_alone(losses, text):
    assert losses(text) == Losses(B)


@pytest.mark.parametrize(
    "text",
    [
        f"{MATRIX}{VECTOR}\n0.56\n",
        f"{MATRIX}\n{VECTOR}\n\n0.56\n".replace(" ", ","),
        f"B\n{MATRIX}B0\n{VECTOR}\nB00\n0.56\n",
        f"# B\n{MATRIX}# B0\n{VECTOR}\n# B00\n0.56\n",
        f"B00 = 0.56\nB0: {VECTOR}\nB:\n{MATRIX}",
        f"{MATRIX}B0 {VECTOR}\nB00 0.56\n".replace(" ", ","),
        MATRIX.replace(" ", ",") + "Boi\n" + VECTOR.replace(" ", "\n") + "\nBoo=0.56",
        f"B = 1e-4*[{SCALED}];\nB0 = 0.001*[-0.4; 0.1; 0.7];\nB00 = 0.0056*100; % MW",
        json.dumps({"losses": {"B": B, "B0": B0, "B00": B00}}),
    ],
)
def test_all_three_parts(losses, text):
    assert losses(text) == Losses(B, B0, B00)


def test_per_unit_figures_give_the_per_unit_loss_times_the_base(losses):
    per_unit = np.array(B) * 100
    text = "\n".join(" ".join(map(str, row)) for row in [*per_unit, B0, [0.0056]])
    outputs = np.array([2.0, 1.5, 3.0])
    expected = 100 * (outputs @ per_unit @ outputs + np.dot(B0, outputs) + 0.0056)
    assert losses(text, base_mva=100).at(100 * outputs) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SCALED, "--base-mva"),
        ("B in p.u.\n" + MATRIX, "--base-mva"),
        ("1e-5 0\n0 1e-5\n", "B is 2 × 2, but the system has 3 units"),
        ("1e-5 0 0 0\n" * 4, "B is 4 × 4"),
        (MATRIX + MATRIX, "B is 6 × 3"),
        ("1e-5\n0 1e-5\n0 0 1e-5\n", "row 1 has 1 figures"),
        (MATRIX.replace("9e-06", "9e-O6", 1), "row 2, figure 3"),
        (MATRIX.replace(" 9e-06", "", 1), "row 2 has 2 figures"),
        (MATRIX.replace("0.00017", "#REF!") + VECTOR, "row 1"),
        (f"{MATRIX}B0 1 2\n", "B0 has 2 figures"),
        (f"{MATRIX}B0\n", "no figures follow"),
        (f"{VECTOR}\n{MATRIX}", "first row seems to be B0"),
        (f"B × 10^4\n{SCALED}", "cannot tell"),
        (f"All figures are to be multiplied by 1e-4\n{SCALED}", "factor"),
        (f"B = [{MATRIX}];\nB = B + 1;", "may change B"),
        (f"B = k * [{MATRIX}];", "factor"),
        ("".join(f"G{n} {line}\n" for n, line in zip((2, 1, 3), LINES, strict=True)), "order"),
        ('{"B": [[1, true]]}', "must be a number"),
    ],
)
def test_faults(losses, text, words):
    with pytest.raises(edmodel.InputError, match=r"b\.txt") as caught:
        losses(text)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (MATRIX, {"base_mva": 100}, "leave out --base-mva"),
        (MATRIX.replace("-7", "7", 1), {}, "not symmetric"),
    ],
)
def test_doubts(write, text, options, words):
    with pytest.warns(edmodel.InputWarning, match=words):
        edmodel.load(write(PLAIN), demand=500, losses=write(text, "b.txt"), **options)


def test_a_base_needs_a_file_and_a_size(write):
    for options in ({"base_mva": 100}, {"base_mva": 0, "losses": write(MATRIX)}):
        with pytest.raises(edmodel.InputError, match="--base-mva"):
            edmodel.load("sinha-3", **options)


@pytest.mark.parametrize("name", ["basu-10", "gaing-6", "gaing-15"])
@pytest.mark.filterwarnings("ignore:.*not symmetric")
def test_published_losses_are_not_absurd(write, name):
    system = edmodel.load(name)
    rows = [*system.losses.B.tolist(), system.losses.B0.tolist(), [system.losses.B00]]
    assert edmodel.load(name, losses=write("\n".join(" ".join(map(str, row)) for row in rows))) == system
