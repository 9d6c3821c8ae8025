import pytest

import edmodel
from tests.edmodel.formats.fleets import PLAIN, RIPPLED, SMOOTH, rows, unnamed

ZONES = ((120, 150), (185, 225))
FIRST = "76,258,319,8.45,0.0011"
SECOND = "57,291,117,8.56,0.00329"


@pytest.mark.parametrize(
    "cell",
    [
        "120-150,185-225",
        "120–150; 185–225",
        "120 - 150 185 - 225",
        "[120 150] [185 225]",
        "[120,150],[185,225]",
        "[120, 150][185, 225]",
        "[[120, 150], [185, 225]]",
        "[120 150; 185 225]",
        "(120,150) and (185,225)",
        "[120-150], [185-225]",
        "120 to 150, 185 to 225 MW",
        "120-150\n185-225",
        "120,150,185,225",
        "[120 150] [185 225] [0 0]",
    ],
)
def test_zones_as_text(read, cell):
    problem = read(f'Pmin,Pmax,a,b,c,POZ\n{FIRST},"{cell}"\n{SECOND},-\n')
    assert [unit.zones for unit in problem.units] == [ZONES, ()]


@pytest.mark.parametrize(
    "text",
    [
        f"Pmin,Pmax,a,b,c,z1_lo,z1_hi,z2_lo,z2_hi\n{FIRST},120,150,185,225\n{SECOND},0,0,0,0\n",
        f"Pmin,Pmax,a,b,c,poz_min1,poz_min2,poz_max1,poz_max2\n{FIRST},120,185,150,225\n{SECOND},,,,\n",
        f"Pmin,Pmax,a,b,c,POZ1,POZ2,POZ3,POZ4\n{FIRST},120,150,185,225\n{SECOND},0,0,0,0\n",
        f"Pmin,Pmax,a,b,c,Prohibited zones,,,\n{FIRST},120,150,185,225\n{SECOND},0,0,0,0\n",
        f"Pmin,Pmax,a,b,c,Zone 1,,Zone 2,\n,,,,,min,max,min,max\n{FIRST},120,150,185,225\n{SECOND},0,0,0,0\n",
        f",,,,,Zone 1,,Zone 2,\nPmin,Pmax,a,b,c,lower,upper,lower,upper\n{FIRST},120,150,185,225\n"
        f"{SECOND},0,0,0,0\n",
        f"Pmin,Pmax,a,b,c,Zone 1,Zone 2\n{FIRST},[120 150],[185 225]\n{SECOND},,\n",
        f"Pmin,Pmax,a,b,c,POZ\n{FIRST},[120,150],[185,225]\n{SECOND}\n",
        f"Pmin,Pmax,a,b,c,Prohibited zones\n{FIRST},[120 150] [185 225]\n{SECOND}\n".replace(",", " "),
        f"Pmin,Pmax,a,b,c,POZ\n{FIRST},120-150;185-225\n{SECOND},none\n",
        "Pmin;Pmax;a;b;c;POZ\n76;258;319;8,45;0,0011;120,0-150,0, 185-225\n57;291;117;8,56;0,00329;\n",
        "Pmin;Pmax;a;b;c;POZ\n76;258;319;8,45;0,0011;120-150,185-225\n57;291;117;8,56;0,00329;\n",
        "Pmin,76,57\nPmax,258,291\na,319,117\nb,8.45,8.56\nc,0.0011,0.00329\nPOZ,120-150 185-225,\n",
    ],
)
def test_zones_in_columns(read, text):
    assert [unit.zones for unit in read(text).units] == [ZONES, ()]


@pytest.mark.parametrize(
    "cell",
    ["120", "120-150-185", "150-120", "120-150,185", "2026-10-12 00:00:00", "10-Dec", "1,200-1,300", "yes"],
)
def test_unclear_zones_are_refused(refusal, cell):
    assert "row 2" in refusal(f'Pmin,Pmax,a,b,c,POZ\n{FIRST},"{cell}"\n')


def test_unclear_zone_columns_are_refused(refusal):
    assert "one of its two edges" in refusal(f"Pmin,Pmax,a,b,c,zone_lo,zone_hi\n{FIRST},120,\n")
    assert "do not rise" in refusal(f"Pmin,Pmax,a,b,c,POZ1,POZ2,POZ3,POZ4\n{FIRST},120,185,150,225\n")


def test_ramps(read):
    first, second = read(f"Pmin,Pmax,a,b,c,DR,P0,UR\n{FIRST},90,190,70\n{SECOND},Inf,100,\n").units
    assert (first.previous, first.ramp_up, first.ramp_down) == (190, 70, 90)
    assert (second.previous, second.ramp_up, second.ramp_down) == (100, None, None)
    assert read(f"Pmin,Pmax,a,b,c,P0,Ramp rate\n{FIRST},190,70\n").units[0].ramp_window == (120, 260)


GAS, OIL, COAL = "76,180,319,8.45,0.0011", "180,258,469,7.45,0.002", SECOND


@pytest.mark.parametrize(
    "text",
    [
        f"Unit,Fuel,Pmin,Pmax,a,b,c\n1,gas,{GAS}\n,oil,{OIL}\n2,coal,{COAL}\n",
        f"Unit,Fuel,Pmin,Pmax,a,b,c\n1,gas,{GAS}\n1,oil,{OIL}\n2,coal,{COAL}\n",
        f"Unit,Fuel,Pmin,Pmax,a,b,c\n1,oil,{OIL}\n2,coal,{COAL}\n1,gas,{GAS}\n",
        f"No,Unit,Fuel type,From,To,a,b,c\n1,A,gas,{GAS}\n2,A,oil,{OIL}\n3,B,coal,{COAL}\n",
        f"Name,Pmin,Pmax,Fuel,lo,hi,a,b,c\nA,76,258,gas,{GAS}\n,,,oil,{OIL}\nB,57,291,coal,{COAL}\n",
        f'Unit,Fuel,Pmin,Pmax,a,b,c\n1,gas,{GAS}\n"""",oil,{OIL}\n2,coal,{COAL}\n',
        f"Unit Fuel Pmin Pmax a b c\n1 gas {GAS}\n  oil {OIL}\n2 coal {COAL}\n".replace(",", " "),
    ],
)
def test_a_row_for_each_fuel(read, text):
    first, second = read(text).units
    assert (first.pmin, first.pmax, second.pmax) == (76, 258, 291)
    assert [(part.fuel, part.hi, part.constant) for part in first.segments] == [
        ("gas", 180, 319),
        ("oil", 258, 469),
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"Unit,Fuel,Pmin,Pmax,a,b,c\n1,gas,{GAS}\n,oil,{OIL.replace('180', '181')}\n", "gap"),
        (f"Unit,Fuel,Pmin,Pmax,a,b,c\n1,gas,{FIRST}\n1,oil,{FIRST}\n", "overlap"),
        (f"Fuel,Pmin,Pmax,a,b,c\ngas,{GAS}\noil,{OIL}\n", "add a column 'unit'"),
        (f"Unit,Pmin,Pmax,a,b,c,P0,UR\n1,{GAS},100,50\n1,{OIL},100,60\n", "differs"),
        (PLAIN.replace("\n2,", "\n,"), "overlap"),
    ],
)
def test_unclear_fuels_are_refused(refusal, text, words):
    assert words in refusal(text)


def test_rows_that_may_be_fuels_get_a_warning(write):
    with pytest.warns(edmodel.InputWarning, match="each row was read as a unit"):
        edmodel.load(write(f"Unit,Fuel,Pmin,Pmax,a,b,c\n1a,gas,{GAS}\n1b,oil,{OIL}\n"), demand=300)


def test_units_may_share_a_name(read):
    assert unnamed(read("Name,Pmin,Pmax,a,b,c\n" + rows("Coal,{lo},{hi},{k},{b},{q}"))) == SMOOTH


@pytest.mark.parametrize(
    "curve",
    [
        "{k}+{b}P+{q}P^2",
        "{q}*P**2 + {b}*P + {k}",
        "F{n}(P{n}) = {k} + {b} P{n} + {q} P{n}²",
        "{k} + {b}x + {q}x.^2 $/h",
        "{k}+{b}P+{q}P2",
        "{k} + {b}·Pg + {q}·Pg*Pg + 0Pg^3",
    ],
)
def test_polynomials(read, curve):
    assert unnamed(read("Cost function,Pmin,Pmax\n" + rows(curve + ",{lo},{hi}"))) == SMOOTH


def test_a_polynomial_with_decimal_commas_or_a_valve_term(read):
    assert unnamed(read("Cost;Pmin;Pmax\n" + rows("{k}+{b}P+{q}P^2;{lo};{hi}").replace(".", ","))) == SMOOTH
    text = "Cost,Pmin,Pmax\n" + rows("{k}+{b}P+{q}P^2+|{e} sin({f}({lo}-P))|,{lo},{hi}")
    assert unnamed(read(text)) == RIPPLED


def test_a_fuel_price_multiplies_the_curve(read):
    for text in (
        "Heat rate,Pmin,Pmax,Fuel cost\n510 − 7.2P + 1.42e-3P^2,150,600,1.1\n",
        "Pmin,Pmax,a (MBtu/h),b,c,Fuel price ($/MBtu)\n150,600,510,-7.2,0.00142,1.1\n",
    ):
        segment = read(text).units[0].segments[0]
        assert (segment.constant, segment.linear, segment.quadratic) == (561, -7.92, 0.001562)


@pytest.mark.parametrize(
    "curve",
    [
        "1+2P+3P^2+4P^3",
        "1+2P+3P",
        "1+2P+3x^2",
        "5+0.1P2",
        "1+2P+3P^2.5",
        "1+2P+3P^-2",
        "1+2P 3P^2",
        "2*(1+3P)",
        "1+2P+|3sin(4(5-P))|",
        "1+2P+__import__('os').getpid()",
    ],
)
def test_unclear_polynomials_are_refused(refusal, curve):
    assert "row 2, column 1" in refusal(f"Cost,Pmin,Pmax\n{curve},76,258\n")
