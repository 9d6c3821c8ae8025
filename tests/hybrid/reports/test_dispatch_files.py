import csv

import pytest

from edmodel import InputError, Problem, Unit
from edmodel.formats.dispatches.saved import saved_dispatch
from edmodel.formats.text import located
from hybrid.reports.dispatch_files import write_dispatch_csv


def written_dispatch(text, place):
    with located(place):
        saved = saved_dispatch(text, place)
    return saved and list(map(str, saved.outputs[0]))


def test_a_csv_keeps_every_digit_and_keeps_names_as_text(tmp_path):
    names = ["=SUM(A1)", 'a,"b"\nc', None]
    problem = Problem([Unit.single_fuel(-5, 5, linear=1, name=name) for name in names], 0)
    dispatch = (0.1 + 0.2, -1 / 3, 1e-20)
    write_dispatch_csv(problem, dispatch, tmp_path / "a.csv")
    with open(tmp_path / "a.csv", newline="", encoding="utf-8") as file:
        assert [row["name"] for row in csv.DictReader(file)] == ["'=SUM(A1)", 'a,"b"\nc', ""]
    assert tuple(map(float, written_dispatch((tmp_path / "a.csv").read_text("utf-8"), "a.csv"))) == dispatch


@pytest.mark.parametrize(
    "text",
    [
        "unit,name,output_mw\n2,,20\n1,,10.50\n",
        '"Unit";"name";"Output_MW"\r\n1;;10,50\r\n;;\r\n2;;20\r\n',
        "unit\toutput_mw\n1\t10.50\n2\t20\n",
        "Best dispatch\n\noutput_mw, unit\n10.50, 1\n20, 2\n",
    ],
)
def test_a_file_that_was_sorted_or_saved_again_gives_the_same_outputs(text):
    assert written_dispatch(text, "a") == ["10.50", "20"]


@pytest.mark.parametrize("start", ['"format": 1', '"status": "optimal"'])
def test_json_is_read_from_a_file_or_from_saved_standard_output(start):
    assert written_dispatch(f'{{{start}, "dispatch": [0.30000000000000004, 20]}}', "a") == [
        repr(0.1 + 0.2),
        "20.0",
    ]


@pytest.mark.parametrize("text", ["10.5 20", "P1 10.5\nP2 20", "{10.5, 20}", "unit,output\n1,10.5"])
def test_other_text_is_left_to_the_caller(text):
    assert written_dispatch(text, "a") is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("unit,output_mw\n1,10\n3,20", "a: there is no row for unit 2"),
        ("unit,output_mw\n1,10\n1,20", "a, row 3: unit 1 appears twice"),
        ("unit,output_mw\n1,nan", "a, row 2: .*'nan'"),
        ("unit,output_mw\n1", "a, row 2"),
        ('{"format": 2, "dispatch": [1]}', "format 2 is newer"),
        ('{"dispatch": null}', "holds no dispatch"),
        ('{"dispatch": [NaN]}', "output 1 must be a finite number"),
        ('{"dispatch": "1 2"}', "list of numbers"),
        ('{"dispatch": [1], "dispatch": [2]}', "twice"),
        ("unit;output_mw\n1;1,234", "may be 1.234 or 1234"),
        ('{"dispatch": [1, 2', "not valid JSON"),
    ],
)
def test_a_damaged_file_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        written_dispatch(text, "a")
