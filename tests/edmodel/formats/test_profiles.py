"""Hourly demands, and the days that they make of tables."""

import datetime

import pytest

import edmodel
from tests.edmodel.formats.fleets import BODY, PLAIN
from tests.edmodel.formats.test_workbooks import UNITS, changed, workbook

DAY = (400, 410.5, 430, 420)


def hourly(pattern, headings="", hours=(1, 2, 3, 4)):
    return headings + "".join(pattern.format(h=h, d=d) + "\n" for h, d in zip(hours, DAY, strict=True))


TABLE = hourly("{h},{d}", "Hour,Load\n")
COLUMN = hourly("{d}")
SAME_DAY = [
    *("400,410.5,430,420", "400 410.5 430 420\n", "400;410,5;430;420", "Demand,400,410.5,430,420"),
    *("Demand 400 410.5 430 420", "Demand\n400,410.5,430,420", "4\n400 410.5 430 420\n"),
    *(COLUMN, "Demand (MW)\n" + COLUMN, "Last\n" + COLUMN, COLUMN.replace(".", ","), "4\n" + COLUMN),
    *(TABLE, TABLE + "Total,1660.5\n", TABLE.replace("\n", "\n\n"), TABLE.replace("\n3", "\n\n3")),
    *(hourly("{h},{d}"), hourly("{h} {d}"), hourly("{d},{h}"), hourly("t{h} {d}"), hourly("{d},")),
    hourly("{d},{h}", "Demand,Hour\n"),
    hourly("{h},{d}", "t,Pd\n", (0, 1, 2, 3)),
    hourly("{h},{d}", "Hour,Load\nh,MW\n", (23, 24, 1, 2)),
    hourly("{h},{d}", "Hour,Load\n", ("11 PM", "12 AM", "1 AM", "2 AM")),
    hourly("{h},{d}", "Hour,Load\n", ("0-1", "1-2", "2-3", "3-4")),
    hourly("{h};{d}", "Stunde;Last\n").replace(".", ","),
    hourly("{h} {d}", "Table 3 Hourly load\nHour Load (MW)\n"),
    hourly("{h}\t{d}", "Time (h)\tLoad demand (MW)\n"),
    hourly("0{h}:00,{d}", "time,load\n"),
    hourly("1 Mar 2024 0{h}:00,{d}", "time,load\n-,-\n"),
    hourly("2024-01-01 0{h}:00:00,{d}", "snapshot,Town\n"),
    hourly("2024-01-01 0{h}:00 {d}"),
    hourly("01/02/2024,{h},{d}", "Date,Hour,Load\n"),
    hourly("{h},{h},{d},40", ",Hour,Load,Reserve\n"),
    hourly("| {h} | {d} |", "| Hour | Load |\n|--|--|\n"),
    "Hour,Load\n2,410.5\n1,400\n4,420\n3,430\n",
    "Hour,1,2,3,4\nLoad,400,410.5,430,420\n",
    "Hour 1 2\nLoad (MW) 400 410.5\nHour 3 4\nLoad (MW) 430 420\n",
    "Hour,Load,Hour,Load\n1,400,3,430\n2,410.5,4,420\n",
    "1,2,3,4\n400,410.5,430,420\n",
    "H1,H2,H3,H4\n400,410.5,430,420\n",
    *("[400, 410.5, 430, 420]", "Pd = [400 410.5 ...\n 430 420];", "load = 10*[40; 41.05; 43; 42];"),
    *("x = [1 400; 2 410.5; 3 430; 4 420];", '{"demand": [400, 410.5, 430, 420]}'),
]


@pytest.fixture
def day(read, write):
    def day(profile, system=PLAIN, **options):
        return read(system, demand=None, profile=write(profile, "hours.txt"), **options)

    return day


@pytest.mark.parametrize("text", SAME_DAY)
def test_a_layout_gives_the_same_day(day, text):
    assert day(text).demand == DAY


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (hourly("{h},{d}", "Hour,Load\n", (1, 2, 4, 5)), "row 4: '4' follows '2'"),
        (hourly("{h},{d}", "", (1, 2, 2, 3)), "'2' follows '2'"),
        (hourly("{h},{d}", "time,Load\n", ("0:00", "0:15", "0:30", "0:45")), "every hour"),
        (hourly("2024-01-0{h},{d}", "date,Load\n"), "every hour"),
        (TABLE.replace("Load", "Load (kW)"), "not in MW"),
        (TABLE.replace("Load", "Load (%)"), "not in MW"),
        (TABLE.replace("Load", "Load\nh,GW"), "not in MW"),
        ("# in GW\nLoad\n" + COLUMN, "states a scale"),
        (TABLE.replace("Load", "Wind"), "cannot tell"),
        (COLUMN.replace("430", ""), "row 3 is empty"),
        (COLUMN.replace("410.5", ""), "row 2 is empty"),
        ("400,410.5,,420", "empty cell"),
        ("Hour,1,2,3,4\nLoad,400,410.5,430\n", "figure 4"),
        ("1,036\n1,110\n", "one figure or two"),
        ("Load\n1,036\n1,110\n", "may be 1.036 or 1036"),
        ("Pd = [400 410];\nPd = Pd * 2;", "line 2"),
        ("Hour;Load\n1;980\n2;990\n3;1.010\n", "may be 1.01 or 1010"),
        (PLAIN, "no hourly demands"),
        (hourly("{h},", "Hour,Load\n"), "no hourly demands"),
        (hourly("0{h}:00,{d}", "Time,Load\n").replace("400", ""), "row 2"),
        ("400\n" * 8785, "limit of 8,784"),
        ("400\n" * 3_000_000, "limit of 8,784"),
        ("400," * 9000, "limit of 8,784"),
    ],
    ids=list(range(23)),
)
def test_faults_are_named(day, text, words):
    with pytest.raises(edmodel.InputError, match=r"hours\.txt") as caught:
        day(text)
    assert words in str(caught.value)


@pytest.mark.parametrize("text", [TABLE, COLUMN, "Load\n" + COLUMN, hourly("{h} {d}"), "400,410.5,430,420"])
@pytest.mark.parametrize("figure", [str(figure) for figure in DAY])
@pytest.mark.parametrize("stand_in", ["4O0", "#REF!", "NaN"])
def test_a_spoilt_figure_never_shortens_the_day(day, text, figure, stand_in):
    with pytest.raises(edmodel.InputError):
        day(text.replace(figure, stand_in))


@pytest.mark.parametrize(
    ("text", "key"),
    [(hourly("{h},300,{d}", "Hour,Summer,Winter\n"), "1.3"), ("400 410.5 430\n420\n", "1")],
)
def test_the_user_chooses_among_several(day, text, key):
    with pytest.raises(edmodel.InputError, match=rf"\(--profile-block {key}\)$"):
        day(text)
    assert day(text, profile_block=key).demand == DAY


def test_workbooks(day, write):
    times = [["Time", "Load"], *([datetime.time(hour), demand] for hour, demand in enumerate(DAY))]
    assert day(workbook(Data=times)).demand == DAY
    assert day(workbook(Units=UNITS, Hours=[DAY])).demand == DAY
    seasons = workbook(Summer=[["Load"], [1], [2]], Winter=times)
    with pytest.raises(edmodel.InputError, match="--profile-block Summer or --profile-block Winter"):
        day(seasons)
    assert day(seasons, profile_block="winter").demand == DAY
    assert day(seasons, profile_block="Winter!B3:B4").demand == DAY[1:3]
    filtered = changed(workbook(Data=times), lambda sheet: sheet.row_dimensions.group(3, hidden=True))
    with pytest.warns(edmodel.InputWarning, match="hidden rows were read like the others: 3;"):
        edmodel.load("sinha-3", profile=write(filtered))


def test_the_longest_profile_and_a_saved_day(day, tmp_path):
    assert day("Hour,Load\n" + "".join(f"{hour},400\n" for hour in range(8784))).hours == 8784
    edmodel.save(day(TABLE), tmp_path / "day.csv")
    assert edmodel.load("sinha-3", profile=tmp_path / "day.csv").demand == DAY


def test_empty_lines_part_nothing_in_whole_days_and_a_short_day_is_doubted(day, write):
    assert day(("400\n" * 12 + "\n") * 2).hours == 24
    with pytest.warns(edmodel.InputWarning, match="one short"):
        edmodel.load("sinha-3", profile=write("Load\n\n" + "400\n" * 23))


def test_options_that_contradict_each_other(write):
    with pytest.raises(edmodel.InputError, match="give only one"):
        edmodel.load("sinha-3", demand=500, profile=write(TABLE))
    with pytest.raises(edmodel.InputError, match="--profile-block"):
        edmodel.load("sinha-3", profile_block=1)


def test_ramps_need_no_previous_output(day, write):
    text = "Unit,Pmin,Pmax,a,b,c,UR,DR\n" + BODY.replace("\n", ",50,-60\n")
    assert [(unit.ramp_up, unit.ramp_down, unit.previous) for unit in day(TABLE, text).units] == [
        (50, 60, None)
    ] * 3
    with pytest.warns(edmodel.InputWarning, match="limit nothing in one hour"):
        assert edmodel.load(write(text), demand=500).units[0].ramp_up == 50


def test_a_day_asks_only_about_a_column_that_may_be_the_previous_output(read, refusal):
    text = "Unit,Pmin,Pmax,a,b,c,UR,Other\n" + BODY.replace("\n", ",50,{0}\n")
    assert read(text.format(3), demand=DAY).units[0].ramp_up == 50
    assert "previous" in refusal(text.format(100), demand=DAY)


@pytest.mark.parametrize("headings", ["UR (MW/min),DR", "ramp_rate_max,ramp_rate_min"])
def test_unclear_ramps_stop_only_what_they_bind(day, read, refusal, headings):
    text = f"Unit,Pmin,Pmax,a,b,c,{headings}\n" + BODY.replace("\n", ",5,6\n")
    assert read(text).units[0].ramp_up is None
    assert day(TABLE, text, without="ramps").hours == 4
    for options in ({"demand": DAY}, {"reserve": 20}):
        assert "column 7" in refusal(text, **options) or "column 8" in refusal(text, **options)


def dated(layout, start, hours):
    moments = (start + datetime.timedelta(hours=hour) for hour in hours)
    heading = "Date,Hour,Load\n" if "," in layout else "Time,Load\n"
    return heading + "".join(f"{moment:{layout}},{400 + k}\n" for k, moment in enumerate(moments))


@pytest.mark.parametrize(
    "layout",
    [
        *("%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d.%m.%y %H:%M", "%Y/%m/%d %H:%M", "%d %B %Y %H:%M"),
        *("%d-%b-%y %H:%M", "%d/%m %H:%M", "%d/%m/%Y,%H", "%Y-%m-%d,%H:%M"),
    ],
)
@pytest.mark.parametrize("start", [datetime.datetime(2026, 1, 1), datetime.datetime(2024, 3, 31)])
def test_dates_may_not_skip_or_repeat_a_day(day, layout, start):
    assert day(dated(layout, start, range(72))).demand == tuple(range(400, 472))
    for hours in ([*range(24), *range(48, 72)], [*range(10), *range(34, 48)], [*range(24), *range(24)]):
        with pytest.raises(edmodel.InputError, match="none missing or repeated"):
            day(dated(layout, start, hours))


@pytest.mark.parametrize("date", ["2026-01-0{} ", "2026-01-0{}T", "0{}/01/2026 "])
def test_hours_may_end_at_midnight(day, date):
    lines = (f"{date.format(k // 24 + 1)}{k % 24 + 1:02}:00,{400 + k}\n" for k in range(48))
    assert day("Time,Load\n" + "".join(lines)).demand == tuple(range(400, 448))


@pytest.mark.parametrize("key", ["Net load", "net_load", "Net load (MW)"])
def test_a_heading_chooses_the_demands(day, key):
    text = hourly("{h},500,9,{d}", "Hour,Load,Solar,Net load (MW)\n")
    assert day(text, profile_block=key).demand == DAY
    sheets = workbook(Units=UNITS, Data=[line.split(",") for line in text.splitlines()])
    assert day(sheets, profile_block=key).demand == DAY
