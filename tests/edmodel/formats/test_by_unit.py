"""--available and --prices."""

import pytest

import edmodel
from edmodel import Problem, Unit

SYSTEM = Problem(
    [
        Unit.single_fuel(10, 120, linear=90),
        Unit.single_fuel(0, 80, name="Solar farm"),
        Unit.single_fuel(-30, 60, name="grid"),
    ],
    100,
)
DEMANDS, SUN, PRICES = (70, 95, 110), (0, 55, 78.5), (60, -14, 45)


def table(headings, *columns):
    return "\n".join([headings, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        table("Hour,Load,Solar farm,Grid price", (1, 2, 3), DEMANDS, SUN, PRICES),
        table("solar_farm (MW),grid ($/MWh),Demand", SUN, PRICES, DEMANDS),
        table("Time,P3 tariff,Load,P2", ("0:00", "1:00", "2:00"), PRICES, DEMANDS, SUN),
        table("Hour,Load,Available solar farm,price grid", (3, 2, 1), DEMANDS[::-1], SUN[::-1], PRICES[::-1]),
        "Hour,1,2,3\nLoad,70,95,110\nSolar farm,0,55,78.5\nGrid price,60,-14,45",
        "Hour;Load;Solar farm;Grid price\n1;70;0;60\n2;95;55;-14\n3;110;78,5;45",
    ],
)
def test_one_file_serves_three_options(write, text):
    path = write(text)
    problem = edmodel.load(SYSTEM, profile=path, available=path, prices=path)
    assert (problem.demand, problem.left_out) == (DEMANDS, ())
    assert [(unit.hourly_pmax, unit.hourly_price) for unit in problem.units] == [
        (None, None),
        (SUN, None),
        (None, PRICES),
    ]


def test_copies_have_them_too_and_old_lists_give_way():
    day = edmodel.load(SYSTEM, demand=DEMANDS, available={"solar farm": SUN}, prices={"P3": PRICES}, copies=2)
    assert [unit.hourly_pmax for unit in day.units] == [None, SUN, None] * 2
    shorter = edmodel.load(day, demand=[1, 2], available={"solar farm": [3, 4]}, prices={"grid": [5, 6]})
    assert (shorter.units[4].hourly_pmax, shorter.units[5].hourly_price) == ((3, 4), (5, 6))
    with pytest.raises(edmodel.InputError, match=r"give --without availability --without prices$"):
        edmodel.load(day, demand=100)


def test_small_figures_are_not_taken_for_hours(write):
    path = write(table("Hour,grid,Solar farm", (1, 2, 3), (3, 4, 5), SUN))
    assert edmodel.load(SYSTEM, demand=DEMANDS, available=path).units[2].hourly_pmax == (3, 4, 5)


def test_one_hour(write):
    assert edmodel.load(SYSTEM, available=write("Solar farm,grid\n40,20")).units[1].hourly_pmax == (40,)


def test_what_no_option_reads_is_left_out(write):
    path = write(table("Hour,Load,Solar farm,Temperature", (1, 2, 3), DEMANDS, SUN, (15, 19, 24)))
    with pytest.warns(edmodel.InputWarning, match="--available reads"):
        assert "Solar farm" in edmodel.load(SYSTEM, profile=path).left_out[0]
    with pytest.warns(edmodel.InputWarning, match="Temperature"):
        (left_out,) = edmodel.load(SYSTEM, profile=path, available=path).left_out
    assert "Solar" not in left_out


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table("Solar frm", SUN), "no unit 'Solar frm'; did you mean 'Solar farm'"),
        (table("Solar farm,hydro", SUN, SUN), "no unit 'hydro'; the system has 3 units"),
        ("0\n55\n78", "nothing for --available under a unit's name"),
        (table("Solar farm", SUN[:2]), "lists 2 hours, and the demand has 3"),
        (
            table("Solar farm", (0, 81, 5)),
            "in hour 2, unit 2 ('Solar farm') has 81 MW available, which is above",
        ),
        (table("P1", (50, 50, 0)), "below its pmin of 10"),
        (table("Solar farm", (0, 0.7, 1)), "If these are shares"),
        (table("Solar farm (kW)", SUN), "is not in MW"),
        (table("Solar farm,P2", SUN, SUN), "are both for unit 2"),
        (table("Hour,Solar farm", (1, 2, 3), (0, "", 5)), "the cell is empty"),
        (table("Hour,Solar farm", (1, 2, 4), SUN), "'4' follows '2'"),
        (table("Hour,Solar farm", (7, 8, 9), SUN), "its hours start at '7', and those of the profile at '1'"),
    ],
)
def test_refusals(write, text, words):
    with pytest.raises(edmodel.InputError) as caught:
        edmodel.load(SYSTEM, profile={"hour": (1, 2, 3), "load": DEMANDS}, available=write(text))
    assert words in str(caught.value)


def test_a_file_for_both_must_mark_its_prices(write):
    path = write(table("Solar farm,grid", SUN, PRICES))
    with pytest.raises(edmodel.InputError, match="head its prices"):
        edmodel.load(SYSTEM, demand=DEMANDS, available=path, prices=path)
