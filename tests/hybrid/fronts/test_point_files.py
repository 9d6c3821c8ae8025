import pytest

from edmodel import InputError, InputWarning
from edmodel.formats.points import checked_points, read_points


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "points.txt").write_text(text, encoding="utf-8")
        return read_points(tmp_path / "points.txt")

    return read


@pytest.mark.parametrize(
    "text",
    [
        "cost,emission\n600.5,0.22\n640,0.19",
        "Cost and emission of NSGA-II\n\nMethod;NOx (ton/h);Fuel cost ($/h)\nA;0,22;600,5\n;;\nB;0,19;640",
        "emission_cap,cost,emission\n1,600.5,0.22\n1,640,0.19",
        "cost,emission\n$/h,ton/h\n600.5,0.22\n# the other end\n640,0.19",
        "Table 3\n600.5 0.22\n640 0.19",
        "2\n\n600.5\t0.22\n640\t0.19",
        "2,\n600.5,0.22\n640,0.19",
        "cost;emission\n2\n600,5;0,22\n640;0,19",
        "1,600.5,0.22\n2,640,0.19",
        "% emission cost\n0.22 600.5\n0.19 640",
        "No Emission (ton/h) Fuel cost ($/h)\n1 0.22 600.5\n2 0.19 640",
        "| Cost | Emission |\n|---|---|\n| 600.5 | 0.22 |\n| 640 | 0.19 |",
        ",A,B\nP1,10,40\nEmission (ton/h),0.22,0.19\nCost ($/h),600.5,640",
        "Fuel cost 600.5 640\nEmission 0.22 0.19",
        '{"format": 1, "points": [{"cost": 600.5, "emission": 0.22}, {"cost": 640, "emission": 0.19}]}',
    ],
)
def test_layouts(read, text):
    assert read(text) == [(600.5, 0.22), (640, 0.19)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("cost,emission\n", "no row of figures"),
        ("cost,emission\n600,0.2\n610,", "row 3: the cell is empty"),
        ("cost,emission\n600,\n610,0.2", "row 2: the cell is empty"),
        ("cost,emission\n600,0.2\nn/a,0.3", "row 3: 'n/a' is not a number"),
        ("method,cost,emission\nA,,0.3\nB,610,0.2", "row 2: its cost or its emission"),
        ("n/a,0.3\n610,0.2", "row 1: its cost or its emission"),
        ("cost,emission\n600,5,0.2", "more cells than the header"),
        ("Cost (×10^5 $),Emission\n1.2,0.2", "states a factor"),
        ("cost,emission\n×10^5,ton\n1.2,0.2", "states a factor"),
        ("best cost,mean cost,emission\n1,2,3", "both 'best cost' and 'mean cost'"),
        ("5\n600,0.2\n610,0.3", "row 1: its cost or its emission"),
        ("cost,losses\n600,3", "names only one"),
        ("5,600,0.2\n9,610,0.3", "3 columns"),
        ('{"points": [[1, 2]]}', "objects with a 'cost'"),
        ('{"format": 7, "points": []}', "newer"),
        pytest.param("600,0.2\n" * 2001, "limit of 2,000 points", id="many"),
    ],
)
def test_refusals(read, text, words):
    with pytest.raises(InputError, match=f"points.txt.*{words}"):
        read(text)


def test_a_total_is_no_point(read):
    with pytest.warns(InputWarning, match="'Total'"):
        assert read("run,cost,emission\na,1,2\nb,3,4\nTotal,4,6") == [(1, 2), (3, 4)]


@pytest.mark.parametrize("pairs", [[], [1, 2], [(1, 2, 3)], [(1, float("nan"))], 5])
def test_bad_pairs(pairs):
    with pytest.raises(InputError, match="point"):
        checked_points(pairs)


@pytest.mark.parametrize(
    "text",
    [
        "Case 1\nCost = 600.5\nEmission = 0.22",
        "Best compromise\nFuel cost ($/h) 600.5\nTotal emission (ton/h) 0.22",
        "Table 3\n600.5 0.22",
    ],
)
def test_one_point_under_a_title(read, text):
    assert read(text) == [(600.5, 0.22)]
