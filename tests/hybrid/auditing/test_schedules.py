"""A day's schedule, in the layouts in which papers and programs print one."""

import json
import random
import warnings
from dataclasses import replace
from decimal import Decimal

import numpy as np
import openpyxl
import pytest

from edmodel import InputError, InputWarning, Problem, Unit
from edmodel.formats.dispatches.reader import printed_dispatch, read_dispatch

UNITS = [Unit.single_fuel(10, 300, linear=linear) for linear in (20, 30, 40)]
OUTPUTS = [
    ["150.25", "40.5", "19.25"],
    ["170.5", "55.25", "24.25"],
    ["200", "80.75", "39.25"],
    ["190.75", "70", "29.25"],
]
DEMANDS = [210, 250, 320, 290]
COSTS = ["4990.0", "6037.5", "7992.5", "7085.0"]
DAY = Problem(UNITS, DEMANDS)
EXPECTED = [list(map(Decimal, row)) for row in OUTPUTS]
LABELS = ["P1", "P2", "P3"]


def printed_rows(dispatch, problem):
    return printed_dispatch(dispatch, problem).outputs


def grid(heading=None, stub=None, before=(), after=(), foot=None):
    rows = [
        [*([stub.format(hour + 1)] if stub else []), *(extra[hour] for extra in before), *row]
        + [extra[hour] for extra in after]
        for hour, row in enumerate(OUTPUTS)
    ]
    return [row for row in (heading, *rows, foot) if row]


def text_of(rows, separator=","):
    return "\n".join(separator.join(map(str, row)) for row in rows)


GRIDS = {
    "bare": grid(),
    "labels": grid(LABELS),
    "hours": grid(stub="{}"),
    "labels and hours": grid(["Hour", *LABELS], "{}"),
    "labelled hours": grid(stub="t{}"),
    "words": grid(["Hour", "Unit 1", "Unit 2", "Unit 3"], "Hour {}"),
    "clock": grid(["Time", "G1 (MW)", "G2 (MW)", "G3 (MW)"], "0{}:00"),
    "numbers": grid(["Hour", 1, 2, 3], "{}"),
    "names": grid(["Hour", "North", "South", "East", "Total"], "{}", after=[DEMANDS]),
    "demand first": grid(["Hour", "Load", *LABELS, "Cost"], "{}", [DEMANDS], [COSTS]),
    "losses": grid(["t", *LABELS, "Ploss", "Total cost ($)"], "{}", after=[["0.00"] * 4, COSTS]),
    "totals": grid(
        ["Hour", *LABELS, "Total"], "{}", after=[DEMANDS], foot=["Total", 711.5, 246.5, 112, 1070]
    ),
    "bare total": grid(after=[DEMANDS]),
    "bare extras": grid(stub="{}", before=[DEMANDS], after=[["0.00"] * 4, COSTS]),
    "bare sums": grid(foot=[711.5, 246.5, 112]),
    "shuffled": [[row[column] for column in (0, 3, 1, 2)] for row in grid(["Hour", *LABELS], "{}")],
    "sorted": [grid(["Hour", *LABELS], "{}")[row] for row in (0, 3, 4, 2, 1)],
    "from zero": [["hour", 0, 1, 2], *([hour, *row] for hour, row in enumerate(OUTPUTS))],
}
TEXTS = [
    text_of(rows, separator)
    for table in GRIDS.values()
    for rows in (table, list(zip(*table, strict=True)))
    for separator in (",", "\t", " ")
]
PLAIN = text_of(GRIDS["labels and hours"], " ")
TEXTS += [
    f"Table 3. The best schedule for 4 hours\n{PLAIN}\nTotal cost ($) 26105\n",
    f"Results for 4\n\n{PLAIN}\nSource: ours",
    text_of(GRIDS["totals"], ";").replace(".", ","),
    PLAIN.replace(".", ","),
    PLAIN.replace("Hour ", ""),
    PLAIN.replace("\n3 ", "\nHour P1 P2 P3\n3 "),
    "| Hour | P1 | P2 | P3 |\n|---|---|---|---|\n"
    + "\n".join(f"| {' | '.join(row)} |" for row in grid(stub="{}")),
    "\\hline\n$t$ & $P_{1}$ & $P_2$ & $P_3$ \\\\\n"
    + text_of(grid(stub="{}"), " & ").replace("\n", " \\\\\n"),
    "Hour,Output (MW),,,Cost\n,P1,P2,P3,\n" + text_of(grid(stub="{}", after=[COSTS])),
    ",P1,P2,P3\n" + text_of(grid(stub="{}")),
    text_of([[f"{float(cell):.18e}" for cell in row] for row in grid(stub="{}")], " "),
    json.dumps([list(map(float, row)) for row in OUTPUTS]),
    repr(np.array(OUTPUTS, dtype=float)),
    str(np.array(OUTPUTS, dtype=float)),
    f"P = [{text_of(OUTPUTS, ' ').replace(chr(10), '; ')}];",
    "Hour P1 P2 P3 Hour P1 P2 P3\n"
    + text_of([[hour + 1, *OUTPUTS[hour], hour + 3, *OUTPUTS[hour + 2]] for hour in range(2)], " "),
    "Unit 1 2\nP1 150.25 170.5\nP2 40.5 55.25\nP3 19.25 24.25\n\n"
    "Unit 3 4\nP1 200 190.75\nP2 80.75 70\nP3 39.25 29.25",
    text_of([row[:3] for row in GRIDS["labels and hours"]] + [row[::3] for row in GRIDS["labels and hours"]]),
]


@pytest.mark.parametrize("text", TEXTS, ids=range(len(TEXTS)))
def test_layouts_give_the_same_schedule(text):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert printed_rows(text, DAY) == EXPECTED


def test_lists_files_and_workbooks_give_it_too(tmp_path):
    assert printed_rows(OUTPUTS, DAY) == printed_rows(np.array(OUTPUTS, dtype=float), DAY) == EXPECTED
    (tmp_path / "day.csv").write_text(text_of(GRIDS["totals"], ";"), encoding="utf-16", newline="\r\n")
    book = openpyxl.Workbook()
    for row in [[None, *LABELS], *([hour, *map(float, row)] for hour, row in enumerate(OUTPUTS, 1))]:
        book.active.append(row)
    book.save(tmp_path / "day.xlsx")
    assert read_dispatch(tmp_path / "day.csv", DAY) == read_dispatch(tmp_path / "day.xlsx", DAY) == EXPECTED


def test_names_of_units_decide_the_order():
    names = ["East Bay", "G1", "North"]
    named = replace(DAY, units=[replace(unit, name=name) for unit, name in zip(UNITS, names, strict=True)])
    rows = [[row[column] for column in (0, 2, 3, 1)] for row in grid(["Hour", *names], "{}")]
    assert printed_rows(text_of(rows, " "), named) == EXPECTED


@pytest.mark.parametrize("transposed", [False, True])
def test_a_square_table_is_never_guessed_silently(transposed):
    square, rows = Problem(UNITS, DEMANDS[:3]), OUTPUTS[:3]
    labelled = [LABELS, *rows]
    if transposed:
        rows, labelled = zip(*rows, strict=True), zip(*labelled, strict=True)
    text = text_of(rows)
    assert printed_rows(text_of(labelled), square) == EXPECTED[:3]
    with pytest.warns(InputWarning, match=f"read with a row for each {'unit' if transposed else 'hour'}"):
        assert printed_rows(text, square) == EXPECTED[:3]
    with pytest.raises(InputError, match=r"can be read with a row for each .* label the units"):
        printed_rows(text, Problem(UNITS, [260] * 3))


@pytest.mark.parametrize("separator", [" ", "\n"])
@pytest.mark.parametrize(("order", "name"), [("C", "hour"), ("F", "unit")])
def test_a_flat_list_is_ordered_by_the_balance(separator, order, name):
    with pytest.warns(InputWarning, match=f"read with one {name} after another"):
        assert printed_rows(separator.join(np.ravel(OUTPUTS, order)), DAY) == EXPECTED


def test_one_unit_or_one_hour_is_a_schedule_too():
    assert printed_rows("50.5\n60\n70", Problem(UNITS[:1], [50.5, 60, 70])) == [[50.5], [60], [70]]
    assert printed_rows("Hour,P1\n1,50.5\n2,60", Problem(UNITS[:1], [50.5, 60])) == [[50.5], [60]]
    for text in ("150.25 40.5 19.25", "Hour,P1,P2,P3\n1,150.25,40.5,19.25"):
        assert printed_rows(text, Problem(UNITS, [210])) == EXPECTED[:1]


@pytest.mark.parametrize(
    ("dispatch", "message"),
    [
        ("no figures", "no table of outputs; give 4 hours by 3 units"),
        (text_of(GRIDS["labels and hours"][:-1]), "no output for unit 1 in hour 4"),
        (PLAIN.replace("\n3 ", "\n2 "), "two outputs for unit 1 in hour 2"),
        (PLAIN + "\n5 100 100 100", "it has 5 hours"),
        (PLAIN.replace("P3", "P4"), "outputs for unit 4, but the system has 3 units"),
        (PLAIN.replace("80.75", "8O.75"), "hour 3, unit 2: '8O.75' is not a number"),
        (PLAIN.replace("80.75", "1e99"), "hour 3, unit 2: .* beyond the limit"),
        (PLAIN.replace(" 80.75", ""), "line 4 has 3 entries, and the others have 4"),
        (text_of(GRIDS["labels"]).replace("80.75", ""), "hour 3, unit 2: the cell is empty"),
        (text_of(row[:3] for row in GRIDS["labels and hours"]), "no outputs for unit 3"),
        (text_of(grid(after=[[33, 35, 37, 31]] * 2)), "5 figures for each of 4 hours"),
        (text_of(grid(["Hour", "Total cost", *LABELS], "{}", [COSTS]), " "), "headings do not line up"),
        ('{"dispatch": [1, 2, 3]}', "it has 1 hour, and the system has 4"),
        (OUTPUTS[:3], "a list of outputs for each of 4 hours"),
        ([1, 2, 3, 4], "a list of outputs for each of 4 hours"),
        ([*OUTPUTS[:3], [1, 2]], "hour 4 of the dispatch has 2 numbers for 3 units"),
        ("1 " * 100_000, "too long"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_doubtful_schedules_are_refused(dispatch, message):
    with pytest.raises(InputError, match=message):
        printed_rows(dispatch, DAY)


@pytest.mark.filterwarnings("ignore::edmodel.InputWarning")
def test_damaged_text_gives_a_schedule_or_a_clear_error():
    rng = random.Random(0)
    pieces = ["", *'019.,;-eP \t\n{[]()|&"%²٣', "Hour", "Total", " 1 2 ", "t0", "\n\n", "1e999", "P999999"]
    read = 0
    for _ in range(2000):
        text = list(rng.choice(TEXTS))
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(text) + 1)
            text[at : at + rng.choice([0, 1, 1, 20])] = [rng.choice(pieces)]
        try:
            rows = printed_rows("".join(text), DAY)
        except InputError:
            continue
        assert np.isfinite(np.array(rows, dtype=float)).all()
        assert np.shape(rows) == (4, 3)
        read += 1
    assert read > 100


@pytest.mark.parametrize("layout", ["demand first", "losses"])
def test_the_hourly_costs_are_kept_in_either_direction(layout):
    for rows in (GRIDS[layout], zip(*GRIDS[layout], strict=True)):
        assert list(map(Decimal, COSTS)) in printed_dispatch(text_of(rows), DAY).other_figures


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize("labels", ["0123", "1234", ("22:00", "23:00", "00:00", "01:00")])
def test_the_tables_own_hour_labels_are_kept(labels, separator):
    rows = grid(["Hour", *LABELS], before=[labels])
    for direction in (rows, zip(*rows, strict=True)):
        assert printed_dispatch(text_of(direction, separator), DAY).hour_labels == tuple(labels)
    assert printed_dispatch(text_of(GRIDS["labels"], separator), DAY).hour_labels is None


@pytest.mark.parametrize(
    "text",
    [
        "Unit,Output,Cost\n1,150.25,3005.0\n2,40.5,1215.0\n3,19.25,770.0\nTotal,210,4990.0",
        "Unit Cost Output\nP1 3005.0 150.25\nP2 1215.0 40.5\nP3 770.0 19.25",
        "P1 P2 P3\nOutput 150.25 40.5 19.25\nCost 3005.0 1215.0 770.0 4990.0",
        "P1 150.25 cost 3005.0\nP2 40.5 cost 1215.0\nP3 19.25 cost 770.0",
        "unit;name;output_mw;cost\n1;;150,25;3005,0\n2;;40,5;1215,0\n3;;19,25;770,0",
    ],
)
def test_the_units_costs_in_a_single_hour_are_kept(text):
    table = printed_dispatch(text, Problem(UNITS, 210))
    assert table.outputs == EXPECTED[:1]
    assert [3005, 1215, 770] in table.other_figures
