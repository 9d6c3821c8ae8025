"""Stores, sun and wind in a table of units."""

import pytest

import edmodel
from edmodel import Storage
from edmodel.files import write_table

BATTERY = Storage(200, 100, minimum=20, final=50, charge_efficiency=0.95, discharge_efficiency=0.9)


def table(headings, cells, others=",,,,,", battery="Battery,-50,50,0,0,0"):
    return f"Unit,Pmin,Pmax,a,b,c,{headings}\nCoal,76,258,319,8.45,0.0011,{others}\n{battery},{cells}\n"


TABLES = [
    table(
        "storage_capacity,storage_initial,storage_minimum,storage_final,"
        "charge_efficiency,discharge_efficiency",
        "200,100,20,50,0.95,0.9",
    ),
    table("capacity,initial,minimum,final,charge efficiency,discharge efficiency", "200,100,20,50,95%,90%"),
    table(
        "Capacity (MWh),Initial level (MWh),Min level (MWh),Final level,Charging eff (%),Discharge eff (%)",
        "200,100,20,50,95,90",
        others="-,-,-,-,-,-",
        battery="Battery,-50,50,,,",
    ),
    table("Emax,SOC0 (%),SOC min (%),E_end,eta_c,eta_d", "200,50,10,50,0.95,0.9", others="0,0,0,0,1,1"),
]
TABLES.append(TABLES[1] + "Total,26,308,,,,200,100,,,,")


@pytest.mark.parametrize("text", TABLES)
def test_headings_of_a_store(read, text):
    problem = read(text)
    assert [(unit.pmin, unit.previous, unit.storage) for unit in problem.units] == [
        (76, None, None),
        (-50, None, BATTERY),
    ]
    assert not problem.left_out


def test_columns_name_them_too(read):
    roles = "unit,pmin,pmax,constant,linear,quadratic,storage_capacity,storage_initial"
    assert read(table("X,Y", "200,100", ","), columns=roles).units[1].storage == Storage(200, 100)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table("Capacity (MWh)", "200", ""), "row 3: a store needs a figure in MWh under 'storage_initial'"),
        (table("Capacity,Initial", "200,300", ","), "initial 300 is above the capacity"),
        (table("Capacity,Initial,Charge efficiency", "200,100,95", ",,"), "write 95% as 0.95"),
        (table("Capacity,Initial,Efficiency", "200,100,0.9", ",,"), "each way or for the round trip"),
        (table("Capacity,Initial SOC", "200,0.5", ","), "add (MWh) or (%)"),
        (table("Capacity (kWh),Initial", "200,100", ","), "is not in MW"),
        (table("Capacity,Initial", "200,100", ",", "Battery,0,50,0,0,0"), "needs a negative pmin"),
    ],
)
def test_refusals(refusal, text, words):
    assert words in refusal(text)


def test_numbered_rows_with_blank_ends_are_all_units(read):
    text = "No,Type,Pmin,Pmax,a,b,c,e,f,Capacity,Initial\n1,Coal,76,258,319,8.45,0.0011,150,0.07,,\n"
    units = read(text + "2,Solar,0,80,,,,,,,\n3,Battery,-50,50,,,,,,200,100\n").units
    assert [(unit.pmax, unit.storage) for unit in units] == [(258, None), (80, None), (50, Storage(200, 100))]


def test_a_battery_without_levels_is_not_silent(read):
    assert read(table("Bus", "1", "2")).left_out == ("how much unit 2 ('Battery') can store",)


def test_sun_is_left_out_until_it_has_hours(write, tmp_path):
    path = write(table("Type", "Solar", "Steam", "G2,0,80,,,"))
    assert not edmodel.load(path, demand=100).left_out
    assert not edmodel.load(path, demand=[100, 120], without="availability").left_out
    with pytest.warns(edmodel.InputWarning, match="even at midnight.*--available"):
        day = edmodel.load(path, demand=[100, 120])
    assert day.left_out == ("what unit 2 ('G2') has available in each hour",)
    edmodel.save(day, tmp_path / "day.json")
    assert not edmodel.load(tmp_path / "day.json", available={"G2": [0, 70]}).left_out


@pytest.mark.parametrize("name", ["village.xlsx", "village.csv"])
@pytest.mark.parametrize("gap", [[], [None]])
@pytest.mark.parametrize("order", [(0, 1, 2), (0, 2, 1)])
def test_units_and_hours_in_one_sheet(tmp_path, name, gap, order):
    units = [
        ["Unit", "Pmin", "Pmax", "a", "b", "c", "Capacity (MWh)", "Initial (MWh)"],
        ["Coal", 76, 258, 319, 8.45, 0.0011, None, None],
        ["Solar", 0, 80, None, None, None, None, None],
        ["Battery", -50, 50, None, None, None, 200, 100],
        *[[None] * 8] * 3,
    ]
    sun = (0, 0, 35, 80, 42, 0)
    hours = [("Hour", "Load (MW)", "Solar (MW)"), *((k, 150 + 9 * k, own) for k, own in enumerate(sun, 1))]
    path = tmp_path / name
    write_table(
        path, [[*left, *gap, *(right[k] for k in order)] for left, right in zip(units, hours, strict=True)]
    )
    with pytest.raises(edmodel.InputError, match=r"--profile \S+ --available "):
        edmodel.load(path)
    day = edmodel.load(path, profile=path, available=path)
    assert (day.demands[0], day.units[1].hourly_pmax, day.units[2].storage) == (159, sun, Storage(200, 100))
    assert not day.left_out
