import random
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

import edmodel
from edmodel import InputError
from edmodel.formats.dispatches.reader import printed_dispatch

SYSTEM = edmodel.load("sinha-3")
OUTPUTS = [Decimal("300.2669"), Decimal(400), Decimal("149.7331")]

LAYOUTS = [
    "300.2669 400 149.7331",
    "300.2669\n400.0000\n\n149.7331\n",
    "300.2669,400,149.7331",
    "300.2669; 400; 149.7331;",
    "[300.2669, 400.0, 149.7331]",
    "P = [300.2669 400 ...\n149.7331];",
    "300,2669 400,0000 149,7331",
    "300,2669\n400\n149,7331",
    "300,2669, 400,0, 149,7331",
    "300.2669 MW, 400MW, 149.7331 MW",
    "3.002669e+02 4.000000e+02 1.497331e+02",
    "P1 300.2669\nP2 400\nP3 149.7331",
    "P1,300.2669\nP2,400\nP3,149.7331",
    'P1,"300,2669"\nP2,"400"\nP3,"149,7331"',
    "output,unit\n400,P2\n300.2669,P1\n149.7331,P3",
    "1 P1 300.2669\n2 P2 400\n3 P3 149.7331",
    "P1=300.2669, P2=400, P3=149.7331",
    "P3 (MW)\t149.7331\nP1 (MW)\t300.2669\nP2(MW)\t400",
    "PG1 300.2669 PG3 149.7331\nPG2 400",
    "P₁ 300.2669\nP₂ 400\nP₃ 149.7331",
    "P(1) = 300.2669\nP(2) = 400\nP(3) = 149.7331",
    "$P_{1}$ & 300.2669 \\\\\n$P_2$ & \\textbf{400} \\\\\n$P_3$ & 149.7331 \\\\ \\hline",
    "| Unit | MW |\n|---|---|\n| 1 | 300.2669 |\n| 2 | 400 |\n| 3 | 149.7331 |",
    "Unit 1: 300.2669\nUnit 2: 400\nUnit 3: 149.7331",
    "G-1 300.2669\nG-2 400\nG-3 149.7331",
    "1. 300.2669\n2. 400\n3. 149.7331",
    "1,300.2669\n2,400\n3,149.7331",
    "1;300,2669\n2;400\n3;149,7331",
    "0 300.2669\n1 400\n2 149.7331",
    "1 300.2669 3 149.7331\n2 400",
    "P1 P2 P3\n300.2669 400 149.7331",
    "P1 P2\n300.2669 400\nP3\n149.7331",
    "Unit 1 2 3\nOutput (MW) 300.2669 400 149.7331",
    "Method P1 P2 P3 Loss Cost\nMVMO [12] 300.2669 400 149.7331 0 8234.07",
    "North 300.2669\nSouth Bay 400\nEast 149.7331",
    "Generated power (MW) 300.2669 400 149.7331",
    "Least cost dispatch: 300.2669 400 149.7331",
    "Results for 850 MW\n300.2669\n400\n149.7331",
    "Table 1. Results for 850 MW\nUnit Output\n1 300.2669\n2 400\n3 149.7331\nTotal power (MW) 850.0000",
    "P1 300.2669\nP2 400\nP3 149.7331\nP _L (MW) 0\nTotal Gen. 850\nMin cost ($/h) 8,234.0717",
    "300.2669\n400\n149.7331\nTotal 850",
    "generator,pmin_mw,pmax_mw,price,dispatch_mw\nA,100,600,7.9,300.2669\nB,100,400,7.8,400\nC,50,200,8,149.7331",
    "Gen Price Pg (MW) Share\nG3 8.1 149.7331 17\nG1 7.9 300.2669 35\nG2 7.8 400 47\nTotal 8 850 100",
    "Name,Price,Output,\n,$/MWh,MW,\nA,7.9,300.2669,\n\nB,7.8,400,\nC,8.1,149.7331,",
    "unit,output_mw\nNorth,300.2669\nSouth,400\nEast,149.7331",
    "1 100 300.2669 600\n2 100 400 400\n3 50 149.7331 200",
    '{"format": 1, "cost": 8234.07, "dispatch": [300.2669, 400.0, 149.7331]}',
]


def printed_outputs(dispatch, problem):
    (outputs,) = printed_dispatch(dispatch, problem).outputs
    return outputs


@pytest.mark.parametrize("text", LAYOUTS)
def test_layouts_give_the_same_outputs(text):
    assert printed_outputs(text, SYSTEM) == OUTPUTS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_are_read_however_they_were_saved(tmp_path, encoding):
    path = tmp_path / "dispatch.txt"
    path.write_bytes("Unité\tMW\r\nP1\t300.2669\r\nP2\t400\r\nP3\t149.7331\r\n".encode(encoding))
    assert printed_outputs(path, SYSTEM) == printed_outputs(str(path), SYSTEM) == OUTPUTS


@pytest.mark.parametrize(
    "outputs",
    [
        [300.2669, 400, 149.7331],
        np.array([300.2669, 400, 149.7331]),
        ("300.2669", "400", "149,7331"),
        OUTPUTS,
    ],
)
def test_lists_keep_the_digits_that_python_prints(outputs):
    if isinstance(outputs[0], str):
        outputs = [output.replace(".", ",") for output in outputs]
    assert printed_outputs(outputs, SYSTEM) == OUTPUTS


def test_names_of_units_decide_the_order():
    names = ["G3", "Load Bay 2", "G1"]
    named = replace(
        SYSTEM, units=[replace(unit, name=name) for unit, name in zip(SYSTEM.units, names, strict=True)]
    )
    assert printed_outputs("G1 149.7331\nG3 300.2669\nLoad Bay 2: 400", named) == OUTPUTS
    table = "unit,price,output_mw\ng1,8.5,149.7331\nLOAD BAY 2,7.5,400\ng3,7.1,300.2669"
    assert printed_outputs(table, named) == OUTPUTS


def test_a_column_of_fuels_is_not_taken_for_outputs():
    outputs = ["218.59", "211.4", "280.66", "239.64", "279.93", "239.2", "287.7", "239.5", "427.4", "275.9"]
    rows = zip(range(1, 11), "2113131331", outputs, strict=True)
    text = "\n".join(f"{unit}\t{fuel}\t{output}" for unit, fuel, output in rows)
    assert printed_outputs(text, edmodel.load("chiang-10")) == list(map(Decimal, outputs))


def test_the_demand_settles_what_a_comma_means():
    assert printed_outputs("300,267\n400,000\n149,733", SYSTEM)[0] == Decimal("300.267")
    assert printed_outputs("1,300\n2,400\n3,150", SYSTEM) == [300, 400, 150]
    assert printed_outputs("1,200.5 400 150", SYSTEM)[0] == Decimal("1200.5")


def test_negative_outputs_keep_their_sign():
    assert printed_outputs("P1 −3.5\nP2 -4\nP3 5", SYSTEM) == [Decimal("-3.5"), -4, 5]


@pytest.mark.parametrize(
    ("dispatch", "message"),
    [
        ("300 400", "2 numbers for 3 units"),
        ("300.1 400.1 149.8 850", "4 numbers for 3 units"),
        ("300,1 400,1", "2 numbers for 3 units"),
        ("Results for 850 MW\n300\n400", "2 numbers for 3 units"),
        ("A 300\nB 400\nC 150\nD 20", "4 numbers for 3 units"),
        ("no figures", "0 numbers"),
        ("P1 300\nP3 150", "no output for unit 2"),
        ("P1 300\nP2 400\nP2 150", "no output for unit 3"),
        ("1 300\n2 400", "no output for unit 3"),
        ("P1 300\nP2 400\nP3 150\nP4 20", "unit 4, but the system has 3 units"),
        ("P1 300\nP2 -\nP3 150", "one label with one output"),
        ("P1 300 301\nP2 400 399\nP3 150 150", "2 figures for each unit"),
        ("GA 300 400 150\nPSO 301 399 150", "2 figures for each unit"),
        ("300\nNaN\n150", "line 2: 'NaN' is not a number"),
        ("300.2.1 400 150", "'300.2.1' is not a number"),
        ("300.2 4O0.0 150", "'4O0.0' is not a number"),
        ("300.2x 400 150", "'300.2x' is not a number"),
        ("300 400 1e99", "unit 3 .* beyond the limit"),
        ("1,300 2,400 3,15O", "the dispatch"),
        ("missing.txt", "no such file"),
        ("1 " * 100_000, "too long"),
        ([300, 400], "2 numbers for 3 units"),
        ([300, 400, float("nan")], "unit 3 must be a finite number"),
        ([300, 400, None], "unit 3 must be a number"),
        (850, "must be text, a path or a list"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_doubtful_dispatches_are_refused(dispatch, message):
    with pytest.raises(InputError, match=message):
        printed_outputs(dispatch, SYSTEM)


def test_a_row_of_numbers_with_an_index_is_not_read_as_twice_the_units():
    with pytest.raises(InputError, match="no output for unit 4"):
        printed_outputs("1 300\n2 400\n3 150", edmodel.load("gaing-6"))


def test_damaged_text_gives_outputs_or_a_clear_error():
    rng = random.Random(0)
    for _ in range(1500):
        text = list(rng.choice(LAYOUTS))
        for _ in range(rng.randint(1, 4)):
            text[rng.randrange(len(text))] = rng.choice(["", *"019.,;-eP \n{[(²٣"])
        try:
            outputs = printed_outputs("".join(text), SYSTEM)
        except InputError:
            continue
        assert len(outputs) == 3
